"""Coefficient vectors with weights. A limit is a weighted quantile of a target's values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.stats import qmc

from ..._estimation.model.space import Coordinates
from ..._kernel.jet import Array
from ..questions.targets import Target

#: The (point, entry) pairs that are sorted at once, which bounds the memory.
_PIECE = 400_000
#: The points of a product of several sets. An odd count puts no round share on a tie.
_PRODUCT = 2**13 - 1


@dataclass(frozen=True, eq=False)
class Points:
    """Rows of coefficients in a space, with weights that sum to 1."""

    space: Coordinates
    coefficients: Array
    weights: Array

    def weighing(self, share: float) -> Points:
        """Return the points as that share of an average."""
        return Points(self.space, self.coefficients, share * self.weights)


@cache
def sobol(size: int, dimensions: int) -> Array:
    """Return the start of Sobol's sequence, with each point in the middle of its cell."""
    power = (size - 1).bit_length()
    whole = qmc.Sobol(dimensions, scramble=False).random_base2(power)
    return whole[-size:] + 0.5**power / 2


def paired(weights: Sequence[Array], size: int) -> list[Array]:
    """Return, for each of some independent sets, the member in each of so many draws."""
    # Irrational steps pair the sets evenly. Sobol's digits would line up with their own.
    steps = 2 ** (np.arange(1, len(weights) + 1) / (len(weights) + 1))
    draws = np.outer(steps, np.arange(size) + 0.5) % 1
    return [
        np.searchsorted(w.cumsum()[:-1], u) for w, u in zip(weights, draws, strict=True)
    ]


def product(space: Coordinates, factors: Sequence[Points]) -> Points:
    """Return the points of independent models, side by side."""
    picks = paired([own.weights for own in factors], _PRODUCT)
    columns = [own.coefficients[pick] for own, pick in zip(factors, picks, strict=True)]
    return Points(space, np.hstack(columns), np.full(_PRODUCT, 1 / _PRODUCT))


def weighted_quantiles(values: Array, weights: Array, shares: Array) -> Array:
    """Return, for each row, the least values at which the weights reach these shares.

    Each is one point's own value. So curves that are monotone, or each other's inverse,
    at every point stay so. An undefined value might lie anywhere, and counts outwards.
    """
    result = np.full((len(values), shares.size), np.nan)
    for i, row in enumerate(values):
        order = row.argsort()[: row.size - np.isnan(row).sum()]
        total = np.r_[0.0, weights[order].cumsum()]
        if (undefined := 1 - total[-1]) < 0.5:
            goals = shares - undefined * (1 + np.sign(0.5 - shares)) / 2
            result[i] = np.r_[-np.inf, row[order], np.inf][np.searchsorted(total, goals)]
    return result


@np.errstate(all="ignore")
def quantiles(parts: Sequence[tuple[Points, Target]], shares: Array) -> Array:
    """Join the points of several models, and return the quantiles of every entry."""
    weights = np.concatenate([points.weights for points, _ in parts])
    entries, step = np.arange(parts[0][1].size), max(_PIECE // weights.size, 1)
    result = np.empty((entries.size, shares.size))
    for some in np.split(entries, entries[step::step]):
        columns = [own.table(at.space, at.coefficients, some) for at, own in parts]
        result[some] = weighted_quantiles(np.hstack(columns), weights, shares)
    return result
