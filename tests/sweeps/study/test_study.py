import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

from retention import PARAMETERS, InputError, Scenario
from sweeps import Settings, Study
from sweeps.study.axes import MAX_VALUES
from sweeps.study.cases import MAX_CASES
from sweeps.study.checks import MAX_CELLS
from sweeps.study.file import MAX_BYTES
from sweeps.study.sample import MAX_DRAWS
from tests.helpers import ROOT

TURNOVER = """\
name = "turnover"  # café

[scenario]
hiring_cost = 5
curve = "log-hyperbolic"

[axes]
learning_rate = [-0.0521, -0.2511, -0.1255]
prior_variance = { start = 0.02, stop = 0.32, num = 5, scale = "log" }
mean_tenure = { start = 50, stop = 200, step = 50 }

[validation]
hires = 2000
seed = 7

[output]
screen_until = [10, 1]
"""
AXIS = "[axes]\nlearning_rate = [-0.1]\n"


def test_a_file_resolves_to_a_sorted_grid(load):
    study = load(TURNOVER)
    assert study.name == "turnover"
    assert study.axes == {
        "learning_rate": (-0.2511, -0.1255, -0.0521),
        "prior_variance": (0.02, 0.04, 0.08, 0.16, 0.32),
        "mean_tenure": (50, 100, 150, 200),
    }
    assert (study.shape, study.size) == ((3, 5, 4), 60)
    assert study.settings == Settings(hires=2000, seed=7, screen_until=(1, 10))
    assert study.scenario((2, 1, 3)) == Scenario(
        hiring_cost=5,
        curve="log-hyperbolic",
        learning_rate=-0.0521,
        prior_variance=0.04,
        quit_probability=1 / 200,
    )


def test_what_is_left_out_has_a_default(load):
    assert load(AXIS) == Study("mine", {}, {"learning_rate": (-0.1,)}, Settings())


def test_a_study_survives_json_and_pickle(load):
    plain = load(TURNOVER)
    fitted = Study(axes=plain.axes, fit={"Log": "a.csv", "estimates": {"link": "log"}})
    for study in (plain, fitted):
        assert Study.from_dict(json.loads(json.dumps(study.to_dict(), allow_nan=False))) == study
        assert pickle.loads(pickle.dumps(study)) == study


def test_a_study_built_in_python_is_checked_too():
    study = Study(axes={"prior_mean": np.linspace(0.5, 0.1, 5), "unit_cost": range(1, 3)})
    assert study.axes == {"prior_mean": (0.1, 0.2, 0.3, 0.4, 0.5), "unit_cost": (1, 2)}
    with pytest.raises(InputError, match=r"axes\.unit_cost has -1"):
        Study(axes={"unit_cost": [-1]})


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("start = -0.3, stop = 0.3, num = 7", (-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3)),
        ("start = 0, stop = 0.3, step = 0.1", (0, 0.1, 0.2, 0.3)),
        ("start = 0, stop = 1, step = 0.4", (0, 0.4, 0.8)),
        ("start = 0, stop = 2, step = 0.6666666666666667", (0, 0.666666666667, 1.33333333333, 2)),
        ("start = 3, stop = 1, step = -1", (1, 2, 3)),
        ("start = -0.01, stop = -1, num = 3, scale = 'log'", (-1, -0.1, -0.01)),
        ("start = 2, stop = 2, num = 1", (2,)),
    ],
)
def test_ranges(load, written, values):
    assert load(f"[axes]\nprior_mean = {{ {written} }}").axes["prior_mean"] == values


def test_the_horizon_and_the_stored_days_follow_each_other(load):
    assert load(AXIS + "[output]\nhorizon = 12").settings.tenure == tuple(range(1, 13))
    output = "[output]\ntenure = { start = 400, stop = 800, step = 200 }\nscreen_until = []"
    expected = Settings(screen_until=(), horizon=800, tenure=(400, 600, 800))
    assert load(AXIS + output).settings == expected


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_endings(load, encoding, newline):
    assert load(TURNOVER.replace("\n", newline).encode(encoding)) == load(TURNOVER)


def test_no_break_spaces_from_a_pasted_page(load):
    assert load(TURNOVER.replace(" ", "\xa0")) == load(TURNOVER)


