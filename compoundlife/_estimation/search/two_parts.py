"""The search for a law of two Weibull parts.

Its likelihood has many peaks, and always a spike where a part closes on one time. Each
start gives a stretch of the failures to one part, and the best regular peak wins.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..._kernel.jet import Array
from ..._kernel.two_parts import Piece, TwoParts
from ..data.observations import Kind
from ..model import parts
from ..model.problem import Problem
from .best import Best, search, with_given
from .climbs import FINE, MARGIN, ROUGH, UNSETTLED, Climbs, Starts
from .newton import Local, maximise
from .stand_ins import ladder

#: The stretches of the failures, as shares of them, that one part of a mixture starts with.
#: The other part takes all that comes later, or else lies under it.
_EARLY = (0.1, 0.3, 0.5, 0.7, 0.9)
_WITHIN = ((0.0, 0.2), (0.1, 0.4), (0.3, 0.55), (0.45, 0.7), (0.6, 0.9), (0.8, 1.0))
#: The steeper of two competing causes starts with the failures after these shares.
_LATE = (0.1, 0.4, 0.7, 0.9, 0.97)
#: Beyond this ratio of shapes, a population is a spike on near or tied times.
_SHARPEST = 20.0
#: No start is steeper than this many times the single law.
_STEEPEST = 100.0
#: A climb that needs more steps is crawling towards the single law, or a spike.
_STEPS = 60
#: A part that the data show clearly has most of its gain after so many steps.
_GLIMPSE = 5


def applies(problem: Problem) -> bool:
    known = problem.placement.loc is not None and not problem.placement.gaps
    return known and problem.law.part.parts is not None


def _parts(problem: Problem) -> TwoParts:
    assert problem.law.part.parts is not None
    return problem.law.part.parts


def _single(problem: Problem, known: Array | None = None) -> tuple[Array, Piece]:
    """Fit one Weibull law. Return its slopes and cure as our coordinates, and the law."""
    structure, owner = problem.structure, np.arange(problem.batch)
    designs = {k: d for k, d in structure.designs.items() if k in ("scale", "cure")}
    single = structure.on(designs, parts.WEIBULL)
    held = {k: v for k, v in problem.held.items() if k in single.names}
    simple = Problem(single, problem.data, held)
    own = search(simple).x if known is None else simple.coordinates(known[None], owner)
    x = np.zeros((problem.batch, problem.low.size))
    for chart, part in problem.space.charts:
        for other, where in simple.space.charts:
            if chart.names == other.names:
                x[:, part] = own[:, where]
    at = simple.space.typical(own, owner)
    return x, Piece(at.values["c"], at.log_scale, 0.5)


def _placed(problem: Problem, x: Array, owner: Array, first: Piece, second: Piece) -> Array:
    """Return x, moved so that a typical row has these parts, as far as they are free."""
    x, placement = x.copy(), problem.placement
    values = _parts(problem).shapes(first, second)
    for shape, value in zip(problem.law.part.shapes, values, strict=True):
        if (j := problem.level_of(shape.name)) is not None:
            x[:, [j]] = problem.shapes[j].to_coordinate(value)
    if placement.level is not None:
        placement.place(x[:, : len(placement.low)], 0 * x[:, :1], first.log_scale, owner)
    return np.nan_to_num(x).clip(problem.low, problem.high)


def _splits(problem: Problem, x: Array, single: Piece) -> list[tuple[Piece, Piece]]:
    """Return rough pairs of parts, from the log times of a typical row."""
    data, at = problem.data, problem.laws(x, np.arange(problem.batch))
    y = np.log(data.times() - at.loc) - at.log_scale + single.log_scale
    y, units, failed = np.broadcast_arrays(y, data.units, data.kind != Kind.RIGHT)
    order = np.argsort(y, axis=1)
    y, units, failed = (np.take_along_axis(a, order, 1) for a in (y, units, failed))
    y, deaths = np.maximum(y, -700.0), units * failed
    ranks = deaths.cumsum(1) / deaths.sum(1, keepdims=True)

    def stretch(start: float, stop: float) -> Array:
        ends = ranks - deaths / deaths.sum(1, keepdims=True), ranks
        return (ends[1].clip(start, stop) - ends[0].clip(start, stop)) * deaths.sum(1)[
            :, None
        ]

    def piece(own: Array, exposed: Array, shape: Array | None = None) -> Piece:
        count = own.sum(1, keepdims=True)
        if shape is None:
            mean = (own * y).sum(1, keepdims=True) / count
            spread = np.sqrt((own * (y - mean) ** 2).sum(1, keepdims=True) / count)
            shape = np.fmin(np.pi / np.sqrt(6) / spread, _STEEPEST * single.shape)
        total = special.logsumexp(shape * y, 1, exposed, keepdims=True)
        share = exposed.sum(1, keepdims=True) / units.sum(1, keepdims=True)
        return Piece(shape, (total - np.log(count)) / shape, share)

    if _parts(problem).competing:
        return [
            (
                piece(stretch(s, 1), units),
                piece(stretch(0, s), units, (1 + s) / 2 * single.shape),
            )
            for s in _LATE
        ]
    early, within = [stretch(0, s) for s in _EARLY], [stretch(*ends) for ends in _WITHIN]
    return [
        *((piece(own, own), piece(deaths - own, units - own)) for own in early),
        *(
            (piece(own, own), piece(deaths - own, units - own, single.shape))
            for own in within
        ),
    ]


def _sharpness(problem: Problem, x: Array, owner: Array) -> Array:
    """Return the ratio of a mixture's shapes over the most that is allowed."""
    if _parts(problem).competing:
        return np.zeros(len(x))
    shapes = parts.contrast(problem.space.typical(x, owner))[:, 0]
    return np.exp(abs(shapes)) / _SHARPEST


