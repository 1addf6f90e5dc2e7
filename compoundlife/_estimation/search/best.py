"""The global search: profile theta on a grid, then polish every promising node."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ..._kernel.jet import Array
from ..model.problem import Problem
from .guides import SETTLED, Memory, guided
from .newton import FLAT, Local, Sums, maximise
from .spikes import is_singular
from .stand_ins import is_plain, ladder
from .starts import data_anchors, fitted_anchors, match, sample_anchors, seeds

# In units of log-likelihood, times a subsample's noise:
_MARGIN = 2.0  # a climb this far behind its rivals is given up
_ROUGH = 0.01  # the tolerance at the nodes
_FINE = 1e-8  # the tolerance of the polish, which one more Newton step then squares
_STAND_IN = 1e-7  # the tolerance of a polish on a stand-in
_HOPE = 0.2  # a node is polished if its peak could come this close to the best
_WIDE_HOPE = 3.0  # the same among several branches, where a node may be on a poor one
_UNSETTLED = 1e-3  # a climb that still promises this has not found a maximum
_PLAUSIBLE = 12.0  # no confidence region reaches a point this far behind the best

#: The most Newton steps at a node, and in a polish.
_ROUGH_STEPS, _FINE_STEPS = 40, 300
#: The same at a node of a family with a threshold, and the gap at which a spike may begin.
_BRANCH_STEPS, _NEAR_SPIKE = 10, -8.0
#: Beyond this many (climb, row) pairs, the rows cost more than the calls to NumPy.
_COSTLY = 1000
#: Beyond this many rows a pass over them costs more than a climb on a subsample. A row
#: counts once for every so many columns.
_LARGE, _COLUMNS = 150_000, 20
#: A spike has risen over at most this much of a coordinate before its range ends.
_SPIKE_LENGTH = 25.0
#: Nearer to 0 than this, a level profile of theta is a flat peak and not a plateau.
_PLATEAU = 4.0
#: A coordinate with less curvature, a standard error above 10, may be on a plateau.
_WEAK = 1e-2
#: The relative rounding of a log-likelihood at the end of a range.
_NOISE = 1e-10


class Best(NamedTuple):
    """Each problem's highest regular maximum, and what else the search learnt."""

    x: Array
    #: Whether the likelihood is unbounded somewhere else.
    spiked: Array | bool = False
    #: The likelihood and its derivatives there, if they are known already.
    sums: Sums | None = None
    #: For a single problem, its plausible local maxima and maxima with theta held.
    ridge: Array | None = None
    #: EM's log-likelihood at the start and after each cycle.
    trace: Array | None = None


class Starts(NamedTuple):
    """Points, and the problem that each belongs to."""

    x: Array
    owner: Array


def _flatten(x: Array) -> Starts:
    owner = np.repeat(np.arange(len(x)), np.prod(x.shape[1:-1], dtype=int))
    return Starts(x.reshape(len(owner), x.shape[-1]), owner)


def _climb(
    problem: Problem,
    starts: Starts,
    tolerance: float,
    prune: bool,
    hold_theta: bool = False,
) -> Local:
    low, high = (np.tile(a, (len(starts.x), 1)) for a in (problem.low, problem.high))
    if hold_theta:
        low[:, -1] = high[:, -1] = starts.x[:, -1]
    rough = tolerance >= _ROUGH
    options: dict[str, Any] = {"iterations": _ROUGH_STEPS if rough else _FINE_STEPS}
    options["stalls"] = not hold_theta and not problem.placement.gaps
    if prune:
        options["margin"] = _MARGIN * problem.noise
    elif (
        problem.law.part.power
        and problem.placement.gaps
        and problem.theta
        and not problem.structure.cure
    ):
        # The branches of a threshold are known: only one that nears the data can be a
        # spike.
        gap = max(problem.placement.gaps)
        race = {
            "race": starts.owner,
            "margin": _HOPE * problem.noise,
            "contender": lambda x: x[:, gap] > _NEAR_SPIKE,
        }
        options = {"iterations": _BRANCH_STEPS} if rough else options | race
    return maximise(
        problem.likelihood,
        *starts,
        low,
        high,
        tolerance=tolerance * problem.noise,
        **options,
    )


