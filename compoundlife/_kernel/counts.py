"""The named counts. To add one, write its class and list it in `COUNTS`."""

from __future__ import annotations

from abc import abstractmethod
from numbers import Real

import numpy as np
from scipy.special import gammaln

from .count import NODES, Count, theta_domain
from .jet import Array, Value, value_of, where
from .special import log_exprel, log_softplus, softplus

_MILLION = float(np.arcsinh(1e6))
#: A formula that magnifies rounding by at most this still has fourteen digits.
_MODERATE = 50.0


def _within(values: Array, low: float, high: float) -> bool:
    if not np.ndim(values):
        return bool(low < values < high)
    return bool(low < values.min() and values.max() < high)


def _log_gap(u: Value, v: Value, theta: Value) -> Value:
    """Return log(1 - theta u), from a sum of positive terms."""
    return np.log((1.0 - theta) * u + v)


def _magnitude(theta: Value) -> Value:
    return theta * np.copysign(1.0, value_of(theta))


class Poisson(Count):
    name = "poisson"
    formula = "exp(theta) - 1"
    theta = theta_domain(
        -np.inf, np.inf, -_MILLION, -7.5, -4.5, -2.8, -1.5, 0.0, 1.3, 2.2, 3.0, 4.2, 7.5,
        _MILLION,
    )  # fmt: skip
    span = (-5.4, 3.4)
    mean_link = np.inf, 1.0

    def log_empty(self, theta: Value) -> Value:
        return -theta

    # Each sign of theta has its own exact form, in which nothing overflows or cancels.

    def head(self, u: Value, v: Value, theta: Value) -> Value:
        decay = -_magnitude(theta)
        result = log_exprel(decay * u) - log_exprel(decay)
        positive = ~np.signbit(value_of(theta))
        return result + (decay * positive) * v if positive.any() else result

    def tail(self, u: Value, v: Value, theta: Value) -> Value:
        return self.head(v, u, -theta)

    def density(self, u: Value, v: Value, theta: Value) -> Value:
        decay = -_magnitude(theta)
        return decay * _by_sign(theta, v, u) - log_exprel(decay)

    def share(self, w: Array, theta: Array, head: bool) -> Array | None:
        if not _within(abs(theta), 1e-6, _MODERATE):
            return None
        theta = theta if head else -theta
        return np.expm1(theta * w) / np.expm1(theta)

    def unshare(self, w: Array, theta: Array, head: bool) -> Array | None:
        if not _within(abs(theta), 1e-6, _MODERATE):
            return None
        theta = theta if head else -theta
        return np.log1p(w * np.expm1(theta)) / theta

    def odds(self, odds: Array, theta: Array) -> Array | None:
        # For theta > 0: theta u = log1p(U e), theta v = log1p(V e / (1 + U e)), with
        # e = expm1(theta). A negative theta swaps the two sides.
        size, negative = np.maximum(abs(theta), 1e-20), np.signbit(theta)
        if not size.max() < 300:
            return None
        e, total = np.expm1(size), 1.0 + odds
        rise, rest = odds * e, e
        if negative.any():
            rise, rest = _by_sign(theta, rise, rest), _by_sign(theta, rest, rise)
        near, far = rise / total, rest / (total + rise)
        # The two logs sum to theta, so the smaller gives the digits of both.
        less = np.log1p(np.minimum(near, far))
        more = np.copysign(size - 2.0 * less, near - far)
        near, far = less + np.maximum(more, 0.0), less - np.minimum(more, 0.0)
        return _by_sign(theta, near, far) / _by_sign(theta, far, near)

    def inverse(self, logit: Array, theta: Value) -> Array:
        if abs(logit).max() < 300 and (odds := self.odds(np.exp(logit), theta)) is not None:
            return np.log(odds)
        size, sign = np.maximum(abs(theta), 1e-20), np.copysign(1.0, theta)
        logit = sign * logit
        log_e = size + np.log(-np.expm1(-size))
        near = log_softplus(log_e - softplus(-logit))
        return sign * (near - log_softplus(log_e - softplus(logit + size)))

    def log_coefficient(self, n: Array) -> Array:
        return -gammaln(n + 1)

    def dual(self, theta: Value) -> Value:
        return -theta


def _by_sign(theta: Value, positive: Value, negative: Value) -> Value:
    signs = np.signbit(value_of(theta))
    if not signs.any():
        return positive
    return negative if signs.all() else where(signs, negative, positive)


