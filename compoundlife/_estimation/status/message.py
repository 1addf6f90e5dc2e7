"""The status of a single fit, in words."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kernel.jet import Array
from ..model.problem import Problem
from .degeneracy import fits_exactly, separated
from .explanations import Finding, beyond_cutoffs, explain, no_failures
from .rule import Status, status_of
from .solution import Solution


class Verdict(NamedTuple):
    status: str
    message: str
    #: The coefficients that have no standard error.
    irregular: Array
    #: Rows of changes in the coefficients, by any multiple of which the fit could move.
    runaways: Array


def _of_maximum(problem: Problem, solution: Solution) -> tuple[Status, list[Finding]]:
    """Look for patterns in the data that a search cannot see, and explain the status."""
    groups = [no_failures(problem, direction) for direction in separated(problem)]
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
