"""Profile likelihoods of parameters and quantiles, on the natural scale."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from .._estimation import profile
from .._estimation.design import Design
from .._estimation.placement import LOC, REACH, SCALE
from .._estimation.predictors import Pin
from .._estimation.problem import Problem
from .._kernel.jet import Array, variable
from .._warnings import warn

if TYPE_CHECKING:
    from .results import CompoundResults


@np.errstate(all="ignore")
def heights(results: CompoundResults, number: int, values: Array) -> Array:
    return profile.profile(results._problem, number, values, results._estimates.params)[0]


@np.errstate(all="ignore")
def ridge(results: CompoundResults) -> tuple[Array, Array]:
    """Return the log-likelihood and parameters at many values of theta, if it is free."""
    problem, params = results._problem, results._estimates.params
    if not problem.searches_theta:
        return np.array([results.llf]), params[None]
    theta = problem.shapes[-1]
    nodes = np.arange(len(theta.starts))
    x = np.interp(np.linspace(0, nodes[-1], 3 * nodes[-1] + 1), nodes, theta.starts)
    return profile.profile(problem, len(params) - 1, theta.from_coordinate(x), params)


def plausible(results: CompoundResults, alpha: float) -> Array:
    """Return parameters along the ridge that are not rejected.

    An interval must reach them all, even those on another peak, far from the estimate.
    """
    llf, params = results._ridge
    kept = params[2 * (results.llf - llf) <= stats.chi2.isf(alpha, 1)]
    return np.vstack([results._estimates.params, kept])


@np.errstate(all="ignore")
def _coordinate_limits(
    results: CompoundResults, number: int, alpha: float, connected: bool
) -> tuple[float, Array, tuple[float, float]]:
    """Return the estimate, its profile limits and the range, in its coordinate."""
    problem, estimates = results._problem, results._estimates
    parameter = results.model._spec.parameters[number]
    centre = float(parameter.to_coordinate(estimates.params[number]))
    slope = parameter.from_coordinate(variable(np.float64(centre), 0)).grad[0]
    unit = float(np.sqrt(estimates.covariance[number, number]) / abs(slope))
    seen = parameter.to_coordinate(plausible(results, alpha)[:, number])
    nodes = [seen.min(), seen.max()]
    if number >= problem.first_shape:
        shape = problem.law.parameters[number - problem.first_shape]
        reach = shape.reach
        nodes += shape.starts if connected else ()
        unit = min(unit, 1.0)
    elif problem.design is None and number == SCALE:
        reach = centre - REACH, centre + REACH
    elif problem.design is None and problem.placement.gaps:
        first = problem.data.upper.min()
        reach = -np.inf, max(centre, first - 1e-9 * np.ptp(problem.data.times()))
    else:
        reach = -np.inf, np.inf
    if estimates.irregular[number] or not 0 < unit < np.inf:
        unit = 0.5 if number >= problem.first_shape else 0.2 * abs(centre) or 0.5

    def drop(x: Array) -> Array:
        return results.llf - heights(results, number, parameter.from_coordinate(x))

    level = stats.norm.isf(alpha / 2)
    ends, beyond = profile.interval(drop, centre, unit, level, reach, nodes, connected)
    if beyond.size:
        example = parameter.from_coordinate(beyond[abs(beyond - centre).argmin()])
        warn(
            f"The profile of {parameter.name} has a second peak: values such as "
            f"{example:.10g} lie outside the interval, yet are not rejected. See profile()."
        )
    return centre, ends, reach


@np.errstate(all="ignore")
def limits(results: CompoundResults, number: int, alpha: float) -> Array:
    """Return the profile interval. An open side ends at the edge of the domain."""
    if number in results._estimates.held:
        return np.full(2, results._estimates.params[number])
    problem, parameter = results._problem, results.model._spec.parameters[number]
    # Spanning two peaks of theta would take in theta = 0 even when the data reject it.
    is_theta = results._is_free_theta(number)
    _, ends, reach = _coordinate_limits(results, number, alpha, connected=is_theta)
    edges = [parameter.low, parameter.high]
    if problem.design is None and number == LOC:
        edges[1] = reach[1]
    if reach[0] == 0 and number >= problem.first_shape:
        edges[0] = 0.0
    if parameter.from_coordinate(1.0) < parameter.from_coordinate(0.0):
        ends = ends[::-1]
    return np.where(np.isfinite(ends), parameter.from_coordinate(ends), edges)


@np.errstate(all="ignore")
def grid(results: CompoundResults, number: int) -> Array:
    """Return values that span the 99.9% profile interval, with theta = 0 if it applies."""
    parameter = results.model._spec.parameters[number]
    centre, ends, reach = _coordinate_limits(results, number, 1e-3, connected=False)
    ends = np.clip(ends, *reach)
    ends = np.where(np.isfinite(ends), ends, centre + np.array([-2, 2]) * (abs(centre) + 1))
    marks = [centre]
    if results._is_free_theta(number):
        ends, marks = np.array([min(ends[0], 0.0), max(ends[1], 0.0)]), [centre, 0.0]
    return np.sort(
        parameter.from_coordinate(
            np.unique(np.r_[np.linspace(ends[0], ends[1], 81), marks])
        )
    )


@np.errstate(all="ignore")
def quantile_limits(
    results: CompoundResults, pin: Pin, unit: float, alpha: float, seen: Array
) -> Array:
    """Return the profile interval of the quantile whose estimate `pin` holds.

    `seen` holds its values at the `plausible` parameters.
    """
    problem, start = results._problem, results._estimates.params
    if problem.design is None:
        held = results._estimates.fixed
        if not problem.law.part.lifetime or held.get(LOC) != 0 or SCALE in held:
            raise ValueError(
                "A profile interval for a quantile needs the support (0, inf), loc held "
                "at 0 and a free scale. Use method='delta'."
            )
        # One sample is a regression on a constant.
        design = Design(np.ones((problem.data.size, 1)))
        shapes = {number - 1: value for number, value in held.items() if number != LOC}
        problem = Problem(problem.law, problem.data, design, shapes)
        start = np.r_[np.log(start[SCALE]), start[2:]]

    def drop(x: Array) -> Array:
        return results.llf - profile.profile_quantile(problem, pin, x, start)

    centre = pin.log_time.item()
    unit = min(unit, 2.0) if unit > 0 else 0.1
    reach = centre - REACH, centre + REACH
    level, nodes = stats.norm.isf(alpha / 2), np.log([np.nanmin(seen), np.nanmax(seen)])
    return np.exp(profile.interval(drop, centre, unit, level, reach, nodes.tolist())[0])
