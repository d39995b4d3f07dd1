"""Users' names in pictures: dollar signs, long names, and other scripts."""

import io

import numpy as np
import pytest
from matplotlib.font_manager import fontManager

from sweeps import plot, save_figure
from sweeps.pictures.lettering import short_names
from sweeps.pictures.style import stack_panels
from tests.sweeps.synthetic import make_cube

pytestmark = pytest.mark.filterwarnings("error")

DOLLARS = "$5 bonus, 10% over $20"
LONG = [
    f"Customer Services North-East (Newcastle upon Tyne) {shift} shift, weekends and bank holidays"
    for shift in ("day", "night", "late")
]
# Of the fonts that come with matplotlib, only the second has this letter.
OTHER_FONT = "\N{MATHEMATICAL SCRIPT CAPITAL A}"


def cube_of(names):
    return make_cube(
        {"hiring_cost": [0, 1]},
        study={
            "cases": [{"name": name, "unit_cost": i + 1} for i, name in enumerate(names)],
            "policies": {DOLLARS: {"fire_above": {"10": 1.0}}},
            "compare_with": DOLLARS,
            "currency": "$",
        },
        gittins_index=lambda c: c.hiring_cost + c.unit_cost,
        policy_cost=lambda c: 100 + (c.hiring_cost + c.unit_cost) * (c.policy != "optimal"),
    )


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "scatter"},
        {"kind": "tornado"},
        {"kind": "effects", "variable": "annual_saving"},
        {"kind": "heatmap", "variable": "annual_saving", "x": "case"},
        {"kind": "heatmap", "variable": "annual_saving", "y": "case"},
        {"kind": "lines", "variable": "annual_saving", "x": "hiring_cost", "by": "case"},
    ],
    ids=str,
)
def test_long_names_and_dollars_leave_room_for_the_picture_at_a_desk_and_on_a_phone(options):
    figure = plot(cube_of([*LONG, DOLLARS]), **options)
    for least in (2.0, 1.2):
        figure.draw_without_rendering()
        size = figure.axes[0].get_position().size * figure.get_size_inches()
        assert size.min() > least
        stack_panels(figure)


def test_short_names_differ_wherever_the_long_ones_do():
    rng = np.random.default_rng(0)
    for _ in range(200):
        changed = rng.choice(len(LONG[0]), rng.integers(2, 9), replace=False)
        names = [f"{LONG[0][:i]}#{LONG[0][i + 1 :]}" for i in changed]
        short = short_names(names, room := int(rng.integers(12, 60)))
        assert len(set(short)) == len(names)
        assert max(map(len, short)) <= room
    assert all(
        word in name for word, name in zip(["day", "night"], short_names(LONG, 24), strict=False)
    )


def test_no_letter_is_an_empty_box(tmp_path, monkeypatch):
    names = ["東京 夜勤", "大阪", f"{OTHER_FONT} team"]
    figure = plot(cube_of(names), "heatmap", x="case")
    fonts = [f for f in fontManager.ttflist if f.name in ("DejaVu Sans", "STIXGeneral")]
    monkeypatch.setattr(fontManager, "ttflist", fonts)
    (note,) = save_figure(figure, tmp_path / "cases.png")
    assert "[A] for 東京 夜勤 and [B] for 大阪." in note
    assert save_figure(figure, tmp_path / "cases.svg") == ()
    text = (tmp_path / "cases.svg").read_text(encoding="utf-8")
    assert all(f">{name}</text>" in text for name in names)
    assert "[A]" not in text
    figure.savefig(io.BytesIO(), format="pdf")
