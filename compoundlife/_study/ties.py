"""Run-outs that were recorded as failures."""

from __future__ import annotations

import numpy as np
from scipy import stats

from .._estimation.data import rounding
from .._estimation.data.dataset import Dataset
from .._estimation.data.observations import Kind
from .._kernel.jet import Array

#: So many ties can be more than chance. The times before them that show the rounding.
_FEWEST, _NEIGHBOURS = 3, 6
#: The last step may hold this many times the failures of those before, as wear sets in.
_RISE = 2.0
#: The chance of so many ties below which rounding is no explanation.
_UNLIKELY = 1e-3
#: A step of rounding that is this many times finer than the gaps makes no ties.
_FINEST = 100


def _common(gaps: Array) -> float:
    """Return the longest step that divides every gap, or 0 if there is no plain one."""
    steps = gaps.min() / np.arange(1, _FINEST + 1)
    multiples = gaps / steps[:, None]
    whole = abs(multiples - multiples.round()).max(1) < 1 / _FINEST
    return float(steps.max(where=whole, initial=0.0))


def tied_at_the_end(dataset: Dataset) -> float:
    """Return the failures at the largest time, if rounding cannot explain so many, or 0."""
    times, counts = (a[-1 - _NEIGHBOURS :] for a in rounding.failure_times(dataset))
    if times.size < 3 or counts[-1] < _FEWEST:
        return 0.0
    # Survivors of that age, or a cutoff, explain why failures stop while they are rising.
    data = dataset.observations
    older = (
        (data.kind[0] != Kind.EXACT) & (data.lower[0] >= times[-1]) & (dataset.weights > 0)
    )
    if older.any() or data.cutoff is not None:
        return 0.0
    # Among other ties, the steps of the rounding may widen with age.
    gaps, tied = np.diff(times), counts[:-1].mean() >= 2
    step = _RISE * (min(gaps[-1], _RISE * gaps[:-1].max()) if tied else _common(gaps))
    share = max(step / (step + np.ptp(times)), _RISE / (_RISE + gaps.size) if tied else 0)
    chance = stats.binom.sf(np.ceil(counts[-1]) - 1, np.ceil(counts.sum()), share)
    return float(counts[-1]) if chance < _UNLIKELY else 0.0
