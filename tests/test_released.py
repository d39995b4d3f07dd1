"""A program written against a release keeps working."""

import json

from .interface import RELEASED, flags, names

RECORD = json.loads(RELEASED.read_text())


def breaks(released, current):
    """Whether some call that suited the released arguments would now fail or mean another thing."""

    def placed(arguments):
        return [a.partition("=")[0] for a in arguments if not a.startswith(("*", "..."))]

    def defaults(arguments):
        """None stands for an argument that must be given."""
        parts = (a.partition("=") for a in arguments if not a.startswith(("**", "...")))
        return {name.lstrip("*"): default or None for name, _, default in parts}

    before, now = defaults(released), defaults(current)
    return (
        placed(current)[: len(placed(released))] != placed(released)
        or any(
            name not in now or default not in (None, now[name]) for name, default in before.items()
        )
        or any(default is None for name, default in now.items() if name not in before)
        or any(
            any(a.startswith(mark) for a in released) > any(a.startswith(mark) for a in current)
            for mark in ("**", "...")
        )
    )


def test_a_break_is_told_from_an_addition():
    released = ["a", "b=1", "*c=None", "**more"]
    assert not breaks(released, ["a=0", "b=1", "d=2", "*c=None", "*e=3", "**more"])
    for current in (
        ["a", "d=2", "b=1", "*c=None", "**more"],
        ["a", "b=2", "*c=None", "**more"],
        ["a", "b=1", "**more"],
        ["a", "b=1", "*c=None", "*e", "**more"],
        ["a", "b=1", "*c=None"],
    ):
        assert breaks(released, current)


def test_released_names_and_arguments_remain():
    now = names()
    assert not {
        name: (arguments, now.get(name))
        for name, arguments in RECORD["names"].items()
        if name not in now or breaks(arguments, now[name])
    }


def test_released_flags_and_their_choices_remain():
    now = flags()
    assert not [
        flag
        for flag, choices in RECORD["flags"].items()
        if flag not in now or (now[flag] and not set(choices) <= set(now[flag]))
    ]


def test_deployments_find_the_flow_where_they_left_it():
    from flows.sweep_flow import run_study

    assert (run_study.fn.__module__, run_study.fn.__name__) == ("flows.sweep_flow", "run_study")
