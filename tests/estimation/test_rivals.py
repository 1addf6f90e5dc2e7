"""Mixtures, thresholds, the generalized gamma and rank regression."""

import pickle

import designs
import numpy as np
import pandas as pd
import pytest
from cases import any_status, inspected
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import compoundlife as cl

B10 = {"which": "quantile", "q": 0.1}
MIXTURE = cl.compound("weibull_mixture")
ALLOY = cl.datasets.load("alloy_t7987")
AARSET = cl.datasets.load("aarset")["time"]


def alloy(family, **options):
    return cl.fit(family, ALLOY["kilocycles"], event=ALLOY["failed"], **options)


@pytest.mark.parametrize(
    ("family", "llf", "b10"),
    [  # as lifelines, surpyval and reliability also find
        ("generalized_gamma", -364.3098, 113.958),
        ("weibull_mixture", -365.3681, 113.058),
        ("weibull3", -363.9429, 109.952),
    ],
)
def test_known_maxima_with_integrated_limits(family, llf, b10):
    res = alloy(family)
    life = pickle.loads(pickle.dumps(res)).get_prediction(method="integrated", **B10)
    assert res.status == "interior" and life.method == "integrated"
    assert_allclose([res.llf, *life.predicted], [llf, b10], atol=6e-4)
    assert 0.8 * b10 < life.conf_int()[0, 0] < b10 < life.conf_int()[0, 1] < 1.1 * b10


def test_two_causes_against_a_markov_chain():
    res, y = cl.fit("additive_weibull", AARSET), np.log(AARSET.to_numpy())
    assert_allclose(res.llf, -206.0963, atol=1e-4)
    assert_allclose(
        res.parts[["shape", "scale"]], [[82.335, 84.908], [0.7025, 61.663]], 1e-4
    )

    def height(v):
        first, second, size, scale = v.T[:, :, None]
        a, b = np.exp(first) * (y - scale), np.exp(second) * (y - scale) + size
        llf = (np.logaddexp(first + a, second + b) - np.exp(a) - np.exp(b)).sum(1)
        return llf - (((first - second) / 2.5) ** 2 + (size / 5) ** 2)[:, 0] / 2

    rng, chain = np.random.default_rng(0), []
    v = np.tile(np.log(res.params), (300, 1))
    for _ in range(700):
        trial = v + rng.normal(size=v.shape) * [0.3, 0.12, 0.15, 0.004]
        v = np.where(
            (np.log(rng.random(300)) < height(trial) - height(v))[:, None], trial, v
        )
        chain.append(v)
    _, c, a, scale = np.exp(np.vstack(chain[200:])).T
    expected = np.quantile(scale * (-np.log(0.9) / a) ** (1 / c), [0.025, 0.975])
    found = res.get_prediction(method="integrated", **B10).conf_int()[0]
    assert_allclose(found, expected, rtol=0.05)


def test_a_threshold_against_a_grid():
    x = 5 + 4 * stats.weibull_min(2.5).ppf((np.arange(25) + 0.5) / 25)
    cells = (np.arange(90) + 0.5) / 90
    loc, log_c, log_life = np.meshgrid(
        x.min() * cells, 3.2 * cells - 0.4, 0.5 * cells + 1.95
    )
    c, gap = np.exp(log_c), np.maximum(np.exp(log_life) - loc, 1e-9)  # the scale
    llf = stats.weibull_min.logpdf(x[:, None, None, None], c, loc, gap).sum(0)
    weights = special.softmax(llf + log_life - np.log(gap)).ravel()
    lives = (loc + gap * (-np.log(0.9)) ** (1 / c)).ravel()
    expected = np.quantile(lives, [0.025, 0.975], weights=weights, method="inverted_cdf")
    found = cl.analyze(x, ["weibull3"]).get_prediction(**B10).conf_int()[0]
    assert_allclose(found, expected, atol=0.03 * np.ptp(expected))


def test_a_threshold_without_a_maximum_says_what_to_use():
    with pytest.warns(cl.FitWarning, match="No maximum exists.*Use `weibull`"):
        assert cl.fit("weibull3", AARSET).status == "unbounded"
    with pytest.raises(ValueError, match="No maximum exists"):
        cl.analyze(AARSET, ["weibull3"])


def test_a_threshold_may_pass_early_suspensions():
    times, event = np.r_[ALLOY["kilocycles"], 5, 40], np.r_[ALLOY["failed"], 0, 0]
    expected = alloy("weibull3").params
    assert_allclose(cl.fit("weibull3", times, event=event).params, expected, rtol=1e-6)


@pytest.mark.parametrize("family", ["generalized_gamma", "weibull_mixture", "weibull3"])
def test_every_kind_of_row(family):
    rows = inspected()
    with any_status():
        model = cl.CompoundRegression(family=family, **rows)
        res = model.fit()
    shapes = dict(zip(model.exog_names[3:], res.params[3:], strict=True))
    law = cl.compound(family)(
        **shapes, scale=np.exp(rows["exog"] @ res.params[:3] + rows["offset"])
    )
    lower, upper = rows["endog"], rows["upper"]
    chance = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
    assert_allclose(res.llf, rows["freq_weights"] @ np.log(chance / law.sf(rows["entry"])))
    assert res.llf >= cl.CompoundRegression(family="weibull", **rows).fit().llf - 1e-6


