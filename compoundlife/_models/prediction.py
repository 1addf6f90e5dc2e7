"""Predictions with their limits, and the methods of whatever can make them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from .._checks import check_alpha, check_choice
from .._core import core
from .._estimation.fit import Fit
from .._inference.limits.answers import METHODS, Answers, answers_of, resolve
from .._inference.limits.models import Average
from .._inference.questions.fitted import check_rows
from .._inference.questions.predictions import Comparison, Question
from .._inputs.convert import Data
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
    method : {"integrated", "profile", "delta", "exact"}
        How the limits are really found. Where the likelihood cannot be integrated the
        profile stands in, and a fit without failures has exact bounds.
    reason : str or None
        Why `method` is the profile, if integrated limits were asked for.
    """

    def __init__(self, owner: Predicts, request: Request, method: str) -> None:
        self._owner, self._request, self._method = owner, request, method
        self._check(method)
        self._answers = _answers(owner, request)
        self.predicted = self._answers.estimates(_centring(owner, method))

    @property
    def method(self) -> str:
        return resolve(core(self._owner), self._method)[0]

    @property
    def reason(self) -> str | None:
        return resolve(core(self._owner), self._method)[1]

    @cached_property
    def se(self) -> Array:
        return self._answers.errors(_centring(self._owner, self._method))

    @property
    def _tested(self) -> bool:
        question = self._request.question
        return isinstance(question, Comparison) and question.has_test

    @cached_property
    def pvalue(self) -> Array:
        """For a contrast, the p-value of no difference, by the method of the limits."""
        law = reference_law(self._owner) if self.method == "delta" else stats.norm
        return 2 * law.sf(abs(self.statistic))

    @cached_property
    def statistic(self) -> Array:
        """For a contrast, the normal score of that p-value, with the estimate's sign."""
        if not self._tested:
            raise AttributeError("Only a contrast has a test.")
        return -self._answers.roots(0.0, self.method)

    def __reduce__(self) -> tuple[object, ...]:
        recipe = {"owner": self._owner, "request": request_recipe(self._request)}
        return pack("prediction", {**recipe, "method": self._method})

    def _check(self, method: str) -> None:
        check_choice(method, METHODS, "method")
        if method != "delta":
            need_likelihood(core(self._owner).members[0], f"method={method!r}")

    def conf_int(self, alpha: float = 0.05, method: str | None = None) -> Array:
        """Return confidence limits.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level.
        method : {"delta", "profile", "integrated"}, optional
            The default is the one given to `CompoundResults.get_prediction`.

        Returns
        -------
        ndarray
            The lower and upper limit of each prediction.
        """
        method, alpha = method or self._method, check_alpha(alpha)
        self._check(method)
        critical = float(reference_law(self._owner).isf(alpha / 2))
        return self._answers.limits(alpha, resolve(core(self._owner), method)[0], critical)

    def summary_frame(self, alpha: float = 0.05, method: str | None = None) -> pd.DataFrame:
        """Return the predictions and their limits as a table.

        Parameters
        ----------
        alpha, method : optional
            As in `conf_int`.

        Returns
        -------
        pandas.DataFrame
            The columns ``predicted``, ``se``, ``ci_lower`` and ``ci_upper``, and for a
            contrast ``pvalue``.
        """
        values = np.column_stack([self.predicted, self.se, self.conf_int(alpha, method)])
        columns = ["predicted", "se", "ci_lower", "ci_upper"]
        table = pd.DataFrame(values, self._request.labels(), columns)
        if self._tested:
            same = method in (None, self._method)
            table["pvalue"] = (
                self if same else Prediction(self._owner, self._request, str(method))
            ).pvalue
        return table


def need_likelihood(fit: Fit, what: str) -> None:
    if not fit.by_likelihood:
        raise ValueError(f"{what} needs a likelihood fit. Refit with method='mle'.")


def reference_law(owner: object) -> Any:
    """Return the law of a Wald statistic: Student's, if results ask for it."""
    if not getattr(owner, "use_t", False):
        return stats.norm
    return stats.t(getattr(owner, "df_resid_inference", None))


def _centring(owner: Predicts, method: str) -> str:
    """Return the method behind the estimates. One model's are the same under all."""
    model = core(owner)
    return resolve(model, method)[0] if isinstance(model, Average) else "delta"


def _answers(owner: Predicts, request: Request) -> Answers:
    model, question = core(owner), request.question
    sides = (
        [question] if isinstance(question, Question) else [question.first, question.second]
    )
    if not isinstance(model, Fit) and request.asked.kind.parameter:
        raise ValueError(
            f"which={request.asked.which!r} is a parameter of one fit, and here are "
            "several. Ask one of them, or ask for a quantile."
        )
    if isinstance(model, Fit):
        for side in sides:
            check_rows(model, side, request.index if side is request.asked else None)
    return answers_of(model, question)


