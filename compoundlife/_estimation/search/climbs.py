"""Many climbs at once, each belonging to one problem of a batch."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._kernel.jet import Array
from ..model.problem import Problem
from .newton import Local, Race, maximise
from .spikes import is_singular

# In units of log-likelihood, times a subsample's noise:
MARGIN = 2.0  # a climb this far behind on a stand-in cannot win on all the rows
HOPE = 0.2  # nor can one this far behind, if its peak is well modelled
ROUGH = 0.01  # the tolerance at the nodes
FINE = 1e-8  # the tolerance of the polish, which one more Newton step then squares
UNSETTLED = 1e-3  # a climb that still promises this gain has not found a maximum
_PLAUSIBLE = 12.0  # no confidence region reaches a point this far behind the best

#: The most Newton steps at a node, and at one of the many that a threshold has.
_NODE_STEPS, _BRANCH_STEPS = 40, 10
#: The log of the gap between a threshold and the data at which a spike may begin.
_NEAR_SPIKE = -8.0


class Starts(NamedTuple):
    """Points, and the problem that each belongs to."""

    x: Array
    owner: Array

    @classmethod
    def of(cls, x: Array) -> Starts:
        """Flatten an array whose first axis is the problems, and last the coordinates."""
        owner = np.repeat(np.arange(len(x)), np.prod(x.shape[1:-1], dtype=int))
        return cls(x.reshape(len(owner), x.shape[-1]), owner)


@dataclass(frozen=True, eq=False)
class Climbs:
    """Where climbs have ended."""

    problem: Problem
    at: Local
    owner: Array

    def chosen(self, mask: Array) -> Starts:
        return Starts(self.at.x[mask], self.owner[mask])

    @cached_property
    def singular(self) -> Array:
        return is_singular(self.problem, self.at)

    def record(self, values: Array) -> Array:
        """Return, for each climb, the best of these values among its regular rivals."""
        record = np.full(self.problem.batch, -np.inf)
        np.maximum.at(record, self.owner, np.where(self.singular, -np.inf, values))
        return record[self.owner]

    def close(self, margin: float) -> Array:
        """Mark the climbs that are near the best, leaving out repeats of one point."""
        value = self.at.value
        order = np.argsort(-value)
        keys = np.c_[self.owner, self.at.x.round(2)][order]
        first = order[np.unique(keys, axis=0, return_index=True)[1]]
        near = value >= self.record(value) - margin * self.problem.noise
        return near & np.isin(np.arange(value.size), first)

    def plausible(self) -> Array:
        """Return the regular points that a profile may need. A batch has no use for any."""
        at, value = self.at, np.where(self.singular, -np.inf, self.at.value)
        hope = value + abs(at.slope[:, -1]) + at.gain.sum(1)
        near = hope > value.max() - _PLAUSIBLE - MARGIN * (self.problem.noise - 1)
        return at.x[near & (self.problem.batch == 1)]


def _has_branches(problem: Problem) -> bool:
    """Tell whether it is a threshold's few known branches that multiply theta's nodes."""
    gaps, law = problem.placement.gaps, problem.law
    return bool(law.part.power and gaps and problem.theta and not problem.structure.cure)


def with_theta_held(
    problem: Problem, starts: Starts, simple: bool, tolerance: float = ROUGH
) -> Climbs:
    """Climb at the nodes. On a `simple` problem, with one branch, laggards are given up."""
    low, high = (np.tile(a, (len(starts.x), 1)) for a in (problem.low, problem.high))
    low[:, -1] = high[:, -1] = starts.x[:, -1]
    at = maximise(
        problem.likelihood,
        *starts,
        low,
        high,
        tolerance=tolerance * problem.noise,
        race=Race(MARGIN * problem.noise) if simple else None,
        iterations=_BRANCH_STEPS if _has_branches(problem) else _NODE_STEPS,
    )
    return Climbs(problem, at, starts.owner)


def freely(problem: Problem, starts: Starts, simple: bool, tolerance: float) -> Climbs:
    gaps, race = problem.placement.gaps, Race(MARGIN * problem.noise) if simple else None
    if _has_branches(problem):  # only one that nears the data can be a spike
        race = Race(HOPE * problem.noise, lambda x: x[:, max(gaps)] > _NEAR_SPIKE)
    at = maximise(
        problem.likelihood,
        *starts,
        problem.low,
        problem.high,
        tolerance=tolerance * problem.noise,
        race=race,
        stalls=not gaps,
    )
    return Climbs(problem, at, starts.owner)
