"""The coordinates that the likelihood is not flat-weighted over, and their weights.

The location, the slopes and the log of the spread take a flat weight, which makes limits
exact. A coordinate that needs a proper prior is far from normal too, so its range is cut
into cells. To add one, write its `Prior` and list it in `priors_of`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._estimation.model.problem import Problem
from ..._estimation.model.space import ALONE
from ..._kernel.jet import Array
from ..._kernel.special import softplus

#: The cells of equal weight over theta's span, or of equal width over a cure's range.
_CELLS = 11
#: The step of a difference that gives the density of a share.
_STEP = 1e-3


class Prior(NamedTuple):
    coordinate: int
    #: The borders of the first cells, from one end of the range to the other.
    edges: Array
    #: The part of the range beyond which the law has all but reached a limit.
    span: tuple[float, float]
    log_density: Callable[[Array], Array]


def _theta(problem: Problem, j: int) -> Prior:
    """Return a weight that is level out to the limiting laws, and fades beyond them.

    It never vanishes, so data that do show a more distant theta can have it.
    """
    assert problem.law.count is not None
    low, high = problem.law.count.span
    low, high = (low, high) if problem.law.system == "series" else (-high, -low)
    inner = np.linspace(low, high, _CELLS + 1)
    edges = np.r_[-np.inf, 1.5 * low, inner, 1.5 * high, np.inf]
    return Prior(
        j,
        np.unique(edges.clip(problem.low[j], problem.high[j])),
        (low, high),
        lambda x: -softplus(low - x) - softplus(x - high),
    )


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


def cure_coordinate(problem: Problem) -> int | None:
    """Return the free coordinate that sets the cured share, if there is one."""
    return problem.level_of("theta" if problem.structure.cure == "count" else "cure")


def priors_of(problem: Problem) -> list[Prior]:
    cure, theta = cure_coordinate(problem), problem.level_of("theta")
    cases = {theta: _theta, cure: _cure}  # a count's theta may be the cure
    return [prior(problem, j) for j, prior in cases.items() if j is not None]
