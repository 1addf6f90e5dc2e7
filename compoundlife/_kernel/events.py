"""Log probabilities of events, with derivatives, inside or outside the support."""

from __future__ import annotations

import numpy as np

from .jet import Value, value_of, where
from .law import Law, Shapes
from .special import LOG_2, log_subtract

#: Stands for log(0), which would turn the sums that it enters into nan.
IMPOSSIBLE = -1e300


def log_age(time: Value, loc: Value) -> Value:
    """Return log(time - loc), which is -inf until a life has begun."""
    age = time - loc
    if not np.any(early := value_of(age) <= 0):
        return np.log(age)
    return where(early, -np.inf, np.log(where(early, 1.0, age)))


def log_tail(law: Law, y: Value, shapes: Shapes, upper: bool) -> Value:
    """Return the log probability of lying above, or below, the coordinate y."""
    v = value_of(y)
    if law.part.lifetime and v.min() > -np.inf:
        return law.log_tail(y, shapes, upper)
    low, middle, high = law.part.interior(law.base(shapes))
    inside = ~((v <= low) | (v >= high))
    result = law.log_tail(where(inside, y, middle), shapes, upper)
    return where(inside, result, np.where((v >= high) == upper, IMPOSSIBLE, 0.0))


def log_between(law: Law, start: Value, stop: Value, shapes: Shapes) -> Value:
    """Return the log probability of an interval, from the tail that is the smaller."""
    survival = log_tail(law, start, shapes, True)
    late = value_of(survival) < -LOG_2
    return log_subtract(
        where(late, survival, log_tail(law, stop, shapes, False)),
        where(late, log_tail(law, stop, shapes, True), log_tail(law, start, shapes, False)),
    )
