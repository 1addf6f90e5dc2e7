"""Ways to save passes over many rows."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from .._kernel.jet import Array
from .newton import Objective

#: Values, gradients and Hessians.
Sums: TypeAlias = tuple[Array, Array, Array]

#: Over a step this short, a Hessian keeps five digits.
_SHORT = 2e-6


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
