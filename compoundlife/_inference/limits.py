"""Limits for any target, by the delta method and by the profile likelihood."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from scipy import special

from .._estimation.fit import Fit
from .._estimation.space import Coordinates
from .._estimation.terrain import Terrain
from .._kernel.jet import Array, variable
from .._warnings import warn
from .profile import DRIFT, Profile, Root
from .targets import Target

#: Newton's last step may correct the root by this much, which leaves an error near 1e-5.
_CLOSE = 3e-3
#: The most rounds. Going from one standard error to 1e9 of them takes about 20.
_ROUNDS = 80
#: After so many rounds, a root is taken as found, and every other step is a bisection.
_DOUBTING = 14
#: A test looks among the points whose root is below this.
_STRONG = 5.0
#: A value that meets its goal this often is taken, though noise leaves some doubt.
_PATIENCE = 4
#: A round that changes the distance from the goal by less than this share is stuck.
_STUCK = 0.05
#: How often a rejected value may be tried again.
_RETESTS = 2
#: The most entries whose profiles are followed at once, which bounds the memory.
_BATCH = 500


class Estimated(Protocol):
    """A fit, or several that together describe a life."""

    @property
    def members(self) -> Sequence[Fit]: ...
    @property
    def space(self) -> Coordinates: ...
    @property
    def params(self) -> Array: ...
    @property
    def covariance(self) -> Array: ...
    @property
    def runaways(self) -> Array | None: ...
    @property
    def size(self) -> int: ...
    @property
    def terrain(self) -> Terrain: ...


@np.errstate(all="ignore")
def drift(fit: Estimated, target: Target, centre: Array) -> Array:
    """Return 1 or -1 for an estimate that runs off with the fit, 0, or nan for both."""
    if fit.runaways is None or not len(fit.runaways):
        return np.zeros(target.size)
    slopes = target.evaluate(fit.space, fit.params[None], np.arange(target.size), 1).grad
    moves = np.nan_to_num(slopes) @ fit.runaways.T / target.scale.size(centre)[:, None]
    up, down = (moves > DRIFT).any(1), (moves < -DRIFT).any(1)
    return np.where(up & down, np.nan, up * 1.0 - down)


@np.errstate(all="ignore")
def linearise(fit: Estimated, target: Target, centre: Array) -> Array:
    """Return the standard errors of the estimates, all on the target's scale."""
    slopes = target.evaluate(fit.space, fit.params[None], np.arange(target.size), 1).grad
    grad = np.where(np.diag(fit.covariance) == 0, 0.0, slopes)
    errors = np.sqrt(np.maximum(np.einsum("ij,ij->i", grad @ fit.covariance, grad), 0))
    errors[drift(fit, target, centre) != 0] = np.inf
    # At an end of its range a prediction is certain, as far as this method can tell.
    return np.where(np.isinf(centre), 0.0, errors)


@np.errstate(all="ignore")
def natural_errors(target: Target, centre: Array, errors: Array) -> Array:
    slope = target.scale.back(variable(centre, 0)).grad[0]
    return np.where((errors == 0) | (errors == np.inf), errors, errors * abs(slope))


@np.errstate(all="ignore")
def natural_limits(target: Target, limits: Array) -> Array:
    falling = target.scale.ends[0] > target.scale.ends[1]
    return target.scale.natural(limits[:, ::-1] if falling else limits)


def delta_limits(target: Target, centre: Array, errors: Array, critical: float) -> Array:
    return natural_limits(target, centre[:, None] + critical * np.outer(errors, [-1, 1]))


