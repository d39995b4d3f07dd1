"""The fingerprint of the code that computes a cell's numbers.

It is a digest of syntax trees, from which comments, layout and all that is only said to a reader
are left out. No logic reads English, so a sentence counts only if some code compares with it.
"""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

_ROOT = Path(__file__).parents[3]
_MODEL = "retention"
_CELL = "sweeps/cell.py"
# What turns a stored study into scenarios and settings: whole files, or the functions named.
_STUDY: dict[str, tuple[str, ...]] = {
    "sweeps/variables.py": (),
    "sweeps/study/cases.py": (),
    "sweeps/study/distributions.py": (),
    "sweeps/study/marginal.py": (),
    "sweeps/study/sample.py": (),
    "sweeps/study/settings.py": (),
    "sweeps/study/study.py": ("values", "scenario", "sample", "dimensions", "dimensions_of"),
}
_NEVER_RUN = "trinomial"  # The solver imports the paper's method, which no cell asks for.
_PRESENTING = re.compile(r"notes|_table|__repr__|__str__|_repr_\w+_")
_MESSAGES = re.compile(r"Note|Option|caution|\w+Error")
_DESCRIBING = {"description", "unit", "rule", "advice", "average"}
_DECLARATIONS = {"Parameter", "Variable", "Link"}
_READING = {"split", "startswith", "endswith", "index", "get", "compile", "fullmatch", "einsum"}
_SENTENCE = re.compile(r"(?=.* )(.* )?[A-Za-z]{2,}([ .,:;]|$)", re.DOTALL)


class _Sentence(NamedTuple):
    text: str


@cache
def code_fingerprint() -> str:
    """The fingerprint as this process first found it, which is the code that it has loaded."""
    return fingerprint_of(_ROOT)


def covered_files(root: Path) -> list[str]:
    """The source files under a root that the fingerprint covers."""
    return sorted(_trees(root))


def fingerprint_of(root: Path) -> str:
    """A digest of what those files do."""
    words: list[str | _Sentence] = []
    compared: set[str] = set()
    for name, tree in sorted(_trees(root).items()):
        # A kernel's strings are for the compiler.
        _spell(tree, words, compared, selecting="kernels" in name)
    sentences = {_Sentence(text): ascii(text) for text in compared}
    text = " ".join(w if isinstance(w, str) else sentences.get(w, "sentence") for w in words)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _trees(root: Path) -> dict[str, ast.Module]:
    """The cell, all of the model that it imports, directly or not, and the study's part."""
    stub = _parse(root / _MODEL / "__init__.pyi").body
    public = {
        alias.name: f"{_MODEL}.{node.module}"
        for node in stub
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    files = (path.relative_to(root).as_posix() for path in (root / _MODEL).rglob("[!.]*.py"))
    unseen = {file[:-3].removesuffix("/__init__").replace("/", "."): file for file in files}
    trees, waiting = {}, [_CELL, *_STUDY]
    for name in waiting:
        trees[name] = _parse(root / name, _STUDY.get(name, ()))
        for module in _imported(trees[name], name.split("/")[:-1], public):
            if module in unseen and not module.endswith(_NEVER_RUN):
                waiting.append(unseen.pop(module))
    return trees


def _parse(path: Path, only: tuple[str, ...] = ()) -> ast.Module:
    tree = ast.parse(path.read_bytes())
    if only:
        functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
        tree.body = [function for function in functions if function.name in only]
    return tree


def _imported(node: ast.AST, package: list[str], public: dict[str, str]) -> Iterator[str]:
    """The modules that may be imported within a node. The model's ``public`` names load one."""
    if isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
        yield from (*names, *(public.values() if _MODEL in names else ()))
    elif isinstance(node, ast.ImportFrom):
        start = package[: len(package) + 1 - node.level] if node.level else []
        yield (module := ".".join(filter(None, [*start, node.module])))
        for alias in node.names:
            yield (module == _MODEL and public.get(alias.name)) or f"{module}.{alias.name}"
    for field in ("body", "orelse", "handlers", "finalbody", "cases"):
        for child in getattr(node, field, ()):
            if not _is_for_readers(child):
                yield from _imported(child, package, public)


def _spell(node: Any, words: list[str | _Sentence], compared: set[str], selecting: bool) -> None:
    """Write out a syntax tree in the same words on every Python, as ``ast.dump`` does not.

    Later versions add fields, which are empty in code that earlier ones can run. ``compared``
    gathers the sentences that stand where a string is ``selecting`` something.
    """
    kind: Any = type(node)
    if kind is ast.Name:
        words.append(node.id)
    elif kind in (ast.Constant, ast.JoinedStr) and _SENTENCE.match(text := _text(node)):
        words.append(_Sentence(text))
        if selecting:
            compared.add(text)
    elif kind is ast.Constant or not isinstance(node, ast.AST):
        words.append(ascii(node.value if kind is ast.Constant else node))
    else:
        words.append(f"{kind.__name__}(")
        for field in _fields(kind):
            value = getattr(node, field, None)
            if type(value) is list:
                items = [item for item in value if _counts(item, node)]
            else:
                items = [] if value is None else [value]
            if items:
                words.append(f"{field}=")
                inner = selecting or _selects(node, field)
                for item in items:
                    _spell(item, words, compared, inner)
        words.append(")")


@cache
def _fields(kind: Any) -> list[str]:
    return sorted(set(kind._fields) - {"ctx"})


def _text(node: ast.Constant | ast.JoinedStr) -> str:
    """A string's text, with 0 for each value that is put into it."""
    if isinstance(node, ast.Constant):
        return node.value if isinstance(node.value, str) else ""
    return "".join(_text(part) if isinstance(part, ast.Constant) else "0" for part in node.values)


def _selects(node: ast.AST, field: str) -> bool:
    """Whether a string in that field is compared, looked up or taken apart."""
    if isinstance(node, ast.Attribute):
        return node.attr in _READING
    if field == "args":
        return _name(node) in _READING
    return field in ("slice", "keys", "pattern") or isinstance(node, ast.Compare)


def _counts(item: object, parent: ast.AST) -> bool:
    """Whether one of a node's statements, arguments or parts can bear on a number."""
    if isinstance(parent, ast.JoinedStr):  # Some versions of Python pad it with empty text.
        return not (isinstance(item, ast.Constant) and item.value == "")
    if isinstance(parent, ast.Call):
        keyword = item.arg if isinstance(item, ast.keyword) else None
        if _MESSAGES.fullmatch(_name(parent)):
            return keyword == "code"
        return not (_name(parent) in _DECLARATIONS and keyword in _DESCRIBING)
    return not _is_for_readers(item)


def _is_for_readers(statement: object) -> bool:
    """A docstring, an import of words, or a function that only shows a result."""
    if isinstance(statement, ast.FunctionDef):
        return bool(_PRESENTING.fullmatch(statement.name))
    if isinstance(statement, ast.ImportFrom):
        return statement.module == "wording"
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _name(node: ast.AST) -> str:
    """The name of the function that a call calls."""
    function = getattr(node, "func", None)
    return str(getattr(function, "id", None) or getattr(function, "attr", ""))
