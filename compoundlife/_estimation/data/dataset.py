"""The rows that count, aligned and checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._checks import Labels
from ..._kernel.jet import Array
from .design import Design
from .merging import identical
from .observations import Observations


@dataclass(frozen=True, eq=False)
class Dataset:
    """Observations, with the covariates of each parameter that has any.

    Every array has the same rows in the same order. Many families can share one.
    """

    observations: Observations
    designs: Mapping[str, Design] = field(default_factory=dict)
    #: What messages call the rows. Without labels they are numbered.
    labels: Labels | None = None
    #: Each row's cluster, numbered from 0.
    groups: Array | None = None
    #: Whether the rows are a weighted sample of some others.
    sampled: bool = False

    @property
    def weights(self) -> Array:
        return self.observations.units[0]

    def rows(self, index: Array) -> Dataset:
        designs = {name: design.rows(index) for name, design in self.designs.items()}
        return Dataset(self.observations.rows(index), designs)

    def columns(self) -> tuple[list[Array], list[Array]]:
        """Return all that tells rows apart: their times, and their covariates."""
        data, designs = self.observations, self.designs.values()
        times = (data.lower, data.upper, data.entry, data.cutoff)
        covariates = [column for design in designs for column in design.exog.T]
        covariates += [design.offset for design in designs if design.offset is not None]
        return [a[0] for a in times if a is not None], covariates

    @cached_property
    def merged(self) -> tuple[Dataset, Array] | None:
        """The distinct rows with their total weights, and each row's place among them.

        It is None if that would save little.
        """
        data, (times, covariates) = self.observations, self.columns()
        if (found := identical([*times, *covariates])) is None:
            return None
        first, places = found
        units = None if data.weights is None else self.weights
        weights, some = np.bincount(places, units) * 1.0, self.rows(first)
        used = None if weights.all() else weights > 0
        return Dataset(
            replace(some.observations, weights=weights[None]),
            {name: replace(design, used=used) for name, design in some.designs.items()},
        ), places

    @property
    def compact(self) -> Dataset:
        return self if self.merged is None else self.merged[0]

    def typical(self) -> dict[str, Design]:
        """Return the designs of one row, at the mean over all units."""
        return {name: design.mean(self.weights) for name, design in self.designs.items()}

    def matches(self, other: Dataset) -> bool:
        """Tell whether both hold the same lives, in any order and however grouped."""
        a, b = (d.observations.tally() for d in (self, other))
        return a.shape == b.shape and np.allclose(a, b, rtol=1e-12, atol=0)

    def pairing(self, other: Dataset) -> tuple[Array, Array] | None:
        """Return rows of each that hold the same units, if those can be told.

        They can if the rows are in one order, or have the same distinct labels.
        """
        a, b = self.observations, other.observations
        if a.size != b.size:
            return None
        orders = [(np.arange(a.size),) * 2]
        if self.labels is not None and other.labels is not None:
            keys = [
                np.array(list(map(str, d.labels[:])))
                for d in (self, other)
                if d.labels is not None
            ]
            orders.append((keys[0].argsort(), keys[1].argsort()))
        for first, second in orders:
            if all(
                np.array_equal(x[0, first], y[0, second])
                for x, y in ((a.lower, b.lower), (a.upper, b.upper))
            ):
                used = self.weights[first] > 0
                return first[used], second[used]
        return None
