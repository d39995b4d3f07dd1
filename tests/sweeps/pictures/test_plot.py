import numpy as np
import pytest
from pytest import approx

from retention import InputError, Measure, Scenario, solve
from sweeps import plot, plot_history, plot_plane, plot_recommendation, plot_solution, recommend
from tests.sweeps.cubes import computed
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
    np.testing.assert_allclose(figure.axes[1].lines[0].get_ydata(), [np.nan, 0.2, 0.5, 1, 10])
    assert "7 of the 9 values of hiring_cost" in figure.get_supxlabel()
    assert "Infinite values are not drawn" in figure.get_supxlabel()


def test_cutoffs_in_measured_units_lead():
    cube, solution = computed(axes={"hiring_cost": [10]}), solve(Scenario(hiring_cost=10))
    for figure in (plot(cube), plot(cube, "envelope"), plot_solution(solution)):
        days, cutoffs = figure.axes[0].lines[0].get_data()
        assert cutoffs == approx(solution.cutoff(days), rel=1e-3)


def test_a_few_reviews_are_labelled_with_their_cutoffs():
    solution = solve(Scenario(), reviews=[5, 20])
    labels = [text.get_text() for text in plot_solution(solution).axes[0].texts]
    assert labels == [f"day {day}: {solution.cutoff(day):.4g}" for day in (5, 20)]


def test_review_days_are_points_with_no_line_between_them():
    line = plot_solution(solve(Scenario(review_every=5))).axes[0].lines[0]
    assert (line.get_marker(), line.get_linestyle()) == ("o", "None")


def test_a_notebook_shows_a_figure_without_pyplot():
    from IPython.core.formatters import DisplayFormatter

    assert "image/png" in DisplayFormatter().format(plot(CUBE, x="prior_variance"))[0]


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


SAMPLE = make_cube(
    {"firing_cost": [0, 1]},
    study={
        "cases": [{"name": "_a $\\b{ $"}, {"name": "b", "unit_cost": 2}],
        "uncertain": {"hiring_cost": uniform(0, 10), "quitting_cost": uniform(0, 1)},
        "sampling": {"draws": 256},
        "currency": "$",
    },
    gittins_index=lambda c: c.hiring_cost - 2 * c.quitting_cost + 4 * c.firing_cost,
    boundary=lambda c: c.quitting_cost,
    policy_cost=lambda c: 100 + c.hiring_cost * (c.policy == "never"),
)


@pytest.mark.parametrize(
    "kind",
    [
        "boundaries",
        "envelope",
        "lines",
        "heatmap",
        "sensitivity",
        "tornado",
        "scatter",
        "effects",
        "validation",
    ],
)
def test_every_kind_draws_axes_cases_and_a_sample_and_names_stay_text(kind):
    figure = plot(SAMPLE, kind)
    figure.draw_without_rendering()
    assert any(panel.has_data() for panel in figure.axes)
    assert "sample=" not in figure.get_supxlabel()


def test_lines_show_a_samples_median_and_band():
    figure = plot(SAMPLE, "boundaries", ["case=b", "firing_cost=0"], "boundary")
    assert figure.axes[0].lines[0].get_ydata() == approx(0.5, abs=0.01)
    band = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert [band.min(), band.max()] == approx([0.025, 0.975], abs=0.01)


def test_a_tornado_ranks_the_swings_of_the_mean():
    panel = plot(SAMPLE, "tornado", variable="gittins_index").axes[0]
    assert [text.get_text() for text in panel.get_yticklabels()][-3:] == [
        *("Quitting cost", "Firing cost", "Hiring cost")
    ]
    assert [bar.get_width() for bar in panel.patches[-4:]] == approx([-2, 2, -4.5, 4.5], abs=0.1)


def test_a_scatter_has_every_scenario_and_the_mean_given_the_parameter():
    points, mean = plot(SAMPLE, variable="gittins_index", x="hiring_cost").axes[0].lines
    assert sorted(points.get_ydata()) == sorted(SAMPLE.gittins_index.values.ravel())
    assert mean.get_ydata() == approx(mean.get_xdata() + 1, abs=0.1)


def test_cases_far_apart_do_not_flatten_the_line_of_means():
    cube = make_cube(
        {},
        study={
            "cases": [{"name": "a"}, {"name": "b", "unit_cost": 2}],
            "uncertain": {"hiring_cost": uniform(0, 10)},
            "sampling": {"draws": 32},
        },
        gittins_index=lambda c: 1000 * c.unit_cost - c.hiring_cost,
    )
    mean = plot(cube, variable="gittins_index", x="hiring_cost").axes[0].lines[1]
    assert mean.get_ydata() == approx(1500 - mean.get_xdata(), abs=0.2)


def test_rounding_is_no_tornado():
    cube = make_cube(
        {"hiring_cost": [0, 1]}, gittins_index=lambda c: 100 + 4.79e-14 * c.hiring_cost
    )
    with pytest.raises(InputError, match="No parameter moves"):
        plot(cube, "tornado", variable="gittins_index")


