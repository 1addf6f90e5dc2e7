"""Smooth functions of the coefficients: whatever can be given limits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._estimation.data.design import Design
from ..._estimation.data.observations import take
from ..._estimation.model.likelihood import BLOCK
from ..._estimation.model.space import (
    ALONE,
    Coordinates,
    Point,
    accumulate_terms,
    symmetric,
)
from ..._kernel.jet import Array, Value, as_jet, value_of, variable, where
from .scales import Scale

#: The evaluations of a law, without derivatives, that fit the cache.
_PIECE = 4 * BLOCK


class Smooth(NamedTuple):
    """Values, with as many derivatives by the coordinates as were asked for."""

    value: Array
    grad: Array
    hess: Array | None

    @classmethod
    def zeros(cls, count: int, size: int, order: int) -> Smooth:
        hess = np.zeros((count, size, size)) if order > 1 else None
        return cls(np.zeros(count), np.zeros((count, size * (order > 0))), hess)

    def times(self, factors: Array) -> Smooth:
        hess = None if self.hess is None else factors[:, None, None] * self.hess
        return Smooth(factors * self.value, factors[:, None] * self.grad, hess)

    def apply(self, function: Callable[[Value], Value]) -> Smooth:
        if not self.grad.size:
            return self._replace(value=function(self.value))
        jet = function(variable(self.value[:, None], 0))
        first, hess = np.broadcast_to(jet.grad[0], jet.value.shape), self.hess
        if hess is not None:
            bent = jet.hess.get((0, 0), 0.0) * self.grad
            hess = np.atleast_3d(first) * hess + bent[:, :, None] * self.grad[:, None]
        return Smooth(jet.value[:, 0], first * self.grad, hess)


class Target(ABC):
    """Several functions, its entries, each given on a scale that suits its limits."""

    size: int
    scale: Scale
    #: Whether it is a parameter of one family, and not a property of the law.
    parameter = False

    @abstractmethod
    def evaluate(self, space: Coordinates, x: Array, entries: Array, order: int) -> Smooth:
        """Evaluate each entry at its row of x, or all of them at its one row."""

    @abstractmethod
    def table(self, space: Coordinates, x: Array, entries: Array) -> Array:
        """Return a row for each entry, with its value at every row of x."""

    def values(self, space: Coordinates, params: Array) -> Array:
        """Return every entry at one point, on its scale."""
        return self.evaluate(space, params[None], np.arange(self.size), 0).value


#: Maps the law of some rows, their numbers, and a time or share for each, to a value.
Formula = Callable[[Point, Array, Array], Value]


@dataclass(frozen=True, eq=False)
class Quantity(Target):
    """A function of each row's law, at each of some points. A row's entries are together.

    With `weights`, there is one entry for each point: the weighted sum over the rows of
    the natural values.
    """

    formula: Formula
    scale: Scale
    designs: Mapping[str, Design]
    rows: int
    points: Array
    weights: Array | None = None
    #: The evaluations of the law that one value takes.
    cost: int = 1
    parameter: bool = False

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.points.size * (self.rows if self.weights is None else 1)

    def _pieces(self, entries: Array) -> Iterator[tuple[Array, Array, Array | None]]:
        """Yield positions among the entries, with their rows and the weights of those."""
        room = max(BLOCK // self.cost, 1)
        order = np.argsort(entries % self.points.size, kind="stable")
        width = 1 if self.weights is None else min(self.rows, room)
        for start in range(0, entries.size, room // width):
            some = order[start : start + room // width]
            if self.weights is None:
                yield some, entries[some, None] // self.points.size, None
                continue
            for first in range(0, self.rows, width):
                rows = np.arange(first, min(first + width, self.rows))[None]
                yield some, rows, self.weights[rows]

    def _terms(self, at: Point, rows: Array, points: Array) -> Value:
        points = points[:1, :1] if (points == points.flat[0]).all() else points
        value = self.formula(at, rows, points)
        return value if self.weights is None else _natural(self.scale, value)

    def evaluate(self, space: Coordinates, x: Array, entries: Array, order: int) -> Smooth:
        result = Smooth.zeros(entries.size, x.shape[1], order)
        for some, rows, weights in self._pieces(entries):
            covariates = space.covariates(self.designs, rows)
            at = space.bind(take(x, some), ALONE, 0 if order else None)(covariates)
            terms = self._terms(
                at, rows, self.points[entries[some, None] % self.points.size]
            )
            part = Smooth.zeros(some.size, x.shape[1], order)
            matrices = space.matrices(covariates)
            accumulate_terms(as_jet(terms), matrices, weights, rows.shape[1], part)
            for whole, piece in zip(result[: order + 1], part, strict=False):
                whole[some] += piece  # type: ignore[index]
        if result.hess is not None:
            result = result._replace(hess=symmetric(result.hess))
        return result if self.weights is None else result.apply(self.scale.forward)

    def _grid(self, space: Coordinates, x: Array, rows: Array, points: Array) -> Array:
        """Return the terms of these rows and points, side by side, at every row of x."""
        covariates, result = (
            space.covariates(self.designs, rows),
            np.empty((len(x), rows.size)),
        )
        step = max(_PIECE // (self.cost * rows.size), 1)
        for start in range(0, len(x), step):
            at = space.bind(x[start : start + step], ALONE, None)(covariates)
            result[start : start + step] = self._terms(at, rows, points)
        return result

    def table(self, space: Coordinates, x: Array, entries: Array) -> Array:
        points = self.points[entries % self.points.size]
        if self.weights is None:
            return self._grid(space, x, entries[None] // self.points.size, points[None]).T
        result, each = np.zeros((entries.size, len(x))), np.arange(self.rows)
        for rows in np.array_split(each, 1 + self.rows * len(x) // (_PIECE * 8)):
            for i, point in enumerate(points):
                terms = self._grid(space, x, rows[None], np.full((1, 1), point))
                result[i] += terms @ self.weights[rows]
        return self.scale.forward(result)


@dataclass(frozen=True, eq=False)
class Difference(Target):
    """One target less another, on a scale. One with fewer entries is repeated."""

    first: Target
    second: Target
    scale: Scale

    @property
    def size(self) -> int:  # type: ignore[override]
        return max(self.first.size, self.second.size)

    def _rescaled(self, target: Target, value: Value) -> Value:
        same = target.scale is self.scale
        return value if same else self.scale.forward(_natural(target.scale, value))

    def table(self, space: Coordinates, x: Array, entries: Array) -> Array:
        a, b = (
            self._rescaled(own, own.table(space, x, entries % own.size))
            for own in (self.first, self.second)
        )
        return a - b

    def evaluate(self, space: Coordinates, x: Array, entries: Array, order: int) -> Smooth:
        def side(target: Target) -> Smooth:
            own = target.evaluate(space, x, entries % target.size, order)
            same = target.scale is self.scale
            return own if same else own.apply(lambda v: self._rescaled(target, v))

        a, b = side(self.first), side(self.second)
        hess = None if a.hess is None or b.hess is None else a.hess - b.hess
        return Smooth(a.value - b.value, a.grad - b.grad, hess)


@dataclass(frozen=True, eq=False)
class OneSided(Target):
    """The log of the size of a log ratio whose sign is known, on a scale that undoes it."""

    inner: Target
    scale: Scale

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.inner.size

    def _log(self, value: Value) -> Value:
        size = value if self.scale.ends[1] > 1 else -value
        return where(value_of(size) <= 0, -np.inf, np.log(size))

    def table(self, space: Coordinates, x: Array, entries: Array) -> Array:
        return self._log(self.inner.table(space, x, entries))

    def evaluate(self, space: Coordinates, x: Array, entries: Array, order: int) -> Smooth:
        return self.inner.evaluate(space, x, entries, order).apply(self._log)


def _natural(scale: Scale, value: Value) -> Value:
    """Go back from a scale. At its ends a value has no derivatives."""
    plain = as_jet(value).value
    ended = np.isinf(plain)
    if not ended.any():
        return scale.back(value)
    return where(ended, scale.natural(plain), scale.back(where(ended, 0.0, value)))
