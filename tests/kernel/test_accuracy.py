"""Both tails against mpmath."""

import mpmath as mp
import numpy as np
import pytest
from cases import ARRANGEMENTS, BASELINES, IDS, TABLE, THETAS, base_shapes
from numpy.testing import assert_allclose
from oracle import HAZARDS, Oracle

import compoundlife as cl

LEVELS = (1e-200, 1e-30, 1e-6, 0.3)
EPS = np.finfo(float).eps


def check(recipe, shapes, levels=LEVELS):
    """Compare every function at quantiles in both tails.

    The bound is 1e-11, plus the change that a few roundings of the argument would make.
    """
    dist, oracle = cl.compound(**recipe)(*shapes), Oracle(**recipe)
    low, high = dist.support()
    checked = 0
    for upper, q in ((upper, q) for upper in (False, True) for q in levels):
        z = float(dist.isf(q) if upper else dist.ppf(q))
        if not (low < z < high and abs(z) > 1e-300):
            continue  # the quantile is closer to an end than floats can be
        checked += 1
        cdf, sf = oracle.tails(z, shapes)
        pdf = oracle.pdf(z, shapes)
        condition = abs(z) * pdf / min(cdf, sf) + abs(z) / min(z - low, high - z)
        exact = {"pdf": pdf, "cdf": cdf, "sf": sf, "hazard": pdf / sf}
        exact["logcdf"] = mp.log(cdf) if cdf < sf else mp.log1p(-sf)
        exact["logsf"] = mp.log(sf) if sf < cdf else mp.log1p(-cdf)
        bound = 1e-11 + 8 * EPS * condition
        for name, value in exact.items():
            if 1e-300 < abs(value) < 1e300:
                assert abs(getattr(dist, name)(z) / value - 1) < bound, (name, z, shapes)
        assert abs(dist.logpdf(z) - mp.log(pdf)) < bound * max(1, abs(mp.log(pdf)))
        miss = abs(mp.log((sf if upper else cdf) / q)) * min(cdf, sf) / (abs(z) * pdf)
        assert miss < 1e-11 + 8 * EPS / condition, ("quantile", upper, q, shapes)
    assert checked


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(300):
        yield


@pytest.mark.parametrize(("recipe", "shapes"), TABLE, ids=IDS)
def test_every_baseline_and_count(recipe, shapes):
    check(recipe, shapes)


@pytest.mark.parametrize(("system", "subsystem"), ARRANGEMENTS)
@pytest.mark.parametrize("count", THETAS)
def test_extreme_theta(count, system, subsystem):
    m, _, _, extremes = THETAS[count]
    recipe = {
        "baseline": "weibull",
        "count": count,
        "system": system,
        "subsystem": subsystem,
    }
    for theta in (0.0, 1e-12, -1e-12, *extremes):
        for delta in ([0.01], [1000.0]) if subsystem else ([],):
            c = 280.0 if delta == [0.01] and subsystem == "parallel" else 1.7
            check({**recipe, "m": m}, [c, *delta, theta], (1e-200, 1e-9, 0.4))


@pytest.mark.parametrize("delta", [0.01, 1000.0])
@pytest.mark.parametrize("subsystem", ["series", "parallel"])
@pytest.mark.parametrize("baseline", BASELINES)
def test_extreme_delta(baseline, subsystem, delta):
    recipe = {"baseline": baseline, "count": "poisson", "subsystem": subsystem}
    check(recipe, [*base_shapes(baseline), delta, -2.0], (1e-200, 1e-2, 0.5))


@pytest.mark.parametrize("baseline", ["weibull", "gamma", "lognormal", "gompertz", "lomax"])
@pytest.mark.parametrize(("system", "subsystem"), ARRANGEMENTS)
def test_logs_survive_underflow(baseline, system, subsystem):
    recipe = {
        "baseline": baseline,
        "count": "geometric",
        "system": system,
        "subsystem": subsystem,
    }
    shapes = base_shapes(baseline) + [2.5] * bool(subsystem) + [0.7]
    z = {"lognormal": 1e30, "gompertz": 30.0, "lomax": 1e250}.get(baseline, 5000.0)
    dist, oracle = cl.compound(**recipe)(*shapes), Oracle(**recipe)
    sf, pdf = oracle.tails(z, shapes)[1], oracle.pdf(z, shapes)
    assert dist.sf(z) == 0
    expected = [float(value) for value in (mp.log(sf), mp.log(pdf), pdf / sf)]
    assert_allclose([dist.logsf(z), dist.logpdf(z), dist.hazard(z)], expected, rtol=1e-11)


def test_the_oracle_knows_every_baseline():
    assert set(HAZARDS) == set(BASELINES)
    assert len(BASELINES) >= 22


@pytest.mark.parametrize(
    ("recipe", "shapes"),
    [
        (("weibull", "poisson"), (0.5, -900.0)),
        (("weibull", "poisson"), (40.0, 900.0)),
        (("weibull", "geometric"), (1.5, 1 - 1e-9)),
        (("weibull", "logarithmic"), (2.0, -1e9)),
        (("exponential", "geometric", "parallel", "parallel"), (0.01, 0.5)),
        (("lognormal", "logarithmic", "series", "series"), (1.5, 1000.0, 0.9)),
        (("burr12", "poisson"), (2.0, 2.5, -3.0)),
    ],
)
def test_moments(recipe, shapes):
    dist, oracle = cl.compound(*recipe)(*shapes), Oracle(*recipe)
    upper = dist.isf([0.1, 1e-3, 1e-6, 1e-9, 1e-12, 1e-20, 1e-40, 1e-90])
    cuts = np.log(np.maximum([*dist.ppf([1e-9, 1e-3, 0.1, 0.5, 0.7]), *upper], 1e-20))
    cuts = [cuts[0] - 60, *np.unique(cuts)]
    with mp.workdps(25):
        for order in (1, 3):

            def integrand(y, order=order):
                return order * mp.exp(order * y) * oracle.tails(mp.exp(y), shapes)[1]

            unit = dist.moment(order)  # mpmath's tolerance is absolute
            ratio = mp.quad(
                lambda y, unit=unit: integrand(y) / unit, cuts, method="gauss-legendre"
            )
            assert abs(ratio - 1) < 1e-9
