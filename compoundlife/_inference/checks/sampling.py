"""New samples from a fit, observed in the way that its data were."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._estimation.data.dataset import Dataset
from ..._estimation.data.observations import Kind, Observations
from ..._estimation.model.structure import Structure
from ..._kernel.jet import Array
from ..questions.fitted import hazard_within, law_at, time_within

#: Survivors in a row with more units than this are counted, and not drawn one by one.
_CROWD = 8


def follow_up(data: Observations, rng: np.random.Generator, size: int) -> Array:
    """Draw when each row's watch ends, by Davison and Hinkley's conditional bootstrap.

    A censored unit keeps its time. A failed one draws from the Kaplan-Meier estimate of
    the censoring law, given that it was not censored before it was seen to have failed.
    What that estimate leaves over goes to the last time.
    """
    censored, weights = data.kind[0] == Kind.RIGHT, data.units[0]
    if not censored.any():
        return np.full((1, data.size), np.inf)
    times, entry = np.where(censored, data.lower[0], data.upper[0]), data.window()[0][0]
    ending = censored & (times > entry)
    knots, which = np.unique(times[ending], return_inverse=True)
    counts = np.bincount(which, weights[ending])

    def before(values: Array, amounts: Array) -> Array:
        order = np.argsort(values)
        return np.r_[0.0, np.cumsum(amounts[order])][np.searchsorted(values[order], knots)]

    # A unit that fails at a knot is no longer at risk of censoring there.
    gone = before(np.where(censored, times, np.nextafter(times, -np.inf)), weights)
    at_risk = np.maximum(before(entry, weights) - gone, counts)
    hazard = np.r_[0.0, np.cumsum(np.minimum(-np.log1p(-counts / at_risk), 50.0))]
    target = hazard[np.searchsorted(knots, times)] + rng.exponential(
        size=(size, times.size)
    )
    drawn = np.r_[knots, times.max()][np.searchsorted(hazard[1:], target)]
    return np.where(censored, times, drawn)


@dataclass(frozen=True, eq=False)
class Scheme:
    """How the units of a data set were watched.

    Inspections are "single" if each unit had one, "shared" if all intervals lie between
    neighbours in one list of times, and otherwise "irregular".
    """

    structure: Structure
    #: One row for each unit, or for a crowd of survivors.
    dataset: Dataset

    @classmethod
    def of(cls, structure: Structure, dataset: Dataset, purpose: str) -> Scheme:
        data = dataset.observations
        crowd = (data.kind[0] == Kind.RIGHT) & (dataset.weights > _CROWD)
        copies = replace(
            data, weights=np.where(crowd, 1 + dataset.weights % 1, dataset.weights)[None]
        )
        rows = copies.unit_rows(purpose)
        units = dataset.rows(rows)
        weights = np.where(crowd, dataset.weights, 1.0)[None, rows] if crowd.any() else None
        return cls(
            structure,
            replace(units, observations=replace(units.observations, weights=weights)),
        )

    @cached_property
    def _grid(self) -> Array:
        data = self.dataset.observations
        seen = data.kind[0] > Kind.RIGHT
        starts = np.where(data.lower == data.window()[0], -np.inf, data.lower)
        ends = np.where(data.upper == data.window()[1], np.inf, data.upper)
        return np.union1d(np.r_[starts[0, seen], ends[0, seen]], [-np.inf, np.inf])

    @cached_property
    def inspections(self) -> str | None:
        data = self.dataset.observations
        seen = data.kind[0] > Kind.RIGHT
        clipped = seen & (data.upper[0] == data.window()[1][0])
        if not (seen & ~clipped).any():
            return None
        first = data.lower[0] <= data.window()[0][0]
        if np.all(first[seen]) and not (data.kind == Kind.EXACT).any():
            return "single"
        inside = np.searchsorted(self._grid, data.upper[0, seen])
        inside -= np.searchsorted(self._grid, data.lower[0, seen], side="right")
        return "irregular" if (inside > 0).any() else "shared"

    def _bracket(
        self, times: Array, own: Observations, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return the visits on either side of each failure."""
        if self.inspections == "shared":
            after = np.searchsorted(self._grid, times).clip(1, self._grid.size - 1)
            return self._grid[after - 1], self._grid[after]
        # Beyond its own two visits, a unit is seen at gaps like those that the data show.
        data = self.dataset.observations
        start = np.maximum(data.lower, 0.0 if self.structure.positive else -np.inf)
        gaps = (data.upper - start)[(data.kind > Kind.RIGHT) & np.isfinite(start)]
        gap = rng.choice(gaps, times.shape)
        anchor = np.where(times > own.upper, own.upper, own.lower)
        lower = anchor + gap * np.floor((times - anchor) / gap)
        within = (times > own.lower) & (times <= own.upper) & (own.kind > Kind.RIGHT)
        return np.where(within, own.lower, lower), np.where(within, own.upper, lower + gap)

    def draw(
        self, params: Array, rng: np.random.Generator, size: int
    ) -> tuple[Structure, Observations]:
        """Return a batch of samples, and the model on their rows."""
        data, n = self.dataset.observations, self.dataset.observations.size
        if self.inspections == "single":
            ends = np.where(data.kind == Kind.RIGHT, data.lower, data.upper)
        else:
            ends = follow_up(data, rng, size)

        # A crowd gets a row for each unit that fails in any sample of the batch.
        crowds = np.flatnonzero(data.units[0] > 1)
        some = self.dataset.rows(crowds)
        chances, failures = np.empty((1, 0)), np.empty((size, 0), dtype=int)
        if crowds.size:
            at = law_at(self.structure, params, some.designs)
            chances = -np.expm1(
                -hazard_within(at, some.observations, some.observations.lower)
            )
            failures = rng.binomial(some.weights.astype(int), chances, (size, crowds.size))
        slots = np.repeat(np.arange(crowds.size), failures.max(0))
        rows = np.r_[np.arange(n), crowds[slots]]
        units, ends = self.dataset.rows(rows), ends[:, rows]
        own, shares = units.observations, rng.random((size, rows.size))
        shares[:, n:] *= chances[:, slots]
        structure = self.structure.on(units.designs)
        times = time_within(law_at(structure, params), own, -np.log1p(-shares))
        times[:, crowds], times[:, n:] = np.inf, np.minimum(times[:, n:], ends[:, n:])

        lower, upper = self._observe(times, ends, own, rng)
        weights = None
        if crowds.size:
            weights = np.ones(times.shape)
            weights[:, crowds] = some.weights - failures
            weights[:, n:] = (
                np.arange(slots.size) - np.searchsorted(slots, slots) < failures[:, slots]
            )
        return structure, Observations(lower, upper, own.entry, weights, own.cutoff)

    def _observe(
        self, times: Array, ends: Array, own: Observations, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        lower, upper, (entry, cutoff) = times, times, own.window()
        if self.inspections == "single":
            lower, upper = np.broadcast_to(entry, times.shape), ends
        elif self.inspections:
            kinds = self.dataset.observations.kind
            exact = rng.random(times.shape) < np.mean(
                kinds[kinds != Kind.RIGHT] == Kind.EXACT
            )
            exact = np.where(own.kind == Kind.RIGHT, exact, own.kind == Kind.EXACT)
            before, after = self._bracket(times, own, rng)
            before = np.where(self.structure.positive & (before <= 0), -np.inf, before)
            lower = np.where(exact, times, np.maximum(before, entry))
            upper = np.where(exact, times, np.minimum(after, ends))
        running = times > ends
        return np.where(running, ends, lower), np.minimum(
            np.where(running, np.inf, upper), cutoff
        )
