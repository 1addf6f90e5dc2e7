import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import compoundlife as cl
from compoundlife import measures

LIFE = cl.weibull_poisson(1.7, -3.0, loc=0.5, scale=2.0)


def integral(function, low=0.5, high=40.0):
    return integrate.quad(
        lambda x: function(x) * LIFE.pdf(x), low, high, epsabs=0, limit=200
    )[0]


def test_against_direct_integration():
    mean, median, x = LIFE.mean(), LIFE.median(), LIFE.ppf(0.3)
    pairs = [
        (measures.incomplete_moment(LIFE, 2.5, 3.0), integral(lambda t: t**2.5, high=3.0)),
        (measures.mgf(LIFE, 1.2), integral(lambda t: np.exp(1.2 * t))),
        (measures.mgf(LIFE, -4.0), integral(lambda t: np.exp(-4 * t))),
        (measures.mean_deviation(LIFE), 2 * integral(lambda t: t - mean, mean)),
        (
            measures.mean_deviation(LIFE, "median"),
            mean - 2 * integral(lambda t: t, high=median),
        ),
        (measures.lorenz(LIFE, 0.3), integral(lambda t: t, high=x) / mean),
        (measures.bonferroni(LIFE, 0.3), integral(lambda t: t, high=x) / mean / 0.3),
        (
            measures.mean_residual_life(LIFE, 6.0),
            integral(lambda t: t - 6, 6.0) / LIFE.sf(6.0),
        ),
        (measures.stress_strength(LIFE, stats.norm(2, 1)), integral(stats.norm(2, 1).cdf)),
    ]
    assert_allclose(*zip(*pairs, strict=True), rtol=1e-8)


def test_ends_and_broadcasting():
    assert_allclose(
        measures.incomplete_moment(LIFE, [[0], [1]], [-1, np.inf]),
        [[0, 1], [0, LIFE.mean()]],
    )
    assert_allclose(measures.lorenz(LIFE, [0, 1]), [0, 1])
    assert_allclose(
        measures.mean_residual_life(LIFE, [-1, 0.5]), LIFE.mean() - np.array([-1, 0.5])
    )
    many = cl.exponential_poisson(0.0, scale=[1.0, 2.0])
    ages = np.array([[0.0], [3.0], [5e3], [1e12]])
    assert_allclose(measures.mean_residual_life(many, ages), [[1, 2]] * 4, rtol=1e-8)
    assert measures.mean_residual_life(cl.compound("kies")(2, 1), 1.5) == 0


def test_divergence():
    unit = cl.exponential_poisson(0.0)
    assert_allclose(measures.mgf(unit, [-1, 0, 0.99, 1, 2]), [0.5, 1, 100, np.inf, np.inf])
    for heavy in (
        cl.weibull_poisson(0.9, 1.0),
        cl.compound("lognormal")(0.1),
        cl.lomax_poisson(9, 1),
    ):
        assert measures.mgf(heavy, 0.01) == np.inf
    assert_allclose(
        measures.mgf(cl.compound("log_weibull")(), [-2, -0.5, 3]),
        [np.inf, np.sqrt(np.pi), 6],
    )
    meanless = cl.pareto_poisson(0.8, 0.0)
    assert (
        measures.mean_residual_life(meanless, 2.0)
        == measures.mean_deviation(meanless)
        == np.inf
    )
    assert np.isnan(measures.lorenz(meanless, 0.5))
    assert_allclose(measures.incomplete_moment(meanless, 1, 32.0), 4.0)


def test_scipy_distributions_work_too():
    assert_allclose(measures.mean_deviation(stats.norm(3, 2)), 2 * np.sqrt(2 / np.pi))
    assert_allclose(measures.mgf(stats.gamma(2.0), 0.5), 4.0)


def test_order_statistic():
    third = measures.order_statistic(LIFE, 3, 7)
    assert_allclose(third.cdf(2.5), special.betainc(3, 5, LIFE.cdf(2.5)))
    draws = np.sort(LIFE.rvs((4000, 7), random_state=0))[:, 2]
    assert stats.kstest(draws, third.cdf).pvalue > 0.01
    with pytest.raises(ValueError, match="`n`"):
        measures.order_statistic(LIFE, 8, 7)


@pytest.mark.parametrize("ratio", [1.0, 3.0, 1e-4, 1e4])
def test_stress_strength_of_two_weibulls(ratio):
    strength, stress = cl.weibull_poisson(5, 0, scale=ratio), cl.weibull_geometric(5, 0)
    assert_allclose(
        measures.stress_strength(strength, stress), 1 / (1 + ratio**-5), rtol=1e-9
    )


def test_turning_points():
    none = measures.turning_points(cl.exponential_poisson(0.0), "hazard")
    assert none.maxima.size == none.minima.size == 0
    assert_allclose(
        measures.turning_points(cl.compound("gamma")(3, loc=1, scale=2)).maxima,
        [5],
        rtol=1e-7,
    )
    bathtub = measures.turning_points(cl.compound("modified_weibull")(0.25, 2.0), "hazard")
    assert bathtub.maxima.size == 0
    assert_allclose(bathtub.minima, [(0.5 - 0.25) / 2], rtol=1e-7)
    wavy, x = cl.weibull_geometric(2.0, 0.95), np.linspace(0.01, 3, 30001)
    rising = np.diff(wavy.hazard(x)) > 0
    expected = x[1:-1][rising[:-1] != rising[1:]]
    assert_allclose(np.ravel(measures.turning_points(wavy, "hazard")), expected, atol=2e-4)


def test_components():
    count = measures.components(cl.weibull_geometric(2.0, -15.0))
    assert (count.system, count.mean()) == ("parallel", pytest.approx(16))
    assert_allclose(count.rvs(5000, random_state=0).mean(), 16, rtol=0.05)
    assert pickle.loads(pickle.dumps(count)).pmf(3) == count.pmf(3)
    assert measures.components(cl.weibull_poisson(2.0, 0.0)).pmf(1) == 1
    assert measures.components(cl.compound("weibull")(2.0)).mean() == 1


def test_bad_input():
    with pytest.raises(TypeError, match="frozen"):
        measures.mgf(cl.weibull_poisson, 1.0)
    with pytest.raises(ValueError, match="theta < 1"):
        measures.mgf(cl.weibull_geometric(2, 3), 1.0)
    with pytest.raises(ValueError, match="scalar"):
        measures.turning_points(cl.weibull_geometric([2, 3], 0))
    with pytest.raises(ValueError, match="percentages"):
        measures.lorenz(LIFE, 50)
