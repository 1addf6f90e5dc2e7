"""Measure by simulation how often the answers of `analyze` and `forecast` are right.

    python benchmarks/answers.py [--replicates N] [--jobs N] [SECTION ...]

The sections are listed in `main`. Replicates are for each law and design.
"""

import argparse
import warnings
from itertools import product

import corpus
import designs
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import optimize

import compoundlife as cl

SHARES = np.array([0.01, 0.1, 0.5])
ALARMS = [
    *("tied_maximum", "stress_law", "unlike_groups", "lack_of_fit", "two_populations"),
    *("limited_failure", "unequal_shapes"),
]
WEIBULL = {"Weibull": designs.LAWS["Weibull"]}


def lives(law, design, rng):
    sample, inputs = design(law, rng)
    if "data" not in inputs and np.sum(inputs.get("event", 3)) < 3:
        return []
    study = cl.analyze(sample, **inputs)
    truth = law.ppf(SHARES / (0.6 if "cure" in inputs else 1))
    question = {"load": 0} if "data" in inputs else None, "quantile"
    prediction = study.get_prediction(*question, q=SHARES)
    ours, own = (
        prediction.conf_int(),
        study.best.get_prediction(*question, q=SHARES).conf_int(),
    )
    columns = {
        "below": truth < ours[:, 0],
        "above": truth > ours[:, 1],
        "open": np.isinf(ours[:, 1]),
        "profile": prediction.method == "profile",
        "winner": (own[:, 0] <= truth) & (truth <= own[:, 1]),
    }
    return pd.DataFrame(columns).assign(life=["B1", "B10", "B50"]).to_dict("records")


def coverage(table):
    table["covered"] = ~(table["below"] | table["above"])
    cells = table.groupby(["design", "life"], sort=False)
    result = 100 * cells[["covered", "below", "above", "open", "profile", "winner"]].mean()
    laws = table.groupby(["design", "life", "law"])["covered"].mean()
    result["worst law"] = 100 * laws.groupby(["design", "life"]).min()
    return result.round(1)


def _study(law, design, rng):
    sample, inputs = design(law, rng)
    enough = "data" in inputs or np.sum(inputs.get("event", 3)) >= 3
    return cl.analyze(sample, **inputs) if enough else None


def outcomes(law, design, rng):
    study = _study(law, design, rng)
    return (
        [{k: study.outcome == k for k in ("enough", "cannot_tell", "not_enough")}]
        if study
        else []
    )


def alarms(law, design, rng):
    study = _study(law, design, rng)
    codes = study and [caution.code for caution in study.cautions]
    return [{k: k in codes for k in ALARMS}] if study else []


def two_populations(law, design, rng):
    study = _study(law, design, rng)
    rivals = {"weibull_mixture", "additive_weibull"}
    return [{"found": bool(rivals & set(study.ranking.index))}] if study else []


def by_law(table):
    cells = table.groupby(["design", "law"], sort=False).mean()
    return (100 * cells).round(1).unstack(sort=False)


def rejections(law, design, rng):
    sample, inputs = design(law, rng)
    res = cl.fit("weibull", sample, **inputs)
    # With 39 samples, the test at 5% rejects exactly when the data rank in the top two.
    options = {"n_mc_samples": 39, "rng": rng, "progress": False}
    names = ("ks", "ad", "cvm")
    return [{k: cl.goodness_of_fit(res, k, **options).pvalue <= 0.05 for k in names}]


def returns(law, design, rng):
    """Ages are spread evenly up to a quantile, and the horizon is half the oldest.

    Each forecast is set against 1,000 futures of its fleet.
    """
    (units, share, families), life = design, law.rvs(design[0], random_state=rng)
    oldest = law.ppf(share)
    age = rng.uniform(0, oldest, units)
    if np.sum(life <= age) < 2:
        return []
    study = cl.analyze(np.minimum(life, age), families, event=life <= age)
    _, lower, upper = cl.forecast(study, oldest / 2, alpha=0.1).iloc[0]
    running = age[life > age]
    chances = 1 - law.sf(running + oldest / 2) / law.sf(running)
    counts = (rng.random((1000, running.size)) < chances).sum(1)
    below, above = np.mean(counts < lower), np.mean(counts > upper)
    return [{"covered": 1 - below - above, "below": below, "above": above}]


