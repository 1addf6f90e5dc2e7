"""A user's own baseline or count."""

from __future__ import annotations

import keyword
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .baseline import Part
from .count import NODES, Count, theta_domain
from .differences import derivative as differentiate_user
from .differences import differentiate
from .jet import Array, Value, value_of, where
from .parameter import Parameter

_RESERVED = {"delta", "theta", "loc", "scale", "x", "self", "size", "moments"}


def check_shape_names(names: Sequence[str], argument: str) -> None:
    """Refuse shape names that cannot be arguments of a compound distribution."""
    for name in names:
        usable = isinstance(name, str) and name.isidentifier() and name.isascii()
        if not usable or keyword.iskeyword(name) or name in _RESERVED:
            raise ValueError(
                f"`{argument}` has a shape named {name!r}. Use a Python identifier "
                "other than delta, theta, loc, scale, x, self, size and moments."
            )


def shape_in(
    name: str, low: float, high: float, closed: tuple[bool, bool] = (False, False)
) -> Parameter:
    """Declare a shape of which only the range is known."""
    bare = Parameter(name, low, high)
    starts = tuple(float(bare.from_coordinate(x)) for x in (0.1, -1.5, 1.5))
    reach = (-1e3, 1e3) if (low, high) == (-np.inf, np.inf) else bare.reach
    return Parameter(name, low, high, closed, reach, starts, sharpens=True)


class Baseline:
    """A baseline law, defined by its cumulative hazard.

    Parameters
    ----------
    name : str
        A short name, used in the names of its compound families.
    cumulative_hazard : callable
        ``H(z, *shapes)`` in standard form (``loc=0, scale=1``), for arrays. It must
        rise from 0 to infinity over the support.
    shapes : sequence of str or mapping, optional
        The names of positive shapes, or a mapping from name to ``(low, high)``.
    support : tuple of float, optional
        The range of z.
    hazard : callable, optional
        The derivative of H in z. By default it is derived: exactly when H uses only
        arithmetic, ``exp``, ``expm1``, ``log``, ``log1p``, ``sqrt`` and ``sinh`` from
        NumPy, and by differences otherwise.
    inverse : callable, optional
        ``z(H, *shapes)``. By default a root finder is used.
    multiplier : str, optional
        The shape, or ``"scale"``, that can multiply H by any constant. A series
        subsystem is then redundant, and fits hold its ``delta`` at 1.

    Raises
    ------
    ValueError
        If the functions do not define a distribution at typical shapes.

    Notes
    -----
    The tails are as accurate as H is, so prefer ``expm1`` and ``log1p``. The standard
    `pickle` needs functions that are defined at the top level of a module.

    Examples
    --------
    >>> import compoundlife as cl
    >>> linear = cl.Baseline("linear", lambda z, b: z + b * z**2 / 2, shapes=["b"])
    >>> print(cl.compound(linear, "geometric").hazard(2.0, 0.5, 0.0).round(6))
    2.0
    """

    def __init__(
        self,
        name: str,
        cumulative_hazard: Callable[..., Any],
        shapes: Sequence[str] | Mapping[str, tuple[float, float]] = (),
        *,
        support: tuple[float, float] = (0.0, np.inf),
        hazard: Callable[..., Any] | None = None,
        inverse: Callable[..., Any] | None = None,
        multiplier: str | None = None,
    ) -> None:
        if isinstance(shapes, str):
            shapes = shapes.replace(",", " ").split()
        if not isinstance(shapes, Mapping):
            shapes = dict.fromkeys(shapes, (0.0, np.inf))
        check_shape_names(list(shapes), "shapes")
        for label, (low, high) in {**shapes, "support": support}.items():
            if not low < high:
                raise ValueError(f"The range of `{label}` needs low < high: {low}, {high}.")
        if multiplier not in (None, "scale", *shapes):
            raise ValueError(f"`multiplier` must be a shape or 'scale': {multiplier!r}.")
        self.name = str(name)
        self._arguments: dict[str, Any] = {
            "name": name,
            "cumulative_hazard": cumulative_hazard,
            "shapes": dict(shapes),
            "support": tuple(support),
            "hazard": hazard,
            "inverse": inverse,
            "multiplier": multiplier,
        }
        self._part = Part(
            self.name,
            f"the cumulative hazard of the baseline {self.name}",
            tuple(shape_in(label, *ends) for label, ends in shapes.items()),
            self._log_hazards,
            None if inverse is None else self._solve,
            support=(float(support[0]), float(support[1])),
            analytic=False,
            absorbs={} if multiplier is None else {"series": (multiplier,)},
            depth=100.0,
        )
        with np.errstate(all="ignore"):
            self._validate()

    def __repr__(self) -> str:
        return f"<Baseline {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        from .._storage import pack

        return pack("baseline", self._arguments)

    def _slope(self, z: Array, shapes: Sequence[Array]) -> Array:
        low, high = self._part.support
        room = np.minimum(np.minimum(z - low, high - z), np.maximum(abs(z), 1.0))
        function = self._arguments["cumulative_hazard"]
        return differentiate_user(lambda z: function(z, *shapes), z, room)

    def _log_hazards(self, y: Array, *shapes: Array) -> tuple[Array, Array]:
        z = self._part.standard(y)
        log_h = np.log(self._arguments["cumulative_hazard"](z, *shapes))
        given = self._arguments["hazard"]
        hazard = self._slope(z, shapes) if given is None else given(z, *shapes)
        return log_h, np.log(hazard) - log_h + (y if self._part.logarithmic else 0.0)

    def _solve(self, log_h: Array, *shapes: Array) -> Array:
        return self._part.coordinate(self._arguments["inverse"](np.exp(log_h), *shapes))

    def _validate(self) -> None:
        part = self._part
        shapes = [np.asarray(p.starts[0]) for p in part.shapes]
        function = self._arguments["cumulative_hazard"]
        values = ", ".join(f"{p.name}={p.starts[0]:.3g}" for p in part.shapes)
        at = f" at {values}" if values else ""
        z = np.sort(Parameter("z", *part.support).from_coordinate(np.linspace(-3, 2, 41)))
        try:
            h = np.asarray(function(z, *shapes), dtype=float)
            first, last = function(np.array(part.support), *shapes)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"`cumulative_hazard` must take an array z and {len(shapes)} shape(s), "
                f"and return an array like z. Calling it raised: {error}"
            ) from error
        if not (np.all(h >= 0) and np.all(h[1:] >= h[:-1]) and h[-1] > h[0]):
            raise ValueError(
                f"`cumulative_hazard` must be non-negative and increasing, and is not{at}. "
                "Give H = -log(survival), and check `support` and the ranges in `shapes`."
            )
        if abs(first) > 1e-8 or last < 30:
            raise ValueError(
                "`cumulative_hazard` must run from 0 to infinity over `support`, but runs "
                f"from {first:.3g} to {last:.3g}{at}."
            )
        usable = (h > 1e-8) & (h < 1e8)
        z, h = z[usable], h[usable]
        pairs = (("hazard", z, self._slope(z, shapes)), ("inverse", h, z))
        for label, argument, expected in pairs:
            given = self._arguments[label]
            if given and not np.allclose(given(argument, *shapes), expected, rtol=1e-4):
                raise ValueError(
                    f"`{label}` does not agree with `cumulative_hazard`{at}. Correct it, "
                    "or leave it out to have it derived."
                )


