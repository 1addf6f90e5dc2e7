"""Profile limits against a constrained optimiser, and limits that are open."""

import designs
import inference as study
import numpy as np
import pandas as pd
import pytest
from cases import any_status
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.genmod.families import links

import compoundlife as cl

CUT = stats.chi2.isf(0.05, 1) / 2
QUESTIONS = {
    "quantile": ({"q": 0.1}, lambda law: law.ppf(0.1)),
    "sf": ({"times": 150}, lambda law: law.sf(150)),
    "hazard": ({"times": 150}, lambda law: law.pdf(150) / law.sf(150)),
    "mean": ({}, lambda law: law.mean()),
}


def extremes(loglike, target, start, spread):
    """Return the least and greatest target within the likelihood's cut."""
    top = loglike(start)
    inside = {"type": "ineq", "fun": lambda z: loglike(start + spread @ z) - top + CUT}

    def end(sign):
        found = optimize.minimize(
            lambda z: sign * np.log(target(start + spread @ z)),
            0 * start,
            method="SLSQP",
            bounds=[(-2.6, 2.6)] * start.size,
            constraints=inside,
            tol=1e-11,
        )
        return target(start + spread @ found.x)

    return end(1), end(-1)


@pytest.mark.parametrize("which", QUESTIONS)
@pytest.mark.parametrize(
    ("name", "peer"),
    [("weibull", stats.weibull_min), ("loglogistic", stats.fisk), ("normal", stats.norm)],
)
def test_profiles_match_a_constrained_optimiser(alloy, name, peer, which):
    t, failed = alloy["kilocycles"].to_numpy(), alloy["failed"].to_numpy() == 1
    res, (options, target) = cl.fit(name, t, event=failed), QUESTIONS[which]

    def law(p):
        return peer(p[0], scale=p[1])

    def loglike(p):
        return law(p).logpdf(t[failed]).sum() + law(p).logsf(t[~failed]).sum()

    spread = np.linalg.cholesky(res.cov_params())
    expected = extremes(loglike, lambda p: target(law(p)), np.array(res.params), spread)
    found = res.get_prediction(which=which, method="profile", **options).conf_int()
    assert_allclose(found[0], expected, rtol=1e-4)


@any_status()
def test_lives_are_finite_at_the_generalized_gamma_s_limiting_law():
    t = stats.powerlaw(1.5).ppf((np.arange(40) + 0.5) / 40)
    res = cl.fit("generalized_gamma", t)
    found = res.get_prediction(which="quantile", q=0.1, method="profile").conf_int()[0]

    def loglike(c):  # of the power-function law, whose support ends at the last failure
        return stats.powerlaw.logpdf(t, c, scale=t[-1]).sum()

    top = 1 / np.log(t[-1] / t).mean()
    shapes = [
        optimize.brentq(lambda c: loglike(top) - loglike(c) - CUT, top, end)
        for end in (0.1, 10)
    ]
    assert res.status == "boundary"
    assert_allclose(found, t[-1] * 0.1 ** (1 / np.array(shapes)), rtol=0.02)


def test_a_threshold_is_profiled():
    t = cl.datasets.load("aluminium_coupons")["kilocycles"].to_numpy()
    res = cl.fit("weibull", t, free_loc=True)
    lower, upper = res.get_prediction(which="quantile", q=0.1).conf_int(method="profile")[0]
    for life in (lower, upper):

        def loss(p, life=life):
            scale = (life - p[1]) / (-np.log(0.9)) ** (1 / p[0])
            return -stats.weibull_min.logpdf(t, *p, scale).sum()

        best = optimize.minimize(loss, res.params.iloc[:2], method="Nelder-Mead")
        assert_allclose(res.llf + best.fun, CUT, atol=2e-3)


@pytest.mark.parametrize("link", ["identity", links.InversePower()])
def test_a_saturated_model_has_the_same_limits_under_any_link(veteran, link):
    def limits(link):
        res = cl.EWPSRegression.from_formula(
            "time ~ celltype", veteran, count=None, event="status", link=link
        ).fit()
        return res.get_prediction(veteran[::40], "median", method="profile").conf_int()

    assert_allclose(limits(link), limits("log"), rtol=1e-4)


@pytest.mark.parametrize(
    ("count", "seed", "thetas"),
    [
        ("geometric", (1, 0, 310), [-1e6, 0.98]),  # a second peak beside a plateau
        ("geometric", (9, 0, 7), [-2, 0.5, 0.9]),  # a second peak just below the cut
        ("poisson", (9, 0, 4), [-7, -15]),
        ("poisson", (9, 0, 11), [-5.5, -9]),
    ],
)
def test_limits_span_those_with_theta_held(count, seed, thetas):
    times, _ = study.sampler(study.law(count, study.EXOG), 225, 0)(seed)
    model = cl.EWPSRegression(times, study.EXOG, count)

    def limits(res, alpha):
        lives = res.get_prediction(study.ROW, "quantile", q=[0.001, 0.99], method="profile")
        own = res.conf_int(alpha, cols=[0, 3], method="profile")
        return np.vstack([own, lives.conf_int(alpha)])

    res = model.fit()
    whole, checked = limits(res, 0.05), 0
    for theta in thetas:
        held = model.fit(fixed={"theta": theta})
        if (room := CUT - res.llf + held.llf) > 0:
            part, checked = limits(held, stats.chi2.sf(2 * room, 1)), checked + 1
            assert np.all((whole - part) * [-1, 1] > -1e-3)
    assert checked > 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("count", ["poisson", "geometric"])
