"""Each way in which a coordinate can have no maximum, in words."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._checks import number
from ..._kernel import events
from ..._kernel.jet import Array
from ..model.problem import Problem
from ..model.space import ALONE
from ..search.ends import FAR_OUT
from . import limiting_laws
from .solution import Solution

#: A coefficient or a row that moves this little, beside the others, stays put.
_UNMOVED = 1e-3
#: A law with less than this share before the cutoffs has run off.
_UNSEEN = 1e-6
_ONE_SIDED = "quote a one-sided profile limit"


class Finding(NamedTuple):
    sentence: str
    #: The coefficients that have no standard error.
    irregular: list[int]
    #: A change in the coefficients that the data allow any positive multiple of, and that
    #: moves some row's linear predictor by 1.
    runaway: Array | None = None


def _along(problem: Problem, name: str, change: Array) -> tuple[list[int], Array, Array]:
    """Return the coefficients of a parameter that move, the rows' moves, and `change`."""
    structure, part = problem.structure, problem.structure.slices[name]
    design = structure.designs.get(name)
    exog = np.ones((1, 1)) if design is None else design.exog
    effects, moves = abs(change[part]) * abs(exog).max(0), exog @ change[part]
    numbers = part.start + np.flatnonzero(effects >= _UNMOVED * effects.max())
    size = abs(moves).max()
    return numbers.tolist(), moves / size, change / size


def no_failures(problem: Problem, direction: Array) -> Finding:
    """Explain a direction of the scale's coefficients that raises every censored term."""
    names, change = problem.structure.names, np.zeros(len(problem.structure.names))
    change[problem.structure.slices["scale"]] = direction
    numbers, _, change = _along(problem, "scale", change)
    sentence = (
        f"The data set no finite value for {', '.join(names[i] for i in numbers)}: some "
        "group of rows has no failures, or only left-censored ones. Merge that group with "
        f"another, or {_ONE_SIDED}."
    )
    return Finding(sentence, numbers, change if problem.structure.designs else None)


def explain(problem: Problem, solution: Solution, j: int) -> Finding:
    """Explain a coordinate that is at the end of its range, or that the data leave free."""
    structure, x, gaps = problem.structure, solution.x[0, j], problem.placement.gaps
    chart = next(chart for chart, part in problem.space.charts if j < part.stop)
    name = gaps.get(j, "scale" if j == problem.placement.level else chart.names[0])
    assert solution.follow is not None
    follow = solution.follow[0, :, j]
    change = solution.jacobian[0] @ follow * np.copysign(1.0, follow @ solution.x[0])
    numbers, moves, change = _along(problem, name, change)
    numbers = numbers or [structure.slices[name].start]
    listed = ", ".join(structure.names[i] for i in numbers)
    if np.ptp(moves) > 100 * _UNMOVED:
        return Finding(_some_rows(problem, solution, name, moves, listed), numbers, change)

    value = solution.params[0, numbers[0]]
    held = f" Standard errors and predictions are computed with {listed} held"
    held += f" at {number(value)}." if len(numbers) == 1 else "."
    if j in gaps and x < 0:
        return Finding(
            f"The support ends at an extreme observation, which sets {name}.{held}", numbers
        )
    if name == "scale" and x > 0 and problem.data.cutoff is not None:
        return _lower_tail(problem, solution, numbers)
    return Finding(_level(problem, solution, j, name) + held, numbers)


def _lower_tail(problem: Problem, solution: Solution, irregular: list[int]) -> Finding:
    sentence = (
        "Lives run off to infinity: the failures before their cutoffs show only the lower "
        f"tail of the law{_tends(problem, solution, ', which is')}. Lives have no "
        f"estimate or upper limit; {_ONE_SIDED}, or add the units that survived."
    )
    return Finding(sentence, irregular, solution.jacobian[0, :, problem.placement.level])


