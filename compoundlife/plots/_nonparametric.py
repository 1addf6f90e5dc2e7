"""Nonparametric estimates of a fit's data, for plots."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from statsmodels.duration.survfunc import SurvfuncRight

from .._estimation.data.design import Design
from .._estimation.data.observations import Kind, Observations
from .._estimation.fit import Fit
from .._inference.questions.fitted import law_at
from .._inference.questions.mixtures import life_of
from .._kernel.jet import Array


class Steps(NamedTuple):
    """A survival curve that falls from `before` to `after` at each time."""

    name: str
    times: Array
    before: Array
    after: Array
    #: The end of follow-up.
    last: float
    #: The steps whose time is only that of the inspection that found them.
    found: Array
    #: The times of the survivors.
    running: Array

    @property
    def failed(self) -> Array:
        """The shares to plot. By an inspection all of its step has failed, and not half."""
        return 1 - np.where(self.found, self.after, (self.before + self.after) / 2)

    def at(self, times: Array) -> Array:
        """Return the survival just before these times, or just after inspections."""
        side = "right" if self.found.any() else "left"
        return np.r_[self.before[0], self.after][np.searchsorted(self.times, times, side)]  # type: ignore[call-overload]


@np.errstate(all="ignore")
def estimate_survival(
    fit: Fit, designs: Mapping[str, Design], rows: Array | None = None
) -> Steps:
    """Return the Kaplan-Meier or Turnbull estimate, of some rows or else of them all.

    All rows are first moved to the one row of `designs`, each keeping its fitted quantile.
    Truncated data say nothing of the time outside their windows, so the fit fills that in.
    """
    data, typical = fit.data.observations, law_at(fit.structure, fit.params, designs)
    data = data if rows is None else data.rows(rows)
    entry, cutoff = data.window()
    # A failure at the moment of entry was at risk just before it.
    entry = np.where(entry == data.upper, entry * (1 - 1e-12), entry)
    used = (data.units[0] > 0) & (data.upper[0] > entry[0])
    used &= (data.kind[0] != Kind.RIGHT) | (data.lower[0] > entry[0])
    bounds = np.vstack([data.lower, data.upper, entry, cutoff])
    if rows is None and fit.structure.designs:
        own = law_at(fit.structure, fit.params)
        if fit.structure.varying:
            tails = (life_of(own, True).log_tail(bounds, side) for side in (False, True))
            bounds = np.where(
                np.isfinite(bounds) & (bounds > 0),
                life_of(typical, True).quantile(*tails),
                bounds,
            )
        else:
            bounds = bounds * np.exp(typical.log_scale - own.log_scale)
    (lower, upper, entry, cutoff), weights = bounds[:, used], data.units[0, used]
    if not (upper < np.inf).any():
        name, times, after = "Kaplan-Meier", lower[:0], lower[:0]
    elif data.kind.max() <= Kind.RIGHT and data.cutoff is None:
        start = (
            None
            if data.entry is None
            else np.maximum(entry, lower.min() - abs(lower.min()) - 1)
        )
        curve = SurvfuncRight(lower, upper < np.inf, start, freq_weights=weights)
        name, times, after = "Kaplan-Meier", curve.surv_times, curve.surv_prob
    else:
        name, (times, after) = (
            "Turnbull",
            _turnbull(Observations(lower, upper, entry, weights, cutoff)),
        )
    top, bottom = np.exp(
        life_of(typical).log_tail(np.array([[entry.min(), cutoff.max()]]), True)
    )[0]
    bottom = bottom if cutoff.max() < np.inf else 0.0
    levels = bottom + (top - bottom) * np.r_[1.0, after]
    last, found = (
        float(np.max(np.where(upper < np.inf, upper, lower))),
        ~np.isin(times, lower[lower == upper]),
    )
    return Steps(
        name, times, levels[:-1], levels[1:], last, found, np.unique(lower[upper == np.inf])
    )


def _turnbull(data: Observations) -> tuple[Array, Array]:
    """Solve the self-consistency equations, with mass at the upper bounds."""
    lower, upper, entry, weights, cutoff = vars(data).values()
    knots = np.unique(upper)
    stop = np.searchsorted(knots, upper, side="right")
    start = np.minimum(np.searchsorted(knots, lower, side="right"), stop - 1)
    seen = np.minimum(np.searchsorted(knots, entry, side="right"), start)
    shut = np.searchsorted(knots, cutoff, side="right")
    (start, stop, seen, shut), groups = np.unique(
        [start, stop, seen, shut], axis=1, return_inverse=True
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
        ghosts = weights / (cdf[shut] - cdf[seen])
        unseen = spread(0 * seen, seen, ghosts) + spread(
            shut, 0 * shut + knots.size, ghosts
        )
        previous, mass = mass, mass * (shares + unseen)
        mass /= mass.sum()
        if abs(np.cumsum(mass - previous)).max() < 1e-7:
            break
    keep = np.isfinite(knots) & (mass > 1e-3 / weights.sum())
    return knots[keep], np.maximum(1 - np.cumsum(mass), 0.0)[keep]
