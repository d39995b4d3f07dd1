"""A study file as people save it, read into a document with its keys in one spelling."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from retention import DayTable, InputError

from .faults import MAX_NAME, one_line

MAX_BYTES = 1_000_000
RULE_KEYS = ("fire_above", "fire_below")
_UNDECODED = "\ufffd"
_DEEPEST = 16
_WORD_KEYS = ("link", "curve", "scale", "distribution", "link.values", "curve.values", "average")
_NAME_KEYS = ("between", "from_fit")
_TEXTS_AND_COMMENTS = re.compile(
    r'''"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)|"(?:[^"\\\n]|\\.)*+"?|#[^\n]*'''
    r"""|'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?""",
    re.DOTALL,
)
_HINTS = {
    _UNDECODED: "Save the file as UTF-8.",
    r"\\": "Put a path that has backslashes in single quotes.",
    r"[“”‘’„]": "Use straight quotes.",  # noqa: RUF001
    r"[−–—]\d": "Use a plain hyphen for a minus sign.",
    r"=\s*-?\d+,\d+\s*$": "Use a point for decimals, and nothing between thousands.",
    r"[=\[,]\s*-?\.\d": "Write a digit before the point, as in 0.5.",
    r"\d\s*%": "Write a percentage as a share, as in 0.1 for 10%.",
    r"=\s*\[?\s*[A-Za-z]": "Put text in double quotes.",
}


def read_document(path: Path) -> dict[str, Any]:
    """Parse a TOML file in UTF-8, UTF-16 or UTF-32, with any line endings."""
    text = _read_text(path)
    _refuse_deep_keys(text)
    try:
        document = tomllib.loads(text)
        values = json.dumps(document, ensure_ascii=False, default=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}.{_quote(text, error)}") from None
    # A code page cannot be told from the bytes. That matters only outside the comments.
    if _UNDECODED in values:
        lines = enumerate(text.split("\n"), 1)
        number = next((n for n, line in lines if _UNDECODED in line.partition("#")[0]), 1)
        raise InputError(f"line {number} has text that is not UTF-8. Save the file as UTF-8.")
    return document


def normalise(value: Any, faults: list[str], where: str = "", depth: int = 0) -> Any:
    """Plain values under lower-case keys with underscores. Keys that then clash are faults.

    A policy's name and a rule's days stay as they were written.
    """
    if depth > _DEEPEST:
        raise InputError(f"{where[:60]} has tables or lists more than {_DEEPEST} deep.")
    if isinstance(value, DayTable):
        value = value.to_dict()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [normalise(item, faults, where, depth + 1) for item in value]
    if isinstance(value, str):
        if any(f".{where}".endswith(f".{key}") for key in _WORD_KEYS):
            return one_spelling(value, "-")
        return one_spelling(value) if where.rpartition(".")[2] in _NAME_KEYS else value
    if not isinstance(value, Mapping):
        return value
    table = {}
    as_written = where == "policies" or where.rpartition(".")[2] in RULE_KEYS
    for written, item in value.items():
        key = one_line(written) if as_written else one_spelling(str(written))
        full = f"{where}.{key[:MAX_NAME]}".removeprefix(".")
        if key in table:
            faults.append(f"{full} is given twice, once as {written}. Give it once.")
        table[key] = normalise(item, faults, full, depth + 1)
    return table


def one_spelling(word: str, joint: str = "_") -> str:
    """A key or a keyword in lower case, with its parts joined in one way."""
    return re.sub(r"[\s_-]+", joint, word.strip().lower())


def _refuse_deep_keys(text: str) -> None:
    """The parser's time and memory grow with the square of a dotted key's length."""
    code = _TEXTS_AND_COMMENTS.sub(lambda found: "\n" * found[0].count("\n"), text)
    if found := re.search(rf"(?:\.[^.=,\n\[\]{{}}]*+){{{_DEEPEST}}}", code):
        line = code.count("\n", 0, found.start()) + 1
        raise InputError(f"line {line} has a key of more than {_DEEPEST} parts, joined by dots.")


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file. `retention init` writes a starter.") from None
    except OSError as error:
        raise InputError(f"this cannot be read as a study file: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(
            f"the file is over the limit of {MAX_BYTES:,} bytes. "
            "Write a long axis as a range, such as { start = 1, stop = 5, num = 1000 }."
        )
    text = data.decode(json.detect_encoding(data), errors="replace")
    text = re.sub(r"\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    # Text pasted from a page has no-break spaces. Only in quotes can they be meant.
    return re.sub(r"""("[^"\n]*"|'[^'\n]*')|\xa0""", lambda found: found[1] or " ", text)


def _quote(text: str, error: Exception) -> str:
    """The line that a TOML error points to, and its likely cause."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if line.startswith("```"):
        return " Remove the lines of backticks, which came with a copy from a page."
    if "=" not in line and not line.startswith("["):
        return ""  # It may be a row of a log, with a worker's name, and errors reach servers.
    code = line.partition("#")[0]
    hint = next((hint for sign, hint in _HINTS.items() if re.search(sign, code)), "")
    hint = "Give each key once." if "overwrite" in str(error) else hint
    return f" The line is {line[:80]!r}. {hint}".rstrip()
