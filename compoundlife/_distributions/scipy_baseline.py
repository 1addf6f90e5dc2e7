"""Any SciPy continuous distribution as a baseline."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np
from scipy import stats

from .._kernel.baseline import Part
from .._kernel.custom import check_shape_names, shape_in
from .._kernel.jet import Array
from .._kernel.special import from_tail, to_tail
from . import scipy_private

#: The parameters of SciPy's own distributions that can undo a subsystem's delta.
_ABSORBS = {
    "series": {
        "expon": "scale", "rayleigh": "scale", "weibull_min": "scale", "gumbel_l": "loc",
        "pareto": "b", "lomax": "c", "burr12": "d", "gompertz": "c",
    },
    "parallel": {
        "invweibull": "scale", "weibull_max": "scale", "gumbel_r": "loc", "burr": "d",
        "exponweib": "a", "powerlaw": "a", "genlogistic": "c",
    },
}  # fmt: skip


def public_name(dist: stats.rv_continuous) -> str | None:
    """Return its name in `scipy.stats`, if it is an unchanged copy of one there."""
    own = getattr(stats, str(dist.name), None)
    same = type(own) is type(dist) and (own.a, own.b) == (dist.a, dist.b)  # type: ignore[union-attr]
    return dist.name if same else None


def _quietly(function: Callable[..., Any]) -> Callable[..., Any]:
    """Silence SciPy at the extreme arguments that a search or a quadrature tries."""

    @wraps(function)
    def quiet(*args: Any) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return function(*args)

    return quiet


def scipy_part(dist: stats.rv_continuous) -> Part:
    """Wrap the distribution. The tails are as accurate as its own."""
    domains = scipy_private.shape_domains(dist)
    check_shape_names(list(domains), "baseline")
    shapes = tuple(shape_in(name, *domain) for name, domain in domains.items())
    support, moving = (float(dist.a), float(dist.b)), None
    if scipy_private.has_moving_support(dist):
        moving = dist.support
        support = (0.0 if support[0] >= 0 else -np.inf, np.inf)

    def function(y: Array, *values: Array) -> tuple[Array, Array]:
        z = part.standard(y)
        log_cdf, log_sf = dist.logcdf(z, *values), dist.logsf(z, *values)
        log_tail = np.minimum(log_cdf, log_sf)
        log_density = dist.logpdf(z, *values) + (y if part.logarithmic else 0.0)
        return from_tail(log_tail, log_density - log_tail, log_sf < log_cdf)

    def inverse(log_h: Array, *values: Array) -> Array:
        log_tail, upper = to_tail(log_h)
        tail = np.exp(log_tail)
        above = dist.isf(np.where(upper, tail, np.nan), *values)
        below = dist.ppf(np.where(upper, np.nan, tail), *values)
        return part.coordinate(np.where(upper, above, below))

    def suggest(times: Array) -> Any:
        held = {"floc": 0} if part.logarithmic and times.min() > 0 else {}
        try:
            return dist.fit(times[:: 1 + times.size // 500], **held)
        except (ValueError, RuntimeError):
            return (*(p.starts[0] for p in shapes), 0.0, 1.0)

    name = public_name(dist) or ""
    closed_inverse = type(dist)._ppf is not stats.rv_continuous._ppf
    part: Part = Part(
        str(dist.name),
        f"-log({dist.name}.sf(z))",
        shapes,
        _quietly(function),
        _quietly(inverse) if closed_inverse else None,
        support=support,
        analytic=False,
        absorbs={kind: (by[name],) for kind, by in _ABSORBS.items() if name in by},
        depth=100.0,
        moving_support=moving,
        check=partial(scipy_private.valid_shapes, dist),
        suggest=_quietly(suggest) if shapes else None,
    )
    return part