class PowerSeries:
    """A law for the number of components, P(N = n) = a_n theta^n / C(theta).

    Parameters
    ----------
    name : str
        A short name, used in the names of its compound families.
    function : callable
        ``C(theta)``, the sum of ``a_n * theta**n`` over n >= 1, for arrays.
    coefficient : callable
        ``a_n`` for an array of n. None may be negative, and ``a_1`` must be positive.
    domain : tuple of float
        The range ``(low, high)`` of theta, with ``low <= 0 < high``. C must increase
        on it.
    derivative : callable, optional
        ``C'(theta)``. By default it is derived, as the hazard of a `Baseline` is.

    Raises
    ------
    ValueError
        If the arguments do not describe one power series that increases on `domain`.

    Notes
    -----
    Theta is limited to the range in which C is finite in floating point.

    Examples
    --------
    >>> import compoundlife as cl
    >>> pair = cl.PowerSeries(
    ...     "one_or_two", lambda t: t + t**2, lambda n: n <= 2, domain=(-0.5, np.inf)
    ... )
    >>> print(cl.compound("exponential", pair).mean(1.0).round(6))
    0.75
    """

    def __init__(
        self,
        name: str,
        function: Callable[[Any], Any],
        coefficient: Callable[[Any], Any],
        domain: tuple[float, float],
        *,
        derivative: Callable[[Any], Any] | None = None,
    ) -> None:
        self.name = str(name)
        self._arguments: dict[str, Any] = {
            "name": name,
            "function": function,
            "coefficient": coefficient,
            "domain": tuple(domain),
            "derivative": derivative,
        }
        with np.errstate(all="ignore"):
            self._count = _SeriesCount(**self._arguments)

    def __repr__(self) -> str:
        return f"<PowerSeries {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        from .._storage import pack

        return pack("power_series", self._arguments)


