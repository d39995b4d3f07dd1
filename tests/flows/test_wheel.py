"""What the package holds, and what it says of itself."""

import ast
import re
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions

from hatchling.builders.wheel import WheelBuilder

from tests.helpers import ROOT

PACKAGES = ("flows", "retention", "storage", "sweeps", "wording")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_the_wheel_holds_every_file_of_the_packages_and_nothing_else(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    source = {
        file.relative_to(ROOT).as_posix()
        for package in PACKAGES
        for file in (ROOT / package).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert packed == source
    assert {"flows/__init__.pyi", "flows/cli/starter.toml"} <= packed


def imported(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_every_library_that_is_imported_is_declared():
    extras = [group for name, group in PROJECT["optional-dependencies"].items() if name != "test"]
    # Of dask[distributed], both words name a distribution.
    lines = [
        line.partition(">")[0] for group in (PROJECT["dependencies"], *extras) for line in group
    ]
    declared = set(re.findall(r"[\w-]+", " ".join(lines).lower()))
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*.py"))
    libraries = {name for file in files for name in imported(file)}
    libraries -= {*PACKAGES, *sys.stdlib_module_names}
    homes = packages_distributions()
    assert {"llvmlite", "zarr"} <= libraries
    for library in libraries:
        assert declared & {home.lower().replace("_", "-") for home in homes[library]}, library


def test_the_metadata_is_there_and_claims_no_licence():
    assert {"description", "readme", "requires-python", "keywords", "classifiers"} <= set(PROJECT)
    assert "licen" not in str(PROJECT).lower()
