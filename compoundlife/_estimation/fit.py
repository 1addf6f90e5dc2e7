"""One fitted model, as a plain value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._checks import refuse_rows
from .._kernel.jet import Array
from . import weibayes
from .dataset import Dataset
from .diagnosis import Solution, conclude
from .estimate import estimate
from .observations import Observations, Totals
from .problem import Problem
from .search import search
from .space import ALONE, Space
from .structure import Structure
from .verdict import judge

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
        structure, dataset = _compact(self.structure, self.data)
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
        structure, dataset = _compact(self.structure, self.data)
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
        return conclude(problem, np.where(x > problem.low + _SNAP, x, problem.low))

    @cached_property
    @np.errstate(all="ignore")
    def ridge(self) -> Array:
        """The plausible rivals of the estimate, in the same coordinates."""
        solution = self.solution
        if solution.ridge is None:
            solution = search(self.problem, [self.params])
        return solution.x if solution.ridge is None else solution.ridge

    def without_data(self) -> Fit:
        designs = {k: d.rows(np.arange(0)) for k, d in self.structure.designs.items()}
        return replace(self, structure=self.structure.on(designs), dataset=None, found=None)


def _compact(structure: Structure, dataset: Dataset) -> tuple[Structure, Dataset]:
    if dataset.merged is None:
        return structure, dataset
    designs = {name: dataset.compact.designs[name] for name in structure.designs}
    return structure.on(designs), dataset.compact


def check_support(
    structure: Structure, dataset: Dataset, held: Mapping[str, float]
) -> None:
    """Refuse observations that the held loc and scale make impossible."""
    loc, scale = (
        held.get("loc", None if structure.constant("loc") else 0.0),
        held.get("scale"),
    )
    if loc is None or not structure.constant("scale"):
        return
    start, stop = structure.law.part.support
    if scale is None:
        low, high = loc if start >= 0 else -np.inf, loc if stop <= 0 else np.inf
    else:
        low, high = loc + scale * start, loc + scale * stop

    def outside(data: Observations) -> Array:
        # A density that starts at a positive z is finite there.
        early = data.upper < low if start > 0 and scale else data.upper <= low
        late = (data.lower >= high) & ((data.upper < np.inf) | (not structure.cure))
        return ((early | late) & (data.units > 0))[0]

    if outside(dataset.compact.observations).any():
        refuse_rows(
            outside(dataset.observations),
            dataset.labels,
            f"`data` is outside the support, ({low:g}, {high:g}),",
            "Hold loc and scale at values that include every observation, or estimate "
            "them.",
        )


def with_defaults(structure: Structure, fixed: Mapping[str, float]) -> dict[str, float]:
    """Add the constants that the baseline's definition holds."""
    own = {} if "scale" in structure.designs else structure.law.part.held
    return {**own, **fixed}


def _check_method(problem: Problem, method: str) -> None:
    law, theta = problem.law, problem.held.get(problem.structure.constant("theta") or "")
    if method == "mm" and (problem.structure.designs or not problem.data.is_complete):
        raise ValueError(
            "method='mm' needs one complete sample, without censoring, truncation or "
            "covariates. Use method='mle'."
        )
    if method == "em" and (problem.structure.cure or "theta" in problem.structure.designs):
        raise ValueError(
            "method='em' imputes one or more components in one kind of system, which a "
            "cure, or covariates on theta, would break. Use method='mle'."
        )
    if method == "em" and not (law.count and (theta is None or law.physical(theta)[0] > 0)):
        raise ValueError(
            "method='em' imputes the number of components, so it needs a family with "
            "a count and a theta that describes a system. Use method='mle'."
        )


def _without_failures(
    structure: Structure, dataset: Dataset, held: Mapping[str, float]
) -> Fit:
    j, data = weibayes.unknown(structure, held), dataset.observations
    if j is None:
        raise ValueError("No unit has failed. Hold every parameter but the scale.")
    params = np.array([held.get(name, np.inf) for name in structure.names])
    return replace(
        Fit.assumed(structure, params),
        dataset=dataset,
        totals=data.totals(),
        held=dict(held),
        irregular=np.isinf(params),
        llf=0.0,
        status="boundary",
        message=weibayes.MESSAGE,
        bounds=weibayes.tabulate(structure, data, params, j),
    )


@np.errstate(all="ignore")
def fit_dataset(
    structure: Structure,
    dataset: Dataset,
    fixed: Mapping[str, float] | None = None,
    method: str = "mle",
    starts: Sequence[Array] = (),
) -> Fit:
    """Search for the estimates, and judge them. `starts` may have gaps (nan)."""
    structure = structure.physical() if method == "em" else structure
    held = with_defaults(structure, fixed or {})
    check_support(structure, dataset, held)
    small, rows = _compact(structure, dataset)
    totals = rows.observations.totals()
    if not totals.failures:
        return _without_failures(structure, dataset, held)
    if structure.cure and not totals.right and "cure" not in held:
        raise ValueError(
            "`cure` needs censored units, and every unit here has failed, or had to by its "
            "`cutoff`. Add the units that are still running, or leave `cure` out."
        )
    problem = Problem(small, rows.observations, held)
    _check_method(problem, method)
    solution = estimate(problem, method, starts)
    verdict = judge(problem, solution, method)
    free = np.array([name not in problem.held for name in structure.names])
    covariance = solution.covariance[0]
    if verdict.irregular[free].all() and verdict.status not in CONVERGED:
        covariance = np.full_like(covariance, np.nan)
    return Fit(
        structure,
        dataset,
        totals,
        {name: value.item() for name, value in problem.held.items()},
        problem.redundant,
        solution.params[0],
        np.where(free[:, None] & free, (covariance + covariance.T) / 2, 0.0),
        verdict.irregular,
        float(solution.llf[0]),
        verdict.status,
        verdict.message,
        method,
        solution.trace,
        runaways=verdict.runaways,
        found=solution,
    )
