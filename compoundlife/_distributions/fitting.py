"""SciPy's `fit` contract on top of the global search."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._checks import check_value, refuse_rows
from .._estimation.data.dataset import Dataset
from .._estimation.data.observations import Kind, Observations
from .._estimation.fit import Fit
from .._estimation.fitting import fit_dataset
from .._estimation.model.structure import Structure
from .._estimation.status.solution import LOWEST
from .._kernel.law import Law
from .._warnings import warn
from .scipy_private import censored_bounds


def _observations(data: ArrayLike | stats.CensoredData) -> Observations:
    if isinstance(data, stats.CensoredData):
        lower, upper = censored_bounds(data)
    else:
        lower = upper = np.asarray(data, dtype=float).ravel()
        problem = "The data contains non-finite values"
        refuse_rows(~np.isfinite(lower), None, problem, "Remove them from `data`.")
    result = Observations(lower[None], upper[None])
    if np.all(result.kind == Kind.RIGHT):
        raise ValueError("`data` has no failures. At least one is needed to fit a law.")
    return result


def rough_start(law: Law, data: ArrayLike | stats.CensoredData) -> tuple[float, ...]:
    """Return a start for SciPy's generic machinery."""
    structure = Structure.of(law, with_loc=True)
    return tuple(fit_dataset(structure, Dataset(_observations(data))).params)


def _keywords(structure: Structure, name: str) -> list[str]:
    """Return SciPy's keywords that hold a parameter."""
    if name in ("loc", "scale"):
        return [f"f{name}"]
    return [f"f{name}", f"f{structure.index(name)}", f"fix_{name}"]


def _held(structure: Structure, kwds: dict[str, object]) -> dict[str, float]:
    """Take the keywords that hold parameters out of `kwds`."""
    held = {}
    for p in structure.coefficients:
        given = {k: kwds.pop(k) for k in _keywords(structure, p.name) if k in kwds}
        given = {key: value for key, value in given.items() if value is not None}
        if len(given) > 1:
            raise ValueError(
                "fit method got multiple keyword arguments to specify the same fixed "
                f"parameter: {', '.join(given)}"
            )
        for key, value in given.items():
            held[p.name] = check_value(p, value, key)
    return held


def _is_attained(fit: Fit) -> bool:
    """Tell whether only the support ends at an observation: a true maximum, as in SciPy."""
    solution, gaps = fit.solution, fit.problem.placement.gaps
    touching = [j for j in gaps if solution.x[0, j] < 0]
    return (
        fit.status == "boundary"
        and solution.edge[0, touching].sum() == 1 == solution.edge.sum()
    )


def scipy_fit(
    dist: stats.rv_continuous,
    law: Law,
    sample: ArrayLike | stats.CensoredData,
    guesses: tuple[float, ...],
    kwds: dict[str, Any],
) -> tuple[float, ...]:
    structure, kwds = Structure.of(law, with_loc=True), dict(kwds)
    method = kwds.pop("method", "mle").lower()
    optimizer = kwds.pop("optimizer", None)
    if method not in ("mle", "mm"):
        raise ValueError(f"Method '{method}' not available; must be one of 'MLE' and 'MM'.")
    if len(guesses) > len(law.names):
        raise TypeError("Too many input arguments.")
    start = np.full(len(structure.names), np.nan)
    start[: len(guesses)], start[-2:] = (
        guesses,
        [kwds.pop(k, np.nan) for k in ("loc", "scale")],
    )
    held = _held(structure, kwds)
    if kwds:
        raise TypeError(f"Unknown arguments: {kwds}.")
    if len(held) == start.size:
        raise ValueError("All parameters fixed. There is nothing to optimize.")
    data = _observations(sample)
    if method == "mm" and not data.is_complete:
        raise ValueError('For censored data, the method must be "MLE".')

    starts = [] if np.isnan(start).all() else [start]
    fit = fit_dataset(structure, Dataset(data), held, method, starts)
    if fit.status == "failed" and method == "mle" and not fit.llf > LOWEST:
        raise stats.FitError(fit.message)
    if fit.redundant or not (fit.status == "interior" or _is_attained(fit)):
        warn(fit.message)
    if optimizer is None or not fit.size:
        return tuple(fit.params)
    *shapes, loc, scale = fit.params
    fixed = {f"f{name}": value for name, value in fit.held.items()}
    options = {"loc": loc, "scale": scale, "optimizer": optimizer, "method": method}
    with np.errstate(all="ignore"):
        return stats.rv_continuous.fit(dist, sample, *shapes, **options, **fixed)
