"""The fitted law of every row, as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._estimation.design import Design
from .._estimation.observations import Observations
from .._estimation.space import ALONE, Point, Space
from .._estimation.structure import Structure
from .._kernel.jet import Array, Value
from .life import life_of


def law_at(
    structure: Structure, params: Array, designs: Mapping[str, Design] | None = None
) -> Point:
    """Return the law of each row, for each row of `params`."""
    space, designs = Space.of_coefficients(structure), designs or structure.designs
    covariates = space.covariates(designs, (None, slice(None)))
    return space.bind(np.atleast_2d(params), ALONE, None)(covariates)


def cumulative_hazard(at: Point, times: Array | None) -> Value:
    """Return the hazard accumulated by these times; none without any."""
    return 0.0 if times is None else np.exp(life_of(at).log_cumulative_hazard(times))


def hazard_within(at: Point, data: Observations, times: Array) -> Array:
    """Return the cumulative hazard of a unit that is known to be in the data."""
    return np.maximum(cumulative_hazard(at, times) - cumulative_hazard(at, data.entry), 0.0)


def time_within(at: Point, data: Observations, hazard: Array) -> Array:
    """Invert `hazard_within`."""
    total = hazard + cumulative_hazard(at, data.entry)
    return life_of(at).quantile(np.log(-np.expm1(-total)), -total)
