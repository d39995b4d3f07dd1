"""Estimating the model's parameters from workers' histories, held in arrays."""

from .adjustment import Adjustment, Effect, Offsets, Traits
from .design_matrix import Design, Lots
from .diagnostics import Check, Diagnostics, diagnose
from .forecasts import evidence, surprise, totals
from .hazard import HazardFit, Spells, fit_hazard
from .panel import Panel
from .periods import UNITS, Periods, is_staggered
from .profile_likelihood import Estimate, Joint
from .reml import CurveFit, fit_curve
from .slumps import Slumps
from .synthetic import draw_calls, draw_histories
from .traits import FEWEST_DAYS_FOR_SLUMPS, fit_traits

__all__ = [
    "FEWEST_DAYS_FOR_SLUMPS",
    "UNITS",
    "Adjustment",
    "Check",
    "CurveFit",
    "Design",
    "Diagnostics",
    "Effect",
    "Estimate",
    "HazardFit",
    "Joint",
    "Lots",
    "Offsets",
    "Panel",
    "Periods",
    "Slumps",
    "Spells",
    "Traits",
    "diagnose",
    "draw_calls",
    "draw_histories",
    "evidence",
    "fit_curve",
    "fit_hazard",
    "fit_traits",
    "is_staggered",
    "surprise",
    "totals",
]
