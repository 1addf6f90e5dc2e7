"""The expectation of a user's function, which may have steps and spikes anywhere."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.integrate import IntegrationWarning

from .._kernel import quadrature
from .._kernel.jet import Array
from .._warnings import warn

#: The first panels: over the whole range, and again where nearly all the probability is.
#: Their nodes lie about 1e-4 of probability apart, which is the narrowest feature seen.
_OUTER, _INNER, _BULK = 500, 3500, 3.0
#: The halvings of a panel, which bring a step down to rounding, and the most panels.
_DEPTH, _PANELS = 48, 100_000
#: A function may fail where the weight is below this log, as its argument leaves the
#: floats.
_NEGLIGIBLE = -30.0
_FIFTHS = np.linspace(0.0, 1.0, 5)


def _call(func: Callable[[float], complex], x: float, excused: bool) -> complex:
    try:
        return func(x)
    except (ValueError, ArithmeticError):
        if excused:
            return np.nan
        raise


@np.errstate(all="ignore")
def integrate(
    func: Callable[[float], complex],
    quantile: Callable[[Array], Array],
    start: float,
    stop: float,
    tolerance: float,
) -> complex:
    """Integrate ``func(x)`` over the probabilities whose logit is sinh(t), t in a range.

    The rule includes the ends of each panel, so no step can fall between two of them.
    """
    ends = quantile(np.sinh([start, stop]))

    def terms(t: Array) -> Array:
        x, log_weight = quantile(np.sinh(t)), quadrature.nodes(t)[2]
        excused = (log_weight < _NEGLIGIBLE) | np.isin(x, ends)
        values = np.array([_call(func, *pair) for pair in zip(x, excused, strict=True)])
        values = values.reshape(t.shape) * np.exp(log_weight)
        return np.where(excused & ~np.isfinite(values), 0.0, values)

    bulk = np.clip([-_BULK, _BULK], start, stop)
    edges = np.union1d(
        np.linspace(start, stop, _OUTER), np.linspace(bulk[0], bulk[1], _INNER)
    )
    left, width = edges[:-1], np.diff(edges)
    values = terms(np.r_[(left[:, None] + width[:, None] * _FIFTHS[:-1]).ravel(), stop])
    table = np.column_stack([values[:-1].reshape(-1, 4), values[4::4]])
    size = abs(table).mean(1) @ width
    outermost = abs(values[values != 0][[0, -1]]) if size else np.zeros(2)
    far = quadrature.nodes(edges[np.flatnonzero(table.any(1))[[0, -1]]])[2] if size else 0.0
    doubt, total = (outermost * (far < _NEGLIGIBLE)).sum(), 0.0
    for depth in range(_DEPTH):
        error = width * abs(table @ [1, -4, 6, -4, 1]) / 12
        last = depth == _DEPTH - 1 or len(table) > _PANELS
        rough = (error > tolerance * size / _INNER) & (not last)
        total += (width * (table @ [7, 32, 12, 32, 7]))[~rough].sum() / 90
        doubt += error.sum() if last else 0.0
        if not rough.any():
            break
        old, width = table[rough], np.tile(width[rough] / 2, 2)
        left = np.r_[left[rough], left[rough] + width[: len(old)]]
        new = terms((left[:, None] + width[:, None] * _FIFTHS[1::2]).ravel()).reshape(-1, 2)
        table = np.empty((len(new), 5), dtype=np.result_type(old, new))
        table[:, ::2], table[:, 1::2] = np.vstack([old[:, :3], old[:, 2:]]), new
    if doubt > 1e-6 * size or not np.isfinite(total):
        warn(
            "The expectation is probably divergent, or converges too slowly to be trusted.",
            IntegrationWarning,
        )
    return total
