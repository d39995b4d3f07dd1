import os
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from storage import open_cube
from sweeps import report
from tests.sweeps.synthetic import MARKUP, fail, make_cube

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


def test_a_slider_redraws_the_values_and_markup_stays_text(browser, store, tmp_path):
    report(store, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert page.locator("h1").text_content() == MARKUP
        assert page.title().startswith(MARKUP)
        assert page.locator("b, img[src=x]").count() == 0

        page.locator("#mean_tenure").fill("1")
        expect(page.locator("#index")).to_have_text("1,359.15")
        page.locator("#learning_rate").press("ArrowLeft")
        expect(page.locator("#index")).to_have_text("926.56")
        expect(page.locator("#learning_rate-value")).to_have_text("-0.2511")
        cell = open_cube(store).sel(learning_rate=-0.2511, mean_tenure=100, prior_variance=0.1)
        np.testing.assert_allclose(drawn(page, "boundary", "y"), cell.boundary, rtol=1e-6)
        np.testing.assert_array_equal(drawn(page, "costs", "x"), cell.policy_cost)
        page.locator("#scale").select_option("performance_boundary")
        np.testing.assert_allclose(
            drawn(page, "boundary", "y"), cell.performance_boundary, rtol=1e-6
        )


def test_a_large_cube_is_thinned_and_its_gaps_are_explained(browser, tmp_path):
    axes = {"hiring_cost": list(range(400)), "firing_cost": list(range(300))}
    cube = make_cube(
        axes,
        gittins_index=lambda c: 1000 * c.hiring_cost + c.firing_cost,
        boundary=lambda c: c.tenure.where(c.hiring_cost < 399, np.inf),
    )
    worst = [{"cell": {"hiring_cost": 7.0}, "z": 9}]
    cube.attrs["validation"] = {"threshold": 5, "checked": 2, "disagreeing": 1, "worst": worst}
    notes = report(fail(cube, hiring_cost=0), tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 10e6
    with opened(browser, tmp_path / "report.html") as page:
        assert "of the 400 values of hiring_cost" in notes[-1]
        for text in (notes[-1], "300 failed", "1,000 to 399,299", "has no results.", "=7: z = 9"):
            expect(page.locator("main")).to_contain_text(text)
        for axis in axes:
            page.locator(f"#{axis}").press("End")
        expect(page.locator("#index")).to_have_text("399,299")
        expect(page.locator("#remark")).to_contain_text("nobody is let go")
