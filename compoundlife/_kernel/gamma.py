"""The gamma law at z = exp(y), with derivatives."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from .jet import Array, Jet, Value, compose, value_of, variable
from .special import from_tail, to_tail

#: From this shape on, Stirling's series has all its digits and the plain density does not.
_LARGE = 30.0
#: The step, in the shape's own unit, of the five-point rules that differentiate a tail by
#: the shape. They leave about twelve digits in the first derivative and nine in the second.
STEP = 3e-3
#: For this many points with one shape, in this range, a series is quicker than the rules.
#: It serves up to a survival of about 1e-4, beyond which the complement would lose digits.
_MANY, _SERIES = 300, (0.05, 200.0)
_NUDGES = np.array([0.0, 1.0, -1.0, 2.0, -2.0])
_RULES = np.array([[0, 8, -8, -1, 1], [-30, 16, 16, -1, -1]]) / 12


def nudges(dimensions: int) -> Array:
    """Return the multiples of a step at which `slopes` needs values, on a first axis."""
    return _NUDGES.reshape(-1, *[1] * dimensions)


def slopes(values: Array, step: Array) -> tuple[Array, Array]:
    first, second = np.tensordot(_RULES, values - values[0], 1)
    return first / step, second / (step * step)


def stirling(inverse: Value) -> Value:
    """Return what Stirling's formula leaves of log Gamma(a), from 1 / a."""
    s = inverse * inverse
    return (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s / 1680))) * inverse


def log_median(a: Array) -> Array:
    """Return a y that is near enough the median to tell which tail is the smaller."""
    return np.where(a < 0.6, (special.gammaln(a + 1) - np.log(2.0)) / a, np.log(a - 0.3))


def guess(log_h: Array, a: Array, mirrored: Value = False) -> Array:
    """Return nearly the y with this log H, which if `mirrored` is that of -y."""
    log_tail, upper = to_tail(log_h)
    log_tail, a, upper = np.broadcast_arrays(log_tail, a, upper != mirrored)
    z, own = np.empty(a.shape), np.exp(log_tail)
    z[upper] = special.gammainccinv(a[upper], own[upper])
    z[~upper] = special.gammaincinv(a[~upper], own[~upper])
    far = np.where(upper, np.log(a - log_tail), (log_tail + special.gammaln(a + 1)) / a)
    return np.where((z > 0) & (z < np.inf), np.log(z), far)


def _log_density(y: Array, a: Array) -> Array:
    plain = a * y - np.exp(y) - special.gammaln(a)
    if np.max(a) < _LARGE:
        return plain
    w, rest = y - np.log(a), stirling(1 / a)
    return np.where(
        a < _LARGE, plain, a * (w - np.expm1(w)) + np.log(a / (2 * np.pi)) / 2 - rest
    )


def _local_density(y: Array, a: Array) -> Jet:
    z, bend = np.exp(y), -special.zeta(2.0, a)
    grad = {0: a - z, 1: y - special.digamma(a)}
    return Jet(_log_density(y, a), grad, {(0, 0): -z, (0, 1): 1.0, (1, 1): bend})


def log_density(y: Value, a: Value) -> Value:
    """Return the log density of y."""
    if type(y) is not Jet and type(a) is not Jet:
        return _log_density(y, a)
    return _of(_local_density(value_of(y), value_of(a)), y, a)


def _of(local: Jet, y: Value, a: Value) -> Value:
    for key, argument in enumerate((y, a)):
        local = local if type(argument) is Jet else local.without(key)
    return compose(local, (y, a))


def tail(y: Array, a: Array, upper: Array) -> tuple[Array, Array]:
    """Return the log of one tail, and of the density over it."""
    density, z = _log_density(y, a), np.exp(y)
    y, z, a, upper = np.broadcast_arrays(y, z, a, upper)
    own = np.empty(z.shape)
    own[upper] = special.gammaincc(a[upper], z[upper])
    own[~upper] = special.gammainc(a[~upper], z[~upper])
    log_tail = np.log(own)
    log_rate, far = np.array(density - log_tail), (own < 1e-100) | (y < -600.0) & ~upper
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


def _by_rules(y: Array, a: Array, upper: Array) -> Array:
    step = STEP * np.minimum(a, np.sqrt(a))
    tails, rates = tail(y, a + step * nudges(upper.ndim), upper)
    return np.array([tails[0], rates[0], *slopes(tails, step)])