@pytest.mark.parametrize("law", ["Weibull", "lognormal"])
def test_no_limit_lies_within_one_with_theta_held(law, count, seed):
    times, family = designs.LAWS[law].rvs(60, random_state=seed), f"weibull_{count}"
    question = {"which": "quantile", "q": [0.01, 0.1, 0.9], "method": "profile"}
    with any_status():
        res = cl.fit(family, times)
    whole = np.log(res.get_prediction(**question).conf_int())
    for theta in (-300, -15, -8, -4, 0, 0.9):
        held = cl.fit(family, times, fixed={"theta": theta})
        if (room := CUT - res.llf + held.llf) > 0:
            part = held.get_prediction(**question).conf_int(stats.chi2.sf(2 * room, 1))
            assert np.all((whole - np.log(part)) * [-1, 1] > -2e-3)


def test_a_far_tail_keeps_the_second_branch():
    rng = np.random.default_rng(1)
    res = cl.fit(cl.weibull_poisson, 40 * rng.weibull(2.2, 90))
    times = np.geomspace(0.1, 10, 15)
    band = res.get_prediction(which="cdf", times=times, method="profile").conf_int()
    assert np.all(np.diff(band, axis=0) >= 0)


@pytest.mark.parametrize("count", [None, "poisson"])
def test_a_group_without_failures_has_no_upper_limit(count):
    data = pd.DataFrame({"t": [3, 5, 8, 11, 14, 17] + [20] * 6, "g": [*"aaaaaabbbbbb"]})
    with any_status():
        res = cl.EWPSRegression.from_formula(
            "t ~ g", data, count=count, event=data["g"] == "a"
        ).fit()
    lower, upper = res.conf_int(method="profile").loc["g[T.b]"]
    assert 0 < lower < 2 and upper == np.inf
    b10 = res.get_prediction({"g": ["a", "b"]}, "quantile", q=0.1, method="profile")
    assert np.isinf(b10.conf_int()).tolist() == [[False, False], [False, True]]


def test_a_threshold_that_runs_off_names_its_law():
    x = stats.gumbel_l.rvs(100, 5, size=200, random_state=3)
    x -= stats.expon.rvs(0, 8, size=200, random_state=4)
    with pytest.warns(cl.FitWarning, match="Gumbel"):
        res = cl.fit("weibull", x, free_loc=True)
    assert res.status == "boundary"
    assert_allclose(res.llf, -stats.gumbel_l.nnlf(stats.gumbel_l.fit(x), x), atol=1e-3)


@pytest.mark.parametrize("name", ["lognormal", "gamma"])
def test_a_left_skewed_sample_sends_a_threshold_to_the_normal_law(name):
    x = 50 - np.random.default_rng(0).gamma(9, size=150)
    with pytest.warns(cl.FitWarning, match="normal law"):
        res = cl.fit(name, x, free_loc=True)
    assert_allclose(res.llf, stats.norm.logpdf(x, x.mean(), x.std()).sum(), atol=0.02)


@pytest.mark.parametrize("method", ["delta", "profile"])
def test_no_failures_give_exact_lower_limits(method):
    t = np.array([100.0, 200, 300])
    with pytest.warns(cl.FitWarning):
        res = cl.fit("weibull", t, event=0 * t, fixed={"c": 2})
    least = stats.weibull_min(2, scale=np.sqrt(t @ t / -np.log(0.025)))
    assert res.status == "boundary"
    assert_allclose(least.sf(t).prod(), 0.025)
    life = res.get_prediction(which="quantile", q=0.1, method=method).conf_int()
    assert_allclose(life, [[least.ppf(0.1), np.inf]], rtol=1e-6)
    alive = res.get_prediction(which="sf", times=80, method=method).conf_int()
    assert_allclose(alive, [[least.sf(80), 1]], rtol=1e-6)
    with pytest.raises(ValueError, match="hold the shape"):
        cl.fit("weibull", t, event=0 * t)


def test_a_summary_stays_in_range(trial, glass):
    assert trial.conf_int().loc["theta", 1] > 1
    rows = {row[0]: row for row in trial.summary().tables[1].data}
    assert float(rows["theta"][-1]) <= 1
    rows = {row[0]: row for row in cl.fit("weibull", glass[:4]).summary().tables[1].data}
    assert float(rows["scale"][-2]) > 0 and rows["scale"][3].strip() == "-"


@pytest.mark.parametrize("seed", range(4))
def test_a_system_s_limits_have_the_likelihood_ratio_of_the_cut(seed):
    rng = np.random.default_rng(seed)
    lives = np.array([[300], [150]]) * rng.weibull([[1.0], [3.0]], (2, 25))
    times, modes = lives.min(0), lives.argmin(0)
    system = cl.fit_modes("weibull", times, modes)
    top = sum(res.llf for res in system.fits.values())

    def loss(p, life):
        """The modes' log shapes, and the logit of the first one's share of the hazard."""
        c, total = np.exp(p[:2, None]), -np.log(0.9)
        hazards = total * special.expit([[p[2]], [-p[2]]]) * (times / life) ** c
        return hazards.sum() - np.log((c * hazards / times)[modes, range(25)]).sum()

    for life in system.get_prediction(which="quantile", q=0.1).conf_int(method="profile")[
        0
    ]:
        starts = [np.array([0, 0.5, logit]) for logit in (-4.0, 0.0, 4.0)]
        best = min(optimize.minimize(loss, p, life, "Nelder-Mead").fun for p in starts)
        assert_allclose(top + best, CUT, atol=1e-3)


def test_a_profile_that_stops_short_says_so(glass, monkeypatch):
    from compoundlife._inference.limits import barrier, profile

    monkeypatch.setattr(profile, "_EXACT", barrier.Effort(1, 1e-9))
    with pytest.warns(cl.FitWarning, match="did not reach"):
        limits = cl.fit("weibull", glass).get_prediction(method="profile").conf_int()
    assert limits.tolist() == [[0, np.inf]]
