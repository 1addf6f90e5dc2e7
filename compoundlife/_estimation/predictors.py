"""Coordinates for a scale that depends on covariates."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._kernel.jet import Array, Value
from .._kernel.law import Law
from .design import Design
from .likelihood import BLOCK, Block, gather
from .observations import Observations, take
from .placement import REACH, Placement


@dataclass(frozen=True)
class Pin:
    """The constraint that one row's quantile `q` is exp(log_time), for each problem."""

    row: Array
    offset: float
    q: float
    log_time: Array


class _Regression(Placement):
    """The coefficients of an orthonormal basis; held coefficients join the offset."""

    def __init__(self, design: Design, data: Observations, held: Mapping[int, Array]):
        self._exog, self._link = design.exog, design.link
        width = design.exog.shape[1]
        self._basis, self._mean = design.basis([j for j in range(width) if j not in held])
        self._held = np.zeros((max([1, *map(len, held.values())]), width))
        for j, value in held.items():
            self._held[:, [j]] = value
        self._offset = None if design.offset is None else design.offset[None]
        if held:
            share = self._held @ design.exog.T
            self._offset = share if self._offset is None else share + self._offset
        self._mean_offset: Value = 0.0
        if self._offset is not None:
            self._mean_offset = self._offset.mean(1, keepdims=True)

        # Least squares on the log times gives the origin of the coordinates.
        y = np.log(data.times())
        known = np.isfinite(y) & (data.units > 0).any(0)
        self._log_time = np.mean(y, axis=1, keepdims=True, where=known)
        y = np.where(known, y, self._log_time)
        if self._offset is not None and self._link.is_log:
            y = y - self._offset
        used = np.ones(data.size, dtype=bool) if design.used is None else design.used
        self._origin = (y * used) @ design.exog @ self._basis / used.sum()
        self._columns = self._basis

    def covariates(self, rows: Array) -> tuple[Array, Array | None]:
        design = self._columns.T @ self._exog[rows].swapaxes(1, 2)
        return design, gather(self._offset, rows)

    def moved_by(self, direction: Array) -> list[int]:
        effects = abs(self._columns @ direction) * abs(self._exog).max(0)
        return np.flatnonzero(effects > 1e-5 * effects.max()).tolist()

    def influence(self) -> Array:
        pieces = np.array_split(self._exog, 1 + len(self._exog) // BLOCK)
        squares = [np.einsum("ij,ij->i", z, z) for z in (x @ self._basis for x in pieces)]
        return np.concatenate(squares) / max(self._basis.shape[1], 1)

    def shifts(self, rows: Array | slice) -> Value:
        if not self._link.is_log:
            return 0.0
        result = (self._origin @ self._basis.T) @ self._exog[rows].T
        if self._offset is not None:
            result = result + self._offset[:, rows]
        return result - self._mean * self._origin[:, :1].sum(1)[:, None] - self._mean_offset

    def _in_basis(self, values: Array, owner: Array) -> Array:
        free = self._basis.any(1)
        return np.linalg.solve(self._basis[free], values[:, free].T).T


class LogLinear(_Regression):
    """The log link."""

    def __init__(self, design: Design, data: Observations, held: Mapping[int, Array]):
        super().__init__(design, data, held)
        self.q = self._basis.shape[1]
        self.low, self.high = [-np.inf] * self.q, [np.inf] * self.q
        if self._mean == 1:
            self.level, self.low[0], self.high[0] = 0, -REACH, REACH

    def build(
        self, beta: Array, scalars: Sequence[Value], shapes: Sequence[Value], owner: Array
    ) -> tuple[Value, Callable[[Block, bool], Value]]:
        beta = beta + take(self._origin, owner)

        def log_scale(block: Block, derivatives: bool) -> Value:
            result = block.predictor(beta, derivatives)
            return result if block.offset is None else result + block.offset

        return 0.0, log_scale

    def natural(
        self, x: Sequence[Value], shapes: Sequence[Value], owner: Array
    ) -> tuple[list[Value], Array, Array]:
        shift = take(self._origin, owner) @ self._basis.T + take(self._held, owner)
        return list(x[: self.q]), self._basis, shift

    def coordinates(self, values: Array, owner: Array) -> Array:
        return self._in_basis(values, owner) - take(self._origin, owner)

    def typical(self, x: Array, owner: Array) -> tuple[Array, Array]:
        first = (x[:, : self.q] + take(self._origin, owner))[:, :1].sum(1, keepdims=True)
        return np.zeros((1, 1)), self._mean * first + take(self._mean_offset, owner)

    def place(self, x: Array, loc: Array, log_scale: Array, owner: Array) -> None:
        if self.level is not None:
            x[:, :1] += np.nan_to_num(log_scale - self.typical(x, owner)[1])


class Anchored(_Regression):
    """Any link, through the log scale of one anchor row and contrasts with that row.

    The anchor is the mean row, whose log scale is then a coordinate, or a pinned row,
    whose log scale follows from its quantile and the shapes.
    """

    def __init__(
        self,
        law: Law,
        design: Design,
        data: Observations,
        held: Mapping[int, Array],
        pin: Pin | None,
    ) -> None:
        super().__init__(design, data, held)
        self._law, self._pin = law, pin
        self._anchor_offset: Value
        p = self._basis.shape[1]
        if pin is not None:
            anchor = pin.row @ self._basis
            self._anchor_offset = pin.offset + self._held @ pin.row[:, None]
        elif self._mean > 1e-8:
            anchor, self._anchor_offset = self._mean * np.eye(p)[0], self._mean_offset
        else:
            anchor = design.exog[0] @ self._basis
            self._anchor_offset = 0.0 if self._offset is None else self._offset[:, :1]
        if not anchor.any():
            raise ValueError(
                "No free coefficient moves the scale of this row. Free a coefficient, "
                "or use the log link and the delta method."
            )
        pivot = 0 if self._mean == 1 and abs(anchor[0]) > 0.5 else int(abs(anchor).argmax())
        self._others = [j for j in range(p) if j != pivot]
        self._turn = np.eye(p)[:, [pivot, *self._others]]
        self._turn[pivot] = np.r_[1.0, -anchor[self._others]] / anchor[pivot]
        self._columns = self._basis @ self._turn
        self.q = p - 1
        self.low, self.high = [-np.inf] * self.q, [np.inf] * self.q
        if pin is None:
            self.level = self.q
            self.low.append(-REACH)
            self.high.append(REACH)

    def _anchor(
        self, scalars: Sequence[Value], shapes: Sequence[Value], owner: Array
    ) -> tuple[Value, Value]:
        """Return the anchor's predictor less its offset, and the contrasts' unit."""
        if self._pin is None:
            log_scale = scalars[0] + take(self._log_time, owner)
        else:
            standard = self._law.quantile_at(np.full((1, 1), self._pin.q), shapes)
            log_scale = take(self._pin.log_time, owner) - standard
        predictor = self._link.predictor(log_scale)
        unit = predictor if self._link.power else 1.0
        return predictor - take(self._anchor_offset, owner), unit

    def build(
        self, beta: Array, scalars: Sequence[Value], shapes: Sequence[Value], owner: Array
    ) -> tuple[Value, Callable[[Block, bool], Value]]:
        height, unit = self._anchor(scalars, shapes, owner)

        def log_scale(block: Block, derivatives: bool) -> Value:
            assert block.design is not None
            result = height * block.design[:, 0] + unit * block.predictor(beta, derivatives)
            return self._link.log_scale(
                result if block.offset is None else result + block.offset
            )

        return 0.0, log_scale

    def natural(
        self, x: Sequence[Value], shapes: Sequence[Value], owner: Array
    ) -> tuple[list[Value], Array, Array]:
        height, unit = self._anchor(x[self.q :], shapes, owner)
        terms = [height, *(unit * b for b in x[: self.q])]
        return terms, self._columns, take(self._held, owner)

    def coordinates(self, values: Array, owner: Array) -> Array:
        terms = np.linalg.solve(self._turn, self._in_basis(values, owner).T).T
        predictor = terms[:, :1] + take(self._anchor_offset, owner)
        contrasts = terms[:, 1:] / (predictor if self._link.power else 1.0)
        if self._pin is not None:
            return contrasts
        level = self._link.log_scale(predictor) - take(self._log_time, owner)
        return np.column_stack([contrasts, level])

    def typical(self, x: Array, owner: Array) -> tuple[Array, Array]:
        level = np.zeros((len(x), 1)) if self.level is None else x[:, [self.level]]
        return np.zeros((1, 1)), level + take(self._log_time, owner)

    def place(self, x: Array, loc: Array, log_scale: Array, owner: Array) -> None:
        if self.level is not None:
            x[:, [self.level]] = np.nan_to_num(log_scale - take(self._log_time, owner))

    def seeds(self) -> list[Array]:
        return [self._origin[:, self._others]] if self._link.is_log else super().seeds()
