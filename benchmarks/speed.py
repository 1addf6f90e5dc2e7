"""Time compoundlife beside its peers, check the answers, and print ratios.

    pip install ".[bench]" && python benchmarks/speed.py [SECTION ...]

The sections are listed in `main`. Everything runs on one thread, except `two_cores`, and
each time is the best of several alternating runs.
"""

# ruff: noqa: E402 (the thread limits must be set before NumPy loads)
import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = os.environ.get("BENCHMARK_THREADS", "1")

import platform
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from importlib.metadata import version
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy import stats

import compoundlife as cl

MISSED = []
BETA = np.array([2.0, 0.3, -0.2, 0.1, 0.0, 0.5])


class HandWeibullPoisson(stats.rv_continuous):
    """The family as a user would write it from the textbook."""

    def _argcheck(self, c, theta):
        return (c > 0) & (theta != 0)

    def _pdf(self, x, c, theta):
        s = np.exp(-(x**c))
        return theta * c * x ** (c - 1) * s * np.exp(theta * s) / np.expm1(theta)

    def _cdf(self, x, c, theta):
        return 1 - np.expm1(theta * np.exp(-(x**c))) / np.expm1(theta)


class HandWeibullGeometric(stats.rv_continuous):
    def _argcheck(self, c, theta):
        return (c > 0) & (theta < 1)

    def _pdf(self, x, c, theta):
        s = np.exp(-(x**c))
        return (1 - theta) * c * x ** (c - 1) * s / (1 - theta * s) ** 2

    def _cdf(self, x, c, theta):
        s = np.exp(-(x**c))
        return (1 - s) / (1 - theta * s)


class HandGeneralizedExponentialGeometric(stats.rv_continuous):
    def _argcheck(self, delta, theta):
        return (delta > 0) & (theta < 1)

    def _pdf(self, x, delta, theta):
        f = -np.expm1(-x)
        top = (1 - theta) * delta * np.exp(-x) * f ** (delta - 1)
        return top / (1 - theta * f**delta) ** 2

    def _cdf(self, x, delta, theta):
        f = (-np.expm1(-x)) ** delta
        return (1 - theta) * f / (1 - theta * f)

    def _ppf(self, q, delta, theta):
        return -np.log1p(-((q / (1 - theta + theta * q)) ** (1 / delta)))

    def _fitstart(self, data):
        return 4.4, 0.92, 0.0, 0.63


def race(*calls, repeats):
    """Return each call's best time and last answer."""
    times, answers = [np.inf] * len(calls), [None] * len(calls)
    for _ in range(repeats):
        for i, call in enumerate(calls):
            start = time.perf_counter()
            answers[i] = call()
            times[i] = min(times[i], time.perf_counter() - start)
    return times, answers


def peak(call):
    """Return the most memory, in MB, that the call holds at once."""
    tracemalloc.start()
    call()
    result = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return result


def show(work, ours, theirs, *, most=None, faster=None, unit="s"):
    if most is not None:
        ratio, goal, met = (
            f"{ours / theirs:.2f}x",
            f"at most {most:g}x",
            ours <= most * theirs,
        )
    else:
        ratio, goal = f"{theirs / ours:.1f}x faster", f"{faster}x faster" if faster else ""
        met = theirs >= (faster or 0) * ours
    if not met:
        MISSED.append(work)
    values = f"{ours:9.3g} {theirs:9.3g} {unit:2}"
    print(f"{work:56} {values} {ratio:>13}  {goal}{'' if met else '  MISSED'}", flush=True)


