"""SciPy distributions and users' own definitions as ingredients."""

import pickle

import numpy as np
import pytest
from cases import any_status
from numpy.testing import assert_allclose
from scipy import special, stats

import compoundlife as cl

Q = np.array([1e-30, 1e-4, 0.3, 0.5])


def power(z, c):
    return z**c


def reciprocal_factorial(n):
    return 1 / special.factorial(n)


def assert_same(ours, theirs, rtol=1e-10):
    x = np.r_[theirs.ppf(Q), theirs.isf(Q)]
    assert_allclose(np.r_[ours.ppf(Q), ours.isf(Q)], x, rtol=rtol)
    for name in ("pdf", "cdf", "sf", "hazard"):
        assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), rtol=rtol)
    assert_allclose(ours.expected_components(x), theirs.expected_components(x), rtol=1e-7)
    assert_allclose(ours.stats("mvsk"), theirs.stats("mvsk"), rtol=1e-7)


@pytest.mark.parametrize(
    "baseline",
    [
        stats.weibull_min,
        cl.Baseline("own", power, ["c"]),
        cl.Baseline("opaque", lambda z, c: np.float_power(z, c), {"c": (0.1, 50)}),
        cl.Baseline(
            "full",
            power,
            "c",
            hazard=lambda z, c: c * z ** (c - 1),
            inverse=lambda h, c: h ** (1 / c),
        ),
    ],
    ids=lambda baseline: baseline.name,
)
def test_weibull_by_other_routes(baseline, carbon):
    family = cl.compound(baseline, "poisson")
    assert family is cl.compound(baseline, "poisson")
    assert_same(family(1.7, -3.0), cl.weibull_poisson(1.7, -3.0))
    assert_allclose(family.pdf(0, [0.5, 1, 2], 0.0), [np.inf, 1, 0], rtol=1e-9)
    for unit in (1, 0.3, 100):  # each rounds the differences in its own way
        ours, builtin = (cl.fit(own, unit * carbon) for own in (family, cl.weibull_poisson))
        assert_allclose(ours.params, builtin.params, rtol=1e-5)
        assert_allclose(ours.bse, builtin.bse, rtol=1e-3)


def test_own_power_series(carbon):
    series = cl.PowerSeries("own", np.expm1, reciprocal_factorial, (-np.inf, np.inf))
    family = pickle.loads(pickle.dumps(cl.compound("weibull", series)))
    for theta in (0.0, 1e-10, 0.2, 30.0):
        assert_same(family(1.7, theta), cl.weibull_poisson(1.7, theta))
    assert_allclose(
        family.cdf(0.5, 1.7, -8.0), cl.weibull_poisson.cdf(0.5, 1.7, -8.0), rtol=1e-10
    )
    assert_allclose(
        family.fit(carbon, floc=0), cl.weibull_poisson.fit(carbon, floc=0), rtol=1e-4
    )
    assert_allclose(cl.measures.components(family(1, 2)).pmf(2), 2 / np.expm1(2))


def test_own_power_series_with_a_finite_radius(glass):
    series = cl.PowerSeries("own", lambda t: t / (1 - t), np.ones_like, (-np.inf, 1))
    assert_allclose(
        cl.fit(cl.compound("weibull", series), glass).params["theta"], -15.643, rtol=1e-4
    )


@pytest.mark.parametrize(
    ("baseline", "shapes"),
    [
        (stats.norm, ()),
        (stats.t, (6.0,)),
        (stats.beta, (2.0, 3.0)),
        (stats.invgauss, (0.5,)),
        (stats.fisk, (4.0,)),
        (stats.genextreme, (0.2,)),
        (stats.genpareto, (-0.2,)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_scipy_baselines(baseline, shapes):
    family = pickle.loads(pickle.dumps(cl.compound(baseline, "geometric", "parallel")))
    dist, part = family(*shapes, 0.6, scale=5), baseline(*shapes, scale=5)
    x = part.ppf([0.001, 0.4, 0.999])
    assert_allclose(dist.cdf(x), 0.4 * part.cdf(x) / (1 - 0.6 * part.cdf(x)), rtol=1e-10)
    assert_allclose(dist.ppf(dist.cdf(x)), x, rtol=1e-8)
    assert dist.support() == part.support()
    assert_allclose(family.var(*shapes, 0.0), baseline.var(*shapes), rtol=1e-6)
    sample = dist.rvs(200, random_state=0)
    with any_status():
        res = cl.fit(family, sample)
    assert res.status != "failed"
    assert res.llf >= dist.logpdf(sample).sum()
    assert_allclose(res.llf, res.get_distribution().logpdf(sample).sum(), rtol=1e-9)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda z: np.exp(-z), {}, "increasing"),
        (lambda z: 1 + z, {}, "from 0 to infinity"),
        (lambda z: -np.expm1(-z), {}, "from 0 to infinity"),
        (power, {}, "must take an array z and 0 shape"),
        (power, {"shapes": ["theta"]}, "shape named 'theta'"),
        (power, {"shapes": {"c": (2, 1)}}, "low < high"),
        (power, {"shapes": "c", "hazard": power}, "`hazard` does not agree"),
        (power, {"shapes": "c", "inverse": power}, "`inverse` does not agree"),
    ],
)
def test_invalid_baselines(function, options, message):
    with pytest.raises(ValueError, match=message):
        cl.Baseline("bad", function, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.exp, reciprocal_factorial, (0, 1)), "must equal the sum"),
        ((np.log1p, lambda n: -((-1.0) ** n) / n, (0, 1)), "never negative"),
        ((lambda t: t + t * t, lambda n: n <= 2, (-3, 3)), "must increase"),
        ((np.expm1, reciprocal_factorial, (1, 2)), "`domain`"),
    ],
)
def test_invalid_power_series(arguments, message):
    with pytest.raises(ValueError, match=message):
        cl.PowerSeries("bad", *arguments)


def test_a_frozen_baseline_is_refused():
    with pytest.raises(TypeError, match="not frozen"):
        cl.compound(stats.gamma(2.0), "poisson")
