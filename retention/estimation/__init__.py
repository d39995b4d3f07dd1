"""Estimating the model's parameters from workers' histories, held in arrays."""

from .beliefs import posterior
from .diagnostics import Check, Diagnostics, diagnose
from .hazard import HazardFit, Spells, fit_hazard
from .panel import Panel
from .profile import Estimate
from .reml import CurveFit, fit_curve
from .synthetic import draw_histories

__all__ = [
    "Check",
    "CurveFit",
    "Diagnostics",
    "Estimate",
    "HazardFit",
    "Panel",
    "Spells",
    "diagnose",
    "draw_histories",
    "fit_curve",
    "fit_hazard",
    "posterior",
]
