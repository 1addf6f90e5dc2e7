"""A batched, damped Newton iteration inside a box."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import linalg

from ..._kernel.jet import Array

#: Values, gradients and Hessians, and a map from points and their owners to those.
Sums: TypeAlias = tuple[Array, Array, Array]
Objective: TypeAlias = Callable[[Array, Array], Sums]

#: A quadratic model is not believed further than this from its point.
HORIZON = 4.0
#: A shape's coordinate with less curvature has a standard error above 300.
FLAT = 1e-5
#: The first trust radius, which is a factor of 7 in a logarithmic coordinate.
_RADIUS = 2.0
#: Values closer than this, relatively, differ only by rounding.
_ROUNDING = 1e-14
#: With more coordinates, LAPACK eliminates them faster than a loop does.
_WIDE = 16
#: Sideways corrections of one step, before it is shortened instead.
_CORRECTIONS = 2
#: A climb crawls if a lap of so many steps gains so little. It has stalled if it would need
#: so many more laps to catch up.
_LAP, _CRAWL, _LAPS = 8, 1e-3, 20
#: Within this step and gain a quadratic model is exact to rounding.
_LAST_STEP, _LAST_GAIN = 1e-2, 1e-6


@dataclass
class Local:
    """A quadratic model at each point, after eliminating the coordinates in order.

    `slope` and `curvature` along a coordinate are those of the profile over all earlier
    ones. Theta comes last, so for it they describe the profile likelihood.
    """

    x: Array
    value: Array
    slope: Array
    curvature: Array
    coupling: Array
    #: Coordinates that are held, or pressed against the box.
    frozen: Array
    #: The Newton step of each coordinate, with the later ones held.
    step: Array
    #: The rise that each step promises.
    gain: Array

    def __getitem__(self, index: Array | slice) -> Local:
        return Local(*(getattr(self, name)[index] for name in _FIELDS))

    def __setitem__(self, index: Array | slice, other: Local) -> None:
        for name in _FIELDS:
            getattr(self, name)[index] = getattr(other, name)

    def joined(self, other: Local) -> Local:
        return Local(*(np.r_[getattr(self, k), getattr(other, k)] for k in _FIELDS))

    def settled(self, low: Array, high: Array) -> Array:
        """Take the last Newton step, where it is too small to need checking."""
        small = (abs(self.step).max(1) < _LAST_STEP) & (self.gain.sum(1) < _LAST_GAIN)
        return self.moved(np.where(small[:, None], self.step, 0.0), low, high)

    def moved(self, step: Array, low: Array, high: Array) -> Array:
        """Take the steps, letting earlier coordinates follow later ones."""
        x, move = self.x.copy(), step.copy()
        for j in reversed(range(x.shape[1])):
            x[:, j] = np.minimum(np.maximum(x[:, j] + move[:, j], low[:, j]), high[:, j])
            if j:
                move[:, :j] -= self.coupling[:, :j, j] * (x[:, j] - self.x[:, j])[:, None]
        return x


_FIELDS = [field.name for field in fields(Local)]


def _factor_slopes(
    a: Array, slope: Array, coupling: Array, size: Array, ended: Array
) -> int:
    """Eliminate many leading coordinates at once, if all are concave. Return how many."""
    m = min(a.shape[1] - 4, *np.flatnonzero(ended.any(0))[:1], a.shape[1])
    try:
        lower = np.linalg.cholesky(a[:, :m, :m])
    except np.linalg.LinAlgError:
        return 0
    for i, triangle in enumerate(lower):
        roots = np.diag(triangle)[:, None]
        solved = linalg.solve_triangular(
            triangle, np.c_[a[i, :m, m:], slope[i, :m]], lower=True, check_finite=False
        )
        cross, own = solved[:, :-1], solved[:, -1]
        coupling[i, :m] = np.triu(np.hstack([triangle.T, cross]) / roots, 1)
        a[i, m:, m:] -= cross.T @ cross
        slope[i] = np.r_[own * roots[:, 0], slope[i, m:] - own @ cross]
        a[i, range(m), range(m)] = size[i, :m] = roots[:, 0] ** 2
    return m


def local_model(x: Array, f: Array, g: Array, h: Array, low: Array, high: Array) -> Local:
    """Factor the Hessians. Where one is not concave, its steps still go uphill."""
    bad = ~np.isfinite(f + g.sum(1) + h.sum((1, 2)))
    slope, a = np.where(bad[:, None], 0.0, g), np.where(bad[:, None, None], 0.0, -h)
    frozen, size = np.empty(x.shape, dtype=bool), np.empty(x.shape)
    coupling = np.zeros_like(a)
    at_low, at_high = x <= low, x >= high
    first = (
        _factor_slopes(a, slope, coupling, size, at_low | at_high)
        if x.shape[1] > _WIDE
        else 0
    )
    frozen[:, :first] = False
    for j in range(first, x.shape[1]):
        frozen[:, j] = at_low[:, j] & (slope[:, j] <= 0) | at_high[:, j] & (
            slope[:, j] >= 0
        )
        size[:, j] = np.where(frozen[:, j], np.inf, abs(a[:, j, j]) + 1e-100)
        if j + 1 < x.shape[1]:
            row = a[:, j, j + 1 :]
            ratio = coupling[:, j, j + 1 :] = row / size[:, j, None]
            a[:, j + 1 :, j + 1 :] -= ratio[:, :, None] * row[:, None, :]
            slope[:, j + 1 :] -= ratio * slope[:, j, None]
    step = slope / size
    gain = abs(slope) * np.minimum(abs(step), HORIZON) / 2
    value = np.where(bad | np.isnan(gain.sum(1)), -np.inf, f)
    curvature = a.diagonal(axis1=1, axis2=2).copy()
    return Local(x, value, slope, curvature, coupling, frozen, step, gain)


class Race(NamedTuple):
    """A climb is given up once it cannot come within `margin` of its owner's best."""

    margin: float
    #: Marks the points that take part. Without it, those do whose model is quadratic.
    contends: Callable[[Array], Array] | None = None

    def goes_on(self, at: Local, owner: Array, record: Array) -> Array:
        """Mark the climbs that could still win, after raising each owner's `record`."""
        if self.contends is None:  # elsewhere the promised gain bounds nothing
            spared = (~at.frozen & ((at.curvature <= 0) | (abs(at.step) > HORIZON))).any(1)
            np.maximum.at(record, owner, at.value)
        else:
            spared = ~self.contends(at.x)
            np.maximum.at(record, owner, np.where(spared, -np.inf, at.value))
        return spared | (at.value + 4 * at.gain.sum(1) + self.margin > record[owner])


