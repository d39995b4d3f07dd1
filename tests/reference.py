"""The Python reference. `python -m tests.reference` makes docs/api.md from the docstrings."""

import inspect
import re
import textwrap
from importlib import import_module
from typing import get_args

from .helpers import ROOT

PAGE = ROOT / "docs/api.md"
PACKAGES = ("retention", "storage", "sweeps", "flows", "wording")
LONGEST_EXAMPLE = 5  # lines

# By task: the page that explains it, what users call, and what they get back.
GROUPS = {
    "Fit a log": (
        "[Estimates](estimates.md) and [Performance logs](logs.md)",
        "fit_log compare_models write_fitted_study plot_fit",
        "Fit",
    ),
    "Advise on current workers, and check a rule against history": (
        "[Advice and backtests](advice.md)",
        "assess_log backtest_log",
        "Assessment Backtest Replay",
    ),
    "Describe a study": ("[Study files](studies.md)", "Study Settings Decision", ""),
    "Run a sweep": (
        "[Running a sweep](running.md) and [Clusters](cluster.md)",
        "run run_study Sweep Cluster",
        "RunSummary Summary Validation Plan Progress",
    ),
    "Decide and report": (
        "[Decisions](decisions.md) and [Scheduling](scheduling.md)",
        "recommend information report history",
        "Recommendation Information",
    ),
    "Ask a cube questions": (
        "[Asking a cube questions](analysis.md)",
        "query Query open_results policy_costs screening_value break_even boundary_shapes "
        "cup_region boundary_envelope regret minimax_regret sensitivity main_effects elasticities "
        "diff notes_of",
        "",
    ),
    "Solve one scenario": (
        "[The model](model.md) and [Learning rates](learning-rates.md)",
        "Scenario solve evaluate simulate Rule Measure Policy compare_policies by_tenure "
        "convert_policy boundary_to_cutoff rule_cautions average_cautions paper_tables",
        "Solution RateSolution RatePolicy Evaluation Simulation",
    ),
    "Draw": (
        "[Pictures](decisions.md#pictures)",
        "plot plot_recommendation plot_history plot_solution plot_plane paper_figures save_figure",
        "",
    ),
    "Look after a store": (
        "[The store](store.md)",
        "open_cube store_status failed_cells verify prune Store",
        "Verdict",
    ),
}
OTHERS_KEYWORDS = {
    "compare_models": "`fit_log`, but for `link` and `curve`",
    "assess_log": "`fit_log`, a scenario's parameters, `day_variance` and `task_variance`",
    "backtest_log": "`assess_log`, but for `active_within` and `groups`",
    "query": "`Query`",
}
ERRORS = "Note InputError StorageError RunError FailedCells HeldBack"
CONSTANTS = {
    "PARAMETERS": "Each parameter of a scenario, with its description, unit and default",
    "VARIABLES": "The results that every cube stores",
    "LINKS": "The links from ability to performance, by name",
    "CURVES": "The learning curves, by name",
    "AVERAGES": "The kinds of average that a measure can have",
    "PERIODS_PER_YEAR": "The working days in a year, unless a scenario says otherwise",
    "DEFAULT_HORIZON": "The tenure up to which a boundary is accurate, unless another is asked for",
    "MAX_HORIZON": "The longest horizon",
    "LONGEST_CAREER": "The day on which a policy ends, if hires outlast it",
    "MIN_HIRES": "The fewest hires in a simulation",
}
PLUMBING = {
    "retention": "ANNUAL DEPENDS_ON DayTable LEARNERS Parameter Priced REPLACED_BY RuleCosts "
    "SHARED_PASS Survey awaits_compiling compile_part name_faults policy_label quantity suggest "
    "table_fault units_caution value_of without",
    "storage": "ArraySpec Cube CubeArrays Draft FORMAT Lock ManifestError as_dataset corrupt_files "
    "export_grid export_rows faults_in_part is_netcdf live_holder lost_files metadata_files "
    "output_file part_count replacing restore stream_rows tidy to_json unpublished version_at "
    "version_path write_csv write_json",
    "sweeps": "Damage Failure LogOptions check_workers default_workers describe_cell "
    "parse_condition",
    "wording": "AS_FLAG AS_KEYWORD COST_DIGITS as_exact_as nested paragraphs stored_cutoff "
    "FaultError Option Spelling as_key brief caution cautions_among "
    "common_format counted cutoff_text disk_size distinct duration exact figure fixed html_notes "
    "html_table in_words interval_ends joined likely_meant money per_cent printable quoted rounded "
    "share suggest to_accuracy",
}

