"""The greatest value of a function over the points whose likelihood is above a cut.

This is Polyak's modified barrier method. A climb maximises the function, in units of
likelihood, plus a logarithmic barrier that stands a little below the cut. At its top the
two gradients are parallel, and their ratio corrects the unit. The barrier then moves up,
and the tops close in on the cut.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._estimation.search.newton import Local, Sums, local_model, maximise
from ..._kernel.jet import Array
from ..questions.targets import Smooth
from .region import Region

#: The barrier's first depth below the cut, as a share of the squared root, and the factor
#: by which it then shrinks. A deep one lets a climb travel along a curved ridge.
_DEPTH, _SHRINK = 0.25, 0.25
#: The gain at which a climb stops, and that below which it counts as being at its top.
_FINE, _LEVEL = 1e-6, 1e-3
#: The rounds with theta held, and the most Newton steps in any round.
_HELD, _STEPS = 2, 12
#: In units of likelihood: a climb this near the best may yet win, and two this near each
#: other are on one plateau.
_HOPE, _TIED = 0.2, 1e-3
#: No coordinate's standard error is taken to be above this, at the start.
_WIDEST = 2.0


class Effort(NamedTuple):
    #: The most rounds of climbing with theta free.
    rounds: int
    #: A top is at the cut within this share of the squared root. Going on from there along
    #: the tangent leaves an error of its square, in standard errors.
    near: float


class Goals(NamedTuple):
    """Functions to maximise, each with the root of the likelihood ratio at its cut."""

    #: Maps points, and the number of each one's goal, to values with two derivatives.
    function: Callable[[Array, Array], Smooth]
    roots: Array
    effort: Effort
    #: Maps the estimates and their standard errors to the values that stand for infinity.
    ceiling: Callable[[Array, Array], Array]


class Tops(NamedTuple):
    """Where the best climb for each goal ended."""

    at: Local
    #: The function's value at the cut, less its value at that point.
    rest: Array
    #: The function's rise for a unit fall of the likelihood, and its standard error.
    rate: Array
    unit: Array
    #: Whether the function passed its ceiling, and whether the top failed its check.
    endless: Array
    unsettled: Array


def _barrier(gap: Array, depth: Array) -> tuple[Array, Array, Array]:
    """Return depth * log(1 + gap / depth) and two derivatives; far down, a parabola."""
    inside = np.maximum(gap, -depth / 2)
    first, beyond = depth / (depth + inside), gap - inside
    second = -first * first / depth
    value = depth * np.log1p(inside / depth) + beyond * (first + second * beyond / 2)
    return value, first + second * beyond, second


def _errors(grad: Array, hessian: Array) -> Array:
    """Return rough standard errors of functions with these gradients."""
    values, vectors = np.linalg.eigh(np.nan_to_num(-hessian))
    along = np.einsum("pi,pij->pj", np.nan_to_num(grad), vectors)
    return np.sqrt((along**2 / np.maximum(abs(values), _WIDEST**-2)).sum(1))


def _leaders(goal: Array, values: Array) -> Array:
    """Return the climb with the greatest value, for each goal."""
    order = np.lexsort((np.where(np.isnan(values), -np.inf, values), goal))
    return order[np.cumsum(np.bincount(goal)) - 1]


class _Climbs:
    """Many climbs, each with its own unit and barrier, and what each has shown so far."""

    def __init__(self, region: Region, goals: Goals, x: Array, goal: Array) -> None:
        self._region, self._function, self._goal = region, goals.function, goal
        start, first = goals.function(x, goal), np.unique(goal, return_index=True)[1]
        errors, roots = _errors(start.grad, region.at(x)[2]), goals.roots[goal]
        self.unit, self._squares, self._near = errors[first], roots**2, goals.effort.near
        self._ceiling = goals.ceiling(start.value[first], self.unit)[goal]
        self._cut, self._depth = region.llf - self._squares / 2, _DEPTH * self._squares
        self.rate = np.where(errors > 0, errors, 1.0) / roots
        self.at = local_model(
            x, *self._merit(x, np.arange(len(x))), region.low, region.high
        )
        #: The last point within the cut, and the last top's distance above the cut.
        self._safe, self.gap = x.copy(), np.full(len(x), np.inf)
        #: The function's value at the cut as far as it is proven, and as it is expected.
        self.proven: Array = np.full(len(x), -np.inf)
        self.expected: Array = self.proven.copy()
        self.settled = np.zeros(len(x), dtype=bool)

    def _merit(self, x: Array, i: Array) -> Sums:
        (f, g, h), own = self._region.at(x), self._function(x, self._goal[i])
        value, slope, bend = _barrier(f - self._cut[i], self._depth[i])
        value[f < self._cut[i] - self._squares[i] / 2] = -np.inf  # no rise outbids this
        scaled = own.times(1 / self.rate[i])
        grad = scaled.grad + slope[:, None] * g
        hess = scaled.hess + slope[:, None, None] * h
        hess += bend[:, None, None] * g[:, :, None] * g[:, None]
        ended = own.value >= self._ceiling[i]
        grad[ended], hess[ended] = 0.0, 0.0
        return value + np.minimum(own.value, self._ceiling[i]) / self.rate[i], grad, hess

    def advance(self, i: Array, held: Array) -> None:
        """Climb, see where the top lies, and correct the unit and the barrier."""
        region, x = self._region, self.at.x[i]
        box = np.where(held, x, region.low), np.where(held, x, region.high)
        self.at[i] = top = maximise(
            self._merit, x, i, *box, tolerance=_FINE, iterations=_STEPS
        )
        gap, own = (
            region.at(top.x)[0] - self._cut[i],
            self._function(top.x, self._goal[i]).value,
        )
        level, beyond = top.gain.sum(1) < _LEVEL, own >= self._ceiling[i]
        # A climb may slip over the cut, to a ridge that never comes back up to it.
        slipped = (gap < 0) & (beyond | level & (gap < self.gap[i] / 2) & (self.gap[i] < 0))
        self._safe[i[gap > 0]] = top.x[gap > 0]
        self.at.x[i[slipped]] = self._safe[i[slipped]]
        # Short of its top, a climb shows only that the barrier is pressed too hard.
        pull = _barrier(gap, self._depth[i])[1]
        self.rate[i] *= np.where(beyond, 1.0, np.where(level, pull, pull.clip(1.0, 4.0)))
        self._depth[i] *= np.where(level & ~held.any(), _SHRINK, 1.0)
        self.gap[i] = np.where(slipped | ~level | held.any(), np.inf, gap)
        rest = self.rate[i] * gap
        near = (abs(gap) < self._near * self._squares[i]) | (
            abs(rest) < self._near**2 * self.unit[self._goal[i]]
        )
        self.settled[i] = (
            (beyond | level & near & ~held.any()) & ~slipped & (top.value > -np.inf)
        )
        self.expected[i] = np.where(beyond, np.inf, np.nan_to_num(own + rest, nan=-np.inf))
        self.expected[i[slipped]] = self.proven[i[slipped]]
        feasible = np.where(gap > 0, own, self.proven[i])
        self.proven[i] = np.where(self.settled[i], self.expected[i], feasible)


def _promising(climbs: _Climbs, goal: Array, thetas: Array) -> Array:
    """Return the climbs that could become the best by moving theta about half a node."""
    level = climbs.at.gain.sum(1) < _LEVEL
    sure = np.where(level, climbs.expected, climbs.proven)
    rise = climbs.rate * (abs(climbs.at.slope) @ thetas + _HOPE)
    best = sure[_leaders(goal, sure)][goal]
    order = np.lexsort((-climbs.expected, goal))
    steps = abs(np.diff(np.c_[climbs.expected, rise][order], axis=0)).sum(1)
    new = np.r_[
        True, (np.diff(goal[order]) > 0) | ~(steps < _TIED * climbs.rate[order[1:]])
    ]
    return order[new & (climbs.expected + rise >= best)[order]]


def highest(region: Region, goals: Goals, x: Array, goal: Array) -> Tops:
    """Climb from each row of x with theta held, free it for the best, and check the top.

    `goal` numbers the rows. Each goal's first row is the estimate.
    """
    climbs = _Climbs(region, goals, x, goal)
    for _ in range(_HELD):
        climbs.advance(np.arange(len(x)), region.thetas)
    live = _promising(climbs, goal, region.thetas)
    for _ in range(goals.effort.rounds):
        endless = np.bincount(goal, climbs.proven == np.inf) > 0
        live = live[~(climbs.settled[live] | endless[goal[live]])]
        if not live.size:
            break
        climbs.advance(live, np.zeros_like(region.thetas))
    # A top that has passed its check yields only to a point that is clearly better.
    standing = climbs.proven + climbs.settled * _LEVEL * climbs.rate
    best = _leaders(goal, standing)
    rate, endless = climbs.rate[best], climbs.proven[best] == np.inf
    rest = np.where(climbs.settled[best] & ~endless, rate * climbs.gap[best], 0.0)
    return Tops(climbs.at[best], rest, rate, climbs.unit, endless, ~climbs.settled[best])
