"""The global search: profile theta on a grid, then polish every promising node."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._kernel.jet import Array
from .diagnosis import FLAT, Solution, conclude, is_singular
from .newton import Local, maximise
from .problem import Problem
from .starts import data_anchors, fitted_anchors, match, seeds

#: Rows per censoring kind in the two subsamples of a large data set.
_SUBSAMPLES = (1000, 12000)
#: A climb this far behind its rivals in log-likelihood is given up.
_MARGIN = 2.0


class Starts(NamedTuple):
    """Points, and the problem that each belongs to."""

    x: Array
    owner: Array

    def joined(self, other: Starts) -> Starts:
        return Starts(np.vstack([self.x, other.x]), np.r_[self.owner, other.owner])


def _flatten(x: Array) -> Starts:
    owner = np.repeat(np.arange(len(x)), np.prod(x.shape[1:-1], dtype=int))
    return Starts(x.reshape(len(owner), x.shape[-1]), owner)


def _climb(
    problem: Problem, starts: Starts, tolerance: float, margin: float, hold_theta: bool
) -> Local:
    low, high = (np.tile(a, (len(starts.x), 1)) for a in (problem.low, problem.high))
    if hold_theta:
        low[:, -1] = high[:, -1] = starts.x[:, -1]
    return maximise(
        problem.objective,
        *starts,
        low,
        high,
        tolerance=tolerance,
        margin=margin,
        iterations=40 if tolerance > 1e-6 else 300,
    )


def _margin(problem: Problem, full: Problem, several: bool) -> float:
    """Return how far behind a climb may be, allowing for a subsample's noise.

    With several seeds a climb may be heading for a spike of the likelihood, and must not
    knock out the regular maxima.
    """
    return np.inf if several else _noise(problem, full) * _MARGIN


def _noise(problem: Problem, full: Problem) -> float:
    return 1.0 if problem is full else 2.0 * full.data.size / problem.data.size


def _suggested(problem: Problem) -> Array:
    """Return the baseline's own start for each problem, with delta 1 and theta 0."""
    law = problem.law
    assert law.part.suggest is not None
    neutral = [1.0] * (law.subsystem is not None) + [0.0] * (law.count is not None)
    rows = []
    for times in problem.data.times():
        *shapes, loc, scale = law.part.suggest(times)
        rows.append([loc, scale, *shapes, *neutral])
    values = np.broadcast_to(rows, (problem.batch, len(rows[0])))
    return problem.coordinates(values, np.arange(problem.batch))


def scan(full: Problem) -> Starts:
    """Return points from which climbing reaches every maximum that could be the best."""
    problem = full.thinned(_SUBSAMPLES[0])
    rough, anchors = seeds(problem), data_anchors(problem)
    starts = _flatten(rough)
    rough = match(problem, *starts, anchors).reshape(rough.shape)
    if problem.law.part.suggest is not None and problem.design is None:
        rough = np.concatenate([rough, _suggested(problem)[:, None]], axis=1)
    if not problem.searches_theta:
        return _flatten(rough)

    # The fit at theta = 0 lends its slopes and quantiles to every node.
    batch, count, k = rough.shape
    several = count > 1
    tolerance = _noise(problem, full) * 1e-3
    null = _climb(problem, _flatten(rough), 100 * tolerance, np.inf, hold_theta=True)
    regular = np.where(is_singular(problem, null), -1e300, null.value).reshape(batch, count)
    best = null.x.reshape(rough.shape)[np.arange(batch), regular.argmax(1)]
    anchors = fitted_anchors(problem, best, anchors)
    q = problem.placement.q
    rough[:, :, :q] = best[:, None, :q]
    rough = np.concatenate([best[:, None], rough], axis=1) if several else best[:, None]

    grid = np.array(problem.shapes[-1].starts)
    x = np.repeat(rough[:, :, None], grid.size, axis=2)
    x[..., -1] = grid
    starts = _flatten(x)
    matched = match(problem, *starts, anchors).reshape(x.shape)
    matched[:, 0, grid == 0] = best[:, None]
    starts = _flatten(matched)
    nodes = _climb(problem, starts, tolerance, _margin(problem, full, several), True)

    finer = full.thinned(_SUBSAMPLES[1])
    if finer is not problem:
        near = _within(problem, nodes, starts.owner, 3 * _noise(problem, full) * _MARGIN)
        problem, close = finer, Starts(nodes.x[near], starts.owner[near])
        nodes.value[~near] = -np.inf
        nodes[near] = _climb(
            problem,
            close,
            _noise(problem, full) * 1e-2,
            _margin(problem, full, several),
            True,
        )
    chosen = _promising(
        problem, nodes, grid, _noise(problem, full) * (3.0 if several else 0.2)
    )
    if several:  # a profile with several branches is only sampled, so trust it less
        chosen |= starts.x[:, -1] == 0
    return Starts(nodes.x[chosen], starts.owner[chosen])


def _record(problem: Problem, climbs: Local, owner: Array, value: Array) -> Array:
    """Return, for each climb, the best regular value of its problem."""
    record = np.full(problem.batch, -np.inf)
    np.maximum.at(record, owner, np.where(is_singular(problem, climbs), -np.inf, value))
    return record[owner]


