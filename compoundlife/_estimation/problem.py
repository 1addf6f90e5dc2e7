"""A batch of estimation problems, in unconstrained and standardised coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from .._kernel.jet import Array, Value, as_jet, variable
from .._kernel.law import Law
from .design import Design
from .likelihood import Likelihood, Point
from .observations import Observations, take
from .placement import LOC, SCALE, LocScale, Placement
from .predictors import Anchored, LogLinear, Pin


class Problem:
    """A law, observations and held parameters.

    The natural parameters are numbered: the coefficients, or loc and scale if there is
    no design, and then the shapes. `held` maps those numbers to a value, or to one value
    per problem. The coordinates are the placement's, then one per free shape. Unless
    `confined` is false, they keep every observation inside the support.
    """

    def __init__(
        self,
        law: Law,
        data: Observations,
        design: Design | None = None,
        held: Mapping[int, Value] | None = None,
        pin: Pin | None = None,
        confined: bool = True,
    ) -> None:
        self.law, self.data, self.design = law, data, design
        #: The number of the first shape.
        self.first_shape = first = 2 if design is None else design.exog.shape[1]
        self.held = {j: np.reshape(v, (-1, 1)) * 1.0 for j, v in (held or {}).items()}
        placed = {j: v for j, v in self.held.items() if j < first}
        self.placement: Placement
        if design is None:
            support = law.part.support if confined else (-np.inf, np.inf)
            self.placement = LocScale(support, data, placed)
        elif design.link.is_log and pin is None:
            self.placement = LogLinear(design, data, placed)
        else:
            self.placement = Anchored(law, design, data, placed, pin)
        #: The number of delta, if it is held at 1 because other parameters can undo it.
        self.redundant = self._redundant_delta()
        if self.redundant is not None:
            self.held[self.redundant] = np.ones((1, 1))

        pinned = [] if pin is None else [pin.log_time]
        self.batch = max([data.batch, *map(len, [*self.held.values(), *pinned])])
        self.free = [i for i in range(len(law.names)) if first + i not in self.held]
        self.shapes = [law.parameters[i] for i in self.free]
        #: The first coordinate that is a shape.
        self.split = len(self.placement.low)
        self.low = np.array(self.placement.low + [p.reach[0] for p in self.shapes])
        self.high = np.array(self.placement.high + [p.reach[1] for p in self.shapes])
        #: Whether the last coordinate is theta's.
        self.searches_theta = law.count is not None and len(law.names) - 1 in self.free
        #: The rows of the full data that `data` holds, if it is a stand-in.
        self.rows: Array | None = None
        #: How much sampling magnifies differences in log-likelihood.
        self.noise = 1.0

    def _redundant_delta(self) -> int | None:
        law, first = self.law, self.first_shape
        absorbers = law.part.absorbs.get(law.subsystem or "")
        delta = first + len(law.part.shapes)
        if absorbers is None or delta in self.held:
            return None
        free = {name: first + i not in self.held for i, name in enumerate(law.names)}
        if self.design is None:
            free |= {"loc": LOC not in self.held, "scale": SCALE not in self.held}
        elif self.design.link.power:
            held = any(j < first and np.any(v) for j, v in self.held.items())
            free["scale"] = not held and self.design.offset is None
        else:
            columns = [j for j in range(first) if j not in self.held]
            free["scale"] = self.design.link.is_log and self.design.basis(columns)[1] == 1
        return delta if all(free[name] for name in absorbers) else None

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.law, self.data, self.placement.loc, self.covariates)

    def covariates(self, rows: Array) -> tuple[Array | None, Array | None]:
        return self.placement.covariates(rows if self.rows is None else self.rows[rows])

    def shape_values(self, x: Sequence[Value], owner: Array) -> list[Value]:
        """Return all the shapes, given one column for each free one."""
        free = {
            i: p.from_coordinate(column)
            for i, p, column in zip(self.free, self.shapes, x, strict=True)
        }
        return [
            free[i] if i in free else take(self.held[self.first_shape + i], owner)
            for i in range(len(self.law.names))
        ]

    def point(self, x: Array, owner: Array, derivatives: bool = True) -> Point:
        q = self.placement.q
        scalars: list[Value] = list(x.T[q:, :, None])
        if derivatives:
            scalars = [variable(column, j + 1) for j, column in enumerate(scalars)]
        shapes = self.shape_values(scalars[self.split - q :], owner)
        loc, log_scale = self.placement.build(x[:, :q], scalars, shapes, owner)
        return Point(shapes, loc, lambda block: log_scale(block, derivatives))

    def objective(self, x: Array, owner: Array) -> tuple[Array, Array, Array]:
        """Return the log-likelihood, score and Hessian at each row of x."""
        return self.likelihood.evaluate(self.point, x, owner, self.placement.q)

    def natural(self, x: Array, owner: Array) -> tuple[Array, Array]:
        """Return the natural parameters at each row of x, and their Jacobians."""
        columns = [variable(column, j) for j, column in enumerate(x.T[:, :, None])]
        shapes = self.shape_values(columns[self.split :], owner)
        terms, matrix, shift = self.placement.natural(columns, shapes, owner)
        table = np.zeros((len(x), len(terms) + len(shapes), 1 + x.shape[1]))
        for i, term in enumerate(map(as_jet, [*terms, *shapes])):
            table[:, i, :1] = term.value
            for j, first in term.grad.items():
                table[:, i, [1 + j]] = first
        placed = matrix @ table[:, : len(terms)]
        placed[:, :, 0] += shift
        table = np.concatenate([placed, table[:, len(terms) :]], axis=1)
        return table[:, :, 0], table[:, :, 1:]

    def coordinates(self, values: Array, owner: Array) -> Array:
        """Return the coordinates of natural parameters; nan where they have none."""
        first = self.first_shape
        shapes = [
            p.to_coordinate(values[:, first + i])
            for i, p in zip(self.free, self.shapes, strict=True)
        ]
        x = np.column_stack([self.placement.coordinates(values[:, :first], owner), *shapes])
        if self.searches_theta and self.law.count is not None and self.law.count.even:
            x[:, -1] = abs(x[:, -1])
        return x

    def on(self, data: Observations, rows: Array) -> Problem:
        """Keep the coordinates, for other observations with the covariates of `rows`."""
        result = copy(self)
        vars(result).pop("likelihood", None)
        result.data, result.rows = data, rows
        return result

    def scores(self, x: Array) -> Array:
        """Return the score of one unit of each row, at a single point."""
        point = self.point(x, np.zeros(1, dtype=int))
        return self.likelihood.by_row(point, x.shape[1], self.placement.q)[1]

    def distribution(self, params: Array) -> tuple[list[Array], Array, Array]:
        """Return the shapes, loc and every row's scale, for rows of natural parameters."""
        shapes = list(params.T[self.first_shape :, :, None])
        if self.design is None:
            return shapes, params[:, [LOC]], params[:, [SCALE]]
        scale = np.exp(self.design.log_scale(params[:, : self.first_shape]))
        return shapes, np.zeros((1, 1)), scale
