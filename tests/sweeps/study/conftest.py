import pytest

from retention import InputError
from sweeps import Study


@pytest.fixture
def load(tmp_path):
    def read(content):
        path = tmp_path / "mine.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Study.load(path)

    return read


@pytest.fixture
def faults(load, tmp_path):
    def read(content):
        with pytest.raises(InputError) as caught:
            load(content)
        prefix = f"{tmp_path / 'mine.toml'}: "
        assert all(fault.startswith(prefix) for fault in caught.value.faults)
        return [fault.removeprefix(prefix) for fault in caught.value.faults]

    return read
