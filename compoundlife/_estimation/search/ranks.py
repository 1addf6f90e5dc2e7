"""Median rank regression, as reliability software has long done it."""

from __future__ import annotations

import numpy as np

from ..._kernel.jet import Array
from ..data.observations import Kind, Observations
from ..model.problem import Problem

#: Benard's approximation to the median of the ith of n ranks is (i - 0.3) / (n + 0.4).
_BENARD = 0.3


def refusal(problem: Problem) -> str | None:
    """Return what keeps a model or its data from being ranked."""
    law, data, structure = problem.law, problem.data, problem.structure
    times = np.unique(data.lower[(data.kind == Kind.EXACT) & (data.units > 0)])
    needs = {
        "a family that is a straight line on its own paper: weibull, lognormal, "
        "loglogistic or frechet": law.part.power and len(law.parameters) == 1,
        "one sample, without covariates, a threshold or a cure": not (
            structure.designs or structure.cure or structure.constant("loc")
        ),
        "failures at known times, and here some lie in intervals": (
            data.kind.max() <= Kind.RIGHT
        ),
        "units that were watched from new to the end, without `entry` or `cutoff`": not (
            problem.totals.entered or problem.totals.cut_off
        ),
        "whole numbers in `freq_weights`": not np.any(data.units % 1),
        "failures at two different times": times.size >= problem.low.size,
        "a free scale": "scale" not in problem.held,
    }
    return next((need for need, met in needs.items() if not met), None)


def positions(data: Observations) -> tuple[Array, Array]:
    """Return each failed unit's time, and its median rank after Johnson's adjustment."""
    times, units, running = data.lower[0], data.units[0], data.kind[0] == Kind.RIGHT
    order = np.lexsort((running, times))  # a failure comes before a suspension of its age
    times, units, running = times[order], units[order], running[order]
    n, deaths = units.sum(), np.where(running, 0, units).astype(int)
    before = np.repeat(units.cumsum() - units - (deaths.cumsum() - deaths), deaths)
    at_risk = n - before - np.arange(deaths.sum())
    ranks = -(n + 1) * np.expm1(-np.log1p(1 / at_risk).cumsum())
    return np.repeat(times, deaths), (ranks - _BENARD) / (n + 1 - 2 * _BENARD)


def rank_regression(problem: Problem) -> Array:
    """Regress log time on the standard quantile, and return each problem's coordinates."""
    law, rows, owner = problem.law, [], np.arange(problem.batch)
    for i in owner:
        times, shares = positions(problem.data.problems(owner[[i]]))
        logit, held = np.log(shares / (1 - shares)), problem.held.get(law.names[0])
        y, x = np.log(times), law.quantile(logit, [1.0 if held is None else held.item()])
        slope = 1.0 if held is not None else np.cov(x, y)[0, 1] / np.var(x, ddof=1)
        # The shape stretches log time, as the lognormal's does, or else shrinks it.
        stretches = (
            abs(law.quantile(np.ones(1), [2.0]) / law.quantile(np.ones(1), [1.0])) > 1
        )
        rows.append([slope if stretches else 1 / slope, np.exp(np.mean(y - slope * x))])
    return problem.coordinates(np.array(rows), owner)
