"""Estimating the model's parameters from workers' histories, held in arrays."""

from .adjustment import Adjustment, Effect
from .design_matrix import Design, Lots
from .diagnostics import Check, Diagnostics, diagnose
from .forecasts import evidence, surprise, totals
from .hazard import HazardFit, Spells, fit_hazard
from .panel import Panel
from .profile_likelihood import Estimate, Joint
from .reml import CurveFit, fit_curve
from .synthetic import draw_calls, draw_histories

__all__ = [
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
    "Panel",
    "Spells",
    "diagnose",
    "draw_calls",
    "draw_histories",
    "evidence",
    "fit_curve",
    "fit_hazard",
    "surprise",
    "totals",
]
