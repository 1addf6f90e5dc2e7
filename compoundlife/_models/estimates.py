"""The numbers that a fit leaves behind."""

from __future__ import annotations

from dataclasses import dataclass

from .._kernel.jet import Array

#: The statuses of a fit whose likelihood can be compared with others.
CONVERGED = ("interior", "boundary")


@dataclass(frozen=True)
class Estimates:
    """Plain data, with parameters numbered as in a `Problem`.

    The field names are part of the stored format.
    """

    params: Array
    #: Zero for held parameters and for those at a boundary.
    covariance: Array
    llf: float
    status: str
    message: str
    #: The parameters that have no standard error.
    irregular: Array
    held: dict[int, float]
    #: The held parameter, if any, that was held because it is redundant.
    redundant: int | None
    method: str
    cov_type: str
    #: Each row's cluster.
    groups: Array | None
    trace: Array | None

    @property
    def fixed(self) -> dict[int, float]:
        """What a refit has to hold."""
        return {i: value for i, value in self.held.items() if i != self.redundant}
