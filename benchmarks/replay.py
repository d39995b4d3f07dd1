"""How often a replay's interval holds a rule's true saving, on made-up careers.

The careers and the truth are simulated here day by day, with none of the product's code.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import Row
from sweeps import Replay
from sweeps.logs.advice.replay.replay import forecast_of, replay_rule
from sweeps.logs.fit import design_of
from sweeps.logs.overrides import Overrides

FIRST_SEED = 10_000  # The form of the interval was chosen on lower ones.
DISCOUNT = 0.9 ** (1 / 250)
COSTS = {"unit_cost": 20, "hiring_cost": 150}


@dataclass(frozen=True)
class Firm:
    """A day's figure is exp(ability + rate·ln(day) + noise), or 5 plus that exponent if ``linear``.

    ``slumps`` is the correlation of a day's noise with the day before's.
    """

    spread: float = 0.03**0.5
    noise: float = 0.3
    slumps: float = 0.0
    rate: float = -0.05
    rate_spread: float = 0.0
    quitting: float = 0.025
    level: float = 2.0
    linear: bool = False
    higher_is_better: bool = False
    plain: bool = False

    def figures(self, workers: int, days: int, rng: np.random.Generator) -> np.ndarray:
        """What each worker would do on each day, if still there."""
        noise = rng.normal(0, self.noise, (days, workers))
        for day in range(1, days if self.slumps else 0):
            noise[day] = self.slumps * noise[day - 1] + (1 - self.slumps**2) ** 0.5 * noise[day]
        rates = rng.normal(self.rate, self.rate_spread, (workers, 1))
        cost = rng.normal(0, self.spread, (workers, 1)) + rates * np.log(np.arange(1, days + 1))
        value = self.level + (cost + noise.T) * (-1 if self.higher_is_better else 1)
        return value if self.linear else np.exp(value)

    def verdicts(self, figures: np.ndarray, cutoffs: dict[int, float]) -> np.ndarray:
        """The day after which the rule lets each go, if they have not quit, or else infinity."""
        verdict = np.full(len(figures), np.inf)
        for day, cutoff in sorted(cutoffs.items(), reverse=True):
            seen = figures[:, :day]
            mean = seen.mean(1) if self.plain or self.linear else np.exp(np.log(seen).mean(1))
            verdict[mean < cutoff if self.higher_is_better else mean > cutoff] = day
        return verdict

    def priced(self, figures: np.ndarray) -> np.ndarray:
        """The cost of each day."""
        if self.higher_is_better:
            figures = -figures if self.linear else 1 / figures
        return COSTS["unit_cost"] * figures

    def truth(self, cutoffs: dict[int, float], hires: int) -> tuple[float, float]:
        """The rule's saving in per cent, and the share let go. Quitting is taken in expectation."""
        rng, day = np.random.default_rng(2**31), np.arange(1, round(9 / self.quitting))
        weight = (DISCOUNT * (1 - self.quitting)) ** (day - 1)
        sums = np.zeros(5)
        for _ in range(hires // 5000):
            figures = self.figures(5000, len(day), rng)
            verdict = self.verdicts(figures, cutoffs)
            costs, kept = self.priced(figures) * weight, day <= verdict[:, None]
            let_go = ((1 - self.quitting) ** verdict).mean()
            paid, worked = (costs * kept).sum(1).mean(), (kept @ weight).mean()
            sums += costs.sum(1).mean(), weight.sum(), paid, worked, let_go
        never_paid, never_worked, paid, worked, let_go = sums / (hires // 5000)
        never = (COSTS["hiring_cost"] + never_paid) / never_worked
        return 100 * (never - (COSTS["hiring_cost"] + paid) / worked) / abs(never), let_go

    def log(
        self,
        seed: int,
        workers: int,
        span: int,
        before: int = 0,
        cohort: bool = False,
        own_rule: dict[int, float] | None = None,
    ) -> pd.DataFrame:
        """The log of ``span`` days. Hires start evenly through it and the days ``before`` it, or
        all on its first day. The firm follows its ``own_rule``."""
        rng, day = np.random.default_rng(seed), np.arange(1, span + before + 1)
        figures = self.figures(workers, len(day), rng)
        start = np.zeros(workers, int) if cohort else rng.integers(-before, span, workers)
        quit, fired = rng.geometric(self.quitting, workers), self.verdicts(figures, own_rule or {})
        last = np.minimum.reduce([quit, fired, span - start])
        status = np.select([quit == last, fired == last], ["quit", "fired"], "")
        worker, column = np.nonzero((day <= last[:, None]) & (day > -start[:, None]))
        rows = {"worker": worker, "day": column + 1, "figure": figures[worker, column]}
        return pd.DataFrame(rows | {"status": status[worker]})

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that read and price such a log."""
        return COSTS | {
            "worker": "worker",
            "tenure": "day",
            "performance": "figure",
            "exit": "status",
            "link": "identity" if self.linear else "log",
            "average": "plain" if self.plain or self.linear else "geometric",
            "higher_is_better": self.higher_is_better,
        }


@dataclass(frozen=True)
class Case:
    what: str
    firm: Firm
    log: dict[str, Any]
    cutoffs: dict[int, float] = field(default_factory=lambda: {5: 8.6, 20: 7.2})
    options: dict[str, Any] = field(default_factory=dict)

    def replay(self, seed: int, path: Path) -> Replay:
        """What ``backtest_log`` gives, without the ten further fits that its forecasts take."""
        self.firm.log(seed, **self.log).to_parquet(path)
        overrides = Overrides.of(None, self.firm.options | self.options)
        log = overrides.read(path)
        calibration = overrides.calibrate(log, design_of(log, overrides.reading))
        rule = calibration.measure.rule(self.cutoffs, log.link)
        return replay_rule(log, calibration, rule, forecast_of(calibration.scenario, rule), True)[0]


SLUMPS = Firm(spread=0.008**0.5, slumps=0.85)
USUAL = {"workers": 300, "span": 120, "before": 60}
CASES = [
    Case("300 hires, some from before the log's 120 days", Firm(), USUAL),
    Case("40 hires", Firm(), {"workers": 40, "span": 120}),
    Case("a review on day 60 of a 50-day log", Firm(), USUAL | {"span": 50}, {5: 9, 60: 6.8}),
    Case("a firm that lets a sixth go", Firm(), USUAL | {"own_rule": {10: 8.3}}),
    Case("slumps", SLUMPS, USUAL),
    Case(
        "slumps that the fit ignores, all cut off on day 60",
        SLUMPS,
        {"workers": 500, "span": 60, "cohort": True},
        options={"slumps": "none"},
    ),
    Case(
        "an output, on its plain mean, with slumps",
        Firm(slumps=0.6, level=-2, higher_is_better=True, plain=True),
        USUAL,
        {5: 0.12, 20: 0.14},
    ),
    Case("the identity link", Firm(linear=True), USUAL, {5: 2.15, 20: 1.95}),
    Case(
        "individual rates, and a firm that lets some go",
        Firm(rate_spread=0.04),
        USUAL | {"own_rule": {10: 9}},
        options={"individual_rates": True},
    ),
]


def coverage(case: Case, logs: int, hires: int) -> Row:
    saving, let_go = case.firm.truth(case.cutoffs, hires)
    seeds = range(FIRST_SEED, FIRST_SEED + logs)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.parquet")
        found = pd.DataFrame(case.replay(seed, path).to_dict() for seed in seeds)
    held = (found.saving_pct_low <= saving) & (saving <= found.saving_pct_high)
    shares = (found.fired_fraction_low <= let_go) & (let_go <= found.fired_fraction_high)
    reach = (found.saving_pct_high - found.saving_pct_low).mean() / 2
    return Row(
        f"{logs} logs of {case.what}",
        f"true saving {saving:.2f}%, replayed {found.saving_pct.mean():.2f}% ± {reach:.1f},"
        f" forecast {found.forecast_saving_pct.mean():.2f}%; the intervals hold the saving "
        f"in {held.mean():.1%} and the share let go in {shares.mean():.1%}; history falls "
        f"short of {(found.verdict == 'short').mean():.1%} of forecasts",
        "about 95%",
    )


def run(quick: bool) -> Iterator[Row]:
    for case in CASES:
        yield coverage(case, *((2, 5000) if quick else (400, 300_000)))
