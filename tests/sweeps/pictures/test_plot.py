import numpy as np
import pytest

from retention import InputError
from sweeps import plot
from tests.sweeps.synthetic import by, fail, make_cube

pytestmark = pytest.mark.filterwarnings("error")

CUBE = make_cube(
    {"hiring_cost": list(range(9)), "prior_variance": [0.1, 0.2, 0.3], "link": ["identity", "log"]},
    gittins_index=lambda c: c.hiring_cost + 100 * c.prior_variance + (c.link == "log") / 2,
    boundary=lambda c: (c.prior_variance * c.tenure).where(c.tenure > 1, np.inf),
    policy_cost=lambda c: by("policy", 1, 5, 4, 3, 2),
)


def test_lines_show_the_slice_that_the_caption_names():
    figure = plot(CUBE, x="prior_variance", by="link", where="hiring_cost=2:4")
    np.testing.assert_allclose(figure.axes[0].lines[1].get_ydata(), [13.5, 23.5, 33.5])
    assert "Held at hiring_cost=3" in figure.get_supxlabel()


def test_a_result_by_policy_gets_a_line_for_each():
    lines = plot(CUBE, variable="increase").axes[0].lines
    assert {line.get_label(): line.get_ydata()[0] for line in lines}["never"] == 4


def test_a_heatmap_has_x_across_and_leaves_failed_cells_blank():
    figure = plot(fail(CUBE, hiring_cost=8), x="hiring_cost", y="prior_variance")
    tiles = figure.axes[0].images[0].get_array().filled(np.nan)
    np.testing.assert_allclose(tiles[2], [*np.arange(30.5, 38), np.nan])
    assert "3 failed" in figure.get_supxlabel()


def test_boundaries_say_what_they_leave_out():
    figure = plot(CUBE)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), [np.nan, 0.2, 0.5, 1, 10])
    assert "7 of the 9 values of hiring_cost" in figure.get_supxlabel()
    assert "Infinite values are not drawn" in figure.get_supxlabel()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "heatmaps"}, "Did you mean heatmap"),
        ({"kind": "validation", "x": "link"}, "takes no --x"),
        ({"x": "link", "y": "link"}, "link is not"),
        ({"kind": "boundaries", "variable": "saving"}, "no value by tenure"),
        ({"kind": "heatmap", "where": ["link=log", "hiring_cost=1"]}, "needs two axes"),
    ],
)
def test_impossible_pictures_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        plot(CUBE, **options)
