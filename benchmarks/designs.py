"""True laws, and ways of observing them, for the simulations."""

import numpy as np
import pandas as pd
from scipy import stats

import compoundlife as cl

LAWS = {
    "Weibull": stats.weibull_min(2),
    "lognormal": stats.lognorm(0.6),
    "log-logistic": stats.fisk(3),
    "fatiguelife": stats.fatiguelife(0.8),
    "Poisson": cl.weibull_poisson(1.2, -5),
    "geometric": cl.weibull_geometric(3, 0.95),
    "Weibull 0.7": stats.weibull_min(0.7),
    "gamma": stats.gamma(3),
}


def stopped(n, share):
    """Watch n units until this share should have failed."""

    def draw(law, rng):
        life, end = law.rvs(n, random_state=rng), law.ppf(share)
        return np.minimum(life, end), {"event": life <= end}

    return draw


def rounded(n, steps=4):
    """Complete lives, rounded up to so many steps to the median."""
    return lambda law, rng: (
        np.ceil(law.rvs(n, random_state=rng) / law.median() * steps),
        {},
    )


def nearest(n, steps=10):
    """The same, rounded to the nearest step, but never to 0."""

    def draw(law, rng):
        return np.maximum(
            np.round(law.rvs(n, random_state=rng) / law.median() * steps), 1
        ), {}

    return draw


def lots(n):
    """Three lots that differ only in scale."""

    def draw(law, rng):
        lot = np.arange(n) % 3
        life, end = law.rvs(n, random_state=rng) * 1.3**lot, 1.3 * law.ppf(0.8)
        frame = pd.DataFrame({"t": np.minimum(life, end), "e": life <= end, "lot": lot})
        return "t ~ C(lot)", {"data": frame, "event": "e"}

    return draw


def late(n):
    """Units that enter at ages up to the median, and are watched for as long again."""

    def draw(law, rng):
        entry = law.median() * rng.uniform(0, 1, n)
        life, end = law.isf(law.sf(entry) * rng.random(n)), entry + law.median()
        return np.minimum(life, end), {"event": life <= end, "entry": entry}

    return draw


def cured(n):
    """Only 60% of the units can fail, and 98% of those should have."""

    def draw(law, rng):
        life, end = law.rvs(n, random_state=rng), law.ppf(0.98)
        life[rng.random(n) > 0.6] = np.inf
        return np.minimum(life, end), {"event": life <= end, "cure": "free"}

    return draw


def between(life, visits):
    """Return the bounds that each unit's row of visits gives."""
    visits = np.broadcast_to(visits, (len(life), np.shape(visits)[-1]))
    lower = np.where(visits < life[:, None], visits, 0.0).max(1)
    return lower, {"upper": np.where(visits >= life[:, None], visits, np.inf).min(1)}


def scheduled(n):
    """Eight shared inspections, until 80% should have failed."""
    steps = np.arange(1, 9) / 8
    return lambda law, rng: between(law.rvs(n, random_state=rng), law.ppf(0.8) * steps)


def once(n):
    """One inspection of each unit."""
    return lambda law, rng: between(
        law.rvs(n, random_state=rng), law.ppf(0.9) * rng.uniform(0.05, 1, (n, 1))
    )


def irregular(n):
    """Six visits to each unit, at random gaps."""
    return lambda law, rng: between(
        law.rvs(n, random_state=rng),
        law.ppf(0.8) / 6 * rng.gamma(3, 1 / 3, (n, 6)).cumsum(1),
    )


def regression(n):
    """Three loads, with the lives at the lowest, 0, to be found."""

    def draw(law, rng):
        load = np.arange(n) % 3
        life, end = law.rvs(n, random_state=rng) * np.exp(-0.5 * load), law.ppf(0.6)
        frame = pd.DataFrame({"t": np.minimum(life, end), "e": life <= end, "load": load})
        return "t ~ load", {"data": frame, "event": "e"}

    return draw


def stresses(levels, units):
    """A few units at each of many loads, with life a power of the load."""
    load = np.repeat(np.arange(levels) + 2.0, units)

    def draw(law, rng):
        life = law.rvs(load.size, random_state=rng) / load**2
        return "t ~ np.log(load)", {"data": pd.DataFrame({"t": life, "load": load})}

    return draw


mixture = cl.compound("weibull_mixture")
#: Laws of two parts, for the power to find them.
TWO_PARTS = {
    "10% weak, at a tenth of the life": mixture(2, 3, 10, 0.1),
    "halves, a factor of 3 apart": mixture(3, 3, 3, 0.5),
    "halves, a factor of 2 apart": mixture(3, 3, 2, 0.5),
    "bathtub": cl.compound("additive_weibull")(6, 0.6, 0.4),
}
DESIGNS = {
    "10, all failed": stopped(10, 1.0),
    "30, all failed": stopped(30, 1.0),
    "100, to the median": stopped(100, 0.5),
    "300, to 7%": stopped(300, 0.07),
    "200, to 4%": stopped(200, 0.04),
}
OTHER_DESIGNS = {
    "60, regression": regression(60),
    "100, inspected": scheduled(100),
    "60, late entry": late(60),
    "100, cured": cured(100),
}
