"""Measure the size of the tests and the coverage of the intervals, by simulation.

    python benchmarks/inference.py [--replicates N] [--jobs N] [SECTION ...]

The sections are size, coverage and goodness. The first two simulate 225 units at the
estimates of Morais and Ferrari's Table 2. Their covariates are not available, so the
design is synthetic: five lengths from 5 to 25, and diameters from 0.1 to 0.4.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import optimize

import compoundlife as cl

#: The coefficients, c and theta.
TABLE_2 = {
    None: (-0.2750, -0.0132, -0.5729, 3.2631),
    "logarithmic": (-0.0613, -0.0116, -0.5541, 4.4998, 0.9355),
    "geometric": (0.0982, -0.0109, -0.5876, 5.0520, 0.9455),
    "poisson": (-1.1728, -0.0119, -0.5813, 1.3694, -10.0190),
}
COUNTS = ("poisson", "geometric", "logarithmic")
EXOG = np.column_stack(
    [
        np.ones(225),
        np.repeat([5, 10, 15, 20, 25], 45),
        np.tile(np.log(np.linspace(0.1, 0.4, 45)), 5),
    ]
)
ROW = np.array([[1.0, 20.0, np.log(0.2)]])


def law(count, exog):
    params = TABLE_2[count]
    return cl.compound("weibull", count)(*params[3:], scale=np.exp(exog @ params[:3]))


def sampler(dist, size, share):
    """Return a function that draws times and events, censoring this share on average."""
    factors = np.linspace(0.5, 1.5, 201)[:, None]  # censoring times are uniform
    middle = np.inf
    if share:
        middle = optimize.brentq(lambda m: dist.sf(m * factors).mean() - share, 1e-3, 1e3)

    def draw(seed):
        rng = np.random.default_rng(seed)
        life, limit = dist.rvs(size, random_state=rng), middle * rng.uniform(0.5, 1.5, size)
        return np.minimum(life, limit), life <= limit

    return draw


def rejections(count, times, event):
    res = cl.EWPSRegression(times, EXOG, count, event=event).fit()
    tests = {"LR": res.lr_test(), "score": res.score_test(), "Wald": res.wald_test()}
    return {name: test.pvalue < 0.05 for name, test in tests.items()}


def covered(count, times, event):
    res = cl.EWPSRegression(times, EXOG, count, event=event).fit()
    truth, b10 = TABLE_2[count], law(count, ROW).ppf(0.1)[0]
    wald, life = res.conf_int(), res.get_prediction(ROW, "quantile", q=0.1)
    intervals = {
        "length": (truth[1], wald[1]),
        "diameter": (truth[2], wald[2]),
        "intercept": (truth[0], wald[0]),
        "intercept, profile": (truth[0], res.conf_int(cols=[0], method="profile")[0]),
        "B10": (b10, life.conf_int()[0]),
        "B10, profile": (b10, life.conf_int(method="profile")[0]),
    }
    return {name: low <= true <= high for name, (true, (low, high)) in intervals.items()}


def misfits(count, times, event):
    res = cl.fit(cl.compound("weibull", count), times, event=event)
    # With 39 samples, the test at 5% rejects exactly when the data rank in the top two.
    options = {"n_mc_samples": 39, "rng": int(1e9 * times[0]), "progress": False}
    names = ("ks", "ad", "cvm")
    return {name: cl.goodness_of_fit(res, name, **options).pvalue <= 0.05 for name in names}


def quietly(measure, count, times, event):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cl.FitWarning)
        return measure(count, times, event)


SECTIONS = {
    "size": ("Rejections of theta = 0 on Weibull data", rejections, COUNTS, 225),
    "coverage": ("Coverage of 95% intervals", covered, COUNTS, 225),
    "goodness": ("Bootstrap rejections of a true model", misfits, (None, "geometric"), 60),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", default=list(SECTIONS))
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    error = 100 * np.sqrt(0.05 * 0.95 / options.replicates)
    print(f"Percentages of {options.replicates} samples; standard error {error:.1f}.")
    for section in options.sections:
        title, measure, counts, size = SECTIONS[section]
        rows = {}
        for i, count in enumerate(counts):
            dist = law(None if section == "size" else count, EXOG if size == 225 else ROW)
            for share in (0, 30):
                draw = sampler(dist, size, share / 100)
                samples = (draw((i, share, r)) for r in range(options.replicates))
                work = (delayed(quietly)(measure, count, *sample) for sample in samples)
                outcomes = pd.DataFrame(Parallel(options.jobs)(work))
                rows[count or "none", f"{share}%"] = 100 * outcomes.mean()
        table = pd.DataFrame(rows).T.rename_axis(["count", "censored"])
        print(f"\n{title}, n = {size}\n{table.round(1).to_string()}", flush=True)


if __name__ == "__main__":
    main()
