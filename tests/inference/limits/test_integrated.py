"""Integrated limits: exact where that is possible, and the same however they are asked."""

import os
import pickle
import subprocess
import sys

import designs
import exact
import numpy as np
import pandas as pd
import pytest
from cases import any_status
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import compoundlife as cl
from compoundlife._inference.limits.nodes import Nodes

SHARES = np.array([0.01, 0.1, 0.5])


def lives(res, exog=None, q=SHARES, alpha=0.05):
    found = res.get_prediction(exog, "quantile", q=q, method="integrated")
    assert found.method == "integrated"
    return np.column_stack([found.predicted, found.conf_int(alpha)])


def assert_within_3_percent(found, expected):
    found, expected = np.log(found), np.log(expected)
    assert np.all(abs(found - expected) < 0.03 * np.diff(expected))


@pytest.mark.parametrize("alpha", [0.05, 0.1])
@pytest.mark.parametrize(
    ("units", "failures"), [(4, 4), (30, 30), (12, 4), (2000, 7), (90, 40), (1200, 1200)]
)
def test_weibull_limits_are_lawless_s(units, failures, alpha):
    life = np.sort(70 * np.random.default_rng(units).weibull(1.7, units))
    times, failed = np.minimum(life, life[failures - 1]), np.arange(units) < failures
    ends = alpha / 2, 1 - alpha / 2
    expected = [[exact.lawless(times, failed, q, end) for end in ends] for q in SHARES]
    study = cl.analyze(times, "weibull", event=failed)
    assert_within_3_percent(lives(study, alpha=alpha)[:, 1:], expected)
    assert_allclose(lives(study)[:, 0], study.best.get_distribution().ppf(SHARES))


@pytest.mark.parametrize(("rows", "slopes"), [(5, 0), (10, 1), (30, 3), (30, 7)])
def test_lognormal_limits_are_the_noncentral_t_s(rows, slopes):
    rng = np.random.default_rng(slopes)
    exog = np.c_[np.ones(rows + 2), rng.normal(5, 2, (rows + 2, slopes))]
    times = np.exp(exog[2:] @ rng.normal(size=slopes + 1) + rng.normal(0, 0.4, rows))
    expected = [
        [exact.noncentral_t(times, exog[2:], row, q, end) for end in (0.025, 0.975)]
        for row in exog[:2]
        for q in SHARES
    ]
    res = cl.CompoundRegression(times, exog[2:], "lognormal").fit()
    assert_within_3_percent(lives(res, exog[:2])[:, 1:], expected)


def test_a_test_that_stops_at_a_time_gets_half_a_failure():
    times, failed = np.r_[3.0, 8, 9, [10] * 400], np.arange(403) < 3
    res = cl.fit("exponential", times, event=failed)
    found = res.get_prediction(which="mean", method="integrated").conf_int()
    assert_allclose(
        found[0], 2 * times.sum() / stats.chi2(7).ppf([0.975, 0.025]), rtol=0.02
    )


def test_a_ratio_of_exponential_means_has_the_f_law():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"g": [*"aaaaabbbbbbb"], "t": rng.exponential(size=12)})
    res = cl.CompoundRegression.from_formula("t ~ g", data, family="exponential").fit()
    ratio = res.contrast({"g": "a"}, {"g": "b"}, method="integrated")
    law = stats.f(14, 10, scale=ratio.predicted[0])
    assert_within_3_percent(ratio.conf_int(), [law.ppf([0.025, 0.975])])
    assert_allclose(ratio.pvalue, 2 * min(law.cdf(1), law.sf(1)), atol=0.015)


def test_modes_in_series_add_their_rates():
    times, labels = np.arange(1.0, 13), [*"abaabbaabaaa"]
    found = cl.fit_modes("exponential", times, labels).get_prediction(method="integrated")
    # Each mode's survivors left at the other's failures, and so get half a failure.
    draws = np.random.default_rng(0).gamma([[8], [4]], size=(2, 200_000)) / times.sum()
    own = [times[np.array(labels) != mode] for mode in "ab"]
    weights = np.prod(
        [
            np.sqrt(-np.expm1(-np.outer(d, t)).sum(1))
            for d, t in zip(draws, own, strict=True)
        ],
        0,
    )
    expected = np.quantile(
        1 / draws.sum(0), [0.025, 0.975], weights=weights, method="inverted_cdf"
    )
    assert_within_3_percent(found.conf_int(), [expected])


