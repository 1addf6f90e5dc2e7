"""Tests, profiles, covariances, predictions and residuals."""

import inference
import numpy as np
import pytest
from cases import any_status
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from statsmodels.tools.numdiff import approx_fprime

import compoundlife as cl

CUTOFF = stats.chi2.isf(0.05, 1)


def test_nested_comparisons(trial, veteran):
    def fit(formula, count, data=veteran):
        return cl.EWPSRegression.from_formula(
            formula, data, count=count, event="status"
        ).fit()

    statistic, pvalue, df = trial.compare_lr_test(fit("time ~ karno + age", None))
    assert_allclose(
        [statistic, pvalue, df], [14.2746, stats.chi2.sf(statistic, 1), 1], atol=1e-3
    )
    assert_allclose(trial.lr_test(), [statistic, pvalue, df])
    assert trial.compare_lr_test(fit("time ~ karno", None)).df == 2
    for other, message in [
        (trial, "fewer free parameters"),
        (fit("time ~ karno", "poisson"), "not a special case"),
        (fit("time ~ trt", None), "not a special case"),
        (fit("time ~ karno", None, veteran[1:]), "other data"),
    ]:
        with pytest.raises(ValueError, match=message):
            trial.compare_lr_test(other)
    with pytest.raises(ValueError, match="no free theta"):
        fit("time ~ karno", None).lr_test()


def test_an_edge_halves_the_p_values(glass):
    both, one = (
        cl.fit(cl.compound("weibull", "poisson", "parallel", extended=e), glass)
        for e in (True, False)
    )
    for test in ("lr_test", "score_test", "wald_test"):
        assert_allclose(
            getattr(one, test)().pvalue, getattr(both, test)().pvalue / 2, rtol=1e-5
        )
    assert_allclose(one.compare_lr_test(cl.fit("weibull", glass)), one.lr_test())


def test_score_test_against_the_fisher_information():
    """For exponential-Poisson at theta = 0 the efficient information is 1/12 - 1/16."""
    x = cl.exponential_poisson.rvs(0.3, size=20_000, random_state=0)
    score = np.sum(np.exp(-x / x.mean()) - 0.5)
    res = cl.fit(cl.exponential_poisson, x)
    assert_allclose(res.score_test().statistic, score**2 * 48 / x.size, rtol=0.06)


def test_an_even_count_tests_theta_squared():
    x = cl.weibull_logarithmic_ii.rvs(2.0, 0.97, size=2000, random_state=0)
    res = cl.fit(cl.weibull_logarithmic_ii, x, start={"theta": -0.9})
    assert res.params["theta"] > 0
    assert_allclose(res.lr_test().pvalue, stats.chi2.sf(res.lr_test().statistic, 1) / 2)
    assert res.score_test().pvalue < 0.01


def test_profile_limits_sit_on_the_cutoff(glass):
    res = cl.fit(cl.weibull_geometric, glass)
    limits = res.conf_int(method="profile")
    for name in res.params.index:
        for value in limits.loc[name][np.isfinite(limits.loc[name])]:
            with any_status():
                held = cl.fit(cl.weibull_geometric, glass, fixed={name: value})
            assert_allclose(2 * (res.llf - held.llf), CUTOFF, atol=1e-3)
    profile = res.profile("theta")
    assert profile["llf"].max() == pytest.approx(res.llf)
    assert_allclose(profile.query("theta == 0")["deviance"], res.lr_test().statistic)


def test_profile_of_a_coefficient(trial):
    limits = trial.conf_int(cols=["karno"], method="profile").iloc[0]
    assert_allclose(trial.profile("karno", limits)["deviance"], CUTOFF, atol=1e-3)
    assert_allclose(limits, trial.conf_int().loc["karno"], rtol=0.03)


def test_intervals_reach_a_second_peak(fibres):
    res = cl.EWPSRegression.from_formula("strength ~ np.log(length)", fibres).fit()
    other = res.model.fit(fixed={"theta": 5.0})
    assert 2 * (res.llf - other.llf) < CUTOFF
    low, high = res.conf_int(cols=["c"], method="profile").iloc[0]
    assert (
        low
        < res.params["c"]
        < res.params["c"] + 8 * res.bse["c"]
        < other.params["c"]
        < high
    )


