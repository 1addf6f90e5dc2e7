"""The likelihood that a profile searches, and the points from which it sets out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._estimation.fit import Fit
from ..._estimation.model.space import ALONE, Coordinates
from ..._estimation.search.guides import likeness
from ..._estimation.search.newton import Objective, Sums, local_model, maximise
from ..._estimation.search.spikes import is_singular
from ..._kernel.jet import Array
from ..questions.system import Joint
from .models import Estimated, once

#: The most combinations of the modes' nodes, of which the likeliest are kept.
_COMBINATIONS = 60
#: A node is only a start, so this gain is close enough, within so many steps.
_CLOSE, _STEPS = 1e-3, 15
#: Nodes whose coordinates agree to this are one.
_SAME = 0.1
#: A part whose log shape is this far above its estimate is on the way to a spike. With
#: three failures that is four standard errors.
_SHARPER = 2.0


@dataclass(frozen=True, eq=False)
class Region:
    space: Coordinates
    likelihood: Objective
    #: The box, which is the space's unless it has been confined.
    low: Array
    high: Array
    #: The estimate, and then the highest point at each plausible node of theta.
    nodes: Array
    heights: Array
    #: Marks the coordinates that are held at the nodes.
    thetas: Array
    #: Marks those at whose ends the family is a limiting law.
    limiting: Array
    #: Marks those that the likelihood may be far from quadratic in.
    bent: Array
    #: Marks the points at which the likelihood rises without limit.
    spikes: Callable[[Array], Array]

    @property
    def llf(self) -> float:
        return float(self.heights[0])

    def at(self, x: Array) -> Sums:
        return self.likelihood(x, np.zeros(len(x), dtype=int))

    def confined(self, low: Array, high: Array) -> Region:
        inside = ((self.nodes >= low) & (self.nodes <= high)).all(1)
        nodes, heights = self.nodes[inside], self.heights[inside]
        return replace(self, low=low, high=high, nodes=nodes, heights=heights)


def _unlike(x: Array, known: Array) -> Array:
    """Mark the rows of x that repeat no earlier row, nor any that is known."""
    both = np.vstack([known, x])
    same = abs(both[:, None] - both).max(2) < _SAME
    return ~np.tril(same, -1).any(1)[len(known) :]


def _of_fit(fit: Fit) -> Region:
    problem, solution = fit.problem, fit.solution
    likelihood, each = likeness(problem, solution.x), np.arange(problem.low.size)
    thetas = each == problem.level_of("theta")
    nodes, heights = solution.x, likelihood(solution.x, ALONE)[0]
    x = fit.ridge
    # The second pass frees theta, since a lesser peak may lie between two nodes.
    for held in (thetas, np.False_):
        if len(x):
            box = np.where(held, x, problem.low), np.where(held, x, problem.high)
            owner = np.zeros(len(x), dtype=int)
            peaks = maximise(
                likelihood, x, owner, *box, tolerance=_CLOSE, iterations=_STEPS
            )
            new = _unlike(peaks.x, nodes)
            nodes, heights = (
                np.vstack([nodes, peaks.x[new]]),
                np.r_[heights, peaks.value[new]],
            )
            x = peaks.x

    def spikes(x: Array) -> Array:
        sums = likelihood(x, np.zeros(len(x), dtype=int))
        return is_singular(problem, local_model(x, *sums, problem.low, problem.high))

    bent = np.isin(each, [*problem.shapes, *problem.placement.gaps]) | solution.edge[0]
    high = problem.high.copy()
    if problem.law.part.parts:
        own = [j for j, shape in problem.shapes.items() if shape.sharpens]
        high[own] = np.minimum(high[own], solution.x[0, own] + _SHARPER)
    box = problem.low, high
    return Region(
        problem.space,
        likelihood,
        *box,
        nodes,
        heights,
        thetas,
        thetas | (each == problem.level_of("Q")),
        bent & ~thetas,
        spikes,
    )


def _in_series(regions: Sequence[Region]) -> Region:
    space = Joint([region.space for region in regions])
    each = list(zip(regions, space.parts, strict=True))
    nodes, heights = np.zeros((1, 0)), np.zeros(1)
    for region in regions:
        i, j = np.indices((len(nodes), len(region.nodes))).reshape(2, -1)
        sums = heights[i] + region.heights[j]
        best = np.r_[0, 1 + np.argsort(-sums[1:])][:_COMBINATIONS]
        nodes, heights = np.hstack([nodes[i[best]], region.nodes[j[best]]]), sums[best]

    def likelihood(x: Array, owner: Array) -> Sums:
        f, g, h = np.zeros(len(x)), np.zeros(x.shape), np.zeros((*x.shape, x.shape[1]))
        for region, part in each:
            own, g[:, part], h[:, part, part] = region.likelihood(x[:, part], owner)
            f += own
        return f, g, h

    def spikes(x: Array) -> Array:
        return np.any([region.spikes(x[:, part]) for region, part in each], axis=0)

    thetas = np.concatenate([region.thetas for region in regions])
    # Any one mode may take over at an end of the interval, by its scale or its shape.
    bent = np.isfinite(space.high) & ~thetas
    return Region(
        space,
        likelihood,
        space.low,
        space.high,
        nodes,
        heights,
        thetas,
        np.concatenate([region.limiting for region in regions]),
        bent,
        spikes,
    )


@once
@np.errstate(all="ignore")
def region_of(model: Estimated) -> Region:
    if isinstance(model, Fit):
        return _of_fit(model)
    return _in_series([region_of(fit) for fit in model.members])