OPENING = """\
# Python reference

This page is made from the docstrings by `python -m tests.reference`. `help(name)` gives each
in full, with its parameters and its result. [The glossary](glossary.md) explains the words.

Import each name from the package that its heading gives, as in `from sweeps import run`. The
tests run the examples. To try them, work in a clone, and first make the store that they read:

```console
retention sweep examples/small.toml --out results/small
```
"""

# Each name that users need, and its package.
HOMES = {
    name: package
    for package in PACKAGES
    for name in import_module(package).__all__
    if name not in PLUMBING.get(package, "").split()
}
CALLED = [name for _, called, _ in GROUPS.values() for name in called.split()]
DOCUMENTED = [*CALLED, *" ".join(got for *_, got in GROUPS.values()).split(), *ERRORS.split()]


def find(name):
    return getattr(import_module(HOMES[name]), name)


def defined(name):
    """The function or class that has the name's docstring. A Prefect flow only wraps it."""
    return getattr(find(name), "fn", find(name))


def sections(name):
    """A docstring's parts by their headings. What comes before the first is under ""."""
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(defined(name).__doc__), flags=re.M)
    return dict(zip(["", *parts[1::2]], map(str.strip, parts[::2]), strict=True))


def keywords(function):
    """The types by name that an editor sees behind a function's `**`."""
    *_, last = inspect.signature(function).parameters.values()
    return get_args(last.annotation)[0].__annotations__


def _summary(name):
    return " ".join(sections(name)[""].split("\n\n")[0].split()).replace("``", "`")


def _signature(name):
    """Without annotations, and with `...` for a default that is long."""
    words = []
    for each in inspect.signature(defined(name)).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        word = "**" * (each.kind is each.VAR_KEYWORD) + each.name
        if each.default is not each.empty:
            shown = repr(each.default).replace("'", '"')
            word += "=" + ("..." if len(shown) > 20 or shown.startswith("<") else shown)
        words.append(word)
    return textwrap.fill(f"{name}({', '.join(words)})", 100, subsequent_indent="    ")


def _entry(name):
    example = sections(name)["Examples"]
    shown = example.startswith(">>>") and len(example.splitlines()) <= LONGEST_EXAMPLE
    code = _signature(name) + f"\n\n{example}" * shown
    text = _summary(name)
    if name in OTHERS_KEYWORDS:
        text += f" It takes the keywords of {OTHERS_KEYWORDS[name]}."
    elif "**" in _signature(name):
        text += f" Its keywords are `{'`, `'.join(keywords(find(name)))}`."
    return f"### `{HOMES[name]}.{name}`\n\n{textwrap.fill(text, 100)}\n\n```python\n{code}\n```\n"


def _table(header, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ("---", "---"), *rows))


def _listed(header, names, describe=_summary):
    return _table(header, [(f"`{HOMES[name]}.{name}`", describe(name)) for name in names])


def page():
    """The text of docs/api.md."""
    parts = [OPENING]
    for title, (pages, called, got) in GROUPS.items():
        parts += [f"## {title}\n\nSee {pages}.\n", *map(_entry, called.split())]
        if got:
            parts.append(_listed(("Result", "What it is"), got.split()))
    plumbing = [(f"`{k}`", f"`{'`, `'.join(names.split())}`") for k, names in PLUMBING.items()]
    return "\n".join(
        [
            *parts,
            "## Notes and errors\n",
            _listed(("Class", "What it is"), ERRORS.split()),
            "## Constants\n",
            _listed(("Name", "What it is"), CONSTANTS, CONSTANTS.get),
            "## Plumbing\n\nThese names are importable, and keep working, because one package "
            "needs them from another. Users have\nno need of them.\n",
            _table(("Package", "Plumbing"), plumbing),
        ]
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
