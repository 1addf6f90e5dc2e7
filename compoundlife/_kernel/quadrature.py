"""Expectations, by quadrature over the probability scale.

With s the logit of the cdf, E g(Y) is the integral of g(y(s)) against the logistic
density. The substitution s = sinh(t) makes that decay doubly exponentially, so the
trapezoidal rule converges fast, whatever the law's location, scale or tails.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .jet import Array, Value
from .law import Law, Shapes
from .special import log_add, softplus

_SPAN = 15.0
_MAX_NODES = 2**18


def nodes(t: Array) -> tuple[Array, Array, Array]:
    """Return log p, log(1 - p) and log(dp / dt)."""
    s = np.sinh(t)
    log_p, log_q = -softplus(-s), -softplus(s)
    return log_p, log_q, log_p + log_q + np.log(np.cosh(t))


def integrate(
    terms: Callable[[Array, Array, Array], Array], size: int = 1, rough: bool = False
) -> Array:
    """Integrate over p in (0, 1), halving the step until the sum settles.

    `terms` maps the three arrays of `nodes` to weighted terms along its last axis. A
    term that is not finite where the weight is below 1e-13 has only run off the range
    of floats, and is left out. `size` is the number of integrals. Terms that are `rough`
    have only eight digits, and none beyond the range of floats.
    """

    def total(t: Array) -> Array:
        sums = []
        for piece in np.array_split(t, min(t.size, 1 + t.size * size // _MAX_NODES)):
            log_p, log_q, log_weight = nodes(piece)
            values = terms(log_p, log_q, log_weight)
            values = np.where(np.isfinite(values) | (log_weight > -30.0), values, 0.0)
            sums.append([values.sum(-1), abs(values).sum(-1)])
        return np.sum(sums, axis=0)

    span, tolerance, finest = (7.0, 1e-8, 1 / 512) if rough else (_SPAN, 1e-11, 1 / 1024)
    step = 1 / 8
    result = step * total(np.arange(-span, span, step))
    while step > finest:
        previous = result
        result = (result + step * total(np.arange(-span, span, step) + step / 2)) / 2
        step /= 2
        if not np.any(abs(result[0] - previous[0]) > tolerance * result[1]):
            break
    return result[0]


def expectation(
    law: Law,
    shapes: Shapes,
    terms: Callable[[Array, Array], Array],
    beyond: tuple[Array, Array, bool] | None = None,
) -> Array:
    """Integrate ``terms(y, log_weight)`` over the law.

    The nodes lie along a new last axis. With ``beyond=(log_cdf, log_sf, upper)`` the
    expectation is conditional on lying above, or below, the point with those tails.
    """
    columns = [np.asarray(s)[..., None] for s in shapes]

    def at(log_p: Array, log_q: Array, log_weight: Array) -> Array:
        if beyond is not None:
            log_cdf, log_sf = beyond[0][..., None], beyond[1][..., None]
            if beyond[2]:
                log_p, log_q = log_add(log_cdf, log_sf + log_p), log_sf + log_q
            else:
                log_p, log_q = log_cdf + log_p, log_add(log_sf, log_cdf + log_q)
        return terms(law.quantile(log_p - log_q, columns), log_weight)

    return integrate(
        at, np.broadcast(0.0, *shapes, *(beyond or ())[:1]).size, law.part.foreign
    )


def power_terms(
    law: Law, order: Value, centre: Value = 0.0
) -> Callable[[Array, Array], Array]:
    """Return the terms of E (Z - centre)^order, safe where z itself overflows."""
    order, centre = np.asarray(order)[..., None], np.asarray(centre)[..., None]

    def terms(y: Array, log_weight: Array) -> Array:
        gap = law.part.standard(y) - centre
        log_gap = np.log(abs(gap))
        if law.part.logarithmic:
            log_gap = np.where((centre == 0) | (y > 700), y, log_gap)
        sign = np.where(gap < 0, (-1.0) ** order, 1.0)
        return sign * np.exp(np.where(order == 0, 0.0, order * log_gap) + log_weight)

    return terms


def _density_rate(law: Law, shapes: Shapes, upper: bool, power: bool) -> Array:
    """Read a baseline's `tail_rate` from its density, whose digits outlast its tails'."""
    part, rate = law.part, np.array(np.inf)
    assert part.density is not None
    for log_z in (2.0, 4.0, 6.0, 9.0, 15.0, 22.0, 30.0, 60.0):
        z = np.exp([log_z, log_z + 0.5])
        near, far = (part.density(part.coordinate(a * (2 * upper - 1)), *shapes) for a in z)
        fall = (near - far + 0.5 * part.logarithmic) / (
            0.5 if power else z[1] - z[0]
        ) - power
        # A density that vanishes while it is still large has no tail at all.
        gone = ~np.isfinite(fall) & (log_z < 10)
        rate = np.where(np.isfinite(fall) & (fall > 0), fall, np.where(gone, np.inf, rate))
    return rate


def tail_rate(law: Law, shapes: Shapes, upper: bool, power: bool = True) -> Array:
    """Return the limit of -d log(tail) / d log|z|, or of -d log(tail) / d|z|.

    A count does not change it, so it is read from the first two stages, at the
    farthest point where they can be evaluated.
    """
    part = law.part
    result = np.full(np.broadcast(0.0, *shapes).shape, np.inf)
    bounded = np.isfinite(part.ends(law.base(shapes))[upper])
    if np.all(bounded):
        return result
    if part.foreign:
        result = _density_rate(law, law.base(shapes), upper, power) + 0 * np.isinf(result)
        if law.subsystem == ("series" if upper else "parallel"):
            result = result * shapes[len(part.shapes)]
        return np.where(bounded, np.inf, result)
    single = Law(part, None, law.system, law.subsystem)
    shapes = shapes[: len(single.parameters)]
    for log_z in (5.0, 15.0, 30.0, 60.0, 200.0, 600.0, part.depth):
        y = np.float64(log_z) if part.logarithmic else np.exp(log_z) * (2 * upper - 1)
        if upper:
            log_rate = single.log_hazard(y, shapes)
        else:
            log_rate = single.log_density(y, shapes) - single.log_tail(y, shapes, False)
        log_rate = log_rate + log_z * (int(power) - int(part.logarithmic))
        usable = np.isfinite(log_rate)
        if part.depth <= 700:  # a hazard found by division is noise once H is huge
            usable &= part(y, law.base(shapes))[0] < 16.0
        result = np.where(usable, np.exp(log_rate), result)
    return np.where(bounded, np.inf, result)


def diverges(law: Law, shapes: Shapes, order: Value, upper: bool) -> Array:
    """Tell where a tail makes the moment of this order infinite."""
    slack = 1e-5 if law.part.foreign else 1e-12
    return order >= tail_rate(law, shapes, upper) * (1 - slack)


def moment(law: Law, shapes: Shapes, order: Value, centre: Value = 0.0) -> Array:
    """Return E (Z - centre)^order; inf or nan where it does not exist."""
    above, below = (diverges(law, shapes, order, upper) for upper in (True, False))
    safe = np.where(above | below, 0.0, order)
    result = expectation(law, shapes, power_terms(law, safe, centre))
    result = result + np.where(above, np.inf, 0.0)
    return result + np.where(below, (-1.0) ** order * np.inf, 0.0)


def entropy(law: Law, shapes: Shapes) -> Array:
    """Return the differential entropy of Z."""
    columns = [np.asarray(s)[..., None] for s in shapes]

    def terms(y: Array, log_weight: Array) -> Array:
        log_density = law.log_density(y, columns) - (y if law.part.logarithmic else 0.0)
        # A quantile can round onto a finite end of the support.
        return np.where(np.isfinite(log_density), -log_density, 0.0) * np.exp(log_weight)

    return expectation(law, shapes, terms)