def beyond_cutoffs(problem: Problem, solution: Solution) -> list[Finding]:
    """Explain a fit whose shapes have carried nearly every life past the cutoffs."""
    law, cutoff = problem.law, problem.data.cutoff
    if cutoff is None or problem.placement.level is None:
        return []
    at = problem.space.typical(solution.x, ALONE)
    last = np.max(cutoff * np.exp(-problem.placement.shifts(slice(None))))
    y = law.part.coordinate((last - at.loc) * np.exp(-at.log_scale))
    seen = events.log_tail(law, y, at.shapes, False)
    return [_lower_tail(problem, solution, [])] if seen < np.log(_UNSEEN) else []


def _tends(
    problem: Problem, solution: Solution, words: str = ", where the family tends to"
) -> str:
    law = limiting_laws.of_fit(problem, solution.x)
    return "" if law is None else f"{words} the {law} law"


def _level(problem: Problem, solution: Solution, j: int, name: str) -> str:
    """Explain a parameter that has run off, or is free, for all rows alike."""
    x, rising = solution.x[0, j], "The likelihood is still rising as"
    if j in problem.placement.gaps and problem.law.part.threshold:
        return "The best threshold is 0, so use the family without one."
    if j in problem.placement.gaps:
        return f"{rising} {name} moves away from the data{_tends(problem, solution)}."
    inside = problem.low[j] < x < problem.high[j]
    cure = problem.structure.cure
    if name == "cure" or (name == "theta" and cure == "count"):
        return _cure(problem, solution, j, x <= 0 if name == "cure" else x > 0, inside)
    if abs(x) < FAR_OUT and inside:
        return f"The data do not determine {name}."
    if j not in problem.shapes:
        return f"{rising} {name} runs off{_tends(problem, solution)}."
    shape = problem.shapes[j]
    if shape is problem.theta and shape.low <= 0 and abs(shape.from_coordinate(x)) < 1e-7:
        return (
            "The maximum is at theta = 0, the edge of its range: a single component fits "
            "best, so use the family without a count."
        )
    upper = bool(shape.from_coordinate(x) > shape.from_coordinate(0.0))
    text = f"{rising} {name} approaches {shape.high if upper else shape.low:g}"
    if shape is problem.theta and (law := limiting_laws.of_theta(problem.structure, upper)):
        return f"{text}, where the family tends to the {law} law."
    return (
        text
        + (_tends(problem, solution) or "; the fit stops at the end of the range searched")
        + "."
    )


def _cure(problem: Problem, solution: Solution, j: int, none: bool, inside: bool) -> str:
    confounded = (
        "cannot be told from the scale: too few of the units that can fail have done so. "
        "Leave `cure` out, or hold it at a known share."
    )
    if not none or (inside and abs(solution.x[0, j]) < FAR_OUT):
        return f"The cure {confounded}"
    text = "The best fit has a cure of 0: nothing shows that any unit never fails."
    # The confounding is near if survival is still high at the last time.
    hazard = -np.log1p(-problem.data.totals().failures / problem.data.totals().units)
    return f"{text} A cure {confounded}" if hazard < 0.3 else f"{text} Leave `cure` out."


def _some_rows(
    problem: Problem, solution: Solution, name: str, moves: Array, listed: str
) -> str:
    structure, design = problem.structure, problem.structure.designs[name]
    linear = design.exog @ solution.params[0, structure.slices[name]]
    moved = abs(moves) > 100 * _UNMOVED
    start = f"The data set no finite value for {listed}"
    advice = f"Merge those rows with another group, or {_ONE_SIDED}."
    if name == "scale":
        reason = "the scale of some rows runs off, or cannot be told from their cure"
        if problem.data.cutoff is not None:
            reason = "under their cutoffs, the scale of some rows runs off to infinity"
        return f"{start}: {reason}. {advice}"
    high = np.median(linear[moved]) > 0
    if name == "cure" or (name == "theta" and structure.cure == "count"):
        reason = "some group has a cure of 0"
        if high == (name == "cure"):
            reason = "some group has no failures, and is taken to be all cured"
        return f"{start}: {reason}. {advice}"
    p = structure.predictors[name].parameter
    end = p.high if high else p.low
    return f"{start}: {name} is at its limit, {end:g}, for some rows. {advice}"
