"""Known laws, dualities, series, and the physical systems themselves."""

import numpy as np
import pytest
from cases import ARRANGEMENTS, THETAS, base_shapes
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import compoundlife as cl

Q = np.array([1e-8, 0.01, 0.3, 0.7, 0.99, 1 - 1e-8])
SAME = {
    "exponential": stats.expon,
    "rayleigh": stats.rayleigh,
    "weibull": stats.weibull_min,
    "pareto": stats.pareto,
    "lomax": stats.lomax,
    "burr12": stats.burr12,
    "gompertz": stats.gompertz,
    "exponential_power": stats.exponpow,
    "log_weibull": stats.gumbel_l,
    "gamma": stats.gamma,
    "lognormal": stats.lognorm,
}


def weights(count, m, theta):
    """Return n and P(N = n) from SciPy's discrete laws."""
    n = np.arange(1, 400)
    pmf = {
        "poisson": lambda: stats.poisson.pmf(n, theta),
        "geometric": lambda: stats.geom.pmf(n, 1 - theta),
        "logarithmic": lambda: stats.logser.pmf(n, theta),
        "binomial": lambda: stats.binom.pmf(n, m, theta / (1 + theta)),
        "negative_binomial": lambda: stats.nbinom.pmf(n - 1, m, 1 - theta),
        "truncated_negative_binomial": lambda: stats.nbinom.pmf(n, m, 1 - theta),
        "logarithmic_ii": lambda: stats.logser.pmf(n, theta) * (n % 2),
    }[count]()
    return n, pmf / pmf.sum()


@pytest.mark.parametrize("baseline", SAME)
def test_theta_zero_is_scipys_law(baseline):
    theirs = SAME[baseline](*base_shapes(baseline))
    x = theirs.ppf(Q[1:-1])
    for count, (m, *_) in THETAS.items():
        ours = cl.compound(baseline, count, m=m)(*base_shapes(baseline), 0.0)
        for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
            assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), rtol=1e-11)
    assert_allclose(ours.entropy(), theirs.entropy(), rtol=1e-7)
    assert_allclose(ours.mean(), theirs.mean(), rtol=1e-7)
    assert ours.support() == theirs.support()


@pytest.mark.parametrize("c", [0.5, 1.0, 2.0])
def test_limits_at_the_ends(c):
    at_zero = {0.5: np.inf, 1.0: 2 / -np.expm1(-2.0), 2.0: 0.0}[c]
    dist = cl.weibull_poisson(c, 2.0)
    assert_allclose([dist.pdf(0), dist.hazard(0)], at_zero, rtol=1e-11)
    assert_allclose(dist.hazard(np.inf), {0.5: 0, 1.0: 1, 2.0: np.inf}[c], rtol=1e-9)
    assert_allclose(cl.exponentiated_weibull.pdf(0, c, 1 / c), 1.0, rtol=1e-11)
    assert_allclose(cl.pareto_poisson.pdf(1, c, 0.0), c, rtol=1e-11)


@pytest.mark.parametrize(
    ("count", "dual"),
    [
        ("poisson", lambda t: -t),
        ("geometric", lambda t: t / (t - 1)),
        ("logarithmic", lambda t: t / (t - 1)),
        ("truncated_negative_binomial", lambda t: t / (t - 1)),
        ("binomial", lambda t: -t / (1 + t)),
    ],
)
def test_series_parallel_duality(count, dual):
    m, theta, *_ = THETAS[count]
    series = cl.compound("weibull", count, m=m)(1.7, theta)
    parallel = cl.compound("weibull", count, "parallel", m=m)(1.7, dual(theta))
    x = series.ppf(Q)
    for name in ("pdf", "cdf", "sf", "expected_components"):
        assert_allclose(getattr(series, name)(x), getattr(parallel, name)(x), rtol=1e-11)


@pytest.mark.parametrize("count", ["poisson", "geometric", "logarithmic"])
def test_hazard_rises_with_theta(count):
    thetas = np.array([-20, -2, -0.1, 0, 0.1, 0.6, 0.99])[:, None]
    hazards = cl.compound("weibull", count).hazard(np.linspace(0.05, 3, 30), 1.7, thetas)
    assert np.all(np.diff(hazards, axis=0) > 0)


