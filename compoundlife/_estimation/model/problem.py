"""A batch of estimation problems, in unconstrained and standardised coordinates."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from functools import cached_property

import numpy as np

from ..._kernel.jet import Array, Value
from ..._kernel.parameter import Parameter
from ..data.observations import Observations, Totals
from .charts import Chart, Constant, Placement
from .likelihood import Likelihood
from .links import Linked, RangeLink
from .regression import LOG_SCALE, Anchored, Linear
from .space import Point, Space
from .structure import Predictor, Structure
from .threshold import LocScale, Threshold


class Problem:
    """A structure, observations and held coefficients.

    `held` maps names to a value, or to one value per problem. The coordinates are the
    placement's and then each shape's, with theta's level last. Unless `confined` is false,
    they keep every observation inside the support.
    """

    def __init__(
        self,
        structure: Structure,
        data: Observations,
        held: Mapping[str, Value] | None = None,
        confined: bool = True,
    ) -> None:
        self.structure, self.law, self.data = structure, structure.law, data
        self.held = {k: np.reshape(v, (-1, 1)) * 1.0 for k, v in (held or {}).items()}
        #: The name of delta, if it is held at 1 because other parameters can undo it.
        self.redundant = self._redundant_delta()
        if self.redundant is not None:
            self.held[self.redundant] = np.ones((1, 1))
        self.batch = max([data.batch, *map(len, self.held.values())])

        self.placement = self._placement(confined)
        if self.law.part.threshold:
            self.placement = Threshold(self.placement, data, self.held.get("loc"))
        names = [*self.law.names, *["cure"] * (structure.cure == "free")]
        names.sort(key=lambda name: name == "theta")
        charts = [self._chart(structure.predictors[name]) for name in names]
        self.space = Space(structure, [self.placement, *charts])
        self.low, self.high = self.space.low, self.space.high
        #: The free shapes, by the coordinate of their level.
        self.shapes: dict[int, Parameter] = {
            part.start + chart.level: chart.parameter
            for chart, part in self.space.charts[1:]
            if chart.level is not None
        }
        #: Theta, if its level is free. It is then the last coordinate.
        self.theta = next((p for p in self.shapes.values() if p.name == "theta"), None)
        #: The coordinates that are neither a level nor a gap, as first laid out.
        self.slopes = np.isinf(self.high)
        #: The rows of the full data that `data` holds, if it is a stand-in.
        self.rows: Array | None = None
        #: How much sampling magnifies differences in log-likelihood.
        self.noise = 1.0
        #: Its smaller versions, once `ladder` has made them.
        self.stand_ins: list[Problem] | None = None

    def _held(self, parameter: str) -> dict[int, Array]:
        """Return a parameter's held coefficients, by their column."""
        names = self.structure.names_of(parameter)
        return {j: self.held[name] for j, name in enumerate(names) if name in self.held}

    def _placement(self, confined: bool) -> Placement:
        scale, held = self.structure.predictors["scale"], self._held("scale")
        if scale.design is None:
            support = self.law.part.support if confined else (-np.inf, np.inf)
            return LocScale(self.structure, support, self.data, self.held)
        direct = self.structure.link.is_log or len(held) == len(scale.coefficients)
        return (Linear if direct else Anchored)(scale, held, LOG_SCALE, self.data)

    def _chart(self, shape: Predictor) -> Chart:
        held, link = self._held(shape.name), shape.link
        if shape.design is None:
            return Constant(shape.parameter, held.get(0))
        assert isinstance(link, RangeLink)
        # The identity link is too narrow for theta, and the binomial mean has a ceiling.
        indirect = shape.name == "theta" and (
            link.name == "identity" or link.pole < link.low
        )
        if indirect and len(held) < len(shape.coefficients):
            return Anchored(shape, held, shape.parameter)
        return Linear(shape, held, Linked.of(shape.parameter, link))

    def _redundant_delta(self) -> str | None:
        absorbers = self.law.part.absorbs.get(self.law.subsystem or "")
        delta = self.structure.constant("delta")
        if absorbers is None or delta in self.held:
            return None
        return delta if all(map(self._is_free, absorbers)) else None

    def _is_free(self, parameter: str) -> bool:
        """Tell whether a parameter can be multiplied (loc shifted) for all rows alike."""
        predictor, held = self.structure.predictors.get(parameter), self._held(parameter)
        if predictor is None or predictor.design is None:
            return predictor is not None and not held
        design = predictor.design
        if parameter == "scale" and self.structure.link.power:
            return not any(map(np.any, held.values())) and design.offset is None
        columns = [j for j in range(len(design.columns)) if j not in held]
        return predictor.link.name == "log" and design.basis(columns)[1] == 1

    @cached_property
    def totals(self) -> Totals:
        return self.data.totals()

    @cached_property
    def likelihood(self) -> Likelihood:
        """Maps points and their owners to the log-likelihood, score and Hessian."""
        return Likelihood(self.space, self.data, self.placement.loc, self.rows)

    def laws(self, x: Array, owner: Array) -> Point:
        """Return the law of every row, at each row of x."""
        rows = (None, slice(None)) if self.rows is None else self.rows[None]
        covariates = self.space.covariates(self.structure.designs, rows)
        return self.space.bind(x, owner, None)(
            {k: c.of(owner) for k, c in covariates.items()}
        )

    def coordinates(self, values: Array, owner: Array) -> Array:
        """Return the coordinates of rows of coefficients; nan where they have none."""
        x, count = self.space.coordinates(values, owner), self.law.count
        if count and count.even and self.theta and self.structure.constant("theta"):
            x[:, -1] = abs(x[:, -1])
        return x

    def on(self, data: Observations, rows: Array | None) -> Problem:
        """Keep the coordinates, for other observations with the covariates of `rows`."""
        result = copy(self)
        vars(result).pop("likelihood", None)
        result.data, result.rows, result.stand_ins = data, rows, []
        return result

    def level_of(self, name: str) -> int | None:
        """Return the coordinate of a shape's level, if that is free."""
        return next((j for j, p in self.shapes.items() if p.name == name), None)

    def simplifications(self) -> list[tuple[Array, Array]]:
        """Return coordinates, and values for them, that switch off each extra feature."""
        result = []
        for _, part in self.space.charts[1:]:
            own = np.arange(part.start, part.stop)
            if self.slopes[own].any():
                result.append((own[self.slopes[own]], np.zeros(self.slopes[own].sum())))
        if (j := self.level_of("cure")) is not None:
            result.append((np.array([j]), self.low[[j]]))
        return result

    def holding(self, coordinates: Array, values: Array) -> Problem:
        result = copy(self)
        result.likelihood, result.stand_ins = self.likelihood, []
        result.low, result.high = self.low.copy(), self.high.copy()
        result.low[coordinates] = result.high[coordinates] = values
        return result
