"""A fixed Sobol set, laid over the nodes and weighted by likelihood over proposal."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._estimation.model.problem import Problem
from ..._kernel.jet import Array
from .nodes import Nodes
from .pivot import Pivot
from .points import sobol

#: The degrees of freedom of the proposal. Its tails outlast those of any integrable case.
_FREEDOM = 4
#: The points for two dimensions. Each further one doubles them, up to the second figure.
_FEWEST, _MOST = 2**11, 2**13
#: Under so many failures for each coefficient, tails are so long that exact limits need
#: four times the points.
_FEW = 8
#: The shares of those points to which the proposal is refitted, in turn.
_PILOTS = (1 / 8, 1 / 4)
#: The fewest effective points. They leave a limit within about 3% of the width.
_ENOUGH = 400
#: The outermost share of the points, which holds less of the weight if the integral exists.
_SHELL = 0.02


class Draws(NamedTuple):
    """Coordinates with their weights, which sum to 1."""

    x: Array
    weights: Array


class _Cloud(NamedTuple):
    """Standard t vectors with their log densities, and uniform numbers for the cells."""

    vectors: Array
    log_density: Array
    uniform: Array


@cache
def _cloud(size: int, inner: int, extra: int) -> _Cloud:
    cube = sobol(size, inner + extra)
    normal = special.ndtri(cube[:, :inner][:, ::-1])  # the spread gets the best dimension
    squares, k = (normal * normal).sum(1), max(inner, 1)
    # Stretch each vector, so that its length has the same rank under the t law.
    stretched = _FREEDOM * (
        1 / special.betaincinv(_FREEDOM / 2, k / 2, special.chdtrc(k, squares)) - 1
    )
    vectors = normal * np.sqrt(stretched / squares)[:, None]
    log_density = -(_FREEDOM + k) / 2 * np.log1p(stretched / _FREEDOM)
    return _Cloud(vectors, log_density, cube[:, inner:])


def draw(
    problem: Problem, nodes: Nodes, log_likelihood: Callable[[Array], Array] | None
) -> Draws | None:
    """Return weighted points, or None if the weights are too uneven or do not die away.

    Without `log_likelihood`, the likelihood is quadratic at each node.
    """
    inner, outer = nodes.inner, nodes.half.any(0)
    pivot, roots = Pivot.at(problem, nodes.peaks.x), nodes.roots
    # Light cells get more than their share of the points, since limits lie in the tails.
    chances = special.softmax(nodes.log_masses / 2)
    log_cell = nodes.log_volumes - np.log(chances)

    def weigh(size: int, centre: Array, width: Array) -> tuple[Draws, Array]:
        cloud = _cloud(size, int(inner.sum()), int(1 + outer.sum()))
        cell = np.searchsorted(chances.cumsum()[:-1], cloud.uniform[:, 0])
        standard, step = centre + width * cloud.vectors, np.zeros((size, inner.size))
        step[:, inner], step[:, outer] = standard, 2 * cloud.uniform[:, 1:] - 1
        moves = np.empty_like(step)
        for i in np.unique(cell):
            moves[cell == i] = step[cell == i] @ roots[i].T
        x, log_jacobian = pivot.moved(cell, moves)
        heights = nodes.heights(cell, step) if log_likelihood is None else log_likelihood(x)
        logs = (
            heights + nodes.log_prior(x) + log_jacobian + log_cell[cell] - cloud.log_density
        )
        return Draws(
            x, special.softmax(np.where(np.isfinite(logs), logs, -np.inf))
        ), standard

    size = min(_FEWEST << max(int(inner.sum() + outer.sum()) - 2, 0), _MOST)
    size *= 4 if problem.totals.failures < _FEW * inner.sum() and not outer.any() else 1
    centre, width = np.zeros(inner.sum()), np.ones(inner.sum())
    for share in _PILOTS:
        pilot, standard = weigh(int(share * size), centre, width)
        centre = pilot.weights @ standard
        # The node's own width counts as one more point, so a thin pilot cannot collapse.
        variance = pilot.weights @ (standard - centre) ** 2
        width = np.sqrt(variance + width**2 * (pilot.weights @ pilot.weights))
    (x, weights), standard = weigh(size, centre, width)
    # A stray point on a slight second ridge must not carry a limit with it (Ionides).
    capped = np.minimum(weights, 1 / _ENOUGH)
    radii = (((standard - centre) / width) ** 2).sum(1)
    fades = capped[radii > np.quantile(radii, 1 - _SHELL)].sum() < _SHELL * capped.sum()
    return (
        Draws(x, capped / capped.sum())
        if fades and weights @ weights < 1 / _ENOUGH
        else None
    )
