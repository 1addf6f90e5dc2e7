"""Maps between the log of the scale and the linear predictor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernel.jet import Jet, Value, value_of


@dataclass(frozen=True)
class Link:
    """The link scale**power, or log(scale) at power 0.

    If `general` is given, it is a statsmodels link object and replaces the power.
    """

    power: float = 0.0
    general: Any = None

    @property
    def is_log(self) -> bool:
        return self.power == 0 and self.general is None

    @property
    def name(self) -> str:
        if self.general is not None:
            return type(self.general).__name__
        return {0.0: "log", 1.0: "identity"}.get(self.power, f"power {self.power:g}")

    def predictor(self, log_scale: Value) -> Value:
        g = self.general
        if g is not None:
            return _apply(np.exp(log_scale), g, g.deriv, g.deriv2)
        return np.exp(self.power * log_scale) if self.power else log_scale

    def log_scale(self, predictor: Value) -> Value:
        g = self.general
        if g is not None:
            return np.log(_apply(predictor, g.inverse, g.inverse_deriv, g.inverse_deriv2))
        return np.log(predictor) / self.power if self.power else predictor


def _apply(x: Value, *functions: Any) -> Value:
    v = np.asarray(value_of(x))
    wanted = functions if type(x) is Jet else functions[:1]
    results = [np.reshape(f(v.ravel()), v.shape) for f in wanted]
    return x.chain(*results) if type(x) is Jet else results[0]
