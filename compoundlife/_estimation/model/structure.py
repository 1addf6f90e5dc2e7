"""How the parameters of a law come from named coefficients."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from ..._kernel.jet import Array, Value
from ..._kernel.law import Law
from ..._kernel.parameter import Parameter, Theta
from ..data.design import Design
from .links import FAR, Link, Linked, RangeLink, ScaleLink

LOC, SCALE = Parameter("loc", -np.inf), Parameter("scale")
#: Its coordinate, -log(1 - cure), is exactly 0 where no unit is cured.
CURE = Theta("cure", 0.0, 1.0, (True, False), reach=(0.0, FAR), starts=(0.0,))
CURES = (None, "free", "count")
#: The logs of the mean count at which the search of a count that can be 0 starts.
_SIZES = (-FAR, -9.0, -6.0, -4.0, -2.5, -1.2, 0.0, 1.0, 2.0, 3.0, 4.5, 8.0, FAR)


@dataclass(frozen=True, eq=False)
class Predictor:
    """One parameter of the law: a link of ``exog @ coefficients + offset``.

    Without a design it is a constant, whose one coefficient is its natural value.
    """

    parameter: Parameter
    link: Link
    design: Design | None = None

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def coefficients(self) -> tuple[Parameter, ...]:
        if self.design is None:
            return (self.parameter,)
        pattern = "{}" if self.name == "scale" else self.name + "({})"
        return tuple(Parameter(pattern.format(c), -np.inf) for c in self.design.columns)

    def working(self, natural: Value) -> Value:
        """Return the value that the likelihood works with, which for a scale is its log."""
        return np.log(natural) if self.name == "scale" else natural


@dataclass(frozen=True, eq=False)
class Structure:
    """A law with a predictor for each parameter, in the order that results report them.

    Without a predictor for loc, it is 0.
    """

    law: Law
    predictors: Mapping[str, Predictor]
    #: Whether some units never fail: a "free" share, or those whose "count" is 0.
    cure: str | None = None

    @classmethod
    def of(
        cls,
        law: Law,
        designs: Mapping[str, Design] | None = None,
        link: ScaleLink = ScaleLink(),  # noqa: B008 (frozen)
        with_loc: bool = False,
        cure: str | None = None,
    ) -> Structure:
        """Give each parameter its design, if `designs` has one, and its link."""
        designs, with_loc = designs or {}, with_loc or law.part.threshold
        scale = [Predictor(SCALE, link, designs.get("scale"))]
        law = replace(law, extended=False) if cure == "count" else law
        rest = [
            Predictor(p, RangeLink.over(p.low, p.high), designs.get(p.name))
            for p in (*law.parameters, *[LOC] * with_loc, *[CURE] * (cure == "free"))
        ]
        if cure == "count":
            rest[len(law.parameters) - 1] = _empty_count(law, designs.get("theta"))
        last = [rest.pop()] if cure == "free" else []
        ordered = scale + rest if "scale" in designs else rest + scale
        return cls(law, {p.name: p for p in ordered + last}, cure)

    @cached_property
    def designs(self) -> dict[str, Design]:
        return {k: p.design for k, p in self.predictors.items() if p.design is not None}

    @property
    def link(self) -> ScaleLink:
        link = self.predictors["scale"].link
        assert isinstance(link, ScaleLink)
        return link

    @property
    def varying(self) -> list[str]:
        """The parameters besides the scale that have covariates."""
        return [name for name in self.designs if name != "scale"]

    @property
    def positive(self) -> bool:
        """Whether no life can end before time 0."""
        part = self.law.part
        return part.threshold or (part.logarithmic and "loc" not in self.predictors)

    def on(self, designs: Mapping[str, Design], law: Law | None = None) -> Structure:
        """Return the same model for other covariates, or with another law."""
        return self.of(
            law or self.law, designs, self.link, "loc" in self.predictors, self.cure
        )

    def physical(self) -> Structure:
        """Keep theta to the values that describe a system."""
        count = self.law.count
        if count is None or count.dual(-0.1) is not None:
            return self
        return self.on(self.designs, replace(self.law, extended=False))

    @cached_property
    def coefficients(self) -> tuple[Parameter, ...]:
        """Every coefficient. A shape that is named like a covariate gets a prefix."""
        scale = self.predictors["scale"]
        taken = () if scale.design is None else scale.design.columns
        return tuple(
            replace(c, name=f"shape_{c.name}") if p is not scale and c.name in taken else c
            for p in self.predictors.values()
            for c in p.coefficients
        )

    @cached_property
    def names(self) -> list[str]:
        return [c.name for c in self.coefficients]

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each parameter's coefficients lie among all of them."""
        stops = accumulate(
            (len(p.coefficients) for p in self.predictors.values()), initial=0
        )
        return {
            k: slice(*ends)
            for k, ends in zip(self.predictors, pairwise(stops), strict=True)
        }

    def names_of(self, parameter: str) -> list[str]:
        """Return the names of a parameter's coefficients; none if there is no such one."""
        return self.names[self.slices.get(parameter, slice(0))]

    def constant(self, parameter: str) -> str | None:
        """Return the name of a parameter's coefficient, if it has no covariates."""
        known = parameter in self.predictors and parameter not in self.designs
        return self.names_of(parameter)[0] if known else None

    def predictor_of(self, name: str) -> Predictor:
        """Return the predictor that a coefficient belongs to."""
        return next(p for k, p in self.predictors.items() if name in self.names_of(k))

    def contains(self, params: Array) -> bool:
        """Tell whether the constants among the coefficients are in their domains."""
        inside = all(c.contains(v) for c, v in zip(self.coefficients, params, strict=True))
        if self.varying:
            return inside
        return inside and bool(
            self.law.valid([params[self.slices[k]][0] for k in self.law.names])
        )

    def index(self, name: object, argument: str = "name") -> int:
        if name not in self.names:
            raise ValueError(
                f"`{argument}` has the unknown parameter name {name!r}. The parameters "
                f"are {', '.join(map(repr, self.names))}."
            )
        return self.names.index(str(name))


def _empty_count(law: Law, design: Design | None) -> Predictor:
    """Return theta's predictor, the log of the mean, for a count that can be 0."""
    if law.count is None or law.count.mean_link is None:
        own = (
            "this family has no count"
            if law.count is None
            else f"the {law.count.name} count never is"
        )
        raise ValueError(
            f"cure='count' needs a count that can be 0, and {own}. Use the poisson, "
            "geometric, binomial or truncated_negative_binomial count, or cure='free'."
        )
    (pole, factor), high = law.count.mean_link, law.count.theta.high
    reach, link = (-FAR, FAR), RangeLink(0.0, high)
    theta = Linked("theta", 0.0, high, reach=reach, starts=_SIZES, link=link)
    return Predictor(theta, RangeLink(0.0, pole, float(np.log(factor))), design)
