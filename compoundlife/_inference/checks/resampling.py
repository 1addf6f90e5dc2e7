"""Refits of a model to new samples, and the nonparametric bootstrap."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._estimation.data.observations import Kind, Observations
from ..._estimation.estimate import estimate
from ..._estimation.fit import Fit
from ..._estimation.model.problem import Problem
from ..._estimation.model.structure import Structure
from ..._estimation.status.rule import Status
from ..._estimation.status.solution import Solution
from ..._kernel.jet import Array
from ..._parallel import Seed, pieces, run


class Refits(NamedTuple):
    """The samples that have a failure, their fits, and which of those are usable."""

    data: Observations
    solution: Solution
    usable: Array


@dataclass(frozen=True)
class Refitter:
    """Repeats a fit's search on a batch of samples."""

    structure: Structure
    held: Mapping[str, float]
    method: str = "mle"

    @classmethod
    def of(cls, fit: Fit) -> Refitter:
        # EM ends at the direct maximum over its range, so the direct search stands in.
        return cls(fit.structure, fit.fixed, "mle" if fit.by_likelihood else fit.method)

    def __call__(self, data: Observations) -> Refits | None:
        failures = ((data.kind != Kind.RIGHT) & (data.units > 0)).any(1)
        if not failures.any():
            return None
        data = data.problems(failures)
        data = data if self.structure.designs else data.pooled()
        solution = estimate(Problem(self.structure, data, self.held), self.method)
        usable = (solution.status != Status.FAILED) & ~solution.singular.any(1)
        return Refits(data, solution, usable)


@np.errstate(all="ignore")
def _resample(
    refit: Refitter, data: Observations, groups: Array | None, size: int, seed: Seed
) -> Array | None:
    rng, weights = np.random.default_rng(seed), data.units[0]
    if groups is None:
        counts = rng.multinomial(round(weights.sum()), weights / weights.sum(), size) * 1.0
    else:
        number = groups.max() + 1
        counts = (
            rng.multinomial(number, np.full(number, 1 / number), size)[:, groups] * weights
        )
    fits = refit(replace(data, weights=counts))
    return None if fits is None else fits.solution.params[fits.usable]


def bootstrap(
    fit: Fit, nrep: int, rng: Seed, n_jobs: int | None, progress: bool | None
) -> Array:
    """Return the coefficients of every usable refit."""
    data = fit.data.observations
    tasks = [
        (Refitter.of(fit), data, fit.data.groups, *p) for p in pieces(nrep, data.size, rng)
    ]
    draws = [
        d for d in run(_resample, tasks, n_jobs, progress, "bootstrap") if d is not None
    ]
    return np.vstack([np.empty((0, len(fit.params))), *draws])
