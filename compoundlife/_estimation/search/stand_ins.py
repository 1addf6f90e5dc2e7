"""Smaller stand-ins for a problem's data, on which the search can afford to be thorough.

They keep the problem's coordinates, and every answer is polished on the full data.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._kernel.jet import Array
from ..data.observations import Kind, Observations
from ..model.problem import Problem

#: Beyond this many rows a pass over them costs more than a climb on a subsample. A row
#: counts once for every so many columns.
_LARGE, _COLUMNS = 150_000, 20
#: Rows per censoring kind in the two subsamples of a large data set.
_SUBSAMPLES = (1000, 12000)
#: A subsample pays only if it is this many times smaller than the data.
_SAVING = 3
#: A sketch of fewer rows is hardly shorter than they are.
_SKETCHED = 50
#: The same for one that is fine enough for limits.
_FINELY = 400
#: What a row's leverage and its squared residual add to its chance of being sampled.
_LEVERAGE, _RESIDUAL = 0.5, 0.3


def is_plain(problem: Problem) -> bool:
    """Tell whether each problem is just a complete, unweighted sample of lifetimes."""
    data, cured = problem.data, problem.structure.cure
    smooth = not cured and problem.law.part.parts is None  # a narrow part needs detail
    return data.weights is None and data.is_complete and smooth and can_sketch(problem)


def is_large(problem: Problem) -> bool:
    work = problem.data.size * max(1.0, problem.low.size / _COLUMNS)
    return work > _LARGE and not is_plain(problem)


def ladder(problem: Problem) -> list[Problem]:
    """Return stand-ins of increasing size. There are none for a small problem."""
    if problem.stand_ins is None:
        problem.stand_ins = _ladder(problem)
    return problem.stand_ins


def _ladder(problem: Problem) -> list[Problem]:
    if is_plain(problem):
        return [_sketch(problem)] if problem.data.size >= _SKETCHED else []
    sizes = [size for size in _SUBSAMPLES if problem.data.size > _SAVING * size]
    if not sizes or problem.data.batch > 1:
        return []
    importance = _importance(problem)
    luck = np.random.default_rng(0).random(importance.size)
    luck /= importance
    return [_subsample(problem, np.flatnonzero(luck < n), n, importance) for n in sizes]


def _sketch(problem: Problem) -> Problem:
    times, weights = _two_points(problem.data.lower, None)
    return problem.on(Observations(times, times, None, weights), np.arange(times.shape[1]))


def can_sketch(problem: Problem) -> bool:
    """Tell whether it is one sample of exact and right-censored lifetimes."""
    loc, data = problem.placement.loc, problem.data
    if problem.structure.designs or loc is None or loc.any():
        return False
    whole = data.entry is None and data.cutoff is None
    return whole and problem.law.part.lifetime and data.kind.max() <= Kind.RIGHT


def fine_sketch(problem: Problem) -> Problem | None:
    """Return a sketch on which limits keep their digits, if there can be one."""
    if not can_sketch(problem):
        return None
    data = problem.data
    parts = []
    for kind in (Kind.EXACT, Kind.RIGHT):
        rows = np.flatnonzero((data.kind == kind) & (data.units > 0) & (data.lower > 0))
        times, weights = data.lower[:, rows], data.units[:, rows]
        if rows.size > _FINELY:
            times, weights = _two_points(
                times, None if data.weights is None else weights, 0.5
            )
        parts.append((times, times if kind == Kind.EXACT else times + np.inf, weights))
    lower, upper, weights = map(np.hstack, zip(*parts, strict=True))
    return problem.on(Observations(lower, upper, None, weights), np.arange(lower.size))


def _two_points(
    times: Array, weights: Array | None, width: float = 1.0
) -> tuple[Array, Array]:
    """Replace each run of neighbouring log times by two with the same first three moments.

    The runs are narrow on the scale of normal scores, so the extremes stay as they are
    and the log-likelihood changes by far less than the search's margins.
    """
    y, n = np.log(np.sort(times, axis=1)), times.shape[1]
    mass = np.ones(n) if weights is None else weights[0, times[0].argsort()]
    scores = special.ndtri((np.arange(n) + 0.5) / n)
    runs = np.floor(scores / (0.5 * width * min(1.0, (100 / n) ** 0.3)))
    runs[[0, -1]] = -np.inf, np.inf
    starts = np.flatnonzero(np.r_[True, runs[1:] != runs[:-1]])
    lengths, sizes = np.diff(np.r_[starts, n]), np.add.reduceat(mass, starts)
    means = np.add.reduceat(y * mass, starts, axis=1) / sizes
    residuals = y - np.repeat(means, lengths, axis=1)
    squares = residuals * residuals * mass
    second, third = (
        np.add.reduceat(a, starts, axis=1) for a in (squares, squares * residuals)
    )
    lean = third / (2 * second + 1e-300)
    reach = np.sqrt(second / sizes + lean * lean) + 1e-300
    split = lengths > 1
    upper = split * sizes * (1 - lean / reach) / 2
    points = np.exp(np.hstack([means + lean - reach, (means + lean + reach)[:, split]]))
    return points, np.hstack([sizes - upper, upper[:, split]])


def _importance(problem: Problem) -> Array:
    """Return each row's share of its censoring kind, favouring extreme rows."""
    data, share = problem.data, problem.data.times()[0].copy()  # worked on in place
    if problem.structure.designs or share.min() > 0:
        np.log(share, out=share)
        share -= np.atleast_2d(problem.placement.shifts(slice(None)))[0]
    known = np.isfinite(share)
    share -= np.mean(share, where=known)
    share[~known] = 0.0
    share *= share
    share *= _RESIDUAL / _LEVERAGE / (share.mean() + 1e-300)
    share += problem.placement.influence()
    share += 1 / _LEVERAGE
    if data.weights is not None:
        share *= data.weights[0]
    totals = np.bincount(data.kind[0], share, minlength=len(Kind))
    share /= (totals + 1e-300)[data.kind[0]]
    return share


def _subsample(problem: Problem, rows: Array, size: int, importance: Array) -> Problem:
    """Weight each row up by its chance of having been kept. Rare failures all stay."""
    chance = np.minimum(size * importance[rows], 1.0)
    result = problem.on(problem.data.rows(rows, 1 / chance), rows)
    result.noise = 2.0 * importance.size / rows.size
    return result
