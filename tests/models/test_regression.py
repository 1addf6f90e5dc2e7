"""Every kind of row, against survreg, lifelines and the public distributions."""

import numpy as np
import pytest
import statsmodels.api as sm
from cases import any_status, inspected
from numpy.testing import assert_allclose
from statsmodels.base.model import GenericLikelihoodModel

import compoundlife as cl

# From R's survival 3.5-3 on the rows of `inspected()`: the log-likelihood, estimates and
# standard errors of survreg(Surv(lower, upper, type="interval2") ~ x + g), c = 1 / scale.
SURVREG = {
    "exact": (
        -279.1037121,
        [3.2690986, 0.2755860, -0.2975880, 2.3541894],
        [0.0751730, 0.0584288, 0.0992680, 0.1971063],
    ),
    "right": (
        -303.9600425,
        [3.5470915, 0.4293506, -0.5395412, 2.3601017],
        [0.0725876, 0.0552145, 0.0990392, 0.2013203],
    ),
    "left": (
        -292.6875313,
        [3.2406276, 0.3194260, -0.3483546, 2.1130436],
        [0.0822274, 0.0615660, 0.1059873, 0.1772289],
    ),
    "mixed": (
        -361.2480427,
        [3.4850084, 0.4090172, -0.5299358, 2.3452872],
        [0.0620650, 0.0454776, 0.0825154, 0.1714443],
    ),
    "weights": (
        -741.6155279,
        [3.4971659, 0.4462872, -0.5328541, 2.1283026],
        [0.0482672, 0.0369383, 0.0640568, 0.1092854],
    ),
}


def weibull(kind, *extras):
    data = inspected()
    exact = data["endog"] == data["upper"]
    rows = {
        "exact": exact,
        "right": exact | np.isinf(data["upper"]),
        "left": exact | (data["endog"] == 0),
    }.get(kind, slice(None))
    return cl.EWPSRegression(
        count=None, **{k: data[k][rows] for k in ("endog", "exog", "upper", *extras)}
    )


@pytest.mark.parametrize("kind", SURVREG)
def test_agrees_with_survreg(kind):
    res = weibull(kind, *["freq_weights", "offset"] * (kind == "weights")).fit()
    llf, params, bse = SURVREG[kind]
    assert_allclose(
        [res.llf, *res.params, *res.bse], [llf, *params, *bse], atol=2e-7, rtol=0
    )


def test_sandwich_and_quantile_errors_agree_with_survreg():
    robust = weibull("right").fit(cov_type="HC0")
    assert_allclose(robust.bse, [0.0685366, 0.0488986, 0.1006385, 0.1828659], atol=2e-7)
    b10 = weibull("mixed").fit().get_prediction([[1, 1, 1]], "quantile", q=0.1)
    assert_allclose([*b10.predicted, *b10.se], [11.073583, 1.098464], atol=1e-6)


def test_truncation_agrees_with_lifelines():
    # WeibullAFTFitter 0.30 with entry_col; it reports log(c).
    res = weibull("right", "entry").fit()
    c = np.exp(0.821158)
    assert_allclose(res.llf, -302.1232454, atol=1e-7)
    assert_allclose(res.params, [3.539830, 0.436677, -0.549173, c], atol=1e-5)
    assert_allclose(res.bse, [0.075090, 0.057375, 0.102952, 0.091072 * c], atol=1e-5)


def recomputed(res, data):
    dist, lower, upper = res.get_distribution(), data["endog"], data["upper"]
    exact = lower == upper
    mass = np.where(exact, 1.0, dist.sf(lower) - dist.sf(upper))
    terms = np.where(exact, dist.logpdf(lower), np.log(mass)) - dist.logsf(data["entry"])
    return data["freq_weights"] @ terms


LINKS = sm.families.links


@pytest.mark.parametrize(
    ("family", "link"),
    [
        (cl.weibull_poisson, "log"),
        (cl.weibull_geometric, "identity"),
        (cl.weibull_logarithmic, LINKS.Sqrt()),
        (cl.compound("weibull", "binomial", m=4), LINKS.Log()),
        (cl.compound("lognormal", "poisson", "parallel"), "log"),
        (cl.compound("gamma"), "log"),
        (cl.generalized_exponential_poisson, "log"),
    ],
)
def test_every_result_on_every_kind_of_row(family, link):
    data = inspected()
    with any_status():
        res = cl.CompoundRegression(family=family, link=link, **data).fit()
        assert isinstance(res.model, GenericLikelihoodModel)
        assert_allclose(res.llf, recomputed(res, data), rtol=1e-11)
        assert_allclose(res.llf, res.model.loglike(res.params), rtol=1e-11)
        if res.status == "interior":
            assert_allclose(res.model.score(res.params) * res.bse, 0, atol=1e-5)
            assert_allclose(
                res.cov_params(), np.linalg.inv(-res.model.hessian(res.params)), rtol=1e-3
            )
        assert res.nobs == data["freq_weights"].sum()
        assert np.isfinite(
            [*res.resid_quantile, *res.resid_cox_snell, *res.fittedvalues]
        ).all()
        assert res.normality_test().shape == (2, 2)
        assert res.llnull < res.llf
        assert "Interval-censored" in res.summary().as_text()
        assert res.bootstrap(4, rng=0)[2].shape[1] == len(res.params)
        if "theta" in family.shapes:
            assert 0 <= res.score_test().pvalue <= 1
            assert 0 <= res.lr_test().pvalue <= 1


