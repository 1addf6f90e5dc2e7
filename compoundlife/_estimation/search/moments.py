"""The method of moments, for complete samples."""

from __future__ import annotations

import numpy as np

from ..._kernel import quadrature
from ..._kernel.jet import Array
from ..data.observations import take
from ..model.problem import Problem
from .newton import maximise
from .starts import data_anchors, fitted_anchors, match

#: A fixed quadrature rule keeps the moments smooth in the parameters.
_NODES = np.arange(-6.5, 6.5, 1 / 20)
#: The points whose Jacobians are differenced at once, which bounds the memory.
_PIECE = 16
#: Half the squared misfit below which the equations count as solved.
_SOLVED = 1e-13


def _summaries(values: Array, weights: Array, count: int) -> Array:
    """Return the mean, log standard deviation and higher standardised moments."""
    weights = weights / weights.sum(1, keepdims=True)
    mean = (values * weights).sum(1, keepdims=True)
    deviation = np.sqrt(((values - mean) ** 2 * weights).sum(1, keepdims=True))
    scores = (values - mean) / deviation
    higher = [np.arcsinh((scores**j * weights).sum(1)) for j in range(3, count + 1)]
    return np.column_stack([mean, np.log(deviation), *higher])


def method_of_moments(fitted: Problem, likeliest: Array) -> tuple[Problem, Array, Array]:
    """Equate as many moments as there are free parameters.

    The search starts from the maximum likelihood fit, and failing that from each node in
    theta. Of several solutions it returns the likeliest; with none, the closest point.
    Also return the problem whose coordinates those are, and whether each was solved.
    """
    law, data = fitted.law, fitted.data
    problem = Problem(fitted.structure, data, fitted.held, confined=False)
    k = problem.low.size
    sample = _summaries(data.lower, data.units, k)
    unit = np.where(np.isfinite(sample[:, 1]), np.exp(sample[:, 1]), abs(sample[:, 0]))
    log_p, log_q, log_weight = quadrature.nodes(_NODES)

    def residuals(x: Array, owner: Array) -> Array:
        at = problem.space.typical(x, owner)
        shapes, loc, log_scale = at.shapes, at.loc, at.log_scale
        values = np.exp(log_scale) * law.part.standard(law.quantile(log_p - log_q, shapes))
        values = np.broadcast_to(values, (len(x), log_p.size))
        usable = np.isfinite(values) | (log_weight > -30)
        model = _summaries(np.where(usable, values, 0.0), np.exp(log_weight)[None], k)
        model[:, :1] += loc
        result = model - take(sample, owner)
        result[:, 0] /= take(unit, owner)
        return np.where(quadrature.diverges(law, shapes, k, True), np.nan, result[:, :k])

    def least_squares(x: Array, owner: Array) -> tuple[Array, Array, Array]:
        moves = np.vstack([np.zeros(k), 1e-6 * np.eye(k)])
        r = np.empty((len(x), k + 1, k))
        for i in range(0, len(x), _PIECE):
            some = slice(i, i + _PIECE)
            points = (x[some, None] + moves).reshape(-1, k)
            r[some] = residuals(points, np.repeat(owner[some], k + 1)).reshape(-1, k + 1, k)
        jacobian, r = (r[:, 1:] - r[:, :1]) / 1e-6, r[:, 0]
        gradient = -(jacobian @ r[:, :, None])[:, :, 0]
        return -0.5 * (r * r).sum(1), gradient, -jacobian @ jacobian.swapaxes(1, 2)

    problems = np.arange(problem.batch)
    anchors = fitted_anchors(fitted, likeliest, data_anchors(fitted))
    starts = [likeliest]
    for node in fitted.theta.nodes[1:-1] if fitted.theta else ():
        moved = np.column_stack([likeliest[:, :-1], np.full(problem.batch, node)])
        starts.append(match(fitted, moved, problems, anchors))
    # The likeliest law may have too heavy a tail for its moments to exist.
    lighter = likeliest.copy()
    shapes = [j for j, shape in fitted.shapes.items() if shape is not fitted.theta]
    lighter[:, shapes] = np.maximum(lighter[:, shapes], np.log(k + 2))
    starts.append(lighter)
    owner = np.tile(problems, len(starts))
    x = problem.coordinates(fitted.space.natural(np.vstack(starts), owner)[0], owner)
    misfit = np.full(len(x), np.inf)
    for stage in (slice(problem.batch), slice(problem.batch, None)):
        rows = np.arange(len(x))[stage]
        rows = rows[misfit[owner[rows]] > _SOLVED]
        if rows.size:
            starting = x[rows], owner[rows], problem.low, problem.high
            ends = maximise(
                least_squares, *starting, tolerance=1e-19, relative=1e-4, iterations=40
            )
            x[rows], misfit[rows] = ends.x, -ends.value

    solved = misfit <= _SOLVED
    llf = np.nan_to_num(problem.likelihood(x, owner)[0], nan=-np.inf, neginf=-np.inf)
    order = np.lexsort((np.where(solved, llf, -misfit), solved, owner))
    best = order[len(starts) - 1 :: len(starts)]
    return problem, x[best], solved[best]
