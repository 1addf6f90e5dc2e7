"""What the kernel needs to know about the number of components."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from .jet import Array, Value
from .parameter import Theta
from .roots import invert


class Count(ABC):
    """A power-series law, P(N = n) = a_n theta^n / C(theta).

    The system stage maps a probability u, with v = 1 - u, to U = C(theta u) / C(theta),
    with V = 1 - U. A count gives the logs of U / u, V / v and dU / du. These ratios are
    bounded and smooth through theta = 0, so it does no harm when u or v underflows.
    """

    name: str
    #: C(theta), for docstrings.
    formula: str
    theta: Theta
    m: float | None = None
    #: The coordinates of theta between which a series system passes from one limiting law
    #: to the other. Integrated limits weigh them equally.
    span = (-6.6, 6.6)
    #: Whether theta and -theta give the same law.
    even = False
    #: If the count can be 0, its mean is then ``factor * theta / |pole - theta|``, or
    #: theta for an infinite pole. These are the pole and the factor.
    mean_link: tuple[float, float] | None = None

    @abstractmethod
    def head(self, u: Value, v: Value, theta: Value) -> Value:
        """Return log(U / u)."""

    @abstractmethod
    def tail(self, u: Value, v: Value, theta: Value) -> Value:
        """Return log(V / v)."""

    @abstractmethod
    def density(self, u: Value, v: Value, theta: Value) -> Value:
        """Return log(dU / du)."""

    @abstractmethod
    def log_coefficient(self, n: Array) -> Array:
        """Return log(a_n), up to a constant."""

    def dual(self, theta: Value) -> Value | None:
        """Return the theta at which the opposite system has the same law, if any."""
        return None

    def log_empty(self, theta: Value) -> Value:
        """Return log P(N = 0) of the untruncated count, if it has `mean_link`."""
        raise NotImplementedError

    def forward(self, logit: Array, theta: Value) -> tuple[Array, Array]:
        """Return log(U / V) from log(u / v), and the log of its slope."""
        u, v = 1 / (1 + np.exp(-logit)), 1 / (1 + np.exp(logit))
        head, tail = self.head(u, v, theta), self.tail(u, v, theta)
        return logit + head - tail, self.density(u, v, theta) - head - tail

    def share(self, w: Array, theta: Array, head: bool) -> Array | None:
        """Return U from u, or else V from v, where a quick formula keeps all the digits."""
        return None

    def unshare(self, w: Array, theta: Array, head: bool) -> Array | None:
        """Undo `share`, where that is quicker than `odds`. Near 1 it loses digits."""
        return None

    def odds(self, odds: Array, theta: Array) -> Array | None:
        """Return u / v from U / V within 1e+-130, where a quick formula cannot overflow."""
        return None

    def inverse(self, logit: Array, theta: Value) -> Array:
        """Return log(u / v) from log(U / V)."""
        return invert(self.forward, logit, [theta], logit)

    def log_single(self, theta: Value) -> Value:
        """Return log P(N = 1) for theta >= 0."""
        return self.density(0.0, 1.0, theta)

    def mean(self, theta: Value) -> Value:
        """Return E[N] for theta >= 0."""
        return np.exp(self.density(1.0, 0.0, theta))

    def log_pmf(self, n: Array, theta: Value) -> Array:
        """Return log P(N = n) for theta >= 0."""
        ratio = self.log_coefficient(n) - self.log_coefficient(np.ones_like(n))
        power = np.where(n == 1, 0.0, (n - 1) * np.log(theta))
        return ratio + power + self.log_single(theta)

    def parameter(self, extended: bool) -> Theta:
        """Return theta's domain, and the range that a fit searches."""
        theta = self.theta
        if self.even or not extended:
            nodes = tuple(t for t in theta.starts if t >= 0)
            theta = replace(theta, reach=(0.0, theta.reach[1]), starts=nodes)
        return theta if extended else replace(theta, low=0.0, closed=(True, False))


def theta_domain(low: float, high: float, *nodes: float) -> Theta:
    """Declare theta. The first and last nodes are the ends of the search."""
    closed = (low == 0, False)
    return Theta("theta", low, high, closed, reach=(nodes[0], nodes[-1]), starts=nodes)


# A search stops within 1e-9 of a finite end, where 1 - theta still has seven digits.
_END = float(np.log(1e9))
#: Nodes for a count with a logarithmic coordinate on both sides.
NODES = (-_END, -12.0, -7.0, -4.0, -2.0, 0.0, 2.0, 4.0, 7.0, 12.0, _END)
