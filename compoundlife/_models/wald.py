"""Estimates, their covariance and Wald inference, in statsmodels' terms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from patsy import DesignInfo
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults

from .._checks import check_alpha, check_choice
from .._kernel.jet import Array
from .estimates import CONVERGED
from .hypotheses import chi_squared, score_variance, theta_on_edge

if TYPE_CHECKING:
    from .base import LifetimeModel
    from .estimates import Estimates


class WaldResults(GenericLikelihoodModelResults, ABC):
    """The part of the results that follows from the estimates and their covariance."""

    llf: float = np.nan  # replaces statsmodels' computed property

    def __init__(self, model: LifetimeModel, estimates: Estimates) -> None:
        spec = model._spec
        self.model, self._estimates = model, estimates
        self._cache: dict[str, Any] = {}
        self.endog, self.exog, self.nobs = model.endog, model.exog, model.nobs
        self.params = self._columns(estimates.params[spec.order])
        self.normalized_cov_params = estimates.covariance[np.ix_(spec.order, spec.order)]
        self.llf, self.status, self.message = (
            estimates.llf,
            estimates.status,
            estimates.message,
        )
        self.method, self.trace = estimates.method, estimates.trace
        self.cov_type, self.scale, self.use_t = estimates.cov_type, 1.0, False
        self.k_constant = model.k_constant
        self.df_resid = float(self.nobs - self.df_modelwc)
        free = sum(i not in estimates.held for i in range(len(spec.columns or ())))
        self.df_model = float(max(free - self.k_constant, 0))
        self.converged = self.status in CONVERGED
        self.mle_retvals = {"converged": self.converged}
        self.mle_settings = {"optimizer": "newton" if self.method == "mle" else self.method}

    @property
    def df_modelwc(self) -> int:
        return len(self._estimates.params) - len(self._estimates.held)

    @property
    def _labelled(self) -> bool:
        return self.model._source.labelled or self.model._spec.columns is None

    @property
    def _tests_theta(self) -> bool:
        """Whether the fit has a free theta."""
        last = len(self._estimates.params) - 1
        return self.model.family._law.count is not None and last not in self._estimates.held

    def _is_free_theta(self, number: int) -> bool:
        return self._tests_theta and number == len(self._estimates.params) - 1

    def _columns(self, values: Array) -> Any:
        if not self._labelled:
            return values
        return (pd.Series if values.ndim == 1 else pd.DataFrame)(
            values, self.model._spec.names
        )

    def _need_likelihood(self, what: str) -> None:
        if self.method == "mm":
            raise ValueError(f"{what} needs a likelihood fit. Refit with method='mle'.")

    def _need_theta(self, what: str) -> None:
        self._need_likelihood(what)
        if not self._tests_theta:
            raise ValueError(
                f"{what} tests theta = 0, and this fit has no free theta. Fit a family "
                "with a count, or use compare_lr_test."
            )

    def _critical(self, alpha: float) -> float:
        law = stats.t(self.df_resid) if self.use_t else stats.norm
        return float(law.isf(alpha / 2))

    @abstractmethod
    def _profile_limits(self, number: int, alpha: float) -> Array: ...

    @property
    def bse(self) -> Any:
        irregular = self._estimates.irregular[self.model._spec.order]
        variances = np.maximum(np.diag(self.normalized_cov_params), 0.0)
        return self._columns(np.where(irregular, np.nan, np.sqrt(variances)))

    @property
    def tvalues(self) -> Any:
        """The estimates over their standard errors; nan where there is none."""
        errors = np.asarray(self.bse)
        return self.params / np.where(errors > 0, errors, np.nan)

    @property
    def pvalues(self) -> Any:
        """Two-sided p-values of `tvalues`."""
        law = stats.t(self.df_resid) if self.use_t else stats.norm
        return self._columns(2 * law.sf(abs(np.asarray(self.tvalues))))

    def _score_variance(self) -> Array:
        weights = self.model._data.units[0]
        scores = self.score_obsv / np.where(weights > 0, weights, 1.0)[:, None]
        return score_variance(scores, weights, None)

    @property
    def covjac(self) -> Array:
        """The covariance from the outer product of the units' scores."""
        return np.linalg.inv(self._score_variance())

    @property
    def covjhj(self) -> Array:
        """The sandwich covariance, from the Hessian and the units' scores."""
        bread = np.linalg.inv(self.hessv)
        return bread @ self._score_variance() @ bread

    def cov_params(
        self, r_matrix: Any = None, column: Any = None, *args: Any, **kwds: Any
    ) -> Any:
        """Return the covariance of the parameters, or of linear combinations of them.

        The rows of held parameters are zero, and so are those of parameters at a
        boundary, which inference treats as held. The arguments are statsmodels'.
        """
        result = super().cov_params(r_matrix, column, *args, **kwds)
        if r_matrix is None and column is None and self._labelled:
            return pd.DataFrame(result, self.model._spec.names, self.model._spec.names)
        return result

    def conf_int(
        self, alpha: float = 0.05, cols: Any = None, *, method: str = "wald"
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
        spec, alpha = self.model._spec, check_alpha(alpha)
        wanted = spec.names if cols is None else [cols] if np.ndim(cols) == 0 else cols
        numbers = [
            spec.number(c, "cols") if isinstance(c, str) else spec.order[c] for c in wanted
        ]
        positions = [spec.order.index(number) for number in numbers]
        if method == "profile":
            limits = np.array([self._profile_limits(number, alpha) for number in numbers])
        else:
            reach = self._critical(alpha) * np.outer(self.bse, [-1, 1])
            limits = (np.asarray(self.params)[:, None] + reach)[positions]
        return (
            pd.DataFrame(limits, [spec.names[i] for i in positions])
            if self._labelled
            else limits
        )

    def _plain(self) -> LikelihoodModelResults:
        """Return unlabelled results, for statsmodels' own tests."""
        self._need_likelihood("A Wald test")
        plain = LikelihoodModelResults(
            self.model,
            np.asarray(self.params),
            self.normalized_cov_params,
            use_t=self.use_t,
        )
        plain.df_resid = self.df_resid
        return plain

    def _restrictions(self, r_matrix: Any) -> tuple[Array, Array]:
        """Return the matrix and right-hand side of a hypothesis in any accepted form."""
        constraint = DesignInfo(self.model._spec.names).linear_constraint(r_matrix)
        return constraint.coefs, constraint.constants.ravel()

    def _untestable(self, matrix: Array) -> Array:
        """Mark the restrictions that involve a parameter with no standard error."""
        errors = np.asarray(self.bse)
        return (matrix[:, np.isnan(errors)] != 0).any(1) | ~(
            matrix[:, errors > 0] != 0
        ).any(1)

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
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
        self, r_matrix: Any = None, cov_p: Any = None, invcov: Any = None, **options: Any
    ) -> Any:
        """Test linear hypotheses jointly, as statsmodels' ``wald_test`` does.

        Parameters
        ----------
        r_matrix : str, array_like or tuple, optional
            The hypotheses, such as ``"karno = 0, age = 0"``. The default is theta = 0.
        cov_p, invcov, **options
            As in statsmodels.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            With ``statistic`` and ``pvalue``. They are nan for a hypothesis about a held
            parameter or one at a boundary. Where theta = 0 is an edge of the range, its
            p-value comes from the 50:50 mixture of chi-squared laws.
        """
        spec = self.model._spec
        theta = np.array(spec.order) == len(spec.parameters) - 1
        if r_matrix is None:
            self._need_theta("wald_test() without a hypothesis")
            r_matrix = theta * 1.0
        r_matrix = matrix, values = self._restrictions(r_matrix)
        untestable = cov_p is None and invcov is None and self._untestable(matrix).any()
        if untestable:
            invcov = np.full((len(matrix), len(matrix)), np.nan)
        elif cov_p is None and invcov is None:
            # Equal variances keep statsmodels' rank check from depending on the units.
            size = np.sqrt(np.diag(matrix @ self.normalized_cov_params @ matrix.T))
            r_matrix = matrix / size[:, None], values / size
        result = self._plain().wald_test(
            r_matrix, cov_p, invcov, **{"scalar": True, **options}
        )
        at_zero = (values == 0) & ((matrix != 0) == theta).all(1)
        if self._tests_theta and at_zero.any() and theta_on_edge(self):
            statistic = float(np.squeeze(result.statistic))
            statistic *= len(matrix) if result.distribution == "F" else 1
            if self._estimates.params[-1] == 0 and len(matrix) == 1:
                result.statistic = statistic = 0.0
            result.pvalue = np.float64(chi_squared(statistic, len(matrix), True).pvalue)
        return result