DESIGNS = {
    "complete": designs.stopped(25, 1.0),
    "heavy": designs.stopped(200, 0.05),
    "regression": designs.regression(45),
    "cured": designs.cured(60),
    "inspected": designs.scheduled(60),
}


def study_of(design, seed, order=slice(None), unit=1.0):
    sample, inputs = DESIGNS[design](designs.LAWS["Weibull"], np.random.default_rng(seed))
    families = ["weibull", "lognormal", "weibull_poisson"]
    if isinstance(sample, str):
        data = inputs["data"].iloc[order].assign(t=lambda frame: unit * frame["t"])
        return cl.analyze(sample, families, data=data, event="e"), {"load": [0]}
    for name in {"event", "upper"} & set(inputs):
        inputs[name] = inputs[name][order] * (unit if name == "upper" else 1)
    return cl.analyze(unit * sample[order], families, **inputs), None


@pytest.mark.parametrize("design", DESIGNS)
@settings(max_examples=3)
@given(seed=st.integers(1, 50), unit=st.floats(1e-4, 1e6))
def test_limits_depend_on_the_data_alone(design, seed, unit):
    study, row = study_of(design, seed)
    band = lives(study, row, np.geomspace(0.01, 0.5, 12))
    assert np.all(band[1:] >= band[:-1]) and np.all(band[:, 1] <= band[:, 0])
    assert_allclose(lives(study, row, 0.01), band[:1], rtol=1e-12)

    order = np.random.default_rng(seed).permutation(int(study.best.nobs))
    other = study_of(design, seed, order, unit)[0]
    assert_allclose(lives(other, row, [0.01, 0.5]) / unit, band[[0, -1]], rtol=1e-6)

    shares = study.get_prediction(row, "cdf", times=band[0])
    back = [shares.predicted[0], shares.conf_int()[1, 1], shares.conf_int()[2, 0]]
    assert_allclose(back, 0.01, rtol=1e-6)


def test_another_blas_kernel_gives_the_same_limits(tmp_path):
    script = (
        "import pickle, sys, test_integrated as t\n"
        "found = [t.lives(*t.study_of(k, 1)) for k in t.DESIGNS]\n"
        "with open(sys.argv[1], 'wb') as file: pickle.dump(found, file)"
    )
    other = {"OPENBLAS_CORETYPE": "Nehalem", "PYTHONPATH": os.pathsep.join(sys.path)}
    path = tmp_path / "limits"
    subprocess.run([sys.executable, "-c", script, path], env=os.environ | other, check=True)
    expected = [lives(*study_of(design, 1)) for design in DESIGNS]
    assert_allclose(pickle.loads(path.read_bytes()), expected, rtol=1e-6)


@pytest.mark.parametrize(("share", "rare"), [(0.004, False), (0.5, False), (0.5, True)])
def test_many_rows_in_any_order(share, rare):
    rng = np.random.default_rng(0)
    x = np.arange(8000) < 6 if rare else rng.normal(size=8000)
    life, age = rng.weibull(2, 8000) * np.exp(0.3 * x), rng.uniform(0, 2 * share**0.5, 8000)
    data = pd.DataFrame({"t": np.minimum(life, age), "e": life < age, "x": 1.0 * x})
    a, b = (cl.analyze("t ~ x", "weibull", data=d, event="e") for d in (data, data[::-1]))
    assert_allclose(lives(a, {"x": 1}), lives(b, {"x": 1}), rtol=1e-6)
    profile = a.get_prediction({"x": 1}, "quantile", q=SHARES, method="profile").conf_int()
    gaps = np.log(lives(a, {"x": 1})[:, 1:] / profile) / np.diff(np.log(profile))
    assert abs(gaps).max() < (0.03 if share > 0.1 and not rare else 0.12)


def test_many_failures_resolve_theta_between_the_nodes():
    res = cl.fit(cl.weibull_poisson, cl.weibull_poisson(1.2, -7).rvs(5000, random_state=0))
    profile = res.get_prediction(which="quantile", q=SHARES, method="profile").conf_int()
    assert_within_3_percent(lives(res)[:, 1:], profile)


