"""Starting points, by matching two quantiles of the data."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from ..._kernel.jet import Array
from ..data.observations import Kind, take
from ..model.problem import Problem

#: Anchors lie this share in from the ends of the data, clear of stray values.
_INNER = 0.07
#: With so many distinct failures, inner quantiles can be trusted.
_PLENTY = 20
#: The most seeds of one problem. Families with many shapes get an even selection.
_SEEDS = 40
#: A start is close enough once its spread is within this share of the anchors'.
_MATCHED = 0.03
#: A start takes at most this share of the units that can fail to have done so.
_NEARLY_ALL = 0.98


class Anchors(NamedTuple):
    """Two times for a typical row, and the cumulative hazard at each: (problems, 2)."""

    times: Array
    hazards: Array


def data_anchors(problem: Problem) -> Anchors:
    """Anchor on inner quantiles of the Nelson-Aalen estimate, or else on its ends.

    A start that matches them leaves no observation deep in a tail.
    """
    data = problem.data
    rows = slice(None) if problem.rows is None else problem.rows
    times = data.times() * np.exp(-problem.placement.shifts(rows))
    times, weights, failed = np.broadcast_arrays(times, data.units, data.kind != Kind.RIGHT)
    order = np.argsort(times, axis=1)
    times, weights, failed = (
        np.take_along_axis(a, order, 1) for a in (times, weights, failed)
    )
    at_risk = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    deaths = weights * failed
    jumps = np.nan_to_num(np.log1p(deaths / (at_risk - deaths + 0.5 * weights.mean())))
    problems, first = np.arange(len(times)), (deaths > 0).argmax(1)
    telling = deaths if problem.structure.cure else weights
    early, late = times[problems, first], np.where(telling > 0, times, -np.inf).max(1)
    late = np.where(late > early, late, early + 0.5 * abs(early) + (early == 0))
    hazards = np.column_stack([0.5 * jumps[problems, first], jumps.sum(1)])
    outer = Anchors(np.column_stack([early, late]), hazards)
    if (deaths > 0).sum(1).min() < _PLENTY or not early.min() > 0 or data.entry is not None:
        return outer
    # Inner anchors are far less noisy, and serve unless their line misses an extreme.
    total = np.cumsum(jumps, axis=1)
    failed = -np.expm1(-total)
    ranks = np.column_stack(
        [(failed >= s * failed[:, -1:]).argmax(1) for s in (2 * _INNER, 1 - _INNER)]
    )
    inner = Anchors(*(np.take_along_axis(a, ranks, 1) for a in (times, total)))
    (x, y), (far_x, far_y) = np.log(inner), np.log(outer)
    miss = y[:, :1] + np.diff(y) / np.diff(x) * (far_x - x[:, :1]) - far_y
    tame = (miss[:, 1:] < 1.2) & (abs(miss[:, :1]) < 8)
    return Anchors(*(np.where(tame, a, b) for a, b in zip(inner, outer, strict=True)))


def fitted_anchors(problem: Problem, x: Array, rough: Anchors) -> Anchors:
    """Anchor on two quantiles of a fit, within the range that has failures."""
    owner = np.arange(len(x))
    hazards = -np.log1p(np.expm1(-rough.hazards[:, 1:]) * np.array([_INNER, 1 - _INNER]))
    at = problem.space.typical(x, owner)
    z = problem.law.part.standard(_quantiles(problem, x, owner, hazards))
    times = at.loc + np.exp(at.log_scale) * z
    usable = (np.diff(times) > 0) & np.isfinite(times).all(1, keepdims=True)
    return Anchors(
        np.where(usable, times, rough.times), np.where(usable, hazards, rough.hazards)
    )


def seeds(problem: Problem) -> Array:
    """Return rough starts with theta = 0, of shape (problems, seeds, coordinates).

    Each shape takes each of its declared starts, except a delta that `match` will set.
    """
    choices = {
        j: (0.0,) if p is problem.theta else p.nodes for j, p in problem.shapes.items()
    }
    for j in _movers(problem)[:1]:
        if problem.law.part.lifetime and problem.shapes[j].name == "delta":
            choices[j] = choices[j][:1]
    cure = problem.level_of("cure")
    if cure is not None:
        choices[cure] = (0.0,)
    combinations = list(product(problem.placement.seeds(), product(*choices.values())))
    combinations = combinations[:: 1 + len(combinations) // _SEEDS]
    x = np.zeros((problem.batch, len(combinations), problem.low.size))
    for i, (placed, shapes) in enumerate(combinations):
        x[:, i, : placed.shape[1]], x[:, i, list(choices)] = placed, shapes
    if cure is not None:
        # The share that is cured starts at the square of the share that has survived.
        shares = np.exp(-2 * data_anchors(problem).hazards[:, 1:])
        x[:, :, cure] = problem.shapes[cure].to_coordinate(shares)
    if problem.law.part.suggest is not None and not problem.structure.designs:
        x = np.concatenate([x, _suggested(problem)[:, None]], axis=1)
    return x


def _suggested(problem: Problem) -> Array:
    """Return the baseline's own start for each problem, with delta 1 and theta 0."""
    part, rows = problem.law.part, []
    assert part.suggest is not None
    names = [*(shape.name for shape in part.shapes), "loc", "scale"]
    for times in problem.data.times():
        known = {"delta": 1.0, **dict(zip(names, part.suggest(times), strict=True))}
        rows.append([known.get(name, 0.0) for name in problem.structure.names])
    values = np.broadcast_to(rows, (problem.batch, len(rows[0])))
    return np.nan_to_num(problem.coordinates(values, np.arange(problem.batch)))


