"""A model without its data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_value
from .._distributions.family import CompoundDistribution
from .._distributions.fitting import LOC_SCALE
from .._estimation.links import Link
from .._kernel.jet import Array
from .._kernel.parameter import Parameter


@dataclass(frozen=True)
class Specification:
    """The family, the link and the names of the parameters."""

    family: CompoundDistribution
    response: str
    #: The names of the coefficients, or None for a single sample.
    columns: tuple[str, ...] | None = None
    link: Link = Link()  # noqa: RUF009 (frozen)
    #: Whether a single sample reports loc.
    with_loc: bool = False
    has_offset: bool = False
    has_constant: bool = True

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The natural parameters, numbered as in a `Problem`."""
        shapes = self.family._law.parameters
        if self.columns is None:
            return (*LOC_SCALE, *shapes)
        coefficients = (Parameter(name, -np.inf) for name in self.columns)
        clear = (
            replace(p, name=f"shape_{p.name}") if p.name in self.columns else p
            for p in shapes
        )
        return (*coefficients, *clear)

    @cached_property
    def order(self) -> list[int]:
        """The number of each reported parameter."""
        numbers = list(range(len(self.parameters)))
        return (
            numbers
            if self.columns is not None
            else numbers[2:] + numbers[not self.with_loc : 2]
        )

    @cached_property
    def names(self) -> list[str]:
        return [self.parameters[i].name for i in self.order]

    @property
    def first_shape(self) -> int:
        return 2 if self.columns is None else len(self.columns)

    def number(self, name: Any, argument: str) -> int:
        if name not in self.names:
            raise ValueError(
                f"`{argument}` has the unknown parameter name {name!r}. The parameters "
                f"are {', '.join(map(repr, self.names))}."
            )
        return self.order[self.names.index(name)]

    def numbered(self, values: Mapping[str, Any] | None, argument: str) -> dict[int, float]:
        """Check values given by name."""
        if values is not None and not hasattr(values, "items"):
            raise TypeError(f"`{argument}` must be a dict such as {{'theta': 0.5}}.")
        numbers = {
            self.number(k, argument): v
            for k, v in dict(values if values is not None else {}).items()
        }
        return {i: check_value(self.parameters[i], v, argument) for i, v in numbers.items()}

    def natural(self, params: ArrayLike, argument: str = "params") -> Array:
        """Put reported parameters in the numbered order."""
        values = np.asarray(params, dtype=float)
        if values.shape != (len(self.order),):
            raise ValueError(f"`{argument}` must have one value for each of {self.names}.")
        result = np.zeros(len(self.parameters))
        result[self.order] = values
        return result
