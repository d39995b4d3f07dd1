"""Turning a text file's bytes into UTF-8."""

import codecs
from collections.abc import Callable

from wording import Note, Option

from .table import TableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_HEAD = 1 << 16


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read a byte that is not UTF-8 as Windows-1252, whose five gaps are filled from Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("retention-western", _as_western)


def to_utf8(
    raw: bytes, encoding: str | None, has_header: Callable[[str], bool]
) -> tuple[bytes, list[Note]]:
    """The text in UTF-8, and a note if its encoding had to be guessed.

    A file does not say which code page it has. Windows-1252 is taken, unless only another one
    gives the header. The choice can change how a name is spelt, but no number.
    """
    raw = raw.removeprefix(codecs.BOM_UTF8)
    if known := _marked(raw) or encoding:
        return _recode(raw, known), []
    if raw.isascii():
        return raw, []
    try:
        raw.decode()
    except UnicodeDecodeError:
        pass
    else:
        return raw, []
    page, text = "cp1252", raw.decode(errors="retention-western").encode()
    if not has_header(text[:_HEAD].decode(errors="ignore")):
        fitting = [name for name in _CODE_PAGES if has_header(raw[:_HEAD].decode(name, "ignore"))]
        if fitting:
            page, text = fitting[0], _recode(raw, fitting[0])
    note = Note(
        f"The file is not UTF-8, and was read in the Windows code page {page}. "
        "If names look wrong, give its own with ",
        Option("encoding"),
        ", such as cp1251.",
        code="encoding_guessed",
    )
    return text, [note]


def _marked(raw: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or UTF-16's zero in every other byte."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _recode(raw: bytes, encoding: str) -> bytes:
    try:
        return raw.decode(encoding).encode()
    except LookupError:
        raise TableError(
            Note(Option("encoding"), f" has {encoding!r}, which is not an encoding. ")
            + "Try utf-8 or cp1252."
        ) from None
    except UnicodeError as error:
        place = getattr(error, "start", 0) + 1
        raise TableError(
            f"Byte {place:,} is not valid {encoding}, so the file is damaged or has another "
            "encoding. Save it as UTF-8."
        ) from None
