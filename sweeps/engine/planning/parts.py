"""The parts of a cell's results, each of which is reused or computed on its own.

They are the optimum with all that is read from it, the simulation, and each of the study's own
policies. So a new policy, or a new seed, leaves the other parts as they are.
"""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace

from ...study.settings import OwnPolicy, Settings
from ...variables import ALL_VARIABLES

Part = Hashable
OPTIMUM, SIMULATION = "optimum", "simulation"
_SIMULATED = ("simulated_cost", "simulated_cost_se", "validation_z")
_SETTINGS_OF_PARTS = ("hires", "seed", "screen_until", "horizon", "tenure", "own")


def parts_of(settings: Settings) -> list[Part]:
    """The parts of a cell under those settings. A policy's name does not count."""
    parts = [OPTIMUM, *[SIMULATION] * bool(settings.hires), *map(_part, settings.own)]
    return list(dict.fromkeys(parts))


def changes_in_the_way(old: Settings, new: Settings) -> dict[str, list[Part]]:
    """Each key whose change leaves old results without something, and the parts that it affects."""
    simulation = [SIMULATION] * bool(new.hires)
    stored = set(map(_part, old.own))
    the_rest = replace(old, **{name: getattr(new, name) for name in _SETTINGS_OF_PARTS})
    affected: dict[str, list[Part]] = {
        "validation.hires": [*simulation] if new.hires != old.hires else [],
        "validation.seed": [*simulation] if new.seed != old.seed else [],
        "output.horizon": [OPTIMUM, *simulation] if new.horizon != old.horizon else [],
        "output.tenure": [] if set(new.tenure) <= set(old.tenure) else [OPTIMUM],
        "output.screen_until": [] if set(new.screen_until) <= set(old.screen_until) else [OPTIMUM],
        "policies": [part for part in map(_part, new.own) if part not in stored],
        "the settings": parts_of(new) if the_rest != new else [],
    }
    return {key: parts for key, parts in affected.items() if parts}


def shared_parts(old: Settings, new: Settings) -> list[Part]:
    """The parts of a new cell that an old cell of the same scenario has."""
    lacking = {part for parts in changes_in_the_way(old, new).values() for part in parts}
    return [part for part in parts_of(new) if part not in lacking]


def only(settings: Settings, parts: Collection[Part]) -> Settings:
    """The settings without the simulation and the own policies that are not among the parts."""
    own = tuple(policy for policy in settings.own if _part(policy) in parts)
    return replace(settings, own=own, hires=settings.hires if SIMULATION in parts else 0)


def places_of(
    settings: Settings, parts: Collection[Part], names: Iterable[str]
) -> dict[str, list[int] | None]:
    """The variables that hold the parts, each with its places along ``policy`` if it has that."""
    built_in = len(settings.policies) - len(settings.own)
    owners = [*[OPTIMUM] * built_in, *map(_part, settings.own)]
    policies = [place for place, part in enumerate(owners) if part in parts]
    places: dict[str, list[int] | None] = {}
    for name in names:
        if ALL_VARIABLES[name].dimension == "policy":
            places |= {name: policies} if policies else {}
        elif (SIMULATION if name in _SIMULATED else OPTIMUM) in parts:
            places[name] = None
    return places


def inner_places(old: Settings, new: Settings, dimension: str) -> list[int]:
    """Where each new tenure or policy lies among the old ones, or -1."""
    stored, wanted = (s.tenure if dimension == "tenure" else _meanings(s) for s in (old, new))
    places = {label: place for place, label in enumerate(stored)}
    return [places.get(label, -1) for label in wanted]


def _meanings(settings: Settings) -> tuple[Hashable, ...]:
    built_in = settings.policies[: len(settings.policies) - len(settings.own)]
    return (*built_in, *map(_part, settings.own))


def _part(policy: OwnPolicy) -> Part:
    return replace(policy, name="")
