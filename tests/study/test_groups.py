import itertools
import json
import pickle
import sys
import types

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import compoundlife as cl
from compoundlife import _parallel

B10 = {"which": "quantile", "q": 0.1}


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(4)
    lives = [rng.weibull(3, 40), 2 * rng.lognormal(0, 1, 30), [0.9, 4, 4, 4], [4, 4]]
    lots = np.repeat(["a", "b", "one", "none"], list(map(len, lives)))
    life, end = np.concatenate(lives), np.where(np.isin(lots, ["a", "b"]), 3.0, 1.0)
    columns = {"t": np.minimum(life, end), "e": life < end, "lot": lots}
    return pd.DataFrame(columns | {"load": rng.normal(size=lots.size)}).sample(
        frac=1, random_state=0
    )


@pytest.fixture(scope="module")
def study(frame):
    return cl.analyze("t ~ 1", data=frame, event="e", by="lot")


def limits(study, exog=None):
    return study.get_prediction(exog, **B10).summary_frame().to_numpy()[0, [0, 2, 3]]


def test_each_group_is_as_if_alone(study, frame):
    for lot in "ab":
        rows = frame[frame["lot"] == lot]
        alone, own = cl.analyze(rows["t"], event=rows["e"]), study.groups[lot]
        assert (own.verdict, own.cautions) == (alone.verdict, alone.cautions)
        assert_allclose(limits(own), limits(alone), rtol=1e-5)
        assert_allclose(limits(study, {"lot": lot}), limits(alone), rtol=1e-5)
    with pytest.raises(ValueError, match="its own study"):
        study.predict(**B10)


def test_arrays_workers_and_pickles_give_the_same(study, frame):
    others = [
        cl.analyze(frame["t"], event=frame["e"], by=frame["lot"], n_jobs=2),
        pickle.loads(pickle.dumps(study)),
    ]
    for other in others:
        assert other.verdict == study.verdict and list(other.groups) == list(study.groups)
        assert_allclose(limits(other.groups["one"]), limits(study.groups["one"]), rtol=1e-5)
        assert_allclose(limits(other.groups["b"]), limits(study.groups["b"]), rtol=1e-5)


def test_thin_groups_borrow_and_say_so(study):
    content = json.loads(json.dumps(study.to_dict()))
    assert {g["group"]: g["borrows"] for g in content["groups"]} == {
        "a": False, "b": False, "none": True, "one": True,
    }  # fmt: skip
    assert "lot none, one" in " ".join(content["remarks"]) and "borrow" in str(
        study.summary()
    )
    estimate, lower, upper = limits(study.groups["none"])
    assert 0 < lower < 1 and estimate == upper == np.inf
    assert np.all(np.isfinite(limits(study.groups["one"])))


def test_ratios_of_exponential_lives_follow_the_f_law():
    x, lots = np.r_[np.arange(1.0, 9), np.arange(5.0, 65, 5)], ["a"] * 8 + ["b"] * 12
    study = cl.analyze(x, "exponential", by=lots)
    ratio = study.to_dict(life=[10])["ratios"][0]
    expected = x[8:].mean() / x[:8].mean() / np.r_[1, stats.f(24, 16).isf([0.025, 0.975])]
    assert_allclose([ratio[k] for k in ("estimate", "lower", "upper")], expected, rtol=0.02)
    assert "The groups differ" in str(study.summary())


def test_groups_with_a_covariate_are_compared_at_one_setting(frame):
    study = cl.analyze("t ~ load", "weibull", data=frame, event="e", by="lot")
    settings = study.to_dict(at={"load": 0.5})["settings"]
    assert [s["at"] for s in settings] == [{"lot": k, "load": 0.5} for k in study.groups]
    alone = cl.analyze("t ~ load", "weibull", data=frame[frame["lot"] == "b"], event="e")
    assert_allclose(
        settings[1]["lives"]["B10"]["lower"], limits(alone, {"load": 0.5})[1], 1e-5
    )
    assert "slopes" in str(study.summary())


def test_a_forecast_adds_the_groups(study):
    whole = cl.forecast(study, 0.5).iloc[0]
    each = pd.concat([cl.forecast(study.groups[k], 0.5) for k in ("b", "one", "none")])
    assert_allclose(whole["expected"], each["expected"].sum())
    assert cl.unit_risk(study, 0.5)["group"].value_counts()["one"] == 3
    assert each["upper"].max() <= whole["upper"] <= each["upper"].sum()


@pytest.mark.parametrize(
    ("formula", "by", "cause"),
    [
        ("t ~ lot", "lot", "out of the formula"),
        ("t ~ 1", "batch", "names no column"),
        ("t ~ 1", ["x"] * 76, "from 2"),
        ("t ~ 1", ["x", None] * 38, "`by` is missing"),
    ],
)
def test_bad_groups(frame, formula, by, cause):
    with pytest.raises(ValueError, match=cause):
        cl.analyze(formula, data=frame, by=by)


def test_a_terminal_sees_progress_without_tqdm(frame, monkeypatch, capsys):
    clock = types.SimpleNamespace(monotonic=itertools.count(step=5).__next__)
    monkeypatch.setattr(_parallel, "time", clock)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    cl.analyze("t ~ 1", "weibull", data=frame, event="e", by="lot")
    assert "groups: 2 of 2" in capsys.readouterr().err
