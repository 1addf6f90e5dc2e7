"""What the regression and the one-sample model share."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel

from .._estimation.fit import Fit
from .._estimation.model.likelihood import Likelihood
from .._estimation.model.space import ALONE, Space
from .._estimation.status.solution import LOWEST
from .._inference.limits.answers import Single
from .._inference.questions.fitted import check_rows
from .._inputs.convert import Data
from .._inputs.request import Request
from .._inputs.rows import PER_ROW
from .._kernel.jet import Array
from .._storage import pack
from .._warnings import warn
from .fitting import Options, fit_specification
from .recipes import model_recipe
from .results import CompoundResults
from .specification import Specification


class LifetimeModel(GenericLikelihoodModel):
    """A compound family with observations."""

    #: What a pickle calls the class.
    _kind: ClassVar[str]

    def __setstate__(self, spec: Specification) -> None:
        """Validate and attach the data."""
        inputs, names = spec.inputs, spec.structure.names
        totals, has_constant = spec.remains
        # statsmodels would scan and copy the design; it is attached afterwards instead.
        GenericLikelihoodModel.__init__(self, np.zeros(1))
        self._core, self.family = spec, spec.family
        for name in ("endog", "exog", *PER_ROW):
            setattr(self, name, inputs.rows.get(name))
        data = self.data
        data.endog = data.orig_endog = self.endog
        data.exog = data.orig_exog = self.exog
        data.ynames, data.xnames = inputs.response, list(names)
        self.k_constant = data.k_constant = int(has_constant)
        self.nparams = len(names)
        self.k_extra = self.nparams - len(spec.structure.names_of("scale"))
        self.nobs = int(totals.units) if totals.units % 1 == 0 else totals.units
        self.df_model = float(self.nparams - self.k_extra - self.k_constant)
        self.df_resid = float(self.nobs - self.nparams)
        if formula := inputs.formulas.get("scale"):
            self.formula = data.formula = formula.text
            whole = sum(map(len, formula.terms().values())) == len(inputs.columns["scale"])
            data.design_info = data.model_spec = formula.spec if whole else None

    def __reduce__(self) -> tuple[object, ...]:
        return pack("model", model_recipe(self._kind, self._core))

    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: str = "mle",
        maxiter: int = 500,
        *,
        fixed: Mapping[str, float] | None = None,
        start: Mapping[str, float] | None = None,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Data] | None = None,
        use_t: bool | None = None,
        **optimizer_options: object,
    ) -> CompoundResults:
        """Fit the model by a global search. No starting values are needed.

        Parameters
        ----------
        start_params : array_like, optional
            A further starting point, with one value for each parameter.
        method : str, optional
            ``"mle"`` (or ``"newton"``), ``"em"``, or for a single sample ``"mm"`` or
            ``"rank"``. Any other of statsmodels' optimizers, such as ``"bfgs"``, is run
            from the starting point, and its result competes in the global search.
        maxiter : int, optional
            The iteration limit of such an optimizer.
        fixed : dict, optional
            Values at which to hold parameters, by name.
        start : dict, optional
            A further starting point, by name. It may be partial.
        cov_type : {"nonrobust", "HC0", "HC1", "cluster"}, optional
            The inverse observed information, or a sandwich covariance.
        cov_kwds : dict, optional
            For ``"cluster"``: ``groups``, one label for each row, and
            ``use_correction``, true by default.
        use_t : bool, optional
            Whether Wald tests and intervals use Student's t rather than the normal law.
        **optimizer_options
            Passed to that optimizer. The search itself accepts statsmodels' usual options,
            always converges fully, and calls ``callback`` once, with the estimates.

        Returns
        -------
        CompoundResults
            The estimates, their status and all inference.

        Warns
        -----
        FitWarning
            If the status is not ``"interior"``.
        """
        spec, starts = self._core, []
        if start_params is not None:
            starts.append(spec.vector(start_params, "start_params"))
            spec.named(
                dict(zip(spec.structure.names, starts[0], strict=True)), "start_params"
            )
        if start is not None:
            given = spec.named(start, "start")
            starts.append(np.array([given.get(k, np.nan) for k in spec.structure.names]))
        frame = getattr(self.data, "frame", None)
        options = Options(
            method,
            {"maxiter": maxiter, **optimizer_options},
            cov_type,
            dict(cov_kwds or {}),
            frame,
        )
        fit = fit_specification(spec, spec.named(fixed, "fixed"), starts, options)
        if fit.status != "interior":
            warn(f"{self.family.name}: status {fit.status!r}. {fit.message}")
        results = CompoundResults(self, fit, bool(use_t))
        results.cov_kwds |= {k: v for k, v in options.cov_kwds.items() if k != "groups"}
        return results

    @cached_property
    def _likelihood(self) -> Likelihood:
        structure = self._core.structure
        loc = None if structure.constant("loc") else np.zeros((1, 1))
        return Likelihood(
            Space.of_coefficients(structure), self._core.data.observations, loc
        )

    @np.errstate(all="ignore")
    def _sums(self, params: ArrayLike) -> tuple[float, Array, Array]:
        x = self._core.vector(params)
        f, g, h = self._likelihood(x[None], ALONE)
        valid = self._core.structure.contains(x) and f[0] > LOWEST
        return float(f[0]) if valid else -np.inf, g[0], h[0]

    @np.errstate(all="ignore")
    def _by_row(self, params: ArrayLike) -> tuple[Array, Array]:
        values, scores = self._likelihood.by_row(self._core.vector(params))
        weights = self._core.data.weights
        return weights * values, weights[:, None] * scores

    def loglike(self, params: ArrayLike) -> float:
        """Return the log-likelihood; -inf for invalid parameters."""
        return self._sums(params)[0]

    def nloglike(self, params: ArrayLike) -> float:
        """Return minus the log-likelihood."""
        return -self.loglike(params)

    def score(self, params: ArrayLike) -> Array:
        """Return the gradient of the log-likelihood."""
        return self._sums(params)[1]

    def hessian(self, params: ArrayLike) -> Array:
        """Return the Hessian of the log-likelihood."""
        return self._sums(params)[2]

    def information(self, params: ArrayLike) -> Array:
        """Return the observed information, which is minus the Hessian."""
        return -self.hessian(params)

    def loglikeobs(self, params: ArrayLike) -> Array:
        """Return each row's log-likelihood, times its weight."""
        return self._by_row(params)[0]

    def nloglikeobs(self, params: ArrayLike) -> Array:
        """Return minus `loglikeobs`."""
        return -self.loglikeobs(params)

    def score_obs(self, params: ArrayLike) -> Array:
        """Return each row's score, times its weight."""
        return self._by_row(params)[1]

    def predict(
        self, params: ArrayLike, exog: Data = None, which: str = "mean", **options: Data
    ) -> Data:
        """Predict at any parameters, with the arguments of `CompoundResults.predict`.

        As in statsmodels, an array `exog` holds rows of the design matrix.
        """
        spec = self._core
        options.setdefault("transform", not isinstance(exog, np.ndarray | list))
        request = Request.of(spec.inputs, exog, which, **options)
        fit = Fit.assumed(spec.structure, spec.vector(params))
        check_rows(fit, request.asked, request.index)
        return request.shaped(Single(fit, request.question).estimates())