def _record(problem: Problem, climbs: Local, owner: Array, value: Array) -> Array:
    """Return, for each climb, the best regular value of its problem."""
    record = np.full(problem.batch, -np.inf)
    np.maximum.at(record, owner, np.where(is_singular(problem, climbs), -np.inf, value))
    return record[owner]


def _close(problem: Problem, climbs: Local, owner: Array, margin: float) -> Array:
    """Mark the climbs that are near the best, leaving out repeats of one point."""
    record = _record(problem, climbs, owner, climbs.value)
    order = np.argsort(-climbs.value)
    keys = np.c_[owner, climbs.x.round(2)][order]
    first = order[np.unique(keys, axis=0, return_index=True)[1]]
    near = climbs.value >= record - margin * problem.noise
    return near & np.isin(np.arange(len(owner)), first)


def _grid(problem: Problem) -> Array:
    assert problem.theta is not None
    return np.array(problem.theta.nodes)


def _nodes(problem: Problem, full: Problem, rough: Array) -> Starts:
    """Return a start for each seed at each node of theta."""
    batch, count, _ = rough.shape
    if count == 1 and is_plain(full):
        anchors, null = sample_anchors(full), None
    else:
        # The fit at theta = 0 lends its slopes and quantiles to every node.
        anchors = data_anchors(problem)
        starts = _flatten(rough)
        starts = starts._replace(x=match(problem, *starts, anchors))
        fits = _climb(problem, starts, 10 * _ROUGH, prune=False, hold_theta=True)
        regular = np.where(is_singular(problem, fits), -1e300, fits.value)
        best = regular.reshape(batch, count).argmax(1)
        null = fits.x.reshape(rough.shape)[np.arange(batch), best][:, None]
        anchors = fitted_anchors(problem, null[:, 0], anchors)
        lent = problem.slopes & (np.arange(problem.low.size) < len(problem.placement.low))
        rough = np.where(lent, null, starts.x.reshape(rough.shape))
        branches = count > 1 or (problem.slopes & ~lent & (problem.low < 0)).any()
        rough = np.concatenate([null, rough], axis=1) if branches else null

    grid = _grid(problem)
    x = np.repeat(rough[:, :, None], grid.size, axis=2)
    x[..., -1] = grid
    x = match(problem, *_flatten(x), anchors).reshape(x.shape)
    if null is not None:
        x[:, 0, grid == 0] = null
    return _flatten(x)


def _promising(problem: Problem, nodes: Local, owner: Array, margin: float) -> Array:
    """Mark the nodes beside which the profile may have a peak as high as the best."""
    grid = _grid(problem)
    heights = nodes.value + np.fmin(nodes.gain.sum(1), margin)
    value, slope, curvature = (
        a.reshape(-1, grid.size)
        for a in (heights, nodes.slope[:, -1], nodes.curvature[:, -1])
    )
    padded = np.full((len(value), grid.size + 2), -np.inf)
    padded[:, 1:-1] = value
    gaps = np.diff(grid, prepend=grid[0], append=grid[-1])
    uphill = np.where(slope > 0, padded[:, 2:], padded[:, :-2])
    room = np.where(slope > 0, gaps[1:], gaps[:-1])
    # The node beats its uphill neighbour, or its parabola peaks above that neighbour.
    distance = np.where(curvature > 0, abs(slope) / curvature, np.inf)
    peak = value + abs(slope) * distance / 2
    chosen = (value >= uphill) | ((distance < 0.7 * room) & (peak > uphill))

    hope = (value + abs(slope) * np.minimum(room, 2 * distance)).ravel()
    chosen = chosen.ravel() & (hope + margin >= _record(problem, nodes, owner, heights))
    top = heights.reshape(problem.batch, -1).argmax(1)
    chosen.reshape(problem.batch, -1)[np.arange(problem.batch), top] = True
    return chosen


def _is_large(problem: Problem) -> bool:
    work = problem.data.size * max(1.0, problem.low.size / _COLUMNS)
    return work > _LARGE and not is_plain(problem)