def _by_series(z: Array, a: Array, upper: Array, density: Jet) -> Array:
    """Sum cdf / density = z^k / (a (a + 1) ... (a + k)), which is a polynomial in z."""
    top = z.max(-1, keepdims=True) + 1e-300
    k = np.arange(int(np.max(np.maximum(top - a, 0) + 9 * np.sqrt(top))) + 12)
    inverse = 1 / (a + k.reshape(-1, *[1] * z.ndim))
    terms, harmonic = np.cumprod(top * inverse, 0) / top, inverse.cumsum(0)
    bends = harmonic * harmonic + (inverse * inverse).cumsum(0)
    sums, share = np.zeros((3, *z.shape)), z / top
    for coefficients in np.stack([terms, -terms * harmonic, terms * bends], 1)[::-1]:
        sums *= share
        sums += coefficients
    log_cdf, ratio = density.value + np.log(sums[0]), sums[1] / sums[0]
    first = density.grad[1] + ratio
    second = density.hess[1, 1] + sums[2] / sums[0] - ratio * ratio
    # The upper tail is the complement.
    factor = np.where(upper, 1 / -np.expm1(-log_cdf), 1.0)
    value = np.where(upper, np.log(-np.expm1(log_cdf)), log_cdf)
    second = factor * (second + (1 - factor) * first * first)
    return np.array([value, density.value - value, factor * first, second])


def _by_shape(y: Array, a: Array, upper: Array, density: Jet) -> Array:
    """Return what `tail` does, and the log tail's two derivatives by the shape."""
    if upper.size < _MANY or a.shape[-1:] not in ((), (1,)):
        return _by_rules(y, a, upper)
    z = np.broadcast_to(np.exp(y), upper.shape)
    near = (z < a + 3 * np.sqrt(a) + 4) & (a > _SERIES[0]) & (a < _SERIES[1])
    result = _by_series(np.where(near, z, 0.0), np.clip(a, *_SERIES), upper, density)
    if not near.all():
        rest = (np.broadcast_to(b, near.shape)[~near] for b in (y, a, upper))
        result[:, ~near] = _by_rules(*rest)
    return result


def from_density(
    density: Value,
    log_tail: Array,
    log_rate: Array,
    by_shape: tuple[Value, Value],
    upper: Array,
) -> tuple[Value, Value]:
    """Return log H and the log of its slope, from the smaller tail.

    The log density may be a jet in the point (0) and the shape (1). It gives the tail's
    derivatives by the point, and `by_shape` holds the other two.
    """
    if type(density) is not Jet:
        return from_tail(log_tail, log_rate, upper)
    slope, (first, second) = np.where(upper, -1.0, 1.0) * np.exp(log_rate), by_shape
    bends = {
        (0, 0): slope * (density.grad.get(0, 0.0) - slope),
        (0, 1): slope * (density.grad.get(1, 0.0) - first),
        (1, 1): second,
    }
    own = Jet(log_tail, {0: slope, 1: first}, bends)
    rate = density - own
    rate.value = log_rate
    return from_tail(own, rate, upper)


def locally(
    function: Callable[[Value, Value], tuple[Value, Value]], y: Value, a: Value
) -> tuple[Value, Value]:
    """Differentiate a pair of results by the point (0) and the shape (1), and compose."""
    own = [variable(x.value, k) if type(x) is Jet else x for k, x in enumerate((y, a))]
    first, second = (_of(x, y, a) if type(x) is Jet else x for x in function(*own))
    return first, second


def _log_hazard(y: Value, a: Value) -> tuple[Value, Value]:
    v, shape = np.asarray(value_of(y)), np.asarray(value_of(a))
    upper = v > log_median(shape)
    if type(y) is not Jet and type(a) is not Jet:
        return from_tail(*tail(v, shape, upper), upper)
    density = _local_density(v, shape)
    if type(a) is Jet:
        value, log_rate, first, second = _by_shape(v, shape, upper, density)
    else:
        value, log_rate, first, second = *tail(v, shape, upper), 0.0, 0.0
    return from_density(density, value, log_rate, (first, second), upper)


def log_hazard(y: Value, a: Value) -> tuple[Value, Value]:
    """Return log H, and the log of its slope in y."""
    return locally(_log_hazard, y, a)
