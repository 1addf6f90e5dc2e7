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
    # Beside another tie the gap is the step of the rounding. Otherwise the least gap is.
    gaps = np.diff(times)
    step = _RISE * (
        gaps[-1] if counts[-2] > 1 and gaps[-1] <= _RISE * gaps[:-1].max() else gaps.min()
    )
    share = step / (step + times[-1] - times[0])
    chance = stats.binom.sf(np.ceil(counts[-1]) - 1, np.ceil(counts.sum()), share)
    return float(counts[-1]) if chance < _UNLIKELY else 0.0