def _rivals(full: Problem, starts: Sequence[Array]) -> tuple[Starts, bool, list[Array]]:
    """Return the points to polish, whether there is one branch, and plausible points.

    A family with several seeds has several branches at each theta. One of them may lead
    to a spike, so no climb may be given up for being behind.
    """
    stand_ins = ladder(full)
    problem = (stand_ins or [full])[0]
    rough = seeds(problem)
    simple, ridge = rough.shape[1] == 1 and not full.structure.varying, []
    if full.theta:
        x, owner = _nodes(problem, full, rough)
        nodes = _climb(problem, Starts(x, owner), _ROUGH, simple, hold_theta=True)
        for finer in stand_ins[1:]:
            near = _close(problem, nodes, owner, 3 * _MARGIN)
            nodes.value[~near], problem = -np.inf, finer
            again = Starts(nodes.x[near], owner[near])
            nodes[near] = _climb(problem, again, _ROUGH, simple, hold_theta=True)
        hope = problem.noise * (_HOPE if simple else _WIDE_HOPE)
        chosen = _promising(problem, nodes, owner, hope) | (x[:, -1] == 0) & (not simple)
        rivals, stand_ins = Starts(nodes.x[chosen], owner[chosen]), stand_ins[-1:]
        ridge = _plausible(problem, nodes)
    else:
        x, owner = _flatten(rough)
        rivals = Starts(match(problem, x, owner, data_anchors(problem)), owner)

    if len(rivals.x) * full.data.size > _COSTLY:
        for problem in stand_ins:
            tolerance = _ROUGH / 10 if _is_large(full) else _STAND_IN
            climbs = _climb(problem, rivals, tolerance, simple)
            near = _close(problem, climbs, rivals.owner, _MARGIN)
            rivals = Starts(climbs.x[near], rivals.owner[near])
    return _with_given(full, starts, rivals), simple, ridge


def _plausible(problem: Problem, climbs: Local) -> list[Array]:
    """Return the regular points of a single problem that inference may need."""
    if problem.batch > 1:
        return []
    value = np.where(is_singular(problem, climbs), -np.inf, climbs.value)
    hope = value + abs(climbs.slope[:, -1]) + climbs.gain.sum(1)
    near = hope > value.max() - _PLAUSIBLE - _MARGIN * (problem.noise - 1)
    return [climbs.x[near]]


def _with_given(problem: Problem, values: Sequence[Array], rivals: Starts) -> Starts:
    """Add coefficients as starts. Their gaps (nan) are filled from the rivals."""
    x, owner = rivals
    for given in values:
        problems, first = np.unique(rivals.owner, return_index=True)
        known = problem.space.natural(rivals.x[first], problems)[0]
        added = problem.coordinates(np.where(np.isnan(given), known, given), problems)
        x = np.vstack([x, np.where(np.isnan(added), rivals.x[first], added)])
        owner = np.r_[owner, problems]
    return Starts(x, owner)


def scan(problem: Problem, starts: Sequence[Array] = ()) -> Array:
    """Return the points from which `search` would climb, with `starts` last."""
    return _rivals(problem, starts)[0].x


def _polish(problem: Problem, rivals: Starts, simple: bool) -> tuple[Local, Memory | None]:
    """Climb on all the rows. If they are many, a subsample shows the way."""
    stand_ins = ladder(problem) if _is_large(problem) else []
    if not stand_ins:
        return _climb(problem, rivals, _FINE, simple), None
    exact, memory = copy(problem), Memory(problem.likelihood)
    exact.likelihood = memory  # type: ignore[assignment]
    x = guided(exact, stand_ins[-1], rivals.x, _HOPE if simple else np.inf)
    return _climb(exact, Starts(x, rivals.owner), SETTLED, simple), memory


def _jump(problem: Problem, winner: Local, owner: Array, x: Array, held: Array) -> None:
    """Move winners to the end of one coordinate's range, where that is no worse."""
    low, high = (np.where(held, x, end) for end in (problem.low, problem.high))
    ends = maximise(problem.likelihood, x, owner, low, high, tolerance=_FINE, iterations=60)
    before = winner.value[owner]
    good = (ends.value > before - 10 * _FINE - _NOISE * abs(before)) & ~is_singular(
        problem, ends
    )
    winner[owner[good]] = ends[good]


