"""From a structure and a data set to a `Fit`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._checks import refuse_rows
from .._kernel.jet import Array
from .data.dataset import Dataset
from .data.observations import Observations
from .estimate import estimate
from .fit import CONVERGED, Fit, compacted
from .model import weibayes
from .model.problem import Problem
from .model.structure import Structure
from .search import ranks
from .status.message import judge
from .status.rule import Signs, Status, status_of


def check_support(
    structure: Structure, dataset: Dataset, held: Mapping[str, float]
) -> None:
    """Refuse observations that the held loc and scale make impossible."""
    anywhere = structure.constant("loc") and not structure.positive
    loc, scale = held.get("loc", None if anywhere else 0.0), held.get("scale")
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
    if method == "rank" and (need := ranks.refusal(problem)):
        raise ValueError(f"method='rank' needs {need}. Use method='mle'.")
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
        status=Status(status_of(Signs(separated=True))[0]).name.lower(),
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
    small, rows = compacted(structure, dataset)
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
