"""The global search, its status, and its indifference to units."""

import numpy as np
import pytest
from cases import any_status
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import compoundlife as cl

COUNTS = ["poisson", "geometric", "logarithmic"]


@pytest.mark.parametrize("count", [None, *COUNTS])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_units_and_shifts(veteran, count, factor):
    def fit(data):
        return cl.EWPSRegression.from_formula(
            "time ~ karno + age", data, count=count, event="status"
        ).fit()

    base = fit(veteran)
    moved = fit(veteran.assign(time=veteran["time"] * factor, age=veteran["age"] + 20_000))
    expected = base.params.copy()
    expected["Intercept"] += np.log(factor) - 20_000 * base.params["age"]
    assert_allclose(moved.params, expected, rtol=1e-7)
    assert_allclose(moved.bse[1:], base.bse[1:], rtol=1e-6)
    assert_allclose(moved.llf, base.llf - 128 * np.log(factor), rtol=1e-11)


@given(
    seed=st.integers(0, 1000),
    power=st.integers(-9, 9),
    count=st.sampled_from(COUNTS),
    n=st.sampled_from([12, 40, 120]),
)
def test_any_sample_in_any_units(seed, power, count, n):
    family = cl.compound("weibull", count)
    x = stats.gengamma.rvs(2.0, 0.7, size=n, random_state=seed)
    with any_status():
        base, scaled = cl.fit(family, x), cl.fit(family, x * 10.0**power)
    assert scaled.status == base.status != "failed"
    assert_allclose(scaled.llf, base.llf - n * power * np.log(10), atol=1e-6)
    assert_allclose(scaled.params["c"], base.params["c"], rtol=1e-4)
    assert_allclose(base.llf, base.get_distribution().logpdf(x).sum(), atol=1e-8)
    assert (
        base.llf
        >= stats.weibull_min.logpdf(x, *stats.weibull_min.fit(x, floc=0)).sum() - 1e-8
    )


@pytest.mark.parametrize("theta", [-8.0, 0.0, 3.0, 12.0])
def test_no_theta_on_a_dense_grid_does_better(theta):
    for seed in range(4):
        x = cl.weibull_poisson.rvs(1.5, theta, size=70, random_state=seed)
        with any_status():
            res = cl.fit(cl.weibull_poisson, x)
        profile = res.profile(values=np.sinh(np.linspace(-9, 9, 150)))
        assert profile["deviance"].min() > -1e-6
        start = res.params.to_numpy() * 1.02
        polished = optimize.minimize(res.model.nloglike, start, method="Nelder-Mead")
        assert -polished.fun <= res.llf + 1e-6 or res.status == "boundary"


def test_boundary_names_the_log_logistic_limit(alloy):
    times, failed = alloy["kilocycles"], alloy["failed"]
    with pytest.warns(cl.FitWarning, match="log-logistic") as caught:
        res = cl.fit(cl.weibull_geometric, times, event=failed)
    assert caught[0].filename == __file__
    assert res.status == "boundary"
    assert "log-logistic" in " ".join(str(res.summary()).split())
    limit = cl.fit(stats.fisk, times, event=failed)
    assert_allclose(
        [res.llf, res.params["c"], res.bse["c"]],
        [limit.llf, limit.params["c"], limit.bse["c"]],
        rtol=1e-4,
    )
    b10 = [r.get_prediction(which="quantile", q=0.1).conf_int() for r in (res, limit)]
    assert_allclose(*b10, rtol=1e-4)
    assert np.isnan(
        [res.bse["theta"], *res.conf_int().loc["theta"], res.wald_test().pvalue]
    ).all()
    assert np.isnan(res.t_test("theta = 0").pvalue)


@pytest.mark.parametrize("count", COUNTS)
def test_a_few_early_failures_in_a_large_fleet(count):
    times = np.array([0.2, 0.9, 3, 7, 30, 75, 410, 1500])
    failed, units = times < 1500, [1, 2, 1, 1, 2, 1, 1, 5000]
    with pytest.warns(cl.FitWarning, match="still rising"):
        res = cl.fit(cl.compound("weibull", count), times, event=failed, freq_weights=units)
    dist = res.get_distribution()
    assert_allclose(
        res.llf, units @ np.where(failed, dist.logpdf(times), dist.logsf(times)), rtol=1e-10
    )
    low, high = res.get_prediction(which="quantile", q=0.1).conf_int()[0]
    assert 1500 < low < dist.ppf(0.1) < high < np.inf


