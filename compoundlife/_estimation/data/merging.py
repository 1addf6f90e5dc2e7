"""Identical rows, found in one pass by hashing. Field data are mostly such rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._kernel.jet import Array

#: With fewer rows, the calls to NumPy cost more than the rows do.
_FEWEST = 2000
#: Merging pays if it leaves at most this share of the rows.
_LEFT = 0.5
#: Odd multipliers that scatter bits, one for each round. Rows that collide try the next.
_SCATTER = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)
_HALF = np.uint64(32)


def _hashes(columns: Sequence[Array], rows: Array | slice) -> Array:
    result: Array = np.zeros(1, np.uint64)
    for column in columns:
        result = result + column[rows].view(np.uint64)
        result ^= result >> _HALF
        result *= _SCATTER[0]
    return result


def _distinct(columns: Sequence[Array], size: int) -> float:
    """Estimate the number of distinct rows from a sample, by Chao's rule."""
    sample = np.unique(np.random.default_rng(0).integers(size, size=int(10 * size**0.5)))
    counts = np.unique(_hashes(columns, sample), return_counts=True)[1]
    once, twice = np.sum(counts == 1), np.sum(counts == 2)
    return counts.size + min(once**2 / (2 * twice + 1e-9), once * size / sample.size)


def identical(columns: Sequence[Array]) -> tuple[Array, Array] | None:
    """Return a row for each set of identical ones, and each row's set; None if too few.

    A set may be left in several parts. Rows that differ are never put together.
    """
    size = len(columns[0])
    if size < _FEWEST or (distinct := _distinct(columns, size)) > _LEFT * size:
        return None
    bits = int(np.clip(np.log2(distinct) + 5, 8, np.log2(size) + 1))
    keys, table = _hashes(columns, slice(None)), np.zeros(2**bits, dtype=int)
    leader, rows = np.arange(size), np.arange(size)
    for multiplier in _SCATTER:
        some = slice(None) if rows.size == size else rows
        slots = (keys[some] * multiplier >> np.uint64(64 - bits)).view(int)
        table[slots[::-1]] = rows[::-1]
        same = np.ones(rows.size, dtype=bool)
        for column in columns:
            same &= column[table][slots] == column[some]
        leader[some] = np.where(same, table[slots], rows)
        rows = rows[~same]
    first = np.flatnonzero(leader == np.arange(size))
    number = np.empty(size, dtype=int)
    number[first] = np.arange(first.size)
    return first, number[leader]