def _climb(
    problem: Problem, starts: Starts, tolerance: float, steps: int = _STEPS
) -> tuple[Climbs, Array]:
    """Return the climbs, and mark those whose parts are no spikes."""
    at = maximise(
        problem.likelihood,
        *starts,
        problem.low,
        problem.high,
        tolerance=tolerance * problem.noise,
        iterations=steps,
        hopeless=lambda x, owner: _sharpness(problem, x, owner) > 3,
    )
    climbs = Climbs(problem, at, starts.owner)
    regular = ~climbs.singular
    laws, data = problem.laws(at.x, starts.owner), problem.data.problems(starts.owner)
    aligned = problem.slopes.sum()  # each slope can put one more failure on a spike
    regular &= parts.expected_failures(laws, data).min(0) >= parts.FEWEST + aligned
    regular &= _sharpness(problem, at.x, starts.owner) < 1
    return climbs, regular


def _in_order(problem: Problem, x: Array) -> Array:
    """Swap parts that are out of order, unless what is held makes that another law."""
    owner = np.arange(problem.batch)
    first, second = parts.pieces(problem.space.typical(x, owner))
    if np.all(ordered := _parts(problem).ordered(first, second)):
        return x
    swapped = _placed(problem, x, owner, second, first)
    before, after = (problem.likelihood(own, owner)[0] for own in (x, swapped))
    same = np.isclose(before, after, rtol=1e-11, atol=1e-7)
    return np.where(same[:, None] & ~ordered, swapped, x)


def _twins(problem: Problem, x: Array, single: Piece) -> Local:
    """Return the single law as two like parts. If some shape is held, climb from there."""
    owner, own = np.arange(problem.batch), problem.law.part.shapes
    halved = np.log(2.0) / single.shape if _parts(problem).competing else 0.0
    twin = single._replace(log_scale=single.log_scale + halved)
    x = _placed(problem, x, owner, twin, twin)
    levels = [
        j for j, shape in problem.shapes.items() if shape.name in [p.name for p in own]
    ]
    held = np.isin(np.arange(x.shape[1]), levels) & (len(levels) == len(own))
    box = np.where(held, x, problem.low), np.where(held, x, problem.high)
    return maximise(problem.likelihood, x, owner, *box, tolerance=FINE)


def _starts(problem: Problem, x: Array, single: Piece) -> Starts:
    pairs, owner = _splits(problem, x, single), np.arange(problem.batch)
    return Starts.of(np.stack([_placed(problem, x, owner, *pair) for pair in pairs], 1))


def glimpse(problem: Problem, weibull: Array | None) -> float:
    """Return the height that a few steps reach, which tells if a search is worth while.

    `weibull` holds the coefficients of the single law, if they are known.
    """
    climbs, shapely = _climb(
        problem, _starts(problem, *_single(problem, weibull)), ROUGH, _GLIMPSE
    )
    hopes = climbs.at.value + np.fmin(climbs.at.gain.sum(1), MARGIN)
    return float(hopes.max(where=shapely, initial=-np.inf))


def search_two_parts(problem: Problem, given: Sequence[Array] = ()) -> Best:
    """Find each problem's highest regular maximum, or else the single law."""
    (x, single), stand_ins = _single(problem), ladder(problem)
    starts = _starts((stand_ins or [problem])[0], x, single)
    for stand_in in stand_ins:
        climbs, regular = _climb(stand_in, starts, UNSETTLED / 10)
        regular &= climbs.at.gain.sum(1) < ROUGH * stand_in.noise
        climbs.at.value[~regular] = -np.inf
        starts = climbs.chosen(climbs.close(MARGIN) & (regular | ~regular.any()))
    climbs, regular = _climb(problem, with_given(problem, given, starts), FINE)

    regular &= climbs.at.gain.sum(1) < 100 * FINE + 1e-12 * abs(climbs.at.value)

    winner = _twins(problem, x, single)
    better = np.flatnonzero(
        regular & (climbs.at.value > winner.value[climbs.owner] + UNSETTLED)
    )
    better = better[np.argsort(climbs.at.value[better])]  # so that the best is put in last
    winner[climbs.owner[better]] = climbs.at[better]
    x = _in_order(problem, winner.settled(problem.low[None], problem.high[None]))
    return Best(x, ridge=x)