def maximise(
    objective: Objective,
    x: Array,
    owner: Array,
    low: Array,
    high: Array,
    *,
    tolerance: float = 1e-9,
    relative: float = _ROUNDING,
    race: Race | None = None,
    iterations: int = 300,
    stalls: bool = False,
    hopeless: Callable[[Array, Array], Array] | None = None,
) -> Local:
    """Climb from each row of x, until its promised gain is within the tolerances.

    The likelihoods have narrow, curved ridges, so a step that falls off one is first
    corrected sideways, and only shortened if that fails too. With `stalls`, a climb that
    crawls along a plateau behind its owner's best is given up, as is one at a point that is
    `hopeless` for its owner.
    """
    low, high = np.broadcast_to(low, x.shape), np.broadcast_to(high, x.shape)
    x = np.clip(x, low, high)
    best = local_model(x, *objective(x, owner), low, high)
    live, trial = np.arange(len(x)), best[:]
    radius, taken = np.full(len(x), _RADIUS), np.zeros(len(x))
    corrections = np.zeros(len(x), dtype=int)
    record = np.full(owner.max() + 1, -np.inf)
    earlier = best.value.copy()

    for count in range(1, iterations + 1):
        before = best.value[live]
        accept = trial.value >= before - _ROUNDING * abs(before)
        if accept.all():
            best[live] = here = trial
            step = here.step
            correct = ~accept
        else:
            best[live[accept]] = trial[accept]
            sideways = _without_softest(trial)
            hope = trial.value + 1.5 * (trial.gain * (sideways != 0)).sum(1)
            correct = ~accept & (corrections < _CORRECTIONS) & (hope > before)
            here = best[live]
            here[correct] = trial[correct]
            step = np.where(correct[:, None], sideways, here.step)
        retreat = ~accept & ~correct
        corrections = np.where(correct, corrections + 1, 0)
        radius = np.where(retreat, taken / 4, np.maximum(radius, 2.0 * taken * accept))

        value, gain = best.value[live], best.gain[live].sum(1)
        enough = tolerance + relative * abs(value)
        going = (gain > enough) & (value > -np.inf)
        going &= ~(retreat & (radius < 1e-12))
        if race is not None:
            going &= race.goes_on(best[live], owner[live], record)
        if hopeless is not None:
            going &= ~hopeless(best.x[live], owner[live])
        if stalls and not count % _LAP:
            going &= ~_stalled(best.value, earlier, owner)[live]
            earlier = best.value.copy()
        if not going.any():
            break
        step = np.minimum(np.maximum(step, -radius[:, None]), radius[:, None])
        taken = np.where(correct, taken, abs(step).max(1))
        x = here.moved(step, low[live], high[live])
        if not going.all():
            live, x, radius, taken, corrections = (
                a[going] for a in (live, x, radius, taken, corrections)
            )
        trial = local_model(x, *objective(x, owner[live]), low[live], high[live])
    return best


def _stalled(value: Array, earlier: Array, group: Array) -> Array:
    record, rise = np.full(group.max() + 1, -np.inf), value - earlier
    np.maximum.at(record, group, value)
    return (rise < _CRAWL) & (value + _LAPS * rise < record[group])


def _without_softest(model: Local) -> Array:
    """Return the steps of all free coordinates but the last, which follows the ridge."""
    free = ~model.frozen
    later = np.cumsum(free[:, ::-1], axis=1)[:, ::-1]
    return np.where(later > 1, model.step, 0.0)
