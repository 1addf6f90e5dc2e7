"""The `rv_continuous` contract, for every baseline and count."""

import pickle

import numpy as np
import pytest
from cases import IDS, TABLE, any_status
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import compoundlife as cl

pytestmark = pytest.mark.parametrize(("recipe", "shapes"), TABLE, ids=IDS)


def test_contract(recipe, shapes):
    family = cl.compound(**recipe)
    assert family is cl.compound(**recipe)
    assert isinstance(family, stats.rv_continuous)
    assert all(name in family.__doc__ for name in (family.shapes or "").split(", "))
    dist = pickle.loads(pickle.dumps(family(*shapes, loc=-2.0, scale=3.0)))
    q = np.array([0.01, 0.2, 0.5, 0.8, 0.99])
    x = dist.ppf(q)
    assert_allclose(x, 3 * family.ppf(q, *shapes) - 2, rtol=1e-12)
    assert_allclose(dist.cdf(x), q, rtol=1e-7)
    assert_allclose(dist.isf(1 - q), x, rtol=1e-10)
    assert_allclose(dist.interval(0.6), x[[1, 3]], rtol=1e-10)
    assert_allclose(dist.hazard(x) * dist.sf(x), dist.pdf(x), rtol=1e-11)
    assert_allclose(np.exp(-dist.cumulative_hazard(x)), dist.sf(x), rtol=1e-11)
    assert_allclose(integrate.tanhsinh(dist.pdf, x[1], x[3]).integral, 0.6, rtol=1e-8)

    low, high = dist.support()
    assert_array_equal(dist.ppf([0, 1, -0.1, 1.1, np.nan]), [low, high, *[np.nan] * 3])
    outside = [-np.inf, low - 1, high + 1, np.inf, np.nan]
    assert_array_equal(dist.cdf(outside), [0, 0, 1, 1, np.nan])
    assert_array_equal(dist.logsf(outside), [0, 0, -np.inf, -np.inf, np.nan])
    assert_array_equal(dist.pdf(outside), [0, 0, 0, 0, np.nan])
    wild = np.r_[low, high, 3 * np.array([1e-300, 1e-20, 1e20, 1e300]) - 2, -1e300]
    for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard"):
        assert not np.isnan(getattr(dist, name)(wild)).any(), name

    grid = [np.full((2, 1, 1), s) for s in shapes]
    table = family.cdf(x[:, None], *grid, loc=-2.0, scale=[3.0, 3.0, -1.0])
    assert table.shape == ((2, 5, 3) if shapes else (5, 3))
    assert np.isnan(table[..., 2]).all()
    assert_allclose(table[..., 0].reshape(-1, 5)[-1], q, rtol=1e-7)
    for i in range(len(shapes)):
        bad = [*shapes[:i], [shapes[i], -np.inf, np.nan], *shapes[i + 1 :]]
        assert_array_equal(np.isnan(family.ppf(0.5, *bad)), [False, True, True])

    sample = dist.rvs(300, random_state=1)
    assert_array_equal(sample, dist.rvs(300, random_state=1))
    assert stats.kstest(sample, dist.cdf).pvalue > 0.01


def test_integrals(recipe, shapes):
    dist = cl.compound(**recipe)(*shapes)

    def over_quantiles(function):
        halves = (
            integrate.tanhsinh(
                lambda q, side=side: function(side(q)), 0, 0.5, rtol=1e-10, minlevel=4
            ).integral
            for side in (dist.ppf, dist.isf)
        )
        return sum(halves)

    index = (
        -np.diff(dist.logsf([1e100, 1e101]))[0] / np.log(10) if dist.sf(1e20) else np.inf
    )
    if index > 1.1:
        assert_allclose(dist.mean(), over_quantiles(lambda x: x), rtol=1e-8)
    if index > 2.2:
        assert_allclose(
            dist.var(), over_quantiles(lambda x: (x - dist.mean()) ** 2), rtol=1e-8
        )
    for order in (1, 2, 5):
        assert np.isfinite(dist.moment(order)) == (order < index)
    assert_allclose(dist.entropy(), -over_quantiles(dist.logpdf), atol=1e-6)


def test_fit_reaches_the_likelihood_of_the_truth(recipe, shapes):
    family = cl.compound(**recipe)
    scale = 1.0 if recipe["baseline"] == "chen" else 250.0
    x = family.rvs(*shapes, scale=scale, size=400, random_state=3)
    with any_status():
        fitted = (
            family.fit(x) if recipe["baseline"] == "log_weibull" else family.fit(x, floc=0)
        )
    assert family.nnlf(fitted, x) <= family.nnlf((*shapes, 0, scale), x) + 1e-6
    assert stats.kstest(x, family(*fitted).cdf).pvalue > 0.05
