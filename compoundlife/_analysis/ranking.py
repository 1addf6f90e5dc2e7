"""Many families, one data set."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_choice
from .._distributions.factory import as_family
from .._distributions.family import CompoundDistribution
from .._kernel.jet import Array
from .._models.base import LifetimeModel
from .._models.estimates import CONVERGED
from .._models.fitting import fit_model
from .._models.regression import CompoundRegression, check_family
from .._models.results import CompoundResults
from .._models.sample import is_whole_line, sample_model
from .._parallel import run
from .goodness import fitted_rows, measure

DEFAULT_FAMILIES = (
    "weibull",
    "lognormal",
    "gamma",
    "weibull_poisson",
    "weibull_geometric",
    "weibull_logarithmic",
)
_CRITERIA = ("aic", "bic", "caic", "aicc", "hqic")
_COLUMNS = (
    *("k", "llf", *_CRITERIA, "akaike_weight", "theta", "lr_statistic", "lr_pvalue"),
    *("b10", "ks", "ad", "cvm", "status", "message", "result"),
)


def compare(
    sample: Any = None,
    /,
    families: Any = None,
    *,
    data: Any = None,
    criterion: str = "aic",
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **inputs: Any,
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
        ``event``, ``upper``, ``entry``, ``freq_weights`` and ``missing``. With a formula
        also ``offset``, ``link`` and ``subset``, and without one ``free_loc``.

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
    check_choice(criterion, _CRITERIA, "criterion")
    if isinstance(sample, str) and isinstance(families, pd.DataFrame) and data is None:
        families, data = None, families
    labelled = _labelled(DEFAULT_FAMILIES if families is None else families)
    if sample is None and isinstance(data, str):
        raise ValueError("Give the formula first, as in compare('time ~ x', data=frame).")
    if isinstance(sample, str):
        if data is None:
            raise ValueError("A formula needs `data`, the DataFrame with its variables.")
        model = CompoundRegression.from_formula(sample, data, family="weibull", **inputs)
    elif (sample is None) == (data is None):
        raise ValueError("Give either the times, or a formula and `data`.")
    else:
        if unknown := set(inputs) - {
            "event",
            "upper",
            "entry",
            "freq_weights",
            "missing",
            "free_loc",
        }:
            raise TypeError(f"compare() without a formula does not take {min(unknown)!r}.")
        # The most tolerant family reads the data, so that bad data raise only once.
        tolerant = max(labelled.values(), key=is_whole_line)
        model = sample_model(tolerant, data if sample is None else sample, **inputs)

    tasks = [(model, family, inputs.get("free_loc", False)) for family in labelled.values()]
    rows = run(_row, tasks, n_jobs, progress, "families")
    table = pd.DataFrame(rows, pd.Index(labelled, name="family"), _COLUMNS)
    usable = table["status"].isin(CONVERGED)
    weights = np.exp((table["aic"][usable].min() - table["aic"].where(usable)) / 2)
    table["akaike_weight"] = weights / weights.sum()
    return table.iloc[np.lexsort((table[criterion].round(6), ~usable))]


def _labelled(families: Any) -> dict[str, CompoundDistribution]:
    if isinstance(families, Mapping):
        result = {
            label: as_family(family, "families") for label, family in families.items()
        }
    else:
        result = {}
        single = isinstance(families, str) or not np.iterable(families)
        for entry in [families] if single else families:
            family = as_family(entry, "families")
            label = family.name
            while result.setdefault(label, family) is not family:
                label += "'"
    if not result:
        raise ValueError("`families` is empty. Leave it out for the default set.")
    return result


def typical_row(results: CompoundResults) -> dict[str, Any]:
    """Return the arguments that predict at the mean of the design and the offset."""
    design, weights = results.model._design, results.model._data.units[0]
    if design is None:
        return {}

    def mean(values: Array | None) -> Array | None:
        return None if values is None else (weights @ values / weights.sum())[None]

    return {"exog": mean(design.exog), "offset": mean(design.offset), "transform": False}


@np.errstate(all="ignore")
def _row(
    model: LifetimeModel, family: CompoundDistribution, free_loc: bool
) -> dict[str, Any]:
    try:
        spec = replace(model._spec, family=family)
        if spec.columns is None:
            spec = replace(spec, with_loc=bool(free_loc) or is_whole_line(family))
        else:
            check_family(family)
        own = model._assemble(spec, model._rows, model._source, model._formula)
        results = fit_model(own, {})
        row = {
            name: getattr(results, name)
            for name in ("llf", *_CRITERIA, "status", "message")
        }
        row |= {"k": results.df_modelwc, "result": results}
        row["b10"] = np.ravel(
            results.predict(which="quantile", q=0.1, **typical_row(results))
        )[0]
        if results._tests_theta:
            row["theta"] = results._estimates.params[-1]
            row["lr_statistic"], row["lr_pvalue"], _ = results.lr_test()
        if own._data.is_complete:
            used = own._data.units[0] > 0
            fitted, data = fitted_rows(results, used), own._data.rows(used)
            for name in ("ks", "ad", "cvm"):
                row[name] = measure(name, family._law, fitted, data)[0]
    except Exception as error:  # a user's baseline may raise anything
        return {
            "status": "failed",
            "message": f"{type(error).__name__}: {error}",
            "result": None,
        }
    return row
