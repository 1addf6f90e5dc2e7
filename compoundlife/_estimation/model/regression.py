"""Coordinates for a parameter that depends on covariates."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._kernel.jet import Array, Value
from ..._kernel.parameter import Parameter
from ..data.design import Design
from ..data.observations import Observations, take
from .charts import REACH, Bound, Columns, Placement, Rows, scalars, tabulate
from .structure import Predictor

#: The coordinate of the level of a scale: its log, less that of the data.
LOG_SCALE = Parameter("scale", -np.inf, reach=(-REACH, REACH))
#: The directions of a wide design that are enough to judge a row's leverage.
_PROBES = 32
#: Columns whose mean is smaller are centred.
_CENTRED = 1e-5


class _Regression(Placement):
    """The coefficients of an orthonormal basis; held coefficients join the offset.

    The last column of the basis holds the mean, and the others are contrasts. `level`
    describes the last coordinate. A scale's coordinates start from a fit to `data`.
    """

    def __init__(
        self,
        predictor: Predictor,
        held: Mapping[int, Array],
        level: Parameter,
        data: Observations | None = None,
    ) -> None:
        design = predictor.design
        assert design is not None
        self.names, self._design, self._link = (predictor.name,), design, predictor.link
        self.parameter, width = level, design.exog.shape[1]
        basis, self._mean = design.basis([j for j in range(width) if j not in held])
        self._basis = self._columns = np.roll(basis, -1, axis=1)
        self._held = np.zeros((max([1, *map(len, held.values())]), width))
        for j, value in held.items():
            self._held[:, [j]] = value
        offset = self._offset(design, slice(None))
        self._mean_offset: Value = 0.0 if offset is None else offset.mean(1, keepdims=True)
        self._centre: Value = 0.0
        self._origin = np.zeros((len(self._held), basis.shape[1]))
        if data is None:
            self._origin[:, -1:] -= self._mean_offset * (self._mean == 1)
        else:
            self._least_squares(np.log(data.times()), (data.units > 0).any(0), offset)

    def _least_squares(self, y: Array, used: Value, offset: Array | None) -> None:
        known = np.isfinite(y) & used
        self._centre = np.mean(y, axis=1, keepdims=True, where=known)
        np.copyto(y, self._centre, where=~known)
        if offset is not None and self._link.name == "log":
            y = y - offset
        if self._design.used is not None:
            y = y * self._design.used
        self._origin = y @ self._design.exog @ self._basis / self._design.count

    def _offset(self, design: Design, rows: Rows | slice) -> Array | None:
        offset = None if design.offset is None else np.atleast_2d(design.offset[rows])
        if not self._held.any():
            return offset
        share = (design.exog[rows] @ self._held[:, :, None])[:, :, 0]
        return share if offset is None else share + offset

    def columns(self, design: Design, rows: Rows) -> Columns:
        chosen = design.exog[rows] if isinstance(rows, tuple) else design.exog.take(rows, 0)
        matrix = self._columns.T @ chosen.swapaxes(1, 2)
        anchor = matrix[:, -1] if matrix.shape[1] > self.width else None
        return Columns(matrix[:, : self.width], self._offset(design, rows), anchor)

    def moved_by(self, direction: Array) -> Array:
        return self._columns @ direction

    def influence(self) -> Array:
        basis = self._basis[:, :: 1 + self._basis.shape[1] // _PROBES]
        return self._design.leverage(basis) / max(basis.shape[1], 1)

    def shifts(self, rows: Array | slice) -> Value:
        if self._link.name != "log":
            return 0.0
        result = (self._origin @ self._basis.T) @ self._design.exog[rows].T
        offset = self._offset(self._design, rows)
        result = result if offset is None else result + offset
        result -= self._at_mean(self._origin, slice(None))
        return result

    def _at_mean(self, beta: Array, owner: Array | slice) -> Array:
        mean = self._mean * beta[:, -1:].sum(1, keepdims=True)
        return mean + take(self._mean_offset, owner)

    def _in_basis(self, values: Array) -> Array:
        free = self._basis.any(1)
        return np.linalg.solve(self._basis[free], values[:, free].T).T


class Linear(_Regression):
    """A link whose scale suits the search, as the log of the scale does."""

    def __init__(
        self,
        predictor: Predictor,
        held: Mapping[int, Array],
        level: Parameter,
        data: Observations | None = None,
    ) -> None:
        super().__init__(predictor, held, level, data)
        self.width = self._basis.shape[1]
        low, high = [-np.inf] * self.width, [np.inf] * self.width
        # A shape needs starts along some direction, even where none moves all rows alike.
        if self._mean == 1 or (data is None and self.width):
            self.level, (low[-1], high[-1]) = self.width - 1, level.reach
        self.low, self.high = low, high

    def bind(self, x: Array, key: int | None, owner: Array) -> Bound:
        beta = x + take(self._origin, owner)
        return {self.names[0]: lambda rows: rows.shifted(rows.combine(beta, key))}

    def natural(self, x: Array, owner: Array) -> tuple[Array, Array]:
        values = (x + take(self._origin, owner)) @ self._basis.T + take(self._held, owner)
        return values, np.broadcast_to(self._basis, (len(x), *self._basis.shape))

    def coordinates(self, values: Array, owner: Array) -> Array:
        return self._in_basis(values) - take(self._origin, owner)

    def typical(self, x: Array, owner: Array) -> dict[str, Value]:
        predictor = self._at_mean(x + take(self._origin, owner), owner)
        return {self.names[0]: self._link.value(predictor)}

    def place(self, x: Array, loc: Array, log_scale: Array, owner: Array) -> None:
        if self.level is not None:
            x[:, -1:] += np.nan_to_num(log_scale - self.typical(x, owner)["scale"])


class Anchored(_Regression):
    """Any link, through the value at an anchor, the mean row, and contrasts with it."""

    def __init__(
        self,
        predictor: Predictor,
        held: Mapping[int, Array],
        level: Parameter,
        data: Observations | None = None,
    ) -> None:
        super().__init__(predictor, held, level, data)
        size = self._basis.shape[1]
        self.level = self.width = size - 1
        self.low = [*[-np.inf] * self.width, level.reach[0]]
        self.high = [*[np.inf] * self.width, level.reach[1]]
        anchor, self._anchor_offset = self._mean * np.eye(size)[-1], self._mean_offset
        if self._mean < _CENTRED:  # the columns are centred, so take the most extreme row
            row = int(self.influence().argmax())
            anchor = self._design.exog[row] @ self._basis
            offset = self._offset(self._design, slice(row, row + 1))
            self._anchor_offset = 0.0 if offset is None else offset
        pivot = int(abs(anchor).argmax())
        others = [j for j in range(size) if j != pivot]
        self._turn = np.eye(size)[:, [*others, pivot]]
        self._turn[pivot] = np.r_[-anchor[others], 1.0] / anchor[pivot]
        self._columns = self._basis @ self._turn

    def _value(self, level: Value, owner: Array) -> Value:
        return self.parameter.from_coordinate(level + take(self._centre, owner))

    def _anchor(self, level: Value, owner: Array) -> tuple[Value, Value]:
        """Return the anchor's predictor less its offset, and the contrasts' unit."""
        predictor = self._link.predictor(self._value(level, owner))
        return predictor - take(self._anchor_offset, owner), self._link.unit(predictor)

    def bind(self, x: Array, key: int | None, owner: Array) -> Bound:
        height, unit = self._anchor(scalars(x, key)[-1], owner)

        def predictor(rows: Columns) -> Value:
            return rows.shifted(height * rows.anchor + unit * rows.combine(x[:, :-1], key))

        return {self.names[0]: predictor}

    def natural(self, x: Array, owner: Array) -> tuple[Array, Array]:
        *contrasts, level = scalars(x, 0)
        height, unit = self._anchor(level, owner)
        terms, jacobian = tabulate([*(unit * b for b in contrasts), height], x)
        return terms @ self._columns.T + take(self._held, owner), self._columns @ jacobian

    def coordinates(self, values: Array, owner: Array) -> Array:
        terms = np.linalg.solve(self._turn, self._in_basis(values).T).T
        predictor = terms[:, -1:] + take(self._anchor_offset, owner)
        level = self.parameter.to_coordinate(self._link.value(predictor))
        contrasts = terms[:, :-1] / self._link.unit(predictor)
        return np.column_stack([contrasts, level - take(self._centre, owner)])

    def typical(self, x: Array, owner: Array) -> dict[str, Value]:
        return {self.names[0]: self._value(x[:, -1:], owner)}

    def place(self, x: Array, loc: Array, log_scale: Array, owner: Array) -> None:
        x[:, -1:] = np.nan_to_num(log_scale - take(self._centre, owner))
