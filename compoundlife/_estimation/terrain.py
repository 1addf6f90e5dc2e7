"""The likelihood around a fit's plausible points, from which profiles set out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._kernel.jet import Array
from .diagnosis import Ridge, Solution, is_singular
from .newton import Local, Objective, local_model, maximise
from .problem import Problem
from .space import Coordinates

#: Nodes whose heights agree to this stand for one law.
PLATEAU = 2e-3
#: The least curvature assumed, so that no coordinate's standard error counts as above 2.
_LEAST = 0.25
#: The shares of the way to the end of a range at which `Terrain.approach` looks.
APPROACH = (1.0, 0.7, 0.49)
#: The shares of the way back from a plateau at which profiles also set out.
_RETREAT = np.array([0.5, 0.75, 0.9])


def _retreat(problem: Problem, solution: Solution) -> Array:
    """Return maxima on the way back from each coordinate that has run off.

    On a plateau nothing shows the way to the limit on the other side.
    """
    x, points = solution.x[0], [solution.x[:0]]
    for j in np.flatnonzero(solution.edge[0]):
        if solution.follow is None or (problem.theta and j == x.size - 1):
            continue
        direction = solution.follow[0, :, j]
        back = direction * (direction @ x) / (direction @ direction)
        if abs(back).max() > 2:
            starts = np.clip(x - np.outer(_RETREAT, back), problem.low, problem.high)
            low, high = (
                np.where(solution.edge, starts, a) for a in (problem.low, problem.high)
            )
            owner = np.zeros(len(starts), dtype=int)
            ends = maximise(
                problem.likelihood, starts, owner, low, high, tolerance=1e-3, iterations=25
            )
            points.append(ends.x[ends.value > -np.inf])
    return np.vstack(points)


@dataclass(frozen=True, eq=False)
class Terrain:
    """A likelihood, with the estimate and then the points of its ridge."""

    space: Coordinates
    likelihood: Objective
    x: Array
    chain: Array
    #: The coordinates that are held at the ridge's nodes.
    along: Array
    #: Marks the points at which the likelihood rises without limit.
    spikes: Callable[[Local], Array]
    #: The relative error to expect of a limit from a quadratic model.
    roughness: float
    #: Rows of directions in which the likelihood never falls.
    runaways: Array
    #: The coordinate that stretches every life alike, if the ridge curves in it.
    level: int | None
    _approaches: dict[tuple[int, bool], Local] = field(default_factory=dict)

    @classmethod
    def of(
        cls, problem: Problem, solution: Solution, ridge: Ridge, runaways: Array | None
    ) -> Terrain:
        """`runaways` are changes in the coefficients."""
        x, inner = solution.x, _retreat(problem, solution)
        other = abs(ridge.x - x).max(1, initial=0.0) > 1e-3
        along = np.arange(x.size) == (x.size - 1 if problem.theta else -1)
        totals = problem.data.totals()
        hidden = totals.entered or totals.cut_off or problem.structure.cure
        directions = np.empty((0, x.size))
        if runaways is not None and len(runaways):
            directions = np.linalg.lstsq(solution.jacobian[0], runaways.T, rcond=0)[0].T
        return cls(
            problem.space,
            problem.likelihood,
            np.vstack([x, inner, ridge.x[other]]),
            np.r_[np.iinfo(int).min // 2 + np.arange(1 + len(inner)), ridge.chain[other]],
            along,
            lambda at: is_singular(problem, at),
            min((30 if hidden else 3) / totals.failures, 1.0 if hidden else 0.3),
            directions,
            problem.placement.level if problem.theta else None,
        )

    @cached_property
    def sums(self) -> tuple[Array, Array, Array]:
        """The value, gradient and Hessian at each point."""
        return self.likelihood(self.x, np.zeros(len(self.x), dtype=int))

    @property
    def llf(self) -> float:
        return self.sums[0][0]

    @cached_property
    def heights(self) -> tuple[Array, Array]:
        """The likelihood that each point promises, first on its node and then nearby."""
        low, high = (
            np.broadcast_to(a, self.x.shape) for a in (self.space.low, self.space.high)
        )
        at = local_model(self.x, *self.sums, low, high)
        return at.value + at.gain @ ~self.along, at.value + 2 * at.gain.sum(1)

    @cached_property
    def summits(self) -> Array:
        """Marks the nodes at the ridge's other peaks, apart from the estimate's."""
        heights, own, linked = (
            self.heights[0],
            np.arange(len(self.x)),
            np.diff(self.chain) == 0,
        )
        sides = np.array([own - np.r_[False, linked], own + np.r_[linked, False]])
        rise = heights - heights[sides]
        around = np.prod(self.x[sides] - self.x[0], axis=0)[:, self.along] <= 0
        return (rise.min(0) > -PLATEAU) & (rise.max(0) > PLATEAU) & ~around.all(1)

    def _inverse(self, h: Array, free: Array) -> Array:
        both = free[:, None] & free
        values, vectors = np.linalg.eigh(
            np.where(both, np.nan_to_num(-h), np.eye(free.size))
        )
        scaled = vectors / np.maximum(abs(values), _LEAST)[:, None, :]
        return both * (scaled @ vectors.swapaxes(1, 2))

    @cached_property
    def spread(self) -> Array:
        """A rough covariance of the coordinates at the estimate."""
        return self._inverse(self.sums[2][:1], np.ones_like(self.along))[0]

    @cached_property
    def spreads(self) -> Array:
        """The same at each point, on its node."""
        return self._inverse(self.sums[2], ~self.along)

    def approach(self, j: int, x: Array) -> Local:
        """Return maxima with coordinate j held on its way to the end that x has reached."""
        key = j, bool(x[j] > 0)
        if key not in self._approaches:
            owner = np.zeros(len(APPROACH), dtype=int)
            points = np.tile(x, (owner.size, 1))
            low, high = (
                np.tile(a, (owner.size, 1)) for a in (self.space.low, self.space.high)
            )
            low[:, j] = high[:, j] = x[j] * np.array(APPROACH)
            free, h = np.arange(x.size) != j, self.likelihood(x[None], owner[:1])[2]
            follow = self._inverse(h, free)[0] @ np.nan_to_num(h[0, j])
            points += np.outer(low[:, j] - x[j], follow)
            self._approaches[key] = maximise(
                self.likelihood, points, owner, low, high, tolerance=1e-4, iterations=25
            )
        return self._approaches[key]
