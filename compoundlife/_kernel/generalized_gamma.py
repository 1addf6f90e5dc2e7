"""Prentice's generalized gamma law, in w = log(z) / sigma, with derivatives.

Away from Q = 0 it is the gamma law of exp(Q w) / Q**2, whose shape is 1 / Q**2. Near 0
that form loses its digits, and a series about the normal law takes over.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from . import gamma
from .jet import Array, Jet, Value, staged, value_of, where
from .special import STEEPEST

#: The series serves below these sizes of Q and of Q w, where so many terms give all digits.
_SMALL, _CENTRAL, _TERMS = 0.18, 0.6, 20


def _stretches() -> Array:
    """Return the Taylor coefficients of dx / de, where e**2 / 2 = exp(x) - 1 - x."""
    a = np.zeros(_TERMS + 1)  # those of m = exp(x) - 1, which solves m m' = e (1 + m)
    a[1] = 1.0
    for n in range(2, _TERMS + 1):
        a[n] = (a[n - 1] - sum(j * a[j] * a[n + 1 - j] for j in range(2, n))) / (n + 1)
    return np.polynomial.polynomial.polyder(a) - np.eye(_TERMS)[1]


_STRETCHES = _stretches()
#: The Taylor coefficients of `_bend` and its two derivatives, highest first.
_BENDS = [np.polyder(1 / special.factorial(np.arange(10, 1, -1)), k) for k in range(3)]


def _bend(x: Value) -> Value:
    """Return (exp(x) - 1 - x) / x**2, which is 1/2 at 0."""
    v = np.asarray(value_of(x))
    rise = np.expm1(v)
    terms = [(rise - v) / (v * v)]
    if type(x) is Jet:
        terms.append((rise / v - 2 * terms[0]) / v)
        terms.append(((rise + 1 - 2 * terms[0]) / v - 4 * terms[1]) / v)
    table, small = np.array(terms), abs(v) < 0.1
    if (near := v[small]).size:
        table[:, small] = [np.polyval(own, near) for own in _BENDS[: len(terms)]]
    return x.chain(*table) if type(x) is Jet else table[0]


def _log_constant(q: Value) -> Value:
    """Return the log density at w = 0."""
    small = abs(value_of(q)) < _SMALL
    a = 1.0 / where(small, 1.0, q * q)
    plain = gamma.log_density(np.log(a), a) - np.log(a) / 2
    return where(small, -np.log(2 * np.pi) / 2 - gamma.stirling(q * q), plain)


def _exponent(w: Value, q: Value) -> Value:
    return w * w * _bend(q * w)


def _by_series(w: Array, q: Array) -> Array:
    """Return the upper tail over the density, as a sum of incomplete normal moments."""
    r = w * np.sqrt(2 * _bend(q * w))
    before, moment = np.sqrt(np.pi / 2) * special.erfcx(r / np.sqrt(2)), q
    total, power = before + _STRETCHES[1] * moment, q
    for n in range(2, _TERMS):
        power = power * q * r
        before, moment = moment, power + (n - 1) * q * q * before
        total += _STRETCHES[n] * moment
    return total


def _log_rate(w: Array, q: Array, upper: Array) -> Array:
    """Return the log of the density over one tail."""
    side = np.where(upper, 1.0, -1.0)  # the lower tail is a mirror image
    w, q = np.broadcast_arrays(side * w, side * q)
    near, result = (abs(q) < _SMALL) & (abs(q * w) < _CENTRAL), np.empty(w.shape)
    if near.any():
        result[near] = -np.log(_by_series(w[near], q[near]))
    if not near.all():
        w, q = w[~near], q[~near]
        log_q = np.log(abs(q))
        result[~near] = gamma.tail(q * w - 2 * log_q, 1 / (q * q), q > 0)[1] + log_q
    return result


def _tamed(w: Value, q: Value) -> tuple[Value, Value]:
    """Return w with Q w kept in range, and what was taken off that product."""
    steep = value_of(q) * value_of(w) > STEEPEST
    if not np.any(steep):
        return w, 0.0
    return where(steep, STEEPEST / q, w), where(steep, q * w - STEEPEST, 0.0)


def log_density(y: Value, sigma: Value, q: Value) -> Value:
    """Return the log density of y = log z."""
    w, excess = _tamed(y / sigma, q)
    exponent = staged(_exponent, w, q) * np.exp(excess)
    return (staged(_log_constant, q) - np.log(sigma)) - exponent


def _standard(w: Value, q: Value) -> tuple[Value, Value]:
    v, k = np.asarray(value_of(w)), np.asarray(value_of(q))
    shape = 1 / np.maximum(k * k, _SMALL**2)
    median = np.where(
        abs(k) < _SMALL, -k / 3, (gamma.log_median(shape) - np.log(shape)) / k
    )
    density, upper = _log_constant(q) - _exponent(w, q), v > median
    if type(q) is Jet:
        step = gamma.STEP * np.maximum(abs(k), 1 / np.maximum(abs(v), 1.0))
        rates = _log_rate(v, k + step * gamma.nudges(upper.ndim), upper)
        log_rate, (first, second) = rates[0], gamma.slopes(rates, step)
        by_shape = density.grad[1] - first, density.hess[1, 1] - second
    else:
        log_rate, by_shape = _log_rate(v, k, upper), (0.0, 0.0)
    return gamma.from_density(
        density, value_of(density) - log_rate, log_rate, by_shape, upper
    )


def log_hazard(y: Value, sigma: Value, q: Value) -> tuple[Value, Value]:
    """Return log H, and the log of its slope in y."""
    w, excess = _tamed(y / sigma, q)
    log_h, log_slope = gamma.locally(_standard, w, q)
    if np.any(value_of(excess)):  # H grows as exp(Q w) for Q > 0, and -log H for Q < 0
        above, below = (where(s * value_of(q) > 0, excess, 0.0) for s in (1, -1))
        log_h, log_slope = log_h * np.exp(below) + above, log_slope + below
    return log_h, log_slope - np.log(sigma)


def guess(log_h: Array, sigma: Array, q: Array, normal: Array) -> Array:
    """Return nearly the y with this log H, given the normal law's own."""
    cube = q * (normal - q / 3) / 3  # Wilson and Hilferty's
    w = np.where(abs(q) < 1e-9, normal, 3 * np.log1p(cube) / q)
    if (rough := np.broadcast_to(~(cube > -0.5) | (abs(q) > 1), w.shape)).any():
        t, k = (np.broadcast_to(a, w.shape)[rough] for a in (log_h, q))
        w[rough] = (gamma.guess(t, 1 / (k * k), k < 0) + 2 * np.log(abs(k))) / k
    return sigma * w
