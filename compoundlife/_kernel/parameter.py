"""Parameter domains as data, with the coordinates in which they are searched."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .jet import Array, Value
from .special import softplus


def constrain(x: Value, low: Value | None, high: Value | None) -> Value:
    """Map the real line onto an interval; None stands for an open end."""
    if low is None:
        return x if high is None else high - np.exp(x)
    if high is None:
        return low + np.exp(x)
    return high - (high - low) * np.exp(-softplus(-x))


def release(value: Value, low: Value | None, high: Value | None) -> Array:
    """Invert `constrain`."""
    if low is None:
        return value if high is None else np.log(high - value)
    if high is None:
        return np.log(value - low)
    return np.log((high - value) / (value - low))


@dataclass(frozen=True)
class Parameter:
    """A shape parameter.

    Attributes
    ----------
    name, low, high
        Its name and open domain.
    closed
        Whether each end belongs to the domain.
    reach
        The range of its coordinate that a fit searches.
    starts
        Values from which a fit starts.
    sharpens
        Whether an extreme value can concentrate the law on a point.
    """

    name: str
    low: float = 0.0
    high: float = np.inf
    closed: tuple[bool, bool] = (False, False)
    reach: tuple[float, float] = (-16.0, 16.0)
    starts: tuple[float, ...] = (1.0,)
    sharpens: bool = False

    @property
    def nodes(self) -> tuple[float, ...]:
        """The coordinates from which a fit starts."""
        return tuple(float(self.to_coordinate(value)) for value in self.starts)

    def contains(self, value: Value) -> Array:
        above = value >= self.low if self.closed[0] else value > self.low
        return above & (value <= self.high if self.closed[1] else value < self.high)

    def width(self, value: Value) -> Array:
        """Return the scale on which `value` can move without leaving the domain."""
        room = np.minimum(value - self.low, self.high - value)
        size = np.maximum(abs(value), 1.0)
        return np.where(room > 0, np.minimum(room, size), size)

    def from_coordinate(self, x: Value) -> Value:
        return constrain(x, *self._ends)

    def to_coordinate(self, value: Value) -> Array:
        return release(value, *self._ends)

    @property
    def _ends(self) -> tuple[float | None, float | None]:
        return (
            self.low if self.low > -np.inf else None,
            self.high if self.high < np.inf else None,
        )

    def __str__(self) -> str:
        low = f"{self.low:g} {'<=' if self.closed[0] else '<'} "
        high = f" {'<=' if self.closed[1] else '<'} {self.high:g}"
        if self.low == -np.inf:
            return self.name + (high if self.high < np.inf else " real")
        return low + self.name + (high if self.high < np.inf else "")


@dataclass(frozen=True)
class Theta(Parameter):
    """The count's parameter, or one like it. Its coordinate is 0 at 0, and rises with it.

    The coordinate is logarithmic towards both ends. `starts` holds the coordinates of
    the nodes at which the search profiles the likelihood.
    """

    @property
    def nodes(self) -> tuple[float, ...]:
        return self.starts

    def from_coordinate(self, x: Value) -> Value:
        low, high = self._ends
        if high is None:
            return np.sinh(x) if low is None else -low * np.expm1(x)
        if low is None:
            return -high * np.expm1(-x)
        return high * np.expm1(x) / (np.exp(x) - high / low)

    def to_coordinate(self, value: Value) -> Value:
        low, high = self._ends
        if low is None and high is None:
            return np.arcsinh(value)
        upper = 0.0 if high is None else np.log1p(-value / high)
        return (0.0 if low is None else np.log1p(-value / low)) - upper

    @property
    def _ends(self) -> tuple[float | None, float | None]:
        low, high = super()._ends
        return (None if low == 0 else low), high  # `reach` keeps theta >= 0
