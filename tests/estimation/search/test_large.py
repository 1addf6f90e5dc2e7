"""The short cuts for many rows change no answer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import compoundlife as cl
from compoundlife._estimation.data import merging
from compoundlife._estimation.model import likelihood
from compoundlife._estimation.search import guides, stand_ins
from compoundlife._inference.limits import integration


@given(st.integers(0, 99), st.integers(1, 25), st.integers(1, 3))
def test_only_identical_rows_are_merged(seed, values, width):
    table = np.random.default_rng(seed).integers(values, size=(9000, width)) / 7
    table[table == 0] = -np.inf
    found = merging.identical(list(table.T))
    assert found is not None or values**width > 2000
    if found is not None:
        first, places = found
        assert_array_equal(table[first][places], table)
        assert first.size <= 1.2 * len(np.unique(table, axis=0))


def lives(n, width=2, days=False):
    rng = np.random.default_rng(0)
    exog = np.c_[np.ones(n), rng.normal(size=(n, width - 1))]
    exog = exog.round() if days else exog
    life = cl.weibull_poisson.rvs(1.5, -3, size=n, random_state=rng)
    life, age = 9 * life * np.exp(exog[:, -1] / 4), rng.uniform(0, 40, n)
    t = np.minimum(life, age)
    return np.ceil(t) if days else t, exog, life < age


def test_merged_rows_give_the_same_inference(monkeypatch):
    t, exog, event = lives(4000, days=True)
    inputs = {"event": event, "entry": t // 9, "freq_weights": np.arange(4000) % 3}

    def figures():
        model = cl.EWPSRegression(t, exog, "poisson", **inputs)
        res = model.fit(cov_type="cluster", cov_kwds={"groups": np.arange(4000) % 50})
        tests = res.lr_test().statistic, res.score_test().statistic
        limits = res.get_prediction(exog[:1], "median", method="profile").conf_int()
        numbers = [*res.params, *res.bse, *tests, res.llnull, res.bic, *limits[0]]
        return res._core.problem.data.size, numbers

    size, merged = figures()
    monkeypatch.setattr(merging, "_FEWEST", np.inf)
    assert size < 1000
    assert_allclose(merged, figures()[1], rtol=2e-5)


@pytest.mark.parametrize("width", [3, 30])
def test_a_guided_polish_ends_at_the_same_maximum(monkeypatch, width):
    t, exog, event = lives(7000, width)
    plain = cl.EWPSRegression(t, exog, "poisson", event=event).fit()
    monkeypatch.setattr(stand_ins, "_LARGE", 0)
    monkeypatch.setattr(likelihood, "_MANY", 0)
    res = cl.EWPSRegression(t, exog, "poisson", event=event).fit()
    assert_allclose((res.params - plain.params) / plain.bse, 0, atol=1e-4)
    assert_allclose(res.bse, plain.bse, rtol=1e-4)


@pytest.mark.parametrize("weighted", [False, True])
def test_limits_on_a_sketch(monkeypatch, weighted):
    t, _, event = lives(5000)
    inputs = {"event": event, "freq_weights": 1 + np.arange(5000) % 4 if weighted else None}

    def limits():
        res = cl.fit(cl.weibull_poisson, t, **inputs)
        return res.get_prediction(
            which="quantile", q=[0.001, 0.99], method="profile"
        ).conf_int()

    sketched = limits()
    monkeypatch.setattr(guides, "_SLOW", np.inf)
    assert_allclose(sketched, limits(), rtol=2e-5)


def test_a_study_of_many_survivors(monkeypatch):
    t, exog, event = lives(9000)
    young = t * np.random.default_rng(1).uniform(0.5, 1, t.size) > 2.5
    data = {"t": np.where(young, 2.5 + t / 99, t), "x": exog[:, 1], "e": event & ~young}

    def limits():
        study = cl.analyze("t ~ x", ["weibull", "lognormal"], data=data, event="e")
        return study.get_prediction({"x": 0}, "quantile", q=[0.01, 0.1]).conf_int()

    sampled = limits()
    monkeypatch.setattr(integration, "_MANY", 10**6)
    assert_allclose(sampled, limits(), rtol=5e-3)
