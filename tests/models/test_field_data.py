"""Covariates on shapes, cures and cutoffs, against likelihoods written with SciPy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import any_status
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.tools.numdiff import approx_fprime

import compoundlife as cl

PEERS = {
    "weibull": (stats.weibull_min, "c"),
    "loglogistic": (stats.fisk, "c"),
    "frechet": (stats.invweibull, "c"),
    "lognormal": (stats.lognorm, "s"),
    "gamma": (stats.gamma, "a"),
}


@pytest.fixture(scope="module")
def field():
    """Every kind of row, from two lots of which some units never fail."""
    rng, n = np.random.default_rng(5), 400
    lot = np.arange(n) % 2
    life = 10 * np.exp(0.3 * lot) * rng.weibull(1.5 + 1.5 * lot)
    life[rng.random(n) < 0.2 + 0.2 * lot] = np.inf
    end, entry = rng.uniform(10, 70, n), np.where(rng.random(n) < 0.3, 2.0, 0.0)
    cutoff = np.where(rng.random(n) < 0.25, end, np.nan)
    lower, upper = np.minimum(life, end), np.where(life < end, life, np.inf)
    rough = (rng.random(n) < 0.3) & (life < end - 2)
    lower[rough], upper[rough] = 2 * (life[rough] // 2), 2 * (life[rough] // 2) + 2
    columns = {"t": lower, "upper": upper, "entry": entry, "cutoff": cutoff, "lot": lot}
    columns |= {"freq_weights": rng.integers(1, 4, n), "offset": rng.normal(0, 0.05, n)}
    return pd.DataFrame(columns)[(life > entry) & ~(life > cutoff)]


def model(field, family, **options):
    inputs = {k: k for k in ("upper", "entry", "cutoff", "freq_weights", "offset")}
    return cl.CompoundRegression.from_formula(
        "t ~ lot", field, family=family, **inputs, **options
    )


def by_hand(d, cdf, pdf):
    terms = np.where(
        d.t == d.upper, pdf(d.t), np.where(d.upper < np.inf, cdf(d.upper), 1) - cdf(d.t)
    )
    window = np.where(d.cutoff.isna(), 1, cdf(d.cutoff.fillna(1))) - cdf(d.entry)
    return d.freq_weights @ np.log(terms / window)


@pytest.mark.parametrize("name", PEERS)
def test_everything_together(field, name):
    (peer, shape), d = PEERS[name], field

    def loglike(p):
        scale = np.exp(p[0] + p[1] * d.lot + d.offset)
        law = peer(np.exp(p[2] + p[3] * d.lot), scale=scale)
        share = special.expit(-p[4] - p[5] * d.lot)
        return by_hand(d, lambda t: share * law.cdf(t), lambda t: share * law.pdf(t))

    own = model(d, name, cure="free", shape_formulas={shape: "~ lot", "cure": "~ lot"})
    with any_status():
        res = own.fit()
    assert list(res.params.index[3:]) == [f"{shape}(lot)", "cure(Intercept)", "cure(lot)"]
    assert_allclose(res.llf, loglike(res.params.to_numpy()), rtol=1e-10)
    near = res.params.to_numpy() + 0.05
    assert_allclose(
        own.score(near), approx_fprime(near, loglike, centered=True), 1e-5, 1e-4
    )
    bends = approx_fprime(near, own.score, centered=True)
    assert_allclose(own.hessian(near), bends, 1e-5, 1e-3)
    with np.errstate(all="ignore"):
        assert -optimize.minimize(lambda p: -loglike(p), near).fun < res.llf + 1e-4


def test_a_count_that_can_be_zero(field):
    d = field
    res = model(d, cl.weibull_poisson, cure="count").fit()
    a, b, c, theta = res.params
    part = stats.weibull_min(c, scale=np.exp(a + b * d.lot + d.offset))

    def sf(t):
        return np.exp(-theta * part.cdf(t))

    expected = by_hand(d, lambda t: 1 - sf(t), lambda t: theta * part.pdf(t) * sf(t))
    assert_allclose(res.llf, expected)
    assert_allclose(res.predict(d[:1], "cure"), np.exp(-theta))


@pytest.mark.parametrize("family", ["weibull_poisson", "weibull_geometric"])
def test_a_richer_model_is_never_worse(field, family):
    steps = [{}, {"cure": "free"}]
    for names in (["c"], ["c", "theta"], ["c", "theta", "cure"]):
        steps.append({"cure": "free", "shape_formulas": dict.fromkeys(names, "~ lot")})
    with any_status():
        heights = [model(field, family, **step).fit().llf for step in steps]
    assert np.all(np.diff(heights) > -1e-6)


def test_groups_with_their_own_shapes_are_separate_fits(veteran):
    res = cl.EWPSRegression.from_formula(
        "time ~ celltype",
        veteran,
        None,
        None,
        count=None,
        event="status",
        shape_formulas={"c": "~ celltype"},
    ).fit()
    groups = dict(list(veteran.groupby("celltype")))
    apart = [cl.fit("weibull", g["time"], event=g["status"]) for g in groups.values()]
    assert_allclose(res.llf, sum(fit.llf for fit in apart))
    b10 = {"which": "quantile", "q": 0.1, "method": "profile"}
    expected = [fit.get_prediction(**b10).conf_int()[0] for fit in apart]
    found = res.get_prediction({"celltype": list(groups)}, **b10).conf_int()
    assert_allclose(found, expected, rtol=1e-4)
    one = cl.EWPSRegression.from_formula(
        "time ~ celltype", veteran, count=None, event="status"
    )
    assert_allclose(res.shape_test()[::2], (2 * (res.llf - one.fit().llf), 3))


def test_what_follows_a_fit(field):
    options = {"cure": "free", "shape_formulas": {"c": "~ lot"}}
    res = model(field.assign(freq_weights=1), "weibull", **options).fit(cov_type="HC0")
    row, cure = field[:1], res.params["cure"]
    assert res.cure_test().pvalue < 1e-6 and "cure" in str(res.summary())
    assert res.predict(row, "quantile", q=1.01 - cure).item() == np.inf
    law = res.get_distribution(row, susceptible=True)
    assert_allclose(res.predict(row, "sf", times=9), cure + (1 - cure) * law.sf(9))
    with pytest.raises(ValueError, match="susceptible"):
        res.get_distribution(row)
    assert abs(res.resid_quantile.std() - 1) < 0.15
    assert_allclose(res.bootstrap(40, rng=0)[1], res.bse, rtol=0.6)
    assert cl.goodness_of_fit(res, "ad", 19, rng=0).pvalue > 0.05
    loaded = pickle.loads(pickle.dumps(res))
    assert_allclose(loaded.conf_int(method="profile"), res.conf_int(method="profile"), 1e-3)
    assert len(cl.plots.diagnostics(res).axes) == 6


def test_arrays_serve_for_shapes(veteran):
    exog = np.c_[np.ones(137), veteran["karno"]]
    res = cl.CompoundRegression(
        veteran["time"], exog, "weibull", exog_shapes={"c": exog}
    ).fit()
    a, b, c, d = np.array(res.params)
    median = res.predict([[1, 60]], "median", exog_shapes={"c": [[1, 30]]})
    assert_allclose(median, np.exp(a + 60 * b) * np.log(2) ** np.exp(-c - 30 * d))


def test_each_missing_maximum_is_named():
    x = stats.weibull_min(2).ppf((np.arange(60) + 0.5) / 60)
    with pytest.warns(cl.FitWarning, match="cure of 0"):
        cl.fit("weibull", np.r_[x, 0.1], event=np.r_[x * 0 + 1, 0], cure="free")
    early = ((np.arange(60) + 0.5) / 60) ** 0.4
    early[-20:] = 1 - (1 - early[-20:]) / 3
    for name in ("weibull", "lognormal", "frechet", "weibull_poisson"):
        with pytest.warns(cl.FitWarning, match="only the lower tail"):
            res = cl.fit(name, early, cutoff=np.ones(60))
        assert res.get_prediction(which="median").conf_int(method="profile")[0, 1] == np.inf
    d = pd.DataFrame({"t": np.r_[x, [9] * 40], "g": ["a"] * 80 + ["b"] * 20})
    with pytest.warns(cl.FitWarning, match="all cured"):
        cl.CompoundRegression.from_formula(
            "t ~ 1",
            d,
            family="weibull",
            event=d.t < 9,
            cure="free",
            shape_formulas={"cure": "~ g"},
        ).fit()


@pytest.mark.parametrize(
    ("family", "inputs", "message"),
    [
        ("weibull", {"cutoff": [9, 9, 2, 9, 9]}, "after its `cutoff` in row 2"),
        ("weibull", {"cutoff": [9] * 4 + [1], "entry": [0] * 4 + [2]}, "`entry` in row 4"),
        ("weibull", {"cure": "free"}, "needs censored units"),
        ("weibull_logarithmic", {"cure": "count", "event": [1, 1, 1, 0, 0]}, "can be 0"),
        ("weibull", {"cure": "free", "event": [1, 1, 1, 0, 0], "method": "mm"}, "mle"),
        (
            "weibull_poisson",
            {"cure": "free", "event": [1, 1, 1, 0, 0], "method": "em"},
            "mle",
        ),
    ],
)
def test_refusals(family, inputs, message):
    with pytest.raises(ValueError, match=message):
        cl.fit(family, [1, 2, 3, 5, 8], **inputs)


def test_an_unknown_shape_is_named(field):
    with pytest.raises(ValueError, match="'k'"):
        model(field, "weibull", shape_formulas={"k": "~ lot"})
