"""The scales on which limits stay inside the range of what they limit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._estimation.model.charts import REACH
from ..._estimation.model.structure import CURE
from ..._kernel.jet import Array, Value
from ..._kernel.special import softplus

#: On a scale with units, this many standard errors from the estimate stand for infinity.
_FAR = 1e9
#: The largest log of a float, nearly.
_FLOAT = 690.0


@dataclass(frozen=True)
class Scale:
    """A monotone map of natural values onto the line, and the way back."""

    forward: Callable[[Value], Value]
    back: Callable[[Value], Value]
    #: The natural values at the two ends of the scale.
    ends: tuple[float, float] = (-np.inf, np.inf)
    #: The part of the scale that a profile searches, if that is not simply far and wide.
    reach: tuple[float, float] | None = None
    has_units: bool = False

    def natural(self, values: Array) -> Array:
        finite = self.back(np.where(np.isinf(values), 0.0, values))
        return np.where(np.isinf(values), np.where(values < 0, *self.ends), finite)

    @np.errstate(all="ignore")
    def limits(self, ends: Array) -> Array:
        """Turn rows of a lower and an upper value on this scale into natural limits."""
        return self.natural(ends[:, ::-1] if self.ends[0] > self.ends[1] else ends)

    def size(self, values: Array) -> Array:
        """Return the size of a change that is large beside these values."""
        return abs(values) if self.has_units else np.ones_like(values)

    def span(self, centre: Array, unit: Array) -> tuple[Value, Value]:
        """Return the range beyond which a limit is open."""
        if self.has_units:
            return centre - _FAR * unit, centre + _FAR * unit
        return self.reach or (
            np.clip(centre - REACH, -_FLOAT, 0.0),
            np.clip(centre + REACH, 0.0, _FLOAT),
        )


def _same(value: Value) -> Value:
    return value


IDENTITY = Scale(_same, _same, has_units=True)
LOG = Scale(np.log, np.exp, (0.0, np.inf))
#: The log of the cumulative hazard, for a survival function and for a cdf.
SURVIVAL = Scale(lambda s: np.log(-np.log(s)), lambda t: np.exp(-np.exp(t)), (1.0, 0.0))
FAILURE = Scale(
    lambda f: np.log(-np.log1p(-f)), lambda t: -np.expm1(-np.exp(t)), (0.0, 1.0)
)
LOGIT = Scale(
    lambda p: np.log(p) - np.log1p(-p), lambda x: np.exp(-softplus(-x)), (0.0, 1.0)
)
#: For a share that can be exactly 0.
SHARE = Scale(CURE.to_coordinate, CURE.from_coordinate, (0.0, 1.0), CURE.reach)
#: For a ratio that cannot be below 1, and one that cannot be above.
RISE = Scale(
    lambda r: np.log(np.log(r)), lambda t: np.exp(np.exp(t)), (1.0, np.inf), (-20.0, 5.0)
)
FALL = replace(SURVIVAL, reach=RISE.reach)
