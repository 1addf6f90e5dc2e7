"""A shape that is believed to lie in a range, as when the failures are a handful."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._kernel.jet import Array
from .fit import Fit
from .model.problem import Problem
from .model.space import ALONE
from .search.best import Best
from .search.newton import Sums, maximise
from .status.solution import conclude


@np.errstate(all="ignore")
def believing(held: Fit, belief: tuple[float, float]) -> Fit:
    """Free the Weibull shape of a fit, and move to the peak of likelihood times belief."""
    fit = replace(held, belief=belief)
    if held.bounds is not None:  # without a failure the data say nothing of the shape
        return fit
    name = held.structure.constant("c")
    fit = replace(fit, held={k: v for k, v in held.held.items() if k != name}, found=None)
    problem: Problem = fit.problem
    j, (centre, spread) = problem.level_of("c"), fit.believed

    def objective(x: Array, owner: Array) -> Sums:
        (f, g, h), away = problem.likelihood(x, owner), (x[:, j] - centre) / spread
        g[:, j] -= away / spread
        h[:, j, j] -= spread**-2
        return f - away**2 / 2, g, h

    start = problem.coordinates(held.params[None], ALONE)
    x = maximise(objective, start, ALONE, problem.low, problem.high, tolerance=1e-13).x
    peak = conclude(problem, Best(x, sums=objective(x, ALONE)))
    llf = float(problem.likelihood(x, ALONE)[0][0])
    return replace(fit, params=peak.params[0], covariance=peak.covariance[0], llf=llf)
