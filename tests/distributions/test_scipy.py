"""The families inside SciPy's and statsmodels' own tools."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import compoundlife as cl
from compoundlife._distributions import named

SPREAD = [
    (cl.weibull_poisson, (1.7, -3.0)),
    (cl.weibull_geometric, (2.2, 0.7)),
    (cl.complementary_weibull_logarithmic, (1.3, 0.9)),
    (cl.generalized_exponential_geometric, (4.4, 0.92)),
    (cl.pareto_poisson, (9.0, 2.0)),
    (cl.compound("log_weibull", "binomial", m=3), (2.0,)),
    (cl.compound("additive_weibull", "negative_binomial", m=2), (0.8, 1.3, 0.5, 0.4)),
    (cl.compound("gamma", "logarithmic_ii", "parallel", "series"), (2.0, 1.5, 0.8)),
]


@pytest.mark.parametrize(("family", "shapes"), SPREAD, ids=[f.name for f, _ in SPREAD])
def test_scipys_own_checks(family, shapes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about marks that only SciPy registers
        from scipy.stats.tests import test_continuous_basic as basic

    family = family(*shapes).dist  # a copy, since the checks replace its random state
    basic.test_cont_basic(
        family, shapes, 500, *[1] * (basic.test_cont_basic.__code__.co_argcount - 3)
    )


def test_ready_instances_carry_their_names():
    for name in named.__all__:
        assert getattr(cl, name).name == name
        assert name in cl.__all__


def test_stats_fit(glass):
    bounds = {"c": (1, 10), "theta": (-50, 0.9), "scale": (0.5, 3)}

    def optimizer(*args, **kwds):
        from scipy.optimize import differential_evolution

        return differential_evolution(*args, **kwds, rng=1, tol=1e-6)

    result = stats.fit(cl.weibull_geometric, glass, bounds, optimizer=optimizer)
    assert_allclose(result.nllf(), 12.0336, atol=1e-3)


def test_stats_goodness_of_fit(glass):
    options = {"statistic": "ks", "n_mc_samples": 19, "rng": 0}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cl.FitWarning)
        result = stats.goodness_of_fit(
            cl.weibull_geometric, glass, known_params={"loc": 0}, **options
        )
    assert_allclose(result.statistic, 0.1000, atol=1e-4)
    assert result.null_distribution.shape == (19,)


def test_probability_plots(glass):
    c, theta, _, scale = cl.weibull_geometric.fit(glass, floc=0)
    (quantiles, _), (_, _, r) = stats.probplot(glass, (c, theta), cl.weibull_geometric)
    assert r > 0.98
    assert_allclose(quantiles[31], cl.weibull_geometric.median(c, theta))
    ax = Figure().subplots()
    sm.qqplot(glass, cl.weibull_geometric, distargs=(c, theta), scale=scale, ax=ax)
    expected = cl.weibull_geometric.ppf(np.arange(1, 64) / 64, c, theta, scale=scale)
    assert_allclose(ax.lines[0].get_xdata(), expected)


def test_make_distribution():
    new = stats.make_distribution(cl.weibull_poisson)(c=1.7, theta=[-3.0, 0.0])
    old = cl.weibull_poisson(1.7, [-3.0, 0.0])
    pairs = [
        (new.pdf(0.8), old.pdf(0.8)),
        (new.logccdf(90.0), old.logsf(90.0)),
        (new.icdf(0.1), old.ppf(0.1)),
        (new.variance(), old.var()),
        (new.skewness(), old.stats("s")),
        (new.entropy(), old.entropy()),
    ]
    assert_allclose(*zip(*pairs, strict=True), rtol=1e-9)
    assert new.sample(4, rng=1).shape == (4, 2)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_expect_does_not_depend_on_units(scale):
    ours, theirs = cl.weibull_poisson(0.7, 0.0, scale=scale), stats.weibull_min(0.7)
    assert_allclose(ours.expect(lambda x: x * x), scale**2 * theirs.moment(2), rtol=1e-8)
    for bounds in ({"lb": 1.0, "ub": 3.0}, {"lb": 3.0, "ub": 1.0}, {"lb": 20.0}):
        scaled = {key: scale * value for key, value in bounds.items()}
        for conditional in (False, True):
            expected = scale * theirs.expect(conditional=conditional, epsabs=0, **bounds)
            assert_allclose(
                ours.expect(conditional=conditional, **scaled), expected, rtol=1e-7
            )


def test_keywords_scalars_and_empty_arrays():
    assert isinstance(cl.weibull_poisson.pdf(1, theta=-2, c=2), np.float64)
    assert cl.weibull_poisson.hazard(x=1, c=2, theta=0, scale=2) == pytest.approx(0.5)
    assert cl.weibull_poisson.ppf([], 2, 1).shape == (0,)
    assert_array_equal(
        np.isnan(cl.compound("weibull", "poisson", extended=False).cdf(1, 2, [-1, 0])),
        [1, 0],
    )
    with pytest.raises(ValueError, match="Domain"):
        cl.weibull_geometric.rvs(2, 1.0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"baseline": "wiebull"}, "Unknown `baseline`.*'weibull'"),
        ({"count": "poison"}, "Unknown `count`.*poisson"),
        ({"system": "serial"}, "`system`"),
        ({"subsystem": "both"}, "`subsystem`"),
        ({"count": "binomial"}, "needs a number `m`"),
        ({"count": "binomial", "m": 2.5}, "integer above 1"),
        ({"count": "truncated_negative_binomial", "m": 0}, "positive"),
        ({"count": "poisson", "m": 2}, "no `m`"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        cl.compound(**{"baseline": "weibull", **arguments})


def test_import_is_light():
    code = """import sys, compoundlife as cl
cl.weibull_poisson.fit([1.0, 1.5, 2.0, 2.2, 4.0], floc=0, ftheta=1)
heavy = 'statsmodels', 'matplotlib', 'pandas', 'joblib'
print([name for name in heavy if name in sys.modules])"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
