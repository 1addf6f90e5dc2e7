"""A fitted formula remembers its columns, and a frame of lives its states."""

import pickle
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.imputation import mice

import compoundlife as cl

LEVELS = ["low", "medium", "high"]


def regress(formula, data, **options):
    return cl.EWPSRegression.from_formula(
        formula, data, count=None, event="status", eval_env=1, **options
    ).fit()


def copies(res):
    """The fit, and the same after pickling, with its data and without."""
    loaded, bare = (pickle.loads(pickle.dumps(res)) for _ in range(2))
    bare.remove_data()
    return res, loaded, pickle.loads(pickle.dumps(bare))


@pytest.fixture
def mixed(veteran):
    return veteran.assign(
        band=pd.Categorical(veteran["karno"] // 30),
        load=pd.cut(veteran["karno"], [0, 40, 70, 100], labels=LEVELS),
        old=(veteran["age"] > 60).astype("boolean").mask(veteran.index == 5),
        quarter=pd.PeriodIndex(np.resize(["2025Q1", "2025Q2", "2025Q3"], 137), freq="Q"),
        v=(veteran["karno"] * 4).astype("int16"),
        exact=[Decimal(k) for k in veteran["karno"]],
        **{"karno score": veteran["karno"]},
    )


TERMS = [
    "band", "I(load >= 'medium')", "old", "C(quarter)", "I(v**2)", "exact",
    "C(trt) + trt:age", "C(karno // 30)", "Q('karno score')", "I(age > 60)",
    "center(age)",
]  # fmt: skip


@pytest.mark.parametrize("term", TERMS)
def test_new_rows_get_the_fitted_rows_predictions(mixed, engine, term):
    res = regress(f"time ~ {term}", mixed, missing="drop")
    some = mixed.iloc[[0, 3, 17, 60]]
    for own in copies(res):
        for rows in (some, some.astype(object).to_dict("list"), some[-1:]):
            found = np.ravel(own.predict(rows))
            assert_allclose(found, res.predict()[some.index[-found.size :]], rtol=1e-9)
        blank = pd.concat(
            [some[:1].astype(object), some[:1].astype(object).map(lambda _: None)]
        )
        assert np.isnan(own.predict(blank)).tolist() == [False, True]
        assert np.isnan(own.predict(blank[1:])).all()


def test_numbers_are_floats_and_labels_are_not(mixed, engine):
    for term, twin in [
        ("I(v**2)", "I(16.0 * karno**2)"),
        ("exact", "karno"),
        ("I(v**9)", "I((4.0 * karno)**9)"),
    ]:
        assert_allclose(*(regress(f"time ~ {own}", mixed).llf for own in (term, twin)))
    assert "C(trt)[T.2]" in regress("time ~ C(trt)", mixed).params


def test_a_study_keeps_categories_that_are_numbers(mixed, engine):
    study = cl.analyze("time ~ band", "weibull", data=mixed, event="status")
    found = [own["lives"]["B50"]["estimate"] for own in study.to_dict()["settings"]]
    assert_allclose(found, [11.8, 47.1, 103.2, 313.3], atol=0.05)


@pytest.mark.parametrize(
    "term",
    [
        "I(karno - karno.mean())",
        "I(karno / karno.max())",
        "I(karno > np.median(karno))",
        "I(age.rank())",
    ],
)
def test_a_term_that_uses_the_other_rows_is_refused(veteran, engine, term):
    res = regress(f"time ~ {term}", veteran)
    assert_allclose(res.predict(veteran), res.predict())
    for own in copies(res):
        with pytest.raises(ValueError, match="depends on the other rows"):
            own.predict(veteran[:2])
    study = cl.analyze(f"time ~ {term}", "weibull", data=veteran, event="status")
    assert "mean of the covariates" in " ".join(str(study.summary()).split())
    with pytest.raises(ValueError, match="depends on the other rows"):
        study.to_dict(at={"karno" if "karno" in term else "age": 30})


def test_backticks(veteran, engine):
    if engine == "patsy":
        pytest.skip("patsy quotes with Q()")
    data = veteran.rename(columns={"time": "days lived", "karno": "karno score"})
    res, twin = (
        regress("`days lived` ~ `karno score`", data),
        regress("time ~ karno", veteran),
    )
    assert_allclose(res.predict(data[:3]), twin.predict(veteran[:3]))


def test_both_engines_order_terms_alike(veteran, engine):
    res = regress("time ~ age:celltype + karno + age + C(trt)", veteran)
    starts = [name[:4] for name in res.params.index]
    assert starts == ["Inte", "C(tr", "age", *["age:"] * 3, "karn", "c"]


def test_other_libraries_frames(veteran, engine):
    cells = veteran["celltype"].astype(object).where(veteran.index % 10 > 0, None)
    for values in (cells, veteran["karno"] // 30):
        own = veteran[["time", "status"]].assign(g=pd.Categorical(values))
        table = pa.table(
            {**own[["time", "status"]], "g": pa.array(values).dictionary_encode()}
        )
        expected = regress("time ~ g", own, missing="drop")
        for data in (table, table.to_pandas(types_mapper=pd.ArrowDtype)):
            res = regress("time ~ g", data, missing="drop")
            assert_allclose([res.nobs, res.llf], [expected.nobs, expected.llf])
    frame = pl.DataFrame(veteran.to_dict("list")).with_columns(
        extra=pl.struct("age", "trt")
    )
    for data in (frame, frame.lazy()):
        res = regress("time ~ karno", data)
        assert_allclose(res.predict(data), regress("time ~ karno", veteran).predict())


def test_durations_say_how_to_convert(veteran, engine):
    data = veteran.assign(time=pd.to_timedelta(veteran["time"], "D"))
    with pytest.raises(ValueError, match="Timedelta"):
        regress("time ~ karno", data)
    assert_allclose(regress("I(time.dt.days) ~ karno", data).llf, -726.036, atol=1e-3)


def test_a_script_s_function_goes_along(tmp_path):
    fit = (
        "import compoundlife as cl\ndef tenths(x):\n    return x / 10\n"
        "cl.EWPSRegression.from_formula('time ~ tenths(karno)',"
        " cl.datasets.load('veteran'), count=None, event='status').fit().save('fit.pickle')"
    )
    subprocess.run([sys.executable, "-c", fit], cwd=tmp_path, check=True)
    res = cl.CompoundResults.load(tmp_path / "fit.pickle")
    assert_allclose(res.predict({"karno": [30]}), 40.6, atol=0.05)


def test_markup_in_a_level_stays_text(veteran):
    res = regress("time ~ g", veteran.assign(g=np.resize(["0", "<b>x</b>"], 137)))
    assert (
        "&lt;b&gt;x" in res.summary2().as_html() and "<b>" not in res.summary2().as_html()
    )


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::UserWarning")
def test_multiple_imputation(veteran):
    data = veteran[["time", "karno"]].assign(
        age=veteran["age"].where(veteran.index % 9 > 0)
    )
    inputs = {"count": None, "event": veteran["status"].to_numpy()}
    imputed = mice.MICEData(data.astype(float))
    pooled = mice.MICE(
        "time ~ karno + age", cl.EWPSRegression, imputed, init_kwds=inputs
    ).fit(2, 3)
    assert_allclose([pooled.params[1], pooled.bse[1]], [0.035, 0.005], atol=1e-3)


def test_a_search_tries_both_signs_of_a_split_shape(alloy):
    res = cl.fit(stats.gengamma, alloy["kilocycles"], event=alloy["failed"])
    assert_allclose([res.llf, *res.params], [-364.310, 1.455, -2.802, 169.75], rtol=1e-3)


@pytest.fixture
def lives(veteran, tmp_path):
    def read(rows=slice(None), **options):
        veteran[rows].to_csv(tmp_path / "lives.tsv", sep="\t", index=False)
        return cl.read(tmp_path / "lives.tsv", time="time", delimiter="tab", **options)

    return read


def test_what_was_read_survives_pandas(lives, engine):
    halves = [lives(rows, event="status") for rows in (slice(60), slice(60, None))]
    whole, added = lives(event="status"), lives().assign(event=lambda own: own["status"])
    for frame in (whole, added, pd.concat(halves), whole.assign(extra=1)[::-1]):
        assert_allclose(cl.analyze(frame, "weibull").best.llf, -748.091, atol=1e-3)
        assert_allclose(cl.fit("weibull", frame).llf, -748.091, atol=1e-3)
        assert_allclose(
            cl.analyze("time ~ karno", "weibull", data=frame).best.llf, -726.036, atol=1e-3
        )


def test_or_is_refused_by_name(lives):
    whole = lives(event="status")
    unmarked = pd.concat(
        [whole[:60], lives(slice(60, None), event="status")], ignore_index=True
    )
    for call in (
        lambda: cl.analyze("time ~ karno", "weibull", data=unmarked),
        lambda: cl.fit("weibull", whole["time"]),
        lambda: cl.analyze(pd.concat([whole, lives()]), "weibull"),
    ):
        with pytest.raises(ValueError, match="`event`"):
            call()
    meant = cl.analyze("time ~ karno", "weibull", data=unmarked, event=None)
    assert_allclose(meant.best.llf, -771.828, atol=1e-3)


def test_an_error_value_in_a_covariate_is_no_level(tmp_path):
    (tmp_path / "a.csv").write_text("time,load\n4,1\n5,#N/A\n9,3\n7,2\n")
    with pytest.raises(ValueError, match=r"#N/A\) in row 3"):
        cl.analyze("time ~ load", data=cl.read(tmp_path / "a.csv", time="time"))


def test_a_numpy_date(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n2026-01-01,2026-03-01\n2026-06-01,\n")
    lives = cl.read(
        tmp_path / "a.csv", start="a", end="b", as_of=np.datetime64("2026-06-30")
    )
    assert lives["time"].tolist() == [59, 29]