class Geometric(Count):
    name = "geometric"
    formula = "theta / (1 - theta)"
    theta = theta_domain(-np.inf, 1.0, *NODES)
    mean_link = 1.0, 1.0

    def log_empty(self, theta: Value) -> Value:
        return np.log1p(-theta)

    def head(self, u: Value, v: Value, theta: Value) -> Value:
        return np.log1p(-theta) - _log_gap(u, v, theta)

    def tail(self, u: Value, v: Value, theta: Value) -> Value:
        return -_log_gap(u, v, theta)

    def density(self, u: Value, v: Value, theta: Value) -> Value:
        return -2.0 * _log_gap(u, v, theta) + np.log1p(-theta)

    def inverse(self, logit: Array, theta: Value) -> Array:
        return logit - np.log1p(-theta)

    def share(self, w: Array, theta: Array, head: bool) -> Array | None:
        if not _within(1.0 - theta, 1 / _MODERATE, _MODERATE):
            return None
        own = (1.0 - theta) * w if head else w / (1.0 - theta)
        return own / (own + (1.0 - w))

    def odds(self, odds: Array, theta: Array) -> Array | None:
        return odds / (1.0 - theta) if _within(1.0 - theta, 1e-100, 1e100) else None

    def log_coefficient(self, n: Array) -> Array:
        return np.zeros_like(n, dtype=float)

    def dual(self, theta: Value) -> Value:
        return theta / (theta - 1.0)


class Logarithmic(Count):
    name = "logarithmic"
    formula = "-log(1 - theta)"
    theta = theta_domain(-np.inf, 1.0, *NODES)

    def head(self, u: Value, v: Value, theta: Value) -> Value:
        return log_exprel(np.log1p(-theta)) - log_exprel(_log_gap(u, v, theta))

    def tail(self, u: Value, v: Value, theta: Value) -> Value:
        whole = np.log1p(-theta)
        return log_exprel(-whole) - log_exprel(_log_gap(u, v, theta) - whole)

    def density(self, u: Value, v: Value, theta: Value) -> Value:
        return log_exprel(np.log1p(-theta)) - _log_gap(u, v, theta)

    def inverse(self, logit: Array, theta: Value) -> Array:
        return _POISSON.forward(logit, np.log1p(-theta))[0]

    def log_coefficient(self, n: Array) -> Array:
        return -np.log(n)

    dual = Geometric.dual


_POISSON, _LOGARITHMIC = Poisson(), Logarithmic()


class LogarithmicII(Count):
    name = "logarithmic_ii"
    formula = "log((1 + theta) / (1 - theta))"
    theta = theta_domain(-1.0, 1.0, *sorted((*NODES, 0.7)))
    even = True

    def head(self, u: Value, v: Value, theta: Value) -> Value:
        size = _magnitude(theta)
        gap = _log_gap(u, v, size)
        return self._norm(size) - gap - log_exprel(np.log1p(size * u) - gap)

    def tail(self, u: Value, v: Value, theta: Value) -> Value:
        size = _magnitude(theta)
        below = np.log1p(-size) + np.log1p(size * u)
        above = np.log1p(size) + _log_gap(u, v, size)
        return self._norm(size) - below - log_exprel(above - below)

    def density(self, u: Value, v: Value, theta: Value) -> Value:
        size = _magnitude(theta)
        return self._norm(size) - _log_gap(u, v, size) - np.log1p(size * u)

    @staticmethod
    def _norm(size: Value) -> Value:
        """Return log(2 theta / C(theta))."""
        return np.log1p(-size) + log_exprel(np.log1p(size) - np.log1p(-size))

    def inverse(self, logit: Array, theta: Value) -> Array:
        # u = tanh(U w / 2) / tanh(w / 2), with w = C(|theta|)
        w = 2 * np.arctanh(abs(theta))
        first, second = w / (1 + np.exp(-logit)), w / (1 + np.exp(logit))
        ratio = log_exprel(-first) - log_exprel(-second)
        return logit + ratio + first + softplus(-w) - np.log(2.0)

    def log_coefficient(self, n: Array) -> Array:
        return np.where(n % 2 == 1, -np.log(n), -np.inf)


class _PoissonOfLogarithmic(Count):
    """C(theta) = (1 - s theta)^(-s m) - 1: a logarithmic stage, then a Poisson one."""

    m: float

    @property
    @abstractmethod
    def _sign(self) -> float: ...

    def _thetas(self, theta: Value) -> tuple[Value, Value]:
        inner = self._sign * theta
        return inner, -self._sign * self.m * np.log1p(-inner)

    def log_empty(self, theta: Value) -> Value:
        return -self._thetas(theta)[1]

    def _both(self, ratio: str, u: Value, v: Value, theta: Value) -> Value:
        inner, outer = self._thetas(theta)
        logs = {"head": _LOGARITHMIC.head(u, v, inner)}
        logs["tail"] = _LOGARITHMIC.tail(u, v, inner)
        first = logs[ratio] if ratio in logs else _LOGARITHMIC.density(u, v, inner)
        u, v = u * np.exp(logs["head"]), v * np.exp(logs["tail"])
        return first + getattr(_POISSON, ratio)(u, v, outer)

    def head(self, u: Value, v: Value, theta: Value) -> Value:
        return self._both("head", u, v, theta)

    def tail(self, u: Value, v: Value, theta: Value) -> Value:
        return self._both("tail", u, v, theta)

    def density(self, u: Value, v: Value, theta: Value) -> Value:
        return self._both("density", u, v, theta)

    def inverse(self, logit: Array, theta: Value) -> Array:
        inner, outer = self._thetas(theta)
        return _LOGARITHMIC.inverse(_POISSON.inverse(logit, outer), inner)

    def dual(self, theta: Value) -> Value:
        return -theta / (1.0 - self._sign * theta)


