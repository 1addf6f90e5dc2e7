"""The questions that follow a fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import compoundlife as cl


def weibull(formula, data, **inputs):
    return cl.CompoundRegression.from_formula(
        formula, data, family="weibull", eval_env=1, **inputs
    ).fit()


@pytest.mark.parametrize("age", [0.5, 1.8, 9.0])
def test_a_unit_that_has_survived(glass, age):
    res = cl.fit("weibull", glass)
    c, scale = res.params
    hazard = (age / scale) ** c  # about 20,000 at the last age
    t = scale * (hazard + 0.7) ** (1 / c)
    assert_allclose(res.predict(which="sf", times=t, given=age), np.exp(-0.7), rtol=1e-8)
    assert_allclose(res.predict(which="quantile", q=1 - np.exp(-0.7), given=age), t)
    left = integrate.quad(lambda h: scale * (hazard + h) ** (1 / c) * np.exp(-h), 0, 60)[0]
    assert_allclose(res.predict(given=age), left, rtol=1e-9)


def test_restricted_means_and_averages(trial, veteran):
    law = trial.get_distribution(veteran[:1])
    expected = integrate.quad(lambda t: law.sf(t).item(), 0, 200)[0]
    assert_allclose(trial.predict(veteran[:1], "restricted_mean", times=200), expected)
    curves = trial.predict(which="sf", times=[30, 180])
    assert_allclose(trial.predict(which="sf", times=[30, 180], average=True), curves.mean())


@pytest.mark.parametrize("method", ["delta", "profile"])
def test_a_ratio_of_lives_is_a_coefficient(veteran, method):
    res = weibull("time ~ karno + age", veteran, event="status")
    a, b = {"karno": 70, "age": 60}, {"karno": 60, "age": 60}
    ratio = res.contrast(a, b, "quantile", q=0.1, method=method)
    limits = res.conf_int(method="wald" if method == "delta" else method).loc["karno"]
    assert_allclose(ratio.conf_int()[0], np.exp(10 * limits), rtol=1e-5)
    test = res.compare_lr_test(weibull("time ~ age", veteran, event="status"))
    expected = res.pvalues["karno"] if method == "delta" else test.pvalue
    assert_allclose(ratio.pvalue, expected, rtol=1e-2)
    gap = res.contrast(a, b, "mean", "difference", method=method)
    assert_allclose(gap.predicted, np.array(res.predict(a)) - np.array(res.predict(b)))
    assert gap.conf_int()[0, 0] > 0


def test_a_forecast_from_a_known_law_is_binomial(glass):
    res = cl.fit("weibull", glass, fixed={"c": 2, "scale": 10})
    table = cl.forecast(res, [0, 1, 3], ages=[4], counts=[500], alpha=0.1)
    count = stats.binom(500, 1 - np.exp(0.16 - (np.array([4, 5, 7]) / 10) ** 2))
    assert_allclose(table["expected"], count.mean(), atol=1e-9)
    assert_allclose(
        table[["lower", "upper"]].iloc[1:].T, count.ppf([[0.05], [0.95]])[:, 1:], atol=1
    )


def test_a_forecast_allows_for_the_fit():
    rng = np.random.default_rng(2)
    life, age = 90 * rng.weibull(2, 1500), rng.uniform(1, 15, 1500)
    inputs = {"event": life < age}
    res = cl.fit("weibull", np.minimum(life, age), **inputs)
    law, alive = res.get_distribution(), age[life >= age]
    expected, lower, upper = cl.forecast(res, 10, rng=0).iloc[0]
    assert_allclose(expected, np.sum(1 - law.sf(alive + 10) / law.sf(alive)))
    assert (
        lower
        < stats.poisson(expected).ppf(0.01)
        < stats.poisson(expected).isf(0.001)
        < upper
    )
    assert lower <= np.sum((life >= age) & (life < age + 10)) <= upper
    study = cl.forecast(cl.analyze(np.minimum(life, age), **inputs), 10, rng=0).iloc[0]
    assert study["lower"] < expected < study["upper"]


def test_a_fleet_with_covariates_a_cure_and_units_to_come(veteran):
    res = weibull("time ~ karno", veteran, event=veteran["time"] < 300, cure="free")
    fleet = pd.DataFrame({"karno": [40, 80, 80]})
    table = cl.forecast(res, [20, 100], [50, 0, -30], [10, 20, 40], fleet, rng=0, nrep=60)

    def sf(row, t):
        return res.predict(fleet[row : row + 1], "sf", times=t).item()

    expected = (
        10 * (1 - sf(0, 150) / sf(0, 50)) + 20 * (1 - sf(1, 100)) + 40 * (1 - sf(2, 70))
    )
    assert_allclose(table.loc[100, "expected"], expected)
    with pytest.raises(ValueError, match="exog"):
        cl.forecast(res, 20, ages=[1, 2])


@pytest.fixture
def device():
    rng = np.random.default_rng(4)
    lives = {"seal": 300 * rng.weibull(0.8, 120), "wear": 200 * rng.weibull(4, 120)}
    frame = pd.DataFrame(lives | {"": 220.0, "load": np.inf})
    columns = {
        "t": frame.min(axis=1),
        "mode": frame.idxmin(axis=1),
        "load": frame.index % 3,
    }
    return pd.DataFrame(columns)


def test_modes_in_series(device):
    modes = cl.fit_modes({"wear": "lognormal"}, device["t"], device["mode"])
    seal, wear = (modes.fits[k].get_distribution() for k in ("seal", "wear"))
    alone = cl.fit("lognormal", device["t"], event=device["mode"] == "wear")
    assert_allclose(modes.fits["wear"].llf, alone.llf)
    b10 = modes.get_prediction(which="quantile", q=0.1, method="profile")
    assert_allclose(seal.sf(b10.predicted) * wear.sf(b10.predicted), 0.9)
    assert b10.conf_int()[0, 0] < b10.predicted < b10.conf_int()[0, 1]
    share = integrate.quad(lambda t: wear.pdf(t) * seal.sf(t), 0, 3000)[0]
    assert_allclose(modes.shares[["wear", "seal"]], [share, 1 - share], rtol=1e-6)
    assert_allclose(modes.without("seal").predict(which="median"), wear.median())
    assert_allclose(modes.gain("seal").predicted, wear.ppf(0.1) / b10.predicted)
    for method in ("delta", "profile"):
        lower, upper = modes.gain("wear", method=method).conf_int()[0]
        assert 1 <= lower < seal.ppf(0.1) / b10.predicted < upper < 1.5
        risk = modes.gain("seal", which="cdf", times=150, method=method).conf_int()[0]
        assert (
            0
            < risk[0]
            < wear.cdf(150) / modes.predict(which="cdf", times=150)
            < risk[1]
            < 1
        )
    assert_allclose(pickle.loads(pickle.dumps(modes)).predict(), modes.predict())


def test_modes_with_formulas_and_a_rare_one(device):
    device.loc[0, "mode"] = "fire"
    formulas = {"seal": "t ~ 1", "wear": "t ~ load", "fire": "t ~ load"}
    with pytest.warns(cl.FitWarning, match="'fire' has too few"):
        modes = cl.fit_modes("weibull", formulas, "mode", data=device)
    assert modes.sparse == ["fire"]
    assert_allclose(modes.fits["fire"].params["scale"], device["t"].sum())
    row = {"load": 2}
    parts = [modes.fits[k].predict(row, "sf", times=99).item() for k in ("seal", "wear")]
    expected = np.prod(parts) * np.exp(-99 / device["t"].sum())
    assert_allclose(modes.predict(row, "sf", times=99), expected)


@pytest.fixture
def oven():
    celsius = np.repeat([80.0, 110, 140], 15)
    inverse = 1 / (8.617333262e-5 * (celsius + 273.15))
    hours = np.exp(0.7 * inverse - 14) * np.random.default_rng(0).weibull(2, 45)
    return pd.DataFrame({"hours": hours, "celsius": celsius, "inverse": inverse})


@pytest.mark.parametrize("term", ["arrhenius", "eyring"])
def test_life_stress_terms(oven, engine, term):
    offset = -np.log(oven["celsius"] + 273.15) * (term == "eyring")
    res, plain = (
        weibull(f"hours ~ {term}(celsius)", oven),
        weibull("hours ~ inverse", oven, offset=offset),
    )
    assert_allclose(res.params.iloc[1:], plain.params.iloc[1:], rtol=1e-6)
    res.remove_data()
    loaded = pickle.loads(pickle.dumps(res))
    assert_allclose(loaded.predict(oven[::15]), plain.predict()[::15], rtol=1e-6)
    with pytest.raises(ValueError, match="absolute zero"):
        loaded.predict({"celsius": -300})


def test_a_users_own_term_comes_first(oven, engine):
    def eyring(x):
        return x

    assert_allclose(
        weibull("hours ~ eyring(celsius)", oven).llf, weibull("hours ~ celsius", oven).llf
    )
