"""Distances between the empirical law of probability transforms and the uniform law."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._estimation.data.observations import Kind, Observations
from ..._estimation.estimate import solve
from ..._estimation.model.problem import Problem
from ..._estimation.model.space import Point
from ..._estimation.model.structure import Structure
from ..._kernel.baselines import BASELINES
from ..._kernel.jet import Array
from ..._kernel.law import Law
from ..questions.fitted import hazard_within

#: The suffix marks Chen and Balakrishnan's form.
STATISTICS = ("ks", "ad", "cvm", "ks_cb", "ad_cb", "cvm_cb")


#: The shares of the observed range at which bracketed data are compared with the fit.
_GRID = (np.arange(48) + 0.5) / 48


@np.errstate(all="ignore")
def measure(
    statistic: str, at: Point, data: Observations, bracketed: bool = False
) -> Array:
    """Return the statistic of each problem, given that its units are in the data."""
    log_sf = -hazard_within(at, data, data.lower)
    if not bracketed:
        return distance(statistic, log_sf, data.kind == Kind.EXACT, data.units)
    end = -np.expm1(-hazard_within(at, data, data.upper))
    return _smoothed(
        statistic, -np.expm1(log_sf), np.where(data.upper < np.inf, end, 1.0), data.units
    )


def _smoothed(statistic: str, start: Array, end: Array, weights: Array) -> Array:
    """Spread each unit evenly over the fitted probabilities that its bounds allow.

    Under the model the mean of those laws is uniform, whatever the inspections (the
    transform of Czado, Gneiting and Held). For binned counts it joins the observed shares.
    """
    start, end, weights = np.broadcast_arrays(start, end, weights)
    reach = np.where(weights > 0, np.where(end < 1, end, start), 0.0).max(1, keepdims=True)
    steepness, total = 1 / np.maximum(end - start, 1e-300), weights.sum(1)
    shares = reach * _GRID
    below = [
        (weights * ((u[:, None] - start) * steepness).clip(0, 1)).sum(1) for u in shares.T
    ]
    gaps = np.transpose(below / total) - shares
    if statistic == "ks":
        return abs(gaps).max(1)
    squares = gaps**2 / (shares * (1 - shares) if statistic == "ad" else 1.0)
    return total * reach[:, 0] * squares.mean(1)


def distance(statistic: str, log_sf: Array, failed: Array, weights: Array) -> Array:
    """Return the statistic of each sample, from the fitted log survival of its units.

    The empirical law is Kaplan and Meier's, and the comparison runs to the last time.
    For a complete sample these are the classical statistics.
    """
    log_sf, failed, weights = np.broadcast_arrays(log_sf, failed, weights)
    if statistic.endswith("_cb"):
        log_sf = _standardised(log_sf, failed, weights)
    order = np.argsort(-log_sf, axis=1) if failed.all() else np.lexsort((~failed, -log_sf))
    log_sf, failed, weights = (
        np.take_along_axis(a, order, 1) for a in (log_sf, failed, weights)
    )
    at_risk = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    survival = np.cumprod(1 - failed * weights / np.maximum(at_risk, 1e-300), axis=1)

    # The estimate is `level` between consecutive knots, from 0 to the end of follow-up.
    level = np.pad(1 - survival, ((0, 0), (1, 0)))
    end = np.where(failed[:, -1:], -np.inf, log_sf[:, -1:])
    log_sf = np.hstack([np.zeros_like(end), log_sf, end])
    knots = -np.expm1(log_sf)
    left, right = knots[:, :-1] - level, knots[:, 1:] - level
    if statistic.startswith("ks"):
        return np.maximum(abs(left), abs(right)).max(1)
    if statistic.startswith("cvm"):
        return at_risk[:, 0] * (right**3 - left**3).sum(1) / 3
    moved = np.diff(log_sf) < 0
    rising = np.where(moved & (level > 0), level**2 * np.diff(np.log(knots)), 0.0)
    falling = np.where(moved & (level < 1), (1 - level) ** 2 * np.diff(log_sf), 0.0)
    return at_risk[:, 0] * ((rising - falling).sum(1) - knots[:, -1])


def _standardised(log_sf: Array, failed: Array, weights: Array) -> Array:
    """Go to normal scores, standardise them, and come back."""
    scores = -special.ndtri_exp(np.clip(log_sf, -1e4, -1e-300))
    total = weights.sum(1, keepdims=True)
    if failed.all():
        mean = (weights * scores).sum(1, keepdims=True) / total
        deviation = np.sqrt((weights * (scores - mean) ** 2).sum(1, keepdims=True) / total)
    else:  # the same two estimates, by maximum likelihood
        times = np.exp(scores)
        data = Observations(times, np.where(failed, times, np.inf), None, weights)
        params = solve(Problem(Structure.of(Law(BASELINES["lognormal"])), data)).params
        deviation, mean = params[:, :1], np.log(params[:, 1:])
    return special.log_ndtr((mean - scores) / (deviation * np.sqrt(total / (total - 1))))
