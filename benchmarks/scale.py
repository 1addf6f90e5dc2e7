"""Time the field models beside their peers, profiles, and larger jobs at two sizes.

    pip install ".[bench]" && python benchmarks/scale.py [SECTION ...]

It works as ``speed.py`` does.
"""

from speed import lifelines_fit, peak, race, run, show  # isort: skip (it limits the threads)

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import compoundlife as cl


def field_data(n, cure=0.0, slope=0.0):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=n), rng.integers(2, size=n) * 1.0
    life = np.exp(2 + 0.3 * a - 0.4 * b) * rng.weibull(1.5 * np.exp(slope * b))
    life, age = np.where(rng.random(n) < cure, np.inf, life), rng.uniform(0, 40, n)
    return pd.DataFrame({"a": a, "b": b, "t": np.minimum(life, age), "s": life < age})


def fit(formula, frame, count=None, **options):
    model = cl.EWPSRegression.from_formula(
        formula, frame, count=count, event="s", **options
    )
    return model.fit()


def beside(work, ours, peers):
    """Each peer returns its log-likelihood."""
    (mine, *theirs), (res, *heights) = race(ours, *peers.values(), repeats=2)
    for name, seconds, llf in zip(peers, theirs, heights, strict=True):
        assert -1e-2 < res.llf - llf < 1, (name, res.llf, llf)
        show(f"{work}, 1e5 rows / {name}", mine, seconds, faster=3)


def field():
    import lifelines
    import surpyval

    frame = field_data(10**5, slope=0.5)
    ours = partial(fit, "t ~ a + b", frame, shape_formulas={"c": "~ a + b"})
    peer = partial(lifelines_fit, frame, ancillary=True)
    beside("Covariates on the shape", ours, {"lifelines": lambda: peer().log_likelihood_})

    frame = field_data(10**5, cure=0.3)
    t, censored, z = (
        frame["t"].to_numpy(),
        1 - frame["s"].to_numpy(),
        frame[["a", "b"]].to_numpy(),
    )
    mixture = lifelines.MixtureCureFitter(lifelines.WeibullFitter())
    peers = {
        "lifelines": lambda: mixture.fit(t, 1 - censored).log_likelihood_,
        "surpyval": lambda: -surpyval.Weibull.fit(t, censored, lfp=True).neg_ll(),
    }
    beside("Cure", partial(cl.fit, "weibull", t, event=1 - censored, cure="free"), peers)

    def regression(fitter, **options):
        return {"surpyval": lambda: -fitter.fit(t, z, censored, **options).neg_ll()}

    ours = partial(fit, "t ~ a + b", frame, cure="free", shape_formulas={"cure": "~ a + b"})
    beside("Cure regression", ours, regression(surpyval.WeibullMixtureCure))
    ours = partial(
        fit, "t ~ 1", frame, "geometric", shape_formulas={"theta": "~ 0 + a + b"}
    )
    beside("Proportional odds", ours, regression(surpyval.WeibullPO))


def profiles():
    veteran = cl.datasets.load("veteran")
    model = cl.EWPSRegression.from_formula(
        "time ~ karno + age", veteran, count="geometric", event="status"
    )

    def limits(which, **options):
        row = {"karno": 60, "age": 65}
        return (
            model.fit().get_prediction(row, which, method="profile", **options).conf_int()
        )

    jobs = {
        "B10": (partial(limits, "quantile", q=0.1), 20),
        "survival": (partial(limits, "sf", times=100), 20),
        "the mean": (partial(limits, "mean"), 20),
        "50 quantiles": (partial(limits, "quantile", q=np.linspace(0.01, 0.99, 50)), 60),
    }
    for name, (call, most) in jobs.items():
        (both, alone), (found, _) = race(call, model.fit, repeats=5)
        assert np.all(np.diff(found) > 0) and np.isfinite(found).all()
        show(f"Profile limits of {name} / the fit", both - alone, alone, most=most)


def answer(*arguments, **inputs):
    study = cl.analyze(*arguments, **inputs)
    rows = {"a": 0, "b": 0} if "data" in inputs else None
    return study.get_prediction(rows, "quantile", q=[0.01, 0.1, 0.5]).conf_int()


def grows(work, small, large):
    """Show time and memory at ten times the size."""
    show(f"{work}: time", *race(large, small, repeats=1)[0], most=13)
    show(f"{work}: memory", peak(large), peak(small), most=11, unit="MB")


def sample(n, seed=0):
    rng = np.random.default_rng(seed)
    life = rng.lognormal(0, 0.6, n) if seed % 2 else rng.weibull(2, n)
    age = rng.uniform(0, 4, n) if seed % 4 < 2 else np.inf
    return {"data": np.minimum(life, age), "event": life < age}


def analysis():
    def calls(inputs):
        t, event = inputs.values()
        return partial(answer, t, event=event), partial(cl.compare, t, event=event)

    for n, samples in ((100, 12), (10**5, 4)):
        times = [race(*calls(sample(n, seed)), repeats=2)[0] for seed in range(samples)]
        show(f"analyze with three limits, {n:,} rows / compare", *np.mean(times, 0), most=5)
    inputs = {"data": field_data(10**5), "event": "s"}
    both = (partial(f, "t ~ a + b", **inputs) for f in (answer, cl.compare))
    times, (limits, _) = race(*both, repeats=2)
    assert_allclose(limits[2], np.exp(2) * np.log(2) ** (1 / 1.5), rtol=0.02)
    show("  with two covariates", *times, most=5)
    grows("analyze, 1e6 rows / 1e5", *(calls(sample(n))[0] for n in (10**5, 10**6)))


def reader():
    with tempfile.TemporaryDirectory() as folder:
        calls = []
        for n in (10**5, 10**6):
            frame, path = field_data(n).round(3), Path(folder, f"{n}.csv")
            frame.to_csv(path, index=False)
            calls.append(partial(cl.read, path, time="t", event="s"))
        assert_allclose(calls[1]()["time"], frame["t"])
        grows("read, 1e6 rows / 1e5", *calls)


def forecast():
    res, horizons = cl.fit("weibull", **sample(1000)), np.arange(1, 37) / 36
    ages = [np.random.default_rng(0).uniform(0, 1, n) for n in (10**6, 10**7)]
    calls = [partial(cl.forecast, res, horizons, a) for a in ages]
    times, (table, _) = race(calls[0], partial(cl.fit, "weibull", ages[0]), repeats=2)
    law = res.get_distribution()
    expected = np.sum(1 - law.sf(ages[0] + 1) / law.sf(ages[0]))
    assert_allclose(table["expected"].iloc[-1], expected, rtol=1e-5)
    show("forecast, 1e6 units x 36 / a fit to as many", *times, most=10)
    grows("forecast, 1e7 units / 1e6", *calls)


if __name__ == "__main__":
    sys.exit(run((field, profiles, analysis, reader, forecast)))
