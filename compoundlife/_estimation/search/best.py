"""The global search, in the steps that the manual's page on fitting lists."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ..._kernel.jet import Array
from ..model.problem import Problem
from . import grid
from .climbs import FINE, HOPE, MARGIN, ROUGH, UNSETTLED, Climbs, Starts, freely
from .ends import run_off
from .guides import SETTLED, Memory, guided
from .newton import Local, Sums
from .stand_ins import is_large, is_plain, ladder
from .starts import data_anchors, match, seeds

#: Among several branches a node may be on a poor one, so it gets this hope instead.
_WIDE_HOPE = 3.0
#: A spike has risen over at most this much of a coordinate before its range ends.
_SPIKE_LENGTH = 25.0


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


class Rivals(NamedTuple):
    """The points that are worth a climb on all the rows."""

    starts: Starts
    #: Whether they lie on one branch, so that none can hide a spike or a distant peak.
    simple: bool
    #: The plausible nodes of theta.
    ridge: Array


def search(
    problem: Problem, given: Sequence[Array] = (), floor: Array | None = None
) -> Best:
    """Find each problem's highest regular maximum.

    `given` are further coefficients to climb from. A regular maximum below `floor` is not
    preferred to a spike of the likelihood.
    """
    if not problem.low.size:
        return Best(np.empty((problem.batch, 0)))
    found = rivals(problem, given)
    climbs, memory = _polish(problem, found)
    winner, spiked = _winners(climbs, floor)
    run_off(problem, winner)
    x = winner.settled(problem.low[None], problem.high[None])
    sums = None if memory is None else memory.near(x)
    return Best(x, spiked, sums, np.vstack([found.ridge, climbs.plausible()]))


def rivals(full: Problem, given: Sequence[Array] = ()) -> Rivals:
    """Start, profile theta, and climb on any stand-ins. The `given` starts come last."""
    stand_ins = ladder(full)
    first = (stand_ins or [full])[0]
    rough = seeds(first)
    simple = rough.shape[1] == 1 and not full.structure.varying

    if full.theta:
        if simple and is_plain(full):
            starts = grid.plain_starts(first, rough, full)
        else:
            starts = grid.fitted_starts(first, rough)
        nodes = grid.profile(stand_ins or [full], starts, simple)
        starts = grid.promising(nodes, HOPE if simple else _WIDE_HOPE)
        ridge, stand_ins = nodes.plausible(), stand_ins[-1:]
    else:
        x, owner = Starts.of(rough)
        starts, ridge = Starts(match(first, x, owner, data_anchors(first)), owner), x[:0]

    for problem in stand_ins:
        # Passes over very many rows are guided, and so need only a rough start.
        tolerance = ROUGH / 10 if is_large(full) else 10 * FINE
        climbs = freely(problem, starts, simple, tolerance)
        starts = climbs.chosen(climbs.close(MARGIN))
    return Rivals(with_given(full, given, starts), simple, ridge)


def with_given(problem: Problem, given: Sequence[Array], starts: Starts) -> Starts:
    """Add coefficients as starts. Their gaps (nan) are filled from the other starts."""
    x, owner = starts
    for values in given:
        problems, first = np.unique(starts.owner, return_index=True)
        known = problem.space.natural(starts.x[first], problems)[0]
        added = problem.coordinates(np.where(np.isnan(values), known, values), problems)
        x = np.vstack([x, np.where(np.isnan(added), starts.x[first], added)])
        owner = np.r_[owner, problems]
    return Starts(x, owner)


def _polish(problem: Problem, found: Rivals) -> tuple[Climbs, Memory | None]:
    """Climb on all the rows. If they are very many, a subsample shows the way."""
    if not (is_large(problem) and ladder(problem)):
        return freely(problem, found.starts, found.simple, FINE), None
    exact, memory = copy(problem), Memory(problem.likelihood)
    exact.likelihood = memory  # type: ignore[assignment]
    x = guided(exact, ladder(problem)[-1], found.starts.x, HOPE if found.simple else np.inf)
    return freely(exact, found.starts._replace(x=x), found.simple, SETTLED), memory


def _winners(climbs: Climbs, floor: Array | None) -> tuple[Local, Array]:
    """Return each problem's best climb, and whether a spike rose above it."""
    problem, at, owner = climbs.problem, climbs.at, climbs.owner
    unsettled, singular = at.gain.sum(1) > UNSETTLED, climbs.singular
    if problem.law.part.moving_support is not None:
        singular = singular | unsettled  # it presses an end of the support against the data
    spike = np.full(problem.batch, -np.inf)
    np.maximum.at(spike, owner[singular], at.value[singular])

    # A regular maximum is no answer if it is worse than a spike's law would be without
    # the spike, which has risen at its present slope.
    least = np.full(problem.batch, -np.inf) if floor is None else floor - 1e-6
    rise = _SPIKE_LENGTH * np.maximum(abs(at.slope * at.frozen).sum(1), 1.0)
    np.maximum.at(least, owner[singular], (at.value - rise)[singular])
    regular = ~singular & (at.value > least[owner])
    regular &= (spike[owner] == -np.inf) | ~unsettled
    order = np.lexsort((at.value, regular, owner))
    winner = at[order[np.cumsum(np.bincount(owner)) - 1]]
    # A threshold law always has its spike, which says nothing against a regular maximum.
    return winner, (spike > winner.value) & (not problem.law.part.threshold)
