"""The results of every fit."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.iolib.summary2 import Summary

from .._checks import check_alpha, check_count
from .._distributions.frozen import FrozenCompound
from .._estimation.fit import Fit
from .._inference.checks import resampling, residuals
from .._inference.checks.hypotheses import HypothesisTest
from .._inference.questions.fitted import check_rows, law_at
from .._inputs.convert import Data
from .._inputs.inputs import Inputs
from .._inputs.request import Request
from .._kernel.jet import Array
from .._parallel import Seed
from .._storage import pack
from .._warnings import filtered, warn
from .likelihood import LikelihoodResults
from .parts import NUMBERS, part_probabilities, parts_table
from .prediction import Predicts
from .recipes import fit_recipe
from .specification import assemble
from .summary import Content, FitSummary
from .wald import WaldResults


class CompoundResults(LikelihoodResults, Predicts, WaldResults):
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
    method : {"mle", "em", "mm", "rank"}
        The method of estimation.
    trace : ndarray or None
        For EM, the log-likelihood at the start and after each cycle.
    """

    def __init__(
        self,
        model: GenericLikelihoodModel,
        fit: Fit,
        use_t: bool = False,
        known: Mapping[str, object] | None = None,
    ) -> None:
        WaldResults.__init__(self, model, fit, use_t)
        self._known = dict(known or {})

    def __repr__(self) -> str:
        return f"<{self.model.family.name} fit>"

    def __reduce__(self) -> tuple[object, ...]:
        options = {k: v for k, v in self.cov_kwds.items() if k.endswith("correction")}
        recipe = {"model": self.model, "fit": fit_recipe(self._core), "use_t": self.use_t}
        return pack("results", {**recipe, "known": self._known, "cov_kwds": options})

    @property
    def _inputs(self) -> Inputs:
        return self._spec.inputs

    def _request(self, exog: Data, which: str, **options: Data) -> Request:
        return Request.of(self._inputs, exog, which, **options)

    def _rows(self, values: Array) -> Data:
        source = self._inputs.source
        return pd.Series(values, index=source.labels) if source.labelled else values

    def bootstrap(
        self,
        nrep: int = 100,
        method: str | None = None,
        disp: bool = False,
        store: bool = True,
        rng: Seed = None,
        *,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> tuple[Data, Data, Array]:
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
        draws = resampling.bootstrap(
            self._core, check_count(nrep, "nrep"), rng, n_jobs, progress
        )
        if not len(draws):
            raise ValueError("No resample could be fitted. The data have too few failures.")
        if len(draws) < nrep:
            warn(f"Left out {nrep - len(draws)} of {nrep} resamples, whose fits failed.")
        if store:
            self.bootstrap_results = draws
        return self._columns(draws.mean(0)), self._columns(draws.std(0)), draws

    def get_distribution(
        self,
        exog: Data = None,
        *,
        offset: Data = None,
        transform: bool = True,
        exog_shapes: Mapping[str, Data] | None = None,
        susceptible: bool = False,
    ) -> FrozenCompound:
        """Return the fitted distribution.

        Parameters
        ----------
        exog, offset, transform, exog_shapes, susceptible : optional
            As in `predict`. A fit with a cure has a proper law only for the units that can
            fail, so it needs ``susceptible=True``.

        Returns
        -------
        FrozenCompound
            A parameter with covariates has one value for each row.
        """
        fit = self._core
        if fit.structure.cure and not susceptible:
            raise ValueError(
                "With a cure the population has no proper law. Pass susceptible=True for "
                "that of the units that can fail, or use predict for the population."
            )
        if fit.bounds is not None:
            raise ValueError("No unit has failed, so no law is fitted. Use get_prediction.")
        request = self._request(
            exog, "scale", offset=offset, transform=transform, exog_shapes=exog_shapes
        )
        check_rows(fit, request.asked, request.index)
        with np.errstate(all="ignore"):
            at = law_at(fit.structure, fit.params, request.asked.designs)

        def value(name: str) -> Data:
            if constant := fit.structure.constant(name):
                return fit.value(constant)
            return np.exp(at.log_scale[0]) if name == "scale" else at.values[name][0]

        loc = value("loc") if "loc" in fit.structure.predictors else 0.0
        shapes = map(value, fit.structure.law.names)
        return self.model.family(*shapes, loc=loc, scale=value("scale"))

    @property
    def parts(self) -> pd.DataFrame:
        """The two parts of ``weibull_mixture`` or ``additive_weibull``.

        Each has its ``share`` of the units, ``shape``, ``scale`` at the mean of any
        covariates, and the ``failures`` that it accounts for. Competing causes have no
        share, since every unit is exposed to both.
        """
        return parts_table(self._core)

    def part_probabilities(self) -> pd.DataFrame:
        """Return each row's probability of belonging to each part of a mixture.

        Returns
        -------
        pandas.DataFrame
            A column for each part, given what was seen of the row's life. With a cure,
            they are the chances for a unit that can fail.
        """
        return pd.DataFrame(
            part_probabilities(self._core), self._inputs.source.labels, NUMBERS
        )

    @property
    def fittedvalues(self) -> Data:
        """The mean life of each fitted row."""
        return self._rows(
            np.full(self._core.data.observations.size, np.asarray(self.predict()))
        )

    @property
    def resid_quantile(self) -> Data:
        """Quantile residuals, standard normal under the model.

        A censored row's is drawn from its possible range, with a fixed seed.
        """
        return self._rows(residuals.quantile(self._core, 0))

    @property
    def resid_cox_snell(self) -> Data:
        """Cox-Snell residuals, unit exponential under the model.

        A right-censored row's is censored too. A left- or interval-censored row gets its
        conditional mean.
        """
        return self._rows(residuals.cox_snell(self._core))

    def normality_test(self, rng: Seed = 0) -> pd.DataFrame:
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
        from statsmodels.stats.diagnostic import normal_ad

        units = self._core.data.observations.unit_rows("a test of the residuals")
        values = residuals.quantile(self._core, rng, units)
        values = values[np.isfinite(values)]
        if values.size < 3 or np.ptp(values) == 0:
            raise ValueError("A normality test needs at least three distinct residuals.")
        with filtered(UserWarning, message=".*5000"), np.errstate(all="ignore"):
            rows = [tuple(stats.shapiro(values)), normal_ad(values)]
        return pd.DataFrame(
            rows, ["shapiro_wilk", "anderson_darling"], ["statistic", "pvalue"]
        )

    def _tests(self) -> dict[str, HypothesisTest]:
        """Return the likelihood ratio tests that apply, which the summary shows."""
        tests: dict[str, Callable[[], HypothesisTest]]
        tests = {"theta": self.lr_test, "cure": self.cure_test, "shapes": self.shape_test}
        result = {}
        for name, test in tests.items():
            with contextlib.suppress(ValueError):
                result[name] = test()
        return result

    def _summary(self, alpha: float) -> Content:
        title = f"{type(self.model).__name__} Results"
        title = title if self._inputs.columns else "Compound Distribution Fit Results"
        return Content(self, title, self._tests(), check_alpha(alpha))

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> FitSummary:
        """Summarise the fit.

        Parameters
        ----------
        yname, xname, title : optional
            Replacements for the response's name, the parameters' names and the title.
        alpha : float, optional
            One minus the level of the limits. They are Wald's on the scale of each
            parameter's link, so that they stay within its range.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html()`` and ``as_latex()``.
        """
        return self._summary(alpha).summary(yname, xname, title)

    def summary2(self, alpha: float = 0.05, float_format: str = "%.4f") -> Summary:
        """Summarise the fit in DataFrames, as statsmodels' ``summary2`` does."""
        return self._summary(alpha).summary2(float_format)

    def remove_data(self) -> None:
        """Drop the data, to make a saved copy small.

        Estimates, criteria, `lr_test`, the summary and predictions for new rows remain.
        The model that was fitted is not changed.
        """
        if self._core.dataset is None:
            return
        self._tests()
        self.model = assemble(type(self.model), self._spec.without_data())
        self._core = self._core.without_data()
        self.endog = self.exog = None
        self.cov_kwds.pop("groups", None)
        self._cache.clear()


def check_results(res: object) -> CompoundResults:
    if not isinstance(res, CompoundResults):
        raise TypeError("`res` must be the results of compoundlife.fit or of a regression.")
    return res
