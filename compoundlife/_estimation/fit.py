"""One fitted model, as a plain value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from .._kernel.jet import Array
from .data.dataset import Dataset
from .data.observations import Totals
from .estimate import best_of
from .model.problem import Problem
from .model.space import ALONE, Space
from .model.structure import Structure
from .search.best import Best
from .status.solution import Solution, conclude

#: The statuses of a fit whose likelihood can be compared with others.
CONVERGED = ("interior", "boundary")
#: Stored estimates this close to the end of a coordinate's range were at that end.
_SNAP = 1e-6


@dataclass(frozen=True, eq=False)
class Fit:
    """The problem, its estimates and their status. Arrays follow ``structure.names``."""

    structure: Structure
    #: None once the data have been removed.
    dataset: Dataset | None
    totals: Totals
    held: Mapping[str, float]
    #: The held coefficient, if any, that was held because it is redundant.
    redundant: str | None
    params: Array
    #: Zero for held coefficients and for those at a boundary.
    covariance: Array
    #: The coefficients that have no standard error.
    irregular: Array
    llf: float
    status: str
    message: str
    method: str = "mle"
    trace: Array | None = None
    cov_type: str = "nonrobust"
    #: The number of clusters behind the covariance.
    clusters: int | None = None
    #: Rows of changes in the coefficients, by any multiple of which the fit could move.
    runaways: Array | None = None
    #: Without any failure, the table of bounds on the scale.
    bounds: Array | None = None
    #: The range in which the Weibull shape is believed to lie, with 95% confidence.
    belief: tuple[float, float] | None = None
    #: What the search left, which a stored fit has to work out again.
    found: Solution | None = None

    @classmethod
    def assumed(cls, structure: Structure, params: Array) -> Fit:
        """Return a fit with every coefficient held at a given value."""
        held, k = dict(zip(structure.names, params.tolist(), strict=True)), params.size
        certain = np.zeros((k, k)), np.zeros(k, dtype=bool)
        return cls(
            structure,
            None,
            Totals(0, 0, 0, 0, 0),
            held,
            None,
            params,
            *certain,
            np.nan,
            "interior",
            "",
        )

    @property
    def data(self) -> Dataset:
        if self.dataset is None:
            raise ValueError("This needs the data, which `remove_data` has removed.")
        return self.dataset

    @property
    def by_likelihood(self) -> bool:
        """Whether the estimates are a maximum, from which errors and tests follow."""
        return self.method in ("mle", "em")

    @property
    def believed(self) -> tuple[float, float]:
        """The mean and standard deviation of the log of the shape, which is normal."""
        assert self.belief is not None
        low, high = np.log(self.belief)
        return (low + high) / 2, (high - low) / 2 / special.ndtri(0.975)

    @property
    def fixed(self) -> dict[str, float]:
        """What a refit has to hold."""
        return {name: value for name, value in self.held.items() if name != self.redundant}

    @property
    def free(self) -> Array:
        return np.array([name not in self.held for name in self.structure.names])

    @property
    def size(self) -> int:
        """The number of free, identified coefficients."""
        return len(self.params) - len(self.held)

    @property
    def nobs(self) -> float:
        return self.totals.units

    @property
    def theta(self) -> str | None:
        """The name of theta's coefficient, if it is one free constant."""
        return self.thetas[0] if self.thetas and self.structure.constant("theta") else None

    @property
    def thetas(self) -> list[str]:
        """Theta's free coefficients, if they can describe a single component."""
        names = [] if self.structure.cure == "count" else self.structure.names_of("theta")
        possible = not any(self.held.get(name, 0) for name in names)
        return [name for name in names if name not in self.held and possible]

    @property
    def members(self) -> Sequence[Fit]:
        """The fits that make up this model of a life."""
        return [self]

    def value(self, name: str) -> float:
        return float(self.params[self.structure.index(name)])

    @cached_property
    def space(self) -> Space:
        """The space of `params` and `covariance`."""
        return Space.of_coefficients(self.structure)

    @property
    def compact(self) -> Fit:
        """The same fit with identical rows merged, for whatever only sums over them."""
        structure, dataset = compacted(self.structure, self.data)
        if dataset is self.data:
            return self
        return replace(self, structure=structure, dataset=dataset)

    def scores(self, x: Array) -> Array:
        """Return one unit's score for each row, in the coordinates of `problem`."""
        scores, merged = self.problem.likelihood.by_row(x)[1], self.data.merged
        return scores if merged is None else scores[merged[1]]

    @cached_property
    @np.errstate(all="ignore")
    def problem(self) -> Problem:
        if self.bounds is not None:
            raise ValueError(
                "This needs at least one failure. Use the limits of predictions."
            )
        structure, dataset = compacted(self.structure, self.data)
        return Problem(structure, dataset.observations, self.fixed)

    @cached_property
    @np.errstate(all="ignore")
    def solution(self) -> Solution:
        """The estimates in the coordinates of `problem`."""
        if self.found is not None:
            return self.found
        problem = self.problem
        x = problem.coordinates(self.params[None], ALONE)
        x = np.where(x > problem.high - _SNAP, problem.high, x)
        return conclude(problem, Best(np.where(x > problem.low + _SNAP, x, problem.low)))

    @cached_property
    @np.errstate(all="ignore")
    def ridge(self) -> Array:
        """The plausible rivals of the estimate, in the same coordinates."""
        ridge = self.solution.ridge
        ridge = best_of(self.problem, [self.params]).ridge if ridge is None else ridge
        return self.solution.x if ridge is None or not len(ridge) else ridge

    def without_data(self) -> Fit:
        designs = {k: d.rows(np.arange(0)) for k, d in self.structure.designs.items()}
        return replace(self, structure=self.structure.on(designs), dataset=None, found=None)


def compacted(structure: Structure, dataset: Dataset) -> tuple[Structure, Dataset]:
    if dataset.merged is None:
        return structure, dataset
    designs = {name: dataset.compact.designs[name] for name in structure.designs}
    return structure.on(designs), dataset.compact
