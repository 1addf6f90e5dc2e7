"""A compound distribution with its parameters filled in."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._kernel.jet import Array
from .._kernel.law import Law
from .._storage import pack
from . import random_state
from .scipy_private import FrozenBase, split_arguments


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

    def hazard(self, x: ArrayLike) -> Any:
        """Return the hazard rate at x."""
        return self.dist.hazard(x, *self.args, **self.kwds)

    def cumulative_hazard(self, x: ArrayLike) -> Any:
        """Return the cumulative hazard at x."""
        return self.dist.cumulative_hazard(x, *self.args, **self.kwds)

    def expected_components(self, x: ArrayLike) -> Any:
        """Return the expected number of components of a system that fails at x."""
        return self.dist.expected_components(x, *self.args, **self.kwds)

    def __repr__(self) -> str:
        def show(value: Any) -> str:
            return (
                f"{float(value):.10g}"
                if np.ndim(value) == 0
                else f"<{np.shape(value)} array>"
            )

        named = [f"{key}={show(value)}" for key, value in self.kwds.items()]
        return f"{self.dist.name}({', '.join([*map(show, self.args), *named])})"

    def __reduce__(self) -> tuple[Any, ...]:
        recipe = {"family": self.dist, "args": self.args, "kwds": self.kwds}
        return pack("frozen", {**recipe, "state": random_state.describe(self.random_state)})


def restore(family: Any, args: Any, kwds: Any, state: Any) -> FrozenCompound:
    frozen = family(*args, **kwds)
    frozen.random_state = random_state.rebuild(*state)
    return frozen


class Unpacked(NamedTuple):
    frozen: FrozenCompound
    law: Law
    shapes: list[Array]
    loc: Array
    scale: Array


def unpack(dist: Any, argument: str = "dist", scalar: bool = False) -> Unpacked:
    """Take apart a frozen distribution, ours or SciPy's, with valid parameters."""
    from .factory import as_family

    if not isinstance(dist, FrozenBase):
        raise TypeError(
            f"`{argument}` must be a frozen continuous distribution, such as "
            f"compoundlife.weibull_poisson(1.5, -3.0); got {dist!r}."
        )
    family = as_family(dist.dist, argument)
    shapes, loc, scale = split_arguments(family, dist.args, dist.kwds)
    values = [np.asarray(v, dtype=float) for v in (*shapes, loc, scale)]
    law = family._law
    if not np.all(law.valid(values[:-2]) & np.isfinite(values[-2]) & (values[-1] > 0)):
        ranges = ", ".join([*map(str, law.parameters), "0 < scale"])
        raise ValueError(f"`{argument}` has invalid parameters. It needs {ranges}.")
    if scalar and any(v.ndim for v in values):
        raise ValueError(
            f"`{argument}` must have scalar parameters. Pass one law at a time."
        )
    return Unpacked(family(*values), law, values[:-2], values[-2], values[-1])