def misses(law, design, rng):
    """Set the search against BFGS from 12 random starts, on two unequal groups."""
    (count, cure, shapes), group = design, np.arange(120) % 2
    life = law.rvs(120, random_state=rng) ** (1 + 0.4 * group) * np.exp(0.3 * group)
    life[rng.random(120) < 0.25 * bool(cure)] = np.inf
    age = law.ppf(0.95) * rng.uniform(0.3, 2, 120)
    frame = pd.DataFrame({"t": np.minimum(life, age), "g": group})
    options = {"count": count, "cure": cure, "shape_formulas": dict.fromkeys(shapes, "~ g")}
    model = cl.EWPSRegression.from_formula("t ~ g", frame, event=life < age, **options)
    res, best, theta = model.fit(), -np.inf, 0.0
    ranges = {"c": (0.5, 4), "theta": (-4, 0.9), "cure": (0.02, 0.5)}
    if cure == "count":
        ranges["theta"] = 0.1, 0.9
    with np.errstate(all="ignore"):
        for _ in range(12):
            start = [rng.uniform(*ranges.get(k, (-1, 1))) for k in model.exog_names]
            found = optimize.minimize(model.nloglike, start, jac=lambda p: -model.score(p))
            if -found.fun > best:
                best = -found.fun
                theta = dict(zip(model.exog_names, found.x, strict=True)).get("theta", 0.0)
    behind, ahead = best > res.llf + 1e-3, res.llf > best + 1e-3
    # The search ends at a Poisson theta of a million, and says so.
    beyond = behind and res.status == "boundary" and abs(theta) > 1e6
    return [{"missed": behind and not beyond, "beyond": beyond, "ahead": ahead}]


def rates(table):
    return (100 * table.drop(columns="law").groupby("design", sort=False).mean()).round(1)


def quietly(measure, law, design, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cl.FitWarning)
        return measure(law, design, np.random.default_rng(seed))


def main():
    every = designs.DESIGNS | designs.OTHER_DESIGNS
    del every["100, cured"], every["200, to 4%"], every["300, to 7%"]
    every |= {"90, lots": designs.lots(90), "100, rounded": designs.rounded(100)}
    every |= {
        "500, rounded": designs.nearest(500, 4),
        "18, six loads": designs.stresses(6, 3),
    }
    sizes = {f"{n}": designs.stopped(n, 1) for n in (12, 30, 100, 150, 1000)}
    sizes |= {f"{n}, to 8%": designs.stopped(n, 0.08) for n in (150, 1500)}
    sizes |= {
        f"{n}, {k} slopes": corpus.wide(n, k, 1) for n, k in ((30, 2), (30, 7), (100, 4))
    }
    usual = {name: designs.LAWS[name] for name in ("Weibull", "lognormal")}
    ordinary = {
        f"{n}, {kind}": design
        for n in (20, 50, 200, 2000)
        for kind, design in {
            "all failed": designs.stopped(n, 1),
            "to 60%": designs.stopped(n, 0.6),
            "rounded": designs.nearest(n),
            "rounded up": designs.rounded(n),
        }.items()
    }
    ordinary |= {"60, regression": designs.regression(60), "90, lots": designs.lots(90)}
    ordinary["80, five slopes"] = corpus.wide(80, 5, 0.9)
    power = {f"{n}": designs.stopped(n, 1) for n in (50, 200, 1000)}
    visits = {
        d.__name__: d(100) for d in (designs.scheduled, designs.once, designs.irregular)
    }
    fleets = {"about 8 failures": (1000, 0.024), "about 40 failures": (400, 0.3)}
    alone = {k: (*fleet, "weibull") for k, fleet in fleets.items()}
    averaged = {k: (*fleet, None) for k, fleet in fleets.items()}
    models = {
        "Poisson, c": ("poisson", None, ["c"]),
        "Poisson, theta": ("poisson", None, ["theta"]),
        "geometric, c and theta": ("geometric", None, ["c", "theta"]),
        "Weibull, c and cure": (None, "free", ["c", "cure"]),
        "Poisson, free cure": ("poisson", "free", []),
        "Poisson, cure by count": ("poisson", "count", ["theta"]),
    }
    sections = {  # what to measure and how to sum it up, on which laws, and how often
        "lives": (lives, coverage, designs.LAWS, designs.DESIGNS, 150),
        "designs": (lives, coverage, designs.LAWS, designs.OTHER_DESIGNS, 25),
        "outcomes": (outcomes, by_law, usual, sizes, 200),
        "alarms": (alarms, rates, designs.LAWS, every, 25),
        "populations": (two_populations, rates, designs.LAWS, ordinary, 12),
        "power": (two_populations, by_law, designs.TWO_PARTS, power, 100),
        "inspections": (rejections, rates, WEIBULL, visits, 500),
        "forecast": (returns, rates, WEIBULL, alone, 1000),
        "averaged_forecast": (returns, rates, designs.LAWS, averaged, 25),
        "search": (misses, rates, designs.LAWS, models, 15),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", default=list(sections))
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for name in options.sections:
        measure, summarise, laws, plans, replicates = sections[name]
        cases = list(product(plans, laws, range(options.replicates or replicates)))
        found = Parallel(options.jobs)(
            delayed(quietly)(
                measure, laws[law], plans[plan], [*f"{name}{plan}{law}".encode(), r]
            )
            for plan, law, r in cases
        )
        rows = [
            row | {"design": plan, "law": law}
            for (plan, law, _), own in zip(cases, found, strict=True)
            for row in own
        ]
        print(
            f"\n{name}: percentages of {len(cases) // len(plans)} samples for each design"
        )
        print(summarise(pd.DataFrame(rows)).to_string(), flush=True)


if __name__ == "__main__":
    main()
