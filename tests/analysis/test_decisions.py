"""Unit risks, replacement, and a shape that is believed."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import any_status
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import compoundlife as cl
from compoundlife._analysis import risk

B10 = {"which": "quantile", "q": 0.1}


@pytest.fixture(scope="module")
def fleet():
    rng = np.random.default_rng(2)
    load, age = rng.normal(size=400), rng.uniform(0, 120, 400)
    lives = 100 * rng.weibull([[3], [1]], (2, 400)) * [[1], [6]] * np.exp(-0.3 * load)
    failed = lives.min(0) < age
    columns = {"t": np.minimum(lives.min(0), age), "e": failed, "load": load}
    modes = np.where(failed, np.array(["wear", "shock"])[lives.argmin(0)], None)
    return pd.DataFrame(
        columns | {"mode": modes, "n": 1 + (age < 9)}, 1000 + np.arange(400)
    )


def test_risks_are_the_law_s_and_add_up_to_the_forecast(fleet):
    res = cl.fit("weibull", fleet["t"], event=fleet["e"], freq_weights=fleet["n"])
    table, running = cl.unit_risk(res, 10), fleet[~fleet["e"]]
    assert table.index.equals(running.index.repeat(running["n"]))
    law, age = stats.weibull_min(res.params["c"], scale=res.params["scale"]), table["age"]
    assert_allclose(table["probability"], 1 - law.sf(age + 10) / law.sf(age))
    assert_allclose(table["remaining"], law.isf(law.sf(age) / 2) - age, rtol=1e-4)
    assert_allclose(table["probability"].sum(), cl.forecast(res, 10)["expected"])
    for _, row in table[::60].iterrows():  # interpolated, as the ages are many
        own = res.get_prediction(
            which="cdf", times=row["age"] + 10, given=row["age"], method="integrated"
        )
        assert_allclose(row[["lower", "upper"]], own.conf_int()[0], rtol=0.01)


def test_many_unlike_units_get_linear_limits(fleet, monkeypatch):
    study = cl.analyze("t ~ load", ["weibull", "gamma"], data=fleet, event="e")
    exact = cl.unit_risk(study, 10, "t", fleet[:40])
    monkeypatch.setattr(risk, "_ROWS", 10)
    linear = cl.unit_risk(study, 10, "t", fleet[:40])
    assert (exact.attrs["method"], linear.attrs["method"]) == ("integrated", "delta")
    assert_allclose(linear, exact, rtol=0.12)


@pytest.mark.parametrize("formula", ["t ~ 1", {"wear": "t ~ load", "shock": "t ~ 1"}])
def test_a_system_s_forecast_follows_from_its_points(fleet, formula):
    system = cl.fit_modes("weibull", formula, "mode", data=fleet)
    found, chances = (
        cl.forecast(system, 20).iloc[0],
        cl.unit_risk(system, 20)["probability"],
    )
    assert_allclose(found["expected"], chances.sum())
    futures = (np.random.default_rng(0).random((4000, len(chances))) < [chances]).sum(1)
    low, high = np.quantile(futures, [0.025, 0.975])  # if the estimates were the truth
    assert 0.7 * low < found["lower"] < low and high < found["upper"] < 1.3 * high
    mean = cl.forecast(system, 20, method="delta").iloc[0]
    assert found["lower"] < mean["lower"] < found["expected"] < mean["upper"]


def test_a_system_of_one_mode_forecasts_as_its_fit_does(fleet):
    system = cl.fit_modes("weibull", "t ~ load", "mode", data=fleet).without("shock")
    load = {"load": np.random.default_rng(0).normal(size=300)}
    units = {"horizons": [5, 30], "ages": np.linspace(0, 90, 300), "exog": load}
    assert_allclose(
        cl.forecast(system, **units), cl.forecast(system.fits["wear"], **units), atol=1
    )


@any_status()
@pytest.mark.parametrize("families", ["weibull", ["weibull", "lognormal"]])
def test_a_level_without_failures_has_no_plan(families):
    life = stats.weibull_min(3).ppf((np.arange(20) + 0.5) / 20)
    data = pd.DataFrame({"t": np.r_[life, 1, 1], "lot": [*"a" * 20, "b", "b"]})
    study = cl.analyze("t ~ lot", families, data=data, event=data["lot"] == "a")
    alone = cl.replacement(cl.analyze(life, families), 1, 8)
    assert_allclose(cl.replacement(study, 1, 8, {"lot": "a"}).age, alone.age, rtol=1e-4)
    with pytest.raises(ValueError, match="No unit like these has failed"):
        cl.replacement(study, 1, 8, {"lot": "b"})


def test_a_system_of_modes(fleet):
    system = cl.fit_modes("weibull", fleet["t"], fleet["mode"])
    laws = [res.get_distribution() for res in system.fits.values()]

    def sf(t):
        return laws[0].sf(t) * laws[1].sf(t)

    table = cl.unit_risk(system, 10)
    assert len(table) == (~fleet["e"]).sum()
    assert_allclose(table["probability"], 1 - sf(table["age"] + 10) / sf(table["age"]))

    def cost(t):
        return (sf(t) + 8 * (1 - sf(t))) / integrate.quad(sf, 0, t)[0]

    plan, best = (
        cl.replacement(system, 1, 8),
        optimize.minimize_scalar(cost, bounds=(5, 200)),
    )
    assert_allclose([plan.age, plan.cost_rate], [best.x, best.fun], rtol=1e-5)
    assert_allclose(plan.run_to_failure_rate, cost(2000))
    assert 0 < plan.saving_limits[0] < plan.saving < plan.saving_limits[1] and plan.pays
    assert pickle.loads(pickle.dumps(plan)).message == str(plan)


def test_the_cost_is_that_of_a_simulated_policy():
    alloy = cl.datasets.load("alloy_t7987")
    res = cl.fit("weibull", alloy["kilocycles"], event=alloy["failed"])
    plan = cl.replacement(res, 1, 10)
    assert_allclose([plan.age, plan.cost_rate], [76.1378, 0.0197269], rtol=1e-5)
    lives = res.get_distribution().rvs(400_000, random_state=0)
    costs = np.where(lives < plan.age, 10, 1)
    assert_allclose(costs.sum() / np.minimum(lives, plan.age).sum(), plan.cost_rate, 0.01)


def test_when_replacement_does_not_pay():
    res = cl.fit("weibull", cl.datasets.load("aarset")["time"])
    for plan in (cl.replacement(res, 1, 10), cl.replacement(res, 3, 2)):
        assert plan.age == np.inf and plan.cost_rate == plan.run_to_failure_rate
        assert "No age" in plan.message and not plan.pays
    unsure = cl.replacement(cl.fit("weibull", [3, 9, 14, 22, 40]), 1, 10)
    assert unsure.age < np.inf and "within the uncertainty" in unsure.message
    with pytest.raises(ValueError, match="`planned`"):
        cl.replacement(res, 0, 10)


@pytest.mark.parametrize("failures", [1, 4])
def test_a_believed_shape_against_a_grid(failures):
    t, event = np.array([30, 55, 60, 80, 100.0, 100]), np.arange(6) < failures
    log_c, log_life = np.meshgrid(np.linspace(-0.2, 1.7, 300), np.linspace(1, 10, 1500))
    c = np.exp(log_c)
    hazards = -np.log(0.9) * np.exp(c * (np.log(t)[:, None, None] - log_life))
    llf = (np.log(c * hazards[event])).sum(0) - hazards.sum(0)
    half = np.log(-np.expm1(-hazards[~event]).sum(0)) / 2
    belief = stats.norm(np.log(4.5) / 2, np.log(2) / 3.92).logpdf(log_c)
    weights = special.softmax(llf + half + belief).ravel()
    expected = np.quantile(
        log_life.ravel(), [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf"
    )
    study = pickle.loads(pickle.dumps(cl.analyze(t, event=event, shape=(1.5, 3))))
    life = study.get_prediction(**B10)
    found = np.log([*life.predicted, *life.conf_int()[0]])
    assert_allclose(found, expected, atol=0.02 * np.ptp(expected))
    assert "between 1.5 and 3" in study.verdict


def test_a_belief_that_the_data_contradict():
    x = stats.weibull_min(0.7).ppf((np.arange(40) + 0.5) / 40)
    assert (
        "contradict the belief" in dict(cl.analyze(x, shape=(2, 3)).cautions)["lack_of_fit"]
    )
    for shape, families in (((3, 2), None), (-1, None), ((1, 2), "gamma")):
        with pytest.raises(ValueError, match="`shape`"):
            cl.analyze(x, families, shape=shape)


def test_nothing_has_failed():
    ages, none = np.full(200, 100.0), np.zeros(200)
    known, narrow, wide = (
        cl.analyze(ages, event=none, shape=s) for s in (2, (1.999, 2.001), (1, 4))
    )
    lowers = [own.get_prediction(**B10).conf_int()[0, 0] for own in (known, narrow, wide)]
    assert_allclose(lowers[1], lowers[0], rtol=0.002)
    assert lowers[2] < lowers[0]
    # The next 100 hours have three times the hazard so far, so the count is geometric.
    row = cl.forecast(known, 100, alpha=0.1).iloc[0]
    assert np.isnan(row["expected"]) and row["lower"] == 0
    assert row["upper"] == stats.geom(1 / 4, loc=-1).ppf(0.95)