@pytest.mark.parametrize("count", THETAS)
def test_mixture_series(count):
    m, _, theta, _ = THETAS[count]
    n, pmf = weights(count, m, theta)
    dist = cl.compound("weibull", count, m=m)(1.7, theta, scale=2.0)
    for r in range(1, 7):
        expected = 2.0**r * special.gamma(1 + r / 1.7) * (pmf @ n ** (-r / 1.7))
        assert_allclose(dist.moment(r), expected, rtol=1e-10)
    joint = pmf * stats.weibull_min.pdf(0.9, 1.7, scale=2.0 * n ** (-1 / 1.7))
    assert_allclose(dist.expected_components(0.9), joint @ n / joint.sum(), rtol=1e-10)
    law = cl.measures.components(dist)
    assert_allclose(law.pmf(n), pmf, atol=1e-14)
    assert_allclose(law.stats(), [pmf @ n, pmf @ n**2 - (pmf @ n) ** 2], rtol=1e-10)
    assert_allclose(law.ppf(Q[1:-1]), n[np.searchsorted(pmf.cumsum(), Q[1:-1])])


@pytest.mark.parametrize(("system", "subsystem"), ARRANGEMENTS)
@pytest.mark.parametrize("count", THETAS)
def test_samples_agree_with_the_physical_system(count, system, subsystem):
    m, _, theta, _ = THETAS[count]
    rng = np.random.default_rng(5)
    n, pmf = weights(count, m, theta)
    sizes = rng.choice(n, 4000, p=pmf)
    parts = rng.weibull(1.7, size=(sizes.sum(), 3 if subsystem else 1))
    lives = parts.max(1) if subsystem == "parallel" else parts.min(1)
    combine = np.minimum if system == "series" else np.maximum
    systems = combine.reduceat(lives, np.cumsum(sizes) - sizes)
    dist = cl.compound("weibull", count, system, subsystem, m=m)(
        1.7, *[3] * bool(subsystem), theta
    )
    assert stats.kstest(systems, dist.cdf).pvalue > 1e-3
    assert stats.ks_2samp(systems, dist.rvs(4000, random_state=rng)).pvalue > 1e-3


def test_moments_that_do_not_exist():
    assert_allclose(cl.pareto_poisson.mean([0.5, 1.0, 1.001], 0.0), [np.inf, np.inf, 1001])
    assert_allclose(
        cl.lomax_poisson.stats(1.5, 0.0, moments="mvsk"), [2, np.inf, np.nan, np.nan]
    )
    assert_allclose(cl.compound("lomax", subsystem="series").mean(0.5, 4.0), 1.0)
    assert cl.compound("burr12", "geometric").moment(6, 2.0, 3.0, 0.5) == np.inf
    assert np.isnan(cl.compound(stats.cauchy, "poisson").mean(1.0))


def test_a_narrow_law_keeps_its_variance():
    assert_allclose(
        cl.compound("lognormal").var(1e-6), stats.lognorm.var(1e-3) / 1e6, rtol=1e-5
    )


def test_no_system_has_a_negative_binomial_count_with_negative_theta():
    dist = cl.compound("weibull", "negative_binomial", m=3)(1.7, -0.3)
    assert np.isnan(dist.expected_components(1.0))
    with pytest.raises(ValueError, match="no system"):
        cl.measures.components(dist)


@given(
    count=st.sampled_from(sorted(THETAS)),
    arrangement=st.sampled_from(ARRANGEMENTS),
    position=st.floats(0, 1),
    log_c=st.floats(-1, 4),
    log_delta=st.floats(-1, 5),
    log_q=st.floats(-60, -0.7),
)
def test_quantiles_invert_the_tails(count, arrangement, position, log_c, log_delta, log_q):
    m, _, _, (low, high) = THETAS[count]
    theta = np.clip(
        np.sinh(np.interp(position, [0, 1], np.arcsinh([low, high]))), low, high
    )
    delta = [np.exp(log_delta)] * bool(arrangement[1])
    dist = cl.compound("weibull", count, *arrangement, m=m)(np.exp(log_c), *delta, theta)
    assert_allclose(dist.logcdf(dist.ppf(np.exp(log_q))), log_q, rtol=1e-9)
    assert_allclose(dist.logsf(dist.isf(np.exp(log_q))), log_q, rtol=1e-9)
    assert np.all(
        np.diff(dist.cdf(np.sort(np.r_[dist.ppf(Q), np.geomspace(1e-9, 1e9)]))) >= 0
    )
