import pytest

from sweeps import LogOptions
from sweeps.logs.reading.log import read_log
from tests.sweeps.logs.reading.staff import COLUMNS, LOG, csv, facts


@pytest.fixture
def read(tmp_path):
    """Read a log given as a frame, as bytes, or as files by name. So may its roster be given."""

    def save(name, content):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else csv(content))

    def run(log, paths=None, staff=None, link=None, groups=None, **options):
        files = log if isinstance(log, dict) else {"log": log}
        for name, content in (files | ({} if staff is None else {"roster": staff})).items():
            save(name, content)
        reading = LogOptions.of(COLUMNS | options, groups is not None)
        return read_log(paths or list(files), reading, link, tmp_path, groups)

    return run


@pytest.fixture
def clean(read):
    return facts(read({"clean": LOG}))
