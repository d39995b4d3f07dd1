import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.helpers import ROOT


def test_the_wheel_holds_every_file_of_the_packages_and_nothing_else(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    source = {
        file.relative_to(ROOT).as_posix()
        for package in ("flows", "retention", "storage", "sweeps")
        for file in (ROOT / package).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert packed == source
    assert {"flows/__init__.pyi", "flows/cli/starter.toml"} <= packed
