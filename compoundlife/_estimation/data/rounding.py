"""Failure times that were rounded so coarsely that they stand for intervals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._kernel.jet import Array
from .dataset import Dataset
from .observations import Kind

#: Times are coarse if each distinct one has so many failures on average.
_TIED = 2.0


def failure_times(dataset: Dataset) -> tuple[Array, Array]:
    """Return the distinct exact times in order, and the failures at each."""
    data = dataset.observations
    exact = (data.kind[0] == Kind.EXACT) & (dataset.weights > 0)
    times, which = np.unique(data.lower[0, exact], return_inverse=True)
    return times, np.bincount(which, dataset.weights[exact], times.size)


def is_coarse(dataset: Dataset) -> bool:
    times, counts = failure_times(dataset)
    return times.size > 1 and counts.mean() >= _TIED


def bracketed(dataset: Dataset) -> Dataset:
    """Widen each exact time to half the gap to its nearest neighbour, on both sides.

    A first time within one gap of 0 stands for all that went before it.
    """
    data, (times, _) = dataset.observations, failure_times(dataset)
    gaps = np.diff(times, prepend=-np.inf, append=np.inf)
    halves = np.minimum(gaps[:-1], gaps[1:]) / 2
    starts = np.where((times > 0) & (times < 2.5 * halves), -np.inf, times - halves)
    exact = data.kind == Kind.EXACT
    which = np.searchsorted(times, data.lower).clip(max=times.size - 1)
    entry, cutoff = data.window()
    if data.cutoff is not None:  # a cutoff at a recorded time admits all of its interval
        at = np.searchsorted(times, cutoff).clip(max=times.size - 1)
        cutoff = np.where(cutoff == times[at], cutoff + halves[at], cutoff)
    lower = np.where(exact, np.maximum(starts[which], entry), data.lower)
    upper = np.where(exact, np.minimum((times + halves)[which], cutoff), data.upper)

    # A test that stopped at the last recorded time did so somewhere in its interval.
    running = (data.kind == Kind.RIGHT) & (data.units > 0)
    if abs(data.lower.max(where=running, initial=-np.inf) - times[-1]) < halves[-1]:
        last = (data.lower > starts[-1]) & (exact | running) & (cutoff == np.inf)
        lower = np.where(last, np.maximum(starts[-1], entry), lower)
        upper = np.where(last, np.inf, upper)
    cutoff = None if data.cutoff is None else cutoff  # type: ignore[assignment]
    return replace(
        dataset, observations=replace(data, lower=lower, upper=upper, cutoff=cutoff)
    )
