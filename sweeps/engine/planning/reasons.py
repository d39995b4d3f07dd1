"""Why a study needs a run, in sentences."""

import storage
from retention import DayTable
from wording import counted, in_words, rounded

from ...study.cautions import fit_cautions
from ...study.output import SHOWN
from ...study.study import CASE, SAMPLE, Study
from .fingerprint import code_fingerprint
from .layout import CARRIED_OVER, same_sequence
from .parts import OPTIMUM, SIMULATION, changes_in_the_way, shared_parts
from .sources import study_of

_NOT_COMPUTED = ("measure", "decision", "cautions")


def changes(cube: storage.Cube | None, new: Study) -> list[str]:
    """How the study and the code differ from those of the store's newest cube."""
    if cube is None:
        return ["The store has no results yet."]
    old = study_of(cube.attributes)
    if old is None or cube.attributes["fingerprint"] != code_fingerprint():
        return ["The model's code has changed, which affects every cell."]
    reasons = []
    if changed := changes_in_the_way(old.settings, new.settings):
        parts = {part for parts in changed.values() for part in parts}
        own = len(parts - {OPTIMUM, SIMULATION})
        work = [f"the {part}" for part in (OPTIMUM, SIMULATION) if part in parts]
        work += [f"the cost of {own} of its policies"] * bool(own)
        effect = f"needs {in_words(work)} in every cell"
        kept = shared_parts(old.settings, new.settings)
        reasons.append(
            f"The change to {in_words(changed)} {effect if kept else 'affects every cell'}."
        )
    elif old.settings != new.settings:
        reasons.append("The settings have changed, but the stored results cover the new ones.")
    if (old.fit or {}).get("digest") != (new.fit or {}).get("digest"):
        reasons.append("The fitted log has changed.")
    elif {x.code for x in fit_cautions(old.fit or {})} != {
        x.code for x in fit_cautions(new.fit or {})
    }:
        reasons.append("The fit has other cautions.")
    for name in new.varied | new.fixed | old.varied | old.fixed:
        if change := _change(name, old, new):
            reasons.append(f"{name} {change}.")
    if old.cases != new.cases:
        reasons.append("The cases have changed.")
    reasons += _sample_changes(cube, old, new)
    if shown := [key for key in SHOWN if getattr(old, key) != getattr(new, key)]:
        reasons.append(f"The change to output.{' and output.'.join(shown)} affects no cell.")
    before, after = old.to_dict(), new.to_dict()
    if tables := [key for key in _NOT_COMPUTED if before.get(key) != after.get(key)]:
        reasons.append(f"The change to {in_words(tables)} needs a new version.")
    if old.axes == new.axes and list(old.axes) != list(new.axes):
        reasons.append("The axes are in another order.")
    if old.name != new.name:
        reasons.append("The study has a new name.")
    if carried := cube.attributes.get(CARRIED_OVER):
        reasons.append(f"The {in_words(carried)} dates from before a repair, and is made again.")
    if failed := cube.attributes.get("cells", {}).get("failed"):
        reasons.append(f"Cells that failed last time are tried again: {failed:,}.")
    return reasons


def _sample_changes(cube: storage.Cube, old: Study, new: Study) -> list[str]:
    if not (old.sample and new.sample):
        return []
    keys = [
        *(
            f"uncertain.{n}"
            for n, table in new.uncertain.items()
            if old.uncertain.get(n, table) != table
        ),
        *(
            f"sampling.{k}"
            for k in ("seed", "correlations")
            if old.sampling.get(k) != new.sampling.get(k)
        ),
    ]
    if keys:
        return [f"The change to {' and '.join(keys)} affects every draw."]
    if not same_sequence(cube.attributes, old):
        return ["This release of SciPy draws another sequence, which affects every cell."]
    before, after = old.sample.draws, new.sample.draws
    return [f"sampling.draws was {before:,}, and is now {after:,}."] * (before != after)


def _change(name: str, old: Study, new: Study) -> str | None:
    if name in old.axes and name in new.axes:
        was, now = set(old.axes[name]), set(new.axes[name])
        counts = {"gained": len(now - was), "lost": len(was - now)}
        parts = [f"{verb} {counted(n, 'value')}" for verb, n in counts.items() if n]
        return " and ".join(parts) or None
    if any(isinstance(study.fixed.get(name), DayTable) for study in (old, new)):
        return None if old.fixed.get(name) == new.fixed.get(name) else "has changed"
    before, after = _role(name, old), _role(name, new)
    if before == after and name in old.fixed and name in new.fixed:  # for cases that leave it out
        before, after = _shown(old.fixed[name]), _shown(new.fixed[name])
    if before == after:
        return None if old.fixed.get(name) == new.fixed.get(name) else "has changed"
    return f"was {before}, and is now {after}"


def _role(name: str, study: Study) -> str:
    if name in study.varied:
        return {CASE: "given by the cases", SAMPLE: "uncertain"}.get(study.varied[name], "an axis")
    return _shown(study.fixed.get(name, "not given"))


def _shown(value: object) -> str:
    return str(rounded(value, 6) if isinstance(value, float) else value)
