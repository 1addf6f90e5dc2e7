"""What kind of point a search has reached, and the covariance there."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from .._kernel.jet import Array
from .newton import Local, local_model
from .observations import Kind
from .problem import Problem

#: A shape's coordinate with less curvature has a standard error above 300.
FLAT = 1e-5
#: The same for the scale's coordinates, whose unit is unknown: only rounding is flatter.
_LEVEL = 1e-11
#: A spike lifts the log-likelihood by at least this for each unit of a gap, or of a shape.
_GAP_RISE, _SHAPE_RISE = 0.01, 0.2
#: A climb that stalls this close to the end of a range is taken to have reached it.
_NEAR_END = 2.0
#: A point that promises no more gain than this is a maximum, for any purpose of inference.
_SETTLED = 1e-4
#: The same where a coordinate is at the end of its range, and digits are fewer.
_AT_END = 3e-3
#: A log-likelihood below this holds an impossible observation.
LOWEST = -1e200


class Status(IntEnum):
    INTERIOR = 0
    BOUNDARY = 1
    UNBOUNDED = 2
    FAILED = 3


@dataclass
class Solution:
    """The estimates of a batch of problems."""

    x: Array
    llf: Array
    status: Array
    #: The coefficients, and their derivatives by the coordinates.
    params: Array
    jacobian: Array
    #: The inverse information of the coordinates, zero for those at an edge.
    inverse: Array
    #: The coordinates that are at the end of their range, or that the data leave free.
    edge: Array
    #: The coordinates along which the likelihood has no upper bound.
    singular: Array
    #: Column j is how all coordinates move with the jth, if that is at an edge.
    follow: Array | None = None
    #: EM's log-likelihood at the start and after each cycle.
    trace: Array | None = None
    #: For a single problem, its plausible local maxima and maxima with theta held.
    ridge: Array | None = None

    @property
    def covariance(self) -> Array:
        return self.jacobian @ self.inverse @ self.jacobian.swapaxes(1, 2)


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


def _scale_threshold(problem: Problem, x: Array, owner: Array) -> Array | float:
    """Return the curvature below which the data leave a scale's coordinate free.

    Truncation or a cure can hide the scale, whose unit is then the spread of the law.
    """
    data, law = problem.data, problem.law
    if data.entry is None and data.cutoff is None and not problem.structure.cure:
        return _LEVEL
    y = law.quantile(np.array([[-1.0, 1.0]]), problem.space.typical(x, owner).shapes)
    spread = np.diff(y) if law.part.logarithmic else 1.0
    return np.fmax(FLAT / np.maximum(spread, 0.01) ** 2, _LEVEL)


def conclude(
    problem: Problem,
    x: Array,
    spiked: Array | bool = False,
    sums: tuple[Array, Array, Array] | None = None,
) -> Solution:
    """Classify each problem's final point.

    `spiked` marks problems whose likelihood is unbounded somewhere else.
    """
    owner = np.arange(problem.batch)
    f, g, h = sums or problem.likelihood(x, owner)
    at = local_model(x, f, g, h, problem.low, problem.high)
    edge = (x <= problem.low) | (x >= problem.high)
    threshold = np.full(x.shape, FLAT)
    threshold[:, : len(problem.placement.low)] = _scale_threshold(problem, x, owner)
    threshold[:, list(problem.placement.gaps)] = FLAT
    level, shapes = problem.placement.level, list(problem.shapes)
    if level is not None and shapes and edge[:, level].any():
        # A scale that the shapes determine runs off in step with one, which is held
        # instead.
        led = edge[:, level] & (at.curvature[:, level] > threshold[:, level])
        theta = problem.theta is not None and abs(x[:, -1]) > _NEAR_END
        leader = np.where(theta, shapes[-1], np.array(shapes)[abs(x[:, shapes]).argmax(1)])
        edge[owner, leader] |= led
        edge[:, level] &= ~led

    for _ in range(x.shape[1]):
        low, high = np.where(edge, x, -np.inf), np.where(edge, x, np.inf)
        flat = ~edge & ~(local_model(x, f, g, h, low, high).curvature > threshold)
        if not flat.any():
            break
        edge |= flat & (flat.cumsum(1) == 1)

    # Holding a coordinate replaces its row and column by the identity's.
    free = ~edge[:, :, None] & ~edge[:, None, :]
    information = np.where(free, -h, np.eye(x.shape[1]))
    size = np.sqrt(information.diagonal(axis1=1, axis2=2))
    sizes = size[:, :, None] * size[:, None, :]
    values, vectors = np.linalg.eigh(np.nan_to_num(information / sizes))
    scaled = vectors / np.maximum(values, 1e-16)[:, None, :]
    inverse = free * (scaled @ vectors.swapaxes(1, 2)) / sizes

    singular = singular_coordinates(problem, at)
    # At the end of a range a slope that no step could follow is rounding.
    ended = (x <= problem.low) | (x >= problem.high)
    allowed = np.where(ended.any(1), _AT_END, _SETTLED) + 1e-12 * abs(f)
    settled = (at.gain * (~ended | (at.gain > 1))).sum(1) < allowed
    status = np.where(edge.any(1), Status.BOUNDARY, Status.INTERIOR)
    status = np.where(settled, status, Status.FAILED)
    status = np.where(singular.any(1) | spiked, Status.UNBOUNDED, status)
    status = np.where(at.value > LOWEST, status, Status.FAILED)
    follow = inverse @ np.nan_to_num(h) + np.eye(x.shape[1])
    params, jacobian = problem.space.natural(x, owner)
    return Solution(x, f, status, params, jacobian, inverse, edge, singular, follow)
