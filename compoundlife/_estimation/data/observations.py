"""Lifetimes of every censoring kind, as bounds."""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from ..._kernel.jet import Array


class Kind(IntEnum):
    EXACT = 0
    RIGHT = 1
    LEFT = 2
    INTERVAL = 3


class Totals(NamedTuple):
    """The units of each `Kind`, and those truncated on each side."""

    exact: float
    right: float
    left: float
    interval: float
    entered: float
    cut_off: float = 0.0

    @property
    def units(self) -> float:
        return sum(self[: len(Kind)])

    @property
    def failures(self) -> float:
        return self.exact + self.left + self.interval


T = TypeVar("T")


def take(array: T, owner: Array | slice) -> T:
    """Select problems from an array that may be shared, or absent."""
    if isinstance(array, np.ndarray) and array.ndim and len(array) != 1:
        return array[owner]  # type: ignore[return-value]
    return array


def gather(array: Array, rows: Array) -> Array:
    """Select rows, which may differ between problems."""
    return array[:, rows[0]] if len(rows) == 1 else np.take_along_axis(array, rows, 1)


@dataclass(frozen=True, eq=False)
class Observations:
    """Arrays of shape (problems, rows).

    A life lies between `lower` and `upper`, which are infinite on a censored side.
    `entry` and `cutoff` are infinite where a row is not truncated.
    """

    lower: Array
    upper: Array
    entry: Array | None = None
    weights: Array | None = None
    cutoff: Array | None = None

    @classmethod
    def complete(cls, times: Array) -> Observations:
        times = np.atleast_2d(times)
        return cls(times, times)

    @property
    def size(self) -> int:
        return self.lower.shape[1]

    @property
    def batch(self) -> int:
        return max(len(self.lower), 1 if self.weights is None else len(self.weights))

    @cached_property
    def kind(self) -> Array:
        kind = np.where(self.lower == self.upper, np.int8(0), np.int8(Kind.INTERVAL))
        kind[self.lower == -np.inf] = Kind.LEFT
        kind[self.upper == np.inf] = Kind.RIGHT
        return kind

    @property
    def units(self) -> Array:
        """The weights, or ones."""
        return (
            np.broadcast_to(1.0, (1, self.size)) if self.weights is None else self.weights
        )

    @property
    def is_complete(self) -> bool:
        return self.entry is None and self.cutoff is None and not self.kind.any()

    def window(self) -> tuple[Array, Array]:
        """Return `entry` and `cutoff`, even if nothing is truncated."""
        ends = (self.entry, -np.inf), (self.cutoff, np.inf)
        start, stop = (
            np.broadcast_to(e, (1, self.size)) if a is None else a for a, e in ends
        )
        return start, stop

    def totals(self) -> Totals:
        """Count the first problem's units."""
        weights = None if self.weights is None else self.weights[0]
        kinds = np.bincount(self.kind[0], weights, minlength=len(Kind)) * 1.0
        ends = self.entry, self.cutoff
        cut = [0.0 if a is None else float(self.units[0] @ np.isfinite(a[0])) for a in ends]
        return Totals(*kinds.tolist(), *cut)

    def tally(self) -> Array:
        """Return the first problem's distinct rows in order, each with its total weight."""
        table = np.vstack([self.lower, self.upper, *self.window()]).T[self.units[0] > 0]
        rows, which = np.unique(table, axis=0, return_inverse=True)
        weights = np.bincount(which.ravel(), self.units[0][self.units[0] > 0])
        return np.column_stack([rows, weights])

    def times(self) -> Array:
        """Return one representative time per row."""
        if self.kind.max() <= Kind.RIGHT:
            return self.lower
        middle = np.where(
            self.kind == Kind.LEFT, self.upper, self.lower / 2 + self.upper / 2
        )
        return np.where(self.kind == Kind.RIGHT, self.lower, middle)

    def unit_rows(self, purpose: str) -> Array:
        """Repeat each row's number once for each unit that it stands for."""
        weights = self.units[0]
        if np.any(weights != np.round(weights)):
            raise ValueError(f"`freq_weights` must be whole numbers for {purpose}.")
        return np.repeat(np.arange(self.size), weights.astype(int))

    def pooled(self) -> Observations:
        """Turn a batch of samples on a few shared intervals into counts on those."""
        if len(self.lower) == 1 or self.entry is not None or self.cutoff is not None:
            return self
        if (self.kind == Kind.EXACT).any():
            return self
        pairs = np.empty(self.lower.shape, dtype=complex)
        pairs.real, pairs.imag = self.lower, self.upper
        cells, which = np.unique(pairs, return_inverse=True)
        if cells.size >= self.size:
            return self
        which = which.reshape(pairs.shape) + cells.size * np.arange(len(pairs))[:, None]
        units = np.broadcast_to(self.units, pairs.shape).ravel()
        counts = np.bincount(which.ravel(), units, cells.size * len(pairs))
        return Observations(
            cells.real[None], cells.imag[None], None, counts.reshape(len(pairs), -1)
        )

    def problems(self, which: Array) -> Observations:
        return Observations(*(take(getattr(self, f.name), which) for f in fields(self)))

    def rows(self, index: Array | slice, factor: Array | None = None) -> Observations:
        """Select rows, and multiply their weights by `factor`."""
        entry, weights, cutoff = (
            a if a is None else a[:, index] for a in (self.entry, self.weights, self.cutoff)
        )
        if factor is not None:
            weights = factor[None] * (1.0 if weights is None else weights)
        lower, upper = self.lower[:, index], self.upper[:, index]
        return Observations(lower, upper, entry, weights, cutoff)
