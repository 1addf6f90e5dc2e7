"""Likelihood ratio and score tests."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import stats

from .._estimation.diagnosis import Status
from .._estimation.estimate import estimate
from .._estimation.observations import Kind, Observations
from .._estimation.problem import Problem
from .._kernel.baselines import BASELINES
from .._kernel.jet import Array
from .._kernel.standard import probability
from .._storage import pack

if TYPE_CHECKING:
    from .results import CompoundResults

#: The named baselines that each one contains, with some of its shapes held.
_CONTAINS = {
    "weibull": {"exponential", "rayleigh"},
    "gamma": {"exponential"},
    "exponentiated_exponential": {"exponential"},
    "burr12": {"lomax"},
    "phani": {"kies"},
    "pham": {"exponential_power"},
    "exponential_power": {"pham"},
    "weibull_extension": {"gompertz", "exponential_power", "pham", "chen"},
    "power_weibull": {"weibull", "exponential", "rayleigh"},
    "modified_weibull": {"weibull", "exponential", "rayleigh"},
}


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

    def __reduce__(self) -> tuple[Any, ...]:
        return pack("hypothesis_test", self._asdict())


def chi_squared(statistic: float, df: int, edge: bool) -> HypothesisTest:
    statistic = float(np.maximum(statistic, 0.0))
    pvalue = stats.chi2.sf(statistic, df)
    if edge:
        fewer = stats.chi2.sf(statistic, df - 1) if df > 1 else 0.0
        pvalue = 1.0 if statistic < 1e-7 else (pvalue + fewer) / 2
    return HypothesisTest(statistic, float(pvalue), df)


def theta_on_edge(results: CompoundResults) -> bool:
    """Tell whether theta = 0 is an end of the range that was searched."""
    law = results.model._law(physical=results.method == "em")
    return law.count is not None and law.parameters[-1].reach[0] == 0


def score_variance(scores: Array, weights: Array, groups: Array | None) -> Array:
    """Return the empirical variance of the total score."""
    if groups is None:
        return (scores * weights[:, None]).T @ scores
    totals = np.zeros((groups.max() + 1, scores.shape[1]))
    np.add.at(totals, groups, scores * weights[:, None])
    return totals.T @ totals


def _null_fit(results: CompoundResults) -> Any:
    theta = len(results._estimates.params) - 1
    return estimate(results.model._problem({**results._estimates.fixed, theta: 0.0}))


@np.errstate(all="ignore")
def likelihood_ratio(results: CompoundResults) -> HypothesisTest:
    return chi_squared(
        2 * (results.llf - _null_fit(results).llf[0]), 1, theta_on_edge(results)
    )


@np.errstate(all="ignore")
def score(results: CompoundResults) -> HypothesisTest:
    problem, null = results._problem, _null_fit(results)
    assert problem.law.count is not None
    # An even count has no slope in theta at 0; just beside it, the slope is in theta**2.
    x = np.c_[null.x, 1e-3 * problem.law.count.even]
    keep = np.r_[~null.edge[0], True]
    scores, weights = problem.scores(x)[:, keep], problem.data.units[0]
    if problem.data.kind.max() <= Kind.RIGHT:
        information = _hazard_information(problem, x)[np.ix_(keep, keep)]
    else:
        information = score_variance(scores, weights, None)
    if null.status[0] >= Status.UNBOUNDED or not np.isfinite(information).all():
        return HypothesisTest(np.nan, np.nan, 1)  # there is no fit to test at
    # The efficient score is theta's, less what the other parameters explain of it.
    explained = np.linalg.lstsq(information[:-1, :-1], information[:-1, -1], rcond=None)[0]
    direction = np.r_[-explained, 1.0]
    if results.cov_type != "nonrobust":
        information = score_variance(scores, weights, results._estimates.groups)
    z = weights @ scores @ direction / np.sqrt(direction @ information @ direction)
    edge = theta_on_edge(results)
    return chi_squared(0.0 if edge and z < 0 else z * z, 1, edge)


def _hazard_information(problem: Problem, x: Array) -> Array:
    """Integrate the squared score of the log hazard over each unit's time at risk.

    This estimates the expected information without a model for the censoring. The
    observed information is no use here: at theta = 0 it is often indefinite.
    """
    law, data = problem.law, problem.data
    shapes, loc, scale = problem.distribution(problem.natural(x, np.zeros(1, dtype=int))[0])
    scale = np.broadcast_to(scale, (1, data.size))[0]
    entry = np.full((1, data.size), -np.inf) if data.entry is None else data.entry
    start, stop = (
        -probability(law, (t - loc) / scale, shapes, upper=True, log=True)[0]
        for t in (entry, data.lower)
    )
    nodes, weights = np.polynomial.legendre.leggauss(12)
    nodes = (nodes[:, None] + 1) / 2  # cubed below, for the singularity at time 0
    total = np.zeros((x.size, x.size))
    at_risk = np.flatnonzero((stop > start) & (data.units[0] > 0))
    for rows in np.array_split(at_risk, 1 + at_risk.size // 10_000):
        span = stop[rows] - start[rows]
        hazards = start[rows] + span * nodes**3
        y = law.quantile_at_hazard(hazards, shapes)
        times = (loc + scale[rows] * law.part.standard(y)).reshape(1, -1)
        # A failure at the moment of entry contributes exactly the log hazard.
        instants = problem.on(Observations(times, times, times), np.tile(rows, nodes.size))
        mass = data.units[0, rows] * span * 1.5 * nodes**2 * weights[:, None]
        total += score_variance(np.nan_to_num(instants.scores(x)), mass.ravel(), None)
    return total


def nested(full: CompoundResults, restricted: CompoundResults) -> HypothesisTest:
    """Test a restricted fit against a fuller one, after checking that they nest."""
    a, b = full.model, restricted.model
    same = np.allclose(a._totals, b._totals)
    if same and a.endog is not None and b.endog is not None:
        times = [m._data.units[0] @ np.arcsinh(m._data.times()[0]) for m in (a, b)]
        same = bool(np.isclose(times[0], times[1], rtol=1e-10))
    if not same:
        raise ValueError(
            "`restricted` was fitted to other data. Fit both to the same rows."
        )
    df = full.df_modelwc - restricted.df_modelwc
    if df <= 0:
        raise ValueError("`restricted` must have fewer free parameters. Swap the two fits.")
    if not _nests(full, restricted) or restricted.llf > full.llf + 1e-5:
        raise ValueError(
            "`restricted` is not a special case of this model, so the likelihood ratio "
            "has no chi-squared law. Compare the two by AIC."
        )
    outer, inner = a.family._law, b.family._law
    edge = theta_on_edge(full) and full._tests_theta and not restricted._tests_theta
    edge = edge and (inner.count is None or restricted._estimates.params[-1] == 0)
    if outer.part.name == "modified_weibull":  # b = 0 is an edge too
        number = b._spec.first_shape + 1
        edge |= inner.part is not outer.part or restricted._estimates.held.get(number) == 0
    return chi_squared(2 * (full.llf - restricted.llf), df, edge)


def _nests(full: CompoundResults, restricted: CompoundResults) -> bool:
    a, b = full.model, restricted.model
    outer, inner = a.family._law, b.family._law
    named = all(law.part is BASELINES.get(law.part.name) for law in (outer, inner))
    related = {outer.part.name, *_CONTAINS.get(outer.part.name, ())}
    if named and inner.part.name not in related:
        return False
    if restricted._tests_theta and inner.count is not None:
        counts = [law.count and (law.count.name, law.count.m) for law in (outer, inner)]
        if counts[0] != counts[1]:
            return False
    if a._design is None or b.exog is None or a.exog.shape[0] != b.exog.shape[0]:
        return True
    free = [j for j in range(b.exog.shape[1]) if j not in restricted._estimates.held]
    basis = a.exog @ a._design.basis(list(range(a.exog.shape[1])))[0]
    columns = b.exog[:, free]
    left = columns - basis @ np.linalg.lstsq(basis, columns, rcond=None)[0]
    return bool(np.all(abs(left).max(0) <= 1e-7 * abs(columns).max(0)))
