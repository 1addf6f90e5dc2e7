"""Functions of frozen distributions.

Each takes a frozen compound distribution, or a frozen continuous one from
`scipy.stats`. Array arguments broadcast against the distribution's parameters, unless
a function says that it needs scalars.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from ._checks import check_choice, check_count
from ._distributions.arguments import Unpacked, unpack
from ._distributions.components import Components
from ._distributions.scipy_private import FrozenBase
from ._kernel import quadrature
from ._kernel.jet import Array, Numbers, Value
from ._kernel.special import log_add

__all__ = [
    "TurningPoints",
    "bonferroni",
    "components",
    "incomplete_moment",
    "lorenz",
    "mean_deviation",
    "mean_residual_life",
    "mgf",
    "order_statistic",
    "stress_strength",
    "turning_points",
]


def _partial(d: Unpacked, tails: Value, order: Value, centre: Value, upper: bool) -> Array:
    """Return E[(Z - centre)^order] given that Z lies on one side of a point."""
    log_cdf, log_sf, order, centre = np.broadcast_arrays(*tails, order, centre)
    infinite = quadrature.diverges(d.law, d.shapes, order, upper)
    terms = quadrature.power_terms(d.law, np.where(infinite, 0, order), centre)
    result = quadrature.expectation(d.law, d.shapes, terms, (log_cdf, log_sf, upper))
    return np.where(infinite, np.inf if upper else (-1.0) ** order * np.inf, result)


@np.errstate(all="ignore")
def incomplete_moment(dist: FrozenBase, order: ArrayLike, x: ArrayLike) -> Numbers:
    """Return the integral of ``t**order * pdf(t)`` over t <= x.

    Parameters
    ----------
    dist : frozen distribution
        The law.
    order : array_like
        The power, which is not negative.
    x : array_like
        The upper limit.

    Returns
    -------
    ndarray or float
        The incomplete moment.

    Examples
    --------
    >>> import compoundlife as cl
    >>> life = cl.weibull_poisson(1.0, 0.0)  # the unit exponential law
    >>> print(cl.measures.incomplete_moment(life, 1, 1.0).round(6))  # 1 - 2 / e
    0.264241
    """
    d, order = unpack(dist), np.asarray(order, dtype=float)
    if np.any(order < 0):
        raise ValueError(f"`order` must not be negative; got {order.min():g}.")
    log_cdf, log_sf = d.frozen.logcdf(x), d.frozen.logsf(x)
    result = np.exp(log_cdf) * _partial(
        d, (log_cdf, log_sf), order, -d.loc / d.scale, False
    )
    whole = (log_sf == -np.inf) & quadrature.diverges(d.law, d.shapes, order, True)
    result = np.where(whole, np.inf, np.where(log_cdf == -np.inf, 0.0, result))
    return (result * d.scale**order)[()]


@np.errstate(all="ignore")
def mgf(dist: FrozenBase, t: ArrayLike) -> Numbers:
    """Return the moment generating function, E[exp(t X)].

    Parameters
    ----------
    dist : frozen distribution
        The law.
    t : array_like
        The argument.

    Returns
    -------
    ndarray or float
        The expectation; inf where it diverges.
    """
    d, t = unpack(dist), np.asarray(t, dtype=float)
    rate = t * d.scale
    above, below = (
        quadrature.tail_rate(d.law, d.shapes, up, False) for up in (True, False)
    )
    limit = np.where(rate > 0, above, below) * (1 - 1e-12)
    infinite = (abs(rate) >= limit) & (rate != 0)
    rate, shift = np.where(infinite, 0.0, rate)[..., None], (t * d.loc)[..., None]

    def terms(y: Array, log_weight: Array) -> Array:
        exponent = np.where(rate == 0, 0.0, rate * d.law.part.standard(y))
        return np.exp(exponent + shift + log_weight)

    result = quadrature.expectation(d.law, d.shapes, terms)
    return np.where(infinite, np.inf, result)[()]


@np.errstate(all="ignore")
def mean_deviation(dist: FrozenBase, about: str = "mean") -> Numbers:
    """Return the mean absolute deviation about the mean or the median.

    Parameters
    ----------
    dist : frozen distribution
        The law.
    about : {"mean", "median"}, optional
        The centre.

    Returns
    -------
    ndarray or float
        ``E|X - centre|``; inf if the law has no mean.
    """
    check_choice(about, ("mean", "median"), "about")
    d = unpack(dist)
    centre = d.frozen.mean() if about == "mean" else d.frozen.median()
    tails, z = (d.frozen.logcdf(centre), d.frozen.logsf(centre)), (centre - d.loc) / d.scale
    above = np.exp(tails[1]) * _partial(d, tails, 1, z, True)
    below = np.exp(tails[0]) * _partial(d, tails, 1, z, False)
    return np.where(np.isinf(centre), np.inf, d.scale * (above - below))[()]


@np.errstate(all="ignore")
def bonferroni(dist: FrozenBase, p: ArrayLike) -> Numbers:
    """Return the Bonferroni curve: the mean of the lowest share p, over the mean.

    Parameters
    ----------
    dist : frozen distribution
        The law.
    p : array_like
        Shares, from 0 to 1.

    Returns
    -------
    ndarray or float
        ``lorenz(dist, p) / p``; nan if the law has no finite mean.
    """
    d, p = unpack(dist), np.asarray(p, dtype=float)
    if np.any((p < 0) | (p > 1)):
        raise ValueError("`p` must lie between 0 and 1. Give shares, not percentages.")
    lowest = d.scale * _partial(d, (np.log(p), np.log1p(-p)), 1, -d.loc / d.scale, False)
    lowest, mean = np.where(p == 0, d.frozen.support()[0], lowest), d.frozen.mean()
    return np.where(np.isfinite(mean), lowest / mean, np.nan)[()]


@np.errstate(all="ignore")
def lorenz(dist: FrozenBase, p: ArrayLike) -> Numbers:
    """Return the Lorenz curve: the share of the total that the lowest share p holds.

    Parameters
    ----------
    dist : frozen distribution
        The law.
    p : array_like
        Shares, from 0 to 1.

    Returns
    -------
    ndarray or float
        The curve; nan if the law has no finite mean.
    """
    ratio = bonferroni(dist, p)
    return np.where(np.isinf(ratio), 0.0, np.asarray(p) * ratio)[()]


@np.errstate(all="ignore")
def mean_residual_life(dist: FrozenBase, x: ArrayLike) -> Numbers:
    """Return the mean residual life, E[X - x | X > x].

    Parameters
    ----------
    dist : frozen distribution
        The law.
    x : array_like
        Ages.

    Returns
    -------
    ndarray or float
        The mean remaining life; 0 beyond the end of a bounded support.
    """
    d, x = unpack(dist), np.asarray(x, dtype=float)
    tails = d.frozen.logcdf(x), d.frozen.logsf(x)
    result = d.scale * _partial(d, tails, 1, (x - d.loc) / d.scale, True)
    # So late in life X - x is lost to rounding, and the hazard is all but constant.
    short = 1 / d.frozen.hazard(x)
    return np.where((tails[1] < -1e6) & (short < 1e-7 * abs(x)), short, result)[()]


def order_statistic(dist: FrozenBase, r: ArrayLike, n: ArrayLike) -> FrozenBase:
    """Return the law of the r-th smallest of n independent lives.

    Parameters
    ----------
    dist : frozen distribution
        The law of each life.
    r, n : array_like of int
        The rank, from 1 to n, and the sample size.

    Returns
    -------
    random variable
        The result of `scipy.stats.order_statistic`, with ``pdf``, ``cdf``, ``ccdf``,
        ``icdf``, ``mean``, ``sample`` and the rest of that interface.
    """
    for rank, size in np.broadcast(r, n):
        check_count(size, "n", check_count(rank, "r"))
    d = unpack(dist)
    shapes = dict(zip(d.law.names, d.shapes, strict=True))
    variable = stats.make_distribution(d.frozen.dist)(**shapes)
    return stats.order_statistic(variable, r=r, n=n) * d.scale + d.loc


@np.errstate(all="ignore")
def stress_strength(strength: FrozenBase, stress: FrozenBase) -> Numbers:
    """Return the reliability P(X > Y) of a strength X under an independent stress Y.

    Parameters
    ----------
    strength, stress : frozen distribution
        The laws of X and Y, with scalar parameters.

    Returns
    -------
    float
        The probability, to relative accuracy even when it is tiny. Swap the arguments
        for a small probability of failure.
    """
    x, y = unpack(strength, "strength", scalar=True), unpack(stress, "stress", scalar=True)
    # Splitting at the ends and middle of X keeps each piece smooth, however narrow X is.
    cuts = np.r_[-np.inf, x.frozen.ppf([0, 1e-6, 0.5]), x.frozen.isf([1e-6, 0]), np.inf]
    log_cdf, log_sf = y.frozen.logcdf(cuts)[:, None], y.frozen.logsf(cuts)[:, None]
    mass = np.where(
        log_cdf[1:] < log_sf[:-1],
        np.diff(np.exp(log_cdf), axis=0),
        -np.diff(np.exp(log_sf), axis=0),
    )

    def terms(log_p: Array, log_q: Array, log_weight: Array) -> Array:
        below = log_add(log_cdf[:-1] + log_q, log_cdf[1:] + log_p)
        above = log_add(log_sf[:-1] + log_q, log_sf[1:] + log_p)
        z = y.law.part.standard(y.law.quantile(below - above, y.shapes))
        survival = x.frozen.sf(y.loc + y.scale * z)
        return np.where(mass > 0, mass * survival, 0.0).sum(0) * np.exp(log_weight)

    return np.minimum(quadrature.integrate(terms), 1.0)


class TurningPoints(NamedTuple):
    """The local extremes of a curve inside the support, each in increasing order."""

    maxima: Array
    minima: Array


@np.errstate(all="ignore")
def turning_points(dist: FrozenBase, which: str = "pdf") -> TurningPoints:
    """Return the local maxima and minima of the density or the hazard.

    Parameters
    ----------
    dist : frozen distribution
        The law, with scalar parameters.
    which : {"pdf", "hazard"}, optional
        The curve.

    Returns
    -------
    TurningPoints
        Those between the quantiles at 1e-30 and 1 - 1e-30. A bathtub hazard has one
        minimum, and a monotone one has no turning point.

    Examples
    --------
    >>> import compoundlife as cl
    >>> cl.measures.turning_points(cl.weibull_poisson(2.0, 0.0)).maxima.round(5)
    array([0.70711])
    """
    check_choice(which, ("pdf", "hazard"), "which")
    d = unpack(dist, scalar=True)
    law = d.law

    def curve(y: Array) -> Array:
        result = (law.log_density if which == "pdf" else law.log_hazard)(y, d.shapes)
        return result - y if law.part.logarithmic else result

    def slope(y: float, h: float) -> float:
        return float(curve(np.asarray(y + h)) - curve(np.asarray(y - h)))

    log_p, log_q, _ = quadrature.nodes(np.linspace(-4.93, 4.93, 4001))
    y = np.unique(law.quantile(log_p - log_q, d.shapes))
    y = y[np.isfinite(curve(y))]
    heights = curve(y)
    rises = np.diff(heights)
    moving = np.flatnonzero(abs(rises) > 1e-12 * (1 + abs(heights[1:]) + abs(y[1:])))
    found: dict[bool, list[float]] = {True: [], False: []}
    for i, j in pairwise(moving):
        if (rises[i] > 0) != (rises[j] > 0):
            h = (y[j + 1] - y[i]) / 100
            bracketed = slope(y[i], h) * slope(y[j + 1], h) < 0
            root = optimize.brentq(slope, y[i], y[j + 1], (h,)) if bracketed else y[j]
            found[bool(rises[i] > 0)].append(d.loc + d.scale * law.part.standard(root))
    return TurningPoints(np.array(found[True]), np.array(found[False]))


def components(dist: FrozenBase) -> Any:
    """Return the law of the number of components.

    Parameters
    ----------
    dist : frozen distribution
        A compound law, with scalar parameters.

    Returns
    -------
    frozen discrete distribution
        The law of N. Its attribute ``system`` is ``"series"`` or ``"parallel"``: a
        negative theta is read as the opposite system with the same law of life.

    Raises
    ------
    ValueError
        If theta is negative and no such system exists.

    Examples
    --------
    >>> import compoundlife as cl
    >>> count = cl.measures.components(cl.weibull_poisson(1.5, -3.0))
    >>> print(count.system, count.mean().round(3))
    parallel 3.157
    """
    d = unpack(dist, scalar=True)
    return Components.of(d.frozen.dist, d.shapes)