def solve(
    root: Callable[[Array], Root],
    goal: Array,
    start: Array,
    unit: Array,
    span: tuple[Array, Array],
    within: float = _CLOSE,
) -> Array:
    """Return where each rising `root` reaches its goal: infinite if not within `span`.

    It is nan where the root cannot be found.
    """
    v = np.clip(start, *span)
    result = np.full(v.size, np.nan)
    below, above = np.full(v.size, -np.inf), np.full(v.size, np.inf)
    stride, live = unit.copy(), np.isfinite(v) & (unit > 0)
    lingered, stuck, last = np.zeros((3, v.size))
    overshot, retests = np.zeros(v.size, dtype=bool), np.zeros(v.size)
    for count in range(_ROUNDS):
        if not live.any():
            break
        found = root(np.where(live, v, np.nan))
        miss = goal - found.value
        # A climb that cannot settle gives a slope that leads nowhere.
        stuck = np.where(
            (abs(miss - last) < _STUCK * abs(miss)) & (abs(miss) > within), stuck + 1, 0
        )
        sure, last = (found.doubt < abs(miss)) | np.isinf(miss) | (stuck > 1), miss
        sure |= (count > _DOUBTING) & ~np.isnan(miss)
        below, above = (
            np.where(sure & (miss > 0), v, below),
            np.where(sure & (miss < 0), v, above),
        )
        step = np.nan_to_num(miss / found.slope, nan=0.0) + np.where(
            np.isinf(miss), miss, 0.0
        )
        least = 0.1 * stride * 2.0 ** np.minimum(stuck, 9) * (stuck > 1)
        step = np.where(abs(step) < least, np.sign(miss) * least, step)
        close = (
            (abs(miss) < within)
            & (found.doubt < within**2 * 5)
            & (abs(step) < 0.1 * stride)
        )
        lingered += abs(miss) < within
        tight = (lingered > _PATIENCE) & (abs(miss) < within)
        tight |= above - below < within**2 * unit
        beyond = np.where(miss > 0, v >= span[1], v <= span[0]) & (
            sure | (found.slope == 0)
        )
        answer = np.where(beyond, np.sign(miss) * np.inf, np.where(close, v + step, v))
        done = live & (close | tight | beyond)
        result[done], live = answer[done], live & ~done & ~np.isnan(miss)

        # A rejection may rest on a poor local maximum, so one that Newton's method
        # keeps overshooting is tested again.
        outward = np.where(goal > 0, v + step > above, v + step < below) & sure
        retest = outward & overshot & (retests < _RETESTS)
        overshot, retests = outward & ~retest, retests + retest
        below = np.where(retest & (goal <= 0), -np.inf, below)
        above = np.where(retest & (goal > 0), np.inf, above)
        bracketed = np.isfinite(above - below)
        stride = np.where((abs(step) > stride) & ~bracketed & sure, 3 * stride, stride)
        trial = v + np.clip(step, -stride, stride)
        inside = (trial > below) & (trial < above) & (count <= _DOUBTING or count % 2 == 0)
        v = np.clip(np.where(inside | ~bracketed, trial, (below + above) / 2), *span)
    # A bracket that a kink kept from closing is still an answer, if it is narrow.
    return np.where(live & (above - below < 1e-3 * unit), (below + above) / 2, result)


def _batch(
    fit: Estimated,
    target: Target,
    entries: Array,
    level: float,
    box: tuple[Array, Array] | None,
) -> Array:
    sides = np.tile([-1, 1], entries.size)
    profile = Profile(fit.terrain, target, np.repeat(entries, 2), sides, level, box)
    span = target.scale.span(profile.anchor, profile.unit)
    # No limit lies beyond an infinite estimate, nor apart from one that cannot move.
    settled = (
        (profile.centre == sides * np.inf) | (profile.unit == 0) | np.isinf(profile.anchor)
    )
    start = np.where(settled, np.nan, profile.guess)
    limits = solve(profile.root, sides * level, start, profile.unit, span)
    if (profile.spiked & np.isfinite(limits)).any():
        warn(
            "The likelihood is unbounded within the confidence region, as when a threshold "
            "meets the first failure, so some limits are open. Hold loc to close them."
        )
    if (lost := np.isnan(limits) & ~settled).any():
        warn(
            "The profile could not be followed to some limits, which are reported as open."
        )
    limits = np.where(profile.spiked | lost, sides * np.inf, limits)
    return np.where(settled, profile.centre, limits).reshape(-1, 2)


@np.errstate(all="ignore")
def profile_limits(
    fit: Estimated,
    target: Target,
    alpha: float,
    box: tuple[Array, Array] | None = None,
    wanted: Array | None = None,
) -> Array:
    """Return the values that a likelihood ratio test does not reject, from end to end.

    `box` confines the coordinates. An open side gives the end of the target's range.
    """
    centre = target.values(fit.space, fit.params)
    limits = np.repeat(centre[:, None], 2, axis=1)
    if fit.size and np.isnan(fit.covariance).any():
        limits[:] = np.nan
    elif fit.size:
        level = -special.ndtri(alpha / 2)
        known = np.flatnonzero(~np.isnan(centre) & (True if wanted is None else wanted))
        for start in range(0, known.size, _BATCH):
            entries = known[start : start + _BATCH]
            limits[entries] = _batch(fit, target, entries, level, box)
    return natural_limits(target, limits)


@np.errstate(all="ignore")
def profile_roots(fit: Estimated, target: Target, value: float) -> Array:
    """Return the signed root of the likelihood ratio for one value of every entry."""
    entries = np.arange(target.size)
    profile = Profile(fit.terrain, target, entries, 0 * entries, _STRONG)
    # Going there in steps keeps the walkers on their ridges.
    distance = np.nan_to_num(
        (value - profile.anchor) / profile.unit, posinf=0.0, neginf=0.0
    )
    steps = int(np.clip(abs(distance).max() / 2, 0, 8))
    for share in np.arange(1, steps + 1) / (steps + 1):
        profile.root(profile.anchor + share * (value - profile.anchor))
    for _ in range(_ROUNDS // 8):
        found = profile.root(np.full(entries.size, value))
        if not (found.doubt > _CLOSE**2).any():
            break
    certain = np.where(profile.centre == value, 0.0, (value - profile.centre) * np.inf)
    return np.where(profile.unit == 0, certain, found.value)