def _within(problem: Problem, climbs: Local, owner: Array, margin: float) -> Array:
    """Mark the climbs that are near the best, leaving out repeats of one point."""
    near = climbs.value >= _record(problem, climbs, owner, climbs.value) - margin
    first = np.unique(np.c_[owner, climbs.x.round(2)], axis=0, return_index=True)[1]
    return near & np.isin(np.arange(len(owner)), first)


def _promising(problem: Problem, nodes: Local, grid: Array, margin: float) -> Array:
    """Mark the nodes beside which the profile may have a peak as high as the best."""
    flat = nodes.value + np.fmin(nodes.gain.sum(1), margin)
    value = flat.reshape(-1, grid.size)
    slope, curvature = (
        a[:, -1].reshape(value.shape) for a in (nodes.slope, nodes.curvature)
    )
    padded = np.pad(value, ((0, 0), (1, 1)), constant_values=-np.inf)
    gaps = np.r_[0.0, np.diff(grid), 0.0]
    uphill = np.where(slope > 0, padded[:, 2:], padded[:, :-2])
    room = np.where(slope > 0, gaps[1:], gaps[:-1])
    # The node beats its uphill neighbour, or its parabola peaks above that neighbour.
    distance = np.where(curvature > 0, abs(slope) / curvature, np.inf)
    peak = value + abs(slope) * distance / 2
    chosen = (value >= uphill) | ((distance < 0.7 * room) & (peak > uphill))

    owner = np.repeat(np.arange(problem.batch), len(flat) // problem.batch)
    hope = (value + abs(slope) * np.minimum(room, 2 * distance)).ravel()
    chosen = chosen.ravel() & (hope + margin >= _record(problem, nodes, owner, flat))
    top = flat.reshape(problem.batch, -1).argmax(1)
    chosen.reshape(problem.batch, -1)[np.arange(problem.batch), top] = True
    return chosen


def given_starts(problem: Problem, values: Sequence[Array], fallback: Starts) -> Starts:
    """Turn natural parameters into starts. Gaps (nan) are filled from `fallback`."""
    result = fallback
    owner, first = np.unique(fallback.owner, return_index=True)
    for given in values:
        given = np.broadcast_to(given, (problem.batch, given.shape[-1]))
        known = problem.natural(fallback.x[first], owner)[0]
        x = problem.coordinates(np.where(np.isnan(given), known, given), owner)
        result = result.joined(Starts(np.where(np.isnan(x), fallback.x[first], x), owner))
    return result


def _cross_plateau(problem: Problem, winner: Local) -> None:
    """Move theta to the end of its range where the profile is level all the way there.

    Otherwise rounding would decide where on the plateau a fit stops.
    """
    theta = winner.x[:, -1]
    level = (abs(winner.curvature[:, -1]) < FLAT) & (abs(theta) > 4) & ~winner.frozen[:, -1]
    owner = np.flatnonzero(level & (winner.value > -np.inf))
    if not owner.size:
        return
    step = np.zeros((owner.size, problem.low.size))
    step[:, -1] = np.copysign(np.inf, theta[owner])
    x = winner[owner].moved(step, problem.low[None], problem.high[None])
    ends = _climb(problem, Starts(x, owner), 1e-9, np.inf, hold_theta=True)
    good = ends.value > winner.value[owner] - 1e-7
    winner[owner[good]] = ends[good]


def search(
    problem: Problem, starts: Sequence[Array] = (), floor: Array | None = None
) -> Solution:
    """Find each problem's highest regular maximum.

    `starts` are further natural parameters to climb from. A regular maximum below
    `floor` is not preferred to a spike of the likelihood.
    """
    owner = np.arange(problem.batch)
    if not problem.low.size:
        return conclude(problem, np.empty((problem.batch, 0)))
    rivals = given_starts(problem, starts, scan(problem))
    several = seeds(problem).shape[1] > 1
    for size in _SUBSAMPLES[problem.searches_theta :]:
        thin = problem.thinned(size)
        if thin is not problem:
            noise = _noise(thin, problem)
            climbs = _climb(thin, rivals, 1e-6, _margin(thin, problem, several), False)
            near = _within(thin, climbs, rivals.owner, noise * _MARGIN)
            rivals = Starts(climbs.x[near], rivals.owner[near])
    climbs = _climb(problem, rivals, 1e-9, _margin(problem, problem, several), False)

    singular = is_singular(problem, climbs)
    settled = climbs.gain.sum(1) < 1e-3
    top = np.full(problem.batch, -np.inf)
    np.maximum.at(top, rivals.owner, np.where(singular, climbs.value, -np.inf))
    regular = ~singular
    if floor is not None:
        regular &= climbs.value > floor[rivals.owner] - 1e-6
    if singular.any():
        regular &= settled
    order = np.lexsort((climbs.value, regular & (climbs.value > -np.inf), rivals.owner))
    winner = climbs[order[np.searchsorted(rivals.owner[order], owner, side="right") - 1]]
    if problem.searches_theta:
        _cross_plateau(problem, winner)

    # The last Newton step is too small to need checking.
    step = np.where(abs(winner.step).max(1, keepdims=True) < 1e-2, winner.step, 0.0)
    box = (np.broadcast_to(a, step.shape) for a in (problem.low, problem.high))
    x = winner.moved(step * (winner.gain.sum(1, keepdims=True) < 1e-6), *box)
    return conclude(problem, x, spiked=top > winner.value)
