"""The results of every fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.iolib import summary2

from .._checks import check_alpha, check_count, check_value
from .._distributions.frozen import FrozenCompound
from .._estimation.estimate import estimate
from .._estimation.problem import Problem
from .._kernel.jet import Array
from .._storage import pack
from .._warnings import warn
from . import hypotheses, profiles, resampling, residuals, summary
from .hypotheses import HypothesisTest
from .prediction import Prediction
from .request import Request, new_rows, scales
from .wald import WaldResults

if TYPE_CHECKING:
    from .base import LifetimeModel
    from .estimates import Estimates


class CompoundResults(WaldResults):
    """The results of `fit`, `CompoundRegression.fit` or `EWPSRegression.fit`.

    They are statsmodels results, so ``t_test``, ``f_test``, ``wald_test_terms``,
    ``save`` and ``load`` work as usual.

    Attributes
    ----------
    params, bse : Series or ndarray
        Estimates and standard errors on the natural scale. A held parameter has a
        standard error of 0, and one at a boundary has nan.
    status : {"interior", "boundary", "unbounded", "failed"}
        What kind of point the search reached.
    message : str
        Why, and what to do about it.
    llf, aic, bic, aicc, caic, hqic : float
        The log-likelihood and the information criteria.
    nobs : int or float
        The number of units, which is the sum of the weights.
    df_modelwc : int
        The number of free, identified parameters.
    method : {"mle", "em", "mm"}
        The method of estimation.
    trace : ndarray or None
        For EM, the log-likelihood at the start and after each cycle.
    """

    def __init__(self, model: LifetimeModel, estimates: Estimates) -> None:
        super().__init__(model, estimates)
        #: Costly results that outlive `remove_data`.
        self._known: dict[str, Any] = {}

    def __repr__(self) -> str:
        return f"<{self.model.family.name} fit>"

    def __reduce__(self) -> tuple[Any, ...]:
        from .storage import results_recipe

        return pack("results", results_recipe(self))

    def _warn(self) -> None:
        if self.status != "interior":
            warn(f"{self.model.family.name}: status {self.status!r}. {self.message}")

    @cached_property
    def _problem(self) -> Problem:
        with np.errstate(all="ignore"):
            return self.model._problem(self._estimates.fixed, physical=self.method == "em")

    @cached_property
    def _ridge(self) -> tuple[Array, Array]:
        return profiles.ridge(self)

    def _once(self, key: str, compute: Callable[[CompoundResults], Any]) -> Any:
        if key not in self._known:
            self._known[key] = compute(self)
        return self._known[key]

    def _rows(self, values: Array) -> Any:
        source = self.model._source
        return pd.Series(values, index=source.labels) if source.labelled else values

    # Information criteria

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return -2 * self.llf + 2 * self.df_modelwc

    @property
    def bic(self) -> float:
        """Schwarz's Bayesian information criterion."""
        return -2 * self.llf + float(np.log(self.nobs)) * self.df_modelwc

    @property
    def caic(self) -> float:
        """Bozdogan's consistent AIC."""
        return self.bic + self.df_modelwc

    @property
    def aicc(self) -> float:
        """Hurvich and Tsai's corrected AIC; inf if there are too few units."""
        k = self.df_modelwc
        room = self.nobs - k - 1
        return self.aic + 2 * k * (k + 1) / room if room > 0 else np.inf

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's information criterion."""
        penalty = float(np.log(np.log(self.nobs))) if self.nobs > 1 else np.nan
        return -2 * self.llf + 2 * self.df_modelwc * penalty

    @property
    def llnull(self) -> float:
        """The log-likelihood of the same family with a constant in place of `exog`."""
        return self._once("llnull", _constant_only)

    # Tests and profiles

    def lr_test(self) -> HypothesisTest:
        """Test theta = 0, a single component, by the likelihood ratio.

        Returns
        -------
        HypothesisTest
            The statistic, p-value and degrees of freedom.
        """
        self._need_theta("lr_test")
        return self._once("lr_test", hypotheses.likelihood_ratio)

    def score_test(self) -> HypothesisTest:
        """Test theta = 0 by the slope of the likelihood there.

        Returns
        -------
        HypothesisTest
            The statistic, p-value and degrees of freedom.

        Notes
        -----
        The variance of the score is the expected information given the times at risk.
        With left or interval censoring, or a sandwich `cov_type`, it is the empirical
        variance of the scores.
        """
        self._need_theta("score_test")
        return self._once("score_test", hypotheses.score)

    def compare_lr_test(self, restricted: CompoundResults) -> HypothesisTest:
        """Test a nested model against this one by the likelihood ratio.

        Parameters
        ----------
        restricted : CompoundResults
            A fit to the same data with fewer covariates, held parameters, or no count.

        Returns
        -------
        HypothesisTest
            The statistic, p-value and degrees of freedom.
        """
        if not isinstance(restricted, CompoundResults):
            raise TypeError("`restricted` must be the results of a compoundlife fit.")
        for results in (self, restricted):
            results._need_likelihood("compare_lr_test")
        return hypotheses.nested(self, restricted)

    def profile(self, name: str = "theta", values: ArrayLike | None = None) -> pd.DataFrame:
        """Maximise the likelihood with one parameter held at each of several values.

        Parameters
        ----------
        name : str, optional
            The parameter.
        values : array_like, optional
            Where to hold it. The default spans its 99.9% profile interval.

        Returns
        -------
        pandas.DataFrame
            The columns `name`, ``llf``, and ``deviance``: twice the fall from the fit.
        """
        self._need_likelihood("profile")
        spec = self.model._spec
        number = spec.number(name, "name")
        if values is not None:
            parameter = spec.parameters[number]
            points = np.array(
                [check_value(parameter, v, "values") for v in np.ravel(values)]
            )
        elif number in self._estimates.held:
            raise ValueError(f"{name} was held in this fit, so give `values`.")
        else:
            points = profiles.grid(self, number)
        llf = profiles.heights(self, number, points)
        return pd.DataFrame({name: points, "llf": llf, "deviance": 2 * (self.llf - llf)})

    def _profile_limits(self, number: int, alpha: float) -> Array:
        self._need_likelihood("A profile interval")
        return profiles.limits(self, number, alpha)

    def bootstrap(
        self,
        nrep: int = 100,
        method: str | None = None,
        disp: Any = False,
        store: Any = True,
        rng: Any = None,
        *,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> tuple[Any, Any, Array]:
        """Refit the model to resampled units, or to resampled clusters if it has any.

        Parameters
        ----------
        nrep : int, optional
            The number of resamples.
        method, disp : optional
            Accepted as in statsmodels. Refits always use the search of the original fit.
        store : bool, optional
            Whether to keep the estimates in ``bootstrap_results``.
        rng : int or numpy.random.Generator, optional
            The source of randomness.
        n_jobs, progress : optional
            As in `goodness_of_fit`.

        Returns
        -------
        mean, std : Series or ndarray
            The mean and standard deviation of the estimates.
        estimates : ndarray
            One row for each resample that could be fitted.

        Warns
        -----
        FitWarning
            If some could not.
        """
        draws = resampling.bootstrap(self, check_count(nrep, "nrep"), rng, n_jobs, progress)
        draws = draws[:, self.model._spec.order]
        if not len(draws):
            raise ValueError("No resample could be fitted. The data have too few failures.")
        if len(draws) < nrep:
            warn(f"Left out {nrep - len(draws)} of {nrep} resamples, whose fits failed.")
        if store:
            self.bootstrap_results = draws
        return self._columns(draws.mean(0)), self._columns(draws.std(0)), draws

    # Predictions

    def predict(
        self,
        exog: Any = None,
        which: str = "mean",
        *,
        q: ArrayLike | None = None,
        times: ArrayLike | None = None,
        offset: Any = None,
        transform: bool = True,
    ) -> Any:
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
        request = Request(self.model, exog, which, q, times, offset, transform)
        return request.values(self._estimates.params)

    def get_prediction(
        self,
        exog: Any = None,
        which: str = "mean",
        *,
        q: ArrayLike | None = None,
        times: ArrayLike | None = None,
        offset: Any = None,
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
            profile likelihood is offered for quantiles. It is slower, covers better, and
            at a boundary still allows for the uncertainty in theta.

        Returns
        -------
        Prediction
            With ``conf_int()`` and ``summary_frame()``.
        """
        arguments = {"exog": exog, "which": which, "q": q, "times": times}
        return Prediction(
            self, method, {**arguments, "offset": offset, "transform": transform}
        )

    def get_distribution(
        self, exog: Any = None, *, offset: Any = None, transform: bool = True
    ) -> FrozenCompound:
        """Return the fitted distribution.

        Parameters
        ----------
        exog, offset, transform : optional
            As in `predict`.

        Returns
        -------
        FrozenCompound
            For a regression, its scale has one value for each row.
        """
        params = self._estimates.params
        design, index = new_rows(self.model, exog, offset, transform)
        loc, scale = params[:2] if design is None else (0.0, scales(design, params, index))
        return self.model.family(
            *params[self.model._spec.first_shape :], loc=loc, scale=scale
        )

    @property
    def fittedvalues(self) -> Any:
        """The mean life of each fitted row."""
        return self._rows(np.full(self.model._data.size, np.asarray(self.predict())))

    # Residuals

    @property
    def resid_quantile(self) -> Any:
        """Quantile residuals, standard normal under the model.

        A censored row's is drawn from its possible range, with a fixed seed.
        """
        return self._rows(residuals.quantile(self, 0))

    @property
    def resid_cox_snell(self) -> Any:
        """Cox-Snell residuals, unit exponential under the model.

        A right-censored row's is censored too. A left- or interval-censored row gets its
        conditional mean.
        """
        return self._rows(residuals.cox_snell(self))

    def normality_test(self, rng: Any = 0) -> pd.DataFrame:
        """Test the quantile residuals of all units for normality.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
            The source of the randomisation for censored units.

        Returns
        -------
        pandas.DataFrame
            The ``statistic`` and ``pvalue`` of the Shapiro-Wilk and Anderson-Darling
            tests. They ignore the estimation of the shapes, and Shapiro-Wilk's p-value is
            rough beyond 5,000 units; `goodness_of_fit` is calibrated.
        """
        return residuals.normality(self, rng)

    # Output and storage

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> Any:
        """Summarise the fit.

        Parameters
        ----------
        yname, xname, title : optional
            Replacements for the response's name, the parameters' names and the title.
        alpha : float, optional
            One minus the level of the Wald intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html()`` and ``as_latex()``.
        """
        return summary.summarise(self, yname, xname, title, check_alpha(alpha))

    def summary2(self, alpha: float = 0.05, float_format: str = "%.4f") -> Any:
        """Summarise the fit in DataFrames, as statsmodels' ``summary2`` does."""
        result = summary2.Summary()
        result.add_title(summary.title(self))
        result.add_dict(dict(summary.facts(self, None)))
        table = summary2.summary_params(self, alpha=alpha, use_t=self.use_t)
        result.add_df(table, float_format=float_format)
        for note in summary.notes(self):
            result.add_text(note)
        return result

    def remove_data(self) -> None:
        """Drop the data, to make a saved copy small.

        Estimates, criteria, `lr_test`, the summary and predictions for new rows remain.
        The model that was fitted is not changed.
        """
        if self.model._rows is None:
            return
        if self._tests_theta and self.method != "mm":
            self.lr_test()
        self.model = self.model._without_data()
        self._estimates = replace(self._estimates, groups=None)
        self.endog = self.exog = None
        self._cache.clear()
        for name in ("_problem", "_ridge"):
            self.__dict__.pop(name, None)


def check_results(res: Any) -> CompoundResults:
    if not isinstance(res, CompoundResults):
        raise TypeError("`res` must be the results of compoundlife.fit or of a regression.")
    return res


@np.errstate(all="ignore")
def _constant_only(results: CompoundResults) -> float:
    problem = results._problem
    if problem.design is None:
        return results.llf
    design = replace(problem.design, exog=np.ones((problem.data.size, 1)))
    first = problem.first_shape
    held = {i - first + 1: v for i, v in results._estimates.fixed.items() if i >= first}
    return float(estimate(Problem(problem.law, problem.data, design, held)).llf[0])
