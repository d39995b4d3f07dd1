"""Estimating the model's parameters from workers' histories, held in arrays."""

from .adjustment import Adjustment, Effect
from .beliefs import Belief, evidence, shape_of, surprise, totals
from .diagnostics import Check, Diagnostics, diagnose
from .hazard import HazardFit, Spells, fit_hazard
from .joint import Joint
from .panel import Panel
from .profile import Estimate
from .reml import CurveFit, fit_curve
from .synthetic import draw_calls, draw_histories
from .work import Lots, Work

__all__ = [
    "Adjustment",
    "Belief",
    "Check",
    "CurveFit",
    "Diagnostics",
    "Effect",
    "Estimate",
    "HazardFit",
    "Joint",
    "Lots",
    "Panel",
    "Spells",
    "Work",
    "diagnose",
    "draw_calls",
    "draw_histories",
    "evidence",
    "fit_curve",
    "fit_hazard",
    "shape_of",
    "surprise",
    "totals",
]
