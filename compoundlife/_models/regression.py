"""Regression of the scale of a compound family on covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from .._distributions.arguments import FamilyLike, as_family
from .._distributions.factory import compound
from .._estimation.model.links import GeneralLink, ScaleLink
from .._inputs.convert import Data, as_frame
from .._inputs.frames import in_use, prepare
from .._inputs.inputs import Inputs
from .._inputs.rows import PER_ROW, exog_key
from .._inputs.terms import caller_scope
from .._inputs.tidy import for_formula
from .._kernel.user_count import PowerSeries
from .base import LifetimeModel
from .specification import Specification

_POWERS = {"log": 0.0, "identity": 1.0}


def _link(link: str | GeneralLink) -> ScaleLink:
    if isinstance(link, str) and link in _POWERS:
        return ScaleLink(_POWERS[link])
    from statsmodels.genmod.families import links

    if isinstance(link, links.Log):
        return ScaleLink()
    if isinstance(link, links.Power) and link.power != 0:
        return ScaleLink(float(link.power))
    if isinstance(link, links.Link):
        return ScaleLink(general=link)
    raise ValueError(
        f"Unknown `link` {link!r}. Use 'log', 'identity', or an instance of a class in "
        "statsmodels.genmod.families.links."
    )


def _by_shape(values: Mapping[str, Data] | None, argument: str) -> dict[str, Data]:
    if values is not None and not isinstance(values, Mapping):
        raise TypeError(f"`{argument}` must be a dict whose keys are shapes, such as 'c'.")
    if "scale" in (values or {}):
        raise ValueError(f"`{argument}` has 'scale', whose covariates are the main ones.")
    return {name: value for name, value in (values or {}).items() if value is not None}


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
    cutoff : array_like, optional
        The age by which each unit had to fail to be in the data (right truncation). A NaN
        or infinite one is none.
    cure : {None, "free", "count"}, optional
        Whether some units never fail. With ``"free"`` their share is the last parameter,
        ``cure``. With ``"count"`` they are those with no component, so `theta` sets it.
    exog_shapes : dict, optional
        A design matrix for any shape, or for ``"cure"``. No constant is added. The
        coefficients are on the scale of that parameter's link, and named like ``c(x1)``.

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

    _kind = "regression"

    def __init__(
        self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        family: FamilyLike = "weibull_poisson",
        *,
        link: str | GeneralLink = "log",
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        freq_weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        missing: str = "none",
        cutoff: ArrayLike | None = None,
        cure: str | None = None,
        exog_shapes: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        family = as_family(family, "family")
        given = {"event": event, "upper": upper, "entry": entry, "offset": offset}
        given |= {"freq_weights": freq_weights, "cutoff": cutoff}
        exogs = {"scale": exog, **_by_shape(exog_shapes, "exog_shapes")}
        inputs = Inputs.of_regression(endog, exogs, missing, given)
        self.__setstate__(Specification(family, inputs, _link(link), cure=cure))
        if len(inputs.columns["scale"]) > 1:
            inputs.check_failures()
        inputs.check_designs()

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        subset: Data = None,
        drop_cols: Sequence[str] | None = None,
        *args: object,
        **kwargs: Any,
    ) -> CompoundRegression:
        """Build the model from a formula and a DataFrame.

        Parameters
        ----------
        formula : str
            Such as ``"time ~ np.log(voltage) + C(supplier)"``.
        data : data frame or dict
            The variables, from pandas, polars, Arrow or the like.
        subset : array_like, optional
            A mask or the labels of the rows to use.
        drop_cols : list of str, optional
            Columns of the design to leave out.
        *args, **kwargs
            The constructor's other arguments, ``eval_env``, and ``shape_formulas`` such as
            ``{"c": "~ lot"}``. Each per-row input may be the name of a column.

        Returns
        -------
        CompoundRegression
            The model.

        Notes
        -----
        Unless `missing` is given, rows with a missing covariate are left out with a
        warning, and any other missing value is an error. A frame from `read` brings its
        own ``event`` and other inputs.
        """
        given = {name: kwargs.pop(name) for name in PER_ROW if name in kwargs}
        shapes = _by_shape(kwargs.pop("shape_formulas", None), "shape_formulas")
        matrices = _by_shape(kwargs.pop("exog_shapes", None), "exog_shapes")
        for name in set(shapes) & set(matrices):
            raise ValueError(f"{name} is in `shape_formulas` and `exog_shapes`. Use one.")
        given |= {exog_key(name): matrix for name, matrix in matrices.items()}
        scope, missing = (
            caller_scope(kwargs.pop("eval_env", None)),
            kwargs.pop("missing", None),
        )
        frame = as_frame(data, in_use([formula, *shapes.values(), *given.values()], subset))
        endog, designs, inputs, formulas, source = prepare(
            formula,
            shapes,
            frame,
            for_formula(formula, frame, given),
            subset,
            missing,
            scope,
        )
        exog = designs.pop("scale")
        for name, matrix in matrices.items():
            own, columns = inputs.pop(exog_key(name)), getattr(matrix, "columns", None)
            designs[name] = (
                own if columns is None else pd.DataFrame(own, exog.index, list(columns))
            )
        if designs:
            kwargs["exog_shapes"] = designs
        if drop_cols is not None:
            unwanted = [drop_cols] if isinstance(drop_cols, str) else list(drop_cols)
            exog = exog.drop(columns=unwanted, errors="ignore")
        model: CompoundRegression = cls(endog, exog, *args, **inputs, **kwargs)  # type: ignore[misc]
        del endog, exog  # before the copy, to keep the peak of memory low
        for own in formulas.values():
            own.detach()
        described = model._core.inputs.with_formulas(formulas, source)
        model.__setstate__(replace(model._core, inputs=described))
        model.data.frame = data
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
    link, event, upper, entry, freq_weights, offset, missing, cutoff, cure, exog_shapes :
    optional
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

    _kind = "ewps"

    def __init__(
        self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        count: str | PowerSeries | None = "poisson",
        *,
        m: float | None = None,
        link: str | GeneralLink = "log",
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        freq_weights: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        missing: str = "none",
        cutoff: ArrayLike | None = None,
        cure: str | None = None,
        exog_shapes: Mapping[str, ArrayLike] | None = None,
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
            cutoff=cutoff,
            cure=cure,
            exog_shapes=exog_shapes,
        )
