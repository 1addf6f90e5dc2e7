"""What kind of point a search has reached, and the covariance there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._kernel.jet import Array
from ..model.problem import Problem
from ..search.best import Best
from ..search.newton import FLAT, Local, Sums, local_model
from ..search.spikes import singular_coordinates
from .rule import Signs, status_of

#: The scale's coordinates have no known unit, so only rounding is too flat for them.
_LEVEL = 1e-11
#: A point that promises no more gain than this is a maximum, for any purpose of inference.
_SETTLED = 1e-4
#: A log-likelihood below this holds an impossible observation.
LOWEST = -1e200


@dataclass(frozen=True, eq=False)
class Solution:
    """The estimates of a batch of problems."""

    x: Array
    llf: Array
    signs: Signs
    #: The coefficients, and their derivatives by the coordinates.
    params: Array
    jacobian: Array
    #: The inverse information of the coordinates, zero for those at an edge.
    inverse: Array
    #: The coordinates that are at the end of their range, or that the data leave free.
    edge: Array
    #: The coordinates along which the likelihood has no upper bound.
    singular: Array
    #: Column j is how all coordinates move with the jth, if that is at an edge.
    follow: Array | None = None
    #: EM's trace, and the plausible rivals, as the search left them.
    trace: Array | None = None
    ridge: Array | None = None

    @property
    def status(self) -> Array:
        return status_of(self.signs)

    @property
    def covariance(self) -> Array:
        return self.jacobian @ self.inverse @ self.jacobian.swapaxes(1, 2)


def _scale_threshold(problem: Problem, x: Array, owner: Array) -> Array | float:
    """Return the curvature below which the data leave a scale's coordinate free.

    Truncation or a cure can hide the scale, whose unit is then the spread of the law.
    """
    data, law = problem.data, problem.law
    if data.entry is None and data.cutoff is None and not problem.structure.cure:
        return _LEVEL
    y = law.quantile(np.array([[-1.0, 1.0]]), problem.space.typical(x, owner).shapes)
    spread = np.diff(y) if law.part.logarithmic else 1.0
    return np.fmax(FLAT / np.maximum(spread, 0.01) ** 2, _LEVEL)


def _edges(problem: Problem, at: Local, sums: Sums) -> Array:
    """Mark the coordinates that are at the end of their range, or have no curvature."""
    x, owner = at.x, np.arange(problem.batch)
    edge = (x <= problem.low) | (x >= problem.high)
    threshold = np.full(x.shape, FLAT)
    threshold[:, : len(problem.placement.low)] = _scale_threshold(problem, x, owner)
    threshold[:, list(problem.placement.gaps)] = FLAT
    for _ in range(x.shape[1]):
        low, high = np.where(edge, x, -np.inf), np.where(edge, x, np.inf)
        flat = ~edge & ~(local_model(x, *sums, low, high).curvature > threshold)
        if not flat.any():
            break
        edge |= flat & (flat.cumsum(1) == 1)

    return edge


def _inverse(hessian: Array, edge: Array) -> Array:
    """Invert the information, with the identity's row and column for what is held."""
    free = ~edge[:, :, None] & ~edge[:, None, :]
    information = np.where(free, -hessian, np.eye(edge.shape[1]))
    size = np.sqrt(information.diagonal(axis1=1, axis2=2))
    sizes = size[:, :, None] * size[:, None, :]
    values, vectors = np.linalg.eigh(np.nan_to_num(information / sizes))
    scaled = vectors / np.maximum(values, 1e-16)[:, None, :]
    return free * (scaled @ vectors.swapaxes(1, 2)) / sizes


def _settled(problem: Problem, at: Local) -> Array:
    # At the end of a range a slope that no step could follow is rounding.
    ended = (at.x <= problem.low) | (at.x >= problem.high)
    allowed = _SETTLED + 1e-12 * abs(at.value)
    return (at.gain * (~ended | (at.gain > 1))).sum(1) < allowed


def conclude(problem: Problem, best: Best) -> Solution:
    """Examine each problem's final point."""
    x, owner = best.x, np.arange(problem.batch)
    f, _, h = sums = best.sums or problem.likelihood(x, owner)
    at = local_model(x, *sums, problem.low, problem.high)
    edge, singular = _edges(problem, at, sums), singular_coordinates(problem, at)
    signs = Signs(
        at.value > LOWEST,
        _settled(problem, at),
        np.any(edge, axis=1),
        np.any(singular, axis=1) | best.spiked,
    )
    inverse = _inverse(h, edge)
    follow = inverse @ np.nan_to_num(h) + np.eye(x.shape[1])
    natural = problem.space.natural(x, owner)
    return Solution(
        x, f, signs, *natural, inverse, edge, singular, follow, best.trace, best.ridge
    )


def without_errors(problem: Problem, x: Array, solved: Array) -> Solution:
    """Describe a fit by moments or ranks, which is no maximum and has no errors."""
    owner, nowhere = np.arange(problem.batch), np.zeros(x.shape, dtype=bool)
    llf = np.nan_to_num(problem.likelihood(x, owner)[0], nan=-np.inf, neginf=-np.inf)
    unknown, natural = (
        np.full((*x.shape, x.shape[1]), np.nan),
        problem.space.natural(x, owner),
    )
    return Solution(x, llf, Signs(settled=solved), *natural, unknown, nowhere, nowhere)
