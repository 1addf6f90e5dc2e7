"""The law of the number of failures to come in a fleet."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from .._estimation.fit import Fit
from .._estimation.structure import Structure
from .._kernel.jet import Array
from .._parallel import Seed
from .cells import Cells, predictors
from .fitted import law_at
from .mixtures import life_of
from .predictions import Question
from .resampling import Refitter
from .sampling import Scheme

#: The (draw, cell) pairs evaluated at once.
_PIECE = 30_000


def pooled(fit: Fit, fleet: Question, most: int) -> Question:
    """Return the fleet in about so many cells of units with like ages and covariates."""
    assert fleet.given is not None and fleet.weights is not None
    if fleet.rows <= most:
        return fleet
    with np.errstate(all="ignore"):
        cells = Cells.of(
            [fleet.given, *predictors(fit, fleet.designs)], fleet.weights, most
        )
    ages = cells.mean(fleet.given)
    return replace(
        fleet, designs=cells.designs(fleet.designs), given=ages, weights=cells.totals
    )


@np.errstate(all="ignore")
def power_sums(structure: Structure, params: Array, fleet: Question) -> Array:
    """Sum the first three powers of the units' chances, by row of `params` and horizon."""
    assert fleet.given is not None and fleet.weights is not None
    result, step = (
        np.empty((3, len(params), fleet.points.size)),
        max(_PIECE // fleet.rows, 1),
    )
    for start in range(0, len(params), step):
        some = slice(start, start + step)
        life = life_of(law_at(structure, params[some], fleet.designs))
        survived = np.exp(life.log_cumulative_hazard(fleet.given[None]))
        for j, horizon in enumerate(fleet.points):
            later = np.exp(life.log_cumulative_hazard(fleet.given[None] + horizon))
            chances = -np.expm1(np.fmin(survived - later, 0.0))
            chances = np.where((survived == np.inf) & (horizon > 0), 1.0, chances)
            squares = chances * chances
            result[:, some, j] = [
                a @ fleet.weights for a in (chances, squares, squares * chances)
            ]
    return result


@np.errstate(all="ignore")
def refits(refit: Refitter, params: Array, scheme: Scheme, size: int, seed: Seed) -> Array:
    """Return the estimates from samples like the data. Those with no failure have none."""
    structure, data = scheme.draw(params, np.random.default_rng(seed), size)
    outcome = replace(refit, structure=structure)(data)
    return (
        np.empty((0, params.size))
        if outcome is None
        else outcome.solution.params[outcome.usable]
    )


@np.errstate(all="ignore")
def moved(sums: Array, centre: Array, goal: Array, units: float, spread: float) -> Array:
    """Move draws around `centre` to lie around `goal`, with their scatter times `spread`.

    They may have been fitted to a part of the data, and summed over a coarser fleet.
    """

    def logit(total: Array) -> Array:
        return special.logit(np.clip(total / units, 1e-300, 1 - 1e-15))

    odds = logit(goal) + spread * (logit(sums[0]) - logit(centre))
    factor = np.where(sums[0] > 0, units * special.expit(odds) / sums[0], 0.0)
    return sums * factor ** np.arange(1, 4)[:, None, None]


@np.errstate(all="ignore")
def count_cdf(k: Array, sums: Array) -> Array:
    """Return P(count <= k) from the shifted binomial law with the count's three moments.

    It is exact for units that are alike (Pekoz, Rollin, Cekanavicius and Shwartz).
    """
    mean, variance, skew = sums[0], sums[0] - sums[1], sums[1] - sums[2]
    p = np.clip(skew / variance, 1e-12, 1 - 1e-12)
    n = variance / (p * (1 - p))
    j = k - (mean - n * p)
    near, inside = abs(k - mean) < 6 * np.sqrt(variance) + 8, (k > mean) * 1.0
    inside[near] = 1 - special.betainc(
        np.maximum(j + 1, 1e-300)[near], np.maximum(n - j, 1e-300)[near], p[near]
    )
    smooth = np.where(j <= -1, 0.0, np.where(j >= n, 1.0, inside))
    return np.where(variance > 1e-12, smooth, k >= np.round(mean))


def count_quantiles(sums: Array, weights: Array, shares: Array, most: float) -> Array:
    """Return, for each share and horizon, the least count whose mixed cdf reaches it."""
    reach = 8 * np.sqrt(sums[0]) + 8
    ends = (
        np.maximum((sums[0] - reach).min(0), 0) - 1,
        np.minimum((sums[0] + reach).max(0), most),
    )
    low, high = (
        np.tile(end, (shares.size, 1)) for end in (np.floor(ends[0]), np.ceil(ends[1]))
    )
    while (high - low > 1).any():
        middle = np.where(high - low > 1, (low + high) // 2, high)
        enough = np.array([weights @ count_cdf(k, sums) for k in middle]) >= shares[:, None]
        low, high = (
            np.where(enough, low, np.minimum(middle, high - 1)),
            np.where(enough, middle, high),
        )
    return high
