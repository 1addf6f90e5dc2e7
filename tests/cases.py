"""The table that drives the generic tests. It follows the package's own registries."""

import warnings
from contextlib import contextmanager

import numpy as np

import compoundlife as cl
from compoundlife._kernel.baselines import BASELINES
from compoundlife._kernel.counts import COUNTS

SHAPES = {"a": 1.3, "b": 1.4, "c": 1.7, "c1": 0.8, "c2": 2.5, "d": 2.0, "k": 0.7, "s": 0.6}
SHAPES |= {"sigma": 0.7, "Q": 0.6, "ratio": 3.0, "share": 0.35}
#: For each count: m, an ordinary negative and positive theta, and extreme ones.
THETAS = {
    "poisson": (None, -3.0, 2.5, (-900.0, 900.0)),
    "geometric": (None, -4.0, 0.7, (-1e9, 1 - 1e-9)),
    "logarithmic": (None, -5.0, 0.9, (-1e9, 1 - 1e-9)),
    "binomial": (3, -0.6, 2.0, (-1 + 1e-9, 1e9)),
    "negative_binomial": (3, -0.3, 0.4, (-0.499, 1 - 1e-9)),
    "truncated_negative_binomial": (1.5, -2.0, 0.5, (-1e9, 1 - 1e-9)),
    "logarithmic_ii": (None, -0.5, 0.8, (-1 + 1e-9, 1 - 1e-9)),
}
ARRANGEMENTS = [
    (s, sub) for sub in (None, "parallel", "series") for s in ("series", "parallel")
]


def base_shapes(baseline):
    return [SHAPES[p.name] for p in BASELINES[baseline].shapes]


def table():
    """Yield the arguments of `compound` and shapes, for every baseline and count."""
    for i, baseline in enumerate(BASELINES):
        for j, count in enumerate([None, *COUNTS]):
            system, subsystem = ARRANGEMENTS[(i + j) % 6]
            m, *thetas, _ = THETAS[count] if count else (None, None)
            shapes = base_shapes(baseline) + [0.6, 2.2][j % 2 : j % 2 + bool(subsystem)]
            shapes += [thetas[(i + j // 2) % 2]] if count else []
            names = ("baseline", "count", "system", "subsystem", "m")
            yield (
                dict(zip(names, (baseline, count, system, subsystem, m), strict=True)),
                shapes,
            )


TABLE = list(table())
IDS = [cl.compound(**recipe).name for recipe, _ in TABLE]


@contextmanager
def any_status():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cl.FitWarning)
        yield


def inspected(n=150, seed=0):
    """Simulate a regression with every kind of row, as keywords of a model."""
    rng = np.random.RandomState(seed)  # its stream is frozen, as reference values need
    exog = np.column_stack([np.ones(n), rng.normal(size=n), rng.randint(2, size=n)])
    parts = rng.weibull(1.5, size=(n, 3)).max(1)
    life = np.exp(exog @ [3.0, 0.4, -0.5]) * parts
    kind = rng.randint(3, size=n)
    start, stop = 8 * np.floor(life / 8), rng.uniform(20, 70, n)
    lower = np.where(life > stop, stop, np.where(kind == 0, start, life))
    upper = np.where(life > stop, np.inf, np.where(kind == 0, start + 8, life))
    return {
        "endog": lower,
        "exog": exog,
        "upper": upper,
        "entry": np.where(kind == 1, 0.5 * lower * rng.uniform(size=n), 0.0),
        "freq_weights": rng.randint(1, 4, size=n) * 1.0,
        "offset": rng.normal(size=n) / 10,
    }
