"""SciPy's `fit` contract on top of the global search."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from .._checks import check_value, refuse_rows
from .._estimation.diagnosis import Status
from .._estimation.estimate import estimate
from .._estimation.observations import Kind, Observations
from .._estimation.placement import LOC, SCALE
from .._estimation.problem import Problem
from .._estimation.verdict import judge
from .._kernel.law import Law
from .._kernel.parameter import Parameter
from .._warnings import warn
from .scipy_private import censored_bounds

if TYPE_CHECKING:
    from .family import CompoundDistribution

LOC_SCALE = (Parameter("loc", -np.inf), Parameter("scale"))


def default_held(law: Law) -> dict[int, float]:
    """Return the parameters that the baseline's definition holds."""
    names = ("loc", "scale", *law.names)
    return {names.index(name): value for name, value in law.part.held.items()}


def check_support(
    law: Law, data: Observations, held: dict[int, float], labels: Any
) -> None:
    """Refuse observations that the held loc and scale make impossible."""
    if LOC not in held:
        return
    start, stop = law.part.support
    if SCALE in held:
        low, high = held[LOC] + held[SCALE] * start, held[LOC] + held[SCALE] * stop
    else:
        low, high = held[LOC] if start >= 0 else -np.inf, held[LOC] if stop <= 0 else np.inf
    # A density that starts at a positive z is finite there.
    early = data.upper < low if start > 0 and SCALE in held else data.upper <= low
    refuse_rows(
        (early | (data.lower >= high))[0] & (data.units[0] > 0),
        labels,
        f"`data` is outside the support, ({low:g}, {high:g}),",
        "Hold loc and scale at values that include every observation, or estimate them.",
    )


def _observations(data: Any) -> Observations:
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


@np.errstate(all="ignore")
def rough_start(law: Law, data: Any) -> tuple[float, ...]:
    """Return a start for SciPy's generic machinery."""
    values = estimate(Problem(law, _observations(data), None, default_held(law))).params[0]
    return (*values[2:], *values[:2])


def _held(law: Law, kwds: dict[str, Any]) -> dict[int, float]:
    """Take the keywords that hold parameters out of `kwds`."""
    held = {}
    for number, p in enumerate((*LOC_SCALE, *law.parameters)):
        aliases = [f"f{number - 2}", f"fix_{p.name}"] if number >= 2 else []
        given = {k: kwds.pop(k) for k in (f"f{p.name}", *aliases) if k in kwds}
        given = {key: value for key, value in given.items() if value is not None}
        if len(given) > 1:
            raise ValueError(
                "fit method got multiple keyword arguments to specify the same fixed "
                f"parameter: {', '.join(given)}"
            )
        for key, value in given.items():
            held[number] = check_value(p, value, key)
    return held


def scipy_fit(
    dist: CompoundDistribution, sample: Any, guesses: tuple[Any, ...], kwds: dict[str, Any]
) -> tuple[float, ...]:
    law, kwds = dist._law, dict(kwds)
    method = kwds.pop("method", "mle").lower()
    optimizer = kwds.pop("optimizer", None)
    if method not in ("mle", "mm"):
        raise ValueError(f"Method '{method}' not available; must be one of 'MLE' and 'MM'.")
    if len(guesses) > len(law.names):
        raise TypeError("Too many input arguments.")
    start = np.full(2 + len(law.names), np.nan)
    start[: 2 + len(guesses)] = kwds.pop("loc", np.nan), kwds.pop("scale", np.nan), *guesses
    held = _held(law, kwds)
    if kwds:
        raise TypeError(f"Unknown arguments: {kwds}.")
    if len(held) == start.size:
        raise ValueError("All parameters fixed. There is nothing to optimize.")
    held = {**default_held(law), **held}
    data = _observations(sample)
    if method == "mm" and not data.is_complete:
        raise ValueError('For censored data, the method must be "MLE".')
    check_support(law, data, held, None)

    with np.errstate(all="ignore"):
        problem = Problem(law, data, None, held)
        solution = estimate(problem, method, [] if np.isnan(start).all() else [start])
        verdict = judge(problem, solution, ("loc", "scale", *law.names), method)
    if (
        solution.status[0] == Status.FAILED
        and method == "mle"
        and not solution.llf[0] > -1e200
    ):
        raise stats.FitError(verdict.message)
    # A support that ends at an observation gives a true maximum, as in SciPy's own fits.
    on_support = [j for j in problem.placement.gaps if solution.x[0, j] < 0]
    attained = solution.edge[0, on_support].any() and solution.edge.sum() == 1
    regular = verdict.status == "interior" or (verdict.status == "boundary" and attained)
    if not regular or problem.redundant is not None:
        warn(verdict.message)
    loc, scale, *shapes = solution.params[0]
    if optimizer is None or not problem.low.size:
        return (*shapes, loc, scale)
    keys = ["floc", "fscale", *(f"f{i}" for i in range(len(shapes)))]
    fixed = {keys[number]: value.item() for number, value in problem.held.items()}
    options = {
        "loc": loc,
        "scale": scale,
        "optimizer": optimizer,
        "method": method,
        **fixed,
    }
    with np.errstate(all="ignore"):
        return stats.rv_continuous.fit(dist, sample, *shapes, **options)
