"""The long-run cost of replacing units at a set age, or at failure if that comes first."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._kernel.jet import Array, Value
from .life import Life
from .predictions import Kind, Question
from .scales import LOG


def cost_rate(life: Life, ages: Array, planned: float) -> Value:
    """Return the cost per unit of time, where a failure costs 1."""
    cycle = planned + (1 - planned) * np.exp(life.log_tail(ages, False))
    return cycle / life.restricted_mean(ages)


def cost_slope(life: Life, ages: Array, planned: float) -> Array:
    """Return the derivative of that by the age."""
    rise = (1 - planned) * np.exp(life.log_hazard(ages)) - cost_rate(life, ages, planned)
    return rise * np.exp(life.log_tail(ages, True)) / life.restricted_mean(ages)


@dataclass(frozen=True, eq=False)
class RelativeCost(Question):
    """The cost of replacing at each age, over that of running to failure."""

    planned: float = 0.0

    @property
    def kind(self) -> Kind:
        def formula(life: Life, _: object, ages: Array) -> Value:
            return np.log(cost_rate(life, ages, self.planned) * life.mean())

        return Kind(formula, LOG, "times", integral=True)
