"""The number of components as a SciPy discrete distribution."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from .._core import Face, core
from .._kernel.counts import Binomial, Poisson
from .._kernel.jet import Array, as_jet, variable
from .._kernel.law import Law, Shapes
from .._storage import pack


def reading(law: Law, theta: float) -> tuple[str, float] | None:
    """Return the system that theta describes and its mean size, if there is one."""
    assert law.count is not None
    with np.errstate(all="ignore"):
        size, dual = law.physical(theta)
        mean = float(law.count.mean(size))
    parallel = (law.system == "parallel") != bool(dual)
    return None if np.isnan(size) else ("parallel" if parallel else "series", mean)


class Components(stats.rv_discrete):
    """A power-series law on 1, 2, ..., with shape theta >= 0."""

    def __new__(cls, family: Face[Law], **kwds: object) -> Components:
        return super().__new__(cls)

    def __init__(self, family: Face[Law], **kwds: object) -> None:
        count = core(family).count
        self._family, self._count = family, count or Poisson()  # one for sure at theta = 0
        most = count.m if isinstance(count, Binomial) else np.inf if count else 1
        super().__init__(**{"a": 1, "b": most, "name": self._count.name, **kwds})

    def __reduce__(self) -> tuple[object, ...]:
        return pack("components", {"family": self._family})

    @classmethod
    def of(cls, family: Face[Law], shapes: Shapes) -> Any:
        """Return the frozen law, with the arrangement in its attribute `system`."""
        law, theta, system = core(family), 0.0, core(family).system
        if law.count is not None:
            physical = reading(law, shapes[-1])
            if physical is None:
                raise ValueError(
                    f"`dist` has theta = {shapes[-1]:g}, and a negative theta of the "
                    f"{law.count.name} count describes no system. Use extended=False."
                )
            with np.errstate(all="ignore"):
                theta, system = float(law.physical(shapes[-1])[0]), physical[0]
        frozen = cls(family)(theta)
        frozen.system = system
        return frozen

    def _updated_ctor_param(self) -> dict[str, object]:
        return {**super()._updated_ctor_param(), "family": self._family}

    def _argcheck(self, theta: Array) -> Array:
        return (theta >= 0) & (theta < self._count.theta.high)

    def _logpmf(self, n: Array, theta: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._count.log_pmf(n, theta)

    def _pmf(self, n: Array, theta: Array) -> Array:
        return np.exp(self._logpmf(n, theta))

    def _ppf(self, q: Array, theta: Array) -> Array:
        """Walk up the cdf in growing strides, rather than bisect for each q."""
        q, theta = np.broadcast_arrays(q, theta)
        result = np.empty(q.shape)
        for value in np.unique(theta):
            todo, start, total = theta == value, 1, 0.0
            while todo.any():
                n = np.arange(start, start + min(start + 63, 2**20))
                cdf = total + np.cumsum(self._pmf(n, value))
                exhausted = cdf[-1] == total > 0.5
                here = todo & ((q <= cdf[-1]) | exhausted)
                result[here] = start + np.searchsorted(cdf, np.minimum(q[here], cdf[-1]))
                todo, start, total = todo & ~here, n[-1] + 1, cdf[-1]
        return np.minimum(result, self.b)

    def _stats(self, theta: Array) -> tuple[Array | None, ...]:
        with np.errstate(all="ignore"):
            mean = as_jet(self._count.mean(variable(np.asarray(theta, dtype=float), 0)))
        return mean.value, theta * mean.grad[0], None, None