def test_a_boundary_gives_a_one_sided_interval(alloy):
    with any_status():
        res = cl.fit(cl.weibull_geometric, alloy["kilocycles"], event=alloy["failed"])
    with pytest.warns(cl.FitWarning, match="second peak"):
        low, high = res.conf_int(cols=["theta"], method="profile").iloc[0]
    assert 0.9 < low < high == 1


def test_profile_of_a_quantile_against_a_constrained_fit(glass):
    res = cl.fit(cl.weibull_poisson, glass)
    for b10 in res.get_prediction(which="quantile", q=0.1, method="profile").conf_int()[0]:

        def nll(shapes, b10=b10):
            return cl.weibull_poisson.nnlf(
                (*shapes, 0, b10 / cl.weibull_poisson.ppf(0.1, *shapes)), glass
            )

        best = optimize.minimize(nll, [4.5, -2.0], method="Nelder-Mead")
        assert_allclose(2 * (res.llf + best.fun), CUTOFF, atol=2e-3)


def test_cluster_covariance(trial, veteran):
    scores, bread = trial.model.score_obs(trial.params), trial.cov_params().to_numpy()
    groups = veteran["age"].to_numpy()
    sums = np.array([scores[groups == g].sum(0) for g in np.unique(groups)])
    factor = len(sums) / (len(sums) - 1) * 136 / 132
    res = trial.model.fit(cov_type="cluster", cov_kwds={"groups": groups})
    assert_allclose(res.cov_params(), factor * bread @ sums.T @ sums @ bread, rtol=1e-6)
    hc0, hc1 = (trial.model.fit(cov_type=kind).cov_params() for kind in ("HC0", "HC1"))
    assert_allclose(hc1, hc0 * 137 / 132)


def test_bootstrap_resamples_whole_units():
    rng = np.random.default_rng(0)
    life, limit = rng.weibull(2.0, 300), rng.uniform(0, 1.5, 300)
    res = cl.fit("weibull", np.minimum(life, limit), event=life < limit, cov_type="HC0")
    mean, std, draws = res.bootstrap(400, rng=1)
    assert draws.shape == (400, 2)
    assert_allclose(mean, res.params, rtol=0.02)
    assert_allclose(std, res.bse, rtol=0.15)
    # Four copies of each unit, in one cluster, hold no more information.
    copies = np.tile(np.arange(300), 4)
    options = {"cov_type": "cluster", "cov_kwds": {"groups": copies}}
    clustered = cl.fit(
        "weibull", res.model.endog[copies], event=res.model.event[copies], **options
    )
    assert_allclose(clustered.bootstrap(400, rng=1)[1], res.bse, rtol=0.15)


@pytest.mark.parametrize(
    ("which", "point"),
    [("mean", {}), ("median", {}), ("scale", {}), ("linear", {}), ("quantile", {"q": 0.1})]
    + [
        (which, {"times": t})
        for which in ("sf", "cdf", "hazard")
        for t in (1e-6, 90.0, 3000.0)
    ],
)
def test_delta_method_against_differences(trial, veteran, which, point):
    rows = veteran.iloc[[0, 50]]
    frame = trial.get_prediction(rows, which, **point).summary_frame()

    def predict(params):
        flipped = "cdf" if which == "sf" and point["times"] < 1 else which
        flipped = "sf" if which == "cdf" and point["times"] > 1e3 else flipped
        return trial.model.predict(params, rows, flipped, **point).to_numpy()

    jacobian = approx_fprime(trial.params.to_numpy(), predict, 1e-6, centered=True)
    assert_allclose(frame["predicted"], trial.predict(rows, which, **point))
    assert_allclose(
        frame["se"], np.sqrt(np.diag(jacobian @ trial.cov_params() @ jacobian.T)), rtol=1e-5
    )
    assert (frame["ci_lower"] <= frame["predicted"]).all()
    assert (frame["predicted"] <= frame["ci_upper"]).all()
    assert frame.index.equals(rows.index)


