"""What data without a failure say about the scale, when all else is known."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.interpolate import CubicSpline

from ..._kernel.jet import Array
from ..._kernel.roots import invert
from ..data.observations import Observations
from .likelihood import Likelihood
from .space import Space
from .structure import Structure

#: The logs of the fleet's total hazard at which the scale is tabulated. For Weibull the
#: table is a straight line, and so exact.
_HAZARDS = np.linspace(-7.0, 4.0, 56)

MESSAGE = (
    "No unit has failed, so the scale has no estimate and lives have no upper limit. The "
    "lower limits are exact, given the shape that was held."
)


def unknown(structure: Structure, held: Mapping[str, float]) -> int | None:
    """Return the one free coefficient, if it moves the scale of all rows alike."""
    free = [name for name in structure.names if name not in held]
    if len(free) != 1 or free[0] not in structure.names_of("scale") or structure.cure:
        return None
    j, design = structure.index(free[0]), structure.designs.get("scale")
    alike = design is None or (structure.link.is_log and np.all(design.exog[:, j] == 1))
    return j if alike and structure.law.part.lifetime else None


def at_scale(structure: Structure, params: Array, j: int, log_scale: Array) -> Array:
    """Return a row of coefficients for each log of the scale's free factor."""
    rows = np.tile(params, (log_scale.size, 1))
    rows[:, j] = log_scale if structure.designs else np.exp(log_scale)
    return rows


def tabulate(structure: Structure, data: Observations, params: Array, j: int) -> Array:
    """Return the log scales at which no failure has the chances that `_HAZARDS` gives."""
    loc = None if structure.constant("loc") else np.zeros((1, 1))
    likelihood = Likelihood(Space.of_coefficients(structure), data, loc)

    def minus_log_hazard(u: Array) -> tuple[Array, Array]:
        x = at_scale(structure, params, j, u)
        f, g, _ = likelihood(x, np.zeros(u.size, dtype=int))
        slope = g[:, j] * (1.0 if structure.designs else x[:, j])
        return -np.log(-np.minimum(f, 0.0)), np.log(slope / -f)

    return invert(minus_log_hazard, -_HAZARDS, [], np.log(data.lower.max()), (-700, 700))


def lower_bound(table: Array, chance: Array) -> Array:
    """Return the log scale below which no failure has less than this chance."""
    return CubicSpline(_HAZARDS, table)(np.log(-np.log(chance)))
