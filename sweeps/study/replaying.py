"""Replaying a rule on the log that a study's ``[fit]`` table named.

A cube holds the log's digest and how it was read, and none of its rows. So the log is read again,
and used only if it is still the same. What leaves this module quotes none of it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import fmean, median_low
from typing import Any

from retention import InputError, Rule, Scenario
from wording import Note, as_key

from ..logs.advice.replay.replay import replay_rule
from ..logs.advice.replay.result import Replay
from ..logs.fit import design_of
from ..logs.overrides import Overrides
from ..logs.reading.log import Log, as_paths, naming
from .file import normalise, read_document
from .study import Study

_PRICES = ("unit_cost", "hiring_cost", "firing_cost", "quitting_cost", "vacancy_cost")
_COSTS = (*_PRICES, "vacancy_days", "discount_factor")
_PLACES = ("log", "roster", "where")  # the keys that the study's file has the last word on
_NOT_REPLAYED = "The rule was not checked against the firm's own history"


def replay_study(
    study: Study,
    rule: Rule,
    scenarios: Sequence[Scenario],
    forecast_saving_pct: float,
    forecast_fired_fraction: float,
    folders: Iterable[Path] = (),
) -> tuple[Replay | None, tuple[Note, ...]]:
    """The rule's replay at the mean costs of those scenarios, and its notes and cautions.

    The forecasts are the rule's over the scenarios, against never screening. The study's file and
    its log are sought from the ``folders``, and then from the working folder. A study with no
    ``[fit]``, or an empty rule, has no replay and no note. Any other lack of one has a caution.
    """
    if not (study.fit and rule.cutoffs):
        return None, ()
    try:
        log, overrides = _same_log(study.fit, folders)
        calibration = overrides.calibrate(log, design_of(log, overrides.reading))
        priced = calibration.scenario.replace(**_terms(scenarios, study.fit))
        calibration = calibration._replace(scenario=priced)
        forecast = forecast_saving_pct, forecast_fired_fraction
        replay, notes = replay_rule(log, calibration, rule, forecast, bool(overrides.reading.exit))
    except InputError as error:
        why = error.faults[0]
        few = ", for the log has too few whole careers" * (why.code == "too_few_careers")
        meaning = f"{_NOT_REPLAYED}{few or ', for the log could not be read as it was'}."
        text = Note(
            f"{_NOT_REPLAYED}. ", why, code="not_replayed", weight="caution", meaning=meaning
        )
        return None, (text.spelt(as_key("fit")),)
    return replay, tuple(note.spelt(as_key("fit")) for note in notes)


def _terms(scenarios: Sequence[Scenario], fit: Mapping[str, Any]) -> dict[str, Any]:
    """The mean of what a log cannot tell. A position's cost is linear in each price."""
    terms: dict[str, Any] = {name: fmean(getattr(s, name) for s in scenarios) for name in _COSTS}
    terms["probation_days"] = median_low(s.probation_days for s in scenarios)
    if "quit_probability" not in fit["estimates"]:
        usual = sorted(scenarios, key=lambda s: float(s.hazard(1)))[len(scenarios) // 2].to_dict()
        names = ["quit_hazard"] if usual.get("quit_hazard") else ["quit_probability", "quit_shape"]
        terms |= {name: usual[name] for name in names}
    return terms


def _same_log(fit: Mapping[str, Any], folders: Iterable[Path]) -> tuple[Log, Overrides]:
    """The log with the fit's digest, from the first folder that has it. Raises InputError."""
    if "source" not in fit:
        raise InputError("This version does not record how its log was read. Sweep it anew.")
    faults = []
    for folder, options in _places(fit["source"], folders):
        paths = as_paths(options.pop("log"))
        if not all((folder / path).exists() for path in paths):
            continue
        overrides = Overrides.of(None, options)
        try:
            with naming(paths, discreet=True):
                log = overrides.read(paths, folder=folder)
        except (InputError, OSError):
            faults.append(f"Its log, {paths[0]}, can no longer be read as it was.")
            continue
        if log.digest == fit["digest"]:
            return log, overrides
        faults.append(
            f"Its log, {paths[0]}, has changed since this version. Sweep the study again."
        )
    name = as_paths(fit["log"])[0]
    lost = f"Its log, {name}, is not where it was. Run this in the folder that has the study."
    raise InputError(next(iter(faults), lost))


def _places(
    source: Mapping[str, Any], folders: Iterable[Path]
) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Each folder that the study may be in now, with the options for reading from there."""
    study = Path(source["study"] or "")
    bases = (base / part for base in (*folders, Path()) for part in (study.parent, ""))
    for folder in dict.fromkeys(base.resolve() for base in bases):
        options = dict(source["options"])
        with suppress(InputError, LookupError, TypeError):
            table = normalise(read_document(folder / study.name), [])["fit"]
            options |= {key: table[key] for key in _PLACES if key in table}
        yield folder, options