def test_weights_equal_repeated_rows():
    data = inspected(60)
    rows = np.repeat(np.arange(60), data["freq_weights"].astype(int))
    repeated = {key: value[rows] for key, value in data.items() if key != "freq_weights"}
    padded = {key: np.r_[value, value[:3]] for key, value in data.items()}
    padded["freq_weights"][-3:] = 0

    def figures(inputs):
        res = cl.EWPSRegression(count="geometric", **inputs).fit(cov_type="HC1")
        criteria = [
            *res.bsejhj,
            res.aic,
            res.bic,
            res.aicc,
            res.caic,
            res.hqic,
            res.df_resid,
        ]
        tests = [res.lr_test().statistic, res.score_test().statistic]
        return [
            *res.params,
            *res.bse,
            *criteria,
            *tests,
            *res.normality_test()["statistic"],
        ]

    assert_allclose(figures(data), figures(repeated), rtol=1e-5)
    assert_allclose(figures(padded), figures(repeated), rtol=1e-5)


@pytest.mark.parametrize(
    "link", ["identity", LINKS.InversePower(), LINKS.Logit(), LINKS.Identity()]
)
def test_links_agree_on_a_saturated_design(fibres, link):
    fibres["strength"] /= 10  # the logit needs a scale below 1
    log, other = (
        cl.EWPSRegression.from_formula("strength ~ C(length)", fibres, link=g).fit()
        for g in ("log", link)
    )
    assert_allclose(other.llf, log.llf, rtol=1e-10)
    a, b = (r.get_prediction(fibres.iloc[[0, -1]], "quantile", q=0.1) for r in (log, other))
    assert_allclose(a.summary_frame(), b.summary_frame(), rtol=1e-5)
    assert_allclose(a.conf_int(method="profile"), b.conf_int(method="profile"), rtol=1e-4)


def test_without_an_intercept(trial, veteran):
    def fit(formula):
        return cl.EWPSRegression.from_formula(
            formula, veteran, count=None, event="status"
        ).fit()

    with_one, cells = fit("time ~ C(trt)"), fit("time ~ 0 + C(trt)")
    assert_allclose([cells.llf, cells.aic, cells.df_model], [with_one.llf, with_one.aic, 1])
    through_origin = fit("time ~ 0 + karno")
    assert through_origin.aic == pytest.approx(-2 * through_origin.llf + 4)
    held = fit("time ~ karno").model.fit(fixed={"Intercept": 0})
    assert_allclose(held.llf, through_origin.llf)


def test_held_parameters(trial):
    res = trial.model.fit(fixed={"theta": 0.5, "age": 0.01})
    assert res.params[["theta", "age"]].tolist() == [0.5, 0.01]
    assert (res.cov_params()[["theta", "age"]] == 0).all(axis=None)
    assert res.aic == pytest.approx(-2 * res.llf + 6)
    assert_allclose(res.model.score(res.params)[[0, 1, 3]], 0, atol=1e-5)
    everything = trial.model.fit(fixed=trial.params)
    assert (everything.llf, everything.df_modelwc) == (pytest.approx(trial.llf), 0)


def test_one_sample_is_a_regression_on_a_constant(glass):
    sample, regression = cl.fit(cl.weibull_poisson, glass), cl.EWPSRegression(glass).fit()
    assert list(sample.params.index) == ["c", "theta", "scale"]
    assert_allclose(np.exp(regression.params[0]), sample.params["scale"], rtol=1e-7)
    assert_allclose(regression.bse[1:], sample.bse[:2], rtol=1e-6)
    assert list(cl.fit("log_weibull", glass - 9).params.index) == ["loc", "scale"]
    shifted = cl.fit(cl.weibull_poisson, glass + 5, fixed={"loc": 5})
    assert_allclose(shifted.params.drop("loc"), sample.params, rtol=1e-6)


def test_rows_with_no_time_at_risk_add_nothing(glass):
    times, event = np.r_[glass, 0, 1.2], np.r_[np.ones(63), 0, 0]
    res = cl.fit(cl.weibull_poisson, times, event=event, entry=np.r_[np.zeros(64), 1.2])
    assert_allclose(res.llf, cl.fit(cl.weibull_poisson, glass).llf, rtol=1e-12)


def test_a_very_narrow_interval_is_nearly_exact(glass):
    upper = np.nextafter(glass, 9)
    res = cl.fit(cl.weibull_poisson, glass, upper=upper)
    assert_allclose(res.llf - np.log(upper - glass).sum(), -13.4741, atol=1e-4)


@pytest.mark.parametrize("baseline", ["pareto", "kies", "log_weibull"])
def test_other_supports_are_refused(glass, baseline):
    with pytest.raises(ValueError, match=r"support \(0, inf\)"):
        cl.CompoundRegression(glass, family=cl.compound(baseline, "poisson"))
