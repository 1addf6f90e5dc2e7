"""Coordinates for the parameters that place a law on the time axis."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .._kernel.jet import Array, Value, value_of
from .._kernel.parameter import constrain, release
from .likelihood import Block
from .observations import Observations, take

#: A fit keeps the scale within exp(+-REACH) of the data, so its square is representable.
REACH = 230.0
LOC, SCALE = 0, 1


class Placement(ABC):
    """The leading coordinates of a problem, which do not depend on the units of time.

    The first `q` are the coefficients of a linear predictor; the rest are scalars.
    """

    q = 0
    low: list[float]
    high: list[float]
    #: For each coordinate, the parameter whose distance from the data it measures.
    gaps: Mapping[int, int] = {}
    #: The coordinate that sets the overall scale, if that is free.
    level: int | None = None
    #: None if loc is estimated.
    loc: Array | None = np.zeros((1, 1))

    @abstractmethod
    def build(
        self, beta: Array, scalars: Sequence[Value], shapes: Sequence[Value], owner: Array
    ) -> tuple[Value, Callable[[Block, bool], Value]]:
        """Return loc, and a function that gives the log scale of a block's rows."""

    @abstractmethod
    def natural(
        self, x: Sequence[Value], shapes: Sequence[Value], owner: Array
    ) -> tuple[list[Value], Array, Array]:
        """Return terms, a matrix and a shift whose combination is the parameters."""

    @abstractmethod
    def coordinates(self, values: Array, owner: Array) -> Array:
        """Return the coordinates of these parameters; nan where there are none."""

    @abstractmethod
    def typical(self, x: Array, owner: Array) -> tuple[Array, Array]:
        """Return loc and the log scale of a typical row."""

    @abstractmethod
    def place(self, x: Array, loc: Array, log_scale: Array, owner: Array) -> None:
        """Move x so that a typical row has this loc and scale, as far as it can."""

    def seeds(self) -> list[Array]:
        """Return rough starting coordinates."""
        return [np.zeros((1, len(self.low)))]

    def covariates(self, rows: Array) -> tuple[Array | None, Array | None]:
        """Return the design and offset of these rows."""
        return None, None

    def moved_by(self, direction: Array) -> list[int]:
        """Return the parameters that change along a direction of the design."""
        return [SCALE]

    def influence(self) -> Value:
        """Return each row's pull on the coefficients, which averages about 1."""
        return 1.0

    def shifts(self, rows: Array | slice) -> Value:
        """Return a rough log scale of these rows, less that of a typical row."""
        return 0.0


