"""The coordinates that the likelihood is not flat-weighted over, and their weights.

The location, the slopes and the log of the spread take a flat weight, which makes limits
exact. A coordinate that needs a proper prior is far from normal too, so its range is cut
into cells. To add one, write its `Prior` and list it in `priors_of`. A combination of
coordinates that is near normal, and only needs a rein, gets a row of `Tilt`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._estimation.fit import Fit
from ..._estimation.model.problem import Problem
from ..._estimation.model.space import ALONE
from ..._estimation.search.newton import Sums
from ..._kernel.jet import Array
from ..._kernel.special import softplus

#: The cells of equal weight over theta's span, or of equal width over a cure's range.
_CELLS = 11
#: The step of a difference that gives the density of a share.
_STEP = 1e-3
#: In the coordinate of the generalized gamma's Q: the span of -2.1 to 2.1, and the cells'
#: borders. They end at 6.7, where the law is all but its limit.
_SKEWS, _SKEW_CELLS = (-1.5, 1.5), np.linspace(-2.6, 2.6, 9)
#: The borders of cells in the logit of a part's share, and in the log of a threshold's gap.
_LOGITS, _GAPS = np.linspace(-6, 6, 9), -(2.0 ** np.arange(3.5, -2, -0.75))
#: The same in the log of a shape.
_SHAPES = np.linspace(-2, 7, 19)
#: The same for a normal weight, in its standard deviations.
_SCORES = np.array([-16.0, -8, -4, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 4, 8, 16])
#: The standard deviations of the logs of two parts' ratios: of shapes, and of sizes.
_UNLIKE = (2.5, 5.0)


class Prior(NamedTuple):
    coordinate: int
    #: The borders of the first cells, from one end of the range to the other.
    edges: Array
    #: The part of the range beyond which the law has all but reached a limit.
    span: tuple[float, float]
    log_density: Callable[[Array], Array]


def _cut(problem: Problem, j: int, borders: Array) -> Array:
    return np.unique(np.r_[-np.inf, borders, np.inf].clip(problem.low[j], problem.high[j]))


def _level(j: int, edges: Array, low: float, high: float) -> Prior:
    """Return a weight that is level over a span, and fades beyond it.

    It fades slowly, so data that do show a more distant value can have it.
    """
    return Prior(j, edges, (low, high), lambda x: -softplus(low - x) - softplus(x - high))


def _theta(problem: Problem, j: int) -> Prior:
    """Its span reaches out to the limiting laws."""
    assert problem.law.count is not None
    low, high = problem.law.count.span
    low, high = (low, high) if problem.law.system == "series" else (-high, -low)
    borders = np.r_[1.5 * low, np.linspace(low, high, _CELLS + 1), 1.5 * high]
    return _level(j, _cut(problem, j, borders), low, high)


def _skew(problem: Problem, j: int) -> Prior:
    return _level(j, _SKEW_CELLS, *_SKEWS)


def _share(problem: Problem, j: int) -> Prior:
    """Return the weight that makes the share of a mixture's part uniform."""
    ends = problem.low[j], problem.high[j]
    return Prior(j, _cut(problem, j, _LOGITS), ends, lambda x: -softplus(x) - softplus(-x))


def _steepness(problem: Problem, j: int) -> Prior:
    """Return a flat weight for the steeper cause's shape, along which its scale bends."""
    ends = problem.low[j], problem.high[j]
    return Prior(j, _cut(problem, j, _SHAPES), ends, np.zeros_like)


def _threshold(problem: Problem, j: int) -> Prior:
    """Return the weight that makes loc uniform from 0 to the first failure."""
    return Prior(j, _cut(problem, j, _GAPS), (problem.low[j], problem.high[j]), lambda x: x)


def _cure(problem: Problem, j: int) -> Prior:
    """Return the weight that makes a typical row's cured share uniform."""

    def log_rest(x: Array) -> Array:
        cure = problem.space.typical(np.outer(x, np.eye(problem.low.size)[j]), ALONE).cure
        assert cure is not None
        return cure.log_rest[:, 0]

    def log_density(x: Array) -> Array:
        here = log_rest(x)
        return here + np.log(abs(log_rest(x + _STEP) - here))

    ends = problem.low[j], problem.high[j]
    return Prior(j, np.linspace(*ends, _CELLS + 1), ends, log_density)


def belief_of(fit: Fit) -> list[Prior]:
    """Return the lognormal weight of a shape that is believed to lie in a range."""
    if fit.belief is None or (j := fit.problem.level_of("c")) is None:
        return []
    centre, spread = fit.believed
    edges = _cut(fit.problem, j, centre + spread * _SCORES)
    return [
        Prior(j, edges, (-np.inf, np.inf), lambda x: -(((x - centre) / spread) ** 2) / 2)
    ]


def cure_coordinate(problem: Problem) -> int | None:
    """Return the free coordinate that sets the cured share, if there is one."""
    return problem.level_of("theta" if problem.structure.cure == "count" else "cure")


def priors_of(problem: Problem) -> list[Prior]:
    part = problem.law.part
    cases = {
        problem.level_of("Q"): _skew,
        problem.level_of("c1") if part.parts and part.parts.competing else None: _steepness,
        problem.level_of("share") if part.parts else None: _share,
        max(problem.placement.gaps, default=None) if part.threshold else None: _threshold,
        problem.level_of("theta"): _theta,
        cure_coordinate(problem): _cure,  # which may be a count's theta
    }
    return [prior(problem, j) for j, prior in cases.items() if j is not None]


class Tilt(NamedTuple):
    """A weight under which ``rows @ x`` is standard normal."""

    rows: Array

    def log_density(self, x: Array) -> Array:
        return -((x @ self.rows.T) ** 2).sum(1) / 2

    def added(self, sums: Sums, x: Array) -> Sums:
        (f, g, h), bend = sums, self.rows.T @ self.rows
        return f + self.log_density(x), g - x @ bend, h - bend


def tilt_of(problem: Problem) -> Tilt:
    """Keep two parts from growing unlike without limit, as a flat weight would let them."""
    axes, part = np.eye(problem.low.size), problem.law.part
    own = [problem.level_of(shape.name) for shape in part.shapes[:3] if part.parts]
    if not own:
        return Tilt(axes[:0])
    c1, c2, size = (0 * axes[0] if j is None else axes[j] for j in own)
    shapes = (c1 - c2) * (c1.any() and c2.any())
    return Tilt(np.array([shapes, size]) / np.array(_UNLIKE)[:, None])
