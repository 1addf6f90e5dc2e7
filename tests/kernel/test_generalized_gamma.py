"""Prentice's form through Q = 0, against mpmath and SciPy."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import compoundlife as cl

FAMILY = cl.compound("generalized_gamma")


def log_density(w, q):
    if not q:
        return -w * w / 2 - mp.log(2 * mp.pi) / 2
    a = q**-2
    return mp.log(abs(q)) + a * mp.log(a) - mp.loggamma(a) + a * (q * w - mp.exp(q * w))


def log_tail(w, q, side):
    """Integrate the density outwards, in steps of the length over which it falls."""
    w, q = mp.mpf(w), mp.mpf(q)
    top = log_density(w, q)
    length = 1 / max(abs(mp.expm1(q * w) / q if q else w), mp.mpf(1) / (1 + abs(q)))
    marks = [0, 0.5, 1, 2, 4, 8, 16, 32, 64, 128]
    area = mp.quad(lambda s: mp.exp(log_density(w + side * s * length, q) - top), marks)
    return top + mp.log(area * length)


@pytest.mark.parametrize(
    "q", [-3, -0.19, -0.17, -1e-3, -1e-9, 0, 1e-13, 1e-5, 0.02, 0.18, 1.3]
)
def test_both_tails(q):
    dist = FAMILY(0.25, q)
    with mp.workdps(50):
        for level in (1e-100, 1e-12, 0.01, 0.4):
            for side, z, own in (
                (1, dist.isf(level), dist.logsf),
                (-1, dist.ppf(level), dist.logcdf),
            ):
                w = mp.log(float(z)) * 4
                exact = float(log_tail(w, q, side))
                assert_allclose([own(z), np.log(level)], exact, rtol=2e-12)
                density = log_density(w, mp.mpf(q)) - mp.log(float(z) / 4)
                assert_allclose(dist.logpdf(z), float(density), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("q", [-20, 20])
@pytest.mark.parametrize("steepness", [250, 350, 650])
def test_beyond_the_sharp_end(q, steepness):
    """A truncated likelihood is the difference of these, so they must fall together."""
    w = steepness / q
    z, dist = np.exp(w / 4), FAMILY(0.25, q)
    found = dist.logpdf(z), dist.logsf(z) if q > 0 else dist.logcdf(z)
    assert_allclose(found, float(log_density(mp.mpf(w), mp.mpf(q))), rtol=1e-11)


def test_its_special_cases():
    x = np.geomspace(0.02, 20, 15)
    cases = {
        1.0: stats.weibull_min(2),
        0.0: stats.lognorm(0.5),
        -1.0: stats.invweibull(2),
        0.5: stats.gamma(4, scale=0.25),
    }
    for q, law in cases.items():
        assert_allclose(FAMILY.logsf(x, 0.5, q), law.logsf(x), rtol=1e-10, atol=1e-300)
    assert FAMILY.mean(0.5, -2.5) == np.inf


@pytest.mark.parametrize("q", [0.0, 1e-7, -0.1, 0.179, 0.181, -2.0])
def test_derivatives_are_smooth_in_q(q):
    t = np.array([0.2, 0.7, 1.0, 1.5, 4.0])
    model = cl.CompoundRegression(t, np.ones(5), FAMILY, event=[0, 1, 0, 1, 0])
    params, steps = np.array([0.1, 0.6, q]), 1e-4 * np.eye(3)
    for function, slope in ((model.loglike, model.score), (model.score, model.hessian)):
        differences = [(function(params + h) - function(params - h)) / 2e-4 for h in steps]
        assert_allclose(slope(params), differences, rtol=2e-6, atol=1e-6)
