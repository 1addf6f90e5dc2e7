"""Plots of fitted results. They need matplotlib, the extra ``compoundlife[plot]``.

Each works for censored, truncated and weighted fits. For a regression, the curves are
those at the mean of the covariates, and the observed times are rescaled to match.
"""

from ._checks import diagnostics, profile, qq
from ._covariates import quantile_curves
from ._curves import density, hazard, pp, probability, survival
from ._studies import simulation

__all__ = [
    "density",
    "diagnostics",
    "hazard",
    "pp",
    "probability",
    "profile",
    "qq",
    "quantile_curves",
    "simulation",
    "survival",
]
