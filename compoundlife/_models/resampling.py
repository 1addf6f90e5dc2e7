"""Refits of a model to new samples, and the nonparametric bootstrap."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._distributions.family import CompoundDistribution
from .._estimation.design import Design
from .._estimation.diagnosis import Solution, Status
from .._estimation.estimate import estimate
from .._estimation.observations import Kind, Observations, take
from .._estimation.problem import Problem
from .._kernel.jet import Array
from .._parallel import pieces, run

if TYPE_CHECKING:
    from .results import CompoundResults


@dataclass(frozen=True)
class Refitter:
    """Repeats a fit's search on a batch of samples. It is small, and pickles."""

    family: CompoundDistribution
    design: Design | None
    held: dict[int, float]
    method: str
    extended: bool = True

    @classmethod
    def of(cls, results: CompoundResults, design: Design | None) -> Refitter:
        # EM ends at the direct maximum over its range, so the direct search stands in.
        method = "mm" if results.method == "mm" else "mle"
        extended = results.model._law(physical=results.method == "em").extended
        return cls(results.model.family, design, results._estimates.fixed, method, extended)

    def __call__(self, data: Observations) -> tuple[Problem, Solution, Array] | None:
        """Return the problem and solution of the samples with a failure, and which of
        those fits are usable. If no sample has a failure, return None."""
        failures = ((data.kind != Kind.RIGHT) & (data.units > 0)).any(1)
        if not failures.any():
            return None
        arrays = data.lower, data.upper, data.entry, data.weights
        law = self.family._law
        law = replace(law, extended=law.extended and self.extended)
        data = Observations(*(take(a, failures) for a in arrays))
        problem = Problem(law, data, self.design, self.held)
        solution = estimate(problem, self.method)
        return (
            problem,
            solution,
            (solution.status != Status.FAILED) & ~solution.singular.any(1),
        )


@np.errstate(all="ignore")
def _resample(
    refit: Refitter, data: Observations, groups: Array | None, size: int, seed: Any
) -> Array | None:
    rng, weights = np.random.default_rng(seed), data.units[0]
    if groups is None:
        counts = rng.multinomial(round(weights.sum()), weights / weights.sum(), size) * 1.0
    else:
        number = groups.max() + 1
        counts = (
            rng.multinomial(number, np.full(number, 1 / number), size)[:, groups] * weights
        )
    outcome = refit(replace(data, weights=counts))
    return None if outcome is None else outcome[1].params[outcome[2]]


def bootstrap(
    results: CompoundResults, nrep: int, rng: Any, n_jobs: int | None, progress: bool | None
) -> Array:
    """Return the natural parameters of every usable refit."""
    model = results.model
    shared = Refitter.of(results, model._design), model._data, results._estimates.groups
    tasks = [(*shared, *piece) for piece in pieces(nrep, model._data.size, rng)]
    draws = [
        d for d in run(_resample, tasks, n_jobs, progress, "bootstrap") if d is not None
    ]
    return np.vstack([np.empty((0, len(results._estimates.params))), *draws])