def _cross_plateau(problem: Problem, winner: Local) -> None:
    """Move theta to the end of its range where the profile is level all the way there.

    Otherwise rounding would decide where on the plateau a fit stops.
    """
    theta = winner.x[:, -1]
    level = (abs(winner.curvature[:, -1]) < FLAT) & (abs(theta) > _PLATEAU)
    level &= ~winner.frozen[:, -1]
    owner = np.flatnonzero(level & (winner.value > -np.inf))
    if owner.size:
        step = np.zeros((owner.size, problem.low.size))
        step[:, -1] = np.copysign(np.inf, theta[owner])
        x = winner[owner].moved(step, problem.low[None], problem.high[None])
        _jump(problem, winner, owner, x, step != 0)


def _run_off(problem: Problem, winner: Local) -> None:
    """Follow any other weak direction outwards, to the first end of a range."""
    bounded = np.isfinite(problem.high)
    far = (abs(winner.x) > _PLATEAU) & bounded & ~winner.frozen
    unsettled = winner.gain.sum(1, keepdims=True) > _FINE * 100
    weak = ((winner.curvature < _WEAK) | unsettled & (winner.gain > _FINE)) & ~winner.frozen
    own = [j for j in range(len(problem.placement.low)) if j not in problem.placement.gaps]
    weak[:, own] = False  # a scale that runs off alone approaches no other law
    owner = np.flatnonzero(far.any(1) & weak.any(1) & (winner.value > -np.inf))
    if not owner.size:
        return
    here, each = winner[owner], np.arange(owner.size)
    step = np.eye(bounded.size)[np.where(weak[owner], here.curvature, np.inf).argmin(1)]
    direction = (
        here.moved(step, *np.full((2, 1, bounded.size), np.inf) * [[[-1]], [[1]]]) - here.x
    )
    outwards = (far[owner] * direction * np.sign(here.x)).sum(1, keepdims=True)
    direction *= np.sign(outwards)
    room = (np.where(direction > 0, problem.high, problem.low) - here.x) / direction
    first = np.where(room > 0, room, np.inf).argmin(1)
    x = np.clip(here.x + room[each, first, None] * direction, problem.low, problem.high)
    x[each, first] = np.where(
        direction[each, first] > 0, problem.high[first], problem.low[first]
    )
    if (usable := np.isfinite(x).all(1) & far[owner, first]).any():
        _jump(
            problem,
            winner,
            owner[usable],
            x[usable],
            np.eye(bounded.size, dtype=bool)[first[usable]],
        )


def _winners(
    problem: Problem, climbs: Local, owner: Array, floor: Array | None
) -> tuple[Local, Array]:
    """Return each problem's best climb, and whether a spike rose above it."""
    unsettled = climbs.gain.sum(1) > _UNSETTLED
    singular = is_singular(problem, climbs)
    if problem.law.part.moving_support is not None:
        singular |= unsettled  # it is pressing an end of the support against the data
    spike = np.full(problem.batch, -np.inf)
    np.maximum.at(spike, owner[singular], climbs.value[singular])

    # A regular maximum is no answer if it is worse than a spike's law would be without
    # the spike, which has risen at its present slope.
    least = np.full(problem.batch, -np.inf) if floor is None else floor - 1e-6
    rise = _SPIKE_LENGTH * np.maximum(abs(climbs.slope * climbs.frozen).sum(1), 1.0)
    np.maximum.at(least, owner[singular], (climbs.value - rise)[singular])
    regular = ~singular & (climbs.value > least[owner])
    regular &= (spike[owner] == -np.inf) | ~unsettled
    order = np.lexsort((climbs.value, regular, owner))
    winner = climbs[order[np.cumsum(np.bincount(owner)) - 1]]
    return winner, spike > winner.value


def search(
    problem: Problem, starts: Sequence[Array] = (), floor: Array | None = None
) -> Best:
    """Find each problem's highest regular maximum.

    `starts` are further coefficients to climb from. A regular maximum below
    `floor` is not preferred to a spike of the likelihood.
    """
    if not problem.low.size:
        return Best(np.empty((problem.batch, 0)))
    rivals, simple, ridge = _rivals(problem, starts)
    climbs, memory = _polish(problem, rivals, simple)
    winner, spiked = _winners(problem, climbs, rivals.owner, floor)
    if problem.theta:
        _cross_plateau(problem, winner)
    _run_off(problem, winner)

    x = winner.settled(problem.low[None], problem.high[None])
    ridge += _plausible(problem, climbs)
    return Best(
        x,
        spiked,
        None if memory is None else memory.near(x),
        np.vstack(ridge) if ridge else None,
    )
