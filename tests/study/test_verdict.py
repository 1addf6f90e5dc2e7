"""The three outcomes, two populations, and the cautions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from cases import any_status
from numpy.testing import assert_allclose
from scipy import stats

import compoundlife as cl

WEIBULL, LOGNORMAL = stats.weibull_min(2), stats.lognorm(0.6)
B10 = {"which": "quantile", "q": 0.1}


def ideal(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


def texts(study):
    return dict(study.cautions)


@pytest.mark.parametrize(
    ("law", "n", "share", "outcome"),
    [
        (WEIBULL, 100, 1, "enough"),
        (WEIBULL, 12, 1, "cannot_tell"),
        (WEIBULL, 20000, 0.08, "cannot_tell"),
        (LOGNORMAL, 12, 1, "cannot_tell"),
        (LOGNORMAL, 150, 0.08, "cannot_tell"),
        (LOGNORMAL, 150, 1, "not_enough"),
    ],
)
def test_outcomes(law, n, share, outcome):
    x, end = ideal(law, n), law.ppf(share)
    study = cl.analyze(np.minimum(x, end), event=x < end)
    assert study.outcome == study.to_dict()["outcome"] == outcome
    assert study.weibull_is_enough == (outcome != "not_enough")
    assert str(study.summary()).splitlines()[0] == study.verdict
    assert ("Quote the study's limits" in study.verdict) == (outcome == "cannot_tell")


def test_slopes_that_line_failures_up_do_not_reject_weibull():
    rng, outcomes, leads = np.random.default_rng(0), [], []
    for _ in range(6):
        frame = pd.DataFrame(rng.normal(size=(30, 7))).add_prefix("x")
        data = frame.assign(t=WEIBULL.rvs(30, random_state=rng))
        study = cl.analyze(f"t ~ {' + '.join(frame)}", data=data)
        outcomes.append(study.outcome)
        leads.append(study.ranking.loc["weibull", "aic"] - study.ranking["aic"].min())
    assert np.median(leads) > 6 and "not_enough" not in outcomes


@pytest.mark.parametrize(("bend", "raised"), [(0.0, False), (0.5, True)])
def test_a_stress_law_is_tested_as_in_the_analysis_of_variance(bend, raised):
    load = np.repeat(np.arange(6.0), 3)
    logs = np.random.default_rng(1).normal(bend * (load - 2.5) ** 2 - load, 0.6)
    data = pd.DataFrame({"t": np.exp(logs), "load": load})
    line, free = (smf.ols(f"np.log(t) ~ {x}", data).fit() for x in ("load", "C(load)"))
    pvalue = free.compare_f_test(line)[1]
    text = texts(cl.analyze("t ~ load", "lognormal", data=data)).get("stress_law", "")
    assert (pvalue < 0.01) == bool(text) == raised
    assert (f"{pvalue:.2g}" in text) == raised


def test_named_families_claim_only_what_was_compared():
    x = ideal(WEIBULL, 100)
    alone, pair = cl.analyze(x, "exponential"), cl.analyze(x, ["weibull", "gamma"])
    assert alone.outcome == pair.outcome == "cannot_tell"
    assert "assumed" in alone.verdict and "(weibull, gamma)" in pair.verdict
    assert "enough" not in alone.verdict + pair.verdict


def test_a_special_case_of_the_generalized_gamma_counts_once():
    for law, name in ((WEIBULL, "weibull"), (LOGNORMAL, "lognormal")):
        row = cl.analyze(ideal(law, 100)).ranking.loc["generalized_gamma"]
        assert (row["same_as"], row["akaike_weight"]) == (name, 0)
    study = cl.analyze(ideal(cl.compound("generalized_gamma")(0.5, -2), 400))
    assert study.ranking.loc["generalized_gamma", "akaike_weight"] > 0.5


def test_a_bathtub_is_found_unasked():
    study = cl.analyze(cl.datasets.load("aarset")["time"])
    assert study.ranking.index[0] == "additive_weibull" and study.outcome == "not_enough"
    assert list(texts(study)) == ["two_populations"]
    assert "batch" in texts(study)["two_populations"]
    assert_allclose(study.predict(**B10), 2.505, rtol=0.05)


def test_two_populations_matter_only_if_they_are_not_slight():
    mixture = cl.compound("weibull_mixture")
    clear = cl.analyze(ideal(mixture(2, 4, 6, 0.2), 150))
    assert "two_populations" in texts(clear) and clear.ranking.index[0] == "weibull_mixture"
    slight = ideal(mixture(2, 2.1, 1.3, 0.5), 2000)
    assert texts(cl.analyze(slight, freq_weights=np.full(2000, 500))) == {}


@pytest.mark.parametrize("stopped", [False, True])
@pytest.mark.parametrize("whole", [np.ceil, lambda x: np.maximum(np.round(x), 1)])
def test_heavy_rounding_gets_advice_and_no_alarm(whole, stopped):
    x = whole(4 * WEIBULL.rvs(600, random_state=1))
    study = cl.analyze(np.minimum(x, 5 if stopped else 99), event=(x <= 5) | (not stopped))
    assert texts(study) == {}
    assert "interval" in study.to_dict()["remarks"][0]


def test_runouts_taken_for_failures(tmp_path):
    x = np.minimum(ideal(WEIBULL, 30) * 1e7, 1.2e7)
    assert "--runout 12000000" in texts(cl.analyze(x))["tied_maximum"]
    assert "tied_maximum" in texts(cl.analyze(np.round(x, -6).clip(1e6, 8e6)))
    pd.DataFrame({"cycles": x}).to_csv(tmp_path / "lives.csv", index=False)
    lives = cl.read(tmp_path / "lives.csv", runout=1.2e7)
    assert lives["event"].tolist() == (x < 1.2e7).tolist()
    assert "tied_maximum" not in texts(cl.analyze(lives))


@pytest.mark.parametrize("bend", [0.0, 0.25])
def test_a_stress_law(bend):
    load = np.repeat([0.0, 1, 2, 3], 20)
    life = np.tile(ideal(WEIBULL, 20), 4) * np.exp(bend * load**2 - 2 * load)
    frame = pd.DataFrame({"t": life, "load": load})
    assert ("stress_law" in texts(cl.analyze("t ~ load", data=frame))) == bool(bend)
    assert "stress_law" not in texts(cl.analyze("t ~ load + I(load**2)", data=frame))


def test_a_group_that_contradicts_the_family():
    lives = [ideal(stats.loguniform(1, 30), 60), 9 * ideal(stats.weibull_min(1.2), 900)]
    frame = pd.DataFrame({"t": np.concatenate(lives), "lot": ["new"] * 60 + ["old"] * 900})
    assert "lot = new" in texts(cl.analyze("t ~ lot", data=frame))["unlike_groups"]


def test_lives_before_any_unit_was_watched():
    x = ideal(WEIBULL, 200)
    late = cl.analyze(x[x > 0.5], entry=np.full(np.sum(x > 0.5), 0.5))
    assert "B1 and B10 lie below 0.5" in texts(late)["before_entry"]
    assert "before_entry" not in texts(cl.analyze(x, entry=x / 100))


@pytest.mark.parametrize("units", [110, 115, 125, 400])
def test_a_cured_share_agrees_with_the_lives(units):
    t = np.r_[ideal(WEIBULL, 60), 3.5]
    study = cl.analyze(t, event=t < 3.5, freq_weights=np.r_[np.ones(60), units - 60])
    share = float(texts(study)["limited_failure"].split("only ")[1].split("%")[0])
    life = study.to_dict()["lives"]["B50"]
    assert life["never_reached"] == (share < 50) and life["upper_never_reached"]


def test_a_cure_that_may_be_none_leaks_no_warning():
    study = cl.analyze([1, 2, 3, 9, 9, 9, 9], event=[1, 1, 1, 0, 0, 0, 0], cure="free")
    assert study.to_dict()["lives"]["B50"]["upper_never_reached"]


def test_a_group_that_runs_off_has_no_life():
    frame = pd.DataFrame({"t": [*ideal(WEIBULL, 10), 2, 2], "lot": ["a"] * 10 + ["b"] * 2})
    with any_status():
        res = cl.CompoundRegression.from_formula(
            "t ~ lot", frame, family="weibull", event=frame["lot"] == "a"
        ).fit()
    lives = res.predict({"lot": ["a", "b"]}, **B10)
    assert lives[0] < 1 and lives[1] == np.inf
    assert res.predict({"lot": "b"}, "sf", times=50.0)[0] == 1
