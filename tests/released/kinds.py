"""An object of every stored kind and variant, and the figures that each must keep.

``python tests/released/kinds.py FILE`` stores them, beside their figures, with whichever
compoundlife is installed. A release that changes the format adds such a file.
"""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula

import compoundlife as cl

VETERAN = cl.datasets.load("veteran")
GLASS = cl.datasets.load("glass_fibres")["strength"]


def regression(formula="time ~ karno + celltype", data=VETERAN, count=None, **inputs):
    return cl.EWPSRegression.from_formula(
        formula, data, count=count, event="status", **inputs
    )


def without_data(res):
    res.remove_data()
    return res


def under_formulaic():
    options = statsmodels.formula.options
    before, options.formula_engine = options.formula_engine, "formulaic"
    try:
        return regression("time ~ np.log(karno) + C(trt) + center(age)").fit()
    finally:
        options.formula_engine = before


def objects():
    untidy = VETERAN.assign(
        karno=VETERAN["karno"].mask(VETERAN.index % 30 == 4),
        celltype=VETERAN["celltype"].astype("category"),
        known=VETERAN["age"] / 100,
        units=1 + VETERAN["age"] % 3,
        start=VETERAN["time"] / 5,
    ).set_index(["trt", "age"], drop=False)
    inputs = {"offset": "known", "freq_weights": "units", "entry": "start"}
    clusters = {"cov_type": "cluster", "cov_kwds": {"groups": "age"}, "use_t": False}
    full = regression(
        data=untidy, subset=untidy["time"] > 3, missing="drop", count="poisson", **inputs
    ).fit(**clusters)
    exog = np.column_stack([np.ones(137), VETERAN["karno"]])
    arrays = cl.CompoundRegression(
        VETERAN["time"].to_numpy(), exog, "lognormal", upper=VETERAN["time"].to_numpy() + 2
    )
    sample = cl.fit(cl.weibull_geometric, GLASS)
    assert sample.score_test().df == 1 and full.llnull < full.llf  # now stored with them
    return {
        "power_series": cl.PowerSeries(
            "two", np.polynomial.Polynomial([0, 1, 1]), np.vectorize((2.5).__gt__), (0, 9)
        ),
        "components": cl.measures.components(cl.weibull_poisson(1.5, -3.0)),
        "turning_points": cl.measures.turning_points(cl.weibull_poisson(2.0, 1.0)),
        "model": regression(count="geometric"),
        "sample_model": sample.model,
        "untidy": full,
        "arrays": arrays.fit(fixed={"x1": 0.04}),
        "identity_link": regression("time ~ celltype", link="identity").fit(),
        "general_link": regression(
            "I(time / 2000) ~ celltype", link=sm.families.links.Logit()
        ).fit(),
        "dropped_column": regression(drop_cols=["celltype[T.large]"]).fit(),
        "formulaic": under_formulaic(),
        "spline_without_data": without_data(regression("time ~ bs(karno, df=4)").fit()),
        "sample": sample,
        "sample_without_data": without_data(cl.fit(cl.weibull_poisson, GLASS)),
        "threshold": cl.fit("weibull", GLASS, free_loc=True),
        "held_threshold": cl.fit("gamma", GLASS, fixed={"loc": 0.2}),
        "whole_line": cl.fit("log_weibull", GLASS - 1.5),
        "redundant": cl.fit(cl.compound("weibull", "poisson", "series", "series"), GLASS),
        "moments": cl.fit("gamma", GLASS, method="mm"),
        "boundary": cl.fit(cl.compound("weibull", "geometric", extended=False), GLASS),
        "profile_prediction": sample.get_prediction(
            which="quantile", q=[0.1, 0.5], method="profile"
        ),
        "fitted_prediction": full.get_prediction(which="sf", times=[30, 90]),
        "new_prediction": full.get_prediction(untidy[:3], "median"),
        "summary": sample.summary(),
    } | (later_objects() if hasattr(cl, "analyze") else {})


