"""A recommended rule on the firm's own history, where the cube's study was fitted to a log."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from retention import Priced, Rule
from wording import Note

from ...logs.advice.replay.result import Replay
from .problem import DecisionProblem

_NO_LOG = Note(
    "The rule was not checked against the firm's own history, because the study has no [fit] "
    "table. To check it, give `retention backtest` the log, your costs and the rule.",
    code="no_log_to_replay",
)


def replay_of(
    problem: DecisionProblem, rule: Rule, priced: Priced
) -> tuple[Replay | None, tuple[Note, ...]]:
    """The rule's replay beside its mean forecast, and what must be told of it or of its lack.

    A version that stored this very replay with its decision needs no log, which may have grown.
    """
    if not rule.cutoffs:
        return None, ()
    if not problem.study.fit:  # A measure that has a name is likely to have a log somewhere.
        return None, (_NO_LOG,) if problem.measure.name else ()
    never, attributes = problem.never, problem.selection.cube.attrs
    saving = float(100 * (never - priced.cost).mean() / (abs(never).mean() or np.nan))
    let_go = float(priced.fired.sum(axis=1).mean())
    stored = attributes.get("decision", {}).get("recommendation", {})
    if _is_stored(stored, problem.measure.cutoffs(rule, problem.link), saving):
        notes = map(Note.from_dict, stored["note_details"])
        own = tuple(note for note in notes if note.code.startswith("replay_"))
        return Replay.from_dict(stored["replay"]), own
    from ...study.replaying import replay_study

    return replay_study(problem.study, rule, problem.scenarios, saving, let_go, _folders(problem))


def _is_stored(stored: dict[str, Any], cutoffs: dict[int, float], saving: float) -> bool:
    if not stored.get("replay") or list(map(int, stored["cutoffs"])) != list(cutoffs):
        return False
    then = [*stored["cutoffs"].values(), stored["replay"]["forecast_saving_pct"]]
    return bool(np.allclose(then, [*cutoffs.values(), saving], rtol=1e-5, atol=0))


def _folders(problem: DecisionProblem) -> Iterator[Path]:
    """Where to seek the study: where an open cube says, and above a store that is on a disk."""
    if folder := problem.selection.cube.attrs.get("study_folder"):
        yield Path(folder)
    source = problem.selection.source
    if isinstance(source, str | os.PathLike) and "://" not in (name := os.fspath(source)):
        yield from Path(name).resolve().parents
