"""The public names, arguments and flags, as data.

After a release, `python -m tests.interface` records them in `released.json`.
"""

import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

from flows.cli.main import COMMANDS, build_parser

RELEASED = Path(__file__).with_name("released.json")


def arguments(function):
    """Each argument as `name`, `name=default`, or with `*` in front if it has no position."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [marks.get(p.kind.name, "") + p.name + _default(p.default) for p in parameters]


def _default(value):
    if value is inspect.Parameter.empty:
        return ""
    return f"={value!r}" if isinstance(value, str | int | float | None) else "=?"


def names():
    """Every public name and member of a class, with its arguments."""
    found = {}
    for package in map(import_module, ("retention", "storage", "sweeps", "flows")):
        for name in package.__all__:
            value, key = getattr(package, name), f"{package.__name__}.{name}"
            found[key] = arguments(getattr(value, "fn", value))
            if isinstance(value, dict):
                found |= {f"{key}[{entry}]": [] for entry in value}
            if inspect.isclass(value):
                found |= {f"{key}.{member}": found_in for member, found_in in _members(value)}
    return found


def _members(cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    for member in {*fields, *dir(cls)} - {*dir(Exception), *dir(tuple)}:
        if not member.startswith("_"):
            value = getattr(cls, member, None)
            yield member, arguments(value) if inspect.isroutine(value) else []


def flags():
    """Every command's flags, each with its choices, and the number of its positional arguments."""
    found = {}
    for command in COMMANDS:
        (commands,) = build_parser(command)._subparsers._group_actions
        actions = commands.choices[command]._actions
        for place, action in enumerate(a for a in actions if not a.option_strings):
            found[f"{command} #{place + 1}"] = sorted(map(str, action.choices or ()))
        for action in actions:
            for flag in action.option_strings:
                found[f"{command} {flag}"] = sorted(map(str, action.choices or ()))
    return found


if __name__ == "__main__":
    tables = {"names": names(), "flags": flags()}
    lines = {
        title: ",\n".join(f"  {json.dumps(key)}: {json.dumps(table[key])}" for key in sorted(table))
        for title, table in tables.items()
    }
    RELEASED.write_text(
        "{" + ",\n".join(f'"{t}": {{\n{rows}\n}}' for t, rows in lines.items()) + "}\n"
    )