def later_objects():
    """The kinds and variants that format 2 added."""
    shapes = {"c": "~ karno", "cure": "~ karno"}
    early = VETERAN.assign(status=VETERAN["status"] * (VETERAN["time"] < 300), limit=2000.0)
    field = regression("time ~ age", early, cure="free", shape_formulas=shapes).fit()
    study = cl.analyze("time ~ karno", data=VETERAN, event="status")
    labels = VETERAN["celltype"].where(VETERAN["status"] == 1)
    modes = cl.fit_modes("weibull", VETERAN["time"], labels)
    return {
        "field": field,
        "cutoff": regression("time ~ eyring(age)", early, cutoff="limit").fit(),
        "no_failures": cl.fit(
            "weibull", GLASS, event=0 * GLASS, fixed={"c": 2}
        ).get_prediction(),
        "conditional": field.get_prediction(
            VETERAN[:3], "sf", times=90, given=30, average=True
        ),
        "contrast": study.contrast({"karno": 80}, {"karno": 40}, method="delta"),
        "study": study,
        "caution": cl.analyze(GLASS[:9]).cautions[0],
        "modes": modes,
        "gain": modes.gain("large"),
    }


def third_objects():
    """The kinds and variants that format 3 added."""
    aarset, few = cl.datasets.load("aarset")["time"], VETERAN[:40]
    life = {"which": "quantile", "q": 0.1, "method": "integrated"}
    threshold = cl.CompoundRegression.from_formula(
        "time ~ karno", VETERAN, family="weibull3"
    )
    return {
        "mixture": cl.fit("weibull_mixture", aarset),
        "ranks": cl.fit("weibull", GLASS, method="rank"),
        "weibull3": threshold.fit(fixed={"loc": 0.5}),
        "belief": cl.analyze(GLASS[:4], shape=(3, 9)).get_prediction(**life),
        "groups": cl.analyze("time ~ karno", "weibull", data=few, by="celltype"),
        "replacement": cl.replacement(cl.fit("weibull", GLASS), 1, 5),
    }


def figures(item):
    """Return what a user would read off the object, as text and numbers."""
    if isinstance(item, cl.PowerSeries):
        return [item.name], [cl.compound("exponential", item).sf(1.0, 2.0)]
    if isinstance(item, cl.Prediction):
        frame = item.summary_frame()
        return list(map(str, frame.index)), frame.to_numpy().ravel().tolist()
    if isinstance(item, cl.CompoundResults):
        return _of_results(item)
    if isinstance(item, cl.measures.TurningPoints):
        return [], item.maxima.tolist()
    if getattr(item, "groups", None):
        lives = [own["lives"]["B10"]["lower"] for own in item.to_dict()["settings"]]
        return [item.outcome, *item.groups], lives
    if hasattr(item, "cost_rate"):
        return [item.message], [item.age, *item.saving_limits]
    if hasattr(item, "ranking"):
        life = item.get_prediction({"karno": 50}, "median", method="delta").conf_int()[0]
        return [item.verdict, *item.ranking.index], [*item.ranking["llf"], *life]
    if hasattr(item, "shares"):
        return list(item.fits), [*item.shares, item.predict()]
    if hasattr(item, "code"):
        return list(item), []
    if hasattr(item, "loglike"):
        return _of_results(item.fit())
    if hasattr(item, "as_html"):
        return [item.as_text(), item.as_html()], []
    return [item.system], [item.mean(), item.pmf(2)]


def _of_results(res):
    text = [*res.model.exog_names, res.status, res.method, res.cov_type]
    numbers = [*res.params, *res.bse, res.llf, res.bic, res.nobs, res.df_model]
    rows = {}
    if hasattr(res.model, "formula"):
        rows = {"exog": VETERAN[5::40].assign(known=0.1)}
    life = res.get_prediction(which="quantile", q=0.1, **rows)
    numbers += [*life.predicted[:4], *life.se[:4]]
    if "theta" in res.model.exog_names:
        numbers.append(res.lr_test().pvalue)
    if res.model.endog is not None:
        residuals = pd.Series(res.resid_cox_snell)
        text += map(str, residuals.index[:6])
        numbers += [*residuals[:6], res.model.loglike(res.params)]
    return text, list(map(float, numbers))


if __name__ == "__main__":
    warnings.simplefilter("ignore", cl.FitWarning)
    items = objects() | (third_objects() if hasattr(cl, "replacement") else {})
    stored = {name: (pickle.dumps(item, 4), figures(item)) for name, item in items.items()}
    Path(sys.argv[1]).write_bytes(pickle.dumps(stored, 4))
