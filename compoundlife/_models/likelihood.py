"""The part of the results that follows from the likelihood: criteria, tests, profiles."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import check_choice, check_value
from .._core import core
from .._estimation.fit import Fit
from .._inference.checks import hypotheses, nesting
from .._inference.checks.criteria import criterion
from .._inference.checks.hypotheses import HypothesisTest
from .._inference.limits import parameters
from .prediction import need_likelihood


def need_theta(fit: Fit, what: str) -> None:
    need_likelihood(fit, what)
    if not fit.thetas:
        raise ValueError(
            f"{what} tests theta = 0, a single component, and this fit has no free theta "
            "that can be 0. Use compare_lr_test, or for a cure, cure_test."
        )


def _criterion(name: str, doc: str) -> Any:
    return property(lambda self: criterion(core(self), name), doc=doc)


class LikelihoodResults:
    _core: Fit
    #: Costly results that outlive `remove_data`, as plain data.
    _known: dict[str, Any]

    aic = _criterion("aic", "Akaike's information criterion.")
    bic = _criterion("bic", "Schwarz's Bayesian information criterion.")
    caic = _criterion("caic", "Bozdogan's consistent AIC.")
    aicc = _criterion("aicc", "Hurvich and Tsai's corrected AIC; inf with too few units.")
    hqic = _criterion("hqic", "Hannan and Quinn's information criterion.")

    def _test(self, key: str, compute: Callable[[Fit], HypothesisTest]) -> HypothesisTest:
        if key not in self._known:
            self._known[key] = tuple(compute(self._core))
        return HypothesisTest(*self._known[key])

    @property
    def llnull(self) -> float:
        """The log-likelihood of the same family with constants in place of covariates."""
        if "llnull" not in self._known:
            self._known["llnull"] = hypotheses.constant_only(self._core)
        return self._known["llnull"]

    def lr_test(self) -> HypothesisTest:
        """Test theta = 0, a single component, by the likelihood ratio.

        Returns
        -------
        HypothesisTest
            The statistic, p-value and degrees of freedom.
        """
        need_theta(self._core, "lr_test")
        return self._test("lr_test", hypotheses.likelihood_ratio)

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
        need_theta(self._core, "score_test")
        return self._test("score_test", hypotheses.score)

    def cure_test(self) -> HypothesisTest:
        """Test that every unit can fail, by the likelihood ratio.

        Returns
        -------
        HypothesisTest
            A cure of 0 is an edge, so the p-value is from the 50:50 mixture. With
            covariates on the cure it is approximate.
        """
        fit = self._core
        names = fit.structure.names_of("cure" if fit.structure.cure == "free" else "theta")
        if not fit.structure.cure or set(names) & set(fit.held):
            raise ValueError("cure_test needs a fit with a `cure` that is not held.")
        return self._test("cure_test", hypotheses.no_cure)

    def shape_test(self, name: str | None = None) -> HypothesisTest:
        """Test that shapes are the same for all rows, by the likelihood ratio.

        Parameters
        ----------
        name : str, optional
            One shape with covariates, or ``"cure"``. The default is all of them together.

        Returns
        -------
        HypothesisTest
            The statistic, p-value and degrees of freedom.
        """
        structure = self._core.structure
        names = [k for k in structure.varying if len(structure.names_of(k)) > 1]
        if not names:
            raise ValueError("shape_test needs a fit with covariates on a shape.")
        check_choice(name, [None, *names], "name")
        own = names if name is None else [name]
        for k in own:
            if not structure.designs[k].has_constant or set(structure.names_of(k)) & set(
                self._core.held
            ):
                raise ValueError(
                    f"Equal values of {k} are no special case of this fit, which holds one "
                    "of its coefficients or gives it no constant. Use compare_lr_test."
                )
        return self._test(
            f"shape_test {own}", lambda fit: hypotheses.equal_shapes(fit, own)
        )

    def compare_lr_test(self, restricted: LikelihoodResults) -> HypothesisTest:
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
        if not isinstance(restricted, LikelihoodResults):
            raise TypeError("`restricted` must be the results of a compoundlife fit.")
        for results in (self, restricted):
            need_likelihood(core(results), "compare_lr_test")
        return nesting.nested(self._core, core(restricted))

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
        fit = self._core
        need_likelihood(fit, "profile")
        parameter = fit.structure.coefficients[fit.structure.index(name)]
        if values is not None:
            points = np.array(
                [check_value(parameter, v, "values") for v in np.ravel(values)]
            )
        elif name in fit.held:
            raise ValueError(f"{name} was held in this fit, so give `values`.")
        else:
            points = parameters.grid(fit, name)
        llf = parameters.heights(fit, name, points)
        return pd.DataFrame({name: points, "llf": llf, "deviance": 2 * (fit.llf - llf)})
