"""Laws made of two Weibull parts: two populations, or two causes that compete."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .jet import Value, value_of, where
from .special import STEEPEST, log_add

#: Below this log hazard a part's cdf is its hazard.
_LINEAR = -40.0


class Piece(NamedTuple):
    shape: Value
    log_scale: Value
    #: The share of the units that are exposed to it.
    share: Value


class TwoParts(NamedTuple):
    """How a baseline's shapes describe its parts. The first part has the law's scale."""

    #: Whether every unit is exposed to both.
    competing: bool
    pieces: Callable[..., tuple[Piece, Piece]]
    shapes: Callable[[Piece, Piece], tuple[Value, ...]]
    #: Whether two pieces are in the order that fits report.
    ordered: Callable[[Piece, Piece], Value]


MIXED = TwoParts(
    False,
    lambda c1, c2, ratio, share: (
        Piece(c1, 0.0, share),
        Piece(c2, np.log(ratio), 1 - share),
    ),
    lambda a, b: (a.shape, b.shape, np.exp(b.log_scale - a.log_scale), a.share),
    lambda a, b: a.log_scale <= b.log_scale,
)
#: With the steeper cause first, the factor `a` is a moderate hazard and not 1e-30.
COMPETING = TwoParts(
    True,
    lambda c1, c2, a: (Piece(c1, 0.0, 1.0), Piece(c2, -np.log(a) / c2, 1.0)),
    lambda a, b: (a.shape, b.shape, np.exp(b.shape * (a.log_scale - b.log_scale))),
    lambda a, b: a.shape >= b.shape,
)


def _clipped(t: Value, low: float) -> Value:
    v = value_of(t)
    outside = (v < low) | (v > STEEPEST)
    return where(outside, np.clip(v, low, STEEPEST), t) if np.any(outside) else t


def mixture(
    y: Value, c1: Value, c2: Value, ratio: Value, share: Value
) -> tuple[Value, Value]:
    """Return log H and the log of its slope. The greater part adds to the lesser's H."""
    parts = [
        (c1 * y, np.log(c1), share),
        (c2 * (y - np.log(ratio)), np.log(c2), 1.0 - share),
    ]
    first = value_of(parts[0][0]) < value_of(parts[1][0])
    (low, log_low, kept), (high, log_high, rest) = (
        [where(first, a, b) for a, b in zip(*own, strict=True)]
        for own in (parts, parts[::-1])
    )
    bounded = _clipped(high, _LINEAR)
    gap = -np.exp(bounded) * np.expm1(low - high)
    extra = -np.log1p(rest * np.expm1(-gap))
    unit = np.maximum(value_of(low), np.minimum(value_of(high), 0.0))
    shrink = where(value_of(high) < _LINEAR, high - _LINEAR, 0.0)
    log_h = unit + np.log(np.exp(low - unit) + extra * np.exp(shrink - unit))
    rates = np.log(kept) + log_low + low, np.log(rest) + log_high + high - gap
    return log_h, extra + log_add(*rates) - log_h


def mixture_density(y: Value, c1: Value, c2: Value, ratio: Value, share: Value) -> Value:
    def part(t: Value, weight: Value) -> Value:
        t = _clipped(t, -np.inf)
        return (t - np.exp(t)) + np.log(weight)

    return log_add(
        part(c1 * y, c1 * share), part(c2 * (y - np.log(ratio)), c2 * (1.0 - share))
    )
