"""Goodness of fit, calibrated by a parametric bootstrap."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from .._checks import check_choice, check_count
from .._core import core
from .._estimation.diagnosis import Status
from .._estimation.observations import Kind, Observations
from .._estimation.space import Point
from .._inference.fitted import hazard_within, law_at, time_within
from .._inference.resampling import Refitter
from .._kernel.jet import Array
from .._models.results import CompoundResults, check_results
from .._parallel import Seed, pieces, run
from .._storage import pack
from .._warnings import warn
from .edf import STATISTICS, distance


@dataclass(frozen=True)
class GoodnessOfFit:
    """The outcome of `goodness_of_fit`.

    Attributes
    ----------
    statistic : float
        The distance between the data and the fit.
    pvalue : float
        The share of samples, counting the data as one, that are at least as distant.
    null_distribution : ndarray
        The statistic of each simulated sample that could be refitted.
    n_failed : int
        The number that could not, which the p-value leaves out.
    n_boundary : int
        The number of refits that ended at a boundary, which it includes.
    """

    statistic: float
    pvalue: float
    null_distribution: Array = field(repr=False)
    n_failed: int
    n_boundary: int

    def __reduce__(self) -> tuple[Any, ...]:
        return pack("goodness_of_fit", asdict(self))


def measure(statistic: str, at: Point, data: Observations) -> Array:
    """Return the statistic of each problem, given that its units are in the data."""
    log_sf = -hazard_within(at, data, data.lower)
    return distance(statistic, log_sf, data.kind == Kind.EXACT, data.units)


def censoring_times(data: Observations, rng: np.random.Generator, size: int) -> Array:
    """Draw censoring times by the conditional bootstrap of Davison and Hinkley.

    A censored unit keeps its time. A failed one draws from the Kaplan-Meier estimate of
    the censoring law, given that it was not censored before it failed. What that
    estimate leaves over goes to the last time; at infinity it makes the test conservative.
    """
    times, censored = data.lower[0], data.kind[0] == Kind.RIGHT
    entry = np.full(times.size, -np.inf) if data.entry is None else data.entry[0]
    knots, counts = np.unique(times[censored & (times > entry)], return_counts=True)
    # A unit that fails at a knot is no longer at risk of censoring there.
    gone = np.searchsorted(np.sort(times[censored]), knots)
    gone += np.searchsorted(np.sort(times[~censored]), knots, side="right")
    at_risk = np.maximum(np.searchsorted(np.sort(entry), knots) - gone, counts)
    hazard = np.r_[0.0, np.cumsum(np.minimum(-np.log1p(-counts / at_risk), 50.0))]
    target = hazard[np.searchsorted(knots, times)] + rng.exponential(
        size=(size, times.size)
    )
    drawn = np.r_[knots, times.max()][np.searchsorted(hazard[1:], target)]
    return np.where(censored, times, drawn)


@np.errstate(all="ignore")
def _replicate(
    statistic: str,
    refit: Refitter,
    params: Array,
    data: Observations,
    size: int,
    seed: Seed,
) -> tuple[Array, int]:
    rng, at = np.random.default_rng(seed), law_at(refit.structure, params)
    lower = upper = time_within(at, data, rng.exponential(size=(size, data.size)))
    if data.kind.any():
        limits = censoring_times(data, rng, size)
        lower, upper = np.minimum(lower, limits), np.where(lower <= limits, lower, np.inf)
    outcome = refit(Observations(lower, upper, data.entry))
    if outcome is None:
        return np.empty(0), 0
    samples, solution, usable = outcome
    values = measure(statistic, law_at(refit.structure, solution.params), samples)
    usable &= ~np.isnan(values)
    return values[usable], int(np.sum(usable & (solution.status == Status.BOUNDARY)))


def goodness_of_fit(
    res: CompoundResults,
    statistic: str = "ks",
    n_mc_samples: int = 9999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    *,
    progress: bool | None = None,
) -> GoodnessOfFit:
    """Test whether the data could come from the fitted model.

    Samples are drawn from the fit, with the same covariates, entry times and pattern of
    right censoring. Each is refitted by the same global search, so the p-value allows
    for the estimation of the parameters.

    Parameters
    ----------
    res : CompoundResults
        A fit by maximum likelihood, EM or moments, without left or interval censoring.
    statistic : {"ks", "ad", "cvm", "ks_cb", "ad_cb", "cvm_cb"}, optional
        Kolmogorov-Smirnov, Anderson-Darling or Cramer-von Mises. The suffix selects
        Chen and Balakrishnan's form, without their small-sample factor.
    n_mc_samples : int, optional
        The number of simulated samples.
    rng : int or numpy.random.Generator, optional
        The source of randomness. One seed gives one answer, whatever `n_jobs` is.
    n_jobs : int, optional
        The number of joblib workers; -1 uses all.
    progress : bool, optional
        Whether to show a progress bar. By default one appears on a terminal or in a
        notebook, if tqdm is installed.

    Returns
    -------
    GoodnessOfFit
        The statistic, the p-value and the number of failed refits.

    Warns
    -----
    FitWarning
        If any refit fails.

    Examples
    --------
    >>> import compoundlife as cl
    >>> res = cl.fit("weibull", cl.datasets.load("glass_fibres")["strength"])
    >>> cl.goodness_of_fit(res, "ad", n_mc_samples=999, rng=1).pvalue < 0.01
    True
    """
    fit = core(check_results(res))
    check_choice(statistic, STATISTICS, "statistic")
    check_count(n_mc_samples, "n_mc_samples")
    if fit.data.observations.kind.max() > Kind.RIGHT:
        raise ValueError(
            "`res` has left- or interval-censored rows, and the inspection times that a "
            "simulation needs are unknown. Use res.normality_test()."
        )
    if res.status == "failed":
        raise ValueError(f"`res` has no estimates to test. {res.message}")
    units = fit.data.rows(fit.data.observations.unit_rows("a goodness-of-fit test"))
    data = replace(units.observations, weights=None)
    refit = replace(Refitter.of(fit), structure=fit.structure.on(units.designs))
    with np.errstate(all="ignore"):
        observed = float(measure(statistic, law_at(refit.structure, fit.params), data)[0])

    tasks = [
        (statistic, refit, fit.params, data, *p)
        for p in pieces(n_mc_samples, data.size, rng)
    ]
    values, boundary = zip(*run(_replicate, tasks, n_jobs, progress, "refits"), strict=True)
    null = np.concatenate(values)
    if failed := n_mc_samples - null.size:
        warn(f"{failed} of {n_mc_samples} refits failed. The p-value rests on the others.")
    pvalue = (1 + np.sum(null >= observed * (1 - 1e-12))) / (1 + null.size)
    return GoodnessOfFit(
        observed, float(pvalue) if null.size else np.nan, null, failed, sum(boundary)
    )
