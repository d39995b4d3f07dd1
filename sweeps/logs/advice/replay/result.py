"""What a replay found, and its words, which commands, reports and notebooks share."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from wording import Note, caution, counted, fixed, html_table, share

Verdict = Literal["confirmed", "short", "exceeded", "inconclusive"]

_SAVING_MARGIN = 0.1  # points of the cost by which a forecast may lie outside the interval
_SHARE_MARGIN = 0.02  # and the same for the share of hires let go
_MOSTLY = 0.5


@dataclass(frozen=True, kw_only=True)
class Replay:
    """What a rule would have done to a log's real careers, beside the model's forecast.

    It holds only aggregates, so it may be stored. Savings are in per cent of the cost of never
    screening, and ``_low`` and ``_high`` are the ends of 95% intervals from resampling workers.

    Attributes
    ----------
    saving_pct
        What the rule would have saved.
    fired_fraction
        The share of hires that it would have let go.
    forecast_saving_pct
        What the model expects it to save.
    forecast_fired_fraction
        The share that the model expects it to let go.
    careers
        How many careers were replayed.
    model_only_fraction
        The share of hires whom the firm let go while the rule would have kept them. Only the model
        can say how they would have done.
    modelled_share
        Of the days that those whom the rule lets go would have gone on to work, the share for which
        the log has no later figures, so that the model stands in.

    Examples
    --------
    >>> from sweeps import backtest_log
    >>> columns = {"worker": "agent", "performance": "minutes", "date": "date"}
    >>> log, costs = "examples/synthetic_log.csv", {"unit_cost": 20, "hiring_cost": 300}
    >>> replay = backtest_log(log, fire_above={10: 10}, **columns, **costs).replay
    >>> replay.saving_pct_low < replay.forecast_saving_pct < replay.saving_pct_high
    True
    """

    saving_pct: float
    saving_pct_low: float
    saving_pct_high: float
    fired_fraction: float
    fired_fraction_low: float
    fired_fraction_high: float
    forecast_saving_pct: float
    forecast_fired_fraction: float
    careers: int
    model_only_fraction: float
    modelled_share: float

    @property
    def verdict(self) -> Verdict:
        """How history stands to the forecast saving.

        It falls "short" of a forecast above its interval, and has "exceeded" one below it. It has
        "confirmed" one within an interval that excludes 0, unless most of it rests on the model.
        """
        if self.forecast_saving_pct > self.saving_pct_high + _SAVING_MARGIN:
            return "short"
        if self.modelled_share > _MOSTLY or self.saving_pct_low <= 0 <= self.saving_pct_high:
            return "inconclusive"
        below = self.forecast_saving_pct < self.saving_pct_low - _SAVING_MARGIN
        return "exceeded" if below else "confirmed"

    @property
    def sentences(self) -> list[str]:
        """The replay beside the forecast, in a manager's words."""
        shares = f"{share(self.fired_fraction_low)} to {share(self.fired_fraction_high)}"
        said = [
            f"Replayed on {counted(self.careers, 'career')} in the log, the rule would have let go "
            f"{share(self.fired_fraction)} of hires (95% interval {shares}) and {self._outcome}, "
            f"against never screening. The forecast is {share(self.forecast_fired_fraction)} of "
            f"hires and {self._forecast}."
        ]
        if self.verdict == "confirmed":
            said.append("So history bears out that forecast of the cost.")
        if self.model_only_fraction:
            said.append(
                f"The firm let go {share(self.model_only_fraction)} of hires whom the rule would "
                "have kept until then, and only the model can follow those."
            )
        if 0.05 < self.modelled_share <= _MOSTLY:
            said.append(
                f"Of the later work of those whom the rule lets go, {share(self.modelled_share)} "
                "is the model's estimate, for the log does not show it."
            )
        return said

    @property
    def cautions(self) -> tuple[Note, ...]:
        """Where history disagrees with the forecast, or cannot confirm it."""
        return tuple(caution(text, code=code, meaning=text) for code, text in self._doubts())

    def to_dict(self) -> dict[str, Any]:
        """The figures and the verdict, fit for JSON."""
        return asdict(self) | {"verdict": self.verdict}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Replay":
        """A replay from what ``to_dict`` gave."""
        return cls(**{each.name: stored[each.name] for each in fields(cls)})

    @property
    def table(self) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
        """A header, and rows for the saving and the share let go, as they are shown."""
        ends = self.fired_fraction_low, self.fired_fraction_high
        return ("", "replayed", "95% interval", "forecast"), [
            (
                "saving against never screening",
                _points(self.saving_pct),
                self._interval,
                _points(self.forecast_saving_pct),
            ),
            (
                "hires let go",
                share(self.fired_fraction),
                " to ".join(map(share, ends)),
                share(self.forecast_fired_fraction),
            ),
        ]

    def _doubts(self) -> Iterator[tuple[str, str]]:
        """Each doubt's code, and what it means for the decision."""
        verdict, replayed = (
            self.verdict,
            f"Replayed on the log, the rule would have {self._outcome}",
        )
        if verdict in ("short", "exceeded"):
            yield (
                "replay_disagrees",
                f"{replayed}, where the forecast is {self._forecast}. The two disagree by more "
                "than chance would explain, so do not count on the forecast.",
            )
        if self.modelled_share > _MOSTLY:
            yield (
                "replay_modelled",
                "The log does not show how those whom the rule lets go would have gone on: "
                f"{share(self.modelled_share)} of their later work in the replay is the model's "
                "own estimate. So the replay is no independent check of the forecast.",
            )
        elif verdict == "inconclusive":
            yield (
                "replay_inconclusive",
                f"{replayed}. So the log's careers cannot show whether it saves or loses.",
            )
        low, high = self.fired_fraction_low, self.fired_fraction_high
        if not low - _SHARE_MARGIN <= self.forecast_fired_fraction <= high + _SHARE_MARGIN:
            found, forecast = share(self.fired_fraction), share(self.forecast_fired_fraction)
            yield (
                "replay_share_disagrees",
                f"On the log's own careers the rule would have let go {found} of hires, where the "
                f"forecast is {forecast}. So do not count on the forecast share.",
            )

    @property
    def _interval(self) -> str:
        return f"{_points(self.saving_pct_low)} to {_points(self.saving_pct_high)}"

    @property
    def _outcome(self) -> str:
        size = _points(abs(self.saving_pct))
        if round(self.saving_pct, 1) < 0:
            return f"cost {size} more (a saving of {self._interval})"
        return f"saved {size} of the cost ({self._interval})"

    @property
    def _forecast(self) -> str:
        kind = "loss" if round(self.forecast_saving_pct, 1) < 0 else "saving"
        return f"a {kind} of {_points(abs(self.forecast_saving_pct))}"

    def _repr_html_(self) -> str:
        title = f"The rule, replayed on {counted(self.careers, 'career')}"
        header, rows = self.table
        return html_table(title, rows, header, self.cautions)


def _points(value: float) -> str:
    return f"{fixed(value, 1)}%"
