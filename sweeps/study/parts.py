"""From a study as written to its fields, with the table files and the log that it names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .cases import MAX_CASES
from .checks import Reading
from .faults import Faults, refuse
from .file import normalise


def read_parts(written: Mapping[str, Any], folder: Path, name: str = "study") -> dict[str, Any]:
    """Study's fields. A log is fitted only once the rest of the document is sound."""
    faults = Faults()
    document = {"name": name} | normalise(written, faults)
    if "cases" in document:
        document["cases"] = _listed(document["cases"], folder, faults)
        if faults and not document["cases"]:
            document["cases"] = [{}]  # They are there, although they could not be read.
    reading, fitted = Reading(document), {}
    if "fit" in document:
        refuse(faults + reading.faults)
        from .fit_table import apply_fit

        document, fitted["fit"] = apply_fit(document, folder)
        reading = Reading(document)
    parts = reading.parts()
    refuse(faults + reading.faults)
    return parts | fitted


def _listed(written: object, folder: Path, faults: Faults) -> list[Any]:
    """The entries of ``cases``, with each that names a table file replaced by the file's rows."""
    if isinstance(written, str):
        written = {"file": written}
    if isinstance(written, Mapping) and "file" in written:
        written = [written]
    if not isinstance(written, list) or not all(isinstance(case, Mapping) for case in written):
        faults.append(
            "cases must be a list of tables. Start each with a [[cases]] line, in double brackets."
        )
        return []
    cases = []
    for entry in written:
        if "file" in entry:
            from .case_table import read_case_table

            cases += read_case_table(entry, folder, faults)
        else:
            cases.append(entry)
        if len(cases) > MAX_CASES:
            faults.append(f"cases has more than the limit of {MAX_CASES:,}. Split the study.")
            return []
    return cases