@any_status()
def test_cells_whose_climbs_fail_do_not_multiply(monkeypatch):
    lot, rng = np.repeat(np.arange(6), 4), np.random.default_rng([7, 6])
    life = stats.weibull_min(2).rvs(24, random_state=rng) * 1.1**lot
    changes = Nodes.changes

    def counted(nodes):
        assert len(nodes.half) < 100
        return changes(nodes)

    monkeypatch.setattr(Nodes, "changes", counted)
    study = cl.analyze("t ~ C(lot)", "generalized_gamma", data={"t": life, "lot": lot})
    _, lower, upper = lives(study, {"lot": 0}, 0.1)[0]
    assert 0.1 < lower < stats.weibull_min(2).ppf(0.1) < upper < 1


def test_a_study_holds_weibull_s_own_limits():
    sample, inputs = designs.stopped(200, 0.04)(
        stats.weibull_min(2), np.random.default_rng(1)
    )
    ours, own = (lives(cl.analyze(sample, k, **inputs)) for k in (None, "weibull"))
    assert np.all(ours[:, 1] <= own[:, 1]) and ours[2, 1] == own[2, 1]
    assert ours[2, 2] > own[2, 2]


def test_only_the_data_keep_a_cure_from_zero():
    def cure(design):
        sample, inputs = design(stats.weibull_min(2), np.random.default_rng(0))
        with any_status():
            res = cl.fit("weibull", sample, **inputs | {"cure": "free"})
        return res.get_prediction(which="cure", method="integrated").conf_int()[0]

    assert cure(designs.stopped(80, 0.5))[0] == 0
    assert_allclose(
        cure(designs.cured(400)), stats.beta(160, 240).ppf([0.025, 0.975]), atol=0.05
    )


def test_the_profile_stands_in_and_says_so(glass):
    data = pd.DataFrame({"t": [3, 5, 8, 11, 14, 17] + [20] * 6, "g": [*"aaaaaabbbbbb"]})
    study = cl.analyze("t ~ g", ["weibull", "lognormal"], data=data, event=data["g"] == "a")
    found = study.get_prediction({"g": ["a", "b"]}, "quantile", q=0.1)
    assert found.method == study.to_dict()["limits"]["method"] == "profile"
    assert found.reason in " ".join(str(study.summary()).split())
    assert np.isinf(found.conf_int()).tolist() == [[False, False], [False, True]]

    threshold = cl.fit("weibull", glass, free_loc=True)
    asked, own = (threshold.get_prediction(method=k) for k in ("integrated", "profile"))
    assert (asked.method, own.reason) == ("profile", None)
    assert_allclose(asked.conf_int(), own.conf_int())


@pytest.mark.parametrize("method", ["delta", "profile"])
def test_tail_areas_are_averaged(glass, method):
    study = cl.analyze(glass, ["weibull", "weibull_geometric"])
    ends = study.get_prediction(which="quantile", q=0.1, method=method).conf_int()[0]

    def area(res, life):
        own = res.get_prediction(which="quantile", q=0.1, method=method)
        side = int(life > own.predicted[0])
        levels = np.geomspace(0.002, 0.5, 12)
        limits = np.array([own.conf_int(alpha)[0, side] for alpha in levels])
        order = limits.argsort()
        return stats.norm.cdf(
            np.interp(life, limits[order], stats.norm.ppf(levels / 2)[order])
        )

    table = study.ranking
    for life in ends:
        areas = [area(res, life) for res in table["result"]]
        assert_allclose(table["akaike_weight"] @ areas, 0.025, atol=0.002)


def test_a_forecast_of_exponential_lives_is_negative_binomial():
    times = np.random.default_rng(0).exponential(1000, 12)
    res = cl.fit("exponential", times)
    table = cl.forecast(res, 0.02, ages=0, counts=10**6, alpha=0.1, rng=1)
    count = stats.nbinom(12, times.sum() / (times.sum() + 0.02e6))
    assert_allclose(table.iloc[0], [count.mean(), *count.ppf([0.05, 0.95])], atol=1)
    assert table.equals(cl.forecast(res, 0.02, 0, 10**6, alpha=0.1, method="bootstrap"))
