"""The fitted law of every row, as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._checks import Labels, refuse_rows
from ..._estimation.data.design import Design
from ..._estimation.data.observations import Observations
from ..._estimation.fit import Fit
from ..._estimation.model.space import ALONE, Point, Space
from ..._estimation.model.structure import Structure
from ..._kernel.jet import Array, Value
from ..._kernel.special import log_complement
from .life import Life
from .mixtures import life_of
from .predictions import Question


def law_at(
    structure: Structure, params: Array, designs: Mapping[str, Design] | None = None
) -> Point:
    """Return the law of each row, for each row of `params`."""
    space, designs = Space.of_coefficients(structure), designs or structure.designs
    covariates = space.covariates(designs, (None, slice(None)))
    return space.bind(np.atleast_2d(params), ALONE, None)(covariates)


@np.errstate(all="ignore")
def check_rows(fit: Fit, question: Question, labels: Labels | None) -> None:
    """Refuse rows to which the scale's link gives no law."""
    link = fit.structure.link
    if not link.is_log and question.which != "linear":
        at = law_at(fit.structure, fit.params, question.designs)
        refuse_rows(
            (~(at.log_scale > -np.inf) & ~np.isnan(at.linear["scale"]))[0],
            labels,
            f"Under the {link.name} link `exog` gives no positive scale",
            "They are too far outside the data; the log link has no such limit.",
        )


def cumulative_hazard(at: Point, times: Array | None) -> Value:
    """Return the hazard accumulated by these times; none without any."""
    return 0.0 if times is None else np.exp(life_of(at).log_cumulative_hazard(times))


def _window(at: Point, data: Observations) -> tuple[Life, Value]:
    """Return the life of a unit at its entry, and its hazard up to the cutoff."""
    life = life_of(at) if data.entry is None else life_of(at).given(data.entry)
    if data.cutoff is None:
        return life, np.inf
    return life, np.where(
        data.cutoff < np.inf, life.log_cumulative_hazard(data.cutoff), np.inf
    )


def hazard_within(at: Point, data: Observations, times: Array) -> Array:
    """Return the cumulative hazard of a unit that is known to be in the data."""
    life, log_end = _window(at, data)
    log_h = life.log_cumulative_hazard(times)
    if data.cutoff is None:
        return np.exp(log_h)
    share = np.minimum(log_complement(log_h) - log_complement(log_end), 0.0)
    return np.where(log_end < np.inf, -np.log(-np.expm1(share)), np.exp(log_h))


def time_within(at: Point, data: Observations, hazard: Array) -> Array:
    """Invert `hazard_within`."""
    life, log_end = _window(at, data)
    log_p, log_q = np.log(-np.expm1(-hazard)), -hazard
    if data.cutoff is None:
        return life.quantile(log_p, log_q)
    inside = log_complement(log_end)
    times = life.quantile(log_p + inside, np.logaddexp(-np.exp(log_end), log_q + inside))
    return np.minimum(times, data.cutoff)
