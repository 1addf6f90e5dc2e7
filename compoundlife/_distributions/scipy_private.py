"""Every use of a private SciPy name, apart from the hooks that subclasses override."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.stats import CensoredData, rv_continuous
from scipy.stats._distn_infrastructure import _ShapeInfo, rv_continuous_frozen

from .._kernel.jet import Array
from .._kernel.parameter import Parameter

FrozenBase = rv_continuous_frozen


def shape_info(parameter: Parameter) -> object:
    return _ShapeInfo(
        parameter.name, False, (parameter.low, parameter.high), parameter.closed
    )


def shape_domains(dist: rv_continuous) -> dict[str, tuple[float, float, tuple[bool, bool]]]:
    """Return each shape's range. Without a declaration, SciPy's default is positive."""
    names = (dist.shapes or "").replace(",", " ").split()
    domains = dict.fromkeys(names, (0.0, np.inf, (False, False)))
    if hasattr(dist, "_shape_info"):
        for info in dist._shape_info():
            low, high = map(float, info.endpoints)
            closed = (
                info.inclusive[0] and low > -np.inf,
                info.inclusive[1] and high < np.inf,
            )
            domains[info.name] = low, high, closed
    elif defines(dist, "argcheck"):
        domains = dict.fromkeys(names, (-np.inf, np.inf, (False, False)))
    return domains


def valid_shapes(dist: rv_continuous, *shapes: Array) -> Array:
    return np.asarray(dist._argcheck(*shapes), dtype=bool)


def defines(dist: rv_continuous, method: str) -> bool:
    """Tell whether the distribution has its own formula for a method such as "ppf"."""
    return getattr(type(dist), f"_{method}") is not getattr(rv_continuous, f"_{method}")


def split_arguments(dist: rv_continuous, args: Any, kwds: Any) -> tuple[Any, Any, Any]:
    """Return the shapes, loc and scale among a method's arguments."""
    return dist._parse_args(*args, **kwds)


def censored_bounds(data: CensoredData) -> tuple[Array, Array]:
    """Return the lower and upper bound of every observation."""
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    lower = [exact, np.full(len(left), -np.inf), right, interval[:, 0]]
    upper = [exact, left, np.full(len(right), np.inf), interval[:, 1]]
    return np.concatenate(lower).astype(float), np.concatenate(upper).astype(float)


def reseeded(dist: rv_continuous, generator: object) -> rv_continuous:
    """Return a copy with its own random state."""
    return type(dist)(**{**dist._updated_ctor_param(), "seed": generator})


def is_global(state: object) -> bool:
    """Tell whether this is NumPy's global random state."""
    return state is np.random.mtrand._rand
