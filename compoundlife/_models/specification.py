"""What a model is made of, and the one way to build a model from that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_choice, check_value
from .._core import core
from .._distributions.family import CompoundDistribution
from .._estimation.data.dataset import Dataset
from .._estimation.data.observations import Totals
from .._estimation.model.links import ScaleLink
from .._estimation.model.structure import CURES, Structure
from .._inputs.inputs import Inputs
from .._kernel.jet import Array

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Specification:
    family: CompoundDistribution
    inputs: Inputs
    link: ScaleLink = ScaleLink()  # noqa: RUF009 (frozen)
    #: Whether a single sample has loc among its parameters, though it has an origin.
    with_loc: bool = False
    cure: str | None = None

    @cached_property
    def structure(self) -> Structure:
        law = core(self.family)
        if self.inputs.columns and not law.part.lifetime:
            raise ValueError(
                f"`family` must have the support (0, inf) for regression, and "
                f"{self.family.name} does not. Choose another baseline, or use "
                "compoundlife.fit on one sample."
            )
        check_choice(self.cure, CURES, "cure")
        shapes = [*law.names, *["cure"] * (self.cure == "free")]
        for name in [k for k in self.inputs.columns if k not in ("scale", *shapes)]:
            known = ", ".join(map(repr, shapes)) or "none"
            hint = (
                " For covariates on the cure, pass cure='free'." if name == "cure" else ""
            )
            raise ValueError(
                f"`shape_formulas` or `exog_shapes` has the unknown shape {name!r}. Those "
                f"of {self.family.name} are {known}.{hint}"
            )
        if self.inputs.eyring and not self.link.is_log:
            raise ValueError("An eyring() term needs the log link. Leave `link` out.")
        with_loc = self.with_loc or law.part.whole_line
        self.inputs.dataset(law.part.logarithmic and not with_loc)
        return Structure.of(law, self.inputs.designs(), self.link, with_loc, self.cure)

    @property
    def dataset(self) -> Dataset | None:
        return self.inputs.dataset(self.structure.positive)

    @property
    def data(self) -> Dataset:
        if self.dataset is None:
            raise ValueError("This needs the data, which `remove_data` has removed.")
        return self.dataset

    @cached_property
    def remains(self) -> tuple[Totals, bool]:
        """The units of each kind, and whether the scale has a constant term."""
        if self.inputs.remains is not None:
            return self.inputs.remains
        design = self.structure.designs.get("scale")
        return self.data.observations.totals(), design is None or bool(design.has_constant)

    @property
    def labelled(self) -> bool:
        """Whether results carry the names of the parameters."""
        return self.inputs.source.labelled or not self.inputs.columns

    def without_data(self) -> Specification:
        return replace(self, inputs=self.inputs.without_rows(self.remains))

    def named(self, values: Mapping[str, float] | None, argument: str) -> dict[str, float]:
        """Check values given by name."""
        if values is not None and not hasattr(values, "items"):
            raise TypeError(f"`{argument}` must be a dict such as {{'theta': 0.5}}.")
        structure = self.structure
        return {
            name: check_value(
                structure.coefficients[structure.index(name, argument)], v, argument
            )
            for name, v in ({} if values is None else values).items()
        }

    def vector(self, params: ArrayLike, argument: str = "params") -> Array:
        values, names = np.array(params, dtype=float), self.structure.names
        if values.shape != (len(names),):
            raise ValueError(f"`{argument}` must have one value for each of {names}.")
        return values


def assemble(cls: type[T], spec: Specification) -> T:
    """Build a model without its constructor, whose work is already done."""
    model: Any = object.__new__(cls)
    model.__setstate__(spec)
    return model
