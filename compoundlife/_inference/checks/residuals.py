"""Residuals. Each is conditional on the row's being in the data."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._estimation.data.observations import Kind
from ..._estimation.fit import Fit
from ..._kernel.jet import Array
from ..._parallel import Seed
from ..questions.fitted import hazard_within, law_at


def _bounds(fit: Fit) -> tuple[Array, Array]:
    """Return the hazard accumulated up to each row's lower and upper bound."""
    at, data = law_at(fit.structure, fit.params), fit.data.observations
    return hazard_within(at, data, data.lower)[0], hazard_within(at, data, data.upper)[0]


@np.errstate(all="ignore")
def cox_snell(fit: Fit) -> Array:
    lower, upper = _bounds(fit)
    between = fit.data.observations.kind[0] > Kind.RIGHT
    return np.where(between, lower + 1 - 1 / special.exprel(upper - lower), lower)


@np.errstate(all="ignore")
def quantile(fit: Fit, rng: Seed, rows: Array | slice = slice(None)) -> Array:
    lower, upper = (bound[rows] for bound in _bounds(fit))
    upper = np.where(fit.data.observations.kind[0, rows] == Kind.RIGHT, np.inf, upper)
    # Drawing in order of the bounds makes the set of residuals ignore the row order.
    uniform = np.empty(lower.size)
    uniform[np.lexsort((upper, lower))] = np.random.default_rng(rng).random(lower.size)
    share = uniform * np.expm1(np.where(upper > lower, lower - upper, 0.0))
    return -special.ndtri_exp(np.log1p(share) - lower)