def functions():
    rng = np.random.default_rng(0)
    cases = (
        (cl.weibull_poisson, HandWeibullPoisson(a=0), -3.0),
        (cl.weibull_geometric, HandWeibullGeometric(a=0), 0.7),
    )
    for family, hand, theta in cases:
        ours, peer = family(1.5, theta, scale=200), stats.exponweib(2.3, 1.5, scale=200)
        x, q = ours.rvs(10**6, random_state=rng), rng.random(10**6)
        for name in ("pdf", "logpdf", "cdf", "sf", "ppf", "isf"):
            inverse = {"ppf": "cdf", "isf": "sf"}.get(name)
            points = q if inverse else x
            calls = (partial(getattr(d, name), points) for d in (ours, peer))
            times, (answer, _) = race(*calls, repeats=9)
            textbook = hand(1.5, theta, scale=200)
            if inverse:
                assert_allclose(getattr(textbook, inverse)(answer), q, atol=1e-12)
            else:
                assert_allclose(answer, getattr(textbook, name)(x), atol=1e-11)
            show(f"{family.name}.{name}, 1e6 / exponweib", *times, most=0.9)
        calls = (partial(d.rvs, 10**6, random_state=rng) for d in (ours, peer))
        times, (sample, _) = race(*calls, repeats=9)
        assert stats.kstest(sample, textbook.cdf).pvalue > 1e-4
        show(f"{family.name}.rvs, 1e6 / exponweib", *times, most=0.9)
        scalar = []
        for name, point in (("pdf", 90.0), ("cdf", 90.0), ("sf", 90.0), ("ppf", 0.1)):
            calls = (partial(getattr(d, name), point) for d in (ours, peer))
            scalar.append(race(*calls, repeats=2000)[0])
        worst = max(scalar, key=lambda pair: pair[0] / pair[1])
        show(f"{family.name}, slowest scalar call / exponweib", *worst, most=1.5)


def elsewhere(section, **environment):
    """Run a section in another process, since these settings are read on import."""
    print(" ".join(f"{name}={value!r}" for name, value in environment.items()), flush=True)
    command = [sys.executable, __file__, "--inner", section]
    if subprocess.run(command, env=os.environ | environment).returncode:
        MISSED.append(section)


def without_avx512():
    from numpy._core._multiarray_umath import __cpu_dispatch__ as features

    wide = [name for name in features if "512" in name or name == "X86_V4"]
    elsewhere("functions", NPY_DISABLE_CPU_FEATURES=" ".join(wide))


def two_cores():
    elsewhere("large", BENCHMARK_THREADS="2")


def lifetimes(n, theta=-3.0):
    """Simulate five covariates, with 30% of the units censored."""
    rng = np.random.default_rng(n)
    exog = rng.normal(size=(n, 6))
    exog[:, 0], exog[:, 5] = 1.0, exog[:, 5] > 0
    life = cl.weibull_poisson.rvs(1.5, theta, scale=np.exp(exog @ BETA), random_state=rng)
    limit = rng.exponential(size=n)
    limit *= np.quantile(life / limit, 0.7)
    return np.minimum(life, limit), exog, life <= limit


def ewps(times, exog, event, count="poisson"):
    res = cl.EWPSRegression(times, exog, count, event=event).fit()
    assert np.all(res.bse > 0)
    return res


def survreg(frame):
    """Return R's own timing of survreg, and its log-likelihood."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.bin")
        frame.to_numpy(float).T.tofile(path)
        script = f"""library(survival)
        values <- readBin("{path.as_posix()}", "double", {frame.size})
        d <- as.data.frame(matrix(values, ncol=7))
        run <- function() survreg(Surv(V6, V7) ~ V1 + V2 + V3 + V4 + V5, d)
        runs <- {50 if len(frame) < 10**4 else 1}
        best <- min(replicate(2, system.time(for (i in 1:runs) fit <<- run())[3])) / runs
        cat(best, sprintf("%.6f", fit$loglik[2]))"""
        done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    return None if done.returncode else map(float, done.stdout.split())


def as_frame(times, exog, event):
    return pd.DataFrame(exog[:, 1:], columns=list("abdef")).assign(t=times, s=event)


def lifelines_fit(frame, **options):
    import lifelines

    return lifelines.WeibullAFTFitter().fit(frame, "t", "s", **options)


def beside_peers(n, repeats, faster):
    """Time the Poisson regression beside each peer's plain Weibull."""
    import surpyval

    data = times, exog, event = lifetimes(n)
    frame, weibull = as_frame(*data), ewps(*data, count=None)
    (ours,), (res,) = race(partial(ewps, *data), repeats=repeats + 2)
    truth = np.r_[BETA, 1.5, -3.0]
    assert res.llf >= res.model.loglike(truth) and res.llf > weibull.llf
    assert np.all(abs(res.params - truth) < 5 * res.bse)
    call = partial(surpyval.WeibullAFT.fit, x=times, Z=exog[:, 1:], c=1 - event)
    seconds, fits = race(partial(lifelines_fit, frame), call, repeats=repeats)
    assert_allclose(weibull.llf, fits[0].log_likelihood_, rtol=1e-7)
    assert weibull.llf >= -fits[1].neg_ll() - 1e-6 * abs(weibull.llf)
    peers = dict(zip(("lifelines", "surpyval"), seconds, strict=True))
    if shutil.which("Rscript") and (answer := survreg(frame)):
        peers["survreg"], llf = answer
        assert_allclose(weibull.llf, llf, rtol=1e-7)
    for name, theirs in peers.items():
        show(
            f"Poisson regression, {n:,} rows / {name}",
            ours,
            theirs,
            faster=faster.get(name),
        )
    return data, peers


