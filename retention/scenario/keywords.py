"""The keywords of ``Scenario``, for editors and type checkers, which cannot read ``PARAMETERS``.

Nothing is checked or converted here. A test keeps them in step with that declaration.
"""

from collections.abc import Mapping
from typing import Any, TypedDict

from ..arrays import DayFunction


class ParameterKeywords(TypedDict, total=False):
    """Every parameter, under each of its spellings."""

    prior_mean: float
    prior_variance: float
    noise_variance: float
    learning_rate: float
    quit_probability: float
    quit_shape: float
    discount_factor: float
    unit_cost: float
    hiring_cost: float
    firing_cost: float
    quitting_cost: float
    link: str
    curve: str | DayFunction | Mapping[str, Any]
    curve_scale: float
    review_every: int
    first_review: int
    probation_days: int
    vacancy_days: float
    vacancy_cost: float
    learning_rate_variance: float
    learning_correlation: float
    design_effect: float
    mean_tenure: float
    annual_discount_rate: float
    annual_improvement: float
    periods_per_year: float


class ScenarioKeywords(ParameterKeywords, total=False):
    """What a scenario takes."""

    quit_hazard: DayFunction | Mapping[str, Any] | None
