"""Ranking, goodness of fit, simulation studies, and running them in parallel."""

import designs
import joblib
import numpy as np
import pandas as pd
import pytest
from cases import any_status
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import compoundlife as cl


def test_compare_one_sample(glass):
    table = cl.compare(glass)
    assert table["aic"].is_monotonic_increasing
    assert {"weibull", "lognormal", "gamma"} < set(table.index)
    assert table["akaike_weight"].sum() == pytest.approx(1)
    row = table.loc["lognormal"]
    law = stats.lognorm(*stats.lognorm.fit(glass, floc=0))
    expected = [
        law.ppf(0.1),
        stats.kstest(glass, law.cdf).statistic,
        stats.cramervonmises(glass, law.cdf).statistic,
    ]
    assert_allclose(row[["b10", "ks", "cvm"]].astype(float), expected, rtol=1e-7)
    assert row["aicc"] == pytest.approx(row["aic"] + 12 / 60)
    assert row["result"].llf == row["llf"]


def test_compare_can_say_that_no_compounding_is_needed():
    x = stats.lognorm.rvs(0.8, size=1500, random_state=0)
    assert cl.compare(x, criterion="bic").index[0] == "lognormal"


def test_compare_with_a_formula(veteran, trial):
    families = {"mine": cl.weibull_geometric, "plain": "weibull"}
    table = cl.compare("time ~ karno + age", families, data=veteran, event="status")
    assert table.index.tolist() == ["mine", "plain"]
    assert_allclose(table.loc["mine", "result"].params, trial.params)
    assert_allclose(
        table.loc["mine", "b10"],
        trial.predict(veteran[["karno", "age"]].mean(), "quantile", q=0.1),
    )
    assert table["ks"].isna().all()


def test_one_failing_family_does_not_stop_the_rest(glass):
    def fragile(z):
        if np.size(getattr(z, "value", z)) > 60:
            raise RuntimeError("too many rows")
        return z

    table = cl.compare(np.tile(glass, 2), [cl.Baseline("fragile", fragile), "weibull"])
    assert table["status"].tolist() == ["interior", "failed"]
    assert "too many rows" in table.loc["fragile", "message"]
    assert table["akaike_weight"].iloc[0] == 1
    with pytest.raises(ValueError, match="negative"):
        cl.compare(-glass)


def test_statistics_of_a_censored_sample_are_integrals_of_kaplan_meier(alloy):
    res = cl.fit("lognormal", alloy["kilocycles"], event=alloy["failed"])
    u = res.get_distribution().cdf(alloy["kilocycles"])
    curve = stats.ecdf(stats.CensoredData.right_censored(u, alloy["failed"] == 0)).cdf
    grid = np.linspace(1e-9, u.max(), 400_001)
    gap = curve.evaluate(grid) - grid
    expected = {
        "ks": abs(gap).max(),
        "cvm": 72 * integrate.trapezoid(gap**2, grid),
        "ad": 72 * integrate.trapezoid(gap**2 / (grid * (1 - grid)), grid),
    }
    for name, value in expected.items():
        assert_allclose(cl.goodness_of_fit(res, name, 1).statistic, value, rtol=1e-3)
        # The normal scores of a lognormal fit are standard already.
        assert_allclose(
            cl.goodness_of_fit(res, f"{name}_cb", 1).statistic, value, rtol=0.15
        )


def test_bootstrap_agrees_with_scipy_and_rejects_weibull_for_glass(glass, carbon):
    assert cl.goodness_of_fit(cl.fit("weibull", glass), "ad", 999, rng=0).pvalue < 0.01
    ours = cl.goodness_of_fit(cl.fit("gamma", carbon), "ad", 999, rng=0)
    theirs = stats.goodness_of_fit(
        stats.gamma, carbon, known_params={"loc": 0}, n_mc_samples=999, rng=0
    )
    assert_allclose(ours.statistic, theirs.statistic, rtol=1e-6)
    assert stats.ks_2samp(ours.null_distribution, theirs.null_distribution).pvalue > 0.01


@pytest.mark.parametrize("scheme", ["complete", "censored", "truncated"])
def test_bootstrap_p_values_are_uniform_under_a_true_model(scheme):
    rng, pvalues = np.random.default_rng(1), []
    for _ in range(120):
        x = rng.normal(size=50)
        entry = rng.uniform(0, 0.5, 50) * (scheme == "truncated")
        life = np.exp(x / 2) * np.sqrt(
            (entry / np.exp(x / 2)) ** 2 + rng.exponential(size=50)
        )
        limit = entry + (np.inf if scheme == "complete" else rng.uniform(0.2, 2.5, 50))
        model = cl.EWPSRegression(
            np.minimum(life, limit),
            np.c_[np.ones(50), x],
            None,
            event=life < limit,
            entry=entry,
        )
        pvalues.append(cl.goodness_of_fit(model.fit(), "cvm", 49, rng).pvalue)
    assert stats.kstest(np.array(pvalues) - 0.01, "uniform").pvalue > 0.01
    assert 4 <= np.sum(np.array(pvalues) <= 0.1) <= 21


