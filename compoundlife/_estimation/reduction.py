"""Smaller stand-ins for a problem's data, on which the search can afford to be thorough.

They keep the problem's coordinates, and every answer is polished on the full data.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from .._kernel.jet import Array
from .observations import Kind, Observations
from .problem import Problem

#: Rows per censoring kind in the two subsamples of a large data set.
_SUBSAMPLES = (1000, 12000)
#: A subsample pays only if it is this many times smaller than the data.
_SAVING = 3
#: A sketch of fewer rows is hardly shorter than they are.
_SKETCHED = 50
#: What a row's leverage and its squared residual add to its chance of being sampled.
_LEVERAGE, _RESIDUAL = 0.5, 0.3


def is_plain(problem: Problem) -> bool:
    """Tell whether each problem is just a complete, unweighted sample of lifetimes."""
    loc, data = problem.placement.loc, problem.data
    if problem.structure.designs or loc is None or loc.any() or data.weights is not None:
        return False
    return problem.law.part.lifetime and data.is_complete and not problem.structure.cure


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
    return [_subsample(problem, size * importance) for size in sizes]


def _sketch(problem: Problem) -> Problem:
    """Replace each run of neighbouring log times by two with the same first three moments.

    The runs are narrow on the scale of normal scores, so the extremes stay as they are
    and the log-likelihood changes by far less than the search's margins.
    """
    y = np.log(np.sort(problem.data.lower, axis=1))
    n = y.shape[1]
    scores = special.ndtri((np.arange(n) + 0.5) / n)
    runs = np.floor(scores / (0.5 * min(1.0, (100 / n) ** 0.3)))
    runs[[0, -1]] = -np.inf, np.inf
    starts = np.flatnonzero(np.r_[True, runs[1:] != runs[:-1]])
    sizes = np.diff(np.r_[starts, n])
    means = np.add.reduceat(y, starts, axis=1) / sizes
    residuals = y - np.repeat(means, sizes, axis=1)
    squares = residuals * residuals
    second, third = (
        np.add.reduceat(a, starts, axis=1) for a in (squares, squares * residuals)
    )
    lean = third / (2 * second + 1e-300)
    reach = np.sqrt(second / sizes + lean * lean) + 1e-300
    split = sizes > 1
    upper = split * sizes * (1 - lean / reach) / 2
    times = np.exp(np.hstack([means + lean - reach, (means + lean + reach)[:, split]]))
    weights = np.hstack([sizes - upper, upper[:, split]])
    return problem.on(Observations(times, times, None, weights), np.arange(times.shape[1]))


def _importance(problem: Problem) -> Array:
    """Return each row's share of its censoring kind, favouring extreme rows."""
    data, times = problem.data, problem.data.times()[0]
    if problem.structure.designs or times.min() > 0:
        times = np.log(times) - np.atleast_2d(problem.placement.shifts(slice(None)))[0]
    known = np.isfinite(times)
    squares = np.where(known, times - np.mean(times, where=known), 0.0) ** 2
    squares /= squares.mean() + 1e-300
    extra = _LEVERAGE * problem.placement.influence() + _RESIDUAL * squares
    share = data.units[0] * (1.0 + extra)
    totals = np.bincount(data.kind[0], share, minlength=len(Kind))
    return share / (totals + 1e-300)[data.kind[0]]


def _subsample(problem: Problem, chance: Array) -> Problem:
    """Keep each row with this chance, and weight it up. Rare failures all stay."""
    rows = np.flatnonzero(np.random.default_rng(0).random(chance.size) < chance)
    result = problem.on(problem.data.rows(rows, 1 / np.minimum(chance[rows], 1.0)), rows)
    result.noise = 2.0 * chance.size / rows.size
    return result
