"""Predictions with their limits, and the methods of whatever can make them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from .._checks import check_alpha, check_choice
from .._core import core
from .._estimation.fit import Fit
from .._inference.answers import Answers, check_rows
from .._inputs.convert import Data
from .._inputs.inputs import Inputs
from .._inputs.request import Request
from .._kernel.jet import Array
from .._storage import pack
from .recipes import request_recipe


class Prediction:
    """Predictions with standard errors and limits, from `CompoundResults.get_prediction`.

    Attributes
    ----------
    predicted : ndarray
        One value for each row and point, with the points of a row together.
    se : ndarray
        Their standard errors, by the delta method.
    """

    def __init__(self, owner: Predicts, request: Request, method: str) -> None:
        self._owner, self._request, self._method = owner, request, method
        self._check(method)
        self._answers = _answers(owner, request)
        self.predicted = self._answers.estimates()

    @cached_property
    def se(self) -> Array:
        return self._answers.errors()

    def __reduce__(self) -> tuple[Any, ...]:
        recipe = {"owner": self._owner, "request": request_recipe(self._request)}
        return pack("prediction", {**recipe, "method": self._method})

    def _check(self, method: str) -> None:
        check_choice(method, ("delta", "profile"), "method")
        if method == "profile":
            need_likelihood(core(self._owner), "A profile interval")

    def conf_int(self, alpha: float = 0.05, method: str | None = None) -> Array:
        """Return confidence limits.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level.
        method : {"delta", "profile"}, optional
            The default is the one given to `CompoundResults.get_prediction`.

        Returns
        -------
        ndarray
            The lower and upper limit of each prediction.
        """
        method, alpha = method or self._method, check_alpha(alpha)
        self._check(method)
        critical = float(reference_law(self._owner).isf(alpha / 2))
        return self._answers.limits(alpha, method, critical)

    def summary_frame(self, alpha: float = 0.05, method: str | None = None) -> pd.DataFrame:
        """Return the predictions and their limits as a table.

        Parameters
        ----------
        alpha, method : optional
            As in `conf_int`.

        Returns
        -------
        pandas.DataFrame
            The columns ``predicted``, ``se``, ``ci_lower`` and ``ci_upper``.
        """
        values = np.column_stack([self.predicted, self.se, self.conf_int(alpha, method)])
        columns = ["predicted", "se", "ci_lower", "ci_upper"]
        return pd.DataFrame(values, self._request.labels(), columns)


def need_likelihood(fit: Fit, what: str) -> None:
    if fit.method == "mm":
        raise ValueError(f"{what} needs a likelihood fit. Refit with method='mle'.")


def reference_law(owner: object) -> Any:
    """Return the law of a Wald statistic: Student's, if results ask for it."""
    if not getattr(owner, "use_t", False):
        return stats.norm
    return stats.t(getattr(owner, "df_resid_inference", None))


def _answers(owner: Predicts, request: Request) -> Answers:
    check_rows(core(owner), request.question, request.index)
    return Answers(core(owner), request.question)


class Predicts(ABC):
    """The methods that predict."""

    _core: Fit

    @property
    @abstractmethod
    def _inputs(self) -> Inputs: ...

    def predict(
        self,
        exog: Data = None,
        which: str = "mean",
        *,
        q: ArrayLike | None = None,
        times: ArrayLike | None = None,
        offset: Data = None,
        transform: bool = True,
    ) -> Data:
        """Predict for new rows, or for the fitted ones.

        Parameters
        ----------
        exog : DataFrame, dict or array_like, optional
            New rows: the formula's variables, or rows of the design matrix.
        which : str, optional
            ``"mean"``, ``"median"``, ``"quantile"``, ``"sf"``, ``"cdf"``, ``"hazard"``,
            ``"scale"`` or ``"linear"``.
        q : float or array_like, optional
            The failed shares for ``"quantile"``; 0.1 gives the B10 life.
        times : float or array_like, optional
            The times for ``"sf"``, ``"cdf"`` and ``"hazard"``.
        offset : array_like or str, optional
            The offset of the new rows, if the model has one.
        transform : bool, optional
            Whether to pass `exog` through the formula.

        Returns
        -------
        float, ndarray, Series or DataFrame
            One value for each row, and one column for each of several `q` or `times`. A
            fit without covariates has no axis of rows.
        """
        options = {"q": q, "times": times, "offset": offset, "transform": transform}
        request = Request.of(self._inputs, exog, which, **options)
        return request.shaped(_answers(self, request).estimates())

    def get_prediction(
        self,
        exog: Data = None,
        which: str = "mean",
        *,
        q: ArrayLike | None = None,
        times: ArrayLike | None = None,
        offset: Data = None,
        transform: bool = True,
        method: str = "delta",
    ) -> Prediction:
        """Predict with standard errors and confidence limits.

        Parameters
        ----------
        exog, which, q, times, offset, transform : optional
            As in `predict`.
        method : {"delta", "profile"}, optional
            The delta method works on the log scale for times and hazards, and on the log
            of the cumulative hazard for probabilities, so limits stay in range. The
            profile likelihood is slower, covers better, and at a boundary still allows for
            the uncertainty in theta. A limit that the data do not set is the end of the
            range, such as ``inf``.

        Returns
        -------
        Prediction
            With ``conf_int()`` and ``summary_frame()``.
        """
        options = {"q": q, "times": times, "offset": offset, "transform": transform}
        return Prediction(self, Request.of(self._inputs, exog, which, **options), method)
