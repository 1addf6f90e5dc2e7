"""Cells in the coordinates that have a prior, each with a normal model of the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from ..._estimation.model.parts import contrast
from ..._estimation.model.problem import Problem
from ..._estimation.model.space import ALONE
from ..._estimation.search.newton import Local, Race, maximise
from ..._estimation.search.starts import data_anchors, fitted_anchors, match
from ..._kernel.jet import Array
from .priors import Prior, tilt_of

#: A cell that cannot hold the first share of the weight is left out, and one that cannot
#: hold the second is not worth halving.
_NEGLIGIBLE, _MINOR = 1e-5, 5e-3
#: The first share, in units of log-likelihood.
_MARGIN = -np.log(_NEGLIGIBLE)
#: A cell is halved while the log of the weight changes by more than this across a half.
_UNEVEN = 1.5
#: The most halvings. They resolve a standard error of 1e-4 in a coordinate.
_HALVINGS = 30
#: Where the likelihood is flat, the standard error of a coordinate is taken to be this.
_WIDEST = 100.0
#: A node only centres a proposal, so this gain is close enough, within so many steps.
_CLOSE, _STEPS = 1e-2, 30


@dataclass(frozen=True, eq=False)
class Nodes:
    """The highest point at the middle of each cell, and the cell's half-widths.

    `inner` marks the coordinates that were free to move. The others have a width, or are
    held.
    """

    peaks: Local
    half: Array
    inner: Array
    priors: Sequence[Prior]

    def __getitem__(self, index: Array) -> Nodes:
        return Nodes(self.peaks[index], self.half[index], self.inner, self.priors)

    def __add__(self, other: Nodes) -> Nodes:
        peaks, half = self.peaks.joined(other.peaks), np.vstack([self.half, other.half])
        return Nodes(peaks, half, self.inner, self.priors)

    @property
    def sizes(self) -> Array:
        """The unit of each coordinate: its standard error given the later ones."""
        errors = 1 / np.sqrt(np.maximum(abs(self.peaks.curvature), _WIDEST**-2))
        return np.where(self.inner, errors, self.half)

    @property
    def roots(self) -> Array:
        """For each cell, the map from steps in those units to the coordinates."""
        follow = np.linalg.inv(np.eye(self.inner.size) + self.peaks.coupling)
        return follow * self.sizes[:, None]

    def heights(self, cell: Array, steps: Array) -> Array:
        """Return the quadratic model's log-likelihood after such steps."""
        peaks, moves = self.peaks, steps * self.sizes[cell]
        slopes = peaks.slope[cell] - peaks.curvature[cell] * moves / 2
        return peaks.value[cell] + (slopes * moves).sum(1)

    @property
    def log_volumes(self) -> Array:
        return np.log(self.sizes, where=self.sizes > 0, out=0 * self.half).sum(1)

    def log_prior(self, x: Array) -> Array:
        terms = (prior.log_density(x[:, prior.coordinate]) for prior in self.priors)
        return sum(terms, np.zeros(len(x)))

    @property
    def log_masses(self) -> Array:
        """Laplace's approximation to each cell's weight."""
        return self.peaks.value + self.log_prior(self.peaks.x) + self.log_volumes

    def changes(self) -> tuple[Array, Array]:
        """Return the first and second order change of the log weight across half a cell."""
        peaks, first = self.peaks, self.peaks.slope * self.half
        for j, _, _, log_density in self.priors:
            x, half = peaks.x[:, j], self.half[:, j]
            first[:, j] += log_density(x + half / 2) - log_density(x - half / 2)
        return abs(first), abs(peaks.curvature) * self.half**2 / 2


def nodes_of(problem: Problem, start: Array, priors: Sequence[Prior], held: Array) -> Nodes:
    """Cover the priors' ranges with cells over which the weight is nearly even.

    The cells are fixed and then halved, so they do not depend on where a search stopped.
    `held` marks coordinates that stay as they are in `start`.
    """
    outer = [prior.coordinate for prior in priors]
    inner = ~held & ~np.isin(np.arange(held.size), outer)
    anchors = fitted_anchors(problem, start, data_anchors(problem))
    tilt, in_parts = tilt_of(problem), problem.law.part.parts is not None

    def climb(x: Array, half: Array) -> Nodes:
        owner = np.zeros(len(x), dtype=int)
        x = (
            np.where(inner, match(problem, x, owner, anchors), x)
            if outer and not in_parts
            else x
        )
        box = np.where(inner, problem.low, x), np.where(inner, problem.high, x)
        peaks = maximise(
            lambda x, owner: tilt.added(problem.likelihood(x, owner), x),
            x,
            owner,
            *box,
            tolerance=_CLOSE,
            race=Race(_MARGIN),
            iterations=_STEPS,
        )
        if in_parts:  # parts that have changed places would be counted twice
            here, there = (
                contrast(problem.space.typical(a, ALONE)) for a in (start, peaks.x)
            )
            peaks.value[there @ here[0] < 0] = -np.inf
        return Nodes(peaks, half, inner, priors)

    ranges = [np.column_stack([prior.edges[:-1], prior.edges[1:]]) for prior in priors]
    cells = np.array(list(product(*ranges)))
    x = np.repeat(start, len(cells), axis=0)
    half = np.zeros_like(x)
    if outer:
        x[:, outer], half[:, outer] = cells.mean(2), np.ptp(cells, axis=2) / 2
    nodes = climb(x, half)
    for _ in range(_HALVINGS):
        (first, second), masses = nodes.changes(), nodes.log_masses
        hope = np.exp(masses + first.sum(1) - special.logsumexp(masses))
        hopeful = hope > _NEGLIGIBLE
        uneven = (hope > _MINOR) & ((first + second).max(1) > _UNEVEN)
        if not uneven.any():
            return nodes[hopeful]
        x, half = nodes.peaks.x[uneven], nodes.half[uneven]
        step = half / 2 * np.eye(held.size)[(first + second)[uneven].argmax(1)]
        halves = climb(np.vstack([x - step, x + step]), np.vstack([half - step] * 2))
        # A climb far short of its peak may show any slope. If halving helped neither half,
        # as beside a law's sharp end, going on would double such cells for ever.
        lost = halves.peaks.gain[:, inner].sum(1) > _MARGIN
        helped = np.tile(~lost.reshape(2, -1).all(0), 2)
        nodes = nodes[hopeful & ~uneven] + halves[helped]
    return nodes