def test_every_picture_of_cutoffs_follows_the_measure():
    crates = Measure("crates", True, "plain", ("site",))
    values = {"prior_mean": -4, "noise_variance": 0.2}
    cube = computed(scenario=values, axes={"hiring_cost": [0.05]}, measure=crates.to_dict())
    solution = solve(Scenario(**values, hiring_cost=0.05))
    for figure in (plot(cube), plot(cube, "envelope"), plot_solution(solution, crates)):
        days, cutoffs = figure.axes[0].lines[0].get_data()
        assert cutoffs == approx(solution.cutoff(days, crates), rel=1e-3)
        assert figure.axes[0].get_ylim()[1] > cutoffs.max() > 40
        assert "verage crates, adjusted for site" in " ".join(figure.axes[0].get_ylabel().split())
    noisy = plot_solution(solve(Scenario()), crates)
    assert noisy.get_suptitle().startswith("Caution: Single days vary so much")
    found = recommend(cube, reviews=[5, 20])
    bars = plot_recommendation(found).axes[0].patches
    assert [bar.get_y() for bar in bars] == approx(list(found.cutoffs.values()))
    assert all(bar.get_height() < 0 for bar in bars)
    rates = solve(Scenario(**values, learning_rate_variance=0.002, review_every=20, mean_tenure=30))
    plane = plot_plane(rates, [20], crates).axes[0]
    slopes, line = plane.lines[1].get_data()
    assert line == approx(np.exp(-rates.boundary(20, learning_rate=slopes)))
    assert plane.get_title() == "Let go below the day's line"


def test_a_history_shows_each_answer_and_leaves_out_those_in_other_units():
    def entry(version, cutoff, **more):
        answer = {"cutoffs": {"5": cutoff}, "annual_saving": 10 * cutoff, "measure": "$ a $ale"}
        return {"version": version, "published": "2026-01-01", "cautions": []} | answer | more

    failed = {"version": None, "cutoffs": None, "outcome": "held"}
    runs = [entry(1, 0.1, measure="hours"), entry(2, 8), failed, entry(3, 9, changed=True)]
    figure = plot_history(runs)
    figure.draw_without_rendering()
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[1, 8], [3, 9]]
    levels = figure.axes[0].collections[0].get_segments()
    assert [level.tolist() for level in levels] == [[[1, 8], [3, 8]], [[3, 9], [3.5, 9]]]
    assert figure.axes[1].get_xticklabels()[2].get_text().startswith("held")
    marks = {line.get_label(): list(line.get_xdata()) for line in figure.axes[1].lines}
    assert (marks["nothing published"][0], marks["the answer changed"][0]) == (2, 3)
    assert "1 answer" in figure.get_supxlabel()
    with pytest.raises(InputError, match=r"\[decision\]"):
        plot_history([failed])
    figure = plot_history([entry(1, 7, compare_with="never"), entry(2, 8, compare_with="ours")])
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[0, 7], [1, 8]]
    assert figure.axes[1].lines[1].get_xydata().tolist() == [[1, 80]]
    assert "against the policy “ours”" in figure.axes[1].get_title("left")


def test_a_heatmap_of_a_sample_has_the_mean_of_each_bin():
    image = plot(SAMPLE, x="hiring_cost", y="firing_cost").axes[0].images[0]
    middles = (np.arange(6) + 0.5) * 10 / 6
    np.testing.assert_allclose(image.get_array(), [middles - 1, middles + 3], atol=0.1)


@pytest.mark.parametrize(("x", "advice"), [("hiring_cost", "effects"), ("unit_cost", "case")])
def test_a_drawn_or_listed_parameter_is_no_axis(x, advice):
    with pytest.raises(InputError, match=f"Draw scatter with `x='{x}'`, or .*{advice}"):
        plot(SAMPLE, "lines", x=x)


def test_a_recommendation_shows_its_cutoffs_and_all_its_scenarios():
    found = recommend(computed(axes={"hiring_cost": [2, 10, 80]}), reviews=[5, 20])
    rule, saving = plot_recommendation(found).axes
    assert [bar.get_y() for bar in rule.patches] == approx(list(found.fire_above.values()))
    lost = sum(bar.get_height() for bar in saving.patches if bar.get_x() < 0)
    assert lost == approx(found.chance_worse) == 1 / 3
    assert sum(bar.get_height() for bar in saving.patches) == approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "heatmaps"}, "Did you mean heatmap"),
        ({"kind": "validation", "x": "link"}, "takes no `x`"),
        ({"x": "link", "y": "link"}, "link is not"),
        ({"kind": "boundaries", "variable": "saving"}, "no value by tenure"),
        ({"kind": "heatmap", "where": ["link=log", "hiring_cost=1"]}, "needs two axes"),
    ],
)
def test_impossible_pictures_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        plot(CUBE, **options)