def test_theta_zero_can_be_an_edge(glass):
    with pytest.warns(cl.FitWarning, match="theta = 0"):
        res = cl.fit(cl.compound("weibull", "geometric", extended=False), glass)
    assert (res.status, res.params["theta"]) == ("boundary", 0)
    assert res.lr_test().pvalue == res.score_test().pvalue == res.wald_test().pvalue == 1
    assert res.conf_int(cols=["theta"], method="profile").iloc[0, 0] == 0


@pytest.mark.parametrize(
    "family", ["weibull", "weibull_poisson", "weibull_geometric", "lognormal", "gamma"]
)
@pytest.mark.parametrize(
    ("times", "event"), [([4.0] * 6, None), ([3.0], None), ([20, 35, 41, 50], [0, 0, 0, 1])]
)
def test_no_maximum(family, times, event):
    with pytest.warns(cl.FitWarning, match="no maximum"):
        res = cl.fit(family, times, event=event)
    assert res.status == "unbounded"
    assert res.bse.isna().all()
    assert "unbounded" in str(res.summary())
    assert "theta" not in res.params or np.isnan(res.score_test().pvalue)


@pytest.mark.parametrize("count", [None, "poisson"])
@pytest.mark.parametrize("link", ["log", "identity"])
def test_a_group_without_failures(veteran, count, link):
    data = veteran.assign(status=veteran["status"] * (veteran["celltype"] != "large"))
    model = cl.EWPSRegression.from_formula(
        "time ~ celltype", data, count=count, event="status", link=link
    )
    with pytest.warns(cl.FitWarning, match=r"celltype\[T.large\].*no failures"):
        res = model.fit()
    assert res.status == "boundary"
    assert np.isnan(res.bse["celltype[T.large]"])


def test_as_many_coefficients_as_rows():
    model = cl.EWPSRegression([2.0, 5.0], [[1, 0.3], [1, -0.8]], link="identity")
    with pytest.warns(cl.FitWarning, match="no maximum"):
        assert "unbounded" in str(model.fit().summary())


def test_only_left_censored_rows():
    with pytest.warns(cl.FitWarning):
        assert cl.fit("exponential", [0, 0, 0], upper=[1, 2, 3]).status == "boundary"


@pytest.mark.parametrize(
    ("count", "theta"), [("poisson", 9.0), ("poisson", -4.0), ("geometric", 0.9)]
)
def test_large_data_match_their_grouped_form(count, theta):
    rng = np.random.default_rng(1)
    group = rng.integers(3, size=60_000)
    life = cl.compound("weibull", count).rvs(
        2.0, theta, scale=50 * 1.3**group, random_state=rng
    )
    rows = np.column_stack([np.minimum(np.ceil(life), 100), life <= 100, group])
    unique, weights = np.unique(rows, axis=0, return_counts=True)

    def fit(rows, weights):
        exog = np.column_stack([np.ones(len(rows)), rows[:, 2]])
        return cl.EWPSRegression(
            rows[:, 0], exog, count, event=rows[:, 1], freq_weights=weights
        ).fit()

    each, grouped = fit(rows, None), fit(unique, weights)
    assert_allclose(each.params, grouped.params, rtol=1e-6)
    assert_allclose([*each.bse, each.bic], [*grouped.bse, grouped.bic], rtol=1e-5)


def test_large_data_with_rare_failures_and_a_rare_group():
    rng = np.random.default_rng(2)
    rare = np.arange(50_000) < 6
    life = rng.weibull(2.0, rare.size) * np.where(rare, 0.02, 30.0)
    res = cl.EWPSRegression(
        np.minimum(life, 1), np.c_[np.ones(rare.size), rare], None, event=life < 1
    ).fit()
    assert np.all(abs(res.params - [np.log(30), np.log(0.02 / 30), 2]) < 4 * res.bse)
    assert_allclose(res.model.score(res.params), 0, atol=1e-6)


def test_a_large_complete_sample_recovers_its_parameters():
    x = cl.weibull_poisson.rvs(1.5, 6.0, scale=40, size=50_000, random_state=0)
    res = cl.fit(cl.weibull_poisson, x)
    assert np.all(abs(res.params - [1.5, 6.0, 40]) < 4 * res.bse)
