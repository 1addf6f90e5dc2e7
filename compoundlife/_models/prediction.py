"""Predictions with their limits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import check_alpha, check_choice
from .._estimation.design import Design
from .._estimation.predictors import Pin
from .._kernel.jet import Array
from .._storage import pack
from . import profiles
from .request import Request

if TYPE_CHECKING:
    from .results import CompoundResults

#: For each scale, the way back and the size of its slope.
_BACK: dict[str, tuple[Any, Any]] = {
    "identity": (lambda t: t, np.ones_like),
    "log": (np.exp, np.exp),
    "sf": (lambda t: np.exp(-np.exp(t)), lambda t: np.exp(t - np.exp(t))),
    "cdf": (lambda t: -np.expm1(-np.exp(t)), lambda t: np.exp(t - np.exp(t))),
}


class Prediction:
    """Predictions with standard errors and limits, from `CompoundResults.get_prediction`.

    Attributes
    ----------
    predicted : ndarray
        One value for each row and point, with the points of a row together.
    se : ndarray
        Their standard errors, by the delta method.
    """

    def __init__(self, results: CompoundResults, method: str, arguments: dict[str, Any]):
        self._results, self._method, self._arguments = results, method, arguments
        self._request = request = Request(results.model, **arguments)
        self._check(method)
        estimates = results._estimates
        table = request.table(estimates.params)
        self._scale, centre, error = request.linearised(
            table, estimates.params, estimates.covariance
        )
        self._centre, self._error = centre.flatten(), error.ravel()
        self.predicted = table.ravel()
        with np.errstate(all="ignore"):
            slope = _BACK[self._scale][1](self._centre)
            self.se = np.where(self._error == 0, 0.0, self._error * slope)

    def __reduce__(self) -> tuple[Any, ...]:
        request = self._request
        arguments = {**self._arguments}
        if request.design is not None and arguments["exog"] is not None:
            arguments |= {"exog": request.design.exog, "offset": request.design.offset}
            arguments["transform"] = False
        from .storage import index_recipe

        labels = None if request.index is None else index_recipe(request.index)
        recipe = {"results": self._results, "method": self._method, "arguments": arguments}
        return pack("prediction", {**recipe, "labels": labels})

    def _check(self, method: str) -> None:
        check_choice(method, ("delta", "profile"), "method")
        if method == "profile":
            self._results._need_likelihood("A profile interval")
            if self._request.which != "quantile":
                raise ValueError("method='profile' is offered for quantiles only.")

    @np.errstate(all="ignore")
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
        if method == "delta":
            reach = (
                self._results._critical(alpha) * self._error[:, None] * np.array([-1, 1])
            )
            return np.sort(_BACK[self._scale][0](self._centre[:, None] + reach), axis=1)
        design, points = self._request.design, self._request.points
        if design is None:
            design = Design(np.ones((1, 1)))
        plausible = profiles.plausible(self._results, alpha)
        seen = np.array(
            [self._request.table(params, strict=False).ravel() for params in plausible]
        )
        limits, known = np.full((self.predicted.size, 2), np.nan), {}
        for i in np.flatnonzero(np.isfinite(self.predicted)):
            row, q = i // points.size, points[i % points.size]
            offset = 0.0 if design.offset is None else design.offset[row]
            key = (*design.exog[row], offset, q)
            if key not in known:
                pin = Pin(design.exog[row], offset, q, np.log(self.predicted[[i]]))
                known[key] = profiles.quantile_limits(
                    self._results, pin, self._error[i], alpha, seen[:, i]
                )
            limits[i] = known[key]
        return limits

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