class LocScale(Placement):
    """Loc and scale without covariates.

    Where an end of the support moves with a parameter, its coordinate is the log of the
    gap between that end and the data, so no point of the box excludes an observation.
    """

    def __init__(
        self, support: tuple[float, float], data: Observations, held: Mapping[int, Array]
    ) -> None:
        self.loc, self._scale = held.get(LOC), held.get(SCALE)
        self._start, self._stop = support
        used = data.units > 0
        self._first = np.where(used, data.upper, np.inf).min(1, keepdims=True)
        self._last = np.where(used, data.lower, -np.inf).max(1, keepdims=True)
        times = data.times()
        spread = np.ptp(times, axis=1, keepdims=True)
        size = abs(times).max(1, keepdims=True)
        self._spread = np.where(spread > 0, spread, np.where(size > 0, size, 1.0))
        self._unit = np.log(self._spread)
        if self.loc is not None:
            self._unit = np.log(np.maximum(abs(self._first - self.loc), self._spread))

        self.low, self.high, gaps = [], [], {}
        self._limits = self._scale_limits()
        if self._scale is None:
            if any(limit is not None for limit in self._limits):
                gaps[0] = SCALE
                two_sided = all(limit is not None for limit in self._limits)
                self._add(-23.0, 23.0 if two_sided else np.log(REACH))
            else:
                self.level = 0
                self._add(-REACH, REACH)
        if self.loc is None:
            if np.isfinite([self._start, self._stop]).any():
                gaps[len(self.low)] = LOC
                # The range includes loc = 0, and stops short of rounding error.
                zero = np.log(abs(self._first) / self._spread)
                zero = np.where(np.isfinite(zero), zero, 0.0)
                closest = np.maximum(np.minimum(zero, 0.0) - 21, zero - 30).max()
                farthest = max(11.5, zero.max() + 1) if self._stop == np.inf else 21.0
                self._add(closest, farthest)
            else:
                self._add(-1e6, 1e6)
        self.gaps = gaps

    def _add(self, low: float, high: float) -> None:
        self.low.append(low)
        self.high.append(high)

    def _scale_limits(self) -> tuple[Array | None, Array | None]:
        """Return the range of log scales for which the support can hold the data."""
        start, stop = self._start, self._stop
        least: Value = 0.0
        if self.loc is None:
            least = (self._last - self._first) / (stop - start)
            return np.log(least) if np.all(least > 0) else None, None
        first, last = self._first - self.loc, self._last - self.loc
        if 0 < stop < np.inf:
            least = last / stop
        if -np.inf < start < 0:
            least = np.maximum(least, first / start)
        return (
            np.log(least) if np.all(least > 0) else None,
            np.log(first / start) if start > 0 else None,
        )

    def _loc_limits(self, log_scale: Value, owner: Array) -> tuple[Value, Value]:
        """Return the range of (loc - first) / spread."""
        spread = take(self._spread, owner)
        scale, span = np.exp(log_scale) / spread, take(self._last - self._first, owner)
        high = -self._start * scale if self._start else 0.0
        return (
            span / spread - self._stop * scale if self._stop < np.inf else None,
            high if self._start > -np.inf else None,
        )

    def _decode(self, scalars: Sequence[Value], owner: Array) -> tuple[Value, Value]:
        if self._scale is not None:
            log_scale = np.log(take(self._scale, owner))
        elif self.level is not None:
            log_scale = scalars[0] + take(self._unit, owner)
        else:
            log_scale = constrain(scalars[0], *(take(a, owner) for a in self._limits))
        if self.loc is not None:
            return take(self.loc, owner), log_scale
        limits = self._loc_limits(log_scale, owner)
        shift = constrain(scalars[len(self.low) - 1], *limits)
        return take(self._first, owner) + take(self._spread, owner) * shift, log_scale

    def build(
        self, beta: Array, scalars: Sequence[Value], shapes: Sequence[Value], owner: Array
    ) -> tuple[Value, Callable[[Block, bool], Value]]:
        loc, log_scale = self._decode(scalars, owner)
        return loc, lambda block, derivatives: log_scale

    def natural(
        self, x: Sequence[Value], shapes: Sequence[Value], owner: Array
    ) -> tuple[list[Value], Array, Array]:
        loc, log_scale = self._decode(x, owner)
        scale = np.exp(log_scale) if self._scale is None else take(self._scale, owner)
        return [loc, scale], np.eye(2), np.zeros(2)

    def coordinates(self, values: Array, owner: Array) -> Array:
        x = np.full((len(values), len(self.low)), np.nan)
        self.place(x, values[:, [LOC]], np.log(values[:, [SCALE]]), owner)
        return x

    def typical(self, x: Array, owner: Array) -> tuple[Array, Array]:
        loc, log_scale = self._decode(list(x.T[:, :, None]), owner)
        return value_of(loc), value_of(log_scale)

    def place(self, x: Array, loc: Array, log_scale: Array, owner: Array) -> None:
        def put(j: int, values: Array) -> None:
            x[:, [j]] = np.where(np.isnan(values), x[:, [j]], values)

        if self.level is not None:
            put(0, log_scale - take(self._unit, owner))
        elif self._scale is None:
            put(0, release(log_scale, *(take(a, owner) for a in self._limits)))
        if self.loc is None:
            shift = (loc - take(self._first, owner)) / take(self._spread, owner)
            limits = self._loc_limits(self.typical(x, owner)[1], owner)
            put(len(self.low) - 1, release(shift, *limits))

    def seeds(self) -> list[Array]:
        if not self.gaps:
            return super().seeds()
        seeds = np.zeros((4, 1, len(self.low)))
        seeds[:, 0, list(self.gaps)] = np.array([-1.5, -4.0, 1.0, -15.0])[:, None]
        return list(seeds)
