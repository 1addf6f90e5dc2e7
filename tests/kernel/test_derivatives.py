"""The score and Hessian against high-precision differences."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from cases import BASELINES, THETAS, base_shapes
from numpy.testing import assert_allclose
from oracle import Oracle

import compoundlife as cl

LOWER = np.array([0.7, 1.4, 0.0, 0.5, 1.1, 0.3])
UPPER = np.array([0.7, np.inf, 0.6, 1.2, 1.1, np.inf])
ENTRY = np.array([0.0, 0.0, 0.0, 0.2, 0.4, 0.0])
X = np.array([0.1, -0.4, 0.9, 0.3, -1.0, 0.6])
WEIGHTS = [1, 2, 1, 3, 1, 1]


def loglike(oracle, link, params):
    a, b, *shapes = params
    loc = shapes.pop() if oracle.baseline == "weibull3" else 0
    total = 0
    for lower, upper, entry, x, weight in zip(LOWER, UPPER, ENTRY, X, WEIGHTS, strict=True):
        scale = mp.exp(a + b * x) if link == "log" else a + b * x

        def sf(t, scale=scale):
            z = (t - loc) / scale
            return 1 if z <= 0 else 0 if t == np.inf else oracle.tails(z, shapes)[1]

        value = (
            oracle.pdf((lower - loc) / scale, shapes) / scale
            if lower == upper
            else sf(lower) - sf(upper)
        )
        total += weight * mp.log(value / sf(entry))
    return total


def check(recipe, shapes, link="log", tolerance=1e-9):
    inputs = {"upper": UPPER, "entry": ENTRY, "freq_weights": WEIGHTS, "link": link}
    exog = np.column_stack([np.ones(6), X])
    model = cl.CompoundRegression(LOWER, exog, cl.compound(**recipe), **inputs)
    params = np.array([0.2 if link == "log" else 1.1, 0.3, *shapes])
    params = np.r_[params, [0.25] * ("loc" in model.exog_names)]  # past one entry
    k = len(params)
    with mp.workdps(100):
        h = mp.mpf(10) ** -20

        def at(*moves):
            point = [mp.mpf(p) for p in params]
            for i, sign in moves:
                point[i] += sign * h
            return loglike(Oracle(**recipe), link, point)

        centre = at()
        up, down = ([at((i, sign)) for i in range(k)] for sign in (1, -1))
        score = [float((u - d) / (2 * h)) for u, d in zip(up, down, strict=True)]
        hessian = np.empty((k, k))
        for i, j in itertools.combinations_with_replacement(range(k), 2):
            hessian[i, j] = hessian[j, i] = (
                at((i, 1), (j, 1)) - up[i] - up[j] + centre
            ) / h**2
    assert_allclose(model.loglike(params), float(centre), rtol=1e-12)
    assert_allclose(model.score(params), score, rtol=tolerance, atol=tolerance)
    assert_allclose(model.hessian(params), hessian, rtol=tolerance, atol=10 * tolerance)
    assert_allclose(model.score_obs(params).sum(0), score, rtol=tolerance, atol=tolerance)
    assert_allclose(model.loglikeobs(params).sum(), float(centre), rtol=1e-12)


@pytest.mark.parametrize("system", ["series", "parallel"])
@pytest.mark.parametrize("count", THETAS)
def test_counts(count, system):
    m, negative, positive, _ = THETAS[count]
    for theta in (0.0, 1e-9, -0.04, negative, positive):
        check(
            {"baseline": "weibull", "count": count, "system": system, "m": m}, [1.7, theta]
        )


@pytest.mark.parametrize(
    "baseline", [name for name, part in BASELINES.items() if part.lifetime]
)
def test_baselines(baseline):
    recipe = {"baseline": baseline, "count": "geometric", "subsystem": "parallel"}
    tolerance = 1e-9 if BASELINES[baseline].analytic else 1e-5
    check(recipe, [*base_shapes(baseline), 0.6, 0.3], tolerance=tolerance)


def test_identity_link_and_series_subsystem():
    recipe = {"baseline": "lognormal", "count": "poisson", "subsystem": "series"}
    check(recipe, [0.8, 2.0, -30.0], "identity")
