"""Which of a law's two parts each unit belongs to."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._kernel import events
from ..._kernel.baselines import BASELINES
from ..._kernel.jet import Array
from ..._kernel.law import Law
from ..._kernel.two_parts import Piece
from ..data.observations import Kind, Observations
from .space import Point

WEIBULL = Law(BASELINES["weibull"])
#: A part with fewer expected failures describes stray values, and no population.
FEWEST = 3.0


def pieces(at: Point) -> tuple[Piece, Piece]:
    """Return the two parts, with their scales in the data's units."""
    law = at.structure.law
    assert law.part.parts is not None
    own = law.part.parts.pieces(*law.base(at.shapes))
    first, second = (p._replace(log_scale=p.log_scale + at.log_scale) for p in own)
    return first, second


def contrast(at: Point) -> Array:
    """Return how the first part differs from the second, in shape and in location."""
    first, second = pieces(at)
    apart = (first.log_scale - second.log_scale) * np.sqrt(first.shape * second.shape)
    return np.hstack(np.broadcast_arrays(np.log(first.shape / second.shape), apart))


def membership(at: Point, data: Observations) -> Array:
    """Return, on a first axis, each row's chance of belonging to each part.

    Of competing causes it is the chance that each ended a life, at the row's middle time.
    """
    parts, terms = at.structure.law.part.parts, []
    assert parts is not None
    for shape, log_scale, share in pieces(at):
        if parts.competing:
            y = events.log_age(data.times(), at.loc) - log_scale
            terms.append(WEIBULL.log_hazard(y, [shape]))
            continue
        start, stop = (
            events.log_age(t, at.loc) - log_scale for t in (data.lower, data.upper)
        )
        term = WEIBULL.log_density(stop, [shape])
        if data.kind.any():
            between = events.log_between(WEIBULL, start, stop, [shape])
            survival = events.log_tail(WEIBULL, start, [shape], True)
            term = np.choose(data.kind, [term, survival, between, between])
        terms.append(np.log(share) + np.nan_to_num(term, nan=-np.inf))
    return special.softmax(np.broadcast_arrays(*terms), axis=0)


def expected_failures(at: Point, data: Observations) -> Array:
    """Return the failures that each part accounts for: (parts, problems)."""
    failures = np.where(data.kind == Kind.RIGHT, 0.0, data.units)
    return np.nansum(membership(at, data) * failures, axis=-1)
