"""Equicorrelated diffusions: names that share a drift, a volatility and one correlation.

A panel has a row per period and a column per name, with NaN where a value is missing.
"""

from .diagnostics import Component, Shrinkage, factor_check, shrink_covariance
from .estimate import Estimate, LikelihoodRatio
from .panel import PanelFit, fit_panel, simulate_panel

__all__ = [
    "Component", "Estimate", "LikelihoodRatio", "PanelFit", "Shrinkage", "factor_check",
    "fit_panel", "shrink_covariance", "simulate_panel",
]  # fmt: skip
