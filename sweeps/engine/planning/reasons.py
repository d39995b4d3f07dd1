"""Why a study needs a run, in sentences."""

import storage

from ...study.study import Study
from .fingerprint import code_fingerprint
from .reuse import settings_in_the_way
from .sources import study_of


def changes(cube: storage.Cube | None, new: Study) -> list[str]:
    """How the study and the code differ from those of the store's newest cube."""
    if cube is None:
        return ["The store has no results yet."]
    old = study_of(cube.attributes)
    if old is None or cube.attributes["fingerprint"] != code_fingerprint():
        return ["The model's code has changed, which affects every cell."]
    reasons = []
    if names := settings_in_the_way(old.settings, new.settings):
        reasons.append(f"The change to {' and '.join(names)} affects every cell.")
    elif old.settings != new.settings:
        reasons.append("The settings have changed, but the stored results cover the new ones.")
    if (old.fit or {}).get("digest") != (new.fit or {}).get("digest"):
        reasons.append("The fitted log has changed.")
    for name in new.axes | new.fixed | old.axes | old.fixed:
        if change := _change(name, old, new):
            reasons.append(f"{name} {change}.")
    if old.axes == new.axes and list(old.axes) != list(new.axes):
        reasons.append("The axes are in another order.")
    if old.name != new.name:
        reasons.append("The study has a new name.")
    if failed := cube.attributes.get("cells", {}).get("failed"):
        reasons.append(f"Cells that failed last time are tried again: {failed:,}.")
    return reasons


def _change(name: str, old: Study, new: Study) -> str | None:
    if name in old.axes and name in new.axes:
        was, now = set(old.axes[name]), set(new.axes[name])
        counts = {"gained": len(now - was), "lost": len(was - now)}
        parts = [f"{verb} {n:,} value{'s' * (n != 1)}" for verb, n in counts.items() if n]
        return " and ".join(parts) or None
    before, after = _role(name, old), _role(name, new)
    return None if before == after else f"was {before}, and is now {after}"


def _role(name: str, study: Study) -> str:
    if name in study.axes:
        return "an axis"
    return str(study.fixed.get(name, "not given"))
