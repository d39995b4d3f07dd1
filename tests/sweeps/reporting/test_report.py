import os
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader

from retention import PARAMETERS, Scenario, solve
from storage import open_cube
from sweeps import information, plot, query, recommend, report
from sweeps.analysis.rules.phrases import parameter_words
from sweeps.analysis.rules.problem import DecisionProblem
from sweeps.analysis.selection.selection import Selection
from sweeps.analysis.sensitivity import sobol
from sweeps.pictures.labels import sentence
from sweeps.reporting.decision import decision
from sweeps.reporting.findings import findings
from tests.sweeps.cubes import computed
from tests.sweeps.synthetic import MARKUP, fail, make_cube
from wording import money, share

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium on PATH or in $CHROMIUM, so the report is not tried in a browser")
    home = str(tmp_path_factory.mktemp("home"))
    env = os.environ | dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"), home)
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=path, args=QUIET, env=env, timeout=180_000) as app,
    ):
        yield app


@contextmanager
def opened(browser, path):
    """The page, which must ask for nothing but itself and log no error."""
    requests, errors = [], []
    with browser.new_page(offline=True) as page:
        page.set_default_timeout(180_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())
        yield page
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert errors == []


def drawn(page, chart, key):
    return page.evaluate(f"document.getElementById('{chart}-chart').data[0].{key}")


@pytest.fixture(scope="module")
def reports(store, mixed_store, tmp_path_factory):
    """For a grid and for a sample, the store and its report."""
    folder, stores = tmp_path_factory.mktemp("reports"), {"grid": store, "sample": mixed_store}
    for name, source in stores.items():
        report(source, folder / f"{name}.html", reviews=[5, 20])
    return {name: (source, folder / f"{name}.html") for name, source in stores.items()}


# Each picture's width as it was drawn, and on the screen
PICTURES = """() => [...document.images].map((image) => ({
    points: Number(/width="([0-9.]+)pt"/.exec(atob(image.currentSrc.split(",")[1] ?? ""))?.[1]),
    pixels: image.clientWidth,
}))"""
# The amounts and other numbers that do not stand on one line
BROKEN_FIGURES = r"""() => {
    const broken = [], range = document.createRange();
    for (const part of document.querySelectorAll("#decision, #choices, .findings, .readouts")) {
        const texts = document.createTreeWalker(part, NodeFilter.SHOW_TEXT);
        while (texts.nextNode()) {
            for (const found of texts.currentNode.data.matchAll(/-?£?\d[\d,.]*%?/g)) {
                range.setStart(texts.currentNode, found.index);
                range.setEnd(texts.currentNode, found.index + found[0].length);
                const lines = new Set([...range.getClientRects()].map((box) => box.top));
                if (lines.size > 1) broken.push(found[0]);
            }
        }
    }
    return broken;
}"""


@pytest.mark.parametrize("design", ["grid", "sample"])
def test_the_report_opens_on_the_decision_and_can_be_read_on_a_desk_and_a_phone(
    browser, reports, design
):
    source, path = reports[design]
    found = recommend(source, reviews=[5, 20])
    with opened(browser, path) as page:
        assert page.locator("h2").first.text_content() == "The decision"
        cells = [str(cell) for row in found.rows for cell in row]
        assert page.locator("#rule td").all_text_contents() == cells
        saving, chance, measure = page.locator("#decision strong").all()
        expect(saving).to_have_text(money(found.annual_saving, found.currency))
        expect(chance).to_have_text(share(found.chance_better))
        first = next(iter(information(source, reviews=[5, 20]).evppi))
        expect(measure).to_have_text(sentence(parameter_words(first)))
        opening = page.locator("#decision").inner_text()
        assert not re.search(r"--[a-z]|\b(he|his|him|fired?)\b", opening)
        assert not [name for name in PARAMETERS if "_" in name and name in opening]

        for width, inches in ((1280, 6.4), (390, 4.2)):
            page.set_viewport_size({"width": width, "height": 844})
            page.wait_for_function(f"() => ({PICTURES})()[0].points == {72 * inches:.1f}")
            page.wait_for_function(f"() => document.documentElement.scrollWidth <= {width}")
            expect(saving).to_be_in_viewport()
            assert page.evaluate(BROKEN_FIGURES) == []
            pictures = page.evaluate(PICTURES)
            assert len(pictures) == 8 - (design == "sample")  # The sample is not simulated.
            # The smallest text has 8 points, and must have as many pixels.
            assert all(picture["pixels"] >= picture["points"] for picture in pictures)
        assert "Not drawn" not in page.locator("main").text_content()


