"""Lifetimes of every censoring kind, as bounds."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from .._kernel.jet import Array


class Kind(IntEnum):
    EXACT = 0
    RIGHT = 1
    LEFT = 2
    INTERVAL = 3


def take(array: Any, owner: Any) -> Any:
    """Select problems from an array that may be shared, or absent."""
    return array if np.ndim(array) == 0 or len(array) == 1 else array[owner]


@dataclass(frozen=True, eq=False)
class Observations:
    """Arrays of shape (problems, rows).

    A life lies between `lower` and `upper`, which are infinite on a censored side.
    `entry` is -inf where a row is not truncated.
    """

    lower: Array
    upper: Array
    entry: Array | None = None
    weights: Array | None = None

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
        return self.entry is None and not self.kind.any()

    def totals(self) -> list[float]:
        """Count the first problem's units of each kind, and then its truncated ones."""
        kinds = np.bincount(self.kind[0], self.units[0], minlength=len(Kind))
        late = 0.0 if self.entry is None else self.units[0] @ (self.entry[0] > -np.inf)
        return [*kinds.tolist(), float(late)]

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

    def rows(self, index: Any, factor: Array | None = None) -> Observations:
        """Select rows, and multiply their weights by `factor`."""
        entry, weights = (
            a if a is None else a[:, index] for a in (self.entry, self.weights)
        )
        if factor is not None:
            weights = factor[None] * (1.0 if weights is None else weights)
        return Observations(self.lower[:, index], self.upper[:, index], entry, weights)
