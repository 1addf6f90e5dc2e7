"""Coordinates for loc and the scale, which keep the data inside the support."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..._kernel.jet import Array, Value
from ..._kernel.parameter import constrain, release
from ..._kernel.special import softplus
from ..data.design import Design
from ..data.observations import Observations, take
from .charts import REACH, Bound, Columns, Placement, Rows, scalars, tabulate
from .structure import Structure

# Gaps are logs, in units of the spread of the data.
_TOUCHING = -21.0  # a gap of 1e-9, which still has seven digits
_DISTANT = 11.5  # at 1e5 spreads, a law has reached its limit to five digits
_GAP_STARTS = (-1.5, -4.0, 1.0, -15.0)  # the last finds a spike at the first failure
#: The range of a loc that no end of the support ties to the data, in spreads.
_UNTIED = 1e6


def _first_failure(data: Observations) -> Array:
    return np.where(data.units > 0, data.upper, np.inf).min(1, keepdims=True)


class LocScale(Placement):
    """Loc and scale without covariates.

    Where an end of the support moves with a parameter, its coordinate is the log of the
    gap between that end and the data, so no point of the box excludes an observation.
    """

    def __init__(
        self,
        structure: Structure,
        support: tuple[float, float],
        data: Observations,
        held: Mapping[str, Array],
    ) -> None:
        with_loc = "loc" in structure.predictors and not structure.law.part.threshold
        self.names = ("loc", "scale") if with_loc else ("scale",)
        self.loc = held.get("loc") if with_loc else np.zeros((1, 1))
        self._scale = held.get("scale")
        self._start, self._stop = support
        used = data.units > 0
        self._first = _first_failure(data)
        if structure.cure:  # a survivor may outlive the support
            used = used & (data.upper < np.inf)
        self._last = np.where(used, data.lower, -np.inf).max(1, keepdims=True)
        times = data.times()
        spread = np.ptp(times, axis=1, keepdims=True)
        size = abs(times).max(1, keepdims=True)
        self._spread = np.where(spread > 0, spread, np.where(size > 0, size, 1.0))
        self._unit = np.log(self._spread)
        if self.loc is not None:
            self._unit = np.log(np.maximum(abs(self._first - self.loc), self._spread))

        gaps = {}
        self._limits = self._scale_limits()
        if self._scale is None:
            if any(limit is not None for limit in self._limits):
                gaps[0] = "scale"
                two_sided = all(limit is not None for limit in self._limits)
                self._add(_TOUCHING - 2, 2 - _TOUCHING if two_sided else np.log(REACH))
            else:
                self.level = 0
                self._add(-REACH, REACH)
        if self.loc is None:
            if np.isfinite([self._start, self._stop]).any():
                gaps[len(self.low)] = "loc"
                # The range includes loc = 0, and stops short of rounding error.
                zero = np.log(abs(self._first) / self._spread)
                zero = np.where(np.isfinite(zero), zero, 0.0)
                closest = (np.maximum(np.minimum(zero, 0.0), zero - 9) + _TOUCHING).max()
                farthest = max(_DISTANT, zero.max() + 1)
                self._add(closest, farthest if self._stop == np.inf else -_TOUCHING)
            else:
                self._add(-_UNTIED, _UNTIED)
        self.gaps = gaps
        self._follows = structure.law.part.power and self.level is not None and 1 in gaps

    def _add(self, low: float, high: float) -> None:
        self.low, self.high = [*self.low, low], [*self.high, high]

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

    def _decode(self, x: Sequence[Value], owner: Array) -> tuple[Value, Value]:
        if self._scale is not None:
            log_scale = np.log(take(self._scale, owner))
        elif self._follows:
            # A distant threshold needs a scale of about the gap, to within the spread.
            distance = softplus(x[1])
            log_scale = x[0] * np.exp(-distance) + distance + take(self._unit, owner)
        elif self.level is not None:
            log_scale = x[0] + take(self._unit, owner)
        else:
            log_scale = constrain(x[0], *(take(a, owner) for a in self._limits))
        if self.loc is not None:
            return take(self.loc, owner), log_scale
        limits = self._loc_limits(log_scale, owner)
        shift = constrain(x[-1], *limits)
        return take(self._first, owner) + take(self._spread, owner) * shift, log_scale

    def bind(self, x: Array, key: int | None, owner: Array) -> Bound:
        loc, log_scale = self._decode(scalars(x, key), owner)
        return {"loc": loc, "scale": log_scale}

    def natural(self, x: Array, owner: Array) -> tuple[Array, Array]:
        loc, log_scale = self._decode(scalars(x, 0), owner)
        scale = np.exp(log_scale) if self._scale is None else take(self._scale, owner)
        return tabulate([loc, scale][-len(self.names) :], x)

    def coordinates(self, values: Array, owner: Array) -> Array:
        x = np.full((len(values), len(self.low)), np.nan)
        self.place(x, values[:, :1], np.log(values[:, -1:]), owner)
        return x

    def place(self, x: Array, loc: Array, log_scale: Array, owner: Array) -> None:
        def put(j: int, values: Array) -> None:
            x[:, [j]] = np.where(np.isnan(values), x[:, [j]], values)

        if self.level is not None:
            put(0, log_scale - take(self._unit, owner))
        elif self._scale is None:
            put(0, release(log_scale, *(take(a, owner) for a in self._limits)))
        if self.loc is None:
            shift = (loc - take(self._first, owner)) / take(self._spread, owner)
            limits = self._loc_limits(self.typical(x, owner)["scale"], owner)
            put(len(self.low) - 1, release(shift, *limits))
        if self._follows:
            distance = softplus(x[:, 1:2])
            put(0, (log_scale - take(self._unit, owner) - distance) * np.exp(distance))

    def seeds(self) -> list[Array]:
        if not self.gaps:
            return super().seeds()
        seeds = np.zeros((len(_GAP_STARTS), 1, len(self.low)))
        seeds[:, 0, list(self.gaps)] = np.array(_GAP_STARTS)[:, None]
        return list(seeds)


class Threshold(Placement):
    """Any chart of the scale, and then one loc for all rows, from 0 to the first failure.

    Its coordinate is the log of the share of that range that lies above it.
    """

    def __init__(self, scale: Placement, data: Observations, held: Array | None) -> None:
        self._scale, self._own, self._first = scale, len(scale.low), _first_failure(data)
        self.names, self.loc = ("scale", "loc"), held
        self.width, self.level = scale.width, scale.level
        self.low, self.high = scale.low, scale.high
        if held is None:
            self.low, self.high = [*scale.low, _TOUCHING], [*scale.high, 0.0]
            self.gaps = {self._own: "loc"}

    def _loc(self, x: Array, key: int | None, owner: Array) -> Value:
        if self.loc is not None:
            return take(self.loc, owner)
        return 0.0 - take(self._first, owner) * np.expm1(scalars(x, key)[-1])

    def bind(self, x: Array, key: int | None, owner: Array) -> Bound:
        bound = self._scale.bind(x[:, : self._own], key, owner)
        return bound | {"loc": self._loc(x, key, owner)}

    def typical(self, x: Array, owner: Array) -> dict[str, Value]:
        values = self._scale.typical(x[:, : self._own], owner)
        return values | {"loc": self._loc(x, None, owner)}

    def natural(self, x: Array, owner: Array) -> tuple[Array, Array]:
        values, jacobian = self._scale.natural(x[:, : self._own], owner)
        jacobian = np.pad(jacobian, ((0, 0), (0, 0), (0, len(self.gaps))))
        loc, slope = tabulate([self._loc(x, 0, owner)], x)
        return np.hstack([values, loc]), np.hstack([jacobian, slope])

    def coordinates(self, values: Array, owner: Array) -> Array:
        gap = np.log1p(-values[:, -1:] / take(self._first, owner))[:, : len(self.gaps)]
        return np.hstack([self._scale.coordinates(values[:, :-1], owner), gap])

    def place(self, x: Array, loc: Array, log_scale: Array, owner: Array) -> None:
        self._scale.place(x[:, : self._own], loc, log_scale, owner)

    def seeds(self) -> list[Array]:
        if not self.gaps:
            return super().seeds()
        return [np.r_[np.zeros(self._own), min(gap, 0.0)][None] for gap in _GAP_STARTS]

    def columns(self, design: Design, rows: Rows) -> Columns:
        return self._scale.columns(design, rows)

    def influence(self) -> Value:
        return self._scale.influence()

    def shifts(self, rows: Array | slice) -> Value:
        return self._scale.shifts(rows)

    def moved_by(self, direction: Array) -> Array:
        return self._scale.moved_by(direction)
