"""The end of a ridge that is level. Otherwise rounding would decide where a fit stops."""

from __future__ import annotations

import numpy as np

from ..model.problem import Problem
from .climbs import FINE
from .newton import Local, maximise
from .spikes import is_singular

#: Nearer to 0 than this, a coordinate without curvature has not gone anywhere.
FAR_OUT = 4.0
#: A coordinate with less curvature, a standard error above 10, may be on a ridge.
_WEAK = 1e-2
#: The relative rounding of a log-likelihood at the end of a range.
_NOISE = 1e-10


def run_off(problem: Problem, winner: Local) -> None:
    """Follow each weakest direction to the first end of a range, if that is no worse."""
    low, high, axes = problem.low, problem.high, np.eye(problem.low.size)
    far = (abs(winner.x) > FAR_OUT) & np.isfinite(high) & ~winner.frozen
    unsettled = (winner.gain.sum(1, keepdims=True) > 100 * FINE) & (winner.gain > FINE)
    weak = ((winner.curvature < _WEAK) | unsettled) & ~winner.frozen
    own = [j for j in range(len(problem.placement.low)) if j not in problem.placement.gaps]
    weak[:, own] = False  # a scale that runs off alone approaches no other law
    owner = np.flatnonzero(far.any(1) & weak.any(1) & (winner.value > -np.inf))
    if not owner.size:
        return

    here, each, anywhere = winner[owner], np.arange(owner.size), np.full_like(axes, np.inf)
    step = axes[np.where(weak[owner], here.curvature, np.inf).argmin(1)]
    direction = here.moved(step, -anywhere[:1], anywhere[:1]) - here.x
    direction *= np.sign((far[owner] * direction * np.sign(here.x)).sum(1, keepdims=True))
    ends = np.where(direction > 0, high, low)
    room = (ends - here.x) / direction
    first = np.where(room > 0, room, np.inf).argmin(1)
    held = axes[first] > 0
    x = np.where(
        held, ends, np.clip(here.x + room[each, first, None] * direction, low, high)
    )
    usable = np.isfinite(x).all(1) & far[owner, first]
    if not usable.any():
        return

    x, owner, held = x[usable], owner[usable], held[usable]
    box = np.where(held, x, low), np.where(held, x, high)
    there = maximise(problem.likelihood, x, owner, *box, tolerance=FINE, iterations=60)
    before = winner.value[owner]
    good = there.value > before - 10 * FINE - _NOISE * abs(before)
    good &= ~is_singular(problem, there)
    winner[owner[good]] = there[good]
