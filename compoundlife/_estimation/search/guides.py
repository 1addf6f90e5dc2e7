"""Ways to save passes over many rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._kernel.jet import Array
from ..model.problem import Problem
from ..model.space import ALONE, WIDE
from .newton import Objective, Sums, local_model, maximise
from .stand_ins import fine_sketch

#: Over a step this short, a Hessian keeps five digits.
_SHORT = 1e-5
#: The gain at which a climb on many rows stops. One more Newton step then squares it.
SETTLED = 5e-7
#: A guide pays while each of its climbs cuts the gain that is left to this share, and is
#: followed until it has the second share left of its own.
_PAYS, _NEAR = 0.05, 1e-5
#: From this many rows, they cost a profile more than its calls to NumPy do.
_SLOW = 2000
#: A sketch whose log-likelihood is further off than this has missed something.
_FAITHFUL = 0.02


def expand(sums: Sums, step: Array) -> Sums:
    """Return the quadratic models at the ends of the steps."""
    f, g, h = sums
    bend = np.einsum("pij,pj->pi", h, step)
    return f + np.einsum("pi,pi->p", g + bend / 2, step), g + bend, h


def corrected(cheap: Objective, x: Array, exact: Sums) -> Objective:
    """Add to a subsample's likelihood its error to second order. An owner is a row of x."""
    errors = [
        a - b for a, b in zip(exact, cheap(x, np.zeros(len(x), dtype=int)), strict=True)
    ]

    def objective(points: Array, rows: Array) -> Sums:
        f, g, h = cheap(points, 0 * rows)
        df, dg, dh = expand(
            (errors[0][rows], errors[1][rows], errors[2][rows]), points - x[rows]
        )
        return f + df, g + dg, h + dh

    return objective


def calibrated(guide: Problem, x: Array, score: Array, along: Array | slice) -> Problem:
    """Reweight a subsample so that its score at x is the whole data's, along some axes.

    Unlike a quadratic correction, this holds along a ridge that flattens exponentially.
    """
    weights, scores = guide.data.units[0], guide.likelihood.by_row(x)[1][:, along]
    if not np.isfinite(scores).all():
        return guide
    basis, triangle = np.linalg.qr(scores * np.sqrt(weights)[:, None])
    pull = np.linalg.lstsq(triangle.T, score[along] - weights @ scores, rcond=1e-13)[0]
    weights = np.maximum(weights + np.sqrt(weights) * (basis @ pull), weights / 10)
    return guide.on(replace(guide.data, weights=weights[None]), guide.rows)


def guided(problem: Problem, guide: Problem, x: Array, margin: float) -> Array:
    """Move each point to the peak of the corrected guide, for as long as that pays.

    A point that cannot come within `margin` of the best is replaced by it.
    """
    low, high, points = problem.low[None], problem.high[None], list(x[:, None])
    heights, promise = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    trials = dict(enumerate(points))
    while trials:
        hopes = {}
        for i, point in list(trials.items()):
            sums = problem.likelihood(point, ALONE)
            at = local_model(point, *sums, low, high)
            gain = at.gain.sum()
            if not at.value[0] > heights[i]:
                del trials[i]
                continue
            points[i], heights[i] = point, at.value[0]
            if not SETTLED < gain < _PAYS * promise[i]:
                del trials[i]
                continue
            narrow = point.size <= WIDE
            own = calibrated(guide, point, sums[1][0], slice(None)) if narrow else guide
            enough = np.clip(_NEAR * gain, SETTLED / 1000, _NEAR)
            end = maximise(
                corrected(own.likelihood, point, sums),
                point,
                ALONE,
                low,
                high,
                tolerance=enough,
                iterations=30,
            )
            trials[i], promise[i], hopes[i] = end.x, gain, 2 * end.value[0] - heights[i]
        for i in [i for i, hope in hopes.items() if hope + margin < heights.max()]:
            del trials[i]
            heights[i] = -np.inf
    return np.vstack(
        [points[i if h > -np.inf else heights.argmax()] for i, h in enumerate(heights)]
    )


@np.errstate(all="ignore")
def likeness(problem: Problem, x: Array) -> Objective:
    """Return all but the same likelihood, exact at x, and quicker if the rows are many."""
    small = fine_sketch(problem) if problem.data.size >= _SLOW else None
    if small is None:
        return problem.likelihood
    exact = problem.likelihood(x, ALONE)
    if not abs(small.likelihood(x, ALONE)[0] - exact[0]) < _FAITHFUL:
        return problem.likelihood
    return corrected(small.likelihood, x, exact)


class Memory:
    """The likelihood of one problem, which evaluates no point twice."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._seen: dict[bytes, Sums] = {}

    def __call__(self, x: Array, owner: Array) -> Sums:
        for point in x:
            if point.tobytes() not in self._seen:
                self._seen[point.tobytes()] = self._objective(point[None], owner[:1])
        f, g, h = map(
            np.concatenate, zip(*(self._seen[p.tobytes()] for p in x), strict=True)
        )
        return f, g, h

    def near(self, x: Array) -> Sums | None:
        """Return the sums at a single point, if one all but equal has been seen."""
        for key, sums in self._seen.items():
            if abs(step := x - np.frombuffer(key)).max() < _SHORT:
                return expand(sums, step)
        return None
