"""Pickles are small, versioned recipes, and old ones keep opening."""

import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import inspected
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import compoundlife as cl

FORMULA = "time ~ np.log(karno) + celltype"


def objects():
    """Return one object of each stored kind. A new format adds a file of these."""
    veteran = cl.datasets.load("veteran")
    res = cl.EWPSRegression.from_formula(
        FORMULA, veteran, count="logarithmic", event="status"
    ).fit()
    bare = res.model.fit(cov_type="HC0")
    bare.remove_data()
    sample = cl.fit(
        cl.weibull_poisson, cl.datasets.load("glass_fibres")["strength"], method="em"
    )
    return {
        "family": cl.compound(stats.gamma, "binomial", "parallel", m=3),
        "frozen": cl.weibull_poisson(1.5, -3.0, scale=200),
        "baseline": cl.Baseline("gompertz", np.expm1),
        "results": res,
        "bare": bare,
        "sample": sample,
        "test": res.lr_test(),
        "prediction": res.get_prediction(veteran[3:5], "quantile", q=0.1),
        "goodness": cl.goodness_of_fit(sample, n_mc_samples=5, rng=0),
    }


def figures(stored):
    rows = cl.datasets.load("veteran")[::40]
    values = [
        stored["family"].cdf(1, 2, 3),
        stored["frozen"].hazard(90),
        stored["test"].pvalue,
    ]
    values += [cl.compound(stored["baseline"]).sf(1), stored["goodness"].statistic]
    for res in (stored["results"], stored["bare"]):
        values += [*res.params, *res.bse, res.bic, *res.predict(rows), res.lr_test().pvalue]
    values += [
        stored["results"].score_test().statistic,
        *stored["results"].resid_cox_snell[:3],
    ]
    values += [*stored["sample"].params, stored["sample"].trace[-1]]
    return [*values, *stored["prediction"].summary_frame().loc[4]]


@pytest.mark.parametrize(
    "path",
    sorted((Path(__file__).parents[1] / "stored").glob("format_*.pickle")),
    ids=lambda p: p.name,
)
def test_every_released_format_opens(path):
    assert_allclose(figures(pickle.loads(path.read_bytes())), figures(objects()), rtol=1e-4)


def test_a_pickle_names_no_internal_object(engine):
    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            known = module.split(".")[0] in ("numpy", "builtins")
            assert known or (module, name) == ("compoundlife._storage", "unpack")
            return super().find_class(module, name)

    stored = objects()
    assert_allclose(
        figures(Strict(io.BytesIO(pickle.dumps(stored))).load()),
        figures(stored),
        rtol=1e-12,
    )
    assert len(pickle.dumps(cl.weibull_poisson)) < 300
    assert pickle.loads(pickle.dumps(cl.weibull_poisson)) is cl.weibull_poisson


def test_a_fresh_process(tmp_path):
    stored = objects()
    (tmp_path / "all").write_bytes(pickle.dumps(stored))
    code = """import pickle
stored = pickle.load(open('all', 'rb'))
print(stored['frozen'].rvs())
print(stored['bare'].predict({'karno': 60, 'celltype': 'large'})[0])"""
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    expected = (
        stored["frozen"].rvs(),
        stored["results"].predict({"karno": 60, "celltype": "large"})[0],
    )
    assert_allclose(np.array(output.split(), dtype=float), expected)


@pytest.mark.parametrize("formula", [FORMULA, "time ~ center(karno) + C(trt)"])
def test_save_and_remove_data(engine, veteran, tmp_path, formula):
    data = veteran.sample(20_000, replace=True, random_state=0)
    model = cl.EWPSRegression.from_formula(formula, data, count="geometric", event="status")
    res = model.fit()
    text, limits = str(res.summary()), res.get_prediction(veteran, "median").conf_int()
    res.save(tmp_path / "fit", remove_data=True)
    loaded = cl.CompoundResults.load(tmp_path / "fit")
    assert str(loaded.summary()) == text
    assert_allclose(loaded.get_prediction(veteran, "median").conf_int(), limits)
    assert (tmp_path / "fit").stat().st_size < 10_000 or "center" in formula
    with pytest.raises(ValueError, match="remove_data"):
        loaded.profile()
    assert model.fit().llf == res.llf


def test_every_per_row_input_survives():
    res = cl.EWPSRegression(**inspected(), link="identity").fit(fixed={"theta": -1.0})
    loaded = pickle.loads(pickle.dumps(res))
    assert type(loaded.model) is cl.EWPSRegression
    assert_array_equal(loaded.model.score_obs(res.params), res.model.score_obs(res.params))


def test_a_newer_format_is_refused():
    builder, (kind, version, recipe) = cl.weibull_poisson.__reduce__()
    with pytest.raises(ValueError, match="Upgrade"):
        builder(kind, version + 1, recipe)
