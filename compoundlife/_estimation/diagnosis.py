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
    #: The natural parameters, and their derivatives by the coordinates.
    params: Array
    jacobian: Array
    #: The inverse information of the coordinates, zero for those at an edge.
    inverse: Array
    #: The coordinates that are at the end of their range, or that the data leave free.
    edge: Array
    #: The coordinates along which the likelihood has no upper bound.
    singular: Array
    #: EM's log-likelihood at the start and after each cycle.
    trace: Array | None = None

    @property
    def covariance(self) -> Array:
        return self.jacobian @ self.inverse @ self.jacobian.swapaxes(1, 2)


def singular_coordinates(problem: Problem, at: Local) -> Array:
    """Mark the coordinates along which a density still grows at the end of the range."""
    threshold = np.full(problem.low.size, np.inf)
    threshold[list(problem.placement.gaps)] = 0.01
    threshold[problem.split :] = [0.2 if p.sharpens else np.inf for p in problem.shapes]
    outward = (at.x <= problem.low + 2) & (at.slope < -threshold)
    outward |= (at.x >= problem.high - 2) & (at.slope > threshold)
    return outward & (problem.data.kind == Kind.EXACT).any()


def is_singular(problem: Problem, at: Local) -> Array:
    return np.any(singular_coordinates(problem, at), axis=1)


def conclude(problem: Problem, x: Array, spiked: Array | bool = False) -> Solution:
    """Classify each problem's final point.

    `spiked` marks problems whose likelihood is unbounded somewhere else.
    """
    owner = np.arange(problem.batch)
    f, g, h = problem.objective(x, owner)
    at = local_model(x, f, g, h, problem.low, problem.high)
    edge = (x <= problem.low) | (x >= problem.high)
    level = problem.placement.level
    if level is not None and problem.shapes:
        # The scale runs off only in step with a shape, which is the one to hold.
        edge[:, -1] |= edge[:, level]
        edge[:, level] = False

    threshold = np.full(x.shape[1], FLAT)
    threshold[: problem.split] = 1e-11
    threshold[list(problem.placement.gaps)] = FLAT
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
    settled = at.gain.sum(1) < 1e-4 + 1e-12 * abs(f)
    status = np.where(edge.any(1), Status.BOUNDARY, Status.INTERIOR)
    status = np.where(settled, status, Status.FAILED)
    status = np.where(singular.any(1) | spiked, Status.UNBOUNDED, status)
    status = np.where(at.value > -1e200, status, Status.FAILED)
    return Solution(x, f, status, *problem.natural(x, owner), inverse, edge, singular)
