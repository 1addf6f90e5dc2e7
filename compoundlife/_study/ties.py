"""Run-outs that were recorded as failures."""

from __future__ import annotations

import numpy as np
from scipy import stats

from .._estimation.data import rounding
from .._estimation.data.dataset import Dataset

#: So many ties can be more than chance. The times before them that show the rounding.
_FEWEST, _NEIGHBOURS = 3, 6
#: The last step may hold this many times the failures of those before, as wear sets in.
_RISE = 2.0
#: The chance of so many ties below which rounding is no explanation.
_UNLIKELY = 1e-3


def tied_at_the_end(dataset: Dataset) -> float:
    """Return the failures at the largest time, if rounding cannot explain so many, or 0."""
    times, counts = (a[-1 - _NEIGHBOURS :] for a in rounding.failure_times(dataset))
    oldest = dataset.observations.lower[0, dataset.weights > 0].max()
    if times.size < 3 or counts[-1] < _FEWEST or times[-1] < oldest:
        return 0.0
    # The least gap is the step of the rounding. Among ties, steps may widen with age.
    gaps, tied = np.diff(times), counts[:-1].mean() >= 2
    step = _RISE * (min(gaps[-1], _RISE * gaps[:-1].max()) if tied else gaps.min())
    share = max(step / (step + np.ptp(times)), _RISE / (_RISE + gaps.size) if tied else 0)
    chance = stats.binom.sf(np.ceil(counts[-1]) - 1, np.ceil(counts.sum()), share)
    return float(counts[-1]) if chance < _UNLIKELY else 0.0