class Predicts(ABC):
    """The methods that predict."""

    _core: Any  # a `Model`, of a kind that each subclass narrows

    @abstractmethod
    def _request(self, exog: Data, which: str, **options: Data) -> Request: ...

    @property
    def _method(self) -> str:
        """The default method for limits."""
        return "delta"

    def predict(
        self,
        exog: Data = None,
        which: str = "mean",
        *,
        q: ArrayLike | None = None,
        times: ArrayLike | None = None,
        offset: Data = None,
        transform: bool = True,
        exog_shapes: Mapping[str, Data] | None = None,
        given: Data = None,
        susceptible: bool = False,
        average: bool = False,
    ) -> Data:
        """Predict for new rows, or for the fitted ones.

        Parameters
        ----------
        exog : data frame, dict or array_like, optional
            New rows: the formulas' variables, or rows of the design matrix.
        which : str, optional
            ``"mean"``, ``"median"``, ``"quantile"``, ``"sf"``, ``"cdf"``, ``"hazard"``,
            ``"restricted_mean"``, ``"cure"``, ``"scale"`` or ``"linear"``.
        q : float or array_like, optional
            The failed shares for ``"quantile"``; 0.1 gives the B10 life.
        times : float or array_like, optional
            The times for ``"sf"``, ``"cdf"``, ``"hazard"`` and ``"restricted_mean"``.
        offset : array_like or str, optional
            The offset of the new rows, if the model has one.
        transform : bool, optional
            Whether to pass `exog` through the formulas.
        exog_shapes : dict, optional
            The designs of shapes that have covariates but no formula.
        given : float, array_like or str, optional
            The age that each row's unit has survived to. Times and lives still count from
            new. Several ages for a single row make a row for each.
        susceptible : bool, optional
            With a cure, whether to predict for the units that can fail. Otherwise a life
            beyond the failing share is ``inf``, and so is the mean.
        average : bool, optional
            Whether to give the mean of the predictions over the rows. Fitted rows count
            by their `freq_weights`.

        Returns
        -------
        float, ndarray, Series or DataFrame
            One value for each row, and one column for each of several `q` or `times`. A
            fit without covariates, or an average, has no axis of rows.
        """
        request = self._request(
            exog,
            which,
            q=q,
            times=times,
            offset=offset,
            transform=transform,
            exog_shapes=exog_shapes,
            given=given,
            susceptible=susceptible,
            average=average,
        )
        return request.shaped(Prediction(self, request, self._method).predicted)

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
        **options: Data,
    ) -> Prediction:
        """Predict with standard errors and confidence limits.

        Parameters
        ----------
        exog, which, q, times, offset, transform, **options : optional
            As in `predict`.
        method : {"delta", "profile", "integrated"}, optional
            The delta method works on the log scale for times and hazards, and on the log
            of the cumulative hazard for probabilities, so limits stay in range.
            Integrated limits are exact for small samples of a location-scale family, and
            the best choice for any fit. The profile likelihood lies between the two. A
            limit that the data do not set is the end of the range, such as ``inf``.

        Returns
        -------
        Prediction
            With ``conf_int()`` and ``summary_frame()``.
        """
        request = self._request(
            exog, which, q=q, times=times, offset=offset, transform=transform, **options
        )
        return Prediction(self, request, method)

    def contrast(
        self,
        exog_a: Data,
        exog_b: Data,
        which: str = "median",
        kind: str = "ratio",
        *,
        method: str | None = None,
        **options: Data,
    ) -> Prediction:
        """Compare a prediction between two settings.

        Parameters
        ----------
        exog_a, exog_b : data frame, dict or array_like
            As many rows each, or a single row for either.
        which : str, optional
            As in `predict`.
        kind : {"ratio", "difference"}, optional
            Whether to give a over b, or a less b.
        method : {"delta", "profile", "integrated"}, optional
            As in `get_prediction`, and with its default.
        **options
            Those of `predict`, for both settings. A tuple gives each its own `offset`,
            `given` or `exog_shapes`.

        Returns
        -------
        Prediction
            Its ``pvalue`` tests that the two are equal.
        """
        check_choice(kind, ("ratio", "difference"), "kind")

        def side(i: int, exog: Data) -> Request:
            paired = [
                k
                for k in ("offset", "given", "exog_shapes")
                if isinstance(options.get(k), tuple)
            ]
            return self._request(
                exog, which, **(options | {k: options[k][i] for k in paired})
            )

        request = side(0, exog_a).versus(side(1, exog_b), kind == "ratio")
        return Prediction(self, request, method or self._method)


def default_method(owner: Predicts) -> str:
    return owner._method  # noqa: SLF001