def test_predictions_are_the_fitted_law(trial, veteran):
    dist = trial.get_distribution(veteran[:1])
    assert_allclose(
        trial.predict(veteran[:1]), integrate.quad(lambda t: dist.sf(t)[0], 0, np.inf)[0]
    )
    table = trial.predict(veteran[:3], "quantile", q=[0.1, 0.5])
    assert table.shape == (3, 2)
    assert_allclose(dist.cdf(table.iloc[0]), [0.1, 0.5])


def test_limits_stay_in_range():
    res = cl.fit(
        "weibull", [30, 90, 200, 400], event=[1, 1, 1, 0], freq_weights=[1, 1, 1, 900]
    )
    limits = res.get_prediction(which="sf", times=[0, 1e-9, 400, 1e7, np.inf]).conf_int()
    assert np.all((limits >= 0) & (limits <= 1))
    assert limits[0].tolist() == [1, 1]
    assert np.all(res.get_prediction(which="quantile", q=[1e-6, 0.1]).conf_int() > 0)


def test_offsets_follow_new_rows(veteran):
    data = veteran.assign(known=veteran["age"] / 50)
    res = cl.EWPSRegression.from_formula(
        "time ~ karno", data, count=None, offset="known"
    ).fit()
    assert_allclose(res.predict(data[:4]), res.predict()[:4])
    assert_allclose(
        res.predict(veteran[:1], offset=0) * np.exp(data["known"][0]), res.predict()[0]
    )
    with pytest.raises(ValueError, match="give `offset`"):
        res.predict(veteran[:4])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"which": "mode"}, "Unknown `which`"),
        ({"which": "quantile"}, "needs `q`"),
        ({"which": "quantile", "q": 10}, "between 0 and 1"),
        ({"q": 0.1}, "does not use `q`"),
        ({"which": "sf"}, "needs `times`"),
        ({"method": "wald"}, "Unknown `method`"),
    ],
)
def test_bad_requests(trial, arguments, message):
    with pytest.raises(ValueError, match=message):
        trial.get_prediction(**arguments)


def test_residuals_follow_their_laws_under_censoring_and_truncation():
    rng = np.random.default_rng(0)
    life = cl.weibull_poisson.rvs(1.5, -3.0, size=3000, random_state=rng)
    entry = rng.uniform(0, 1, 3000) * (np.arange(3000) % 2)
    life, entry = life[life > entry], entry[life > entry]
    binned = entry == 0
    lower = np.minimum(np.where(binned, np.floor(life), life), 2)
    upper = np.where(life > 2, np.inf, np.where(binned, lower + 1, life))
    res = cl.fit(cl.weibull_poisson, lower, upper=upper, entry=entry)
    assert stats.kstest(res.resid_quantile, "norm").pvalue > 0.01
    assert_allclose(res.resid_cox_snell.sum(), np.isfinite(upper).sum(), rtol=0.02)
    pvalues = [res.normality_test(seed)["pvalue"] for seed in range(9)]
    assert np.all(np.median(pvalues, axis=0) > 0.05)


def test_normality_tests_reject_a_wrong_model(glass):
    res = cl.fit("lognormal", glass)
    table = res.normality_test()
    assert_allclose(table.loc["shapiro_wilk"], stats.shapiro(np.log(glass)), rtol=1e-5)
    assert (table["pvalue"] < 1e-3).all()


def test_bias_and_coverage_at_morais_and_ferraris_estimates():
    truth = np.array(inference.TABLE_2["poisson"][1:3])
    draw = inference.sampler(inference.law("poisson", inference.EXOG), 225, 0.3)
    estimates, hits = [], []
    for times, event in map(draw, range(150)):
        with any_status():
            res = cl.EWPSRegression(times, inference.EXOG, event=event).fit()
        estimates.append(res.params[1:3])
        hits.append(abs(res.params[1:3] - truth) < 1.96 * res.bse[1:3])
    assert np.all(abs(np.mean(estimates, 0) - truth) < 3 * stats.sem(estimates))
    assert 0.91 < np.mean(hits) < 0.985
