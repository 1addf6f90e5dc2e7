"""Patterns in the data under which no regular maximum exists, whatever the family."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from ..._kernel.jet import Array
from ..model.likelihood import Block, Term
from ..model.problem import Problem

#: The constraints that a linear program starts with, and gains in each round.
_FIRST, _ADDED = 1000, 50


def _designs(problem: Problem, *terms: Term) -> Iterator[Array]:
    """Yield the scale's basis, as (columns, rows), in each block with such a term."""

    def basis(block: Block) -> Array:
        if "scale" not in block.covariates:
            return np.ones((1, block.time.shape[1]))
        matrix, _, anchor = block.covariates["scale"]
        return matrix[0] if anchor is None else np.vstack([matrix[0], anchor])

    for block in problem.likelihood.blocks:
        if block.term in terms and not block.divides:
            yield basis(problem.likelihood.filled(block))


def separated(problem: Problem) -> list[Array]:
    """Return a direction of the scale's coefficients that raises every censored term.

    Along it no failure's scale moves, right-censored lives lengthen and left-censored
    ones shorten, so the likelihood rises for ever. A group without failures has one.
    """
    direction = _separating(problem)
    return [] if direction is None else [problem.placement.moved_by(direction)]


def _separating(problem: Problem) -> Array | None:
    if "scale" not in problem.structure.designs and problem.placement.level is None:
        return None
    width = len(next(_designs(problem, *Term)))
    if not width:
        return None
    gram = np.zeros((width, width))
    null = np.eye(width)
    for design in _designs(problem, Term.DENSITY, Term.INTERVAL):
        gram += design @ design.T
        values, vectors = np.linalg.eigh(gram)
        null = vectors[:, values <= 1e-13 * values[-1]]
        if not null.size:
            return None
    signed = [null.T @ d for d in _designs(problem, Term.SURVIVAL)]
    signed += [-null.T @ d for d in _designs(problem, Term.CDF)]
    moves = np.hstack(signed).T
    rows = moves[:: 1 + len(moves) // _FIRST]
    for _ in range(100):  # add constraints only as they turn out to be violated
        program = optimize.linprog(
            -moves.mean(0), A_ub=-rows, b_ub=np.full(len(rows), 1e-9), bounds=(-1, 1)
        )
        if not program.success or (moves @ program.x).max() < 1e-4:
            return None
        slack = moves @ program.x
        if slack.min() > -1e-6:
            return null @ program.x
        rows = np.vstack([rows, moves[np.argsort(slack)[:_ADDED]]])
    return None


def fits_exactly(problem: Problem) -> bool:
    """Tell whether a law concentrated on one time per row would explain all the data."""
    data, design = problem.data, problem.structure.designs.get("scale")
    link = problem.structure.link
    used = data.units[0] > 0
    lower, upper = data.lower[0, used], data.upper[0, used]
    exact = lower == upper
    if not exact.any():
        return False
    times = np.full(lower.shape, lower[exact][0])
    if design is not None:
        offset = np.zeros(lower.shape) if design.offset is None else design.offset[used]
        target = link.predictor(np.log(lower[exact])) - offset[exact]
        exog = design.exog[used]
        beta = np.linalg.lstsq(exog[exact], target, rcond=None)[0]
        times = np.exp(link.value(exog @ beta + offset))
    slack = 1e-11 * abs(times)
    return bool(np.all((times >= lower - slack) & (times <= upper + slack)))
