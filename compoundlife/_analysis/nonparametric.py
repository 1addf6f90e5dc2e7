"""Nonparametric estimates of a fit's data, for plots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from statsmodels.duration.survfunc import SurvfuncRight

from .._estimation.fit import Fit
from .._estimation.observations import Kind
from .._inference.fitted import cumulative_hazard, law_at
from .._kernel.jet import Array


class Steps(NamedTuple):
    """A survival curve that falls from `before` to `after` at each time."""

    name: str
    times: Array
    before: Array
    after: Array
    #: The end of follow-up.
    last: float

    def at(self, times: Array) -> Array:
        """Return the survival just before these times."""
        return np.r_[self.before[0], self.after][np.searchsorted(self.times, times)]


@np.errstate(all="ignore")
def estimate_survival(fit: Fit) -> Steps:
    """Return the Kaplan-Meier or Turnbull estimate.

    A regression's times are first rescaled to the mean of the covariates. Truncated data
    say nothing of the time before the first entry, so the curve starts on the fit there.
    """
    data, typical = (
        fit.data.observations,
        law_at(fit.structure, fit.params, fit.data.typical()),
    )
    factor = np.exp(typical.log_scale - law_at(fit.structure, fit.params).log_scale)[0]
    entry = np.full((1, data.size), -np.inf) if data.entry is None else data.entry
    # A failure at the moment of entry was at risk just before it.
    entry = np.where(entry == data.upper, entry * (1 - 1e-12), entry)
    used = (data.units[0] > 0) & (data.upper[0] > entry[0])
    used &= (data.kind[0] != Kind.RIGHT) | (data.lower[0] > entry[0])
    lower, upper, entry = ((a[0] * factor)[used] for a in (data.lower, data.upper, entry))
    weights = data.units[0, used]
    if data.kind.max() <= Kind.RIGHT:
        start = (
            None
            if data.entry is None
            else np.maximum(entry, lower.min() - abs(lower.min()) - 1)
        )
        curve = SurvfuncRight(lower, upper < np.inf, start, freq_weights=weights)
        name, times, after = "Kaplan-Meier", curve.surv_times, curve.surv_prob
    else:
        name, (times, after) = "Turnbull", _turnbull(lower, upper, entry, weights)
    first = np.exp(-np.ravel(cumulative_hazard(typical, entry.min()))[0])
    last = np.where(upper < np.inf, upper, lower).max()
    return Steps(name, times, first * np.r_[1.0, after[:-1]], first * after, last)


def _turnbull(
    lower: Array, upper: Array, entry: Array, weights: Array
) -> tuple[Array, Array]:
    """Solve the self-consistency equations, with mass at the upper bounds."""
    knots = np.unique(upper)
    stop = np.searchsorted(knots, upper, side="right")
    start = np.minimum(np.searchsorted(knots, lower, side="right"), stop - 1)
    seen = np.minimum(np.searchsorted(knots, entry, side="right"), start)
    (start, stop, seen), groups = np.unique(
        [start, stop, seen], axis=1, return_inverse=True
    )
    weights = np.bincount(groups.ravel(), weights)

    def spread(first: Array, last: Array, amounts: Array) -> Array:
        size = knots.size + 1
        return np.cumsum(
            np.bincount(first, amounts, size) - np.bincount(last, amounts, size)
        )[:-1]

    mass = np.full(knots.size, 1 / knots.size)
    for _ in range(2000):
        cdf = np.r_[0.0, np.cumsum(mass)]
        shares = spread(start, stop, weights / (cdf[stop] - cdf[start]))
        unseen = spread(0 * seen, seen, weights / (cdf[-1] - cdf[seen]))
        previous, mass = mass, mass * (shares + unseen)
        mass /= mass.sum()
        if abs(np.cumsum(mass - previous)).max() < 1e-7:
            break
    keep = np.isfinite(knots) & (mass > 1e-3 / weights.sum())
    return knots[keep], np.maximum(1 - np.cumsum(mass), 0.0)[keep]
