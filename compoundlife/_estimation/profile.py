"""Profile likelihoods, and the intervals that they give."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._kernel.jet import Array
from .predictors import Pin
from .problem import Problem
from .search import search

#: The most (point, row) pairs in one batch.
_BATCH = 2_000_000


def _maxima(
    problem: Problem, values: Array, make: Callable[[Array], Problem], start: Array
) -> tuple[Array, Array]:
    pieces = min(len(values), 1 + len(values) * problem.data.size // _BATCH)
    fits = [search(make(v[:, None]), [start]) for v in np.array_split(values, pieces)]
    llf = np.concatenate([fit.llf for fit in fits])
    return np.where(np.isnan(llf), -np.inf, llf), np.vstack([fit.params for fit in fits])


def profile(
    problem: Problem, number: int, values: Array, start: Array
) -> tuple[Array, Array]:
    """Return the maximum and its parameters with one parameter held at each value."""
    held = {j: v for j, v in problem.held.items() if j != problem.redundant}

    def make(column: Array) -> Problem:
        return Problem(problem.law, problem.data, problem.design, {**held, number: column})

    return _maxima(problem, values, make, start)


def profile_quantile(problem: Problem, pin: Pin, log_times: Array, start: Array) -> Array:
    """Return the global maximum with one row's quantile held at each value."""

    def make(column: Array) -> Problem:
        pinned = replace(pin, log_time=column)
        return Problem(problem.law, problem.data, problem.design, problem.held, pinned)

    return _maxima(problem, log_times, make, start)[0]


def interval(
    drop: Callable[[Array], Array],
    centre: float,
    unit: float,
    level: float,
    reach: tuple[float, float],
    nodes: Sequence[float] = (),
    connected: bool = False,
) -> tuple[Array, Array]:
    """Return the outermost points at which sqrt(2 * drop) equals `level`.

    `drop` is the fall of the profile from its maximum, at `centre`, and `unit` a rough
    standard error. A side on which it stays low to the end of `reach` is infinite.
    `nodes` are further points to look at, since a profile may have several peaks. With
    `connected` the innermost crossings are taken instead. Also returns the points seen
    beyond the limits at which the drop is low.
    """
    x, root = np.array([centre]), np.zeros(1)
    steps = level * unit * np.array([0.6, 1.0, 1.5, 2.5, 4.0])
    wanted = [*(centre - steps), *(centre + steps), *nodes]
    limits = [np.nan, np.nan]
    for _ in range(30):
        new = np.setdiff1d(np.clip(wanted, *reach), x)
        if not new.size:
            break
        x, root = np.r_[x, new], np.r_[root, np.sqrt(2 * np.maximum(drop(new), 0.0))]
        wanted = []
        for side, sign in enumerate((-1.0, 1.0)):
            order = np.argsort(sign * x)
            low = root[order] <= level
            if connected:
                low = np.logical_and.accumulate(low | (sign * x[order] < sign * centre))
            last = np.flatnonzero(low)[-1]
            inner = order[last]
            if last == x.size - 1:
                limits[side] = sign * np.inf
                if abs(x[inner] - centre) < 1e6 * unit:
                    wanted += list(
                        centre + (x[inner] - centre) * np.array([2.0, 5.0, 15.0])
                    )
                continue
            outer = order[last + 1]
            width = x[outer] - x[inner]
            share = (level - root[inner]) / (root[outer] - root[inner])
            limits[side] = x[inner] + share * width
            if abs(width) > 1e-7 * unit and root[outer] - root[inner] > 2e-3:
                shares = np.clip([share - 0.02, share, share + 0.02, 0.5], 0.01, 0.99)
                wanted += list(x[inner] + shares * width)
    return np.array(limits), x[(root <= level) & ((x < limits[0]) | (x > limits[1]))]
