"""The fingerprint of the code that computes a cell's numbers."""

import hashlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_ALSO = ("sweeps/cell.py", "sweeps/variables.py")
# Parts of the model's package that no cell runs.
_LEFT_OUT = {"estimation", "paper.py", "summary.py", "trinomial.py"}


@cache
def code_fingerprint() -> str:
    """The fingerprint as this process first found it, which is the code that it has loaded."""
    return fingerprint_of(_ROOT)


def fingerprint_of(root: Path) -> str:
    """A digest of the source files under a root, whatever their line endings."""
    model = (path.relative_to(root) for path in (root / "retention").rglob("[!.]*.py"))
    names = [path.as_posix() for path in model if _LEFT_OUT.isdisjoint(path.parts)]
    digest = hashlib.sha256()
    for name in sorted([*names, *_ALSO]):
        source = (root / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name} {len(source)}\n".encode() + source)
    return digest.hexdigest()[:16]