_GAUSS = tuple(zip(*np.polynomial.legendre.leggauss(8), strict=True))


class _SeriesCount(Count):
    """A count known only through C. Each ratio is a mean of C' over an interval."""

    def __init__(
        self,
        name: str,
        function: Callable[[Any], Any],
        coefficient: Callable[[Any], Any],
        domain: tuple[float, float],
        derivative: Callable[[Any], Any] | None,
    ) -> None:
        low, high = domain
        if not low <= 0 < high:
            raise ValueError(f"`domain` must have low <= 0 < high; got {domain}.")
        self.name = str(name)
        self.formula = f"the power series {name}"
        self._function, self._coefficient = function, coefficient
        self._derivative = derivative
        self._room = Parameter("theta", low if low < 0 else -np.inf, high)
        nodes = np.array([t for t in sorted((*NODES, -1, 1, 3, 5.5)) if t >= 0 or low < 0])
        self.theta = theta_domain(low, high, *nodes)
        thetas = self.theta.from_coordinate(nodes)
        self._validate(thetas)
        usable = np.isfinite(self.density(0.5, 0.5, thetas) + self.log_single(thetas))
        self.theta = theta_domain(low, high, *nodes[usable])

    def _validate(self, thetas: Array) -> None:
        n = np.arange(1, 61)
        small = min(self.theta.high, 1.0) * np.array([0.02, 0.1, 0.2])
        try:
            a = np.broadcast_to(np.asarray(self._coefficient(n), dtype=float), n.shape)
            values, slopes = self._function(small), self._slope(small)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"`function` and `coefficient` must each take one array: {error}"
            ) from error
        if not (a[0] > 0 and np.all(a >= 0) and np.any(a[1:] > 0)):
            raise ValueError(
                "`coefficient` must be positive at n = 1 and at some later n, and never "
                f"negative; it starts {a[:4]}."
            )
        terms = a * small[:, None] ** n
        if not np.allclose(terms.sum(1), values, rtol=1e-6, atol=0):
            raise ValueError(
                "`function` must equal the sum of coefficient(n) * theta**n over n >= 1. "
                f"At theta = {small[1]:g} they are {values[1]:.6g} and {terms[1].sum():.6g}."
            )
        if not np.allclose(terms @ n / small, slopes, rtol=1e-5, atol=0):
            raise ValueError("`derivative` is not the derivative of `function`.")
        falling = self._slope(thetas) < 0
        if falling.any():
            raise ValueError(
                f"`function` must increase on `domain`, but falls at theta = "
                f"{thetas[falling][-1]:.4g}. Narrow `domain`."
            )
        self.even = not a[1::2].any()

    def _slope(self, x: Array) -> Array:
        if self._derivative is not None:
            return self._derivative(x) + np.zeros_like(x)
        return differentiate_user(self._function, x, self._room.width(x))

    def _apply(self, function: Callable[[Array], Array], x: Value) -> Value:
        width = self._room.width(value_of(x))
        return differentiate(lambda x: [function(np.asarray(x))], [x], [width])[0]

    def _log_mean(self, start: Value, length: Value) -> Value:
        slopes = [self._apply(self._slope, start + length * (x + 1) / 2) for x, _ in _GAUSS]
        near = sum(s * (w / 2) for s, (_, w) in zip(slopes, _GAUSS, strict=True))
        values = [value_of(s) for s in slopes]
        flat = np.max(values, axis=0) < 1.3 * np.min(values, axis=0)
        rise = self._apply(self._function, start + length)
        rise = rise - self._apply(self._function, start)
        return np.log(where(flat, near, rise / where(flat, 1.0, length)))

    def head(self, u: Value, v: Value, theta: Value) -> Value:
        return self._log_mean(0.0, theta * u) - self._log_mean(0.0, theta)

    def tail(self, u: Value, v: Value, theta: Value) -> Value:
        return self._log_mean(theta * u, theta * v) - self._log_mean(0.0, theta)

    def density(self, u: Value, v: Value, theta: Value) -> Value:
        return np.log(self._apply(self._slope, theta * u)) - self._log_mean(0.0, theta)

    def log_coefficient(self, n: Array) -> Array:
        return np.log(np.asarray(self._coefficient(n), dtype=float) + np.zeros(np.shape(n)))
