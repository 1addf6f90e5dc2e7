"""One entry to the methods of estimation."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from .._kernel.jet import Array
from .model.problem import Problem
from .search import two_parts
from .search.best import Best, search
from .search.em import expectation_maximisation
from .search.moments import method_of_moments
from .search.ranks import rank_regression
from .search.stand_ins import ladder
from .status.solution import Solution, conclude, without_errors

METHODS = ("mle", "em", "mm", "rank")


def best_of(
    problem: Problem, starts: Sequence[Array] = (), floor: Array | None = None
) -> Best:
    """Run the search that suits the law."""
    if problem.low.size and two_parts.applies(problem):
        best = two_parts.search_two_parts(problem, starts)
        if problem.theta is None:
            return best
        starts = [*starts, problem.space.natural(best.x, np.arange(problem.batch))[0]]
    return search(problem, starts, floor)


def solve(problem: Problem, starts: Sequence[Array] = ()) -> Solution:
    """Search, and examine the point that is found."""
    return conclude(problem, best_of(problem, starts))


def _nested(problem: Problem) -> list[Array]:
    """Return the estimates without each extra feature, so that adding one never hurts."""
    features = problem.simplifications()
    if not features or two_parts.applies(problem):
        return []
    small = (ladder(problem) or [problem])[0]
    found: dict[frozenset[int], Array] = {}
    for count in range(len(features), 0, -1):
        for off in map(frozenset, combinations(range(len(features)), count)):
            held = map(np.concatenate, zip(*(features[i] for i in off), strict=True))
            simpler = [params for other, params in found.items() if other > off]
            found[off] = solve(small.holding(*held), simpler).params
    return [params for off, params in found.items() if len(off) == 1]


def estimate(
    problem: Problem, method: str = "mle", starts: Sequence[Array] = ()
) -> Solution:
    """Solve a batch of problems. EM takes only one."""
    if method == "rank":
        x = rank_regression(problem)
        return without_errors(problem, x, np.all(np.isfinite(x), axis=1))
    floor = None
    possible = problem.law.part.support[0] < 0 or problem.data.upper.min() > 0
    if problem.placement.loc is None and possible:
        # Starting from the fit at loc = 0 ensures that freeing loc never does worse.
        origin = solve(Problem(problem.structure, problem.data, {**problem.held, "loc": 0}))
        starts, floor = [*starts, origin.params], origin.llf
    starts = [*starts, *_nested(problem)]
    if method == "em" and problem.low.size:
        return conclude(problem, expectation_maximisation(problem, starts))
    best = best_of(problem, starts, floor)
    if method == "mm" and problem.low.size:
        return without_errors(*method_of_moments(problem, best.x))
    return conclude(problem, best)
