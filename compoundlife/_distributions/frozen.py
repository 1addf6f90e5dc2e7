"""A compound distribution with its parameters filled in."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernel.jet import Numbers
from .._storage import pack
from . import random_state
from .scipy_private import FrozenBase


class FrozenCompound(FrozenBase):
    """A compound distribution with fixed parameters, made by calling a family.

    It has every method of SciPy's frozen distributions, and the three below.

    Examples
    --------
    >>> import compoundlife as cl
    >>> life = cl.weibull_poisson(1.5, -3.0, scale=200)
    >>> print(life.ppf(0.1).round(1), life.expected_components(300).round(2))
    115.7 3.52
    """

    def hazard(self, x: ArrayLike) -> Numbers:
        """Return the hazard rate at x."""
        return self.dist.hazard(x, *self.args, **self.kwds)

    def cumulative_hazard(self, x: ArrayLike) -> Numbers:
        """Return the cumulative hazard at x."""
        return self.dist.cumulative_hazard(x, *self.args, **self.kwds)

    def expected_components(self, x: ArrayLike) -> Numbers:
        """Return the expected number of components of a system that fails at x."""
        return self.dist.expected_components(x, *self.args, **self.kwds)

    def __repr__(self) -> str:
        def show(value: Numbers) -> str:
            return (
                f"{float(value):.10g}"
                if np.ndim(value) == 0
                else f"<{np.shape(value)} array>"
            )

        named = [f"{key}={show(value)}" for key, value in self.kwds.items()]
        return f"{self.dist.name}({', '.join([*map(show, self.args), *named])})"

    def __reduce__(self) -> tuple[object, ...]:
        recipe = {"family": self.dist, "args": self.args, "kwds": self.kwds}
        return pack("frozen", {**recipe, "state": random_state.describe(self.random_state)})


def restore(family: Any, args: Any, kwds: Any, state: Any) -> FrozenCompound:
    frozen = family(*args, **kwds)
    frozen.random_state = random_state.rebuild(*state)
    return frozen
