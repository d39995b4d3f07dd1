"""Blocks, matching between grids and the threshold, without a cluster."""

import itertools
import math
import random
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from scipy.stats import norm

from retention import SHARED_PASS, InputError
from sweeps import Study, Sweep
from sweeps.engine.computing.validation import z_threshold
from sweeps.engine.planning.effort import Effort
from sweeps.engine.planning.layout import file_count
from sweeps.engine.planning.reuse import match
from sweeps.engine.planning.tiling import Tiling, computing_order, extent

# Spellings of one quantity, with values that often mean the same as each other or the default.
QUANTITIES = [
    {"quit_probability": (0.01, 0.02, 0.1), "mean_tenure": (10, 50, 100)},
    {"quit_shape": (1, 0.5)},
    {"discount_factor": (0.5, 0.9), "annual_discount_rate": (0.1, 0.5)},
    {"learning_rate": (-0.1255, 0), "annual_improvement": (0, 0.5)},
    {"periods_per_year": (250, 2)},
    {"hiring_cost": (0, 1, 2)},
]


def random_study(rng):
    fixed, axes = {}, {}
    for spellings in rng.sample(QUANTITIES, rng.randint(0, 4)):
        name, values = rng.choice(list(spellings.items()))
        if rng.random() < 0.3:
            fixed[name] = rng.choice(values)
        else:
            axes[name] = tuple(rng.sample(values, rng.randint(2, len(values))))
    if not any(name.startswith("annual") for name in fixed | axes):
        fixed.pop("periods_per_year", None)
        axes.pop("periods_per_year", None)
    return Study(fixed=fixed, axes=axes | {"curve_scale": (1,)})


def matched_cells(old, new):
    found = match(old, new)
    for index in np.ndindex(new.shape) if found else ():
        places = [at[i : i + 1][0] for at, i in zip(found.positions, index, strict=True)]
        if min(places) >= 0:
            there = found.pinned | dict(zip(found.old_axes, places, strict=True))
            yield index, tuple(there[axis] for axis in range(len(old.shape)))


def test_matching_agrees_with_comparing_every_scenario():
    rng, matches = random.Random(1), 0
    for _ in range(1500):
        old, new = random_study(rng), random_study(rng)
        pairs = list(matched_cells(old, new))
        assert all(new.scenario(here) == old.scenario(there) for here, there in pairs)
        if not {"quit_shape", "periods_per_year"} & {*old.axes, *new.axes}:
            known = {old.scenario(index) for index in np.ndindex(old.shape)}
            assert len(pairs) == sum(new.scenario(i) in known for i in np.ndindex(new.shape))
        assert len(list(matched_cells(new, new))) == new.size
        matches += len(pairs)
    assert matches > 300


def random_design(rng, roles):
    """Each quantity is fixed, or has its role: on an axis, in the cases, or drawn."""
    fixed, axes, uncertain, cases = {}, {"curve_scale": (1,)}, {}, [{}, {}]
    for spellings, role in roles:
        name, values = rng.choice(list(spellings.items()))
        if role == "drawn":
            name, values = list(spellings.items())[-1]
            uncertain[name] = {"distribution": "choice", "values": values}
        elif role == "axis":
            axes[name] = values
        elif rng.random() < 0.6:
            fixed[name] = rng.choice(values)
        for case in cases if role == "cases" else ():
            name, values = rng.choice(list(spellings.items()))
            case |= {name: rng.choice(values)} if rng.random() < 0.6 else {}
    sampling = {"draws": rng.randint(1, 3)} if uncertain else {}
    cases = cases[: rng.randint(0, 2)]
    return Study(fixed=fixed, axes=axes, cases=cases, uncertain=uncertain, sampling=sampling)


def test_matched_cases_and_draws_are_the_same_scenarios():
    rng, matches = random.Random(2), 0
    for _ in range(600):
        some = rng.choice([QUANTITIES[:2], QUANTITIES[2:5], QUANTITIES[2::2]])
        roles = [(spellings, rng.choice(["fixed", "axis", "cases", "drawn"])) for spellings in some]
        old, new = random_design(rng, roles), random_design(rng, roles)
        pairs = list(matched_cells(old, new))
        assert all(new.scenario(here) == old.scenario(there) for here, there in pairs)
        assert len(list(matched_cells(new, new))) == new.size
        matches += len(pairs)
    assert matches > 300


