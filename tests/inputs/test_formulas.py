"""statsmodels' manners, under both formula engines."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col

import compoundlife as cl

pytestmark = pytest.mark.usefixtures("engine")
FORMULA = "time ~ karno + celltype"


def fit(data, formula=FORMULA, options=None, **inputs):
    inputs = {"count": None, "event": "status", **inputs}
    return cl.EWPSRegression.from_formula(formula, data, **inputs).fit(**options or {})


def test_labels(trial, veteran):
    names = ["Intercept", "karno", "age", "c", "theta"]
    for labelled in (
        trial.params,
        trial.bse,
        trial.pvalues,
        trial.conf_int(),
        trial.cov_params(),
    ):
        assert list(labelled.index) == names
    assert trial.model.exog_names == names
    assert trial.resid_quantile.index.equals(veteran.index)
    plain = cl.EWPSRegression(
        trial.model.endog, trial.model.exog, "geometric", event=trial.model.event
    ).fit()
    assert (
        type(plain.params) is type(plain.conf_int()) is type(plain.predict()) is np.ndarray
    )


@pytest.mark.parametrize("index", ["shuffled", "repeated"])
def test_subset_and_dropped_rows_keep_everything_aligned(veteran, index):
    data = veteran.assign(
        w=1 + veteran["age"] % 3, o=veteran["age"] / 100, start=veteran["time"] / 4
    )
    data = data.sample(frac=1, random_state=0)
    if index == "repeated":
        data.index = data.index // 2
    data["karno"] = data["karno"].astype("Int64").mask(np.arange(137) % 17 == 0)
    data["w"] = data["w"].mask(np.arange(137) % 29 == 3)
    subset = (data["celltype"] != "adeno").to_numpy()
    data["celltype"] = data["celltype"].astype("category")
    clean = (
        data[subset]
        .dropna()
        .reset_index(drop=True)
        .astype({"karno": float, "celltype": object})
    )

    def clustered(frame, groups, **inputs):
        options = {"cov_type": "cluster", "cov_kwds": {"groups": groups}}
        arrays = {
            "freq_weights": "w",
            "offset": frame["o"].to_numpy(),
            "entry": frame["start"],
        }
        return fit(frame, options=options, **arrays, **inputs)

    expected = clustered(clean, clean["age"])
    for groups in ("age", data["age"], data["age"].to_numpy(), clean["age"].to_numpy()):
        res = clustered(data, groups, subset=subset, missing="drop")
        assert_allclose([res.params, res.bse], [expected.params, expected.bse], rtol=1e-9)
    assert res.resid_cox_snell.index.equals(data[subset].dropna().index)


def test_missing_values_are_never_dropped_in_silence(veteran):
    gappy = veteran.assign(karno=veteran["karno"].mask(veteran.index == 4))
    with pytest.warns(UserWarning, match="Left out row 4"):
        assert fit(gappy).nobs == 136
    with pytest.raises(ValueError, match="row 4"):
        fit(gappy, missing="raise")
    for name in ("time", "status"):
        with pytest.raises(ValueError, match=r"missing \(NaN\) in row 4"):
            fit(veteran.assign(**{name: veteran[name].mask(veteran.index == 4)}))


def test_names_from_the_caller_and_awkward_columns(veteran):
    def tenth(x):
        return x / 10

    outside = veteran["age"].to_numpy()  # noqa: F841
    data = veteran.assign(
        **{"lambda": 1.0, "k.score": veteran["karno"], "c": veteran["trt"]}
    )
    formula = "time ~ tenth(Q('k.score')) + outside + c"
    res = cl.EWPSRegression.from_formula(formula, data, count=None, event="status").fit()
    assert_allclose(res.llf, fit(veteran, "time ~ karno + age + trt").llf)
    assert list(res.params.index[-2:]) == ["c", "shape_c"]


def test_new_rows(veteran):
    res = fit(veteran, "time ~ center(karno) + celltype")
    rows = veteran.iloc[[100, 3]]
    assert_allclose(res.predict(rows), res.predict()[[100, 3]])
    assert_allclose(res.predict(rows.iloc[0]), res.predict()[100])
    assert_allclose(res.predict({"karno": 60, "celltype": "squamous"}), res.predict()[0])
    assert res.predict(rows.assign(karno=[np.nan, 50])).isna().tolist() == [True, False]
    with pytest.raises(ValueError, match="categories"):
        res.predict(rows.assign(celltype="unseen"))
    with pytest.raises(ValueError, match="karno"):
        res.predict(rows.drop(columns="karno"))


def test_statsmodels_tools(veteran, trial):
    res = fit(veteran)
    terms = res.wald_test_terms(scalar=True).table
    assert terms.loc["celltype", "df_constraint"] == 3
    assert_allclose(terms.loc["karno", "statistic"], res.tvalues["karno"] ** 2)
    assert_allclose(trial.t_test("karno = 0").pvalue, trial.pvalues["karno"])
    assert_allclose(trial.f_test("age = 0").fvalue, trial.tvalues["age"] ** 2)
    assert "0.9541" in summary_col([res, trial], stars=True).as_text()
    assert "theta" in trial.summary2().as_text()
    assert "0.9541" in trial.summary().as_csv()


@pytest.mark.parametrize("method", ["newton", "bfgs", "nm", "lbfgs"])
def test_optimizers_end_at_the_global_maximum(trial, method):
    res = trial.model.fit([4.0, 0.0, 0.0, 1.0, -1.0], method, maxiter=30, disp=False)
    assert_allclose(res.params, trial.params, rtol=1e-6)


def test_summary_is_one_to_act_on(fibres):
    res = cl.EWPSRegression.from_formula("strength ~ np.log(length)", fibres).fit()
    text = " ".join(str(res.summary()).split())
    assert "parallel system, 10.5 components on average" in text
    assert "LR test against Weibull (theta = 0): statistic 9.567" in text
    assert "Exact failures: 132" in text
    assert "Status: interior" in text


def test_names_stay_text_in_html_and_latex(glass):
    name = r"<script>x</script> \input{f} $5%"
    summary = (
        cl.EWPSRegression(pd.Series(glass, name=name), pd.DataFrame({name: np.ones(63)}))
        .fit()
        .summary()
    )
    assert "<script>" not in summary.as_html()
    assert summary._repr_html_().count("&lt;script&gt;") == 2
    assert r"\input" not in summary.as_latex()
    assert summary.as_latex().count(r"\textbackslash{}input\{f\} \$5\%") == 2
