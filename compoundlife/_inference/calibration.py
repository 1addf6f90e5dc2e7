"""A correction of the signed root for small samples.

With few failures a fit underestimates the spread of lives. That biases the root of any
target that depends on the spread, and makes its tails heavier than the normal law's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._estimation.fit import Fit
from .._kernel.jet import Array
from .targets import Target

_BIAS, _STRETCH = 0.0, 0.0


class Correction(NamedTuple):
    """For each entry, the root is about ``shift + stretch * z`` for a normal z."""

    shift: Array
    stretch: float

    def root(self, entries: Array, scores: Array) -> Array:
        """Return the roots at these normal scores. The estimate is left where it is."""
        return np.where(scores == 0, 0.0, self.shift[entries] + self.stretch * scores)

    def score(self, entries: Array, roots: Array) -> Array:
        return (roots - self.shift[entries]) / self.stretch


@np.errstate(all="ignore")
def leaning(fit: Fit, target: Target) -> Array:
    """Return the correlation of each entry's estimate with that of the spread of lives."""
    law, structure = fit.structure.law, fit.structure
    names = [structure.constant(p.name) for p in law.part.shapes] or [
        structure.constant("scale")
    ]
    if names[0] is None:
        return np.zeros(target.size)
    j, sign = (
        structure.index(names[0]),
        -1.0 if law.part.shapes and law.part.name != "lognormal" else 1.0,
    )
    grad = target.evaluate(fit.space, fit.params[None], np.arange(target.size), 1).grad
    joint = np.nan_to_num(grad) @ fit.covariance
    variance = np.einsum("ij,ij->i", joint, grad) * fit.covariance[j, j]
    return np.nan_to_num(sign * joint[:, j] / np.sqrt(variance)).clip(-1, 1)


def correction(fit: Fit, target: Target) -> Correction:
    failures, slopes = max(fit.totals.failures, 2.0), len(fit.structure.names_of("scale"))
    shift = _BIAS * leaning(fit, target) * (slopes + 1) / np.sqrt(failures)
    return Correction(shift, 1 + _STRETCH * (slopes + 1) / failures)
