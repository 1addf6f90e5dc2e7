"""The named baselines.

Each function maps y = log z to log H and the log of its slope in y. To add a baseline,
declare it here; the distributions, the fits and the conformance tests pick it up.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from . import gamma, generalized_gamma, two_parts
from .baseline import Part
from .jet import Array, Value
from .parameter import Parameter, Theta
from .special import (
    LOG_2,
    flip,
    log_add,
    log_expm1,
    log_log1p,
    normal_log_hazard,
    softplus,
    to_tail,
)

Pair: TypeAlias = tuple[Value, Value]
Formula: TypeAlias = Callable[..., Pair]

BASELINES: dict[str, Part] = {}


def _named(name: str) -> Part:
    return BASELINES[name]


def _alias(name: str, original: str, **options: Any) -> None:
    origin = _named, name
    BASELINES[name] = replace(BASELINES[original], name=name, origin=origin, **options)


def _declare(formula: str, *shapes: Parameter, **options: Any) -> Callable[..., Formula]:
    def register(function: Formula) -> Formula:
        name = function.__name__.lstrip("_")
        BASELINES[name] = Part(
            name, formula, shapes, function, origin=(_named, name), **options
        )
        return function

    return register


def _exponent(name: str, *starts: float) -> Parameter:
    return Parameter(name, starts=starts or (1.0,), sharpens=True)


def _factor(name: str, *starts: float) -> Parameter:
    return Parameter(name, reach=(-70.0, 70.0), starts=starts or (1.0, 0.03, 30.0))


def _series(*names: str) -> dict[str, tuple[str, ...]]:
    return {"series": names}


@_declare("z", inverse=lambda t: t, absorbs=_series("scale"))
def _exponential(y: Value) -> Pair:
    return y, 0.0


@_declare("z**2 / 2", inverse=lambda t: (t + LOG_2) / 2, absorbs=_series("scale"))
def _rayleigh(y: Value) -> Pair:
    return 2.0 * y - LOG_2, LOG_2


@_declare(
    "z**c", _exponent("c"), inverse=lambda t, c: t / c, absorbs=_series("scale"), power=True
)
def _weibull(y: Value, c: Value) -> Pair:
    return c * y, np.log(c)


_alias("weibull3", "weibull", threshold=True)


@_declare(
    "b * log(z)",
    _exponent("b"),
    inverse=lambda t, b: np.exp(t) / b,
    support=(1.0, np.inf),
    absorbs=_series("b"),
)
def _pareto(y: Value, b: Value) -> Pair:
    log_y = np.log(y)
    return np.log(b) + log_y, -log_y


@_declare(
    "c * log(1 + z)",
    Parameter("c", starts=(2.0, 0.3)),
    inverse=lambda t, c: log_expm1(t - np.log(c))[0],
    absorbs=_series("c"),
)
def _lomax(y: Value, c: Value) -> Pair:
    t, log_slope = log_log1p(y)
    return t + np.log(c), log_slope


@_declare(
    "d * log(1 + z**c)",
    _exponent("c"),
    Parameter("d", starts=(1.0, 0.1, 10.0)),
    inverse=lambda t, c, d: log_expm1(t - np.log(d))[0] / c,
    absorbs=_series("d"),
)
def _burr12(y: Value, c: Value, d: Value) -> Pair:
    t, log_slope = _loglogistic(y, c)
    return t + np.log(d), log_slope


@_declare(
    "c * (exp(z) - 1)",
    _factor("c", 0.3, 5.0),
    inverse=lambda t, c: log_log1p(t - np.log(c))[0],
    absorbs=_series("c"),
)
def _gompertz(y: Value, c: Value) -> Pair:
    t, log_slope = log_expm1(y)
    return t + np.log(c), log_slope


@_declare("exp(z**b) - 1", _exponent("b"), inverse=lambda t, b: log_log1p(t)[0] / b)
def _exponential_power(y: Value, b: Value) -> Pair:
    t, log_slope = log_expm1(b * y)
    return t, log_slope + np.log(b)


_alias("pham", "exponential_power")


@_declare("exp(z)", inverse=lambda t: t, support=(-np.inf, np.inf), absorbs=_series("loc"))
def _log_weibull(z: Value) -> Pair:
    return z, 0.0


def _modified_weibull_inverse(t: Array, c: Array, b: Array) -> Array:
    shift = np.log(b / c)
    omega = special.wrightomega(t / c + shift)
    return np.where(omega > 1, np.log(omega) - shift, t / c - omega)


@_declare(
    "z**c * exp(b * z)",
    _exponent("c"),
    Parameter("b", closed=(True, False), reach=(-30.0, 70.0), starts=(0.3, 0.003, 10.0)),
    inverse=_modified_weibull_inverse,
    absorbs=_series("scale", "b"),
)
def _modified_weibull(y: Value, c: Value, b: Value) -> Pair:
    growth = b * np.exp(y)
    return c * y + growth, np.log(c + growth)


@_declare(
    "a * (exp(z**c) - 1)",
    _exponent("c"),
    _factor("a"),
    inverse=lambda t, c, a: log_log1p(t - np.log(a))[0] / c,
    absorbs=_series("a"),
)
def _weibull_extension(y: Value, c: Value, a: Value) -> Pair:
    t, log_slope = _exponential_power(y, c)
    return t + np.log(a), log_slope


_alias("chen", "weibull_extension", held={"scale": 1.0})


@_declare(
    "z**c1 + a * z**c2",
    _exponent("c1"),
    _exponent("c2", 3.0, 0.5, 10.0),
    _factor("a", 1.0, 0.05),
    guess=lambda t, c1, c2, a: np.minimum(t / c1, (t - np.log(a)) / c2),
    absorbs=_series("scale", "a"),
    parts=two_parts.COMPETING,
)
def _additive_weibull(y: Value, c1: Value, c2: Value, a: Value) -> Pair:
    first, second = c1 * y, c2 * y + np.log(a)
    t = log_add(first, second)
    return t, np.log(c1 * np.exp(first - t) + c2 * np.exp(second - t))


@_declare(
    "-log(share * exp(-z**c1) + (1 - share) * exp(-(z / ratio)**c2))",
    _exponent("c1"),
    _exponent("c2", 3.0),
    _factor("ratio", 3.0),
    Parameter("share", high=1.0, starts=(0.5,)),
    guess=lambda t, c1, c2, ratio, share: np.minimum(t / c1, t / c2 + np.log(ratio)),
    density=two_parts.mixture_density,
    parts=two_parts.MIXED,
)
def _weibull_mixture(y: Value, c1: Value, c2: Value, ratio: Value, share: Value) -> Pair:
    return two_parts.mixture(y, c1, c2, ratio, share)


@_declare(
    "a * z**b * (exp(z**c) - 1)",
    _exponent("b"),
    _exponent("c", 1.0, 0.3, 3.0),
    _factor("a", 1.0, 0.03),
    absorbs=_series("a"),
)
def _traditional_weibull(y: Value, b: Value, c: Value, a: Value) -> Pair:
    t, log_slope = _weibull_extension(y, c, a)
    return b * y + t, log_add(np.log(b), log_slope)


@_declare(
    "(1 + z**c)**k - 1",
    _exponent("c"),
    Parameter("k", starts=(1.0, 0.1, 10.0)),
    inverse=lambda t, c, k: log_expm1(log_log1p(t)[0] - np.log(k))[0] / c,
)
def _power_weibull(y: Value, c: Value, k: Value) -> Pair:
    inner, inner_slope = _burr12(y, c, k)
    t, log_slope = log_expm1(inner)
    return t, log_slope + inner_slope


@_declare(
    "exp(z - b / z)",
    Parameter("b", reach=(-30.0, 30.0), sharpens=True),
    inverse=lambda t, b: np.log(b) / 2 + np.arcsinh(t / (2 * np.sqrt(b))),
)
def _flexible_weibull(y: Value, b: Value) -> Pair:
    return np.exp(y) - b * np.exp(-y), log_add(y, np.log(b) - y)


@_declare(
    "a * z**c1 / (1 - z)**c2",
    _exponent("c1"),
    _exponent("c2", 1.0, 0.2),
    _factor("a", 1.0),
    support=(0.0, 1.0),
    absorbs=_series("a"),
)
def _phani(y: Value, c1: Value, c2: Value, a: Value) -> Pair:
    rest = -np.expm1(y)
    return np.log(a) + c1 * y - c2 * np.log(rest), np.log(c1 + c2 * np.exp(y) / rest)


@_declare(
    "a * (z / (1 - z))**c",
    _exponent("c"),
    _factor("a", 1.0),
    inverse=lambda t, c, a: -softplus((np.log(a) - t) / c),
    support=(0.0, 1.0),
    absorbs=_series("a"),
)
def _kies(y: Value, c: Value, a: Value) -> Pair:
    return _phani(y, c, c, a)


@_declare(
    "-log(gammaincc(a, z))", _exponent("a"), guess=gamma.guess, density=gamma.log_density
)
def _gamma(y: Value, a: Value) -> Pair:
    return gamma.log_hazard(y, a)


def _lognormal_inverse(t: Array, s: Value) -> Array:
    log_tail, upper = to_tail(t)
    x = np.where(upper, -1.0, 1.0) * special.ndtri_exp(log_tail)
    value, log_slope = normal_log_hazard(x)  # one Newton step restores the last digits
    return s * (x + np.nan_to_num((t - value) * np.exp(-log_slope)))


@_declare("-log(Phi(-log(z) / s))", _exponent("s"), inverse=_lognormal_inverse, power=True)
def _lognormal(y: Value, s: Value) -> Pair:
    t, log_slope = normal_log_hazard(y / s)
    return t, log_slope - np.log(s)


@_declare(
    "-log(gammaincc(Q**-2, Q**-2 * z**(Q / sigma))), with gammainc for Q < 0",
    _exponent("sigma"),
    # Out to |Q| = 27, where the law has all but become a power function or Pareto's.
    Theta("Q", -np.inf, reach=(-4.0, 4.0), starts=(0.4,)),
    guess=lambda t, sigma, q: generalized_gamma.guess(
        t, sigma, q, _lognormal_inverse(t, 1.0)
    ),
    density=generalized_gamma.log_density,
)
def _generalized_gamma(y: Value, sigma: Value, q: Value) -> Pair:
    return generalized_gamma.log_hazard(y, sigma, q)


@_declare(
    "-log(Phi(-z))", inverse=lambda t: _lognormal_inverse(t, 1.0), support=(-np.inf, np.inf)
)
def _normal(z: Value) -> Pair:
    return normal_log_hazard(z)


@_declare(
    "log(1 + z**c)", _exponent("c"), inverse=lambda t, c: log_expm1(t)[0] / c, power=True
)
def _loglogistic(y: Value, c: Value) -> Pair:
    t, log_slope = log_log1p(c * y)
    return t, log_slope + np.log(c)


@_declare(
    "-log(1 - exp(-z**-c))",
    _exponent("c"),
    inverse=lambda t, c: -flip(t)[0] / c,
    absorbs={"parallel": ("scale",)},
    power=True,
)
def _frechet(y: Value, c: Value) -> Pair:
    t, log_slope = flip(-(c * y))
    return t, log_slope + np.log(c)


@_declare(
    "-log(1 - (1 - exp(-z))**a)",
    _factor("a", 1.0),
    inverse=lambda t, a: flip(flip(t)[0] - np.log(a))[0],
    absorbs={"parallel": ("a",)},
)
def _exponentiated_exponential(y: Value, a: Value) -> Pair:
    reverse, first = flip(y)
    t, second = flip(reverse + np.log(a))
    return t, first + second
