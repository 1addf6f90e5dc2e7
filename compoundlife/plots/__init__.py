"""Plots of fitted results. They need matplotlib, the extra ``compoundlife[plot]``.

Each works for censored, truncated and weighted fits. For a regression, the probability and
survival plots give up to six groups a line each. Otherwise the curves are those at the mean
of the covariates, and the observed times are rescaled to match.
"""

from ._checks import diagnostics, profile, qq
from ._covariates import life_stress, quantile_curves
from ._curves import density, hazard, pp, survival
from ._probability import probability
from ._studies import forecast, ranking, replacement, simulation

__all__ = [
    "density",
    "diagnostics",
    "forecast",
    "hazard",
    "life_stress",
    "pp",
    "probability",
    "profile",
    "qq",
    "quantile_curves",
    "ranking",
    "replacement",
    "simulation",
    "survival",
]
