"""The likelihood around a fit's plausible points, from which profiles set out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._kernel.jet import Array
from .diagnosis import Ridge, is_singular
from .newton import Local, Objective, local_model, maximise
from .problem import Problem
from .space import Coordinates

#: The least curvature assumed, so that no coordinate's standard error counts as above 2.
_LEAST = 0.25
#: The shares of the way to the end of a range at which `Terrain.approach` looks.
APPROACH = (1.0, 0.7, 0.49)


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
    _approaches: dict[tuple[int, bool], Local] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, x: Array, ridge: Ridge) -> Terrain:
        other = abs(ridge.x - x).max(1, initial=0.0) > 1e-3
        along = np.arange(x.size) == (x.size - 1 if problem.theta else -1)
        return cls(
            problem.space,
            problem.likelihood,
            np.vstack([x, ridge.x[other]]),
            np.r_[np.iinfo(int).min, ridge.chain[other]],
            along,
            lambda at: is_singular(problem, at),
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
            self._approaches[key] = maximise(self.likelihood, points, owner, low, high)
        return self._approaches[key]