def small():
    data, peers = beside_peers(1000, 10, {"lifelines": 3})
    if "survreg" in peers:
        (ours,), _ = race(partial(ewps, *data, count=None), repeats=100)
        show("Weibull regression, 1,000 rows / survreg", ours, peers["survreg"], most=1)


def large():
    two = os.environ["OMP_NUM_THREADS"] != "1"
    goals = dict.fromkeys(("lifelines", "surpyval", "survreg"), 10 if two else 5)
    beside_peers(10**6, 1, goals)
    # On Weibull data a second peak, far out in theta, all but ties with theta = 0.
    data = lifetimes(10**6, theta=0.0)
    (ours,), (res,) = race(partial(ewps, *data), repeats=3)
    (theirs,), (fitted,) = race(partial(lifelines_fit, as_frame(*data)), repeats=1)
    assert res.llf >= fitted.log_likelihood_ - 1e-3
    show("  on plain Weibull data / lifelines", ours, theirs)


def wide():
    rng = np.random.default_rng(0)
    exog, weights = rng.normal(size=(10**5, 200)), rng.random(10**5)
    exog[:, 0], beta = 1.0, rng.normal(size=200) / 30
    life = cl.weibull_poisson.rvs(1.5, -3.0, scale=np.exp(exog @ beta), random_state=rng)
    limit = np.quantile(life, 0.7)
    ours = partial(ewps, np.minimum(life, limit), exog, life <= limit)
    times, (res, _) = race(ours, lambda: (exog.T * weights) @ exog, repeats=3)
    assert np.all(abs(res.params - np.r_[beta, 1.5, -3.0]) < 5 * res.bse)
    show("Poisson regression, 1e5 x 200 / (X.T * w) @ X", *times, most=12)


def ties():
    rng = np.random.default_rng(0)
    life, age = 900 * rng.weibull(1.7, 10**6), rng.uniform(0, 1500, 10**6)
    exact, event = np.minimum(life, age), life <= age
    calls = (partial(cl.compare, t, event=event) for t in (np.ceil(exact), exact))
    times, (days, unrounded) = race(*calls, repeats=2)
    assert_allclose(days["b10"]["weibull"], unrounded["b10"]["weibull"], rtol=0.01)
    show("compare, 1e6 ages in whole days / unrounded", *times, most=0.1)


def gamma():
    rng = np.random.default_rng(0)
    life, age = rng.gamma(3.0, size=10**5), rng.exponential(8.0, 10**5)
    data, event = np.minimum(life, age), life <= age
    calls = (partial(cl.fit, name, data, event=event) for name in ("gamma", "lognormal"))
    times, (res, _) = race(*calls, repeats=5)
    assert np.all(abs(res.params - [3.0, 1.0]) < 5 * res.bse)
    show("Censored gamma fit, 1e5 rows / lognormal", *times, most=4)

    x, totals = cl.datasets.load("carbon_fibres")["stress"].to_numpy(), np.zeros(2)
    for count, *stages in product(("geometric", "poisson"), *[("series", "parallel")] * 2):
        families = [
            cl.compound(b, count, *stages, extended=False) for b in ("gamma", stats.gamma)
        ]
        times, (ours, differenced) = race(
            *(partial(cl.fit, f, x) for f in families), repeats=1
        )
        assert ours.llf > differenced.llf - 1e-3
        totals += times
    show("Two-stage gamma fits / those with SciPy's, differenced", *totals)