def test_cells_with_tables_match_only_those_with_the_same_tables():
    def table(*values):
        return {"days": [1, 30], "values": list(values)}

    turnovers = [{}, {"mean_tenure": 50}, *({"quit_hazard": table(q, 0.01)} for q in (0.02, 0.03))]
    curves = [{}, {"annual_improvement": 0.2}, *({"curve": table(0, h)} for h in (-0.2, -0.3))]
    rng, matches = random.Random(4), 0

    def some():
        return rng.choice(turnovers) | rng.choice(curves) if rng.random() < 0.7 else {}

    def design():
        fixed = some() | {"periods_per_year": rng.choice((250, 250, 200))}
        cases = [some() for _ in range(rng.randint(0, 3))]
        return Study(fixed=fixed, axes={"hiring_cost": (1,)}, cases=cases)

    studies = []
    while len(studies) < 30:
        with suppress(InputError):  # as for a learning rate beside a curve's table
            studies.append(design())
    for old, new in itertools.product(studies, studies):
        pairs = list(matched_cells(old, new))
        assert all(new.scenario(here) == old.scenario(there) for here, there in pairs)
        assert len(pairs) == new.size or old is not new
        matches += len(pairs) * (old is not new)
    assert matches > 50


def grid(**lengths):
    return Study(axes={name: tuple(range(1, n + 1)) for name, n in lengths.items()})


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 7, 2), (1, 1, 997), (101, 13, 29), (70, 90, 80)])
def test_blocks_and_slabs_cover_each_cell_once(shape):
    names = ("noise_variance", "unit_cost", "mean_tenure")
    blocks = Tiling.blocks(grid(**dict(zip(names, shape, strict=True))))
    for tiling in (blocks, blocks.slabs()):
        visits = np.zeros(shape, dtype=int)
        for region in tiling:
            visits[region] += 1
            assert all(part.start % n == 0 for part, n in zip(region, blocks.box, strict=True))
        assert (visits == 1).all()
    if math.prod(shape) > 30_000:
        assert 500 <= math.prod(blocks.box) <= 2500


def test_cells_that_share_a_backward_pass_are_in_one_block_and_in_a_row():
    study = grid(hiring_cost=5, noise_variance=40, prior_mean=4, mean_tenure=40, unit_cost=3)
    region = Tiling.blocks(study).region(7)
    shared = [name in SHARED_PASS for name in study.axes]
    order = list(computing_order(study, region))
    assert sorted(order) == list(np.ndindex(extent(region)))
    runs = itertools.groupby(
        order, lambda index: [i for i, s in zip(index, shared, strict=True) if not s]
    )
    assert {len(list(run)) for _, run in runs} == {5 * 4 * 3}


RATES = "learning_rate_variance"


@pytest.mark.parametrize(
    "mix",
    [
        {"axes": {RATES: (0, 0.001)}},
        {"axes": {RATES: np.linspace(0, 0.01, 40)}},
        {"cases": [{RATES: 0.001 * (i > 80 or i == 5)} for i in range(100)]},
    ],
)
def test_no_block_is_long_and_few_are_short_where_cells_differ_a_hundredfold(mix, monkeypatch):
    monkeypatch.setattr("sweeps.engine.planning.tiling._most_blocks", lambda study: 10**6)
    axes = mix.get("axes", {}) | {"noise_variance": range(1, 41), "unit_cost": range(1, 31)}
    study = Study(**mix | {"axes": axes})
    effort = Effort.of(study)
    assert effort.seconds.max() > 100 * effort.seconds.min()
    seconds = [effort.total(np.ones(extent(r), bool), r) for r in Tiling.blocks(study)]
    assert max(seconds) <= 1.5 < 10 * np.mean(seconds)
    assert sum(seconds) == pytest.approx(study.size * effort.seconds.mean())


def test_a_million_scenarios_make_5000_files_and_no_study_100000():
    rng, names = random.Random(3), ("noise_variance", "unit_cost", "mean_tenure", "hiring_cost")
    for size, most, fewest in ((10**6, 5000, 190), (10**8, 100_000, 2900)):
        for _ in range(12):
            lengths = [rng.randint(2, round(2 * size**0.25)) for _ in names[1:]]
            lengths.append(min(size // math.prod(lengths), 5000))
            study = grid(**dict(zip(names, lengths, strict=True)))
            blocks = Tiling.blocks(study)
            assert file_count(study, blocks) <= most
            assert len(blocks) >= fewest or study.size < 0.9 * size
    drawn = {name: {"distribution": "uniform", "low": 2, "high": 3} for name in names}
    dearest = Study(axes={RATES: range(1, 6)}, uncertain=drawn, sampling={"draws": 2**24})
    assert 50_000 < file_count(dearest, Tiling.blocks(dearest)) < 100_000


def test_planning_does_not_hold_the_grid(tmp_path):
    study = grid(noise_variance=400, mean_tenure=400, hiring_cost=400)
    Sweep(grid(unit_cost=1), tmp_path).plan()
    tracemalloc.start()
    plan = Sweep(study, tmp_path).plan()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert plan.to_compute == 64_000_000
    assert peak < 2_000_000
    assert plan.disk_bytes / plan.total < 2000


@pytest.mark.parametrize("cells", [1, 300, 10**6, 10**8])
def test_a_correct_cube_of_any_size_passes_999_times_in_1000(cells):
    all_within = math.exp(cells * math.log1p(-2 * norm.sf(z_threshold(cells))))
    assert all_within == pytest.approx(0.999, abs=1e-6)
