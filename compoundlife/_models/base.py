"""What the regression and the one-sample model share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel

from .._estimation.design import Design
from .._estimation.likelihood import Block, Likelihood, Point, gather
from .._estimation.observations import Observations
from .._estimation.problem import Problem
from .._kernel.jet import Array, Value, variable
from .._kernel.law import Law
from .._storage import pack
from .formula import Formula
from .inputs import Rows, Source, observations
from .specification import Specification

if TYPE_CHECKING:
    from .results import CompoundResults


class LifetimeModel(GenericLikelihoodModel):
    """A compound family with observations. All parameters are on the natural scale."""

    #: The argument that holds the times, for messages.
    _response = "endog"

    def _setup(
        self,
        spec: Specification,
        rows: Rows | None,
        source: Source,
        formula: Formula | None = None,
        totals: Sequence[float] | None = None,
    ) -> None:
        """Validate and attach the data. Without `rows`, `totals` describes them."""
        self._rows, self._source, self._formula = rows, source, formula
        self._observations: Observations | None = None
        self._design: Design | None = None
        self.family = spec.family
        if rows is not None:
            positive = spec.family._law.part.logarithmic and not spec.with_loc
            self._observations = observations(rows, source.labels, self._response, positive)
            totals = self._observations.totals()
        if rows is not None and rows.exog is not None:
            used = None if rows.freq_weights is None else rows.freq_weights > 0
            self._design = Design(rows.exog, rows.offset, spec.link, used)
            spec = replace(spec, has_constant=bool(self._design.has_constant))
        assert totals is not None
        self._spec = spec
        *self._totals, self._truncated = totals

        # statsmodels would scan and copy the design; it is attached afterwards instead.
        GenericLikelihoodModel.__init__(self, np.zeros(1))
        for name in Rows.__dataclass_fields__:
            setattr(self, name, getattr(rows, name, None))
        data = self.data
        data.endog = data.orig_endog = self.endog
        data.exog = data.orig_exog = self.exog
        data.ynames, data.xnames = spec.response, list(spec.names)
        self.k_constant = data.k_constant = int(spec.has_constant)
        self.nparams = len(spec.names)
        self.k_extra = self.nparams - len(spec.columns or ("scale",))
        nobs = sum(self._totals)
        self.nobs = int(nobs) if nobs == int(nobs) else nobs
        self.df_model = float(self.nparams - self.k_extra - self.k_constant)
        self.df_resid = float(self.nobs - self.nparams)
        if formula is not None:
            self.formula = data.formula = formula.text
            data.design_info = data.model_spec = formula.spec

    @classmethod
    def _assemble(cls, *parts: Any) -> LifetimeModel:
        """Build a model from the arguments of `_setup`, which are already converted."""
        model = object.__new__(cls)
        model._setup(*parts)
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        from .storage import model_recipe

        return pack("model", model_recipe(self))

    def _without_data(self) -> LifetimeModel:
        source = replace(self._source, index=self._source.index[:0], kept=None)
        formula = None if self._formula is None else self._formula.reduced()
        totals = [*self._totals, self._truncated]
        return self._assemble(self._spec, None, source, formula, totals)

    @property
    def _data(self) -> Observations:
        if self._observations is None:
            raise ValueError("This needs the data, which `remove_data` has removed.")
        return self._observations

    def _law(self, physical: bool) -> Law:
        """Return the law; with `physical`, only where theta describes a system."""
        law = self.family._law
        if physical and law.count is not None and law.count.dual(-0.1) is None:
            return replace(law, extended=False)
        return law

    def _problem(self, held: Mapping[int, float], physical: bool = False) -> Problem:
        return Problem(self._law(physical), self._data, self._design, held)

    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: str = "mle",
        maxiter: int = 500,
        *,
        fixed: Mapping[str, float] | None = None,
        start: Mapping[str, float] | None = None,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        use_t: bool | None = None,
        **optimizer_options: Any,
    ) -> CompoundResults:
        """Fit the model by a global search. No starting values are needed.

        Parameters
        ----------
        start_params : array_like, optional
            A further starting point, with one value for each parameter.
        method : str, optional
            ``"mle"`` (or ``"newton"``), ``"em"``, or for a single complete sample
            ``"mm"``. Any other of statsmodels' optimizers, such as ``"bfgs"``, is run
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
            Passed to that optimizer. ``disp`` and ``full_output`` are always accepted.

        Returns
        -------
        CompoundResults
            The estimates, their status and all inference.

        Warns
        -----
        FitWarning
            If the status is not ``"interior"``.
        """
        from .fitting import fit_model

        starts = (
            []
            if start_params is None
            else [self._spec.natural(start_params, "start_params")]
        )
        for values in starts:
            pairs = zip(self._spec.names, values[self._spec.order], strict=True)
            self._spec.numbered(dict(pairs), "start_params")
        if start is not None:
            given = self._spec.numbered(start, "start")
            starts.append(
                np.array([given.get(i, np.nan) for i in range(len(self._spec.parameters))])
            )
        options = {"maxiter": maxiter, **optimizer_options}
        held = self._spec.numbered(fixed, "fixed")
        results = fit_model(
            self, held, starts, method, options, cov_type, dict(cov_kwds or {})
        )
        results.use_t = bool(use_t)
        results._warn()
        return results

    @cached_property
    def _likelihood(self) -> Likelihood:
        design = self._design

        def covariates(rows: Array) -> tuple[Array | None, Array | None]:
            if design is None:
                return None, None
            offset = None if design.offset is None else gather(design.offset[None], rows)
            return design.exog[rows].swapaxes(1, 2), offset

        loc = None if self._spec.with_loc else np.zeros((1, 1))
        return Likelihood(self.family._law, self._data, loc, covariates)

    def _point(self, x: Array, owner: Any = None) -> Point:
        """Make each natural parameter a variable, in the numbered order."""
        spec, q = self._spec, len(self._spec.columns or ())
        scalars = [variable(column, j + 1) for j, column in enumerate(x.T[q:, :, None])]
        if spec.columns is None:
            return Point(scalars[2:], scalars[0], lambda block: np.log(scalars[1]))

        def log_scale(block: Block) -> Value:
            offset = 0.0 if block.offset is None else block.offset
            return spec.link.log_scale(block.predictor(x[:, :q], True) + offset)

        return Point(scalars, 0.0, log_scale)

    @np.errstate(all="ignore")
    def _sums(self, params: ArrayLike) -> tuple[float, Array, Array]:
        x, order = self._spec.natural(params)[None], self._spec.order
        q = len(self._spec.columns or ())
        f, g, h = self._likelihood.evaluate(self._point, x, np.zeros(1, dtype=int), q)
        valid = (
            self.family._law.valid(list(x[0, self._spec.first_shape :])) and f[0] > -1e200
        )
        return float(f[0]) if valid else -np.inf, g[0, order], h[0][np.ix_(order, order)]

    @np.errstate(all="ignore")
    def _by_row(self, params: ArrayLike) -> tuple[Array, Array]:
        x, weights = self._spec.natural(params)[None], self._data.units[0]
        q = len(self._spec.columns or ())
        values, scores = self._likelihood.by_row(self._point(x), x.size, q)
        return weights * values, weights[:, None] * scores[:, self._spec.order]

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
        self, params: ArrayLike, exog: Any = None, which: str = "mean", **options: Any
    ) -> Any:
        """Predict at any parameters, with the arguments of `CompoundResults.predict`."""
        from .request import Request

        return Request(self, exog, which, **options).values(self._spec.natural(params))
