"""What one cell computes."""

from retention import Scenario
from sweeps.cell import stream_key


def test_a_scenario_keeps_the_stream_that_the_first_release_gave_it():
    assert stream_key(Scenario(hiring_cost=5), 1) == 36204904913346075611283657709757788183
