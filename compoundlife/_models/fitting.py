"""From the options of statsmodels' `fit` to a `Fit`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeWarning
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.sm_exceptions import ModelWarning

from .._checks import check_choice
from .._estimation.estimate import METHODS
from .._estimation.fit import Fit
from .._estimation.fitting import fit_dataset, with_defaults
from .._estimation.model import weibayes
from .._estimation.model.problem import Problem
from .._estimation.model.space import ALONE
from .._estimation.search.best import rivals
from .._inference.checks.covariance import robust
from .._inputs.convert import Data
from .._kernel.jet import Array
from .._warnings import filtered
from .specification import Specification

_OPTIMIZERS = ("bfgs", "lbfgs", "nm", "powell", "cg", "ncg", "basinhopping", "minimize")
_HARMLESS = {"maxiter", "disp", "full_output", "retall", "skip_hessian", "warn_convergence"}
_HARMLESS |= {"callback", "tol", "gtol", "xtol", "ftol", "ridge_factor", "fargs"}
_COV_TYPES = {name.lower(): name for name in ("nonrobust", "HC0", "HC1", "cluster")}


class Options(NamedTuple):
    method: str
    optimizer: Mapping[str, Any]
    cov_type: str
    cov_kwds: Mapping[str, Data]
    #: The data frame whose columns `cov_kwds` may name.
    frame: Data


def fit_specification(
    spec: Specification,
    held: Mapping[str, float],
    starts: Sequence[Array],
    options: Options,
) -> Fit:
    optimizer = str(options.method).lower()
    check_choice(optimizer, (*METHODS, "newton", *_OPTIMIZERS), "method")
    if optimizer not in _OPTIMIZERS and (unknown := set(options.optimizer) - _HARMLESS):
        raise TypeError(f"fit() got the unexpected keyword argument {min(unknown)!r}.")
    method, dataset = optimizer if optimizer in METHODS else "mle", spec.data
    cov_type, correct = _covariance(options)
    if method in ("mm", "rank") and cov_type != "nonrobust":
        raise ValueError(f"method={method!r} gives no covariance. Leave `cov_type` out.")
    if cov_type == "cluster":
        groups = spec.inputs.clusters(options.cov_kwds["groups"], options.frame)
        dataset = replace(dataset, groups=groups)
    if not spec.remains[0].failures:
        if weibayes.unknown(spec.structure, held) is None:
            spec.inputs.check_failures()
        return fit_dataset(spec.structure, dataset, held)
    if optimizer in _OPTIMIZERS:
        starts = [*starts, *_optimise(spec, held, starts, optimizer, options.optimizer)]
    fit = fit_dataset(spec.structure, dataset, held, method, starts)
    if optimizer not in _OPTIMIZERS and options.optimizer.get("callback"):
        options.optimizer["callback"](fit.params.copy())
    return fit if cov_type == "nonrobust" else robust(fit, cov_type, correct)


def _covariance(options: Options) -> tuple[str, bool]:
    """Return the kind of covariance, and whether to correct for a small sample."""
    cov_type = _COV_TYPES.get(str(options.cov_type).lower(), options.cov_type)
    check_choice(cov_type, _COV_TYPES.values(), "cov_type")
    allowed = (
        {"groups", "use_correction", "df_correction"} if cov_type == "cluster" else set()
    )
    if unknown := set(options.cov_kwds) - allowed:
        raise ValueError(
            f"`cov_kwds` has {min(unknown)!r}, which {cov_type!r} does not use."
        )
    if cov_type != "cluster":
        return cov_type, cov_type == "HC1"
    if "groups" not in options.cov_kwds:
        raise ValueError("cov_type='cluster' needs `cov_kwds={'groups': ...}`.")
    return cov_type, bool(options.cov_kwds.get("use_correction", True))


@np.errstate(all="ignore")
def _optimise(
    spec: Specification,
    held: Mapping[str, float],
    starts: Sequence[Array],
    method: str,
    options: Mapping[str, Any],
) -> list[Array]:
    """Run one of statsmodels' optimizers in the search's own coordinates."""
    structure = spec.structure
    problem = Problem(structure, spec.data.observations, with_defaults(structure, held))
    if not problem.low.size:
        return []

    def inside(x: Array) -> Array:
        return np.clip(x, problem.low, problem.high)[None]

    def natural(x: Array) -> Array:
        return problem.space.natural(inside(x), ALONE)[0][0]

    def part(i: int) -> Callable[[Array], Array]:
        worst = -1e300 * (i == 0)
        return lambda x: np.nan_to_num(
            problem.likelihood(inside(x), ALONE)[i][0], nan=worst
        )

    proxy = GenericLikelihoodModel(np.zeros(problem.data.size), None, *map(part, range(3)))
    x = rivals(problem, starts[:1]).starts.x[-1]
    settings = {"disp": False, **options, "skip_hessian": True, "full_output": True}
    if callback := options.get("callback"):
        settings["callback"] = lambda x, *rest: callback(natural(x), *rest)
    with filtered(
        ModelWarning, RuntimeWarning, OptimizeWarning, FutureWarning
    ):  # the search judges
        x = super(GenericLikelihoodModel, proxy).fit(x, method=method, **settings).params
    return [natural(x)]
