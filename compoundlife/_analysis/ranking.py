"""Many families, one data set."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._checks import check_choice
from .._core import core
from .._estimation.fit import CONVERGED, Fit
from .._inference.checks.criteria import CRITERIA
from .._inference.checks.goodness import observed
from .._inference.limits.answers import Single
from .._inference.questions.predictions import Question
from .._inputs.convert import Data
from .._inputs.tidy import check_whole
from .._models.results import CompoundResults
from .shared import Families, Refusal, as_results, fit_all, specify

DEFAULT_FAMILIES = (
    "weibull",
    "lognormal",
    "gamma",
    "weibull_poisson",
    "weibull_geometric",
    "weibull_logarithmic",
)
_COLUMNS = (
    *("k", "llf", *CRITERIA, "akaike_weight", "theta", "lr_statistic", "lr_pvalue"),
    *("b10", "ks", "ad", "cvm", "status", "message", "result"),
)


def compare(
    sample: Data = None,
    /,
    families: Families | None = None,
    *,
    data: Data = None,
    criterion: str = "aic",
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **inputs: Data,
) -> pd.DataFrame:
    """Fit many families to one sample or one formula, and rank them.

    Parameters
    ----------
    sample : array_like, scipy.stats.CensoredData or str
        The times, or a formula.
    families : sequence or mapping, optional
        Families or their names; the keys of a mapping label the rows. The default is
        Weibull, lognormal, gamma, and Weibull with the Poisson, geometric and
        logarithmic counts.
    data : pandas.DataFrame, optional
        The variables of a formula. Without a formula, it may hold the times.
    criterion : {"aic", "bic", "caic", "aicc", "hqic"}, optional
        What to rank by.
    n_jobs, progress : optional
        As in `goodness_of_fit`.
    **inputs
        ``event``, ``upper``, ``entry``, ``cutoff``, ``freq_weights``, ``cure`` and
        ``missing``. With a formula also ``offset``, ``link``, ``subset`` and
        ``shape_formulas``, where ``"c"`` stands for any baseline's one shape. Without a
        formula also ``free_loc``.

    Returns
    -------
    pandas.DataFrame
        One row for each family, best first. The columns are the number of parameters
        ``k``; ``llf``, the five criteria and ``akaike_weight``; ``theta`` and its test
        against the family's own baseline, ``lr_statistic`` and ``lr_pvalue``; ``b10``,
        at the mean of the covariates; ``ks``, ``ad`` and ``cvm`` for complete data;
        ``status``, ``message``, and the fit itself in ``result``.

    Notes
    -----
    The status is reported in the table, not by warnings. A family that fails or has an
    unbounded likelihood comes last and gets no weight.

    Examples
    --------
    >>> import compoundlife as cl
    >>> table = cl.compare(cl.datasets.load("glass_fibres")["strength"])
    >>> print(table.index[0], table["aic"].iloc[0].round(2))
    weibull_geometric 30.07
    >>> table["result"].iloc[0].status
    'interior'
    """
    check_choice(criterion, CRITERIA, "criterion")
    check_whole(sample, inputs)
    specs = specify(sample, families, data, DEFAULT_FAMILIES, inputs)
    fits = fit_all(list(specs.values()), n_jobs, progress)
    results = {
        label: fit if isinstance(fit, Refusal) else as_results(spec, fit)
        for (label, spec), fit in zip(specs.items(), fits, strict=True)
    }
    return rank(results, criterion)


def rank(results: Mapping[str, CompoundResults | Refusal], criterion: str) -> pd.DataFrame:
    rows = list(map(_row, results.values()))
    table = pd.DataFrame(rows, pd.Index(results, name="family"), _COLUMNS)
    usable = table["status"].isin(CONVERGED)
    weights = np.exp((table["aic"][usable].min() - table["aic"].where(usable)) / 2)
    table["akaike_weight"] = weights / weights.sum()
    return table.iloc[np.lexsort((table[criterion].round(6), ~usable))]


def typical_life(fit: Fit, share: float) -> float:
    """Return a quantile at the mean of the covariates."""
    question = Question("quantile", fit.data.compact.typical(), np.array([share]))
    return float(Single(fit, question).estimates()[0])


@np.errstate(all="ignore")
def _row(res: CompoundResults | Refusal) -> dict[str, object]:
    if isinstance(res, Refusal):
        return {"status": "failed", "message": res.message, "result": None}
    fit = core(res)
    row = {name: getattr(res, name) for name in ("llf", *CRITERIA, "status", "message")}
    row |= {"k": fit.size, "result": res, "b10": typical_life(fit, 0.1)}
    if theta := fit.structure.constant("theta"):
        row["theta"] = fit.value(theta)
    if fit.thetas:
        row["lr_statistic"], row["lr_pvalue"], _ = res.lr_test()
    if fit.data.compact.observations.is_complete:
        row |= {name: observed(fit, name) for name in ("ks", "ad", "cvm")}
    return row
