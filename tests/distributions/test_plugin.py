"""What SciPy's users, and the tools built on it, expect of a family."""

import copy
import gc
import math
import pickle
import subprocess
import sys
import warnings
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import Parallel, delayed
from numpy.testing import assert_allclose
from scipy import integrate, stats

import compoundlife as cl

WEIBULL = cl.weibull_poisson(2.0, 0.0)


@given(st.floats(0.05, 2.0), st.floats(0.01, 1.0))
def test_expect_finds_steps(a, width):
    found = WEIBULL.expect(lambda x: (a < x) * (x < a + width))
    assert_allclose(found, np.exp(-(a**2)) - np.exp(-((a + width) ** 2)), rtol=1e-6)


def test_expect_takes_what_quad_takes():
    assert_allclose(WEIBULL.expect(math.log), -np.euler_gamma / 2)
    wave = WEIBULL.expect(lambda x: np.exp(1j * x), complex_func=True)
    assert_allclose(wave, WEIBULL.expect(np.cos) + 1j * WEIBULL.expect(np.sin))
    with pytest.warns(integrate.IntegrationWarning):
        WEIBULL.expect(lambda x: x**-2.0)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("mielke", (10.4, 4.6)),
        ("fatiguelife", (12,)),
        ("burr", (10.5, 4.3)),
        ("lomax", (1.9,)),
        ("beta", (2.3, 0.6)),
        ("t", (3.7,)),
        ("gompertz", (0.9,)),
    ],
)
def test_scipy_baselines_keep_their_moments(name, shapes):
    own = getattr(stats, name)
    law = cl.compound(own, "poisson")(*shapes, 0.0)
    assert_allclose(law.stats("mv"), own.stats(*shapes, moments="mv"), 1e-6, 1e-9)


def test_threads_leave_the_warning_filters_alone():
    law, before = cl.compound(stats.burr12, "poisson")(2, 3, 1.0), list(warnings.filters)
    x = np.linspace(0, 9, 2000)
    Parallel(4, prefer="threads")(delayed(law.logsf)(x) for _ in range(100))
    assert warnings.filters == before


def test_a_copy_has_its_own_seed():
    before, twin = cl.weibull_poisson.random_state, copy.deepcopy(cl.weibull_poisson)
    twin.random_state = 3
    assert cl.weibull_poisson.random_state is before
    assert twin.rvs(2, 1) == cl.weibull_poisson.rvs(2, 1, random_state=3)


def test_an_unpickled_family_does_not_outlive_its_use():
    series = np.polynomial.Polynomial([0, 1, 1])
    count = cl.PowerSeries("two", series, np.vectorize((2.5).__gt__), (0, 9))
    stored = pickle.dumps(cl.compound("weibull", count))
    generated = weakref.ref(type(pickle.loads(stored)))
    gc.collect()
    gc.collect()
    assert generated() is None


def test_register():
    script = """
from scipy import stats
import compoundlife as cl
assert not hasattr(stats, "weibull_poisson")
gamma = stats.gamma
cl.register(cl.compound("gamma"), cl.compound("lognormal", "poisson"))
cl.register()
assert stats.gamma is gamma and stats.weibull_poisson is cl.weibull_poisson
print(stats.lognormal_poisson.cdf(1, 1, 0))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert float(done.stdout) == pytest.approx(0.5)


@pytest.mark.parametrize("system", ["series", "parallel"])
@pytest.mark.parametrize("subsystem", [None, "series", "parallel"])
@pytest.mark.parametrize("theta", [-49.0, -3.0, 2e-6, 0.0, 7.0, 49.0, 400.0, [-2.0, 5.0]])
def test_many_draws_are_the_quantiles_of_the_uniform_stream(system, subsystem, theta):
    family = cl.compound("weibull", "poisson", system, subsystem=subsystem)
    dist = family(*[1.5, 0.4][: 1 + bool(subsystem)], theta, scale=3)
    uniform = np.random.default_rng(8).random((15_000, 2))
    draws = dist.rvs(uniform.shape, random_state=np.random.default_rng(8))
    assert_allclose(draws, dist.ppf(uniform), rtol=1e-8)
    assert_allclose(dist.cdf(draws), uniform, rtol=0, atol=1e-13)
