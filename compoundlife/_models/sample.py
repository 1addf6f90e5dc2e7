"""The fit of a family to one sample."""

from __future__ import annotations

from collections.abc import Mapping

from numpy.typing import ArrayLike

from .._distributions.arguments import FamilyLike, as_family
from .._inputs.convert import Data
from .._inputs.inputs import Inputs
from .._inputs.tidy import check_whole, unpacked
from .base import LifetimeModel
from .results import CompoundResults
from .specification import Specification, assemble


class SampleModel(LifetimeModel):
    """A family without covariates. Its parameters are the shapes, loc and scale."""

    _kind = "sample"


def fit(
    dist: FamilyLike,
    data: Data,
    *,
    event: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    freq_weights: ArrayLike | None = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    free_loc: bool = False,
    method: str = "mle",
    missing: str = "none",
    cov_type: str = "nonrobust",
    cov_kwds: Mapping[str, Data] | None = None,
    cutoff: ArrayLike | None = None,
    cure: str | None = None,
) -> CompoundResults:
    """Fit a family to one sample, with standard errors, tests and predictions.

    Parameters
    ----------
    dist : CompoundDistribution or str
        The family, or its name. A SciPy distribution stands for a single component.
    data : array_like or scipy.stats.CensoredData
        The times, or their lower bounds if `upper` is given; or a frame from `read`.
    event, upper, entry, freq_weights : array_like, optional
        Censoring, truncation and counts, as in `CompoundRegression`.
    fixed : dict, optional
        Values at which to hold parameters, by name.
    start : dict, optional
        A further starting point, by name. None is needed.
    free_loc : bool, optional
        Whether to estimate `loc`, a threshold. Otherwise it is held at 0, unless the
        support is the whole line.
    method : {"mle", "em", "mm", "rank"}, optional
        Maximum likelihood, directly or by EM; the method of moments; or median rank
        regression. The last two give no standard errors.
    missing : {"none", "drop", "raise"}, optional
        With ``"drop"``, rows with a missing value are left out.
    cov_type, cov_kwds : optional
        The covariance, as in `CompoundRegression.fit`.
    cutoff, cure : optional
        Right truncation, and units that never fail, as in `CompoundRegression`.

    Returns
    -------
    CompoundResults
        Its parameters are the shapes, `loc` if it is free or given, `scale`, and a free
        `cure`. If no unit has failed and the shapes are held, it has exact lower limits.

    Warns
    -----
    FitWarning
        If the status is not ``"interior"``.

    Examples
    --------
    >>> import compoundlife as cl
    >>> glass = cl.datasets.load("glass_fibres")["strength"]
    >>> res = cl.fit(cl.weibull_geometric, glass)
    >>> print(res.params.round(2).to_dict(), round(res.lr_test().pvalue, 3))
    {'c': 3.2, 'theta': -15.64, 'scale': 1.12} 0.012
    """
    with_loc = free_loc or (isinstance(fixed, Mapping) and "loc" in fixed)
    inputs = {"event": event, "upper": upper, "entry": entry, "freq_weights": freq_weights}
    inputs["cutoff"] = cutoff
    check_whole(data, inputs)
    data, inputs = unpacked(data, inputs)
    family, sample = as_family(dist, "dist"), Inputs.of_sample(data, missing, inputs)
    return assemble(
        SampleModel, Specification(family, sample, with_loc=bool(with_loc), cure=cure)
    ).fit(method=method, fixed=fixed, start=start, cov_type=cov_type, cov_kwds=cov_kwds)