def _quantiles(problem: Problem, x: Array, owner: Array, hazards: Array) -> Array:
    """Return the standard quantiles at which the population has these hazards."""
    at = problem.space.typical(x, owner)
    if (cure := at.cure) is not None:
        failed = -np.expm1(-hazards)
        rest = np.maximum(np.exp(cure.log_rest), failed[:, -1:] / _NEARLY_ALL)
        hazards = -np.log1p(-failed / rest)
    return problem.law.quantile_at_hazard(hazards, at.shapes)


def _scalable(problem: Problem) -> bool:
    """Tell whether the scale is free to follow the shapes."""
    return problem.placement.level is not None or "scale" in problem.structure.designs


def _movers(problem: Problem) -> list[int]:
    """Return the shapes that matching moves: one, or two if the scale cannot move."""
    shapes = [
        j for j, shape in problem.shapes.items() if shape.name not in ("theta", "cure")
    ]
    return shapes[: 1 if _scalable(problem) else 2]


def match(problem: Problem, x: Array, owner: Array, anchors: Anchors) -> Array:
    """Move each row of x so that its law passes near its problem's anchors."""
    placement, part = problem.placement, problem.law.part
    if part.moving_support is not None:
        return x
    x = x.copy()
    times, hazards = (take(a, owner) for a in anchors)
    at, own = problem.space.typical(x, owner), slice(len(placement.low))
    loc, log_scale = at.loc, at.log_scale
    if part.logarithmic:
        goal = np.log(np.maximum(times - loc, 1e-6 * np.diff(times))) - log_scale
        x, y = _match_shapes(problem, x, owner, hazards, goal)
        if placement.level is not None:
            log_scale = log_scale + (goal - y).mean(1, keepdims=True)
            placement.place(x[:, own], loc, log_scale, owner)
    else:
        y = _quantiles(problem, x, owner, hazards)
        scale = np.diff(times) / np.diff(y)
        if placement.loc is not None:
            scale = np.maximum(scale, abs(times - loc).max(1, keepdims=True) / 3)
        loc = (times - scale * y).mean(1, keepdims=True)
        placement.place(x[:, own], loc, np.log(scale), owner)
    return np.clip(x, problem.low, problem.high)


def _match_shapes(
    problem: Problem, x: Array, owner: Array, hazards: Array, goal: Array
) -> tuple[Array, Array]:
    """Bring two standard log quantiles towards `goal`; return x and those quantiles.

    Only their spread matters if the scale can make up the rest.
    """
    movers, scalable = _movers(problem), _scalable(problem)
    rounds, longest = (3, 3.0) if scalable else (25, 1.0)

    def misfit(x: Array) -> tuple[Array, Array]:
        y = _quantiles(problem, x, owner, hazards)
        spread = np.log(np.diff(y) / np.diff(goal))
        if scalable:
            return spread, y
        centre = (y - goal).mean(1, keepdims=True) / np.diff(goal)
        return np.column_stack([spread, np.arcsinh(centre)]), y

    residual, y = misfit(x)
    for _ in range(rounds if movers else 0):  # Gauss-Newton
        if not (abs(residual) > _MATCHED).any():
            break
        nudges = 0.01 * np.eye(x.shape[1])[movers]
        slopes = np.stack([100 * (misfit(x + n)[0] - residual) for n in nudges], axis=1)
        slopes = np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
        normal = slopes @ slopes.swapaxes(1, 2) + 1e-3 * np.eye(len(movers))
        step = np.linalg.solve(normal, slopes @ np.nan_to_num(residual)[:, :, None])
        step /= np.maximum(abs(step).max(1, keepdims=True) / longest, 1.0)
        x[:, movers] -= step[:, :, 0]
        x = np.clip(x, problem.low, problem.high)
        residual, y = misfit(x)
    return x, y
