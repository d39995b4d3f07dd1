"""Whose each row is, from ids that a program may have changed, or that name no one worker."""

import html
import re
import unicodedata
from decimal import Decimal
from itertools import accumulate

import numpy as np

from storage.tables import Column, Ints, Mask, Table, TableError
from wording import Note

ERROR = re.compile(r"#(N/A|NV|[A-ZÄÖÜ_/0¡¿ ]{3,}[!?])|Err:\d{3}")  # as spreadsheets show a failure
MISSING = ("na", "nan", "nat", "null", "none", "blank", "empty", "leer", "vide")  # or are names
_WHO = "agent|worker|user|operator|employee|owner|server|name|id|one|value|data"
_PLACEHOLDER = re.compile(
    rf"(unknown|unassigned|deleted|missing|anonymous|no)( ({_WHO}))|nobody|unknown|missing"
    r"|(un|not )(assigned|allocated|attributed|defined|specified|available|applicable|set)"
    r"|n a|tb[acd]|system|ivr|voice ?mail|unbekannt|nicht zugewiesen|inconnu|non attribué"
    r"|desconocido|sin asignar|en blanco|sconosciuto|onbekend"
)
_NULLS = ("NULL", "null", "None", "none", "NONE", "NaN", "nan", "NaT", "\\N", "-1")
_BETWEEN = (";", "|", ",", "/", "&", "+", " and ")
_MARKUP = re.compile(r"</[a-z]+>|<br ?/?>|&(#\d+|[a-z]+);|\x1b\[", re.IGNORECASE)
_FLOAT = re.compile(r"(\d+)[.,]0+")
_FRACTION = re.compile(r"\d+[.,]\d+")
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?([eE])\+(\d\d)")
_GROUP = re.compile(
    r"(?i)\b(team|group|site|shift|dept|department|division|region|centre|center)\b"
)


def read_workers(table: Table, column: Column, rows: Mask) -> tuple[list[str], Ints]:
    """The distinct ids, and each row's place among them. 1002.0 is 1002."""
    labels, codes = column.labels()
    lossy = np.array([_lost_digits(label) for label in labels], dtype=bool)
    if lossy.any() and (cut := lossy[codes] & rows).any():
        raise TableError(
            f"Ids in {column.name!r} were stored as floating-point numbers and have lost their "
            f"last digits, so workers cannot be told apart: {table.where(cut)}. Export them as "
            "text.",
            table.quote(column, cut),
        )
    # Among ids like 3.1 and 3.2, 3.0 is one more.
    dotted = any(_FRACTION.fullmatch(x) and not _FLOAT.fullmatch(x) for x in labels)
    whole = [_whole(label, dotted) for label in labels]
    bare = list(map(_without_markup, whole))
    if bare == labels:
        return labels, codes
    changes = {
        "Ids written as floating-point numbers, like 12.0, were read as whole": (labels, whole),
        "Ids with markup, as from a web page, were read without it": (whole, bare),
    }
    for text, (before, after) in changes.items():
        if (changed := np.array([x != y for x, y in zip(before, after, strict=True)])).any():
            table.note("ids_rewritten", f"{text}: {table.where(changed[codes])}.")
    ids = sorted(set(bare), key=lambda text: (len(text), text))
    place = {label: i for i, label in enumerate(ids)}
    return ids, np.array([place[label] for label in bare], dtype=np.int64)[codes]


def no_workers(ids: list[str]) -> tuple[Mask, Mask, Mask]:
    """The ids that are error cells, those that are placeholders, and those that list workers."""
    known = set(ids)
    return (
        np.array([bool(ERROR.fullmatch(label)) for label in ids]),
        np.array([is_placeholder(label) for label in ids]),
        np.array([_lists_several(label, known) for label in ids]),
    )


def is_placeholder(label: str) -> bool:
    """Whether a program wrote it for want of a value. Nan and Blank are names, unless bracketed."""
    words = " ".join(re.findall(r"[^\W_]+", label.casefold()))
    if words in MISSING and not label[0].isalpha():
        return True
    return label in _NULLS or bool(
        _PLACEHOLDER.fullmatch(words) or re.fullmatch(r"[-–—?.*_]+", label)
    )


def _lists_several(label: str, known: set[str]) -> bool:
    """Brill, Ada is one worker, unless Brill and Ada are each one. No name has a semicolon."""
    for separator in _BETWEEN:
        if separator in label:
            parts = [x for part in label.split(separator) if (x := part.strip(" []{}'\""))]
            found = sum(part in known for part in parts)
            if len(parts) > 1 and found >= (1 if separator == ";" else len(parts)):
                return True
    return False


def _without_markup(label: str) -> str:
    if not _MARKUP.search(label):
        return label
    return " ".join(html.unescape(re.sub(r"<[^<>]*>|\x1b\[[\d;]*m", " ", label)).split()) or label


def _lost_digits(label: str) -> bool:
    """1.23457E+11 has. R's 1e+05 has not."""
    match = _SCIENTIFIC.fullmatch(label)
    if match is None or (match[1] is None and match[2] == "e" and int(match[3]) < 15):
        return False
    return len(match[1] or "") < int(match[3]) or int(match[3]) > 15


def _whole(label: str, dotted: bool) -> str:
    if _SCIENTIFIC.fullmatch(label):
        return str(int(Decimal(label[:60].replace(",", ".") if len(label) < 60 else 0)))
    match = _FLOAT.fullmatch(label)
    thousands = re.fullmatch(r"\d{1,3}[.,]000", label)
    return match[1] if match and not (dotted or thousands) else label


def loose(label: str) -> str:
    """An id without case, width, punctuation or leading zeros."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label)).casefold().lstrip("0")


def id_notes(table: Table, ids: list[str], worker: Ints, dated: Mask) -> list[Note]:
    """007 and 7 may be one worker, and NA may be many. They are taken as written, with a note."""
    counts = np.bincount(worker[dated], minlength=len(ids))
    present = counts > 0
    first: dict[str, int] = {}
    twin = np.zeros(len(ids), dtype=bool)
    for i in np.flatnonzero(present).tolist():
        twin[i] = first.setdefault(loose(ids[i]), i) != i
    usual = {x for x, count in zip(ids, counts, strict=True) if count > 3}
    extended = np.array(
        [not usual.isdisjoint(accumulate(x.split()[:-1], "{} {}".format)) for x in ids]
    )
    missing = np.array([x.casefold() in MISSING for x in ids])
    wordy = np.array([not re.search(r"\d", x) for x in ids]) & present & ~missing
    groups = np.array([bool(_GROUP.search(x)) for x in ids]) & present
    lettered = np.array([not loose(x).isdecimal() and bool(loose(x)) for x in ids]) & present
    bracketed = np.array([bool(re.fullmatch(r"[<(\[{].*[>)\]}]", x)) for x in ids]) & present
    kinds = wordy, groups, lettered & ~missing, bracketed
    unlike = np.any([odd & (odd.sum() < 0.35 * present.sum()) for odd in kinds], axis=0)
    doubts = {
        "differs from another only in case, width, punctuation or leading zeros": twin,
        "is another with a remark added, on a few rows,": extended & (counts <= 3),
        "looks like a missing value": missing,
        "is unlike the others, and may label a total or be mistyped,": unlike,
    }
    return [
        Note(
            f"An id that {doubt} was taken as a worker of its own: {table.where(rows)}.",
            code="doubtful_ids",
        )
        for doubt, odd in doubts.items()
        if odd.any() and (rows := odd[worker] & dated).any()
    ]