def test_in_print_no_table_is_lost_and_no_chart_is_cut(browser, reports, tmp_path):
    with opened(browser, reports["sample"][1]) as page:
        choices = page.locator("#choices td:nth-child(3)").all_text_contents()
        page.pdf(path=tmp_path / "report.pdf", format="A4")
    pages = [
        " ".join(each.extract_text().split()) for each in PdfReader(tmp_path / "report.pdf").pages
    ]
    assert "The decision" in pages[0]
    assert "Share of hires" in pages[0]
    assert len(choices) > 1
    assert all(cost in " ".join(pages) for cost in choices)
    for top, bottom in (
        ("What each policy saves", "compared with"),
        ("best policy", "Tenure (days)"),
    ):
        assert any(top in text and bottom in text for text in pages)


def test_after_back_the_figures_are_those_of_the_sliders(browser, reports, tmp_path):
    store, path = reports["grid"]
    with browser.new_page(offline=True) as page:
        page.goto(path.as_uri())
        page.locator("#mean_tenure").press("Home")
        page.locator("#learning_rate").press("Home")
        page.locator("#scale").select_option("boundary")
        (tmp_path / "other.html").write_text("Another page")
        page.goto((tmp_path / "other.html").as_uri())
        page.go_back()
        expect(page.locator("#learning_rate")).to_have_value("0")
        cell = open_cube(store).sel(learning_rate=-0.2511, mean_tenure=50, prior_variance=0.1)
        expect(page.locator("#index")).to_have_text(f"{cell.gittins_index.item():,.5g}")
        np.testing.assert_allclose(drawn(page, "boundary", "y"), cell.boundary, rtol=1e-6)