def test_failed_refits_are_counted(carbon):
    res = cl.fit(cl.generalized_exponential_geometric, carbon, method="mm")
    with pytest.warns(cl.FitWarning, match="of 20 refits failed"):
        outcome = cl.goodness_of_fit(res, "ks", 20, rng=0)
    assert outcome.n_failed == 20 - len(outcome.null_distribution) > 0


def test_weights_count_as_units(glass):
    values, counts = np.unique(glass, return_counts=True)
    fits = cl.fit("weibull", np.sort(glass)), cl.fit("weibull", values, freq_weights=counts)
    assert_allclose(
        *(cl.goodness_of_fit(res, "ad_cb", 20, rng=0).null_distribution for res in fits),
        rtol=1e-6,
    )
    tables = cl.compare(glass), cl.compare(values, freq_weights=counts)
    assert_allclose(*(table[["bic", "ks", "ad", "cvm"]] for table in tables), rtol=1e-6)


@pytest.mark.parametrize("design", [designs.scheduled, designs.once, designs.irregular])
def test_inspection_data_are_tested(design):
    def pvalue(law, seed):
        lower, inputs = design(400)(law, np.random.default_rng(seed))
        res = cl.fit("weibull", lower, **inputs)
        return cl.goodness_of_fit(res, "ad", 39, rng=seed).pvalue

    assert 0.2 < np.mean([pvalue(stats.weibull_min(2), seed) for seed in range(5)]) < 0.9
    assert pvalue(stats.pareto(1.5), 0) <= 0.05


def test_simulation_study_of_the_exponential_mean():
    study = cl.simulation_study(
        cl.compound("exponential")(scale=3.0), [25, 100], 4000, rng=0
    )
    assert study["parameter"].tolist() == ["scale", "scale"]
    assert_allclose(study["relative_bias"], 0, atol=0.01)
    assert_allclose(study["cv"], [0.2, 0.1], rtol=0.04)
    assert_allclose(study["rmse"], [0.6, 0.3], rtol=0.04)
    exact = [
        np.diff(
            stats.gamma(n, scale=1 / n).cdf(1 / (1 + np.array([1.96, -1.96]) / n**0.5))
        )[0]
        for n in (25, 100)
    ]
    assert_allclose(study["coverage"], exact, atol=0.012)


def test_simulation_study_counts_boundary_fits():
    truth = cl.compound("weibull", "geometric", extended=False)(2.0, 0.0)
    study = cl.simulation_study(truth, 400, 300, rng=0).set_index("parameter")
    assert 0.4 < study.loc["theta", "boundary"] < 0.6
    assert np.isnan(study.loc["theta", "relative_bias"])


def everything(glass, n_jobs):
    res = cl.fit(cl.weibull_poisson, glass)
    with any_status():
        return (
            cl.compare(glass, n_jobs=n_jobs).drop(columns="result"),
            cl.simulation_study(
                res.get_distribution(), [30, 900], 60, rng=1, n_jobs=n_jobs
            ),
            cl.goodness_of_fit(res, "ad", 1100, rng=2, n_jobs=n_jobs).null_distribution,
        )


def assert_identical(first, second):
    for a, b in zip(first[:2], second[:2], strict=True):
        pd.testing.assert_frame_equal(a, b, check_exact=True)
    assert_array_equal(first[2], second[2])


def test_one_seed_gives_one_answer(glass):
    assert_identical(everything(glass, 1), everything(glass, 2))


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_dask_cluster_gives_the_serial_answer(glass):
    from distributed import Client, LocalCluster, get_task_stream

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster):
        with joblib.parallel_config(backend="dask"), get_task_stream() as stream:
            remote = everything(glass, -1)
        assert len(stream.data) >= 3
    assert_identical(remote, everything(glass, 1))


def test_progress_bar(glass, capsys):
    res = cl.fit("weibull", glass)
    cl.goodness_of_fit(res, n_mc_samples=9)
    assert capsys.readouterr().err == ""
    cl.goodness_of_fit(res, n_mc_samples=9, progress=True)
    assert "refits" in capsys.readouterr().err
