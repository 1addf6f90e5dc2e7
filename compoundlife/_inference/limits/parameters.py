"""The coefficients as targets, and their profiles."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import stats

from ..._estimation.data.design import Design
from ..._estimation.estimate import solve
from ..._estimation.fit import Fit
from ..._estimation.model import weibayes
from ..._estimation.model.links import RangeLink
from ..._estimation.model.problem import Problem
from ..._estimation.model.space import ALONE, Point
from ..._kernel.jet import Array, Value, variable
from ..._warnings import warn
from ..questions.scales import IDENTITY, LOG, Scale
from ..questions.targets import Quantity
from .profile import profile_limits
from .region import Region, region_of
from .survivors import scale_index

#: The most (value, row) pairs in one batch of searches.
_BATCH = 2_000_000
#: The points between two nodes at which to look for a valley in the profile of theta.
_REFINEMENT = 3


def _scale(fit: Fit, name: str) -> Scale:
    """Return the scale on which the search moves a coefficient."""
    predictor = fit.structure.predictor_of(name)
    problem = fit.problem
    gap = next((j for j, key in problem.placement.gaps.items() if key == "loc"), None)
    if predictor.name == "loc" and gap is not None and fit.structure.law.part.lifetime:
        first = fit.data.observations.upper[0, fit.data.weights > 0].min()
        x = np.tile(fit.solution.x, (2, 1))
        x[:, gap] = problem.low[gap], problem.high[gap]
        near, far = np.log(first - np.ravel(problem.space.typical(x, ALONE).loc))
        return Scale(
            lambda v: np.log(first - v),
            lambda x: first - np.exp(x),
            (first, -np.inf),
            (near, far),
        )
    if predictor.design is not None or predictor.name == "loc":
        return IDENTITY
    if predictor.name == "scale":
        return LOG
    p = predictor.parameter
    ends = (0.0 if p.reach[0] == 0 else p.low), p.high
    rising = p.from_coordinate(1.0) > p.from_coordinate(0.0)
    return Scale(
        p.to_coordinate, p.from_coordinate, ends if rising else ends[::-1], p.reach
    )


def exact_limits(fit: Fit, alpha: float) -> Array:
    """Return the limits of a fit without failures."""
    assert fit.bounds is not None
    j, bound = scale_index(fit), weibayes.lower_bound(fit.bounds, np.array([alpha / 2]))
    return np.column_stack(
        [weibayes.at_scale(fit.structure, fit.params, j, bound)[0], fit.params]
    )


def can_be_zero(fit: Fit) -> Array:
    """Mark the coefficients for which a z test of 0 means something."""
    return np.array([c.low < 0 < c.high for c in fit.structure.coefficients])


@np.errstate(all="ignore")
def link_limits(fit: Fit, errors: Array, critical: float) -> Array:
    """Return Wald's limits, made on a scale that keeps them within each range."""
    if fit.bounds is not None:
        return exact_limits(fit, 2 * stats.norm.sf(critical))
    result = np.empty((errors.size, 2))
    for i, (c, value) in enumerate(
        zip(fit.structure.coefficients, fit.params, strict=True)
    ):
        link = RangeLink.over(c.low, c.high)
        centre = link.predictor(variable(value, 0))
        ends = link.value(
            centre.value + centre.grad[0] * errors[i] * critical * np.array([-1, 1])
        )
        ends = np.where(np.isfinite(centre.value), ends, np.nan)
        result[i] = value if errors[i] == 0 else np.clip(ends, c.low, c.high)
    return result


def coefficient(fit: Fit, name: str) -> Quantity:
    """Return one coefficient as a target. With covariates it is one row's predictor."""
    predictor, scale = fit.structure.predictor_of(name), _scale(fit, name)
    key, designs = predictor.name, fit.data.typical()
    if predictor.design is not None:
        row = np.equal(fit.structure.names_of(key), name)[None] * 1.0
        designs[key] = Design(row, predictor.design.columns)

    def formula(at: Point, rows: Array, points: Array) -> Value:
        if predictor.design is not None:
            return at.linear[key]
        return at.log_scale if key == "scale" else scale.forward(at.values[key])

    return Quantity(formula, scale, designs, 1, np.zeros(1), parameter=True)


@np.errstate(all="ignore")
def heights(fit: Fit, name: str, values: Array) -> Array:
    """Return the global maximum with one coefficient held at each value."""
    data = fit.data.observations
    pieces = np.array_split(values, min(len(values), 1 + len(values) * data.size // _BATCH))
    problems = (Problem(fit.structure, data, {**fit.fixed, name: v}) for v in pieces)
    llf = np.concatenate([solve(problem, [fit.params]).llf for problem in problems])
    return np.where(np.isnan(llf), -np.inf, llf)


def _around_theta(fit: Fit, name: str, alpha: float) -> Region:
    """Return the region up to the nearest rejected thetas, and warn of any beyond."""
    problem, centre = fit.problem, fit.solution.x[0, -1]
    assert problem.theta is not None
    nodes = problem.theta.nodes
    ranks = np.arange(_REFINEMENT * (len(nodes) - 1) + 1) / _REFINEMENT
    x = np.union1d(np.interp(ranks, range(len(nodes)), nodes), region_of(fit).nodes[:, -1])
    values = problem.theta.from_coordinate(x)
    rejected = 2 * (fit.llf - heights(fit, name, values)) > stats.chi2.isf(alpha, 1)
    low, high = problem.low.copy(), problem.high.copy()
    low[-1] = x[rejected & (x < centre)].max(initial=low[-1])
    high[-1] = x[rejected & (x > centre)].min(initial=high[-1])
    beyond = np.flatnonzero(~rejected & ((x < low[-1]) | (x > high[-1])))
    if beyond.size:
        example = values[beyond[abs(x[beyond] - centre).argmin()]]
        warn(
            f"The profile of {name} has a second peak: values such as {example:.10g} lie "
            "outside the interval, yet are not rejected. See profile()."
        )
    return region_of(fit).confined(low, high)


@np.errstate(all="ignore")
def limits(fit: Fit, name: str, alpha: float, connected: bool = True) -> Array:
    """Return the profile interval. An open side ends at the edge of the domain."""
    if name in fit.held:
        return np.full(2, fit.held[name])
    target, region = coefficient(fit, name), None
    # Spanning two peaks of theta would take in theta = 0 even when the data reject it.
    if connected and name == fit.theta and not np.isnan(fit.covariance).any():
        region = _around_theta(fit, name, alpha)
        target = replace(
            target, scale=replace(target.scale, reach=(region.low[-1], region.high[-1]))
        )
    result = profile_limits(fit, target, alpha, region=region)[0]
    for key in fit.problem.placement.gaps.values():
        if key == name == "loc" and fit.structure.law.part.support[0] >= 0:
            result = np.minimum(
                result, fit.data.observations.upper[0, fit.data.weights > 0].min()
            )
    return result


@np.errstate(all="ignore")
def grid(fit: Fit, name: str) -> Array:
    """Return values that span the 99.9% profile interval, with theta = 0 if it applies."""
    scale = _scale(fit, name)
    centre = float(scale.forward(fit.value(name)))
    ends = np.sort(scale.forward(limits(fit, name, 1e-3, connected=False)))
    ends = np.clip(ends, *scale.reach or (-np.inf, np.inf))
    ends = np.where(np.isfinite(ends), ends, centre + np.array([-2, 2]) * (abs(centre) + 1))
    marks = [centre, *[0.0] * (name == fit.theta)]
    line = np.linspace(min(ends[0], *marks), max(ends[1], *marks), 81)
    return np.sort(scale.back(np.union1d(line, marks)))
