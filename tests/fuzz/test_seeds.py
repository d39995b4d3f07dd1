"""The inputs that fuzzing starts from, and those that it once found, raise only our own errors."""

import pytest

from .targets import TARGETS, attempt


@pytest.mark.parametrize("name", TARGETS)
def test_seeds(name, tmp_path):
    seeds = TARGETS[name].seeds()
    assert seeds
    for seed in seeds:
        attempt(name, seed, tmp_path)
