import pytest

from sweeps.analysis import selection


@pytest.fixture(params=["at once", "in pieces"])
def any_memory(request, monkeypatch):
    """Answers must not depend on whether the cube fits in memory."""
    if request.param == "in pieces":
        monkeypatch.setattr(selection, "PIECE", 7)
