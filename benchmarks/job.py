"""Time the main job: its parts, its peers, groups, and the command line.

    pip install ".[bench]" && python benchmarks/job.py [SECTION ...]

It works as ``speed.py`` does. Small jobs are summed over several samples.
"""

from speed import peak, race, run, show  # isort: skip (it limits the threads)

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import compoundlife as cl

EIGHT = [
    *("weibull", "lognormal", "gamma", "loglogistic", "frechet"),
    *("weibull_poisson", "weibull_geometric", "weibull_logarithmic"),
]
QUIET = {"show_probability_plot": False, "print_results": False}


def sample(n, seed, law=None):
    """Even seeds give Weibull lives and odd ones lognormal. Half are censored."""
    rng = np.random.default_rng(seed)
    life = rng.lognormal(0, 0.6, n) if seed % 2 else rng.weibull(2, n)
    life = 100 * (life if law is None else law.rvs(n, random_state=rng))
    age = rng.uniform(0, 4 * np.median(life), n) if seed % 4 < 2 else np.inf
    return np.minimum(life, age), life < age


def summed(calls, n, samples, law=None, repeats=2):
    """Return each call's total time, and its answers."""
    data = [sample(n, seed, law) for seed in range(samples)]
    runs = [race(*(partial(f, *own) for f in calls), repeats=repeats) for own in data]
    return np.sum([times for times, _ in runs], 0), np.transpose([own for _, own in runs])


def analyze(t, event, families=None):
    return cl.analyze(t, families, event=event)


def summarised(t, event):
    study = analyze(t, event)
    study.summary()
    return study


def parts():
    def banded(t, event):
        shares = np.linspace(0.01, 0.9, 50)
        summarised(t, event).get_prediction(which="quantile", q=shares).conf_int()

    for n, samples in ((100, 12), (10**5, 4)):
        times = summed([analyze, partial(analyze, families=EIGHT)], n, samples)[0]
        show(f"analyze, {n:,} rows / its first eight families", *times, most=2)
    alone, summary, band = summed([analyze, summarised, banded], 100, 12)[0]
    show("analyze and its summary, 100 rows / analyze", summary, alone, most=3)
    show("  and a band of 50 lives / without", band, summary, most=1.3)


def peers():
    import surpyval
    from reliability.Fitters import Fit_Everything

    def everything(t, event):
        plots = ("histogram_plot", "PP_plot", "best_distribution_probability_plot")
        options = QUIET | {f"show_{name}": False for name in plots}
        Fit_Everything(t[event], None if event.all() else t[~event], **options)

    def best(t, event):
        surpyval.fit_best(t, 1 - event)

    ours, *theirs = summed([analyze, everything, best], 100, 4, repeats=1)[0]
    for name, seconds in zip(("Fit_Everything", "fit_best"), theirs, strict=True):
        show(f"analyze, 100 rows / {name}", ours, seconds, faster=10)


def rivals():
    import lifelines
    import surpyval
    from reliability.Fitters import Fit_Weibull_Mixture

    def reliability(t, event):
        running = None if event.all() else t[~event]
        return Fit_Weibull_Mixture(t[event], running, **QUIET).loglik

    def mixture(t, event):
        return -surpyval.MixtureModel.fit(t, 1 - event, dist=surpyval.Weibull, m=2).neg_ll()

    cases = {
        ("weibull_mixture", (1.5, 5, 3, 0.4)): {
            "reliability": reliability,
            "surpyval": mixture,
        },
        ("generalized_gamma", (0.5, 0.4)): {
            "lifelines": lambda t, e: (
                lifelines.GeneralizedGammaFitter().fit(t, e).log_likelihood_
            ),
            "surpyval": lambda t, e: -surpyval.GeneralizedGamma.fit(t, 1 - e).neg_ll(),
        },
    }
    for (family, shapes), others in cases.items():

        def ours(t, event, family=family):
            return cl.fit(family, t, event=event).llf

        for n in (200, 10_000):
            law = cl.compound(family)(*shapes)
            times, heights = summed([ours, *others.values()], n, 4, law)
            assert np.all(heights[0] > heights[1:] - 1e-3), heights
            for name, seconds in zip(others, times[1:], strict=True):
                show(f"{family}, {n:,} rows / {name}", times[0], seconds, faster=3)


def command():
    def call(folder, groups, size, *options):
        path, (t, event) = Path(folder, f"{groups}_{size}.csv"), sample(groups * size, 0)
        pd.DataFrame({"t": t, "e": 1 * event, "g": np.arange(t.size) % groups}).to_csv(path)
        line = [sys.executable, "-m", "compoundlife", path, "--time", "t", "--event", "e"]
        return partial(subprocess.run, [*line, *options], check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as folder:
        own, report = partial(call, folder), ("--report", Path(folder, "out.html"))
        pairs = {
            "--report, 400 rows / the text": (own(1, 400, *report), own(1, 400), 2),
            "--by, 12 groups of 33 / ungrouped": (own(12, 33, "--by", "g"), own(12, 33), 3),
            "--by, 30 groups of 1,000 / one": (
                own(30, 1000, "--by", "g"),
                own(1, 1000),
                30,
            ),
        }
        for work, (*calls, most) in pairs.items():
            show(work, *race(*calls, repeats=3)[0], most=most)
    if sys.platform == "linux":
        import resource

        most = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
        show("  the most memory / 500 MB", most, 500, most=1, unit="MB")


def risks():
    t, event = sample(10**6, 0)
    (first,), (study,) = race(partial(summarised, t, event), repeats=1)
    call = partial(cl.unit_risk, study, 10, t)
    show("unit_risk, 1e6 units / their study", race(call, repeats=1)[0][0], first, most=3)
    show("  its memory / its table", peak(call), 40, most=6, unit="MB")


if __name__ == "__main__":
    sys.exit(run((parts, peers, rivals, command, risks)))
