"""Any SciPy continuous distribution as a baseline."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, wraps
from typing import TypeVar

import numpy as np
from scipy import integrate, special, stats

from .._kernel.baseline import Part
from .._kernel.jet import Array
from .._kernel.parameter import Parameter
from .._kernel.special import from_tail, to_tail
from .._kernel.user_baseline import check_shape_names, shape_in
from .._warnings import filtered
from . import scipy_private

T = TypeVar("T")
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


#: Below this, a tail that SciPy finds by subtraction has too few digits left.
_FAINT = 1e-6
_LAGUERRE = special.roots_laguerre(24)


def _integrated_tail(
    log_density: Callable[..., Array], y: Array, side: Array, *values: Array
) -> Array:
    """Return the log of a far tail, from a density that falls about exponentially in y."""
    step, start = 1e-6 * np.maximum(abs(y), 1.0), log_density(y, *values)
    rate = (start - log_density(y + side * step, *values)) / step
    nodes, weights = (a[:, None] for a in _LAGUERRE)
    ratios = log_density(y + side * nodes / rate, *values) - start + nodes
    return start + np.log(np.nansum(weights * np.exp(ratios), axis=0) / rate)


def public_name(dist: stats.rv_continuous) -> str | None:
    """Return its name in `scipy.stats`, if it is an unchanged copy of one there."""
    own = getattr(stats, str(dist.name), None)
    same = type(own) is type(dist) and (own.a, own.b) == (dist.a, dist.b)  # type: ignore[union-attr]
    return dist.name if same and type(dist).__module__.startswith("scipy.") else None


def _quietly(function: Callable[..., T]) -> Callable[..., T]:
    """Silence SciPy at the extreme arguments that a search or a quadrature tries."""

    @wraps(function)
    def quiet(*args: Array) -> T:
        with filtered(RuntimeWarning, integrate.IntegrationWarning):
            return function(*args)

    return quiet


def _in_pieces(dist: stats.rv_continuous, shapes: Sequence[Parameter], j: int) -> Parameter:
    """Give a shape a start on each side of 0, if its range is split there."""
    shape, values = shapes[j], np.array([p.starts[0] for p in shapes])[:, None] * np.ones(3)
    values[j] = -1.0, 0.0, 1.0
    valid = np.broadcast_to(scipy_private.valid_shapes(dist, *values), 3)
    return (
        replace(shape, starts=(1.0, -1.0))
        if valid.tolist() == [True, False, True]
        else shape
    )


def scipy_part(dist: stats.rv_continuous) -> Part:
    """Wrap the distribution. Its far tails are as accurate as its density."""
    domains = scipy_private.shape_domains(dist)
    check_shape_names(list(domains), "baseline")
    # SciPy's own fit supplies a second start. Its special functions crawl at huge shapes.
    shapes = tuple(
        replace(p, starts=p.starts[:1], reach=(p.reach[0] * 0.6, p.reach[1] * 0.6))
        for p in (shape_in(name, *domain) for name, domain in domains.items())
    )
    shapes = tuple(_in_pieces(dist, shapes, j) for j in range(len(shapes)))
    support, moving = (float(dist.a), float(dist.b)), None
    if scipy_private.defines(dist, "get_support"):
        moving = dist.support
        support = (0.0 if support[0] >= 0 else -np.inf, np.inf)

    def density(y: Array, *values: Array) -> Array:
        return dist.logpdf(part.standard(y), *values) + (y if part.logarithmic else 0.0)

    own_logs = [scipy_private.defines(dist, name) for name in ("logsf", "logcdf")]

    def mend(own: Array, upper: Array, y: Array, *values: Array) -> tuple[Array, Array]:
        """Replace a faint tail that subtraction, or SciPy's quadrature, has spoilt."""
        step = 1e-6 * np.maximum(abs(y), 1.0)
        falling = density(y + step, *values) < density(y, *values)
        better = _integrated_tail(density, y, 2.0 * falling - 1, *values)
        low, _, high = part.interior(values)
        usable = np.isinf(np.where(falling, high, low)) & (better < np.log(2 * _FAINT))
        usable &= np.isfinite(better) & ~((falling == upper) & (abs(better - own) < 1e-7))
        lost = (
            np.isinf(density(y, *values))
            & ~np.isfinite(own)
            & part.logarithmic
            & (abs(y) > 5)
        )
        return np.where(usable, better, own), np.where(
            usable, falling, np.where(lost, y > 0, upper)
        )

    def function(y: Array, *values: Array) -> tuple[Array, Array]:
        z = part.standard(y)
        log_cdf, log_sf = (  # SciPy's generic logs would find the median of every element
            getattr(dist, f"log{name}")(z, *values)
            if scipy_private.defines(dist, f"log{name}")
            else np.log(getattr(dist, name)(z, *values))
            for name in ("cdf", "sf")
        )
        log_cdf, log_sf = (
            np.where(np.isnan(a) & (b > -_FAINT), -np.inf, a)
            for a, b in ((log_cdf, log_sf), (log_sf, log_cdf))
        )
        log_tail, upper = np.array(np.minimum(log_cdf, log_sf)), log_sf < log_cdf
        trusted = np.where(upper, *own_logs) & (log_tail > -np.inf)
        if (faint := (log_tail < np.log(_FAINT)) & ~trusted).any():
            arrays = np.broadcast_arrays(log_tail, upper, y, *values)
            upper = np.array(arrays[1])
            log_tail[faint], upper[faint] = mend(*(a[faint] for a in arrays))
        return from_tail(log_tail, density(y, *values) - log_tail, upper)

    def inverse(log_h: Array, *values: Array) -> Array:
        log_tail, upper = to_tail(log_h)
        tail = np.exp(log_tail)
        try:
            above = dist.isf(np.where(upper, tail, np.nan), *values)
            below = dist.ppf(np.where(upper, np.nan, tail), *values)
        except OverflowError:
            return part.root(log_h, values)
        y = np.array(part.coordinate(np.where(upper, above, below)))

        # Some of SciPy's quantile functions go wrong far out, where its tails do not.
        def agrees(y: Array, log_h: Array, *values: Array) -> Array:
            return abs(function(y, *values)[0] - log_h) < 1e-6

        doubtful = np.array(np.broadcast_to((tail < _FAINT) & (tail > 0), y.shape))
        columns = [np.broadcast_to(a, y.shape) for a in (log_h, *values)]
        if doubtful.any():
            doubtful[doubtful] = ~agrees(y[doubtful], *(a[doubtful] for a in columns))
        if doubtful.any():
            target, *rest = (a[doubtful] for a in columns)
            # A far quantile that the density belies is left out of every integral.
            log_tail = to_tail(target)[0]
            absurd = (log_tail < -30) & (density(y[doubtful], *rest) < log_tail - 12)
            absurd &= np.isinf(np.where(target > 0, *part.interior(rest)[::-2]))
            root = part.root(target, rest)
            y[doubtful] = np.where(
                agrees(root, target, *rest),
                root,
                np.where(absurd, np.inf * np.sign(target), y[doubtful]),
            )
        return y

    def suggest(times: Array) -> Sequence[float]:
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
        density=_quietly(density),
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
