"""From a fit to its weighted points, or to the reason why it has none."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..._estimation.data.dataset import Dataset
from ..._estimation.data.observations import Kind
from ..._estimation.data.thinning import thinned
from ..._estimation.fit import CONVERGED, Fit
from ..._estimation.model.problem import Problem
from ..._estimation.model.space import ALONE
from ..._estimation.search.guides import calibrated
from ..._estimation.search.newton import local_model
from ..._estimation.search.stand_ins import fine_sketch
from ..._kernel.jet import Array
from ..checks.hypotheses import no_cure
from .models import Estimated, once
from .nodes import Nodes, nodes_of
from .points import Points, product
from .priors import Prior, belief_of, cure_coordinate, priors_of, tilt_of
from .proposal import Draws, draw

#: A simpler model within this of the best AIC is plausible, and limits must hold its own.
PLAUSIBLE = 2.0
#: From this many failures, the skew of a regular likelihood moves limits by under 1%. A
#: sample of this many rows of a kind stands for any number.
_MANY = 1000
#: A likelihood is quadratic in a coordinate, or in a row's log life over its spread, whose
#: standard error is below this. Twenty-five failures give as much.
_SHARP = 0.2
#: Beyond this many rows, thousands of points take too long, and beyond this many failures
#: so do the nodes.
_MOST_ROWS = 10_000


class Obstacle(NamedTuple):
    """Why a likelihood cannot be integrated. It completes a sentence."""

    reason: str


def _obstacle(fit: Fit) -> Obstacle | None:
    if fit.status not in CONVERGED:
        return Obstacle("the likelihood has no regular maximum")
    if fit.runaways is not None and len(fit.runaways):
        return Obstacle("the data set no bound on some coefficient")
    part = fit.structure.law.part
    if (fit.problem.placement.gaps and not part.threshold) or part.moving_support:
        return Obstacle("an end of the support is estimated")
    return None


def _peak(fit: Fit, held: Array) -> Nodes:
    """Return the fit itself as the one node."""
    solution = fit.solution
    information = np.linalg.inv(solution.inverse[0] + np.diag(solution.edge[0]))
    box = np.where(held, solution.x, -np.inf), np.where(held, solution.x, np.inf)
    peak = local_model(solution.x, np.zeros(1), 0 * solution.x, -information[None], *box)
    return Nodes(peak, 0 * solution.x, ~held, ())


def _is_quadratic(fit: Fit, outer: Array) -> bool:
    """Tell whether every row's law is sharply determined, given the outer coordinates."""
    problem, solution = fit.problem, fit.solution
    if fit.totals.failures < _MANY or (solution.edge[0] & ~outer).any():
        return False
    node, at = _peak(fit, outer), problem.space.typical(solution.x, ALONE)
    spread = np.ptp(problem.law.quantile(np.array([[-1.0, 1.0]]), at.shapes)) / 2
    root = solution.jacobian[0] @ node.roots[0]
    return all(
        design.leverage(root[fit.structure.slices[name]]).max()
        < (_SHARP * (spread if name == "scale" else 1.0)) ** 2
        for name, design in problem.structure.designs.items()
    )


def _unsettled(fit: Fit, priors: list[Prior]) -> tuple[list[Prior], list[int]]:
    """Return the priors that still matter beside many failures, and what to hold.

    Where the data determine a coordinate it is normal, or else on a limiting law.
    """
    problem, solution = fit.problem, fit.solution
    x, errors = solution.x[0], np.sqrt(np.diag(solution.inverse[0]))
    room = np.minimum(x - problem.low, problem.high - x).clip(max=1.0)
    vague = [
        p for p in priors if not 0 < errors[p.coordinate] < _SHARP * room[p.coordinate]
    ]
    held = [j for j, _, (low, high), _ in vague if not low <= x[j] <= high]
    return [prior for prior in vague if prior.coordinate not in held], held


@once
def _few(dataset: Dataset) -> Dataset:
    return thinned(dataset, _MANY, _MANY)


@once
def _few_survivors(dataset: Dataset) -> Dataset:
    return thinned(dataset, np.inf, _MANY)


