"""Functions of log-scale arguments that keep their accuracy in both tails.

A probability p is carried as ``t = log(-log p)``. One float then holds both p and
1 - p to full relative accuracy, far beyond the point where either underflows.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from .jet import Array, Jet, Value, as_jet, compose, value_of, where

LOG_2 = float(np.log(2.0))
#: Exponents are capped here, since the square of exp(x) would soon overflow in a Hessian.
STEEPEST = 300.0
# exp(_NEGLIGIBLE) vanishes beside 1, and exp(exp(_LARGEST)) is still finite.
_NEGLIGIBLE = -40.0
_LARGEST = 6.56


def log_exprel(x: Value) -> Value:
    """Return log((exp(x) - 1) / x), which is 0 at x = 0."""
    v = value_of(x)
    negative = np.minimum(-abs(v), -1e-300)
    drop = np.expm1(negative)
    result = np.log(drop / negative) + np.maximum(v, 0.0)
    if type(x) is not Jet:
        return result
    a, b = 1.0 / negative, 1.0 / drop
    first = 0.5 + np.copysign(a - b - 0.5, v)
    second = a * a - b * (b + 1.0)
    small = negative > -0.05
    if small.any():
        s = v * v
        first = np.where(small, 0.5 + v * (1 / 12 - s * (1 / 720 - s / 30240)), first)
        second = np.where(
            small, 1 / 12 - s * (1 / 240 - s * (1 / 6048 - s / 172800)), second
        )
    return x.chain(result, first, second)


def softplus(x: Value) -> Value:
    """Return log(1 + exp(x))."""
    v = value_of(x)
    result = np.log1p(np.exp(-abs(v))) + np.maximum(v, 0.0)
    if type(x) is not Jet:
        return result
    first = np.exp(v - result)
    return x.chain(result, first, first * np.exp(-result))


def log_softplus(x: Value) -> Value:
    """Return log(log(1 + exp(x))), which is log(-log p) for x = log((1 - p) / p)."""
    if type(x) is Jet:
        return where(x.value < _NEGLIGIBLE, x, np.log(softplus(x)))
    inner = np.minimum(np.maximum(x, _NEGLIGIBLE), -_NEGLIGIBLE)
    result = np.log1p(np.exp(inner))
    excess = x - inner
    if not excess.any():
        return np.log(result)
    return np.log(result + np.maximum(excess, 0.0)) + np.minimum(excess, 0.0)


def log_add(a: Value, b: Value) -> Value:
    """Return log(exp(a) + exp(b))."""
    u, v = value_of(a), value_of(b)
    result = np.maximum(u, v) + np.log1p(np.exp(-abs(u - v)))
    if type(a) is not Jet and type(b) is not Jet:
        return result
    p, q = special.expit(u - v), special.expit(v - u)
    bend = p * q
    local = Jet(result, {0: p, 1: q}, {(0, 0): bend, (0, 1): -bend, (1, 1): bend})
    return compose(local, (as_jet(a), as_jet(b)))


def log_subtract(a: Value, b: Value) -> Value:
    """Return log(exp(a) - exp(b)) for a >= b."""
    return a + np.log(-np.expm1(b - a))


def log_expm1(x: Value) -> tuple[Value, Value]:
    """Return log(exp(w) - 1) at w = exp(x), and the log of its slope in x."""
    w = np.exp(x)
    decay = log_exprel(-w)
    return where(value_of(x) > 700.0, w, x + w + decay), -decay


def log_log1p(x: Value) -> tuple[Value, Value]:
    """Return log(log(1 + w)) at w = exp(x), and the log of its slope in x."""
    return log_softplus(x), log_exprel(-softplus(x))


def probabilities(t: Value) -> tuple[Value, Value, Value]:
    """Return log p, p and 1 - p from t = log(-log p)."""
    log_p = -np.exp(value_of(t))
    p, q = np.exp(log_p), -np.expm1(log_p)
    if type(t) is not Jet:
        return log_p, p, q
    first = p * log_p
    second = first + first * log_p
    return (
        t.chain(log_p, log_p, log_p),
        t.chain(p, first, second),
        t.chain(q, -first, -second),
    )


def _complement(t: Array) -> tuple[Array, Array, Array]:
    """Return h = -log p and exp(h) - 1, both kept in range, and -log(1 - p)."""
    h = np.exp(np.minimum(np.maximum(t, _NEGLIGIBLE), _LARGEST))
    odds = np.expm1(h)
    return h, odds, np.log1p(1.0 / odds) + np.maximum(_NEGLIGIBLE - t, 0.0)


def log_complement(t: Value) -> Value:
    """Return log(1 - p) from t = log(-log p)."""
    h, odds, minus_log = _complement(value_of(t))
    if type(t) is not Jet:
        return -minus_log
    first = h / odds
    return t.chain(-minus_log, first, first * (1.0 - h - first))


def flip(t: Value) -> tuple[Value, Value]:
    """Turn log(-log p) into log(-log(1 - p)); also return the log of |slope|."""
    v = value_of(t)
    h, odds, minus_log = _complement(v)
    exact, rate = np.exp(v), h / odds
    ratio = minus_log * (odds + 1.0)
    result = np.log(ratio) - exact
    log_slope = np.log((rate + h) / ratio) + np.maximum(v - _LARGEST, 0.0)
    if type(t) is not Jet:
        return result, log_slope
    slope = (rate + exact) / ratio
    inner = 1.0 - exact - rate
    first = inner + slope
    bend = slope * first
    return (
        t.chain(result, -slope, -bend),
        t.chain(log_slope, first, bend - exact - rate * inner),
    )


def from_tail(log_tail: Value, log_rate: Value, upper: Array) -> tuple[Value, Value]:
    """Return log H and the log of its slope, from the smaller tail of a law.

    `log_rate` is the log of the density over that tail, and `upper` marks where the
    tail is the survival function.
    """
    log_rest = np.log1p(-np.exp(log_tail))
    excess = log_exprel(log_rest)
    log_h = where(upper, np.log(-log_tail), log_tail - excess)
    return log_h, log_rate + where(upper, -log_h, excess - log_rest)


def to_tail(log_h: Array) -> tuple[Array, Array]:
    """Return the log of the smaller tail, and where that is the survival function."""
    upper = log_h > np.log(LOG_2)
    return np.where(upper, -np.exp(log_h), log_complement(log_h)), upper


def normal_log_hazard(x: Value) -> tuple[Value, Value]:
    """Return log H of the standard normal law and the log of its slope."""
    v = value_of(x)
    log_rate = -np.log(np.sqrt(np.pi / 2) * special.erfcx(abs(v) / np.sqrt(2.0)))
    log_tail = -0.5 * (v * v + np.log(2 * np.pi)) - log_rate
    log_h, log_slope = from_tail(log_tail, log_rate, v > 0)
    if type(x) is not Jet:
        return log_h, log_slope
    slope, hazard = np.exp(log_slope), np.exp(log_h + log_slope)
    first = hazard - v - slope
    return (
        x.chain(log_h, slope, slope * first),
        x.chain(log_slope, first, hazard * (hazard - v) - 1.0 - slope * first),
    )
