"""EM and the method of moments."""

import numpy as np
import pytest
from cases import THETAS, any_status, inspected
from numpy.testing import assert_allclose

import compoundlife as cl


def check(em, direct):
    assert em.method == "em"
    assert np.all(np.diff(em.trace) >= 0)
    assert_allclose([em.llf, em.trace[-1]], direct.llf, atol=1e-6, rtol=0)
    assert em.status == direct.status


@pytest.mark.parametrize("system", ["series", "parallel"])
@pytest.mark.parametrize("count", THETAS)
def test_em_ends_at_the_direct_maximum(count, system):
    m, _, theta, _ = THETAS[count]
    # Only the negative binomial count has negative thetas that describe no system.
    family, searched = (
        cl.compound("weibull", count, system, m=m, extended=e)
        for e in (True, count != "negative_binomial")
    )
    x = family.rvs(1.7, theta, size=150, random_state=1)
    with any_status():
        check(cl.fit(family, x, method="em"), cl.fit(searched, x))


def test_em_finishes_near_theta_one():
    x = cl.datasets.load("aluminium_coupons")["kilocycles"]
    em, direct = (
        cl.fit(cl.generalized_exponential_geometric, x, method=m) for m in ("em", "mle")
    )
    check(em, direct)
    assert 1 < len(em.trace) < 30
    assert_allclose([em.params, em.bse], [direct.params, direct.bse], rtol=1e-3)


def test_em_for_the_dual_system_at_a_boundary_and_with_censoring(glass, alloy):
    check(*(cl.fit(cl.weibull_geometric, glass, method=m) for m in ("em", "mle")))
    model = cl.EWPSRegression(**inspected())
    check(model.fit(method="em"), model.fit())
    with any_status():
        check(
            *(
                cl.fit(
                    cl.weibull_geometric,
                    alloy["kilocycles"],
                    event=alloy["failed"],
                    method=m,
                )
                for m in ("em", "mle")
            )
        )


def test_em_needs_a_count(glass):
    with pytest.raises(ValueError, match="needs a family with a count"):
        cl.fit("weibull", glass, method="em")


@pytest.mark.parametrize(
    "family",
    ["exponential", "gamma", "weibull_poisson", "generalized_exponential_geometric"],
)
def test_moments_match(family, carbon):
    res = cl.fit(family, carbon * 1e6, method="mm")
    orders = range(1, len(res.params) + 1)
    moments = [res.get_distribution().moment(k) for k in orders]
    assert_allclose(moments, [np.mean((carbon * 1e6) ** k) for k in orders], rtol=1e-7)
    assert res.status == "interior"
    assert res.bse.isna().all()
    assert res.conf_int().isna().all(axis=None)
    assert np.isnan(res.get_prediction(which="median").conf_int()).all()
    assert "no standard errors" in " ".join(str(res.summary()).split())
    with pytest.raises(ValueError, match="likelihood fit"):
        res.lr_test()


def test_moments_when_the_likeliest_law_has_none(glass):
    dist = cl.fit("pareto", glass, method="mm").get_distribution()
    assert_allclose(dist.stats(), [glass.mean(), glass.var()], rtol=1e-7)


def test_moments_with_weights(carbon):
    values, counts = np.unique(carbon, return_counts=True)
    res = cl.fit("gamma", values, freq_weights=counts, method="mm")
    assert_allclose(res.params["a"], carbon.mean() ** 2 / carbon.var(), rtol=1e-7)


def test_moment_equations_without_a_solution(glass):
    # A Lomax law's standard deviation always exceeds its mean.
    with pytest.warns(cl.FitWarning, match="no solution"):
        assert cl.fit("lomax", glass, method="mm").status == "failed"
