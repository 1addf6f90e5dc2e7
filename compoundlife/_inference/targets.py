"""Smooth functions of the coefficients: whatever can be given limits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._estimation.design import Design
from .._estimation.likelihood import BLOCK
from .._estimation.observations import take
from .._estimation.space import ALONE, Coordinates, Point, accumulate_terms, symmetric
from .._kernel.jet import Array, Value, as_jet, variable, where
from .scales import Scale

#: The variable that stands for a trial value of the target.
_TRIAL = -2


class Smooth(NamedTuple):
    """Values, with as many derivatives by the coordinates as were asked for."""

    value: Array
    grad: Array
    hess: Array | None

    @classmethod
    def zeros(cls, count: int, size: int, order: int) -> Smooth:
        hess = np.zeros((count, size, size)) if order > 1 else None
        return cls(np.zeros(count), np.zeros((count, size * (order > 0))), hess)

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
    #: Whether the derivatives belong to a stand-in, which is finite where it is not.
    smoothed = False

    @abstractmethod
    def evaluate(self, space: Coordinates, x: Array, entries: Array, order: int) -> Smooth:
        """Evaluate each entry at its row of x, or all of them at its one row."""

    def gap(
        self, space: Coordinates, x: Array, entries: Array, trial: Array
    ) -> tuple[Smooth, Value]:
        """Return a function that is positive where the entry exceeds its trial value.

        Also return the rate at which it falls as that value rises.
        """
        result = self.evaluate(space, x, entries, 2)
        return result._replace(value=result.value - trial), 1.0

    def anchor(self, space: Coordinates, x: Array, entries: Array) -> Array:
        """Return where to start looking for limits, if the estimate is infinite."""
        return self.evaluate(space, x, entries, 1).value

    @property
    def explicit(self) -> bool:
        """Whether `gap` is simply a difference."""
        return True

    def values(self, space: Coordinates, params: Array) -> Array:
        """Return every entry at one point, on its scale."""
        return self.evaluate(space, params[None], np.arange(self.size), 0).value


#: Maps the law of some rows, their numbers, and a time or share for each, to a value.
Formula = Callable[[Point, Array, Array], Value]
#: The `gap` from a trial value, where a formula itself can be infinite, and a formula for
#: a finite value from which to start.
Dual = tuple[Callable[[Point, Array, Array, Value], Value], Formula]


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
    dual: Dual | None = None
    smoothed: bool = False
    #: The evaluations of the law that one value takes.
    cost: int = 1

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.points.size * (self.rows if self.weights is None else 1)

    @property
    def explicit(self) -> bool:
        return self.dual is None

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

    def _sum(
        self,
        formula: Callable[[Point, Array, Array, Array], Value],
        space: Coordinates,
        x: Array,
        entries: Array,
        order: int,
    ) -> tuple[Smooth, Array]:
        """Return the sums of a formula, and their slopes in the trial value."""
        result, rate = Smooth.zeros(entries.size, x.shape[1], order), np.zeros(entries.size)
        for some, rows, weights in self._pieces(entries):
            points = self.points[entries[some, None] % self.points.size]
            points = points[:1] if (points == points[0]).all() else points
            covariates = space.covariates(self.designs, rows)
            at = space.bind(take(x, some), ALONE, 0 if order else None)(covariates)
            terms = as_jet(formula(at, rows, points, some))
            if _TRIAL in terms.grad:
                rate[some] = np.ravel(terms.grad[_TRIAL])
                terms = terms.without(_TRIAL)
            part = Smooth.zeros(some.size, x.shape[1], order)
            accumulate_terms(
                terms, space.matrices(covariates), weights, rows.shape[1], part
            )
            for whole, piece in zip(result[: order + 1], part, strict=False):
                whole[some] += piece  # type: ignore[index]
        if result.hess is not None:
            result = result._replace(hess=symmetric(result.hess))
        return result, rate

    def evaluate(self, space: Coordinates, x: Array, entries: Array, order: int) -> Smooth:
        def terms(at: Point, rows: Array, points: Array, some: Array) -> Value:
            value = self.formula(at, rows, points)
            if self.weights is None:
                return value
            return _natural(self.scale, value)

        result = self._sum(terms, space, x, entries, order)[0]
        return result if self.weights is None else result.apply(self.scale.forward)

    def gap(
        self, space: Coordinates, x: Array, entries: Array, trial: Array
    ) -> tuple[Smooth, Value]:
        if self.dual is None:
            return super().gap(space, x, entries, trial)
        dual = self.dual[0]

        def terms(at: Point, rows: Array, points: Array, some: Array) -> Value:
            return dual(at, rows, points, variable(trial[some, None], _TRIAL))

        result, rate = self._sum(terms, space, x, entries, 2)
        return result, -rate

    def anchor(self, space: Coordinates, x: Array, entries: Array) -> Array:
        if self.dual is None:
            return super().anchor(space, x, entries)
        start = self.dual[1]
        return self._sum(lambda *a: start(*a[:3]), space, x, entries, 0)[0].value


@dataclass(frozen=True, eq=False)
class Difference(Target):
    """One target less another, on a scale. One with fewer entries is repeated."""

    first: Target
    second: Target
    scale: Scale

    @property
    def size(self) -> int:  # type: ignore[override]
        return max(self.first.size, self.second.size)

    def evaluate(self, space: Coordinates, x: Array, entries: Array, order: int) -> Smooth:
        def side(target: Target) -> Smooth:
            own = target.evaluate(space, x, entries % target.size, order)
            if target.scale is self.scale:
                return own
            return own.apply(lambda v: self.scale.forward(_natural(target.scale, v)))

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

    def evaluate(self, space: Coordinates, x: Array, entries: Array, order: int) -> Smooth:
        sign = 1.0 if self.scale.ends[1] > 1 else -1.0
        own = self.inner.evaluate(space, x, entries, order)
        result = own.apply(lambda v: np.log(sign * v))
        return result._replace(value=np.where(sign * own.value <= 0, -np.inf, result.value))


def _natural(scale: Scale, value: Value) -> Value:
    """Go back from a scale. At its ends a value has no derivatives."""
    plain = as_jet(value).value
    ended = np.isinf(plain)
    if not ended.any():
        return scale.back(value)
    return where(ended, scale.natural(plain), scale.back(where(ended, 0.0, value)))
