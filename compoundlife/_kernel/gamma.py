"""The gamma law at z = exp(y), with derivatives."""

from __future__ import annotations

import numpy as np
from scipy import special

from .jet import Array, Jet, Value, compose, value_of
from .special import from_tail

#: From this shape on, Stirling's series has all its digits and the plain density does not.
_LARGE = 30.0
#: The step, in the shape's own unit, of the five-point rules that differentiate a tail by
#: the shape. They leave about twelve digits in the first derivative and nine in the second.
_STEP = 3e-3
_NUDGES = np.array([0.0, 1.0, -1.0, 2.0, -2.0])
_RULES = np.array([[0, 8, -8, -1, 1], [-30, 16, 16, -1, -1]]) / 12


def _log_density(y: Array, a: Array) -> Array:
    plain = a * y - np.exp(y) - special.gammaln(a)
    if np.max(a) < _LARGE:
        return plain
    w, s = y - np.log(a), 1 / (a * a)
    rest = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s / 1680))) / a
    return np.where(
        a < _LARGE, plain, a * (w - np.expm1(w)) + np.log(a / (2 * np.pi)) / 2 - rest
    )


def _local_density(y: Array, a: Array) -> Jet:
    z, bend = np.exp(y), -special.zeta(2.0, a)
    grad = {0: a - z, 1: y - special.digamma(a)}
    return Jet(_log_density(y, a), grad, {(0, 0): -z, (0, 1): 1.0, (1, 1): bend})


def _of(local: Jet, y: Value, a: Value) -> Value:
    for key, argument in enumerate((y, a)):
        local = local if type(argument) is Jet else local.without(key)
    return compose(local, (y, a))


def log_density(y: Value, a: Value) -> Value:
    """Return the log density of y."""
    if type(y) is not Jet and type(a) is not Jet:
        return _log_density(y, a)
    return _of(_local_density(value_of(y), value_of(a)), y, a)


def _tail(y: Array, a: Array, upper: Array) -> tuple[Array, Array]:
    """Return the log of one tail, and of the density over it."""
    density, z = _log_density(y, a), np.exp(y)
    y, z, a, upper = np.broadcast_arrays(y, z, a, upper)
    tail = np.empty(z.shape)
    tail[upper], tail[~upper] = (
        special.gammaincc(a[upper], z[upper]),
        special.gammainc(a[~upper], z[~upper]),
    )
    log_tail = np.log(tail)
    log_rate, far = np.array(density - log_tail), (tail < 1e-100) | (y < -600.0) & ~upper
    if not far.any():
        return log_tail, log_rate

    # Far out, the ratio of density to tail comes directly and the tail follows.
    if (low := far & ~upper).any():
        log_rate[low] = np.log(a[low] / special.hyp1f1(1.0, a[low] + 1.0, z[low]))
    if (high := far & upper).any():
        shape, gap = a[high], z[high] - a[high]
        fraction = gap + 81.0
        for k in range(40, 0, -1):  # Legendre's continued fraction
            fraction = gap + (2 * k - 1) + k * (shape - k) / fraction
        log_rate[high] = np.log(fraction)
    return np.where(far, density - log_rate, log_tail), log_rate


def log_hazard(y: Value, a: Value) -> tuple[Value, Value]:
    """Return log H, and the log of its slope in y."""
    v, shape = np.asarray(value_of(y)), np.asarray(value_of(a))
    # Near enough the median to choose the smaller tail.
    small = (special.gammaln(shape + 1) - np.log(2.0)) / shape
    upper = v > np.where(shape < 0.6, small, np.log(shape - 0.3))
    if type(y) is not Jet and type(a) is not Jet:
        return from_tail(*_tail(v, shape, upper), upper)

    h = _STEP * np.minimum(shape, np.sqrt(shape))
    nudges = _NUDGES[: None if type(a) is Jet else 1].reshape(-1, *[1] * upper.ndim)
    tails, rates = _tail(v, shape + h * nudges, upper)
    density = _local_density(v, shape)
    first, second = 0.0, 0.0
    if type(a) is Jet:
        first, second = np.tensordot(_RULES, tails - tails[0], 1)
        first, second = first / h, second / (h * h)
    slope = np.where(upper, -1.0, 1.0) * np.exp(rates[0])
    bends = {
        (0, 0): slope * (density.grad[0] - slope),
        (0, 1): slope * (density.grad[1] - first),
        (1, 1): second,
    }
    tail = Jet(tails[0], {0: slope, 1: first}, bends)
    rate = density - tail
    rate.value = rates[0]
    log_h, log_slope = from_tail(tail, rate, upper)
    return _of(log_h, y, a), _of(log_slope, y, a)
