"""A seeded corpus of hard fits, with the best log-likelihood and the status known for each.

    python benchmarks/corpus.py [--update] [--every N] [KIND ...]

To learn whether a start, shortcut or special case of the search earns its place, switch it
off and run this. It lists the fits that got worse or changed status, and the processor time
for each kind. ``--update`` records any fit that is new, or better than the one known.
"""

import argparse
import csv
import time
import warnings
from collections import Counter
from functools import partial
from itertools import product
from pathlib import Path

import designs
import numpy as np
import pandas as pd
from scipy import stats

import compoundlife as cl

KNOWN = Path(__file__).with_suffix(".csv")
#: A fit is worse if its log-likelihood is lower by this much.
TOLERANCE = 1e-3
COUNTS = ["weibull_poisson", "weibull_geometric", "weibull_logarithmic"]
PLAIN = ["weibull", "gamma", "frechet"]
LAWS = designs.LAWS | {"two lots": stats.exponweib(0.3, 4), "wild": stats.lognorm(5)}


def fit(family, sample, inputs, **options):
    if not isinstance(sample, str):
        return cl.fit(family, sample, **inputs, **options)
    return cl.CompoundRegression.from_formula(
        sample, family=family, **inputs, **options
    ).fit()


def cut_off(n):
    def draw(law, rng):
        cutoff = law.ppf(rng.uniform(0.2, 0.8, n))
        return law.ppf(law.cdf(cutoff) * rng.random(n)), {"cutoff": cutoff}

    return draw


def shaped(n, **options):
    """Two unequal groups, of which a quarter never fail if there is a cure."""

    def draw(law, rng):
        group = np.arange(n) % 2
        life = law.rvs(n, random_state=rng) ** (1 + 0.4 * group) * np.exp(0.3 * group)
        life[rng.random(n) < 0.25 * ("cure" in options)] = np.inf
        age = law.ppf(0.95) * rng.uniform(0.3, 2, n)
        frame = pd.DataFrame({"t": np.minimum(life, age), "g": group, "e": life < age})
        return "t ~ g", {"data": frame, "event": "e", **options}

    return draw


def wide(n, columns, share):
    def draw(law, rng):
        frame = pd.DataFrame(rng.normal(size=(n, columns))).add_prefix("x")
        life = law.rvs(n, random_state=rng) * np.exp(0.3 * frame["x0"])
        age = law.ppf(share) * rng.uniform(0, 2, n)
        data = frame.assign(t=np.minimum(life, age), e=life < age)
        return f"t ~ {' + '.join(frame)}", {"data": data, "event": "e"}

    return draw


def threshold(n):
    return lambda law, rng: (law.rvs(n, random_state=rng) + 1, {"free_loc": True})


stopped = designs.stopped
MANY_SHAPES = [
    "burr12",
    "additive_weibull",
    cl.compound("gompertz", "poisson"),
    cl.compound("exponential", "geometric", "parallel", "parallel"),
]
#: For each kind, its designs, its families, and the samples from each law.
KINDS = {
    "two peaks": ([stopped(20, 1), stopped(100, 1), stopped(400, 1)], COUNTS, 4),
    "ridges": ([stopped(100, 0.5), stopped(300, 0.07), designs.rounded(60)], COUNTS, 3),
    "few failures": ([stopped(5, 1), stopped(100, 0.04)], COUNTS + PLAIN, 2),
    "inspections": ([designs.scheduled(60), designs.once(60)], [*COUNTS, "gamma"], 1),
    "truncation": ([designs.late(40), cut_off(40)], COUNTS + PLAIN, 2),
    "regression": ([designs.regression(30), wide(80, 6, 0.7)], COUNTS, 2),
    "cure": ([designs.cured(80), shaped(100, cure="free")], [*COUNTS[:2], "weibull"], 1),
    "shapes": (
        [shaped(100, shape_formulas={k: "~ g"}) for k in ("c", "theta")]
        + [shaped(100, cure="count")],
        COUNTS[:2],
        1,
    ),
    "thresholds": ([threshold(15), threshold(80)], ["weibull", "gamma", COUNTS[0]], 1),
    "many shapes": ([stopped(80, 1)], MANY_SHAPES, 2),
    "many rows": (
        [stopped(20_000, 1), wide(20_000, 2, 0.6), wide(20_000, 2, 0.01)],
        COUNTS,
        1,
    ),
}


def cases(kinds=KINDS):
    """Yield each case's kind, its name, and the call that fits it."""
    for kind in kinds:
        plans, families, samples = KINDS[kind]
        for (i, plan), law, r in product(enumerate(plans), LAWS, range(samples)):
            name = f"{kind}/{i}/{law}/{r}"
            sample, inputs = plan(LAWS[law], np.random.default_rng(list(name.encode())))
            for family in families:
                label = getattr(family, "name", family)
                yield kind, f"{name}/{label}", partial(fit, family, sample, inputs)


def outcome(call):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cl.FitWarning)
        try:
            res = call()
        except ValueError:  # as when no unit has failed
            return -np.inf, "refused"
    return res.llf, res.status


def known():
    with KNOWN.open(newline="") as file:
        return {name: (float(llf), status) for name, llf, status in csv.reader(file)}


def differs(found, best):
    """The height of a spike is only where the search stopped."""
    lower = found[0] < best[0] - TOLERANCE and best[1] != "unbounded"
    return lower or found[1] != best[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--update", action="store_true")
    options = parser.parse_args()
    table, seconds, changed = known(), Counter(), 0
    chosen = list(cases(options.kinds))[:: options.every]
    for kind, name, call in chosen:
        start = time.process_time()
        found = outcome(call)
        seconds[kind] += time.process_time() - start
        best = table.setdefault(name, found)
        if found[0] > best[0] + TOLERANCE:
            table[name] = found
        elif differs(found, best):
            print(f"{name}: {found[0]:.4f}, {found[1]}; known: {best[0]:.4f}, {best[1]}")
            changed += 1
    print(f"{changed} of {len(chosen)} fits fall short or differ. Seconds:")
    print(*(f"  {kind}: {total:.2f}" for kind, total in seconds.items()), sep="\n")
    if options.update:
        rows = [f"{name},{llf:.4f},{status}\n" for name, (llf, status) in table.items()]
        KNOWN.write_text("".join(rows))


if __name__ == "__main__":
    main()
