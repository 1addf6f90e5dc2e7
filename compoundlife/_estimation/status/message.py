"""The status of a single fit, in words."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kernel.jet import Array
from ..model.parts import contrast
from ..model.problem import Problem
from ..model.space import ALONE
from .degeneracy import fits_exactly, separated
from .explanations import Finding, beyond_cutoffs, explain, no_failures
from .rule import Signs, Status, status_of
from .solution import Solution

#: Two parts that differ by less than this are one law.
_TWINS = 1e-4


class Verdict(NamedTuple):
    status: str
    message: str
    #: The coefficients that have no standard error.
    irregular: Array
    #: Rows of changes in the coefficients, by any multiple of which the fit could move.
    runaways: Array


def _is_one_part(problem: Problem, solution: Solution) -> bool:
    if problem.law.part.parts is None or not problem.shapes or fits_exactly(problem):
        return False
    return bool(abs(contrast(problem.space.typical(solution.x, ALONE))).max() < _TWINS)


def _of_maximum(problem: Problem, solution: Solution) -> tuple[Status, list[Finding]]:
    """Look for patterns in the data that a search cannot see, and explain the status."""
    groups = [no_failures(problem, direction) for direction in separated(problem)]
    if _is_one_part(problem, solution):
        shapes = [j for j, p in problem.shapes.items() if p in problem.law.part.shapes]
        irregular = np.flatnonzero(solution.jacobian[0][:, shapes].any(1)).tolist()
        status = Status(status_of(Signs(at_edge=True))[0])
        return status, [*groups, Finding(_ONE_PART, irregular)]
    doubtful = bool(groups) or solution.status[0] != Status.INTERIOR
    exact = doubtful and fits_exactly(problem)
    status = Status(
        status_of(replace(solution.signs, separated=bool(groups), exact=exact))[0]
    )
    free = [i for i, name in enumerate(problem.structure.names) if name not in problem.held]
    if exact:
        return status, [Finding(_EXACT, free)]
    if status == Status.INTERIOR:
        return status, [Finding("The search converged to a regular maximum.", [])]
    if status == Status.FAILED:
        return status, [
            Finding(_FAILED + ("" if problem.structure.link.is_log else _LINK), free)
        ]
    edges = [
        explain(problem, solution, j) for j in np.flatnonzero(solution.edge[0]).tolist()
    ]
    if edges and all(finding.runaway is None for finding in edges):
        edges += beyond_cutoffs(problem, solution)
    named = {i for group in groups for i in group.irregular}
    findings = groups + [f for f in edges if not (groups and set(f.irregular) <= named)]
    if status == Status.UNBOUNDED:
        silent = [finding._replace(sentence="") for finding in findings]
        return status, [Finding(_spike(problem, solution), []), *silent]
    return status, findings


def judge(problem: Problem, solution: Solution, method: str) -> Verdict:
    """Explain the solution of a single problem."""
    names, status = problem.structure.names, Status(solution.status[0])
    if method == "mm" and problem.low.size:
        findings = [Finding(_moments(status, problem.low.size), [])]
    elif method == "rank":
        findings = [Finding(_RANKS, [])]
    else:
        status, findings = _of_maximum(problem, solution)
    sentences = [f.sentence for f in findings] + [_REDUNDANT] * (
        problem.redundant is not None
    )
    irregular = np.isin(np.arange(len(names)), [i for f in findings for i in f.irregular])
    runaways = np.reshape(
        [f.runaway for f in findings if f.runaway is not None], (-1, len(names))
    )
    message = " ".join(filter(None, dict.fromkeys(sentences)))
    return Verdict(status.name.lower(), message, irregular, runaways)


_LINK = " This link may be driving a scale to 0; try the log link."
_EXACT = (
    "The likelihood has no maximum: it grows without limit as the law concentrates on "
    "the failure times, which the model fits exactly. The estimates mean nothing. Hold "
    "the shapes at known values, or collect more failures."
)
_FAILED = (
    "The search did not converge, so the estimates are not reliable. Hold some "
    "parameters, give a starting point, or choose a simpler family."
)
_RANKS = (
    "Log time was regressed on the median ranks. Such a fit has no likelihood standard "
    "errors or limits; use maximum likelihood for those."
)
_ONE_PART = (
    "The data show no second part: no regular maximum is higher than that of one Weibull "
    "law, which this fit is. Use `weibull`, with a cure if some units never fail."
)
_NO_THRESHOLD = (
    "No maximum exists: as the threshold nears the first failure the shape falls below 1, "
    "and the likelihood grows without limit. Use `weibull` or `lognormal`, which have no "
    "threshold, or hold loc at a value known from the design."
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


def _spike(problem: Problem, solution: Solution) -> str:
    if problem.law.part.threshold:
        return _NO_THRESHOLD
    text = (
        "The likelihood is unbounded: the density at one failure can grow without limit, "
        "as when a threshold approaches the first failure. "
    )
    culprits = [
        explain(problem, solution, j).irregular[0]
        for j in np.flatnonzero(solution.singular[0]).tolist()
    ]
    if not culprits:
        return text + "The estimates are the best regular maximum."
    listed = " and ".join(problem.structure.names[i] for i in culprits)
    return text + f"No regular maximum was found. Hold {listed} at a known value."
