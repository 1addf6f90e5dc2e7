"""Goodness of fit, calibrated by a parametric bootstrap."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field

import numpy as np

from .._checks import check_choice, check_count
from .._core import core
from .._inference.checks.edf import STATISTICS
from .._inference.checks.goodness import is_bracketed, observed, replicate
from .._inference.checks.resampling import Refitter
from .._inference.checks.sampling import Scheme
from .._kernel.jet import Array
from .._models.results import CompoundResults, check_results
from .._parallel import Seed, pieces, run
from .._storage import pack
from .._warnings import warn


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

    def __reduce__(self) -> tuple[object, ...]:
        return pack("goodness_of_fit", asdict(self))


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

    Samples are drawn from the fit, with the same covariates, truncation and pattern of
    censoring and inspection. Each is refitted by the same global search, so the p-value
    allows for the estimation of the parameters.

    Parameters
    ----------
    res : CompoundResults
        A fit by maximum likelihood, EM or moments.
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

    Notes
    -----
    Inspections are taken to be single if no unit has two, and shared if all intervals lie
    between neighbours in one list of times. Otherwise each unit keeps its own two visits,
    and is assumed to be seen before and after them at gaps like the observed intervals.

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
    if is_bracketed(fit) and statistic.endswith("_cb"):
        raise ValueError(
            f"{statistic!r} needs exact times, and `res` has left- or interval-censored "
            f"rows. Use {statistic[:-3]!r}."
        )
    if not fit.totals.failures:
        raise ValueError("`res` has no failures, so there is nothing to compare with it.")
    if res.status == "failed":
        raise ValueError(f"`res` has no estimates to test. {res.message}")
    scheme, distance = (
        Scheme.of(fit.structure, fit.data, "a goodness-of-fit test"),
        observed(fit, statistic),
    )
    plan = pieces(n_mc_samples, scheme.dataset.observations.size, rng)
    tasks = [(statistic, Refitter.of(fit), fit.params, scheme, *piece) for piece in plan]
    values, boundary = zip(*run(replicate, tasks, n_jobs, progress, "refits"), strict=True)
    null = np.concatenate(values)
    if failed := n_mc_samples - null.size:
        warn(f"{failed} of {n_mc_samples} refits failed. The p-value rests on the others.")
    pvalue = (1 + np.sum(null >= distance * (1 - 1e-9) - 1e-9)) / (1 + null.size)
    return GoodnessOfFit(
        distance, float(pvalue) if null.size else np.nan, null, failed, sum(boundary)
    )
