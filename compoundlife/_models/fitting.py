"""From a model and the options of `fit` to results."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel

from .._checks import check_choice, refuse_rows
from .._distributions.fitting import check_support, default_held
from .._estimation.diagnosis import Solution
from .._estimation.estimate import METHODS, estimate
from .._estimation.placement import LOC
from .._estimation.problem import Problem
from .._estimation.search import scan
from .._estimation.verdict import judge
from .._kernel.jet import Array
from .base import LifetimeModel
from .estimates import Estimates
from .frames import column
from .hypotheses import score_variance
from .results import CompoundResults

_OPTIMIZERS = ("bfgs", "lbfgs", "nm", "powell", "cg", "ncg", "basinhopping", "minimize")
_HARMLESS = {"maxiter", "disp", "full_output", "retall", "skip_hessian", "warn_convergence"}


@np.errstate(all="ignore")
def fit_model(
    model: LifetimeModel,
    fixed: dict[int, float],
    starts: Sequence[Array] = (),
    method: str = "mle",
    options: dict[str, Any] | None = None,
    cov_type: str = "nonrobust",
    cov_kwds: dict[str, Any] | None = None,
) -> CompoundResults:
    """Fit without warning about the status."""
    spec, law, options = model._spec, model.family._law, options or {}
    optimizer = str(method).lower()
    check_choice(optimizer, (*METHODS, "newton", *_OPTIMIZERS), "method")
    if optimizer not in _OPTIMIZERS and (unknown := set(options) - _HARMLESS):
        raise TypeError(f"fit() got the unexpected keyword argument {min(unknown)!r}.")
    method = optimizer if optimizer in METHODS else "mle"
    held = dict(fixed)
    if spec.columns is None:
        held = {**default_held(law), **({} if spec.with_loc else {LOC: 0.0}), **held}
        check_support(law, model._data, held, model._source.labels)
    _check_method(model, held, method, cov_type)
    groups, correct = _clusters(model, cov_type, cov_kwds or {})

    problem = model._problem(held, physical=method == "em")
    if optimizer in _OPTIMIZERS and problem.low.size:
        starts = [*starts, _optimise(problem, starts, optimizer, options)]
    solution = estimate(problem, method, starts)
    verdict = judge(problem, solution, [p.name for p in spec.parameters], method)
    covariance = solution.covariance[0]
    if cov_type != "nonrobust":
        covariance = _sandwich(problem, solution, groups, correct)
    free = np.array([i not in problem.held for i in range(len(spec.parameters))])
    covariance = np.where(free[:, None] & free, covariance, 0.0)
    if verdict.irregular[free].all() and verdict.status in ("unbounded", "failed"):
        covariance = np.where(free[:, None] & free, np.nan, 0.0)
    estimates = Estimates(
        params=solution.params[0],
        covariance=(covariance + covariance.T) / 2,
        llf=float(solution.llf[0]),
        status=verdict.status,
        message=verdict.message,
        irregular=verdict.irregular,
        held={i: value.item() for i, value in problem.held.items()},
        redundant=problem.redundant,
        method=method,
        cov_type=cov_type,
        groups=groups,
        trace=solution.trace,
    )
    return CompoundResults(model, estimates)


def _check_method(
    model: LifetimeModel, held: dict[int, float], method: str, cov_type: str
) -> None:
    law = model.family._law
    if method == "mm":
        if model._design is not None or not model._data.is_complete:
            raise ValueError(
                "method='mm' needs one complete sample, without censoring, truncation or "
                "covariates. Use method='mle'."
            )
        if cov_type != "nonrobust":
            raise ValueError("method='mm' gives no covariance. Leave `cov_type` out.")
    if method == "em":
        theta = held.get(len(model._spec.parameters) - 1)
        if law.count is None or (theta is not None and not law.physical(theta)[0] > 0):
            raise ValueError(
                "method='em' imputes the number of components, so it needs a family with "
                "a count and a theta that describes a system. Use method='mle'."
            )


def _optimise(
    problem: Problem, starts: Sequence[Array], method: str, options: dict[str, Any]
) -> Array:
    """Run one of statsmodels' optimizers in the search's own coordinates."""
    owner = np.zeros(1, dtype=int)

    def part(i: int) -> Callable[[Array], Any]:
        def function(x: Array) -> Any:
            inside = np.clip(x, problem.low, problem.high)[None]
            return np.nan_to_num(
                problem.objective(inside, owner)[i][0], nan=-1e300 * (i == 0)
            )

        return function

    proxy = GenericLikelihoodModel(np.zeros(problem.data.size), None, *map(part, range(3)))
    x = scan(problem, starts[:1])[-1]
    options = {"disp": False, **options, "skip_hessian": True, "full_output": True}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the search judges convergence
        x = super(GenericLikelihoodModel, proxy).fit(x, method=method, **options).params
    return problem.natural(np.clip(x, problem.low, problem.high)[None], owner)[0][0]


def _clusters(
    model: LifetimeModel, cov_type: str, cov_kwds: dict[str, Any]
) -> tuple[Array | None, bool]:
    """Return each row's cluster, if any, and whether to correct for a small sample."""
    check_choice(cov_type, ("nonrobust", "HC0", "HC1", "cluster"), "cov_type")
    allowed = {"groups", "use_correction"} if cov_type == "cluster" else set()
    if unknown := set(cov_kwds) - allowed:
        raise ValueError(
            f"`cov_kwds` has {min(unknown)!r}, which {cov_type!r} does not use."
        )
    if cov_type != "cluster":
        return None, cov_type == "HC1"
    if "groups" not in cov_kwds:
        raise ValueError("cov_type='cluster' needs `cov_kwds={'groups': ...}`.")
    groups, frame = cov_kwds["groups"], getattr(model.data, "frame", None)
    if frame is not None:
        groups = column(pd.DataFrame(frame), groups, "groups")
    groups = np.squeeze(np.asarray(model._source.select(groups, "groups")))
    if groups.ndim != 1:
        raise ValueError("`groups` must be one column; two-way clustering is not offered.")
    codes = pd.factorize(groups)[0]
    refuse_rows(
        codes < 0, model._source.labels, "`groups` is missing", "Give each row a cluster."
    )
    if np.unique(codes[model._data.units[0] > 0]).size < 2:
        raise ValueError("`groups` must have at least two clusters.")
    return codes, bool(cov_kwds.get("use_correction", True))


def _sandwich(
    problem: Problem, solution: Solution, groups: Array | None, correct: bool
) -> Array:
    weights = problem.data.units[0]
    meat = score_variance(problem.scores(solution.x), weights, groups)
    if correct:
        n, k = weights.sum(), problem.low.size
        g = n if groups is None else np.unique(groups[weights > 0]).size
        meat = meat * g / (g - 1) * (n - 1) / (n - k)
    bread = solution.jacobian[0] @ solution.inverse[0]
    return bread @ meat @ bread.T
