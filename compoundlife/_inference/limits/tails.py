"""Several models' limits, joined by the mean of their tail areas (Fletcher and Turek)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._kernel.jet import Array

#: Profiles go out to this root at least, and one further than any limit that is asked for.
_LEAST = 3.0
_SIGN = np.int64(2**63 - 1)


def _ordered(bits: Array) -> Array:
    """Map the bits of floats to integers in the same order, or back."""
    return bits ^ ((bits >> 63) & _SIGN)


def roots_for(shares: Array) -> Array:
    """Return the signed roots at which to find each profile, for these tail areas."""
    reach = np.ceil(2 * max(abs(special.ndtri(shares)).max() + 1, _LEAST) - 0.1)
    return np.arange(-reach, reach + 1) / 2


class Tails(NamedTuple):
    """For each model and entry, the values at which rising signed roots are reached."""

    values: Array
    roots: Array
    weights: Array

    @classmethod
    def of(cls, values: Array, roots: Array, weights: Array) -> Tails:
        """No value lies beyond one at a further root, so that one mends any left open."""
        middle = roots.size // 2
        lower = np.fmax.accumulate(values[..., :middle], axis=-1)
        upper = np.fmin.accumulate(values[..., ::-1][..., :middle], axis=-1)[..., ::-1]
        centre = values[..., middle : middle + 1]
        return cls(np.concatenate([lower, centre, upper], axis=-1), roots, weights)

    def _area(self, trial: Array) -> Array:
        """Return the mean area below each trial value, with roots linear in between.

        Beside an infinite value the root nearer to 0 is taken, which errs outwards.
        """
        passed = (self.values[:, :, None] <= trial[:, :, None]).sum(-1)
        i = passed.clip(1, self.roots.size - 1)
        low, high = (np.take_along_axis(self.values, j, -1) for j in (i - 1, i))
        share = np.where(
            np.isfinite(high - low), (trial - low) / (high - low), self.roots[i] <= 0
        )
        root = self.roots[i - 1] + share * np.diff(self.roots)[i - 1]
        areas = np.where(
            (passed == i) | np.isfinite(root) & np.isfinite(high - low),
            special.ndtr(root),
            passed > 0,
        )
        return np.tensordot(self.weights, areas, 1)

    @np.errstate(all="ignore")
    def quantiles(self, shares: Array) -> Array:
        """Bisect the floats themselves, which needs no bracket and reaches infinity."""
        ends = _ordered(np.array([-np.inf, np.inf]).view(np.int64)) - [1, 0]
        low, high = (np.full((self.values.shape[1], shares.size), end) for end in ends)
        while (low + 1 < high).any():
            middle = np.maximum((low >> 1) + (high >> 1), low + 1)
            enough = self._area(_ordered(middle).view(float)) >= shares
            low, high = np.where(enough | (middle == high), [low, middle], [middle, high])
        unknown = np.isnan(self.values).all((0, 2)).reshape(-1, 1)
        return np.where(unknown, np.nan, _ordered(high).view(float))
