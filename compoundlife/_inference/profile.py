"""The profile likelihood of any target.

The profile at a trial value v is the highest likelihood among the points whose target lies
at v or beyond it, so it only falls as v leaves the estimate. Walkers set out from the
plausible parts of the ridge, and each climbs the likelihood less a penalty for falling
short of v (an augmented Lagrangian). Wherever a climb ends is a point of the profile, and
the force of the penalty there is the profile's slope.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._estimation.newton import Local, maximise
from .._estimation.terrain import PLATEAU, Terrain
from .._kernel.jet import Array, Value
from .targets import Target

#: The penalty's curvature over the profile's. More makes ridges narrow, less adds rounds.
_STIFFNESS = 30.0
#: The gain at which a climb stops. What it still promises is added to its value.
_TOLERANCE = 2e-5
#: The same for the steps that walkers first take on their own nodes.
_LOOSE = 0.02
#: So many climbs only sort the walkers. The most steps of those, and of later ones.
_SORTING, _FIRST_STEPS, _STEPS = 2, 10, 50
#: Over a shorter step, a ridge is as good as straight.
_STRAIGHT = 0.3
#: A ridge point this far below the cut may still have a plausible peak beside it.
_MARGIN = 0.5
#: A walker whose root is expected to exceed the best one's by this much stays behind.
_BEHIND = 0.15
#: A root that differs from a quadratic model's by this factor may be another peak's.
_ASTRAY = 3.0
#: Walkers whose coordinates agree to this are on one path.
_MERGED = 3e-3
#: A limit that the end of a range moves by less than this share of a unit is settled.
_UNMOVED = 0.1
#: Along `APPROACH`, steps shrink by 0.7 if a target converges, and less if it diverges.
_DIVERGING = 0.93
#: A target that diverges moves by more than this many units in each of those steps, or
#: on a logarithmic scale by more than the second figure: log(x) moves by 0.36.
_RUNAWAY, _RUNAWAY_LOG = 0.4, 0.25
#: A target that moves by this along a direction in which the fit runs off goes with it.
DRIFT = 1e-3
#: A climb that is this far from settling shows nothing more by being further.
_HOPELESS = 1.5
#: A point where a smoothed target is infinite is credited with this: ties are open.
_SLACK = 0.05


class Root(NamedTuple):
    """The signed root of the likelihood ratio, its slope, and how wrong it may be."""

    value: Array
    slope: Array
    doubt: Array


class _Seen(NamedTuple):
    """What each walker last evaluated: the likelihood, and the gap from a trial value."""

    x: Array
    trial: Array
    f: Array
    g: Array
    h: Array
    gap: Array
    grad: Array
    hess: Array
    rate: Array


class Profile:
    """The profiles of some queries, each an entry of a target and a side of its estimate.

    A side of 0 may be asked about either. `level` is the largest root of interest.
    """

    def __init__(
        self,
        terrain: Terrain,
        target: Target,
        entries: Array,
        sides: Array,
        level: float,
        box: tuple[Array, Array] | None = None,
        tolerance: float = _TOLERANCE,
        steps: int = _STEPS,
    ) -> None:
        self._terrain, self._target, self._entries = terrain, target, entries
        self._level, self._tolerance, space = level, tolerance, terrain.space
        self._low, self._high = box or (space.low, space.high)
        self._steps, self._climbs = steps, 0
        # Below this root a value is accepted, whichever branch is the best.
        self._matters = np.where(sides == 0, 1.0, level)
        unique, back = np.unique(entries, return_inverse=True)
        centre = target.evaluate(space, terrain.x[:1], unique, 0).value
        anchor = centre
        if np.isinf(centre).any():
            anchor = np.where(
                np.isinf(centre), target.anchor(space, terrain.x[:1], unique), centre
            )
        for x in terrain.x[1:]:
            if np.isinf(anchor).any():
                other = target.evaluate(space, x[None], unique, 0).value
                anchor = np.where(np.isinf(anchor), other, anchor)
        #: Each query's estimate, and a finite value near it.
        self.centre, self.anchor = centre[back], anchor[back]
        #: Whether the likelihood is unbounded where each query was last asked.
        self.spiked = np.zeros(entries.size, dtype=bool)
        # The likelihood at which a target reaches -inf and inf, where that is known.
        self._floors = np.full((2, entries.size), -np.inf)
        # For each side, how far out the root is known to have reached that level.
        self._levelled = np.full((2, entries.size), np.inf)
        if len(terrain.runaways):
            drift = (
                target.evaluate(space, terrain.x[:1], unique, 1).grad @ terrain.runaways.T
            )
            drift = (drift / target.scale.size(centre)[:, None])[back]
            self._floors[0, (drift < -DRIFT).any(1)] = terrain.llf
            self._floors[1, (drift > DRIFT).any(1)] = terrain.llf
            self._levelled[self._floors == terrain.llf] = -np.inf
        self._set_out(unique, back, anchor, sides)

    def _set_out(self, unique: Array, back: Array, anchor: Array, sides: Array) -> None:
        """Start walkers where a quadratic model reaches further than on the next nodes."""
        terrain, (heights, hopes) = self._terrain, self._terrain.heights
        cut = terrain.llf - self._level**2 / 2
        inside = ((terrain.x >= self._low) & (terrain.x <= self._high)).all(1)
        points = np.flatnonzero(
            inside & (hopes > cut - _MARGIN) | (np.arange(inside.size) == 0)
        )
        at, which = (a.ravel() for a in np.meshgrid(points, np.arange(unique.size)))
        smooth, rate = self._target.gap(
            terrain.space, terrain.x[at], unique[which], anchor[which]
        )
        rate = np.broadcast_to(rate, at.shape)
        parts = [
            terrain.x[at],
            anchor[which],
            *(a[at] for a in terrain.sums),
            *smooth,
            rate,
        ]
        table = _Seen._make(parts)

        def errors(spread: Array) -> Array:
            variance = np.einsum("...i,...ij,...j->...", smooth.grad, spread, smooth.grad)
            return np.sqrt(variance).reshape(-1, points.size)[back]

        gap, rate = (a.reshape(-1, points.size)[back] for a in (smooth.value, rate))
        self._unit = errors(terrain.spread)[:, 0]
        self._unit = np.where(np.isfinite(self._unit), self._unit, 1.0)
        #: A rough standard error of each query, and a first guess at its limit.
        self.unit = self._unit / np.where(rate[:, 0] > 0, rate[:, 0], 1.0)
        room = errors(terrain.spreads[at]) * np.sqrt(
            2 * np.maximum(heights[points] - cut, 0)
        )
        linked = (np.diff(terrain.chain[points]) == 0) & (np.diff(points) == 1)
        distinct = abs(np.diff(heights[points], prepend=np.inf)) > PLATEAU
        chosen = np.zeros(gap.shape, dtype=bool)
        self.guess = self.anchor.copy()
        for side in (-1, 1):
            reach = np.nan_to_num(
                side * gap + room, nan=-np.inf, posinf=np.inf, neginf=-np.inf
            )
            peak = reach > -np.inf
            peak[:, 1:] &= ~linked | (reach[:, 1:] > reach[:, :-1])
            peak[:, :-1] &= ~linked | (reach[:, :-1] >= reach[:, 1:])
            # With few failures the model is rough, and the runners-up set out too.
            lag = reach.max(1, keepdims=True) - reach
            peak |= (lag < terrain.roughness * room) & distinct
            # A walker on a plateau cannot find the way back up to a peak beside it.
            peak |= terrain.summits[points] & (reach > reach[:, :1])
            chosen |= peak & (sides != -side)[:, None]
            best = np.where(np.isfinite(reach), reach, -np.inf).max(1) / rate[:, 0]
            self.guess += np.where((sides == side) & np.isfinite(best), side * best, 0.0)
        chosen[:, 0] = True

        # After the walkers comes one scout for each query, which waits at the estimate.
        (query, home), each = np.nonzero(chosen), np.arange(back.size)
        self._scouts = query.size + each
        self._query, home = np.r_[query, each], np.r_[home, 0 * each]
        self._seen = _Seen(*(a[back[self._query] * points.size + home] for a in table))
        self._x = self._seen.x.copy()
        # Where each walker was when furthest out, and how far that was from the anchor.
        self._outpost, self._furthest = self._x.copy(), np.zeros(home.size)
        self._doubt = np.zeros(home.size)
        self._active = np.arange(home.size) < query.size
        # Each walker's line r = root + slope * (v - trial), from when it was last asked.
        self._trial, self._root, self._slope, self._force = np.full((4, home.size), np.nan)

    def _look(self, x: Array, walkers: Array, trial: Array) -> _Seen:
        """Evaluate what has not been evaluated already."""
        seen, space, target = self._seen, self._terrain.space, self._target
        moved = (x != seen.x[walkers]).any(1)
        if moved.any():
            w = walkers[moved]
            sums = self._terrain.likelihood(x[moved], np.zeros(w.size, dtype=int))
            seen.x[w], seen.f[w], seen.g[w], seen.h[w] = x[moved], *sums
        if not target.explicit:
            moved |= trial != seen.trial[walkers]
        if moved.any():
            w = walkers[moved]
            smooth, seen.rate[w] = target.gap(
                space, x[moved], self._entries[self._query[w]], trial[moved]
            )
            seen.trial[w], seen.gap[w], seen.grad[w], seen.hess[w] = trial[moved], *smooth
        result = _Seen(*(a[walkers] for a in seen))
        return result._replace(gap=result.gap + result.trial - trial)

    def _walkers(self, v: Array) -> Array:
        """Return the walkers of the queries that have a v, less those that cannot lead."""
        own = v[self._query]
        walkers = np.flatnonzero(self._active & ~np.isnan(own))
        query, change = self._query[walkers], (self._slope * (own - self._trial))[walkers]
        expected = self._root[walkers] + change
        near = abs(own - self._trial)[walkers] < 0.3 * self.unit[query]
        best = np.full(v.size, np.inf)
        np.fmin.at(best, query, np.where(near, expected + abs(change), np.inf))
        return walkers[
            ~(
                near
                & (expected - abs(change) - self._doubt[walkers] > best[query] + _BEHIND)
            )
        ]

    def _climb(
        self, walkers: Array, trial: Array, side: Array
    ) -> tuple[Root, Array, Local]:
        """Return each walker's unsigned root, the penalty's force, and where it ended."""
        query, level = self._query[walkers], self._level
        first = self._look(self._x[walkers], walkers, trial)
        unit = np.fmax(
            self._unit[query], abs(trial - self.anchor[query]) * first.rate / (2 * level)
        )
        local = np.fmax(self._root[walkers], 1.0) / self._force[walkers]
        unit = np.fmin(unit, np.maximum(local, unit / 1e3))
        stiffness = _STIFFNESS / unit**2
        root = self._root[walkers] + self._slope[walkers] * (trial - self._trial[walkers])
        growth = np.clip(root / np.fmax(self._root[walkers], 0.3), 0, 3)
        force = self._force[walkers] * growth
        force = np.where(
            np.isfinite(force), force, np.clip(-side * first.gap / unit, 0, level) / unit
        )
        force = np.nan_to_num(force)
        aim = np.nan_to_num(force / stiffness)

        def objective(x: Array, i: Array) -> tuple[Array, Array, Array]:
            at = self._look(x, walkers[i], trial[i])
            short = np.maximum(aim[i] - side[i] * at.gap, 0.0)
            pressed = short > 0
            rho, pull = stiffness[i] * pressed, stiffness[i] * short
            grad = np.where(pressed[:, None], at.grad, 0.0)
            # Far from its goal, the whole pull would overstate the bend of the constraint.
            bend = side[i] * np.minimum(pull, np.maximum(1.5 * force[i], 1 / unit[i]))
            h = at.h + np.where(pressed[:, None, None], bend[:, None, None] * at.hess, 0.0)
            h -= rho[:, None, None] * grad[:, :, None] * grad[:, None]
            return (
                at.f + (force * aim)[i] / 2 - pull * short / 2,
                at.g + (side[i] * pull)[:, None] * grad,
                h,
            )

        def follow(start: Array, end: Array, i: Array) -> Array:
            """Let the scale undo whatever a step does to the target beyond first order."""
            if abs(end - start).max() < _STRAIGHT:
                return end
            j, both = self._terrain.level, np.r_[i, i]
            entries, x = self._entries[query[both]], np.vstack([start, end])
            gap = self._target.gap(self._terrain.space, x, entries, trial[both])[0]
            (before, after), (slopes, ends) = (np.split(a, 2) for a in gap[:2])
            shift = (before + np.einsum("ij,ij->i", slopes, end - start) - after) / ends[
                :, j
            ]
            shift = np.where(
                abs(shift) < np.maximum(abs(end - start)[:, j], 1.0) * 3, shift, 0.0
            )
            end[:, j] = np.clip(end[:, j] + shift, self._low[j], self._high[j])
            return end

        low, high, own = self._low[None], self._high[None], np.arange(walkers.size)
        start, held = first.x, self._terrain.along
        if held.any() and not self._climbs:
            # A free first step would throw a walker off its own part of the ridge.
            box = np.where(held, start, low), np.where(held, start, high)
            start = maximise(objective, start, own, *box, tolerance=_LOOSE, iterations=2).x
        end = maximise(
            objective,
            start,
            own,
            low,
            high,
            tolerance=self._tolerance,
            iterations=_FIRST_STEPS if self._climbs < _SORTING else self._steps,
            margin=_BEHIND,
            race=query,
            bend=None if self._terrain.level is None else follow,
        )
        self._climbs += 1
        at, gain = self._look(end.x, walkers, trial), end.gain.sum(1)
        settled = gain < max(100 * _TOLERANCE, 4 * self._tolerance)
        move = (
            end.moved(end.step * (settled[:, None] & (abs(end.step) < 0.3)), low, high)
            - end.x
        )
        gap = at.gap + np.nan_to_num(np.einsum("ij,ij->i", at.grad, move))
        short = np.maximum(aim - side * gap, 0.0)
        height = end.value + gain * settled + stiffness * (short**2 - aim**2) / 2
        root = np.sqrt(2 * np.maximum(self._terrain.llf - height, 1e-12))
        steepness = np.minimum(stiffness * short / root, 1e3 / unit)
        rest = np.where(short > 0, (short - aim) * steepness, 0.0)
        doubt = abs(rest) * np.minimum(abs(rest) + 0.01, 1.0)
        # The penalised maximum is never below the profile, which bounds the root.
        least, hope = (
            np.sqrt(2 * np.maximum(self._terrain.llf - end.value - share * gain, 0.0))
            for share in (settled * 1.0, 4.0)
        )
        value = np.where(settled & (abs(rest) < 1), np.maximum(root + rest, least), least)
        doubt = np.minimum(np.where(settled, doubt, least - hope + doubt), _HOPELESS)
        doubt = np.where(
            settled & (least > level + _MARGIN), np.minimum(doubt, _MARGIN / 2), doubt
        )
        lost = ~np.isfinite(value + doubt)
        slope = np.where(lost, 0.0, steepness * at.rate)
        found = Root(np.where(lost, np.inf, value), slope, np.where(lost, 0.0, doubt))
        return found, stiffness * short, end

    def _escapes(self, walkers: Array, side: Array, force: Array, end: Local) -> None:
        """Note the targets that only the end of a searched range holds back."""
        terrain, space, query = self._terrain, self._terrain.space, self._query[walkers]
        ended = ((end.x <= space.low) | (end.x >= space.high)) & (end.x != 0)
        # A climb that has not settled shows some slope even on a plateau.
        noise = np.minimum(10 * end.gain.sum(1), 1.0)
        ended &= (
            abs(end.slope * end.x) > (_UNMOVED * force * self._unit[query] + noise)[:, None]
        )
        ended &= (force > 0)[:, None]
        for j, top in {(j, end.x[i, j] > 0) for i, j in np.argwhere(ended).tolist()}:
            some = np.flatnonzero(ended[:, j] & ((end.x[:, j] > 0) == top))
            path = terrain.approach(j, end.x[some[end.value[some].argmax()]])
            entries = np.tile(self._entries[query[some]], len(path.x))
            values = self._target.evaluate(
                space, np.repeat(path.x, some.size, 0), entries, 0
            )
            last, earlier = (
                -np.diff(values.value.reshape(len(path.x), -1), axis=0) * side[some]
            )
            least: Value = _RUNAWAY * self.unit[query[some]]
            least = least if self._target.scale.has_units else _RUNAWAY_LOG
            diverging = (last > _DIVERGING * earlier) & (earlier > least)
            self._reach_infinity(
                query[some], side[some], np.where(diverging, path.value[0], -np.inf)
            )

        gap = self._seen.gap[walkers]
        if self._target.smoothed or not self._target.explicit:
            gap = self._target.evaluate(space, end.x, self._entries[query], 0).value
        heights = np.where(
            side * gap == np.inf,
            self._seen.f[walkers] + _SLACK * self._target.smoothed,
            -np.inf,
        )
        self._reach_infinity(query, side, np.where(np.isnan(end.value), -np.inf, heights))

    def _reach_infinity(self, query: Array, side: Array, heights: Array) -> None:
        np.fmax.at(self._floors, ((side > 0) * 1, query), heights)

    def root(self, v: Array) -> Root:
        """Return the root at each query's trial value. A nan leaves a query out."""
        sides = np.where(v > self.centre, 1, -1)
        own = (sides > 0) * 1, np.arange(v.size)
        known = sides * v >= self._levelled[own]
        walkers = self._walkers(np.where(known, np.nan, v))
        result = Root(*np.full((3, v.size), np.nan))
        if walkers.size:
            self._advance(walkers, v, sides, result)
            self._scout(v, sides, result)
        ceiling = np.sqrt(2 * np.maximum(self._terrain.llf - self._floors[own], 0.0))
        level = known | (ceiling < result.value)
        self._levelled[own] = np.fmin(
            self._levelled[own], np.where(level, sides * v, np.inf)
        )
        return Root(
            sides * np.where(level, ceiling, result.value),
            np.where(level, 0.0, result.slope),
            np.where(level, 0.0, result.doubt),
        )

    def _scout(self, v: Array, sides: Array, result: Root) -> None:
        """Climb afresh from the estimate where all walkers may have left its branch.

        A far trial value can draw them to another peak, from which nothing leads back. That
        shows as a root that is level, or far above a quadratic model's.
        """
        quadratic = abs(v - self.anchor) / self.unit
        level = (result.slope == 0) & (quadratic < _ASTRAY * result.value)
        astray = level | (result.value > _ASTRAY * quadratic + 1)
        astray &= (result.value > self._matters) & ~self._active[self._scouts]
        scouts = self._scouts[astray]
        if not scouts.size:
            return
        found, spiked = Root(*np.full((3, v.size), np.nan)), self.spiked.copy()
        self._advance(scouts, v, sides, found)
        better = found.value < result.value - _BEHIND / 10
        self.spiked = np.where(better, self.spiked, spiked)
        for whole, part in zip(result, found, strict=True):
            whole[better] = part[better]
        back = scouts[~better[self._query[scouts]]]
        self._x[back], self._furthest[back] = self._terrain.x[0], 0.0
        self._root[back] = self._force[back] = np.nan
        self._active[self._scouts[better]] = True

    def _advance(self, walkers: Array, v: Array, sides: Array, result: Root) -> None:
        """Let the walkers climb, and fill in the unsigned root of each query's leader."""
        query = self._query[walkers]
        trial, side = v[query], sides[query]
        # Near the estimate all branches meet, so a walker that is sent out again starts
        # from where it had got to.
        out = (trial - self.anchor[query]) / self.unit[query]
        inside = (self._furthest[walkers] - out) * np.sign(self._furthest[walkers]) > 1
        again = inside & (side * (trial - self._trial[walkers]) > 0.5 * self.unit[query])
        again &= side * self._furthest[walkers] > 0
        self._x[walkers[again]] = self._outpost[walkers[again]]
        found, force, end = self._climb(walkers, trial, side)
        self._escapes(walkers, side, force, end)

        # From a value that is firmly rejected, a walker may not find its way back.
        keep = found.value - found.doubt < self._level + 1
        self._x[walkers[keep]] = end.x[keep]
        outer = keep & (
            ~inside | (side * self._furthest[walkers] > 0) & (found.value > self._level)
        )
        self._outpost[walkers[outer]] = end.x[outer]
        self._furthest[walkers[outer]] = out[outer]
        self._trial[walkers], self._root[walkers] = trial, found.value
        self._slope[walkers], self._doubt[walkers] = side * found.slope, found.doubt
        self._force[walkers] = np.where(keep & (end.gain.sum(1) < 0.1), force, np.nan)

        order = np.lexsort((found.value, query))
        leads = np.r_[True, np.diff(query[order]) > 0]
        leaders, own = order[leads], order[leads][np.cumsum(leads) - 1]
        merged = ~leads & outer[order] & (abs(end.x[order] - end.x[own]).max(1) < _MERGED)
        self._active[walkers[order[merged]]] = False
        asked = query[leaders]
        self.spiked[asked] = self._terrain.spikes(end[leaders])
        for whole, part in zip(result, found, strict=True):
            whole[asked] = part[leaders]
        # A walker that has not settled may yet overtake the leader.
        np.fmax.at(result.doubt, query, found.doubt - found.value + result.value[query])
