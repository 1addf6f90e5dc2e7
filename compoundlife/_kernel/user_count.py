"""A user's own count."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._storage import pack
from .count import NODES, Count, theta_domain
from .differences import differentiate, slope_of
from .jet import Array, Value, value_of, where
from .parameter import Parameter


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
        function: Callable[[Value], Value],
        coefficient: Callable[[Value], Value],
        domain: tuple[float, float],
        *,
        derivative: Callable[[Value], Value] | None = None,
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
            self._core: Count = _SeriesCount(**self._arguments)

    def __repr__(self) -> str:
        return f"<PowerSeries {self.name}>"

    def __reduce__(self) -> tuple[object, ...]:
        return pack("power_series", self._arguments)


_GAUSS = tuple(zip(*np.polynomial.legendre.leggauss(8), strict=True))


class _SeriesCount(Count):
    """A count known only through C. Each ratio is a mean of C' over an interval."""

    def __init__(
        self,
        name: str,
        function: Callable[[Value], Value],
        coefficient: Callable[[Value], Value],
        domain: tuple[float, float],
        derivative: Callable[[Value], Value] | None,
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
                f"At {small[1]:g} they are {values[1]:.6g} and {terms[1].sum():.6g}."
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
        return slope_of(self._function, x, self._room.width(x))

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
