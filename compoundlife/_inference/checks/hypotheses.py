"""Likelihood ratio and score tests."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..._estimation.data.design import Design
from ..._estimation.data.observations import Kind, Observations
from ..._estimation.estimate import estimate
from ..._estimation.fit import Fit
from ..._estimation.model.problem import Problem
from ..._estimation.model.space import ALONE
from ..._estimation.status.rule import Status
from ..._estimation.status.solution import Solution
from ..._kernel.jet import Array
from ..._storage import pack
from ..questions.fitted import cumulative_hazard, law_at
from ..questions.mixtures import life_of
from .covariance import score_variance

#: Gauss's rule on (0, 1), cubed for the singularity at time 0: its nodes and weights.
_ROOTS, _WEIGHTS = (a[:, None] / 2 for a in np.polynomial.legendre.leggauss(12))
_SHARES, _MASSES = (_ROOTS + 0.5) ** 3, 3 * (_ROOTS + 0.5) ** 2 * _WEIGHTS
#: The rows whose information is integrated at once.
_PIECE = 10_000


class HypothesisTest(NamedTuple):
    """The outcome of a test. It unpacks as ``statistic, pvalue, df``.

    Attributes
    ----------
    statistic : float
        The chi-squared statistic.
    pvalue : float
        From the chi-squared law, or its 50:50 mixture with one fewer degree of freedom
        when the hypothesis lies on an edge of the parameter range.
    df : int
        The number of restrictions.
    """

    statistic: float
    pvalue: float
    df: int

    def __reduce__(self) -> tuple[object, ...]:
        return pack("hypothesis_test", self._asdict())


def chi_squared(statistic: float, df: int, edge: bool) -> HypothesisTest:
    statistic = float(np.maximum(statistic, 0.0))
    pvalue = stats.chi2.sf(statistic, df)
    if edge:
        fewer = stats.chi2.sf(statistic, df - 1) if df > 1 else 0.0
        pvalue = 1.0 if statistic < 1e-7 else (pvalue + fewer) / 2
    return HypothesisTest(statistic, float(pvalue), df)


def theta_on_edge(fit: Fit) -> bool:
    """Tell whether theta = 0 is an end of the range that was searched."""
    law = fit.structure.law
    return law.count is not None and law.parameters[-1].reach[0] == 0


def _refit(fit: Fit, designs: Mapping[str, Design], held: Mapping[str, float]) -> Solution:
    """Fit with other designs. `held` names parameters that become known constants."""
    structure = fit.structure.on(designs)
    kept: dict[str, float] = {}
    for parameter in structure.predictors:
        if designs.get(parameter) is fit.structure.designs.get(parameter):
            pairs = zip(
                fit.structure.names_of(parameter),
                structure.names_of(parameter),
                strict=True,
            )
            kept |= {new: fit.fixed[old] for old, new in pairs if old in fit.fixed}
    kept |= {structure.names_of(parameter)[0]: value for parameter, value in held.items()}
    return estimate(Problem(structure, fit.data.observations, kept))


def _without(fit: Fit, parameters: Sequence[str], **held: float) -> Solution:
    """Refit with no covariates on these parameters."""
    fit = fit.compact
    designs = {k: d for k, d in fit.structure.designs.items() if k not in parameters}
    return _refit(fit, designs, held)


def _ratio(fit: Fit, null: Solution, edge: bool) -> HypothesisTest:
    return chi_squared(2 * (fit.llf - null.llf[0]), fit.size - null.x.shape[1], edge)


@np.errstate(all="ignore")
def likelihood_ratio(fit: Fit) -> HypothesisTest:
    return _ratio(fit, _without(fit, ["theta"], theta=0.0), theta_on_edge(fit))


@np.errstate(all="ignore")
def no_cure(fit: Fit) -> HypothesisTest:
    """Test that every unit can fail, which for a count is the far end of theta."""
    if fit.structure.cure == "free":
        return _ratio(fit, _without(fit, ["cure"], cure=0.0), True)
    theta = fit.structure.predictors["theta"].parameter
    end = theta.from_coordinate(theta.reach[1])
    return _ratio(fit, _without(fit, ["theta"], theta=end), True)


@np.errstate(all="ignore")
def equal_shapes(fit: Fit, parameters: Sequence[str]) -> HypothesisTest:
    return _ratio(fit, _without(fit, parameters), False)


@np.errstate(all="ignore")
def constant_only(fit: Fit) -> float:
    """Return the log-likelihood of the same family without covariates."""
    if not fit.structure.designs or fit.bounds is not None:
        return fit.llf
    fit = fit.compact
    scale = fit.structure.designs["scale"]
    constant = Design(np.ones((len(scale.exog), 1)), ("",), scale.offset)
    return float(_refit(fit, {"scale": constant}, {}).llf[0])


@np.errstate(all="ignore")
def score(fit: Fit) -> HypothesisTest:
    problem, weights, df = fit.problem, fit.data.weights, len(fit.thetas)
    null, edge = _without(fit, ["theta"], theta=0.0), theta_on_edge(fit)
    assert problem.law.count is not None
    if edge and fit.theta is None:
        raise ValueError(
            "Under this link theta is never 0, so it has no score. Use lr_test."
        )
    # An even count has no slope in theta at 0; just beside it, the slope is in theta**2.
    x = np.c_[null.x, np.full((1, df), 1e-3 * problem.law.count.even)]
    keep = np.r_[~null.edge[0], np.ones(df, dtype=bool)]
    scores = fit.scores(x)[:, keep]
    if problem.data.kind.max() <= Kind.RIGHT and problem.data.cutoff is None:
        information = _hazard_information(fit.compact, x)[np.ix_(keep, keep)]
    else:
        information = score_variance(scores, weights, None)
    if null.status[0] >= Status.UNBOUNDED or not np.isfinite(information).all():
        return HypothesisTest(np.nan, np.nan, df)  # there is no fit to test at
    # The efficient score is theta's, less what the other parameters explain of it.
    explained = np.linalg.lstsq(
        information[:-df, :-df], information[:-df, -df:], rcond=None
    )[0]
    direction = np.vstack([-explained, np.eye(df)])
    if fit.cov_type != "nonrobust":
        information = score_variance(scores, weights, fit.data.groups)
    slope = weights @ scores @ direction
    statistic = slope @ np.linalg.pinv(direction.T @ information @ direction) @ slope
    return chi_squared(0.0 if edge and slope[0] < 0 else statistic, df, edge)


def _hazard_information(fit: Fit, x: Array) -> Array:
    """Integrate the squared score of the log hazard over each unit's time at risk.

    This estimates the expected information without a model for the censoring. The
    observed information is no use here: at theta = 0 it is often indefinite.
    """
    problem, total = fit.problem, np.zeros((x.size, x.size))
    params = problem.space.natural(x, ALONE)[0]
    used = np.flatnonzero(fit.data.weights > 0)
    for rows in np.array_split(used, 1 + used.size // _PIECE):
        some = fit.data.rows(rows)
        at, data = law_at(fit.structure, params, some.designs), some.observations
        start = cumulative_hazard(at, data.entry)
        span = cumulative_hazard(at, data.lower) - start
        hazards = np.where(span > 0, start + span * _SHARES, 1.0)
        times = life_of(at).quantile(np.log(-np.expm1(-hazards)), -hazards).reshape(1, -1)
        # A failure at the moment of entry contributes exactly the log hazard.
        instants = problem.on(
            Observations(times, times, times), np.tile(rows, len(_SHARES))
        )
        scores = np.nan_to_num(instants.likelihood.by_row(x)[1])
        total += score_variance(scores, (some.weights * span * _MASSES).ravel(), None)
    return total