def _nodes_for(m: float) -> list[float]:
    """Add nodes near 0, where a count with a large m is Poisson at m theta."""
    scaled = [t / m for t in (-40.0, -10.0, -3.0, 2.0, 5.0, 10.0, 30.0)]
    return sorted({*NODES, *(t for t in scaled if abs(t) < 1.7)})


def _integer_m(name: str, m: float) -> int:
    if not (m > 1 and float(m).is_integer()):
        raise ValueError(f"`m` must be an integer above 1 for count={name!r}; got {m!r}.")
    return int(m)


class Binomial(_PoissonOfLogarithmic):
    name = "binomial"
    formula = "(1 + theta)**m - 1"
    _sign = -1.0

    def __init__(self, m: float) -> None:
        self.m = _integer_m(self.name, m)
        self.theta = theta_domain(-1.0, np.inf, *_nodes_for(m))
        self.mean_link = -1.0, self.m

    def log_coefficient(self, n: Array) -> Array:
        return -gammaln(n + 1) - gammaln(np.maximum(self.m - n + 1, 0))


class TruncatedNegativeBinomial(_PoissonOfLogarithmic):
    name = "truncated_negative_binomial"
    formula = "(1 - theta)**-m - 1"
    _sign = 1.0

    def __init__(self, m: float) -> None:
        if not 0 < m < np.inf:
            raise ValueError(f"`m` must be positive for count={self.name!r}; got {m!r}.")
        self.m = float(m)
        self.theta = theta_domain(-np.inf, 1.0, *_nodes_for(m))
        self.mean_link = 1.0, self.m

    def log_coefficient(self, n: Array) -> Array:
        return gammaln(n + self.m) - gammaln(n + 1)


class NegativeBinomial(Count):
    name = "negative_binomial"
    formula = "theta * (1 - theta)**-m"
    m: int

    def __init__(self, m: float) -> None:
        self.m = _integer_m(self.name, m)
        self.theta = theta_domain(1 / (1 - self.m), 1.0, *sorted((*NODES, 1.0, 3.0)))

    def head(self, u: Value, v: Value, theta: Value) -> Value:
        return self.m * (np.log1p(-theta) - _log_gap(u, v, theta))

    def tail(self, u: Value, v: Value, theta: Value) -> Value:
        # V / v = g + (1 - g) / v, with g = U / u
        log_g = self.head(u, v, theta)
        slope = np.exp(log_exprel(log_g) - log_exprel(log_g / -self.m))
        return np.log(np.exp(log_g) + self.m * theta / (1.0 - theta) * slope)

    def density(self, u: Value, v: Value, theta: Value) -> Value:
        rise = _log_gap(u, v, (1 - self.m) * theta)
        return self.head(u, v, theta) + rise - _log_gap(u, v, theta)

    def log_coefficient(self, n: Array) -> Array:
        return gammaln(n + self.m - 1) - gammaln(n)


COUNTS: dict[str, type[Count]] = {
    "poisson": Poisson,
    "geometric": Geometric,
    "logarithmic": Logarithmic,
    "binomial": Binomial,
    "negative_binomial": NegativeBinomial,
    "truncated_negative_binomial": TruncatedNegativeBinomial,
    "logarithmic_ii": LogarithmicII,
}


def takes_m(name: str) -> bool:
    """Tell whether the named count has the constant m."""
    return "__init__" in vars(COUNTS[name])


def make_count(name: str, m: float | None) -> Count:
    """Build the named count."""
    if name not in COUNTS:
        raise ValueError(
            f"Unknown `count` {name!r}. Choose one of {', '.join(COUNTS)}, "
            "a PowerSeries, or None for a single component."
        )
    if not takes_m(name):
        if m is not None:
            raise ValueError(f"count={name!r} has no `m`. Leave it out.")
        return COUNTS[name]()
    if not isinstance(m, Real):
        raise ValueError(f"count={name!r} needs a number `m`, such as m=3; got {m!r}.")
    return COUNTS[name](m)