def _stand_in(fit: Fit, local: bool) -> Problem:
    """Return the problem on rows in a fixed order, and on fewer if they are many.

    A sample of the failures is true to them only near the fit, so it must be `local`.
    """
    dataset = (_few if local else _few_survivors)(fit.data.compact)
    structure = fit.structure.on({k: dataset.designs[k] for k in fit.structure.designs})
    problem = Problem(structure, dataset.observations, fit.fixed)
    if dataset.sampled:
        x = problem.coordinates(fit.params[None], ALONE)
        problem = calibrated(problem, x, 0 * x[0], ~fit.solution.edge[0])
    return fine_sketch(problem) or problem


@once
def _ended_at_a_time(dataset: Dataset) -> bool:
    """Tell whether any unit left the test other than at the moment of a failure."""
    data, used = dataset.observations, dataset.weights > 0
    ages, failures = (
        data.lower[0, used & (data.kind[0] == k)] for k in (Kind.RIGHT, Kind.EXACT)
    )
    return not (np.isin(ages[:1], failures).all() and np.isin(ages, failures).all())


def _log_likelihood(problem: Problem, timed: bool) -> Callable[[Array], Array]:
    """A test that stopped at a time gets half a failure more, from among its survivors.

    That lies between the chi-squared rules with 2r and 2r + 2 degrees of freedom.
    """

    tilt = tilt_of(problem)

    def function(x: Array) -> Array:
        llf, expected = problem.likelihood.plain(x)
        return llf + tilt.log_density(x) + (np.log(expected) / 2 if timed else 0.0)

    return function


def _weigh(
    fit: Fit, pinned: Mapping[int, float]
) -> tuple[Problem, Draws | None] | Obstacle:
    each, priors = np.arange(fit.size), priors_of(fit.problem)
    outer = [prior.coordinate for prior in [*priors, *belief_of(fit)]]
    quadratic = _is_quadratic(fit, np.isin(each, outer))
    priors = [prior for prior in priors if prior.coordinate not in pinned]
    limiting: list[int] = []
    if fit.totals.failures >= (_MOST_ROWS if quadratic else _MANY):
        priors, limiting = _unsettled(fit, priors)
    priors, held = [*priors, *belief_of(fit)], np.isin(each, [*pinned, *limiting])
    if quadratic and not (priors or pinned):
        return fit.problem, draw(fit.problem, _peak(fit, held), None)
    problem = _stand_in(fit, not (priors or pinned))
    if problem.data.size > _MOST_ROWS and not quadratic:
        return Obstacle("the likelihood is far from quadratic, on too many rows to weigh")
    start = problem.coordinates(fit.params[None], ALONE).clip(problem.low, problem.high)
    start[0, list(pinned)] = list(pinned.values())
    nodes = nodes_of(problem, start, priors, held)
    if not len(nodes.half):
        return Obstacle("the likelihood cannot be evaluated around the fit")
    if quadratic:
        return problem, draw(problem, nodes, None)
    timed = _ended_at_a_time(fit.data.compact)
    return problem, draw(problem, nodes, _log_likelihood(problem, timed))


@np.errstate(all="ignore")
def _integrate(fit: Fit, pinned: Mapping[int, float]) -> Points | Obstacle:
    if fit.size == len(pinned) == 0:
        return Points(fit.space, fit.params[None], np.ones(1))
    outcome = _obstacle(fit) or _weigh(fit, pinned)
    if isinstance(outcome, Obstacle):
        return outcome
    problem, draws = outcome
    if draws is None:
        return Obstacle("the likelihood is too flat in some direction to integrate")
    used = draws.weights > 0
    coefficients = problem.space.coefficients(draws.x[used])
    return Points(fit.space, coefficients, draws.weights[used])


@once
def points_of(model: Estimated) -> Points | Obstacle:
    if isinstance(model, Fit):
        return _integrate(model, {})
    own = [points_of(fit) for fit in model.members]
    factors = [points for points in own if isinstance(points, Points)]
    if len(factors) < len(own):
        return next(obstacle for obstacle in own if isinstance(obstacle, Obstacle))
    if len(factors) == 1:
        return Points(model.space, factors[0].coefficients, factors[0].weights)
    return product(model.space, factors)


@once
def uncured_points(fit: Fit) -> Points | Obstacle | None:
    """Return the points at which no unit is cured, if that is plausible.

    Otherwise nothing but the prior would keep a limit of the cure away from 0.
    """
    j = cure_coordinate(fit.problem) if fit.structure.cure else None
    if j is None or no_cure(fit).statistic > PLAUSIBLE + 2:
        return None
    ends = fit.problem.high if fit.structure.cure == "count" else fit.problem.low
    return _integrate(fit, {j: ends[j]})
