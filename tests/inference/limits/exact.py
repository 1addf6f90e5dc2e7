"""Exact small-sample limits, written from their definitions with SciPy alone."""

import numpy as np
from scipy import optimize, special, stats


def lawless(times, failed, q, level):
    """Return the conditional confidence limit of a Weibull quantile (Lawless, 1978).

    The sample is complete, or stopped at a failure. Given the standardised residuals,
    the pivot for the spread has a known density, and given that too, the pivot for the
    quantile is the log of a gamma variable.
    """
    y, r = np.log(times), failed.sum()
    data = stats.CensoredData.right_censored(y, ~failed)
    location, spread = stats.gumbel_l.fit(data)
    residuals, counts = np.unique((y - location) / spread, return_counts=True)
    z = np.exp(np.linspace(-12, 3, 6001))
    log_sum = special.logsumexp(np.outer(z, residuals), 1, counts)
    total = (y[failed].sum() - r * location) / spread
    weights = special.softmax((r - 1) * np.log(z) + z * total - r * log_sum)

    def below(log_life):
        log_hazard = np.log(-np.log1p(-q)) - z * (log_life - location) / spread + log_sum
        return weights @ special.gammaincc(r, np.exp(np.minimum(log_hazard, 700))) - level

    return np.exp(optimize.brentq(below, location - 500 * spread, location + 500 * spread))


def noncentral_t(times, exog, row, q, level):
    """Return the confidence limit of a lognormal quantile, from least squares."""
    beta, squares = np.linalg.lstsq(exog, np.log(times), rcond=None)[:2]
    df = len(times) - exog.shape[1]
    leverage = np.sqrt(row @ np.linalg.solve(exog.T @ exog, row))
    t = stats.nct.ppf(level, df, stats.norm.ppf(q) / leverage)
    return np.exp(row @ beta + t * leverage * np.sqrt(squares[0] / df))