def test_keys_in_another_case_or_with_hyphens(load):
    text = TURNOVER.upper().replace("_", "-").replace('"TURNOVER"', '"turnover"')
    assert load(text) == load(TURNOVER)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("[axes]\nlerning_rate = [1]", "axes.lerning_rate is not .* mean learning_rate"),
        (AXIS + "[validaton]\nseed = 1", "validaton is not .* mean validation"),
        (AXIS + "seed = 1", r"axes.seed is in the wrong place.*\[validation\]"),
        (AXIS + "quit_probability = [100]", "axes.quit_probability has 100.*use mean_tenure"),
        (AXIS + "prior_mean = [nan]", "axes.prior_mean has nan"),
        (AXIS + "prior_mean = [true]", "axes.prior_mean has True"),
        (AXIS + "prior_mean = [[1]]", r"axes.prior_mean has \[1\]"),
        (AXIS + "prior_mean = []", "axes.prior_mean is empty"),
        (AXIS + "prior_mean = 1", "axes.prior_mean has 1, but it must be a list"),
        (AXIS + "prior_mean = [0.3, 0.30000000000000004]", "axes.prior_mean repeats 0.3"),
        (AXIS + "discount_factor = [0.99999999999999]", "axes.discount_factor has 1,"),
        (AXIS + "link = ['logg']", "axes.link has 'logg'.*mean log"),
        (AXIS + "Learning-Rate = [1]", "axes.learning_rate is given twice"),
        (AXIS + "[scenario]\nlearning_rate = 0", "scenario.learning_rate and axes.learning_rate"),
        (AXIS + "[scenario]\nannual_improvement = 0.1", "scenario.annual_improvement .* spellings"),
        (AXIS + "[scenario]\nunit_cost = [1, 2]", r"scenario.unit_cost .* to \[axes\]"),
        (AXIS + "[scenario]\nunit_cost = inf", "scenario.unit_cost has inf"),
        (AXIS + "[validation]\nhires = 99", "validation.hires has 99.* at least 100"),
        (AXIS + "[validation]\nseed = -1", "validation.seed has -1"),
        (AXIS + "[output]\nscreen_until = [0]", "output.screen_until has 0"),
        (AXIS + "[output]\ntenure = [1.5]", "output.tenure has 1.5"),
        (AXIS + "[output]\ntenure = []", "output.tenure is empty"),
        (AXIS + "[output]\ntenure = [9]\nhorizon = 5", "output.tenure has 9.* past"),
        (AXIS + "[[output]]\nhorizon = 5", "output must be a table"),
        ("name = 3\n" + AXIS, "name has 3"),
        ("", "axes is missing or empty"),
        (
            "[axes]\nannual_improvement = [0.5]\ncurve = ['power', 'linear']",
            "axes.annual_improvement is defined only for the power curve",
        ),
        (AXIS + "unit_cost = { start = 1, stop = 2 }", "axes.unit_cost has neither num nor step"),
        (AXIS + "unit_cost = { start = 1, num = 2 }", "axes.unit_cost has no stop"),
        (AXIS + "unit_cost = { start = 1, stop = nan, num = 2 }", "axes.unit_cost has stop = nan"),
        (AXIS + "unit_cost = { start = 1, stop = 2, num = 1 }", "axes.unit_cost has num = 1"),
        (AXIS + "unit_cost = { start = 1, stop = 1, num = 2 }", "axes.unit_cost repeats 1"),
        (AXIS + "unit_cost = { start = 1, stop = 2, step = 0 }", "axes.unit_cost has step = 0"),
        (AXIS + "unit_cost = { start = 2, stop = 1, step = 1 }", "axes.unit_cost .* below 0"),
        (AXIS + "prior_mean = { start = 0, stop = 1, num = 2, scale = 'log' }", "axes.*reaches 0"),
        (AXIS + "unit_cost = { start = 1, stop = 2, num = 1e18 }", "axes.unit_cost .* 100,000"),
        (AXIS + "unit_cost = { start = 1, stop = 2, step = 1e-300 }", "axes.unit_cost .* 100,000"),
        (AXIS + '[validation]\nseed = "1"', "validation.seed has '1'.*without quotes"),
        ('[fit]\nlog = "C:\\data.csv"', "this is not valid TOML.*line 2.*single quotes"),
        (AXIS + "unit_cost = { times = [1, 2] }", r"axes.unit_cost has times.*\[fit\]"),
        (f"```toml\n{AXIS}```", "this is not valid TOML.*backticks"),
        ("worker,day\n1,2", r"this is not valid TOML.*line 1, column 7\)\.$"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "this is not valid TOML"),
        (AXIS + "prior_mean = " + "[" * 5000, "this is not valid TOML"),
        ("[scenario]\nprior_mean = −0.4", "this is not valid TOML.*line 2.*plain hyphen"),
        ("[scenario]\nprior_mean = 0,4", "this is not valid TOML.*line 2.*point for decimals"),
        (('\nname = "café"\n' + AXIS).encode("cp1252"), "line 2 has text that is not UTF-8"),
        pytest.param("a." * 2000 + "a = 1", "line 1 has a key of more than 16 parts", id="deep"),
        pytest.param("#\n[" + '"=" . ' * 40_000 + "a]", "line 2 has a key of more", id="deeper"),
        pytest.param(AXIS + "x = " + "{a.a.a=" * 200 + "1" + "}" * 200, "axes.x.a.* deep", id="in"),
        pytest.param("#" * (MAX_BYTES + 1), "the file is over the limit", id="oversized"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_fault_is_named(faults, content, expected):
    (fault,) = faults(content)
    assert re.match(expected, fault), fault


def test_every_fault_is_listed(faults):
    found = faults(
        "[scenario]\nunit_cost = 0\nhirng_cost = 1\n[validation]\nhires = 1.5\n"
        "[axes]\nprior_variance = [-1, nan]\nmean_tenure = []"
    )
    assert sorted(fault.split()[0] for fault in found) == [
        "axes.mean_tenure",
        "axes.prior_variance",
        "axes.prior_variance",
        "scenario.hirng_cost",
        "scenario.unit_cost",
        "validation.hires",
    ]


@pytest.mark.parametrize("table", ["", "[axes]", "[policies]", "[[cases]]", "[axes.unit_cost]"])
def test_a_flood_of_unknown_keys_is_summed_up(faults, table):
    found = faults(table + "".join(f"\nk{i}=1" for i in range(20_000)))
    assert len("".join(found)) < 10_000


def test_a_long_key_or_value_is_not_printed_whole(faults):
    found = faults(f"{'k' * 200_000} = 1\n[axes]\nunit_cost = [[{'1,' * 50_000}]]")
    assert len(found) == 2
    assert max(map(len, found)) <= 600


def test_dots_in_text_and_comments_are_not_keys(load):
    assert load(f"name = '{'.' * 40}'  # {'a.' * 40}\n{AXIS}").name == "." * 40


def test_a_long_bad_range_is_summed_up(faults):
    found = faults("[axes]\nunit_cost = { start = -1000, stop = -1, step = 1 }")
    assert found[5:] == ["axes.unit_cost has 995 more such values."]


def test_the_grid_may_reach_its_limit_but_not_pass_it(load, faults):
    text = (
        "[axes]\nunit_cost = {start=1, stop=2, num=10000}\nprior_mean = {start=1, stop=2, num=%d}"
    )
    assert load(text % 10_000).size == MAX_CELLS
    (fault,) = faults(text % 10_001)
    assert "10,000 × 10,001 = 100,010,000 scenarios" in fault


@pytest.mark.parametrize(
    ("name", "expected"), [("absent.toml", "no such file"), (".", "directory")]
)
def test_a_path_that_is_no_file(tmp_path, name, expected):
    with pytest.raises(InputError, match=expected):
        Study.load(tmp_path / name)


def test_a_bad_study_is_refused_without_the_heavy_libraries(tmp_path):
    (tmp_path / "bad.toml").write_text("[axes]\nmean_tenure = [9]\nquit_shape = [2]\nlink = [1]")
    script = (
        "import sys; from flows.cli.main import main;"
        "print(main(['sweep', 'bad.toml', '--out', 'out']), *sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    code, *modules = result.stdout.decode().split()
    assert code == "2"
    assert not {"prefect", "dask", "numba", "scipy", "pandas", "zarr", "fsspec"} & set(modules)
    assert not (tmp_path / "out").exists()


def test_the_docs_list_every_parameter_and_limit():
    page = (ROOT / "docs" / "studies.md").read_text(encoding="utf-8")
    for name, parameter in PARAMETERS.items():
        default = f"for `{parameter.spells}`" if parameter.spells else parameter.default
        shown = (
            f"{default:.8g}" if isinstance(default, float) else "" if default is None else default
        )
        assert f"| `{name}` | {shown} | {parameter.description} |" in page
    assert f"| `validation.hires` | {Settings().hires} |" in page
    for limit in (MAX_CELLS, MAX_VALUES, MAX_BYTES, MAX_CASES, MAX_DRAWS):
        assert f"| {limit:,} |" in page


def test_the_examples_of_the_docs_are_studies(load, tmp_path):
    page = (ROOT / "docs" / "studies.md").read_text(encoding="utf-8")
    (tmp_path / "sites.csv").write_text(re.findall(r"```csv\n(.*?)```", page, re.DOTALL)[0])
    studies = [load(text) for text in re.findall(r"```toml\n(.*?)```", page, re.DOTALL)]
    assert [study.size for study in studies] == [192, 2, 4096, 2, 2, 2]


def test_the_starter_is_a_study_with_its_comments_too(load):
    starter = (ROOT / "flows/cli/starter.toml").read_text(encoding="utf-8")
    assert load(starter).size == 60
    whole = load(re.sub(r"^# (?=\[|\w+ = )", "", starter, flags=re.MULTILINE))
    assert list(whole.dimensions)[-2:] == ["case", "sample"]
    assert whole.compare_with in whole.policies
