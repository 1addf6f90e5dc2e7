"""The law of the number of failures to come in a fleet."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ..._estimation.fit import Fit
from ..._kernel.jet import Array
from .cells import Cells, predictors
from .fitted import law_at
from .mixtures import life_of
from .predictions import Question
from .system import System, parts

#: The logs of the factors on every unit's hazard at which a count's moments are found.
_FACTORS = np.linspace(-12, 12, 193)


def pooled(model: Fit | System, fleet: Question, most: int) -> Question:
    """Return the fleet in about so many cells of units with like ages and covariates."""
    assert fleet.given is not None and fleet.weights is not None
    if fleet.rows <= most:
        return fleet
    with np.errstate(all="ignore"):
        linear = [p for own in parts(model, fleet.designs) for p in predictors(*own)]
        cells = Cells.of([fleet.given, *linear], fleet.weights, most)
    ages = cells.mean(fleet.given)
    return replace(
        fleet, designs=cells.designs(fleet.designs), given=ages, weights=cells.totals
    )


@np.errstate(all="ignore")
def _hazards(fit: Fit, fleet: Question) -> Array:
    assert fleet.given is not None
    life = life_of(law_at(fit.structure, fit.params, fleet.adapted(fit).designs))
    survived = np.exp(life.log_cumulative_hazard(fleet.given[None]))
    later = np.exp(life.log_cumulative_hazard(fleet.given + fleet.points[:, None]))
    overdue = (survived == np.inf) & (fleet.points[:, None] > 0)
    return np.where(overdue, np.inf, np.fmax(later - survived, 0.0))


def hazards(model: Fit | System, fleet: Question) -> Array:
    """Return the hazard that each row would accumulate, by horizon."""
    each = parts(model, fleet.designs)
    return np.sum([_hazards(fit, replace(fleet, designs=own)) for fit, own in each], axis=0)


def expected(model: Fit | System, fleet: Question) -> Array:
    """Return the failures to expect by each horizon, if the model is the truth."""
    return -np.expm1(-hazards(model, fleet)) @ fleet.weights


def power_sums(own: Array, units: Array, means: Array) -> Array:
    """Sum the first three powers of the units' chances, at each of some expected counts.

    The chances are those of the hazards `own`, all scaled alike to give that count.
    """
    chances = -np.expm1(-np.exp(_FACTORS)[:, None] * own)
    table = [np.r_[0.0, chances**power @ units, units.sum()] for power in (1, 2, 3)]
    return np.array([np.interp(means, table[0], sums) for sums in table])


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