def test_covariates_scale_both_parts():
    rng = np.random.default_rng(1)
    load, weak = rng.normal(size=600), rng.random(600) < 0.3
    life = np.where(weak, rng.weibull(2, 600), 8 * rng.weibull(5, 600)) * np.exp(
        -0.7 * load
    )
    frame = pd.DataFrame({"t": np.minimum(life, 15), "load": load, "e": life < 15})
    res = cl.CompoundRegression.from_formula(
        "t ~ load", frame, family=MIXTURE, event="e"
    ).fit()
    assert np.all(abs(res.params - [0, -0.7, 2, 5, 8, 0.3]) < 3 * res.bse)
    assert "Part 2, at the mean covariates: share" in str(res.summary())

    chances, (c1, c2, ratio, share) = res.part_probabilities(), res.params.iloc[2:]
    z = frame["t"] / np.exp(res.params.iloc[0] + res.params.iloc[1] * load)
    laws = stats.weibull_min(c1), stats.weibull_min(c2, scale=ratio)
    a, b = (np.where(frame["e"], law.pdf(z), law.sf(z)) for law in laws)
    assert_allclose(chances[1], share * a / (share * a + (1 - share) * b), atol=1e-12)
    assert np.mean((chances[1] > 0.5) == weak) > 0.97


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.1, 0.4]))
def test_a_mixture_is_ordered_and_never_a_spike(seed, step):
    rng = np.random.default_rng(seed)
    x = MIXTURE.rvs(*rng.uniform([1, 1, 1, 0.1], [5, 5, 4, 0.9]), size=40, random_state=rng)
    x = np.ceil(x / step) * step if step else x
    with any_status():
        res, other = cl.fit(MIXTURE, x), cl.fit(MIXTURE, 1000 * x[::-1])
    assert res.status in ("interior", "boundary") and res.params["ratio"] >= 1 - 1e-9
    assert res.parts["failures"].min() >= 3 and np.ptp(np.log(res.parts["shape"])) < np.log(
        20
    )
    assert res.llf >= cl.fit("weibull", x).llf - 1e-6
    assert_allclose(other.predict(**B10), 1000 * res.predict(**B10), rtol=1e-5)


def test_a_mixture_is_as_high_as_many_random_starts():
    rng = np.random.default_rng(3)
    x = MIXTURE.rvs(1.5, 6, 1.4, 0.5, size=80, random_state=rng)

    def loss(v):
        c1, c2, first, second = np.exp(v[:4])
        parts = stats.weibull_min.logpdf(x, [[c1], [c2]], 0, [[first], [second]])
        return -special.logsumexp(parts + special.log_expit([[v[4]], [-v[4]]]), 0).sum()

    with np.errstate(all="ignore"):
        ends = [optimize.minimize(loss, rng.normal([1, 1, 0, 0, 0], 0.5)) for _ in range(8)]
    regular = [-end.fun for end in ends if abs(end.x[0] - end.x[1]) < 3 > abs(end.x[4])]
    assert cl.fit(MIXTURE, x).llf >= max(regular) - 1e-6


@pytest.mark.parametrize("family", ["weibull_mixture", "additive_weibull"])
def test_one_population_is_called_so(family):
    x = stats.weibull_min(2).ppf((np.arange(30) + 0.5) / 30)
    with pytest.warns(cl.FitWarning, match="no second part"):
        res = cl.fit(family, x)
    assert_allclose(res.predict(**B10), cl.fit("weibull", x).predict(**B10))


def test_rank_regression():
    res = alloy("weibull", method="rank")
    assert_allclose(res.params, [4.50613, 186.822], rtol=3e-6)  # as in reliability
    assert res.bse.isna().all() and "no likelihood standard errors" in res.message
    with pytest.raises(ValueError, match="method='mle'"):
        res.get_prediction(method="integrated", **B10)


@given(
    st.lists(st.tuples(st.integers(1, 9), st.booleans(), st.integers(0, 3)), max_size=12)
)
def test_ranks_follow_johnson(rows):
    rows = [(10, True, 1), (2, True, 2), *rows]
    units = sorted((t, not failed) for t, failed, count in rows for _ in range(count))
    rank, n, points = 0.0, len(units), []
    for i, (t, running) in enumerate(units):
        if not running:
            rank += (n + 1 - rank) / (n - i + 1)
            points.append((stats.norm.ppf((rank - 0.3) / (n + 0.4)), np.log(t)))
    slope, level = np.polyfit(*np.transpose(points), 1)
    times, event, counts = np.transpose(rows)
    res = cl.fit("lognormal", times, event=event, freq_weights=counts, method="rank")
    assert_allclose(res.params, [slope, np.exp(level)])


@pytest.mark.parametrize(
    ("family", "inputs", "cause"),
    [
        ("gamma", {}, "straight line"),
        ("weibull", {"upper": [2, 3, 4]}, "intervals"),
        ("weibull", {"entry": [0.5, 0, 0]}, "entry"),
        ("weibull", {"freq_weights": [1, 1.5, 1]}, "whole numbers"),
        ("weibull", {"event": [0, 1, 0]}, "two different times"),
        ("weibull", {"free_loc": True}, "threshold"),
    ],
)
def test_what_cannot_be_ranked(family, inputs, cause):
    with pytest.raises(ValueError, match=cause):
        cl.fit(family, [1, 2, 3], method="rank", **inputs)


@any_status()
@pytest.mark.parametrize(
    ("family", "size", "seed"),
    [("generalized_gamma", 30, [7, 14]), ("weibull_mixture", 25, 0)],
)
def test_late_entry_gives_no_false_peak(family, size, seed):
    """Where a law has ended before any unit entered, huge terms must not cancel."""
    t, inputs = designs.late(size)(stats.weibull_min(2), np.random.default_rng(seed))
    gain = cl.fit(family, t, **inputs).llf - cl.fit("weibull", t, **inputs).llf
    assert -1e-6 < gain < 5
