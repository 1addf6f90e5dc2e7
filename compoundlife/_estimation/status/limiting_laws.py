"""The name of the law that a fit has run off to."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._kernel import events
from ..._kernel.jet import Array
from ..model.problem import Problem
from ..model.space import ALONE
from ..model.structure import Structure

#: By baseline, count, and whether the systems grow in series or in parallel. Some of these
#: limits come too slowly to be recognised at the end of the range searched.
_KNOWN = {
    ("weibull", "geometric", "series"): "log-logistic",
    ("weibull", "geometric", "parallel"): "log-logistic",
    ("weibull", "poisson", "series"): "Weibull",
    ("weibull", "poisson", "parallel"): "Frechet",
    ("weibull", "logarithmic", "series"): "log-uniform",
    ("weibull", "logarithmic", "parallel"): "power-function",
    ("exponential", "geometric", "parallel"): "logistic",
    ("exponential", "poisson", "parallel"): "Gumbel",
}
#: The laws that are straight on each paper, against time and against its log.
_PAPERS = (
    ("Gumbel (smallest extreme value)", "Weibull"),
    ("Gumbel (largest extreme value)", "Frechet"),
    ("normal", "lognormal"),
    ("logistic", "log-logistic"),
    ("exponential", "Pareto"),
    ("reflected exponential", "power-function"),
    ("uniform", "log-uniform"),
)
_OWN = {"loglogistic": "log-logistic", "log_weibull": _PAPERS[0][0].lower()}
#: A curve is straight if it strays by less than this share of its rise.
_STRAIGHT = 2e-3


def of_theta(structure: Structure, upper: bool) -> str | None:
    """Return the known limit as theta goes to one end of its range."""
    law = structure.law
    if law.count is None or law.subsystem is not None:
        return None
    system = "parallel" if (law.system == "parallel") == upper else "series"
    return _KNOWN.get((law.part.name, law.count.name, system))


def _bend(x: Array, y: Array) -> float:
    x, y = ((a - a[0]) / (a[-1] - a[0]) for a in (x, y))
    return float(np.nan_to_num(np.ptp(y - x), nan=np.inf))


def of_fit(problem: Problem, x: Array) -> str | None:
    """Return the paper on which the fitted law is straight, unless it always is."""
    law, data, at = problem.law, problem.data, problem.space.typical(x, ALONE)
    if data.entry is None and data.cutoff is None:
        y = law.quantile(np.linspace(-4, 4, 17)[None], at.shapes)
    else:  # only the window of the data has been fitted
        times = data.times() * np.exp(-problem.placement.shifts(slice(None)))
        times = np.linspace(np.quantile(times, 0.05), times.max(), 17)[None]
        y = law.part.coordinate((times - at.loc) * np.exp(-at.log_scale))
    z = law.part.standard(y)[0]
    log_f, log_s = (events.log_tail(law, y, at.shapes, upper)[0] for upper in (False, True))
    papers = [np.log(-log_s), -np.log(-log_f), special.ndtri_exp(log_f), log_f - log_s]
    papers += [-log_s, log_f, np.exp(log_f)]
    # Far from its threshold, a law cannot tell time from its log.
    axes = [z] if z[-1] < 1.01 * z[0] or not law.part.logarithmic else [z, y[0]]
    bends = {
        names[i]: _bend(axis, paper) * (1 + i)
        for names, paper in zip(_PAPERS, papers, strict=True)
        for i, axis in enumerate(axes)
    }
    own = _OWN.get(law.part.name, law.part.name)
    if law.count is None and law.subsystem is None:
        bends = {name: bend for name, bend in bends.items() if name.lower() != own}
    # These are also straight on Weibull paper, and the more exact names.
    for name in ["exponential"] + ["power-function"] * (data.cutoff is not None):
        if bends.get(name, 1) < _STRAIGHT / 10:
            return name
    best = min(bends, key=bends.__getitem__)
    return best if bends[best] < _STRAIGHT else None
