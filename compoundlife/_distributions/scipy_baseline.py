"""Any SciPy continuous distribution as a baseline."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from typing import Any

import numpy as np
from scipy import stats

from .._kernel.baseline import Part
from .._kernel.jet import Array
from .._kernel.special import from_tail, to_tail
from .._kernel.user_baseline import check_shape_names, shape_in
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
    # SciPy's own fit supplies a second start. Its special functions crawl at huge shapes.
    shapes = tuple(
        replace(p, starts=p.starts[:1], reach=(p.reach[0] * 0.6, p.reach[1] * 0.6))
        for p in (shape_in(name, *domain) for name, domain in domains.items())
    )
    support, moving = (float(dist.a), float(dist.b)), None
    if scipy_private.defines(dist, "get_support"):
        moving = dist.support
        support = (0.0 if support[0] >= 0 else -np.inf, np.inf)

    def function(y: Array, *values: Array) -> tuple[Array, Array]:
        z = part.standard(y)
        log_cdf, log_sf = (  # SciPy's generic logs would find the median of every element
            getattr(dist, f"log{name}")(z, *values)
            if scipy_private.defines(dist, f"log{name}")
            else np.log(getattr(dist, name)(z, *values))
            for name in ("cdf", "sf")
        )
        log_tail = np.minimum(log_cdf, log_sf)
        log_density = dist.logpdf(z, *values) + (y if part.logarithmic else 0.0)
        return from_tail(log_tail, log_density - log_tail, log_sf < log_cdf)

    def inverse(log_h: Array, *values: Array) -> Array:
        log_tail, upper = to_tail(log_h)
        tail = np.exp(log_tail)
        above = dist.isf(np.where(upper, tail, np.nan), *values)
        below = dist.ppf(np.where(upper, np.nan, tail), *values)
        y = np.array(part.coordinate(np.where(upper, above, below)))

        # Some of SciPy's quantile functions go wrong far out, where its tails do not.
        def agrees(y: Array, log_h: Array, *values: Array) -> Array:
            return abs(function(y, *values)[0] - log_h) < 1e-4

        doubtful = np.array(np.broadcast_to((tail < 1e-12) & (tail > 0), y.shape))
        columns = [np.broadcast_to(a, y.shape) for a in (log_h, *values)]
        if doubtful.any():
            doubtful[doubtful] = ~agrees(y[doubtful], *(a[doubtful] for a in columns))
        if doubtful.any():
            target, *rest = (a[doubtful] for a in columns)
            root = part.root(target, rest)
            y[doubtful] = np.where(agrees(root, target, *rest), root, y[doubtful])
        return y

    def suggest(times: Array) -> Any:
        held = {"floc": 0} if part.logarithmic and times.min() > 0 else {}
        try:
            return dist.fit(times[:: 1 + times.size // 500], **held)
        except (ValueError, RuntimeError):
            return (*(p.starts[0] for p in shapes), 0.0, 1.0)

    name = public_name(dist) or ""
    part: Part = Part(
        str(dist.name),
        f"-log({dist.name}.sf(z))",
        shapes,
        _quietly(function),
        _quietly(inverse) if scipy_private.defines(dist, "ppf") else None,
        support=support,
        analytic=False,
        absorbs={kind: (by[name],) for kind, by in _ABSORBS.items() if name in by},
        depth=100.0,
        moving_support=moving,
        check=partial(scipy_private.valid_shapes, dist),
        suggest=_quietly(suggest) if shapes else None,
        origin=(scipy_part, dist),
    )
    return part
