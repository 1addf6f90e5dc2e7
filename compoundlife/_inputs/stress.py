"""Life-stress terms for formulas."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._checks import listing
from .._kernel.jet import Array

#: One electronvolt over Boltzmann's constant, in kelvin.
_KELVIN_PER_EV = 1.602176634e-19 / 1.380649e-23
_ABSOLUTE_ZERO = -273.15


def arrhenius(celsius: ArrayLike) -> Array:
    """Return 1 / kT, whose coefficient on the log scale is the activation energy in eV."""
    kelvin = np.asarray(celsius, dtype=float) - _ABSOLUTE_ZERO
    if (cold := kelvin <= 0).any():
        values = listing(np.unique(kelvin[cold] + _ABSOLUTE_ZERO).round(6), "temperature")
        raise ValueError(
            f"{values} at or below absolute zero, -273.15. Give degrees Celsius, and leave "
            "an unknown temperature empty."
        )
    return _KELVIN_PER_EV / kelvin


def eyring(celsius: ArrayLike) -> Array:
    """Return the same column. The model then also divides each life by T."""
    return arrhenius(celsius)


def eyring_offset(exog: Array, columns: Sequence[str], terms: Sequence[str]) -> Array:
    """Return -log T for the columns that `eyring` made."""
    with np.errstate(all="ignore"):
        return np.log(
            exog[:, [columns.index(name) for name in terms]] / _KELVIN_PER_EV
        ).sum(1)
