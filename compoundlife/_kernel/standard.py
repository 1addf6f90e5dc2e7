"""A law's functions of z = (x - loc) / scale, up to and beyond the ends of its support."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .jet import Array, Value
from .law import Law, Shapes

#: More draws than this repay a quick formula, unless one lies this far out in a tail.
_MANY, _TAIL = 4000, 1e-6


def _inside(law: Law, z: Array, shapes: Shapes) -> tuple[Array, Value, Value]:
    low, high = law.part.ends(law.base(shapes))
    return (z > low) & (z < high), low, high


def probability(law: Law, z: Array, shapes: Shapes, upper: bool, log: bool) -> Array:
    """Return the survival function or the cdf, or its log."""
    result = law.probability(law.part.coordinate(z), shapes, upper, log)
    inside, low, high = _inside(law, z, shapes)
    if inside.all():
        return result
    none, whole = (-np.inf, 0.0) if log else (0.0, 1.0)
    result = np.where(z <= low, whole if upper else none, result)
    return np.where(z >= high, none if upper else whole, result)


def quantile(law: Law, q: Array, shapes: Shapes, upper: bool) -> Array:
    """Return the z at which the survival function or the cdf is q."""
    failed, alive = (1.0 - q, q) if upper else (q, 1.0 - q)
    z = law.part.standard(law.quantile_at_odds(failed, alive, shapes))
    if q.min() > 0 and q.max() < 1:
        return z
    low, high = law.part.ends(law.base(shapes))
    z = np.where(q == float(upper), low, np.where(q == float(not upper), high, z))
    return np.where((q >= 0) & (q <= 1), z, np.nan)


def draw(law: Law, q: Array, shapes: Shapes) -> Array:
    """Return the quantiles of uniform draws, which have only absolute accuracy."""
    if q.size > _MANY and q.min() > _TAIL and q.max() < 1 - _TAIL:
        y = law.rough_quantile(q, shapes)
        if y is not None:
            return law.part.standard(y)
    return quantile(law, q, shapes, False)


def log_rate(law: Law, z: Array, shapes: Shapes, hazard: bool) -> Array:
    """Return the log of the density or the hazard; at an end, its limit."""
    part = law.part

    def at(y: Array) -> Array:
        result = (law.log_hazard if hazard else law.log_density)(y, shapes)
        return result - y if part.logarithmic else result

    result = at(part.coordinate(z))
    inside, low, high = _inside(law, z, shapes)
    if (inside & (result < np.inf)).all():
        return result

    # Inside the support a value is undefined only where log H itself is out of range.
    late = law.part(part.coordinate(z), law.base(shapes))[0] > 0
    beyond = np.inf if hazard else -np.inf
    result = np.where(np.isnan(result), np.where(late, beyond, -np.inf), result)
    result = np.where(z < low, -np.inf, np.where(z > high, beyond, result))
    for end, side in ((low, -1.0), (high, 1.0)):
        if (z == end).any():
            limit = _limit(law, at, np.asarray(end, dtype=float), side)
            limit = np.where(np.isnan(limit), beyond if side > 0 else -np.inf, limit)
            result = np.where(z == end, limit, result)
    return np.where(np.isnan(z), np.nan, result)


def _limit(law: Law, function: Callable[[Array], Array], end: Array, side: float) -> Array:
    """Return the limit of a log rate, which near an end is flat or runs to infinity."""
    y = law.part.coordinate(end)
    depth = law.part.depth
    if law.part.logarithmic:
        distances = (min(depth, 600.0), depth / 2, depth)
    else:
        distances = (1e20, 1e10, 1e20)
    fine = (y == 0) & (depth > 700)  # offsets from 0 can be tiny, if y is used directly
    offsets = np.where(fine, 1e-100, 1e-12), np.where(fine, 1e-200, 1e-14)
    value, near, nearer = (
        function(
            np.where(np.isfinite(y), y - side * gap * np.maximum(abs(y), 1), side * far)
        )
        for far, gap in zip(distances, (offsets[1], *offsets), strict=True)
    )
    return np.where(abs(nearer - near) < 1e-7, value, (nearer - near) * np.inf)
