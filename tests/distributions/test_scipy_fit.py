"""`dist.fit` keeps SciPy's contract."""

import numpy as np
import pytest
from cases import any_status
from numpy.testing import assert_allclose
from scipy import optimize, stats

import compoundlife as cl


def test_glass(glass):
    c, theta, loc, _ = cl.weibull_geometric.fit(glass, floc=0)
    assert (round(c, 4), round(theta, 3), loc) == (3.2018, -15.643, 0)


def test_carbon_has_a_far_maximum(carbon):
    assert round(cl.weibull_poisson.fit(carbon, floc=0)[1], 3) == 10.906
    # A guess beside the near maximum only adds a start.
    assert round(cl.weibull_poisson.fit(carbon, 2.8, 0.3, scale=3, floc=0)[1], 3) == 10.906


@pytest.mark.parametrize("keyword", ["f1", "ftheta", "fix_theta"])
def test_holding_theta_at_zero_gives_weibull(glass, keyword):
    c, theta, loc, scale = cl.weibull_poisson.fit(glass, floc=0, **{keyword: 0})
    assert theta == 0
    assert_allclose((c, loc, scale), stats.weibull_min.fit(glass, floc=0), rtol=1e-4)


def test_other_held_parameters(glass):
    family = cl.weibull_geometric
    fitted = family.fit(glass, f0=3.0, fscale=1.1, floc=0.1)
    assert (fitted[0], *fitted[2:]) == (3.0, 0.1, 1.1)
    best = optimize.minimize_scalar(
        lambda t: family.nnlf((3.0, t, 0.1, 1.1), glass), (-40, -10, 0)
    )
    assert_allclose(fitted[1], best.x, rtol=1e-6)


def test_censored_data(alloy):
    times = alloy["kilocycles"].to_numpy()
    data = stats.CensoredData(
        times[5:60],
        left=times[:5],
        right=times[67:],
        interval=np.c_[times[60:67], times[60:67] + 9],
    )
    ours = cl.compound("weibull").fit(data, floc=0)
    assert_allclose(ours, stats.weibull_min.fit(data, floc=0), rtol=1e-5)
    assert_allclose(cl.fit("weibull", data).params, [ours[0], ours[2]], rtol=1e-7)


def test_optimizer_has_the_last_word(glass):
    def optimizer(func, x0, args=(), disp=0):
        assert func(x0, *args) == pytest.approx(12.0336, abs=1e-4)
        return np.array(x0) * 1.01

    assert_allclose(
        cl.weibull_geometric.fit(glass, floc=0, optimizer=optimizer)[0], 3.2338, atol=1e-4
    )


def test_moments_with_a_threshold(carbon):
    dist = cl.compound("weibull")(*cl.compound("weibull").fit(carbon, method="MM"))
    assert_allclose(
        dist.stats("mvs"), [carbon.mean(), carbon.var(), stats.skew(carbon)], rtol=1e-6
    )


@pytest.mark.parametrize("shift", [0.0, 1e4])
@pytest.mark.parametrize("c", [0.15, 0.8, 1.5, 6.0])
@pytest.mark.parametrize("family", [cl.weibull_poisson, cl.weibull_logarithmic])
def test_free_loc_is_never_worse(family, c, shift):
    x = family.rvs(c, -2.0, size=60, random_state=2) + shift
    with any_status():
        assert family.nnlf(family.fit(x), x) <= family.nnlf(family.fit(x, floc=0), x) + 1e-6


def test_free_loc_finds_scipys_regular_maximum():
    x = stats.weibull_min.rvs(2.5, loc=-30, scale=4, size=300, random_state=0)
    assert_allclose(cl.compound("weibull").fit(x), stats.weibull_min.fit(x), rtol=1e-3)


def test_a_threshold_at_the_first_failure_warns():
    x = stats.weibull_min.rvs(0.5, loc=5, size=80, random_state=0)
    with pytest.warns(cl.FitWarning, match="unbounded.*No regular maximum"):
        _, loc, _ = cl.compound("weibull").fit(x)
    assert 0 < x.min() - loc < 1e-6


def test_the_regular_maximum_beats_the_spike():
    x = stats.weibull_min.rvs(1.6, loc=5, size=15, random_state=3)
    with pytest.warns(cl.FitWarning, match="unbounded.*best regular maximum"):
        res = cl.fit("weibull", x, free_loc=True)
    assert res.params["c"] > 1
    assert_allclose(res.model.score(res.params), 0, atol=1e-5)


def test_supports_that_move():
    x = stats.pareto.rvs(2.5, scale=7, size=200, random_state=0)
    assert_allclose(
        cl.compound("pareto").fit(x, floc=0), stats.pareto.fit(x, floc=0), rtol=1e-7
    )
    kies = cl.compound("kies")
    x = kies.rvs(2.0, 0.5, loc=10, scale=40, size=3000, random_state=0)
    assert_allclose(kies.fit(x), (2.0, 0.5, 10, 40), rtol=0.35)


def test_redundant_delta(carbon):
    family = cl.compound("weibull", "poisson", subsystem="series")
    with pytest.warns(cl.FitWarning, match="delta is redundant"):
        assert family.fit(carbon, floc=0)[1] == 1
    res = cl.fit(family, carbon)
    assert (res.df_modelwc, res.bse["delta"]) == (3, 0)
    assert "redundant" in str(res.summary())
    # With the scale held, delta does the scale's work.
    assert_allclose(cl.fit(family, carbon, fixed={"scale": 2.0}).llf, res.llf, atol=1e-7)


def test_chen_holds_its_scale(glass):
    assert cl.compound("chen").fit(glass, floc=0)[-1] == 1
    assert cl.fit("chen", glass).df_modelwc == 2


@pytest.mark.parametrize(
    ("args", "kwds", "error", "message"),
    [
        ((1, 1, 1), {}, TypeError, "Too many"),
        ((), {"fdelta": 1}, TypeError, "Unknown arguments"),
        ((), {"f1": 0, "ftheta": 0}, ValueError, "same fixed parameter"),
        (
            (),
            {"f0": 1, "f1": 0, "floc": 0, "fscale": 1},
            ValueError,
            "All parameters fixed",
        ),
        ((), {"ftheta": 1}, ValueError, "theta < 1"),
        ((), {"floc": 0.6}, ValueError, "outside the support.*row 0"),
        ((), {"method": "em"}, ValueError, "not available"),
    ],
)
def test_bad_keywords(glass, args, kwds, error, message):
    with pytest.raises(error, match=message):
        cl.weibull_geometric.fit(glass, *args, **kwds)
