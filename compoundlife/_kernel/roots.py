"""A vectorised, bracketed Newton iteration for increasing functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .jet import Array, Value


def invert(
    function: Callable[..., tuple[Array, Array]],
    target: Value,
    args: Sequence[Value],
    start: Value,
    bounds: tuple[Value, Value] = (-np.inf, np.inf),
) -> Array:
    """Solve ``function(x, *args)[0] == target`` for every element.

    `function` also returns the log of its slope. A Newton step that leaves the bracket
    or stops shrinking gives way to bisection, or to doubling while the bracket is open.
    """
    arrays = np.broadcast_arrays(target, start, *bounds, *args)
    shape = arrays[0].shape
    target, x, low, high, *rest = (np.array(a, dtype=float).ravel() for a in arrays)
    result = np.where(target > 0, high, low)
    result[np.isnan(target)] = np.nan
    live = np.arange(x.size)
    keep = np.isfinite(target)
    older = last = np.full(x.size, np.inf)
    for _ in range(300):
        if not keep.all():
            live, target, x, low, high, older, last, *rest = (
                a[keep] for a in (live, target, x, low, high, older, last, *rest)
            )
        if not live.size:
            break
        value, log_slope = function(x, *rest)
        # An undefined value means overflow, on the side away from the origin.
        below = np.where(np.isnan(value), x < 0, value < target)
        low, high = np.where(below, x, low), np.where(below, high, x)
        step = (target - value) * np.exp(-log_slope)
        size = np.maximum(abs(x), 1.0)
        close = (abs(step) <= 1e-14 * size) & (abs(target - value) < 1e-7 * abs(value))
        close |= abs(target - value) < 1e-14 * np.maximum(abs(target), 1.0)
        closed = np.isfinite(high - low)
        good = (x + step > low) & (x + step < high)
        good &= abs(step) < np.where(closed, 0.5 * older, 4.0 * size)
        fallback = np.where(closed, 0.5 * (low + high) - x, np.where(below, 2, -2) * size)
        step = np.where(good, step, np.where(close, 0.0, fallback))
        x = x + step
        older, last = last, abs(step)
        result[live] = x
        keep = ~close & (last > 2e-16 * abs(x))
    return result.reshape(shape)
