import math

import pytest

from wording import brief, counted, exact, figure, fixed, interval_ends


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (brief(0.25), "0.25"),
        (brief(44617.3), "44,617"),
        (brief("power"), "power"),
        (exact(0.1 + 0.2), "0.3"),
        (figure(0.25), "0.2500"),
        (figure(999.97), "1000"),
        (figure(math.nan), "-"),
        (fixed(-1e-9, 3), "0.000"),
        (counted(1, "worker"), "1 worker"),
        (counted(1024, "scenario"), "1,024 scenarios"),
        (interval_ends(100.1234, 100.2567), ["100.123", "100.257"]),
    ],
)
def test_a_number_shows_the_digits_that_it_deserves(text, right):
    assert text == right
