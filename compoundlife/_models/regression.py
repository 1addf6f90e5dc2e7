"""Regression of the scale of a compound family on covariates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._distributions.factory import as_family, compound
from .._distributions.family import CompoundDistribution
from .._estimation.links import Link
from .._kernel.user_count import PowerSeries
from .base import LifetimeModel
from .frames import prepare
from .inputs import collect
from .specification import Specification

_POWERS = {"log": 0.0, "identity": 1.0}


def _link(link: Any) -> Link:
    if isinstance(link, str) and link in _POWERS:
        return Link(_POWERS[link])
    from statsmodels.genmod.families import links

    if isinstance(link, links.Log):
        return Link()
    if isinstance(link, links.Power) and link.power != 0:
        return Link(float(link.power))
    if isinstance(link, links.Link):
        return Link(general=link)
    raise ValueError(
        f"Unknown `link` {link!r}. Use 'log', 'identity', or an instance of a class in "
        "statsmodels.genmod.families.links."
    )


def check_family(family: CompoundDistribution) -> None:
    if not family._law.part.lifetime:
        raise ValueError(
            f"`family` must have the support (0, inf) for regression, and {family.name} "
            "does not. Choose another baseline, or use compoundlife.fit on one sample."
        )


def _column_names(exog: Any, values: Any) -> tuple[str, ...]:
    if isinstance(exog, pd.Series) and exog.name is not None:
        return (str(exog.name),)
    if isinstance(exog, pd.DataFrame):
        if not exog.columns.is_unique:
            raise ValueError("`exog` has columns with the same name. Rename them.")
        return tuple(map(str, exog.columns))
    names = [f"x{j + 1}" for j in range(values.shape[1])]
    candidates = np.flatnonzero((values[:20] == values[0]).all(0))
    for j in [j for j in candidates if (values[:, j] == values[0, j]).all()][:1]:
        names = [*names[:j], "const", *names[j:-1]]
    return tuple(names)


class CompoundRegression(LifetimeModel):
    """Regression for lifetimes: a link maps a family's scale to a linear predictor.

    With the log link this is an accelerated failure time model, and each coefficient is
    the log of a ratio of lives. The parameters are the coefficients, then the shapes.

    Parameters
    ----------
    endog : array_like
        The times, or their lower bounds if `upper` is given.
    exog : array_like, optional
        The design matrix. No constant is added, except that the default is a constant.
    family : CompoundDistribution or str, optional
        Any family whose support is (0, inf).
    link : {"log", "identity"} or statsmodels link, optional
        The map from the scale to the linear predictor.
    event : array_like, optional
        True or 1 for a failure, False or 0 for right censoring.
    upper : array_like, optional
        Upper bounds. Equal bounds are an exact time, a NaN or infinite `upper` is right
        censoring, and a lower bound of 0 is left censoring.
    entry : array_like, optional
        The ages at which units came under observation (left truncation).
    freq_weights : array_like, optional
        The number of units that each row stands for.
    offset : array_like, optional
        A known term of the linear predictor.
    missing : {"none", "drop", "raise"}, optional
        With ``"drop"``, rows with a missing value are left out. Otherwise they are an
        error.

    Raises
    ------
    ValueError
        For invalid data, naming the argument, the first rows and the remedy.

    See Also
    --------
    EWPSRegression : The Weibull baseline in series.

    Notes
    -----
    Pandas inputs are aligned by their index. A shape that shares its name with a
    covariate is reported with the prefix ``shape_``.

    Examples
    --------
    >>> import compoundlife as cl
    >>> veteran = cl.datasets.load("veteran")
    >>> model = cl.CompoundRegression.from_formula(
    ...     "time ~ karno", veteran, family=cl.compound("lognormal"), event="status"
    ... )
    >>> print(model.fit().params.round(3).to_dict())
    {'Intercept': 1.796, 'karno': 0.04, 's': 1.119}
    """

    def __init__(
        self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        family: Any = "weibull_poisson",
        *,
        link: Any = "log",
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        freq_weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        missing: str = "none",
    ) -> None:
        family = as_family(family, "family")
        check_family(family)
        # `from_formula` leaves these here, since subclasses need not pass them on.
        formula, source = self.__dict__.pop("_prepared", (None, None))
        inputs = {"event": event, "upper": upper, "entry": entry, "offset": offset}
        rows, source = collect(
            endog, "endog", missing, source, exog=exog, freq_weights=freq_weights, **inputs
        )
        if rows.exog is None:
            rows = replace(rows, exog=np.ones((len(rows.endog), 1)))
        columns = _column_names(exog, rows.exog)
        if not columns:
            raise ValueError("`exog` has no columns. Give it at least a constant.")
        name = (
            endog.columns[0]
            if isinstance(endog, pd.DataFrame)
            else getattr(endog, "name", None)
        )
        spec = Specification(
            family, str(name or "y"), columns, _link(link), has_offset=offset is not None
        )
        self._setup(spec, rows, source, formula)
        assert self._design is not None
        if collinear := [columns[j] for j in self._design.collinear()]:
            *others, last = collinear
            cause = (
                f"is a combination of {', '.join(map(repr, others))}"
                if others
                else "is all 0"
            )
            raise ValueError(
                f"The columns of `exog` are collinear: {last!r} {cause}. Remove it."
            )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        drop_cols: Any = None,
        *args: Any,
        **kwargs: Any,
    ) -> Any:
        """Build the model from a formula and a DataFrame.

        Parameters
        ----------
        formula : str
            Such as ``"time ~ np.log(voltage) + C(supplier)"``.
        data : pandas.DataFrame or dict
            The variables.
        subset : array_like, optional
            A mask or the labels of the rows to use.
        drop_cols : list of str, optional
            Columns of the design to leave out.
        *args, **kwargs
            The constructor's other arguments, and ``eval_env``. Each per-row input may
            be the name of a column.

        Returns
        -------
        CompoundRegression
            The model.

        Notes
        -----
        Unless `missing` is given, rows with a missing covariate are left out with a
        warning, and any other missing value is an error.
        """
        parsed, endog, exog, source, inputs = prepare(formula, data, subset, kwargs)
        if drop_cols is not None:
            exog = exog.drop(columns=list(drop_cols), errors="ignore")
        endog.index = exog.index = source.labels
        model: Any = cls.__new__(cls)
        model._prepared = parsed, source
        model.__init__(endog, exog, *args, **inputs, **kwargs)
        model.data.frame = data
        del endog, exog  # before the copy, to keep the peak of memory low
        parsed.detach()
        return model


class EWPSRegression(CompoundRegression):
    """The extended Weibull power series regression of Morais and Ferrari.

    It is `CompoundRegression` with Weibull components in series. A negative theta
    describes a parallel system for most counts, and theta = 0 is Weibull regression.

    Parameters
    ----------
    endog, exog : array_like
        The times and the design matrix.
    count : str or PowerSeries or None, optional
        The law of the number of components, as in `compound`. None gives plain Weibull
        regression.
    m : float, optional
        The constant of the binomial and negative binomial counts.
    link, event, upper, entry, freq_weights, offset, missing : optional
        As in `CompoundRegression`.

    Examples
    --------
    >>> import numpy as np
    >>> import compoundlife as cl
    >>> fibres = cl.datasets.load("gauge_lengths")
    >>> res = cl.EWPSRegression.from_formula("strength ~ np.log(length)", fibres).fit()
    >>> print(round(res.llf, 3), round(res.params["theta"], 3), res.status)
    -106.997 -10.516 interior
    """

    def __init__(
        self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        count: str | PowerSeries | None = "poisson",
        *,
        m: float | None = None,
        link: Any = "log",
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        freq_weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        missing: str = "none",
    ) -> None:
        super().__init__(
            endog,
            exog,
            compound("weibull", count, m=m),
            link=link,
            event=event,
            upper=upper,
            entry=entry,
            freq_weights=freq_weights,
            offset=offset,
            missing=missing,
        )