def scaling():
    small, large = (partial(ewps, *lifetimes(n)) for n in (10**6, 10**7))
    times, (res, _) = race(large, small, repeats=2)
    assert np.all(abs(res.params - np.r_[BETA, 1.5, -3.0]) < 5 * res.bse)
    del res
    show("EWPS regression, 1e7 rows / 1e6 rows", *times, most=12)
    show(
        "  its bytes a row beyond the input",
        peak(large) / 10,
        peak(small),
        most=1,
        unit="B",
    )


def fit():
    cases = (
        (cl.weibull_poisson, HandWeibullPoisson(a=0), -3.0),
        (cl.weibull_geometric, HandWeibullGeometric(a=0), 0.7),
    )
    for family, hand, theta in cases:
        totals = np.zeros(2)
        for seed in range(20):
            x = family.rvs(1.5, theta, size=100, random_state=seed)
            peer = partial(hand.fit, x, 1.5, theta, loc=0, scale=1, floc=0)
            times, (ours, theirs) = race(partial(family.fit, x, floc=0), peer, repeats=3)
            assert family.nnlf(ours, x) <= family.nnlf(theirs, x) + 1e-6
            totals += times
        show(f"{family.name}.fit, n = 100 / SciPy's from the truth", *totals / 20, most=2)
    totals, family = np.zeros(2), cl.weibull_poisson
    for seed in range(10):
        x = family.rvs(1.5, -3.0, size=100, random_state=seed)
        times, (ours, _) = race(
            partial(family.fit, x), partial(stats.exponweib.fit, x), repeats=2
        )
        assert family.nnlf(ours, x) <= family.nnlf(family.fit(x, floc=0), x) + 1e-6
        totals += times
    show("weibull_poisson.fit with a free loc / exponweib.fit", *totals / 10, most=1)


def bootstrap():
    x = cl.datasets.load("carbon_fibres")["stress"].to_numpy()
    res = cl.fit(cl.generalized_exponential_geometric, x)
    ours = partial(cl.goodness_of_fit, res, "ks", 9999, rng=0, progress=False)
    hand = HandGeneralizedExponentialGeometric(a=0)
    options = {"known_params": {"loc": 0}, "statistic": "ks", "n_mc_samples": 299, "rng": 0}
    times, (a, b) = race(
        ours, partial(stats.goodness_of_fit, hand, x, **options), repeats=2
    )
    assert_allclose(a.statistic, b.statistic, rtol=1e-3)
    assert a.n_failed == 0 and abs(a.pvalue - b.pvalue) < 0.1
    show(
        "Bootstrap, per refit / scipy goodness_of_fit",
        times[0] / 9999,
        times[1] / 299,
        faster=15,
    )


def imports():
    def launch(module):
        code = "from time import perf_counter as now; t = now()\n"
        code += f"import {module}; print(now() - t)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    times = np.min(
        [[launch("compoundlife"), launch("scipy.stats")] for _ in range(12)], axis=0
    )
    show("import compoundlife / import scipy.stats", *times, most=1.2)


def run(sections):
    """Run the sections that the command line names, or all; return the exit status."""
    names, known = sys.argv[1:], {section.__name__: section for section in sections}
    if names[:1] == ["--inner"]:
        names = names[1:]
    else:
        versions = (f"{name} {version(name)}" for name in ("numpy", "scipy", "statsmodels"))
        print(
            f"{platform.machine()}, Python {platform.python_version()}, "
            f"{', '.join(versions)}"
        )
        print(f"{'work / beside':56} {'ours':>9} {'beside':>9}")
    warnings.simplefilter("ignore")  # the peers overflow on the way to their answers
    for name in names or known:
        known[name]()
    return bool(MISSED)


def main():
    regressions = small, large, two_cores, wide, scaling
    return run(
        (functions, without_avx512, *regressions, ties, gamma, fit, bootstrap, imports)
    )


if __name__ == "__main__":
    sys.exit(main())
