"""The law of a distance between data and fit, by a parametric bootstrap."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._estimation.data.dataset import Dataset
from ..._estimation.data.observations import Kind
from ..._estimation.fit import Fit
from ..._estimation.status.rule import Status
from ..._kernel.jet import Array
from ..._parallel import Seed
from ..questions.fitted import law_at
from .edf import measure
from .resampling import Refitter
from .sampling import Scheme


def is_bracketed(fit: Fit) -> bool:
    return fit.totals.left + fit.totals.interval > 0


def observed(fit: Fit, statistic: str) -> float:
    fit = fit.compact
    used: Dataset = (
        fit.data if fit.data.weights.all() else fit.data.rows(fit.data.weights > 0)
    )
    with np.errstate(all="ignore"):
        at = law_at(fit.structure, fit.params, used.designs)
    return float(measure(statistic, at, used.observations, is_bracketed(fit))[0])


@np.errstate(all="ignore")
def replicate(
    statistic: str, refit: Refitter, params: Array, scheme: Scheme, size: int, seed: Seed
) -> tuple[Array, int]:
    """Return the statistics of usable refits, and how many of them are at a boundary."""
    structure, data = scheme.draw(params, np.random.default_rng(seed), size)
    outcome = replace(refit, structure=structure)(data)
    if outcome is None:
        return np.empty(0), 0
    samples, solution, usable = outcome
    bracketed = bool(scheme.dataset.observations.kind.max() > Kind.RIGHT)
    values = measure(statistic, law_at(structure, solution.params), samples, bracketed)
    usable &= ~np.isnan(values)
    return values[usable], int(np.sum(usable & (solution.status == Status.BOUNDARY)))
