"""What an xlsx file says of a sheet beyond its values: hidden rows, and cells that failed."""

import io
import re
import zipfile
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

NO_VALUE = "#UNCALCULATED!"  # stands for a formula whose result the file does not hold
_BOOK, _RELATIONS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_SIGNS = (b"hidden=", b'"e"', b"'e'", b"<f>", b"<f ", b":f>", b' ht="0"')
_COLUMN = re.compile(r"[A-Z]{1,3}")


class Marks(NamedTuple):
    """Rows count from 1 and columns from 0. The reader of values gives a blank for an error."""

    hidden: list[int]
    errors: dict[tuple[int, int], str]


def column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def sheet_marks(archive: zipfile.ZipFile, title: str) -> Marks | None:
    """The marks of one sheet, or None if the workbook is not xlsx."""
    if not {_BOOK, _RELATIONS} <= set(archive.namelist()):
        return None
    xml, marks, line = archive.read(_part(archive, title)), Marks([], {}), 0
    if not any(sign in xml for sign in _SIGNS):
        return marks
    for _, row in iterparse(io.BytesIO(xml)):
        if not row.tag.endswith("}row"):
            continue
        line, place = int(row.get("r", line + 1)), 0
        if row.get("hidden") in ("1", "true") or row.get("ht") == "0":
            marks.hidden.append(line)
        for cell in row:
            letters = _COLUMN.match(cell.get("r", ""))
            place = column_number(letters[0]) if letters else place + 1
            if error := _error(cell):
                marks.errors[line, place - 1] = error
        row.clear()
    return marks


def _error(cell: Element) -> str | None:
    if cell.get("t") == "e":
        return cell.findtext("{*}v") or NO_VALUE
    if len(cell) and cell[0].tag.endswith("}f"):
        value = cell.findtext("{*}v")  # a formula's result may be an empty text
        return None if value or (value == "" and cell.get("t") == "str") else NO_VALUE
    return None


def _part(archive: zipfile.ZipFile, title: str) -> str:
    sheets = {x.get("name"): x for x in fromstring(archive.read(_BOOK)).iterfind(".//{*}sheet")}
    (relation,) = (value for key, value in sheets[title].items() if key.endswith("}id"))
    targets = {x.get("Id"): x.get("Target", "") for x in fromstring(archive.read(_RELATIONS))}
    target = targets[relation].lstrip("/")
    return target if target.startswith("xl/") else f"xl/{target}"
