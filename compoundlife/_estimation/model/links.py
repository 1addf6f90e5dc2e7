"""Maps between a parameter and its linear predictor."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from ..._kernel.jet import Array, Jet, Value, value_of
from ..._kernel.parameter import Parameter, Theta
from ..._kernel.special import softplus


class GeneralLink(Protocol):
    """What is used of a statsmodels link object."""

    def __call__(self, value: Array) -> Array: ...
    def deriv(self, value: Array) -> Array: ...
    def deriv2(self, value: Array) -> Array: ...
    def inverse(self, predictor: Array) -> Array: ...
    def inverse_deriv(self, predictor: Array) -> Array: ...
    def inverse_deriv2(self, predictor: Array) -> Array: ...


@dataclass(frozen=True)
class ScaleLink:
    """The link scale**power, or log(scale) at power 0. Its values are log scales.

    If `general` is given, it replaces the power.
    """

    power: float = 0.0
    general: GeneralLink | None = None

    @property
    def is_log(self) -> bool:
        return self.power == 0 and self.general is None

    @property
    def name(self) -> str:
        if self.general is not None:
            return type(self.general).__name__
        return {0.0: "log", 1.0: "identity"}.get(self.power, f"power {self.power:g}")

    def predictor(self, value: Value) -> Value:
        g = self.general
        if g is not None:
            return _apply(np.exp(value), g, g.deriv, g.deriv2)
        return np.exp(self.power * value) if self.power else value

    def value(self, predictor: Value) -> Value:
        g = self.general
        if g is not None:
            return np.log(_apply(predictor, g.inverse, g.inverse_deriv, g.inverse_deriv2))
        return np.log(predictor) / self.power if self.power else predictor

    def unit(self, predictor: Value) -> Value:
        """Return the size of a change in the predictor that matters."""
        return predictor if self.power else 1.0


def _apply(x: Value, *functions: Callable[[Array], Array]) -> Value:
    v = np.asarray(value_of(x))
    wanted = functions if type(x) is Jet else functions[:1]
    results = [np.reshape(f(v.ravel()), v.shape) for f in wanted]
    return x.chain(*results) if type(x) is Jet else results[0]


@dataclass(frozen=True)
class RangeLink:
    """The rising map log(value - low) - log|pole - value| + shift.

    A term with an infinite end is left out, and without both it is the identity. A
    `pole` above `low` is the top of the range; one below it bounds the predictor instead.
    """

    low: float = -np.inf
    pole: float = np.inf
    shift: float = 0.0

    @classmethod
    def over(cls, low: float, high: float) -> RangeLink:
        """Map a range onto the line, and 0 to 0 if it lies inside."""
        link = cls(low, high)
        return cls(low, high, -float(link.predictor(0.0))) if low < 0 < high else link

    @property
    def name(self) -> str:
        ends = {(-np.inf, np.inf): "identity", (0, np.inf): "log", (0, 1): "logit"}
        ends |= {(-np.inf, 1): "-log(1 - x)", (-1, np.inf): "log(1 + x)"}
        ends |= {(0, -1): "log(x / (1 + x))"}
        name = ends.get((self.low, self.pole), "scaled logit")
        return f"{name} + {self.shift:.4g}" if self.shift and self.low == 0 else name

    @property
    def _sign(self) -> float:
        return 1.0 if self.pole > self.low else -1.0

    def predictor(self, value: Value) -> Value:
        if self.low == -np.inf and self.pole == np.inf:
            return value
        result = self.shift + (np.log(value - self.low) if self.low > -np.inf else 0.0)
        if self.pole < np.inf:
            result = result - np.log(self._sign * (self.pole - value))
        return result

    def value(self, predictor: Value) -> Value:
        x = predictor - self.shift if self.shift else predictor
        if self.pole == np.inf:
            return x if self.low == -np.inf else self.low + np.exp(x)
        if self.low == -np.inf:
            return self.pole - np.exp(-x)
        share = np.exp(-softplus(-x)) if self._sign > 0 else -1.0 / np.expm1(-x)
        return self.low + (self.pole - self.low) * share

    def unit(self, predictor: Value) -> Value:
        """Return the size of a change in the predictor that matters."""
        return np.sqrt(1.0 + predictor * predictor) if self.name == "identity" else 1.0


Link: TypeAlias = ScaleLink | RangeLink

#: The size of a logit, or the like, that stands for an end of a range.
FAR = 18.0


@dataclass(frozen=True)
class Linked(Theta):
    """A parameter whose coordinate is a link's predictor."""

    link: RangeLink = RangeLink()

    @classmethod
    def of(cls, parameter: Parameter, link: RangeLink) -> Linked:
        """Carry over the nodes and the reach, leaving room for rows beyond the mean."""

        def carry(x: tuple[float, ...]) -> list[float]:
            y = link.predictor(parameter.from_coordinate(np.array(x)))
            far = FAR if link.pole < np.inf or np.isinf(y).any() else np.inf
            return np.clip(y, -far, far).tolist()

        with np.errstate(all="ignore"):
            (low, high), nodes = sorted(carry(parameter.reach)), carry(parameter.nodes)
        if parameter.name == "theta":
            nodes = sorted({*nodes, 0.0, *[-4.0, -1.5] * (link.low == 0)})
        own = parameter.name, parameter.low, parameter.high, parameter.closed
        return cls(*own, (low, high), tuple(nodes), parameter.sharpens, link)

    def from_coordinate(self, x: Value) -> Value:
        return self.link.value(x)

    def to_coordinate(self, value: Value) -> Value:
        return self.link.predictor(value)
