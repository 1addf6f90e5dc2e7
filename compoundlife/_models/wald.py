"""Estimates, their covariance and Wald inference, in statsmodels' terms."""

from __future__ import annotations

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from patsy import DesignInfo
from statsmodels.base.model import (
    GenericLikelihoodModel,
    GenericLikelihoodModelResults,
    LikelihoodModelResults,
)
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, WaldTestResults

from .._checks import check_alpha, check_choice
from .._core import core
from .._estimation.fit import CONVERGED, Fit
from .._inference.checks import covariance
from .._inference.checks.hypotheses import chi_squared, theta_on_edge
from .._inference.limits import parameters
from .._inputs.convert import Data
from .._kernel.jet import Array
from . import terms
from .likelihood import need_theta
from .prediction import need_likelihood, reference_law
from .specification import Specification

_DESCRIPTIONS = {
    "nonrobust": "Standard errors come from the observed information.",
    "cluster": "Standard errors are robust to correlation within clusters.",
}


class WaldResults(GenericLikelihoodModelResults):
    """The part of the results that follows from the estimates and their covariance."""

    llf: float = np.nan  # replaces statsmodels' computed property

    def __init__(self, model: GenericLikelihoodModel, fit: Fit, use_t: bool) -> None:
        self.model, self._core, self.use_t = model, fit, use_t
        self._cache: dict[str, object] = {}
        self.endog, self.exog, self.nobs = model.endog, model.exog, model.nobs
        self.params = self._columns(fit.params.copy())
        self.normalized_cov_params, self.scale = fit.covariance.copy(), 1.0
        self.llf, self.status, self.message = fit.llf, fit.status, fit.message
        self.method, self.trace, self.cov_type = fit.method, fit.trace, fit.cov_type
        description = _DESCRIPTIONS.get(fit.cov_type, "Standard errors are a sandwich.")
        self.cov_kwds: dict[str, object] = {"description": description, "use_t": use_t}
        if fit.dataset and fit.dataset.groups is not None:
            self.cov_kwds["groups"] = fit.dataset.groups
        self.k_constant, self.df_resid = model.k_constant, float(self.nobs - fit.size)
        free = fit.free[fit.structure.slices["scale"]].sum() * bool(fit.structure.designs)
        self.df_model = float(max(free - self.k_constant, 0))
        self.converged = self.status in CONVERGED
        self.mle_retvals = {"converged": self.converged}
        self.mle_settings = {"optimizer": "newton" if self.method == "mle" else self.method}

    @property
    def df_modelwc(self) -> int:
        return self._core.size

    @property
    def df_resid_inference(self) -> float:
        """The degrees of freedom of t and F tests; with clusters, one less than those."""
        clusters = (
            self._core.clusters if self.cov_kwds.get("df_correction") is not False else None
        )
        return self.df_resid if clusters is None else clusters - 1

    @property
    def _spec(self) -> Specification:
        return core(self.model)

    @property
    def _names(self) -> list[str]:
        return self._core.structure.names

    def _columns(self, values: Array) -> Data:
        return pd.Series(values, self._names) if self._spec.labelled else values

    def _errors(self, matrix: Array) -> Array:
        return np.where(self._core.irregular, np.nan, np.sqrt(np.diag(matrix).clip(0)))

    @property
    def bse(self) -> Data:
        return self._columns(self._errors(self.normalized_cov_params))

    @property
    def tvalues(self) -> Data:
        """The estimates over their standard errors; nan where there is none."""
        errors = np.asarray(self.bse)
        return self.params / np.where(errors > 0, errors, np.nan)

    @property
    def pvalues(self) -> Data:
        """Two-sided p-values of `tvalues`."""
        return self._columns(2 * reference_law(self).sf(abs(np.asarray(self.tvalues))))

    @property
    def covjac(self) -> Array:
        """The covariance from the outer product of the units' scores."""
        return covariance.outer_product(self._core)

    @property
    def covjhj(self) -> Array:
        """The sandwich covariance, from the Hessian and the units' scores."""
        return covariance.sandwich(self._core)

    @property
    def bsejac(self) -> Array:
        """Standard errors from `covjac`."""
        return self._errors(self.covjac)

    @property
    def bsejhj(self) -> Array:
        """Standard errors from `covjhj`."""
        return self._errors(self.covjhj)

    @property
    def _results(self) -> SimpleNamespace:
        """What statsmodels' sandwiches and MICE read, with unmoving parameters masked."""
        moving, model = np.diag(self._core.covariance) > 0, self.model
        both, weights = moving[:, None] & moving, self._core.data.weights
        masked = SimpleNamespace(
            score_obs=lambda x: np.where(moving, model.score_obs(x), 0.0),
            hessian=lambda x: np.where(both, model.hessian(x), np.eye(moving.size)),
            freq_weights=np.where(weights > 0, weights, 1.0),
        )
        return SimpleNamespace(
            model=masked, params=self._core.params, cov_params=self._core.covariance.copy
        )

    def cov_params(
        self, r_matrix: Data = None, column: Data = None, *args: Any, **kwds: Any
    ) -> Any:
        """Return the covariance of the parameters, or of linear combinations of them.

        The rows of held parameters are zero, and so are those of parameters at a
        boundary, which inference treats as held. The arguments are statsmodels'.
        """
        result = super().cov_params(r_matrix, column, *args, **kwds)
        if r_matrix is None and column is None and self._spec.labelled:
            return pd.DataFrame(result, self._names, self._names)
        return result

    def conf_int(
        self, alpha: float = 0.05, cols: Data = None, *, method: str = "wald"
    ) -> Any:
        """Return confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level.
        cols : sequence of str or int, optional
            The parameters wanted; all by default.
        method : {"wald", "profile"}, optional
            Wald intervals are symmetric. Profile intervals invert the likelihood ratio
            test, and are the ones to trust for theta. A side on which the test never
            rejects ends at the edge of the parameter's domain. If the profile has two
            peaks, theta's interval is the one around the estimate, with a warning; the
            intervals of other parameters span both.

        Returns
        -------
        DataFrame or ndarray
            The lower and upper limit of each parameter.
        """
        check_choice(method, ("wald", "profile"), "method")
        fit, names, alpha = self._core, self._names, check_alpha(alpha)
        wanted = names if cols is None else [cols] if np.ndim(cols) == 0 else cols
        rows = [fit.structure.index(c, "cols") if isinstance(c, str) else c for c in wanted]
        if fit.bounds is not None:
            limits = parameters.exact_limits(fit, alpha)[rows]
        elif method == "profile":
            need_likelihood(fit, "A profile interval")
            limits = np.array([parameters.limits(fit, names[i], alpha) for i in rows])
        else:
            reach = reference_law(self).isf(alpha / 2) * np.outer(self.bse, [-1, 1])
            limits = (fit.params[:, None] + reach)[rows]
        return (
            pd.DataFrame(limits, [names[i] for i in rows])
            if self._spec.labelled
            else limits
        )

    def _plain(self) -> LikelihoodModelResults:
        """Return unlabelled results, for statsmodels' own tests."""
        need_likelihood(self._core, "A Wald test")
        estimates = self._core.params, self.normalized_cov_params
        plain = LikelihoodModelResults(self.model, *estimates, use_t=self.use_t)
        plain.df_resid = self.df_resid_inference
        return plain

    def _restrictions(self, r_matrix: Data) -> tuple[Array, Array]:
        """Return the matrix and right-hand side of a hypothesis in any accepted form."""
        constraint = DesignInfo(self._names).linear_constraint(r_matrix)
        return constraint.coefs, constraint.constants.ravel()

    def _untestable(self, matrix: Array) -> Array:
        """Mark the restrictions that involve a parameter with no standard error."""
        errors = np.asarray(self.bse)
        return (matrix[:, np.isnan(errors)] != 0).any(1) | ~(
            matrix[:, errors > 0] != 0
        ).any(1)

    def t_test(
        self, r_matrix: Data, cov_p: Data = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear hypotheses one by one, as statsmodels' ``t_test`` does.

        A hypothesis about a held parameter, or one at a boundary, gives nan.
        """
        matrix, values = self._restrictions(r_matrix)
        result = self._plain().t_test((matrix, values), cov_p, use_t)
        if cov_p is None and (bad := self._untestable(matrix)).any():
            for name in ("sd", "tvalue", "statistic", "pvalue"):
                value = getattr(result, name)
                setattr(result, name, np.where(bad.reshape(np.shape(value)), np.nan, value))
        return result

    def wald_test(
        self,
        r_matrix: Data = None,
        cov_p: Data = None,
        invcov: Data = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
        **options: Any,
    ) -> ContrastResults:
        """Test linear hypotheses jointly, as statsmodels' ``wald_test`` does.

        Parameters
        ----------
        r_matrix : str, array_like or tuple, optional
            The hypotheses, such as ``"karno = 0, age = 0"``. The default is theta = 0.
        cov_p, invcov, use_f, df_constraints, scalar, **options
            As in statsmodels.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            With ``statistic`` and ``pvalue``. They are nan for a hypothesis about a held
            parameter or one at a boundary. Where theta = 0 is an edge of the range, its
            p-value comes from the 50:50 mixture of chi-squared laws.
        """
        fit = self._core
        theta = np.isin(self._names, fit.thetas)
        if r_matrix is None:
            need_theta(fit, "wald_test() without a hypothesis")
            if fit.theta is None and theta_on_edge(fit):
                raise ValueError("Under this link theta is never 0. Use lr_test.")
            r_matrix = np.eye(theta.size)[theta]
        r_matrix = matrix, values = self._restrictions(r_matrix)
        untestable = cov_p is None and invcov is None and self._untestable(matrix).any()
        if untestable:
            invcov = np.full((len(matrix), len(matrix)), np.nan)
        elif cov_p is None and invcov is None:
            # Equal variances keep statsmodels' rank check from depending on the units.
            size = np.sqrt(np.diag(matrix @ self.normalized_cov_params @ matrix.T))
            r_matrix = matrix / size[:, None], values / size
        result = self._plain().wald_test(
            r_matrix, cov_p, invcov, use_f, df_constraints, scalar, **options
        )
        at_zero = (values == 0) & ((matrix != 0) == theta).all(1)
        if fit.theta and at_zero.any() and theta_on_edge(fit):
            statistic = float(np.squeeze(result.statistic))
            statistic *= len(matrix) if result.distribution == "F" else 1
            if fit.value(fit.theta) == 0 and len(matrix) == 1:
                result.statistic = statistic = 0.0
            result.pvalue = np.float64(chi_squared(statistic, len(matrix), True).pvalue)
        return result

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Data]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test each term of the formulas, as statsmodels' ``wald_test_terms`` does."""
        own = terms.constraints(self._spec, skip_single, combine_terms or ())
        bare = SimpleNamespace(exog_names=(), data=None)
        proxy = SimpleNamespace(
            model=bare, params=self.params, use_t=self.use_t, wald_test=self.wald_test
        )
        extra = [*own, *(extra_constraints or ())]
        return LikelihoodModelResults.wald_test_terms(proxy, False, extra, None, scalar)

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | Sequence[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> MultiCompResult:
        """Compare the levels of a factor, as statsmodels' ``t_test_pairwise`` does.

        A factor in the formula of a shape is named like ``"c(lot)"``.
        """
        return terms.pairwise(
            self._spec, self.t_test, term_name, method, alpha, factor_labels
        )
