"""The fingerprint of the code that computes a cell's numbers."""

import ast
import hashlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[3]
_STUDY = ("settings", "cases", "distributions", "marginal", "sample")
_ALSO = ("sweeps/cell.py", "sweeps/variables.py", *(f"sweeps/study/{name}.py" for name in _STUDY))
# Parts of the model's package that no cell runs.
_LEFT_OUT = {"estimation", "paper.py", "comparison.py", "trinomial.py"}


@cache
def code_fingerprint() -> str:
    """The fingerprint as this process first found it, which is the code that it has loaded."""
    return fingerprint_of(_ROOT)


def covered_files(root: Path) -> list[str]:
    """The source files under a root that the fingerprint covers."""
    model = (path.relative_to(root) for path in (root / "retention").rglob("[!.]*.py"))
    return sorted([*(p.as_posix() for p in model if _LEFT_OUT.isdisjoint(p.parts)), *_ALSO])


def fingerprint_of(root: Path) -> str:
    """A digest of what those files do. Comments, docstrings and layout do not count."""
    words: list[str] = []
    for name in covered_files(root):
        words.append(name)
        _spell(ast.parse((root / name).read_bytes()), words)
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:16]


def _spell(node: object, words: list[str]) -> None:
    """Write out a syntax tree in the same words on every Python, as ``ast.dump`` does not.

    Later versions add fields, which are empty in code that earlier ones can run.
    """
    if isinstance(node, ast.Constant):
        words.append(ascii(node.value))
    elif isinstance(node, ast.AST):
        words.append(f"{type(node).__name__}(")
        for field in sorted(node._fields):
            value = getattr(node, field, None)
            if isinstance(value, list):
                value = [item for item in value if not _does_nothing(item, node)] or None
            if value is not None and field != "ctx":
                words.append(f"{field}=")
                _spell(value, words)
        words.append(")")
    elif isinstance(node, list):
        for item in node:
            _spell(item, words)
    else:
        words.append(ascii(node))


def _does_nothing(item: object, parent: ast.AST) -> bool:
    """A docstring, or the empty text with which some versions of Python pad an f-string."""
    if isinstance(parent, ast.JoinedStr):
        return isinstance(item, ast.Constant) and item.value == ""
    return isinstance(item, ast.Expr) and isinstance(item.value, ast.Constant)
