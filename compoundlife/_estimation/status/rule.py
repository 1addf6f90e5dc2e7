"""The one rule that gives a fit its status."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..._kernel.jet import Array


class Status(IntEnum):
    INTERIOR = 0
    BOUNDARY = 1
    UNBOUNDED = 2
    FAILED = 3


@dataclass(frozen=True)
class Signs:
    """What has been seen at the end of each problem's search."""

    #: The likelihood is above 0, and no step promises to raise it.
    possible: Array | bool = True
    settled: Array | bool = True
    #: Some coordinate is at the end of its range, or the data leave it free.
    at_edge: Array | bool = False
    #: The likelihood grows without limit, here or somewhere else.
    spiked: Array | bool = False
    #: Whatever the search did, some group's scale can rise for ever, or one time for each
    #: row explains all the data. Only single fits are examined for these.
    separated: bool = False
    exact: bool = False


def status_of(signs: Signs) -> Array:
    """The first line that applies decides."""
    impossible, unsettled = np.logical_not(signs.possible), np.logical_not(signs.settled)
    irregular = impossible | unsettled | signs.at_edge | signs.spiked | signs.separated
    rules = [
        (irregular & signs.exact, Status.UNBOUNDED),
        (~impossible & signs.spiked, Status.UNBOUNDED),
        (signs.separated, Status.BOUNDARY),
        (impossible | unsettled, Status.FAILED),
        (signs.at_edge, Status.BOUNDARY),
    ]
    conditions, statuses = zip(*rules, strict=True)
    return np.atleast_1d(
        np.select(np.broadcast_arrays(*conditions), statuses, Status.INTERIOR)
    )
