"""Below the command line, no text names a flag: an ``Option`` does, and the edge spells it."""

import ast
import re

from tests.helpers import ROOT

PACKAGES = ("retention", "storage", "sweeps")
# A whole command in backticks is the same for every reader.
FLAG = re.compile(r"(?<=[\s(])--[a-z]|^--[a-z-]+ ")


def nodes():
    for package in PACKAGES:
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                yield path.relative_to(ROOT).as_posix(), node


def test_options_are_data_until_an_edge_spells_them():
    docstrings, found = set(), []
    for name, node in nodes():
        if isinstance(node, ast.Expr):
            docstrings.add(node.value)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            if node not in docstrings and FLAG.search(re.sub("`[^`]*`", "", node.value)):
                found.append((name, node.value))
        elif isinstance(node, ast.FormattedValue) and ast.unparse(node.value).startswith("Option("):
            found.append((name, ast.unparse(node)))
    assert [(name, text) for name, text in found if "/batch/" not in name] == []
