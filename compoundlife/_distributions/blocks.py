"""Elementwise evaluation in pieces that fit the cache."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._kernel.jet import Array

_BLOCK = 8192


@np.errstate(all="ignore")
def blockwise(
    function: Callable[..., Array], *arrays: Array, overwrite: bool = False
) -> Array:
    """Broadcast the arrays and apply `function`, keeping scalars as scalars.

    With `overwrite`, the result may take the place of the first array.
    """
    shape = np.broadcast(*arrays).shape
    if not shape:
        return np.asarray(function(*(a[()] for a in arrays)))
    result = arrays[0] if overwrite and arrays[0].shape == shape else np.empty(shape)
    flat = result.reshape(-1)
    columns = [
        a.reshape(())[()] if a.size == 1 else np.broadcast_to(a, shape).reshape(-1)
        for a in arrays
    ]
    for start in range(0, flat.size, _BLOCK):
        some = slice(start, start + _BLOCK)
        flat[some] = function(*(c[some] if c.ndim else c for c in columns))
    return result