def test_one_scenario_of_an_output_is_shown_in_its_units_with_its_cautions(browser, tmp_path):
    names = [f"Head office probation policy {year}" for year in (2023, 2024)]
    cube = computed(
        scenario={"prior_mean": -2.0, "prior_variance": 0.05, "noise_variance": 0.1},
        axes={"hiring_cost": [0.5]},
        measure={"name": "crates an hour", "higher_is_better": True, "average": "plain"},
        policies={name: {"fire_below": {"10": 8}} for name in names},
        cautions=[{"text": "Give --exit.", "meaning": "<b>Turnover</b> is a guess."}],
    )
    found = recommend(cube)
    report(cube, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert page.locator("#cautions li").all_text_contents() == ["<b>Turnover</b> is a guess."]
        expect(page.locator("#decision")).to_contain_text("average crates an hour is below")
        expect(page.locator("#direction")).to_have_text("below")
        shown = page.evaluate("document.getElementById('boundary-chart').data[1].y")
        assert shown == pytest.approx(list(found.cutoffs.values()))
        assert all(5 < cutoff < 15 for cutoff in shown)
        labels = page.evaluate("document.getElementById('costs-chart').layout.yaxis.ticktext")
        assert [label.replace("<br>", " ").strip() for label in labels[-2:]] == names
        assert not re.search("every scenario|each scenario|Not drawn", page.inner_text("main"))


def test_with_no_rule_nothing_is_said_of_one_and_rounding_is_not_drawn(browser, tmp_path):
    report(computed(axes={"hiring_cost": [900, 1000]}), tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        text = page.inner_text("main")
        assert "No rule" in page.inner_text(".verdict")
        assert not re.search(r"recommended rule|\d[eE]-\d|cup", text)
        assert not any(drawn(page, "costs", "x"))


def test_a_draws_slider_runs_from_the_least_saving_to_the_greatest(browser, reports):
    source, path = reports["sample"]
    saved = query(source, None, "annual_saving").groupby("sample").annual_saving.mean()
    with opened(browser, path) as page:
        for key, draw in (("Home", saved.idxmin()), ("End", saved.idxmax())):
            page.locator("#sample").press(key)
            expect(page.locator("#sample-value")).to_have_text(f"draw {draw}")
        cell = open_cube(source).sel(sample=draw, hiring_cost=0, case="Day")
        expect(page.locator("#sample-details")).to_contain_text(f"{cell.prior_variance.item():.4g}")
        shown = float(page.locator("#index").text_content().replace(",", ""))
        assert shown == float(f"{cell.gittins_index.item():.5g}")


def test_the_findings_are_about_the_saving_and_those_who_need_screening():
    cube = computed(
        axes={"hiring_cost": [5, 10, 200, 300, 400], "annual_discount_rate": [0.05, 0.3]},
        output={"screen_until": [1, 20]},
    )
    selection = Selection(cube)
    _, driver, _, screening, *_ = findings(selection, sobol(selection, "annual_saving"))
    assert "comes from hiring cost" in driver.headline
    assert (screening.figure, "most of the 4 " in screening.headline) == ("20 days", True)
    assert "none in 6, 20 days in 4" in screening.detail


def test_rates_of_their_own_are_priced_and_no_cutoff_is_drawn_for_them():
    values = {"learning_rate_variance": 0.0025, "review_every": 20}
    cube = computed(scenario=values, axes={"hiring_cost": [5]})
    (card,) = (card for card in findings(Selection(cube), None) if "rates" in card.headline)
    assert card.figure == money(cube.ignoring_rates_cost.item())
    figure = plot(cube, "envelope")
    assert figure.axes[0].get_ylabel() == "Boundary"
    assert "at the mean rate" in " ".join(figure.get_supxlabel().split())


def test_a_cube_with_no_one_rule_says_why():
    said = decision(DecisionProblem(Selection(computed(axes={"link": ["identity", "log"]}))))
    assert "--where link=NAME" in said["refusal"]


def test_a_slider_redraws_the_values_and_markup_stays_text(browser, reports):
    store, path = reports["grid"]
    with opened(browser, path) as page:
        assert page.locator("h1").text_content() == MARKUP
        assert page.title().startswith(MARKUP)
        assert page.locator("b, img[src=x]").count() == 0

        page.locator("#mean_tenure").fill("1")
        expect(page.locator("#index")).to_have_text("1,359.1")
        page.locator("#learning_rate").press("ArrowLeft")
        expect(page.locator("#index")).to_have_text("926.56")
        expect(page.locator("#learning_rate-value")).to_have_text("-0.2511")
        cell = open_cube(store).sel(learning_rate=-0.2511, mean_tenure=100, prior_variance=0.1)
        scenario = Scenario(learning_rate=-0.2511)
        cutoffs = solve(scenario).cutoff(cell.tenure.values)
        np.testing.assert_allclose(drawn(page, "boundary", "y"), cutoffs, rtol=1e-6)
        saved = scenario.annual(cell.policy_cost.sel(policy="never") - cell.policy_cost)
        np.testing.assert_allclose(drawn(page, "costs", "x"), saved, rtol=1e-6, atol=1e-9)
        page.locator("#scale").select_option("boundary")
        np.testing.assert_allclose(drawn(page, "boundary", "y"), cell.boundary, rtol=1e-6)
        page.locator("#scale").select_option("performance_boundary")
        np.testing.assert_allclose(
            drawn(page, "boundary", "y"), cell.performance_boundary, rtol=1e-6
        )


def test_a_large_cube_is_cut_down_and_its_gaps_are_explained(browser, tmp_path):
    axes = {"hiring_cost": list(range(400)), "firing_cost": list(range(300))}
    cube = make_cube(
        axes,
        gittins_index=lambda c: 1000 * c.hiring_cost + c.firing_cost,
        boundary=lambda c: c.tenure.where(c.hiring_cost < 399, np.inf),
    )
    worst = [{"cell": {"hiring_cost": 7.0}, "z": 9}]
    cube.attrs["validation"] = {"threshold": 5, "checked": 2, "disagreeing": 1, "worst": worst}
    checks = {"equal_noise": {"finding": "z = 9", "passed": False}, "normality": {"passed": True}}
    cube.attrs["study"]["fitted"] = {"checks": checks}
    notes = report(fail(cube, hiring_cost=0), tmp_path / "report.html", scenarios=32)
    assert (tmp_path / "report.html").stat().st_size < 10e6
    with opened(browser, tmp_path / "report.html") as page:
        assert "of the 400 values of hiring_cost" in notes[-1]
        for text in (notes[-1], "300 failed", "1,000 to 399,000", "has no results.", "=7: z = 9"):
            expect(page.locator("main")).to_contain_text(text)
        expect(page.locator("#decision")).to_contain_text("the model in its equal noise")
        expect(page.locator("#cautions")).to_contain_text("300")
        expect(page.locator("#cautions li", has_text="Do not act on them")).to_have_count(1)
        for axis in axes:
            page.locator(f"#{axis}").press("End")
        expect(page.locator("#index")).to_have_text("399,300")
        expect(page.locator("#remark")).to_contain_text("nobody is let go")
