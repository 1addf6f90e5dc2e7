"""Profile limits: the least and greatest value of a target within the likelihood's cut."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._kernel.jet import Array
from ..._warnings import warn
from ..questions.targets import Smooth, Target
from .barrier import Effort, Goals, Tops, highest
from .delta import drift, linearise
from .models import Estimated
from .region import Region, region_of

#: The most limits that are sought at once, which bounds the memory.
_BATCH = 500
#: For a limit, and for a table that is only interpolated.
_EXACT, _ROUGH = Effort(12, 1e-3), Effort(7, 1e-2)
#: The end of a searched range holds a target back, if going as far again would move it by
#: this share of its standard error.
_HELD_BACK = 0.1
#: The size of x f''(x) / f'(x) is 1 for log(x), which diverges, and 2 for 1 / x.
_DIVERGING = 1.5
#: A test's root is sought within this range, to this accuracy, in so many steps.
_ROOTS, _CLOSE, _STEPS = (0.01, 37.0), 1e-2, 20


def _from_nodes(region: Region, roots: Array) -> tuple[Array, Array]:
    """Pair each goal with every node that lies within its cut."""
    goal, node = np.nonzero(2 * (region.llf - region.heights) < roots[:, None] ** 2)
    return region.nodes[node], goal


def _corners(region: Region, roots: Array, effort: Effort) -> Array:
    """Return, for each root, the points where each bent coordinate is least and greatest.

    A target can have several local extremes, as when either of two modes may come first.
    """
    axes = np.eye(region.low.size)[region.bent]
    directions = np.tile(np.vstack([axes, -axes]), (roots.size, 1))
    if not directions.size:
        return np.zeros((roots.size, 0, region.low.size))

    def along(x: Array, goal: Array) -> Smooth:
        flat = np.zeros((*x.shape, x.shape[1]))
        return Smooth((x * directions[goal]).sum(1), directions[goal], flat)

    each = np.arange(len(directions))
    brief = effort._replace(rounds=effort.rounds // 6)  # a corner is only a start
    goals = Goals(along, np.repeat(roots, 2 * len(axes)), brief, lambda v, se: v + 100 * se)
    tops = highest(region, goals, region.nodes[0 * each], each)
    return tops.at.x.reshape(roots.size, -1, region.low.size)


def _held_back(region: Region, target: Target, tops: Tops) -> Array:
    """Mark the targets that would go on rising, but for the end of a searched range."""
    at, space = tops.at, region.space
    ended = (at.x <= space.low) | (at.x >= space.high)
    rising = abs(at.slope * at.x) > (_HELD_BACK * tops.unit / tops.rate)[:, None]
    # A limiting law's lives are finite, and its parameters may be.
    slowing = abs(at.curvature * at.x) > _DIVERGING * abs(at.slope)
    converging = region.thetas & slowing if target.parameter else region.limiting
    return np.any(ended & at.frozen & rising & ~converging, axis=1)


def _batch(
    region: Region, target: Target, entries: Array, roots: Array, effort: Effort
) -> Array:
    """Return each entry's limit at a signed root, and its slope in that root."""
    sides, (levels, level) = np.sign(roots), np.unique(abs(roots), return_inverse=True)

    def signed(x: Array, goal: Array) -> Smooth:
        return target.evaluate(region.space, x, entries[goal], 2).times(sides[goal])

    def ceiling(value: Array, unit: Array) -> Array:
        low, high = target.scale.span(np.nan_to_num(sides * value), unit)
        return np.where(sides > 0, np.asarray(high), -np.asarray(low))

    x, goal = _from_nodes(region, abs(roots))
    corners = _corners(region, levels, effort)[level]
    x = np.vstack([x, corners.reshape(-1, x.shape[1])])
    goal = np.r_[goal, np.repeat(np.arange(roots.size), corners.shape[1])]
    tops = highest(region, Goals(signed, abs(roots), effort, ceiling), x, goal)

    values = target.evaluate(region.space, tops.at.x, entries, 0).value
    # A target may be infinite in a corner to which no gradient leads.
    reached = (
        target.evaluate(region.space, x, entries[goal], 0).value * sides[goal] == np.inf
    )
    if reached.any():
        reached &= 2 * (region.llf - region.at(x)[0]) < roots[goal] ** 2 + _CLOSE
    endless = (
        tops.endless | _held_back(region, target, tops) | (np.bincount(goal, reached) > 0)
    )
    spiked = ~endless & region.spikes(tops.at.x)
    lost = ~endless & ~spiked & (tops.unsettled | np.isnan(values)) & ~np.isinf(values)
    if spiked.any():
        warn(
            "The likelihood is unbounded within the confidence region, as when a threshold "
            "meets the first failure, so some limits are open. Hold loc to close them."
        )
    if lost.any():
        warn(
            "The profile did not reach the likelihood's cut at some limits, which are "
            "taken as open."
        )
    limits = np.where(endless | spiked | lost, sides * np.inf, values + sides * tops.rest)
    return np.array([limits, tops.rate * abs(roots)])


