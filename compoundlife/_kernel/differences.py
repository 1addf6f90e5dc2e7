"""Derivatives of functions that cannot take a `Jet`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from .jet import Array, Jet, Value, compose, value_of, variable


def differentiate(
    function: Callable[..., Sequence[Array]],
    inputs: Sequence[Value],
    widths: Sequence[Value],
) -> Sequence[Value]:
    """Evaluate `function`, with central differences for the inputs that are jets.

    `widths` gives the scale of each input. A step shrinks further where the first
    output changes quickly, which also keeps it away from the ends of a support.
    """
    point = [value_of(x) for x in inputs]
    centre = function(*point)
    moving = [k for k, x in enumerate(inputs) if type(x) is Jet]
    if not moving:
        return centre

    def at(moves: dict[int, Array]) -> Array:
        moved = function(*[x + moves[k] if k in moves else x for k, x in enumerate(point)])
        return np.array(np.broadcast_arrays(*moved))

    middle = np.array(np.broadcast_arrays(*centre))
    steps, first, second = {}, {}, {}
    for k in moving:
        change = abs(at({k: 1e-7 * widths[k]})[0] - middle[0])
        speed = 1e7 * change / np.maximum(abs(middle[0]), 1.0)
        h = steps[k] = 1e-4 * widths[k] / np.fmax(speed, 1.0)
        up, down = at({k: h}), at({k: -h})
        first[k] = (up - down) / (2 * h)
        second[k, k] = (up + down - 2 * middle) / (h * h)
    for i, j in combinations(moving, 2):
        a, b = steps[i], steps[j]
        along = at({i: a, j: b}) + at({i: -a, j: -b}) - 2 * middle
        second[i, j] = (along - second[i, i] * a * a - second[j, j] * b * b) / (2 * a * b)
    return [
        compose(
            Jet(
                value,
                {k: d[m] for k, d in first.items()},
                {k: d[m] for k, d in second.items()},
            ),
            inputs,
        )
        for m, value in enumerate(middle)
    ]


def slope_of(function: Callable[[Value], Value], x: Array, width: Value) -> Array:
    """Differentiate a user's function: exactly if it is plain NumPy arithmetic."""
    try:
        return function(variable(x, 0)).grad[0] + np.zeros_like(x)
    except (TypeError, AttributeError, ValueError):
        # A step that x can take exactly. Its rounding would be differenced twice more.
        h = (x + 1e-4 * width) - x
        near = function(x + h) - function(x - h)
        far = function(x + 2 * h) - function(x - 2 * h)
        return (8 * near - far) / (12 * h)
