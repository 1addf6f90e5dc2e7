"""Covariances from the units' scores. Held and boundary coefficients stay put."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._estimation.fit import Fit
from ..._kernel.jet import Array


def score_variance(scores: Array, weights: Array, groups: Array | None) -> Array:
    """Return the empirical variance of the total score."""
    if groups is None:
        return (scores * weights[:, None]).T @ scores
    totals = np.zeros((groups.max() + 1, scores.shape[1]))
    np.add.at(totals, groups, scores * weights[:, None])
    return totals.T @ totals


def _meat(fit: Fit, groups: Array | None) -> Array:
    scores = fit.scores(fit.solution.x)
    return score_variance(scores, fit.data.weights, groups)


def _natural(fit: Fit, inner: Array) -> Array:
    result = fit.solution.jacobian[0] @ inner @ fit.solution.jacobian[0].T
    return np.where(np.isnan(fit.covariance), np.nan, (result + result.T) / 2)


@np.errstate(all="ignore")
def sandwich(fit: Fit, groups: Array | None = None) -> Array:
    bread = fit.solution.inverse[0]
    return _natural(fit, bread @ _meat(fit, groups) @ bread)


@np.errstate(all="ignore")
def outer_product(fit: Fit) -> Array:
    """Return the inverse of the variance of the scores."""
    moving = np.ix_(*[~fit.solution.edge[0]] * 2)
    inner, meat = np.zeros_like(fit.solution.inverse[0]), np.nan_to_num(_meat(fit, None))
    inner[moving] = np.linalg.pinv(meat[moving], hermitian=True)
    return _natural(fit, inner)


def robust(fit: Fit, cov_type: str, correct: bool) -> Fit:
    """Return the fit with a sandwich covariance, over its clusters if it has any."""
    groups, n = fit.data.groups, fit.nobs
    clusters = None if groups is None else np.unique(groups[fit.data.weights > 0]).size
    covariance, g = sandwich(fit, groups), clusters or n
    if correct:
        if n <= max(fit.size, 1):
            raise ValueError(f"cov_type={cov_type!r} needs more units than parameters.")
        covariance = covariance * g / (g - 1) * (n - 1) / (n - fit.size)
    return replace(fit, covariance=covariance, cov_type=cov_type, clusters=clusters)
