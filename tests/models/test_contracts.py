"""What a user of statsmodels expects of any model."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from cases import any_status
from numpy.testing import assert_allclose
from scipy import sparse, stats
from statsmodels.stats import sandwich_covariance as sandwich

import compoundlife as cl


def model(formula, data, count=None, **inputs):
    inputs = {"event": "status", "eval_env": 1, **inputs}
    return cl.EWPSRegression.from_formula(formula, data, count=count, **inputs)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("kind", ["sorted", "resampled", "mask"])
def test_subset_selects_every_input_once(veteran, engine, kind, named):
    v = veteran.assign(
        w=1 + veteran["age"] % 3, a=veteran["time"] / 4, o=veteran["age"] / 99
    )
    subset = {
        "sorted": v.sort_values("karno").index,
        "resampled": np.random.default_rng(0).choice(v.index, 137),
        "mask": v["age"] > 50,
    }[kind]
    columns = {"event": "status", "freq_weights": "w", "entry": "a", "offset": "o"}
    inputs = columns if named else {k: v[name] for k, name in columns.items()}
    res = model("time ~ karno", v, subset=subset, **inputs).fit()
    copied = v.loc[subset].reset_index(drop=True)
    assert_allclose(res.llf, model("time ~ karno", copied, **columns).fit().llf)


def test_dropped_columns_leave_the_terms(veteran, engine):
    res = model("time ~ age + karno + celltype", veteran, drop_cols=["age"]).fit()
    plain = model("time ~ karno + celltype", veteran).fit()
    tables = [r.wald_test_terms(scalar=True).table for r in (res, plain)]
    assert list(tables[0].index) == list(tables[1].index)
    assert_allclose(*(t["pvalue"].astype(float) for t in tables), rtol=1e-5)
    assert_allclose(
        *(r.t_test_pairwise("celltype").result_frame["coef"] for r in (res, plain))
    )


def test_only_what_a_formula_uses_can_be_missing(veteran, engine):
    v = veteran.assign(**{"age group": veteran["age"] // 10})
    v["age"] = v["age"].mask(v.index < 9)
    for term in ("Q('age group')", "np.nan_to_num(age)"):
        assert model(f"time ~ {term}", v, missing="drop").fit().nobs == 137
    assert model("time ~ age", v, missing="drop").fit().nobs == 128


def test_series_align_on_the_index(veteran, engine):
    outside, v = veteran["karno"], veteran.sample(frac=1, random_state=0)
    res = model("time ~ outside", v).fit()
    assert_allclose(res.llf, model("time ~ karno", veteran).fit().llf)
    res = model("time ~ age", v, offset=outside / 50).fit()
    rows = v[:5]
    offset = rows["karno"] / 50
    assert_allclose(
        res.predict(rows, offset=offset[::-1]), res.predict(rows, offset=offset)
    )


def test_outer_product_errors_leave_out_held_parameters(veteran):
    res = model("time ~ karno", veteran).fit(fixed={"c": 1})
    scores = res.model.score_obs(res.params)[:, :2]
    bread = np.linalg.inv(res.model.hessian(res.params)[:2, :2])
    outer = scores.T @ scores
    assert_allclose(res.covjac[:2, :2], np.linalg.inv(outer))
    assert_allclose(res.bsejhj[:2], np.sqrt(np.diag(bread @ outer @ bread)))
    assert not res.bsejac[2] > 0


def test_clusters_set_the_degrees_of_freedom(veteran):
    options = {"cov_kwds": {"groups": veteran.index % 6}, "use_t": True}
    res = model("time ~ karno", veteran).fit(cov_type="cluster", **options)
    assert_allclose(res.pvalues["karno"], 2 * stats.t(5).sf(res.tvalues["karno"]))
    assert_allclose(res.t_test("karno").pvalue, res.pvalues["karno"])
    reach = res.conf_int().loc["karno", 1] - res.params["karno"]
    assert_allclose(reach, stats.t(5).ppf(0.975) * res.bse["karno"])
    assert "groups" in res.cov_kwds


@pytest.mark.parametrize("change", ["entry", "offset", "link"])
def test_only_nested_fits_are_compared(veteran, change):
    other = {"entry": veteran["time"] / 3, "offset": veteran["age"] / 9, "link": "identity"}
    small = model("time ~ karno", veteran, **{change: other[change]}).fit()
    with pytest.raises(ValueError, match=r"same|special case"):
        model("time ~ karno + trt", veteran).fit().compare_lr_test(small)


def test_a_users_function_is_kept_or_refused(veteran, engine):
    def scale(x):
        return x / 4

    res = model("time ~ scale(karno)", veteran).fit()
    expected = res.predict(veteran[:3])
    assert_allclose(
        res.params.iloc[1], 4 * model("time ~ karno", veteran).fit().params.iloc[1]
    )
    assert_allclose(copy.deepcopy(res).predict(veteran[:3]), expected)
    try:
        found = pickle.loads(pickle.dumps(res)).predict(veteran[:3])
    except (ValueError, pickle.PicklingError) as error:
        assert "scale" in str(error)
    else:
        assert_allclose(found, expected)


@pytest.mark.parametrize("formula", ["time ~ karno", "time ~ bs(karno, df=4) + celltype"])
def test_removed_data_are_gone_from_a_pickle(veteran, engine, formula):
    df = veteran[:60].assign(who=[f"patient-{i}" for i in range(60)])
    df["time"] += np.pi
    df["karno"] += np.sin(np.arange(60))
    res = model(formula, df).fit()
    expected = res.predict(df[:4])
    res.remove_data()
    stored = pickle.dumps(res)
    assert b"patient" not in stored
    for column in ("time", "karno"):
        assert sum(value.tobytes() in stored for value in df[column].to_numpy()) < 8
    assert_allclose(pickle.loads(stored).predict(df[:4]), expected)


def test_statsmodels_own_tools(veteran):
    steps, own = [], model("time ~ karno + age", veteran)
    res = own.fit(callback=steps.append, tol=1e-8, cov_type="hc0")
    assert_allclose(steps[-1], res.params)
    assert_allclose(sandwich.cov_white_simple(res, False), res.cov_params(), rtol=1e-6)
    assert_allclose(sandwich.cov_hac(res, 0, use_correction=False), res.cov_params(), 1e-6)
    test = res.wald_test("karno = 0", None, None, False, None, True)
    assert_allclose(test.statistic, res.tvalues["karno"] ** 2)
    assert_allclose(own.predict(res.params, own.exog), res.predict())


def test_sparse_columns(veteran):
    exog = pd.get_dummies(veteran["celltype"], dtype=float, sparse=True)
    fits = [
        cl.CompoundRegression(veteran["time"], x, "weibull").fit()
        for x in (exog.sparse.to_dense(), exog, sparse.csr_array(exog.to_numpy(float)))
    ]
    assert_allclose([res.llf for res in fits], fits[0].llf)


class Foreign:
    """A data frame that offers only its columns' names, and each column by name."""

    def __init__(self, frame):
        self._frame, self.columns = frame, list(frame)

    def __getitem__(self, name):
        return self._frame[name].to_numpy()

    def __len__(self):
        return len(self._frame)


def test_another_librarys_frame(veteran):
    res = model("time ~ karno + celltype", Foreign(veteran)).fit()
    plain = model("time ~ karno + celltype", veteran).fit()
    pd.testing.assert_series_equal(res.params, plain.params)
    assert_allclose(res.predict(Foreign(veteran[:3])), plain.predict(veteran[:3]))
    exog = Foreign(veteran[["karno", "age"]])
    with any_status():
        assert "karno" in cl.CompoundRegression(veteran["time"], exog, "weibull").exog_names


@pytest.mark.parametrize("missing", ["none", "raise"])
def test_a_missing_lower_bound_is_left_censoring(missing):
    with pytest.raises(ValueError, match="lower bound of 0") as caught:
        cl.fit("weibull", [np.nan, 2, 3, 5], upper=[2, 3, 4, 7], missing=missing)
    assert "drop" not in str(caught.value).split("lower bound of 0")[0]
