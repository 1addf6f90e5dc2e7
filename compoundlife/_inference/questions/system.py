"""Independent failure modes in series, as one model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TypeVar

import numpy as np
from scipy.linalg import block_diag

from ..._estimation.data.design import Design
from ..._estimation.fit import Fit
from ..._estimation.model.space import Coordinates, Covariates, Point
from ..._kernel.jet import Array

T = TypeVar("T")


def keyed(tables: Sequence[Mapping[str, T]]) -> dict[str, T]:
    """Put each mode's designs, or the like, in one mapping."""
    return {f"{i}:{k}": value for i, own in enumerate(tables) for k, value in own.items()}


def _own(table: Mapping[str, T], i: int) -> dict[str, T]:
    return {k.partition(":")[2]: v for k, v in table.items() if k.startswith(f"{i}:")}


class Joint:
    """Spaces side by side."""

    def __init__(self, spaces: Sequence[Coordinates]) -> None:
        stops = accumulate((space.low.size for space in spaces), initial=0)
        self.parts = [slice(*ends) for ends in pairwise(stops)]
        self._each = list(enumerate(zip(spaces, self.parts, strict=True)))
        self.low = np.concatenate([space.low for space in spaces])
        self.high = np.concatenate([space.high for space in spaces])

    def covariates(self, designs: Mapping[str, Design], rows: Array) -> Covariates:
        return keyed([s.covariates(_own(designs, i), rows) for i, (s, _) in self._each])

    def matrices(self, covariates: Covariates) -> dict[int, Array]:
        return {
            part.start + key: matrix
            for i, (space, part) in self._each
            for key, matrix in space.matrices(_own(covariates, i)).items()
        }

    def bind(self, x: Array, owner: Array, first: int | None) -> Callable[..., list[Point]]:
        points = [
            space.bind(x[:, part], owner, None if first is None else first + part.start)
            for _, (space, part) in self._each
        ]
        return lambda covariates: [p(_own(covariates, i)) for i, p in enumerate(points)]


@dataclass(frozen=True, eq=False)
class System:
    """The likelihood is the product of the modes', so their estimates are independent."""

    members: Sequence[Fit]

    @cached_property
    def space(self) -> Joint:
        return Joint([fit.space for fit in self.members])

    @property
    def params(self) -> Array:
        return np.concatenate([fit.params for fit in self.members])

    @cached_property
    def covariance(self) -> Array:
        return block_diag(*(fit.covariance for fit in self.members))

    @property
    def runaways(self) -> Array:
        own = [f.covariance[:0] if f.runaways is None else f.runaways for f in self.members]
        return block_diag(*own)

    @property
    def size(self) -> int:
        return sum(fit.size for fit in self.members)


def parts(
    model: Fit | System, designs: Mapping[str, Design]
) -> list[tuple[Fit, Mapping[str, Design]]]:
    """Return each mode with its own designs. One fit is its own only mode."""
    if isinstance(model, System):
        return [(fit, _own(designs, i)) for i, fit in enumerate(model.members)]
    return [(model, designs)]