@np.errstate(all="ignore")
def _ends(
    fit: Estimated,
    target: Target,
    entries: Array,
    roots: Array,
    effort: Effort = _EXACT,
    region: Region | None = None,
) -> Array:
    centre = target.values(fit.space, fit.params)
    pull, result = drift(fit, target, centre)[entries], np.zeros((2, entries.size))
    # No limit lies beyond an estimate that is infinite, or that runs off with the fit.
    gone = ~(pull * roots <= 0) | (centre[entries] * roots == np.inf)
    result[0] = np.where(gone, roots * np.inf, centre[entries])
    if fit.size and np.isnan(fit.covariance).any():
        return result * np.nan
    wanted = np.flatnonzero(~gone & ~np.isnan(result[0]) & (roots != 0) & (fit.size > 0))
    for start in range(0, wanted.size, _BATCH):
        some = wanted[start : start + _BATCH]
        result[:, some] = _batch(
            region or region_of(fit), target, entries[some], roots[some], effort
        )
    return np.where(np.isnan(centre[entries]), np.nan, result)


def profile_table(fit: Estimated, target: Target, roots: Array) -> Array:
    """Return, on the target's scale, about where each signed root is reached.

    It is infinite where the profile levels off first.
    """
    pairs = np.repeat(np.arange(target.size), roots.size), np.tile(roots, target.size)
    return _ends(fit, target, *pairs, _ROUGH)[0].reshape(-1, roots.size)


def profile_limits(
    fit: Estimated,
    target: Target,
    alpha: float,
    entries: Array | None = None,
    region: Region | None = None,
) -> Array:
    """Return the values that a likelihood ratio test does not reject, from end to end."""
    entries = np.arange(target.size) if entries is None else entries
    roots = np.tile(special.ndtri(alpha / 2) * np.array([1, -1]), entries.size)
    ends = _ends(fit, target, np.repeat(entries, 2), roots, _EXACT, region)[0]
    return target.scale.limits(ends.reshape(-1, 2))


@np.errstate(all="ignore")
def profile_roots(fit: Estimated, target: Target, value: float) -> Array:
    """Return the signed root of the likelihood ratio for one value of every entry.

    Newton's method moves the cut until a limit lies at that value.
    """
    centre = target.values(fit.space, fit.params)
    sides, wald = (
        np.sign(value - centre),
        abs(value - centre) / linearise(fit, target, centre),
    )
    root, live = np.nan_to_num(wald).clip(*_ROOTS), np.flatnonzero(abs(sides) > 0)
    low, high = np.zeros(target.size), np.full(target.size, np.inf)
    for _ in range(_STEPS):
        if not live.size:
            break
        here = root[live]
        limits, slopes = _ends(fit, target, live, sides[live] * here)
        step = sides[live] * (value - limits) / slopes
        low[live], high[live] = np.where(step > 0, [here, high[live]], [low[live], here])
        inside = (here + step > low[live]) & (
            here + step <= np.fmin(high[live], 3 * here + 1)
        )
        halved = np.fmin((low + high)[live] / 2, 3 * here + 1)
        root[live] = np.where(inside, here + step, halved).clip(0, _ROOTS[1])
        live = live[
            (abs(root[live] - here) > _CLOSE * np.where(inside, 1, 0.1))
            & (root[live] > _ROOTS[0])
        ]
    return sides * root
