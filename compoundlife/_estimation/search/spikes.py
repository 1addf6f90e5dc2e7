"""Points at which a density grows without limit, so that the likelihood has no bound."""

from __future__ import annotations

import numpy as np

from ..._kernel.jet import Array
from ..data.observations import Kind
from ..model.problem import Problem
from .newton import Local

#: A spike lifts the log-likelihood by at least this for each unit of a gap, or of a shape.
_GAP_RISE, _SHAPE_RISE = 0.01, 0.2
#: A climb that stalls this close to the end of a range is taken to have reached it.
_NEAR_END = 2.0


def singular_coordinates(problem: Problem, at: Local) -> Array:
    """Mark the coordinates along which a density still grows at the end of the range."""
    threshold = np.full(problem.low.size, np.inf)
    threshold[list(problem.placement.gaps)] = _GAP_RISE
    threshold[[j for j, shape in problem.shapes.items() if shape.sharpens]] = _SHAPE_RISE
    outward = (at.x <= problem.low + _NEAR_END) & (at.slope < -threshold)
    if problem.law.part.lifetime:  # its threshold's far end is a limit, and no spike
        threshold[list(problem.placement.gaps)] = np.inf
    outward |= (at.x >= problem.high - _NEAR_END) & (at.slope > threshold)
    return outward & (problem.data.kind == Kind.EXACT).any()


def is_singular(problem: Problem, at: Local) -> Array:
    return np.any(singular_coordinates(problem, at), axis=1)
