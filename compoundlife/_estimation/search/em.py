"""The EM algorithm, with the number of components behind each failure as missing data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._kernel.jet import Array
from ..model.problem import Problem
from ..model.space import ALONE
from .best import Best, rivals
from .newton import Local, local_model, maximise
from .spikes import is_singular

#: At theta = 0 there is one component for certain, and EM could never leave.
_NEAR_ZERO = 1e-8
#: EM stops at this promised gain, or after this many cycles.
_SETTLED, _CYCLES = 1e-11, 500
#: The shares of Louis's step that are tried in turn.
_LENGTHS = 0.4 ** np.arange(10)


def expectation_maximisation(problem: Problem, starts: Sequence[Array] = ()) -> Best:
    """Run EM from each promising node of the profile, and keep the best run."""
    runs = []
    for x in rivals(problem, starts).starts.x:
        if problem.theta is None:
            runs.append(_run(problem, x, problem.low, problem.high))
            continue
        # Each sign of theta is a different system, so a run stays on its side.
        for side in (1.0, -1.0):
            low, high, start = problem.low.copy(), problem.high.copy(), x.copy()
            (low if side > 0 else high)[-1] = side * _NEAR_ZERO
            if side * x[-1] >= 0 and low[-1] < high[-1]:
                start[-1] = x[-1] or 0.1 * side
                runs.append(_run(problem, start, low, high))
    end, trace = max(
        runs, key=lambda run: (not is_singular(problem, run[0])[0], run[1][-1])
    )
    x = end.x.copy()
    if problem.theta and abs(x[0, -1]) <= _NEAR_ZERO:
        x[0, -1] = 0.0
    return Best(x, trace=np.array(trace))


def _run(problem: Problem, x: Array, low: Array, high: Array) -> tuple[Local, list[float]]:
    """Iterate EM with Louis's acceleration.

    Plain EM crawls when systems are large. Louis's step rescales it by the ratio of
    complete to observed information, which near the maximum is a Newton step. It is
    followed by an EM step, and kept only if it beats the plain one.
    """
    low, high = low[None], high[None]

    def observed(x: Array) -> Local:
        return local_model(x, *problem.likelihood(x, ALONE), low, high)

    def em_step(x: Array) -> Local:
        objective = problem.likelihood.expected(x)
        return observed(maximise(objective, x, ALONE, low, high, tolerance=_SETTLED / 10).x)

    current = observed(np.clip(x[None], low, high))
    trace = [float(current.value[0])]
    for _ in range(_CYCLES):
        best = max(current, em_step(current.x), key=lambda at: at.value[0])
        for length in _LENGTHS:
            trial = em_step(best.moved(length * np.clip(best.step, -2, 2), low, high))
            if trial.value[0] > best.value[0]:
                best = trial
                break
        if not best.value[0] > trace[-1]:
            break
        current = best
        trace.append(float(best.value[0]))
        if best.gain.sum() < _SETTLED:
            break
    return current, trace
