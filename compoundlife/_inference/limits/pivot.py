"""Steps that follow the ridge of a location and a spread of log life.

With few failures, or along theta, the scale and the shapes lie on a ridge that curves and
widens. It is straight in a quantile inside the data, if that and the slopes are measured
in spreads.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._estimation.model.problem import Problem
from ..._estimation.model.space import ALONE
from ..._kernel.jet import Array

#: The shares of the failures between which the spread is taken. The second is the location.
_SHARES = np.array([[0.25, 0.75]])
#: The step of a difference in a shape. It affects only how straight the ridge becomes.
_STEP = 0.01


def _measure(problem: Problem, x: Array) -> tuple[Array, Array]:
    """Return the standard location and spread of a typical row."""
    at, totals = problem.space.typical(x, ALONE), problem.totals
    hazards = -np.log1p(-_SHARES * totals.failures / totals.units)
    if at.cure is not None:
        hazards = hazards * np.exp(-at.cure.log_rest)
    y = np.broadcast_to(problem.law.quantile_at_hazard(hazards, at.shapes), (len(x), 2))
    return y[:, 1], y[:, 1] - y[:, 0]


@dataclass(frozen=True, eq=False)
class Pivot:
    """Some centres, with their locations and spreads, and the locations' gradients."""

    problem: Problem
    centres: Array
    location: Array
    spread: Array
    gradient: Array

    @classmethod
    def at(cls, problem: Problem, centres: Array) -> Pivot:
        shapes, size = list(problem.shapes), centres.shape[1]
        nudges = np.vstack([np.zeros(size), _STEP * np.eye(size)[shapes]])
        both = _measure(problem, (centres + nudges[:, None]).reshape(-1, size))
        location, spread = (a.reshape(len(nudges), -1) for a in both)
        gradient = np.zeros_like(centres)
        gradient[:, shapes] = (location[1:] - location[0]).T / _STEP
        return cls(problem, centres, location[0], spread[0], gradient)

    def moved(self, which: Array, step: Array) -> tuple[Array, Array]:
        """Return where steps from some centres lead, and the logs of the Jacobians."""
        placement, x = self.problem.placement, self.centres[which] + step
        part = self.problem.law.part
        if not part.logarithmic or part.parts:  # it has no one location and spread
            return x, np.zeros(len(x))
        location, spread = _measure(self.problem, x)
        own = len(placement.low) - len(placement.gaps)
        ratio = spread / self.spread[which]
        x[:, :own] += (ratio[:, None] - 1) * step[:, :own]
        if placement.level is not None:
            linear = np.einsum("ij,ij->i", self.gradient[which], step)
            x[:, placement.level] += ratio * linear - (location - self.location[which])
        return x, own * np.log(ratio)
