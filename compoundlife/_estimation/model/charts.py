"""Coordinates for the coefficients of one predictor."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._kernel.jet import Array, Value, as_jet, variable
from ..._kernel.parameter import Parameter
from ..data.design import Design
from ..data.observations import take
from .structure import Predictor

#: A fit keeps the scale within exp(+-REACH) of the data, so its square is representable.
REACH = 230.0


#: Row numbers of shape (problems, rows), or ``(None, slice)`` for a run without a copy.
Rows: TypeAlias = Array | tuple[None, slice]


class Columns(NamedTuple):
    """The covariates of some rows, in a chart's basis. Arrays start with the problems."""

    matrix: Array  # (problems, columns, rows)
    offset: Array | None = None
    anchor: Array | None = None

    def of(self, owner: Array) -> Columns:
        return Columns(take(self.matrix, owner), *(take(a, owner) for a in self[1:]))

    def combine(self, coefficients: Array, key: int | None) -> Value:
        """Return the linear combination: the variable `key`, unless that is None."""
        if not coefficients.shape[1]:
            return 0.0
        if len(self.matrix) == 1:
            value = coefficients @ self.matrix[0]
        else:
            value = (coefficients[:, None] @ self.matrix)[:, 0]
        return value if key is None else variable(value, key)

    def shifted(self, value: Value) -> Value:
        return value if self.offset is None else value + self.offset


#: For each parameter, its value, or a function from covariates to its linear predictor.
Bound: TypeAlias = dict[str, Value | Callable[[Columns], Value]]


class Chart(ABC):
    """Some coordinates, and the parameters that they stand for.

    The first `width` multiply covariates, and are differentiated as one variable.
    """

    #: The parameters, and their coordinates' box.
    names: tuple[str, ...]
    low: Sequence[float] = ()
    high: Sequence[float] = ()
    width = 0
    #: The coordinate that moves the parameter of every row alike, if there is one.
    level: int | None = None
    #: What describes that coordinate.
    parameter: Parameter
    #: For each coordinate, the parameter whose distance from the data it measures.
    gaps: Mapping[int, str] = {}

    @abstractmethod
    def bind(self, x: Array, key: int | None, owner: Array) -> Bound:
        """Evaluate at rows of coordinates, which are variables numbered from `key`."""

    @abstractmethod
    def natural(self, x: Array, owner: Array) -> tuple[Array, Array]:
        """Return the coefficients, and their derivatives by the coordinates."""

    @abstractmethod
    def coordinates(self, values: Array, owner: Array) -> Array:
        """Return the coordinates of these coefficients; nan where there are none."""

    def typical(self, x: Array, owner: Array) -> dict[str, Value]:
        """Return the values of the parameters for a typical row."""
        return self.bind(x, None, owner)

    def columns(self, design: Design, rows: Rows) -> Columns:
        """Return the covariates of these rows, which may differ between problems."""
        offset = None if design.offset is None else design.offset[rows]
        return Columns(design.exog[rows].swapaxes(1, 2), offset)

    def seeds(self) -> list[Array]:
        """Return rough starting coordinates."""
        return [np.zeros((1, len(self.low)))]


class Placement(Chart):
    """The chart that puts a law on the time axis, whatever the units of time."""

    #: None if loc is estimated.
    loc: Array | None = np.zeros((1, 1))

    @abstractmethod
    def place(self, x: Array, loc: Array, log_scale: Array, owner: Array) -> None:
        """Move x so that a typical row has this loc and scale, as far as it can."""

    def influence(self) -> Value:
        """Return each row's pull on the coefficients, which averages about 1."""
        return 1.0

    def shifts(self, rows: Array | slice) -> Value:
        """Return a rough log scale of these rows, less that of a typical row."""
        return 0.0

    def moved_by(self, direction: Array) -> Array:
        """Return how the scale's coefficients change along a direction of its basis."""
        return direction


def scalars(x: Array, key: int | None) -> list[Value]:
    """Split x into columns: variables numbered from `key`, unless that is None."""
    columns = x.T[:, :, None]
    return [c if key is None else variable(c, key + j) for j, c in enumerate(columns)]


def tabulate(terms: Sequence[Value], x: Array) -> tuple[Array, Array]:
    """Return the values and Jacobians of terms in the variables ``scalars(x, 0)``."""
    table = np.zeros((len(x), len(terms), 1 + x.shape[1]))
    for i, term in enumerate(map(as_jet, terms)):
        table[:, i, :1] = term.value
        for j, first in term.grad.items():
            table[:, i, 1 + j : 2 + j] = first
    return table[:, :, 0], table[:, :, 1:]


class Constant(Chart):
    """A shape without covariates: free in its own coordinate, or held."""

    def __init__(self, parameter: Parameter, held: Array | None) -> None:
        self.names, self.parameter, self._held = (parameter.name,), parameter, held
        if held is None:
            self.level = 0
            self.low, self.high = parameter.reach[:1], parameter.reach[1:]

    def bind(self, x: Array, key: int | None, owner: Array) -> Bound:
        if self._held is not None:
            return {self.names[0]: take(self._held, owner)}
        return {self.names[0]: self.parameter.from_coordinate(scalars(x, key)[0])}

    def natural(self, x: Array, owner: Array) -> tuple[Array, Array]:
        return tabulate(list(self.bind(x, 0, owner).values()), x)

    def coordinates(self, values: Array, owner: Array) -> Array:
        return self.parameter.to_coordinate(values[:, : len(self.low)])


class Natural(Chart):
    """The coefficients themselves."""

    def __init__(self, predictor: Predictor) -> None:
        self.names, self._predictor = (predictor.name,), predictor
        self.low = [c.low for c in predictor.coefficients]
        self.high = [c.high for c in predictor.coefficients]
        self.width = 0 if predictor.design is None else len(self.low)

    def bind(self, x: Array, key: int | None, owner: Array) -> Bound:
        if self.width:
            return {self.names[0]: lambda rows: rows.shifted(rows.combine(x, key))}
        return {self.names[0]: self._predictor.working(scalars(x, key)[0])}

    def natural(self, x: Array, owner: Array) -> tuple[Array, Array]:
        return tabulate(scalars(x, 0), x)

    def coordinates(self, values: Array, owner: Array) -> Array:
        return values
