"""The status of a single fit, in words."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._kernel.jet import Array
from .degeneracy import fits_exactly, separated
from .diagnosis import Solution, Status
from .problem import Problem

#: By baseline, count, and whether the systems grow in series or in parallel.
_LIMITS = {
    ("weibull", "geometric", "series"): "log-logistic",
    ("weibull", "poisson", "series"): "Weibull",
    ("weibull", "poisson", "parallel"): "Frechet",
    ("weibull", "logarithmic", "series"): "log-uniform",
    ("weibull", "logarithmic", "parallel"): "power-function",
    ("exponential", "geometric", "parallel"): "logistic",
    ("exponential", "poisson", "parallel"): "Gumbel",
}


class Verdict(NamedTuple):
    status: str
    message: str
    #: The coefficients that have no standard error.
    irregular: Array


def judge(problem: Problem, solution: Solution, method: str) -> Verdict:
    """Explain the solution."""
    structure, names = problem.structure, problem.structure.names
    free = [name not in problem.held for name in names]
    status = Status(solution.status[0])
    irregular = np.zeros(len(names), dtype=bool)
    if method == "mm" and problem.low.size:
        sentences = [_moments(status, problem.low.size)]
    else:
        sentences = []
        for j in np.flatnonzero(solution.edge[0]).tolist():
            numbers = _numbers(problem, solution, j)
            irregular[numbers] = True
            sentences += [_edge(problem, solution, j, i, names[i]) for i in numbers[:1]]
        direction = separated(problem)
        if direction is not None:
            first = structure.slices["scale"].start
            numbers = [first + j for j in problem.placement.moved_by(direction)]
            irregular[numbers] = True
            status = Status.BOUNDARY if status != Status.UNBOUNDED else status
            sentences.insert(
                0,
                f"The data set no finite value for {', '.join(names[i] for i in numbers)}: "
                "some group of rows has no failures, or only left-censored ones. Merge "
                "that group with another, or quote a one-sided profile limit.",
            )
        if status != Status.INTERIOR and fits_exactly(problem):
            status, sentences = Status.UNBOUNDED, [_EXACT]
            irregular[free] = True
        elif status == Status.UNBOUNDED:
            sentences = [_spike(problem, solution)]
        elif status == Status.FAILED:
            sentences = [_FAILED]
            if not structure.link.is_log:
                sentences.append("This link may be driving a scale to 0; try the log link.")
            irregular[free] = True
        elif status == Status.INTERIOR:
            sentences = ["The search converged to a regular maximum."]
    if problem.redundant is not None:
        sentences.append(_REDUNDANT)
    return Verdict(status.name.lower(), " ".join(sentences), irregular)


_EXACT = (
    "The likelihood has no maximum: it grows without limit as the law concentrates on "
    "the failure times, which the model fits exactly. The estimates mean nothing. Hold "
    "the shapes at known values, or collect more failures."
)
_FAILED = (
    "The search did not converge, so the estimates are not reliable. Hold some "
    "parameters, give a starting point, or choose a simpler family."
)
_REDUNDANT = "delta is redundant in this family, and is held at 1."


def _moments(status: Status, count: int) -> str:
    if status == Status.INTERIOR:
        return f"The first {count} moment(s) match. Moment fits have no standard errors."
    return (
        f"The moment equations have no solution: no member of this family has the "
        f"sample's first {count} moment(s). These estimates come closest. Use maximum "
        "likelihood, or another family."
    )


def _numbers(problem: Problem, solution: Solution, j: int) -> list[int]:
    """Return the coefficients that coordinate j stands for."""
    structure = problem.structure
    if j in problem.placement.gaps:
        return [structure.index(problem.placement.gaps[j])]
    if j == problem.placement.level and structure.constant("scale"):
        return [structure.index("scale")]
    return np.flatnonzero(solution.jacobian[0, :, j]).tolist()


def _edge(problem: Problem, solution: Solution, j: int, number: int, name: str) -> str:
    x, value = solution.x[0, j], solution.params[0, number]
    held = f"Standard errors and predictions are computed with {name} held at {value:.10g}."
    if j in problem.placement.gaps and x < 0:
        return f"The support ends at an extreme observation, which sets {name}. {held}"
    if j in problem.placement.gaps:
        return f"The likelihood is still rising as {name} moves away from the data. {held}"
    if j not in problem.shapes or (abs(x) < 4 and problem.low[j] < x < problem.high[j]):
        return f"The data do not determine {name}. {held}"
    law, shape = problem.law, problem.shapes[j]
    is_theta = shape is problem.theta
    if is_theta and x == 0:
        return (
            "The maximum is at theta = 0, the edge of its range: a single component fits "
            f"best, so use the family without a count. {held}"
        )
    upper = (x > 0) == (is_theta or shape.high == np.inf)
    end = shape.high if upper else shape.low
    text = f"The likelihood is still rising as {name} approaches {end:g}"
    if is_theta and law.count is not None and law.subsystem is None:
        parallel = (law.system == "parallel") == upper
        key = law.part.name, law.count.name, "parallel" if parallel else "series"
        if key in _LIMITS:
            return f"{text}, where the family tends to the {_LIMITS[key]} law. {held}"
    return f"{text}; the fit stops at the end of the range searched. {held}"


def _spike(problem: Problem, solution: Solution) -> str:
    text = (
        "The likelihood is unbounded: the density at one failure can grow without limit, "
        "as when a threshold approaches the first failure. "
    )
    culprits = [
        _numbers(problem, solution, j)[0]
        for j in np.flatnonzero(solution.singular[0]).tolist()
    ]
    if not culprits:
        return text + "The estimates are the best regular maximum."
    listed = " and ".join(problem.structure.names[i] for i in culprits)
    return text + f"No regular maximum was found. Hold {listed} at a known value."
