"""A correction of the averaged root for samples of small and moderate size.

A fit underestimates the spread of lives, and an average leans to the family that looks
best in the middle of the data. Both overstate a life far out in either tail, the more so
the more it depends on the spread. The constants come from simulation on six laws and seven
designs; ``benchmarks/answers.py`` checks them on fresh samples and other laws.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._estimation.fit import Fit
from .._kernel.jet import Array
from .targets import Target

#: The shift of the root for a life that depends wholly on the spread: early, and late.
_EARLY, _LATE = 0.38, 0.2
#: The failures from which the families can be told apart, so that the shift fades.
_TELLING = 200.0
#: The excess width, times the root of the failures: for any life, and more for an early
#: one.
_STRETCH, _EARLY_STRETCH = 0.3, 0.45


class Correction(NamedTuple):
    """For each entry, the root is about ``shift + stretch * z`` for a normal z."""

    shift: Array
    stretch: Array

    def root(self, entries: Array, scores: Array) -> Array:
        """Return the roots at these normal scores. The estimate is left where it is."""
        return np.where(
            scores == 0, 0.0, self.shift[entries] + self.stretch[entries] * scores
        )

    def score(self, entries: Array, roots: Array) -> Array:
        return (roots - self.shift[entries]) / self.stretch[entries]


def _leaning(fit: Fit, grad: Array) -> Array:
    """Return the correlation of each entry's estimate with that of the spread of lives."""
    part, structure = fit.structure.law.part, fit.structure
    name = structure.constant(part.shapes[0].name if part.shapes else "scale")
    if name is None:
        return np.zeros(len(grad))
    j = structure.index(name)
    sign = -1.0 if part.shapes and part.name != "lognormal" else 1.0
    joint = grad @ fit.covariance
    variance = np.einsum("ij,ij->i", joint, grad) * fit.covariance[j, j]
    return np.nan_to_num(sign * joint[:, j] / np.sqrt(variance)).clip(-1, 1)


def _sense(fit: Fit, grad: Array) -> Array:
    """Return 1 for an entry that rises as all lives lengthen, -1 if it falls, or else 0."""
    level = fit.problem.placement.level
    if level is None:
        return np.zeros(len(grad))
    longer = fit.solution.jacobian[0, :, level]
    slope = grad @ longer
    return np.sign(slope) * (abs(slope) > 1e-6 * np.minimum(abs(grad) @ abs(longer), 1.0))


def stretch(fit: Fit, early: Array | float = 0.0) -> Array:
    """Return the factor that widens averaged limits, for lives that are so far early."""
    return 1 + (_STRETCH + _EARLY_STRETCH * early) / np.sqrt(max(fit.totals.failures, 2.0))


@np.errstate(all="ignore")
def correction(fit: Fit, target: Target) -> Correction:
    entries = np.arange(target.size)
    grad = np.nan_to_num(target.evaluate(fit.space, fit.params[None], entries, 1).grad)
    leaning, sense = _leaning(fit, grad), _sense(fit, grad)
    early, late = np.maximum(-sense * leaning, 0) ** 2, np.maximum(sense * leaning, 0) ** 4
    failures = max(fit.totals.failures, 2.0)
    shift = -sense * (_EARLY * early + _LATE * late) / np.sqrt(1 + failures / _TELLING)
    # Each slope takes a degree of freedom from the spread, as in least squares.
    shift += leaning * (len(fit.structure.names_of("scale")) - 1) / np.sqrt(2 * failures)
    return Correction(shift, stretch(fit, early))
