"""Residuals. Each is conditional on survival to the row's entry."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special, stats

from .._estimation.observations import Kind
from .._kernel.jet import Array

if TYPE_CHECKING:
    from .results import CompoundResults


@np.errstate(all="ignore")
def hazard_bounds(results: CompoundResults) -> tuple[Array, Array]:
    """Return the hazard accumulated from entry to each row's lower and upper bound."""
    data, dist = results.model._data, results.get_distribution()
    start = 0.0 if data.entry is None else dist.cumulative_hazard(data.entry[0])
    lower, upper = (dist.cumulative_hazard(t[0]) - start for t in (data.lower, data.upper))
    return lower, upper


@np.errstate(all="ignore")
def cox_snell(results: CompoundResults) -> Array:
    lower, upper = hazard_bounds(results)
    between = results.model._data.kind[0] > Kind.RIGHT
    return np.where(between, lower + 1 - 1 / special.exprel(upper - lower), lower)


@np.errstate(all="ignore")
def quantile(results: CompoundResults, rng: Any, rows: Any = slice(None)) -> Array:
    lower, upper = (bound[rows] for bound in hazard_bounds(results))
    # Drawing in order of the bounds makes the set of residuals ignore the row order.
    uniform = np.empty(lower.size)
    uniform[np.lexsort((upper, lower))] = np.random.default_rng(rng).random(lower.size)
    log_sf = (
        np.log1p(uniform * np.expm1(np.where(upper > lower, lower - upper, 0.0))) - lower
    )
    return -special.ndtri_exp(log_sf)


def normality(results: CompoundResults, rng: Any) -> pd.DataFrame:
    from statsmodels.stats.diagnostic import normal_ad

    units = results.model._data.unit_rows("a test of the residuals")
    values = quantile(results, rng, units)
    values = values[np.isfinite(values)]
    if values.size < 3 or np.ptp(values) == 0:
        raise ValueError("A normality test needs at least three distinct residuals.")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", ".*5000")  # the docstring says so
        rows = [tuple(stats.shapiro(values)), normal_ad(values)]
    return pd.DataFrame(rows, ["shapiro_wilk", "anderson_darling"], ["statistic", "pvalue"])
