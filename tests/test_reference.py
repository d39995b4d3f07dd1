"""What users call is documented, its examples run, and editors see its keywords."""

import contextlib
import dataclasses
import doctest
import inspect
import re
import shutil
from importlib import import_module
from typing import Literal, get_args, get_origin

import pytest

import sweeps
from retention import PARAMETERS, Scenario
from sweeps.logs.reading.options import MODEL

from . import reference
from .helpers import ROOT
from .reference import CALLED, DOCUMENTED, HOMES, defined, find, keywords, sections

# The flow's example needs a Prefect server, so tests/flows/test_prefect.py runs it.
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in reference.PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
    if b">>> " in path.read_bytes() and path != ROOT / "flows/sweep_flow.py"
]
LOG_OPTIONS = {option.name: option for option in dataclasses.fields(sweeps.LogOptions)}


def described(name):
    heads = re.findall(r"^\S.*", sections(name).get("Parameters", ""), re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(heads)))


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A working folder with the examples, and the store that docs/api.md says to make."""
    folder = tmp_path_factory.mktemp("clone")
    shutil.copytree(ROOT / "examples", folder / "examples")
    with contextlib.chdir(folder):
        sweeps.run("examples/small.toml", "results/small", workers=1)
        yield


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_give_what_they_show(module, clone):
    """That of a public name may use only what a user can import."""
    module, public = import_module(module), {n: find(n) for n in HOMES if HOMES[n] != "flows"}
    examples = [each for each in doctest.DocTestFinder().find(module) if each.examples]
    runner = doctest.DocTestRunner(verbose=False)
    for each in examples:
        owner = each.name.removeprefix(f"{module.__name__}.").partition(".")[0]
        each.globs = public | ({} if owner in public else vars(module))
        assert "SKIP" not in each.docstring
        runner.run(each)
    assert (runner.failures, runner.tries > 0) == (0, True)


def test_every_public_name_is_in_one_group():
    assert sorted([*DOCUMENTED, *reference.CONSTANTS]) == sorted(HOMES), "See tests/reference.py."
    for package, names in reference.PLUMBING.items():
        assert set(names.split()) <= set(import_module(package).__all__)


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_has_the_parameters_the_result_and_an_example(name):
    parts = sections(name)
    assert ">>> " in parts["Examples"]
    if name not in CALLED:
        assert "Attributes" in parts or "Parameters" in parts
        return
    signature = inspect.signature(defined(name))
    taken = ["path", *keywords(sweeps.fit_log)] if name == "fit_log" else signature.parameters
    assert described(name) == set(taken)
    if not inspect.isclass(defined(name)):
        assert ("Returns" in parts) == (signature.return_annotation is not None)


def test_the_page_is_what_the_docstrings_make():
    made = reference.PAGE.read_text(encoding="utf-8")
    assert made == reference.page(), "docs/api.md is stale. Run `python -m tests.reference`."


def test_editors_see_the_declared_keywords():
    assert (
        set(keywords(Scenario)) == set(keywords(Scenario.replace)) == {*PARAMETERS, "quit_hazard"}
    )
    assert set(keywords(sweeps.fit_log)) == {*LOG_OPTIONS, *MODEL}
    assert set(keywords(sweeps.compare_models)) == {*LOG_OPTIONS, *MODEL} - {"link", "curve"}
    for function in sweeps.assess_log, sweeps.backtest_log:
        assert set(keywords(function)) == {
            *LOG_OPTIONS,
            *PARAMETERS,
            "day_variance",
            "task_variance",
        }
    of_query = inspect.signature(sweeps.Query).parameters.values()
    assert list(keywords(sweeps.query)) == [p.name for p in of_query if p.kind is p.KEYWORD_ONLY]


def test_editors_see_the_declared_types_and_choices():
    for name, parameter in PARAMETERS.items():
        seen = keywords(Scenario)[name]
        assert (str if parameter.choices else int if parameter.whole else float) in (
            seen,
            *get_args(seen),
        )
    for name, option in LOG_OPTIONS.items():
        seen = keywords(sweeps.fit_log)[name]
        literals = [each for each in (seen, *get_args(seen)) if get_origin(each) is Literal]
        assert sum(map(get_args, literals), ()) == option.metadata["choices"], name
        assert (seen is bool) == (option.metadata["kind"] == "switch"), name
