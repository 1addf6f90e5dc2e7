"""The profile of the likelihood on a grid of theta, and the nodes that may hide a peak."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._kernel.jet import Array
from ..model.problem import Problem
from .climbs import MARGIN, ROUGH, Climbs, Starts, with_theta_held
from .starts import data_anchors, fitted_anchors, match

#: A node's parabola is believed out to this share of the way to the next node.
_BELIEVED = 0.7


def _grid(problem: Problem) -> Array:
    assert problem.theta is not None
    return np.array(problem.theta.nodes)


def _on_grid(problem: Problem, seeds: Array) -> Array:
    x = np.repeat(seeds[:, :, None], _grid(problem).size, axis=2)
    x[..., -1] = _grid(problem)
    return x


def plain_starts(problem: Problem, seeds: Array, full: Problem) -> Starts:
    """Return a start at each node, from the quantiles of a complete sample."""
    x, owner = Starts.of(_on_grid(problem, seeds))
    return Starts(match(problem, x, owner, data_anchors(full)), owner)


def fitted_starts(problem: Problem, seeds: Array) -> Starts:
    """Return starts at each node, to which the fit at theta = 0 lends its quantiles."""
    (batch, count, _), (x, owner) = seeds.shape, Starts.of(seeds)
    anchors = data_anchors(problem)
    x = match(problem, x, owner, anchors)
    fits = with_theta_held(problem, Starts(x, owner), False, 10 * ROUGH)
    best = np.where(fits.singular, -1e300, fits.at.value).reshape(batch, count).argmax(1)
    null = fits.at.x.reshape(seeds.shape)[np.arange(batch), best][:, None]

    # The other seeds may lead to other branches. They borrow the scale's slopes.
    lent = problem.slopes & (np.arange(problem.low.size) < len(problem.placement.low))
    branches = count > 1 or (problem.slopes & ~lent & (problem.low < 0)).any()
    others = [np.where(lent, null, x.reshape(seeds.shape))] if branches else []
    x = _on_grid(problem, np.concatenate([null, *others], axis=1))
    anchors = fitted_anchors(problem, null[:, 0], anchors)
    x = match(problem, *Starts.of(x), anchors).reshape(x.shape)
    x[:, 0, _grid(problem) == 0] = null
    return Starts.of(x)


def profile(problems: Sequence[Problem], starts: Starts, simple: bool) -> Climbs:
    """Climb at every node on the first stand-in, and at the better ones on the others."""
    nodes = with_theta_held(problems[0], starts, simple)
    for finer in problems[1:]:
        near, at = nodes.close(3 * MARGIN), nodes.at
        at.value[~near] = -np.inf
        at[near] = with_theta_held(finer, nodes.chosen(near), simple).at
        nodes = Climbs(finer, at, nodes.owner)
    return nodes


def promising(nodes: Climbs, margin: float) -> Starts:
    """Return the nodes beside which the profile may have a peak as high as the best."""
    problem, at = nodes.problem, nodes.at
    grid, margin = _grid(problem), margin * problem.noise
    heights = at.value + np.fmin(at.gain.sum(1), margin)
    value, slope, curvature = (
        a.reshape(-1, grid.size) for a in (heights, at.slope[:, -1], at.curvature[:, -1])
    )
    padded = np.full((len(value), grid.size + 2), -np.inf)
    padded[:, 1:-1] = value
    gaps = np.diff(grid, prepend=grid[0], append=grid[-1])
    uphill = np.where(slope > 0, padded[:, 2:], padded[:, :-2])
    room = np.where(slope > 0, gaps[1:], gaps[:-1])

    # The node beats its uphill neighbour, or its parabola peaks above that neighbour.
    distance = np.where(curvature > 0, abs(slope) / curvature, np.inf)
    peak = value + abs(slope) * distance / 2
    chosen = (value >= uphill) | ((distance < _BELIEVED * room) & (peak > uphill))
    hope = (value + abs(slope) * np.minimum(room, 2 * distance)).ravel()
    chosen = chosen.ravel() & (hope + margin >= nodes.record(heights))
    top = heights.reshape(problem.batch, -1).argmax(1)
    chosen.reshape(problem.batch, -1)[np.arange(problem.batch), top] = True
    return nodes.chosen(chosen)
