"""All the coordinates of a model, and the law that they give to each row."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..._kernel.cure import Cure
from ..._kernel.jet import Array, Jet, Value, value_of, where
from ..data.design import Design
from .charts import Chart, Columns, Natural, Rows
from .links import Link, RangeLink
from .structure import Structure

#: For each parameter with a design, the covariates of some rows.
Covariates: TypeAlias = Mapping[str, Columns]
#: The owner of the points of a single problem.
ALONE = np.zeros(1, dtype=int)
#: With more columns, the products of a design cost more than the law does.
WIDE = 24
#: A logit beyond this is within 1e-13 of its end.
_SATURATED = 30.0
#: The most entries of Jacobians that are made only to be thrown away.
_JACOBIANS = 10**6


class Point(NamedTuple):
    """The law of some rows. Values broadcast to (problems, rows), and may be jets."""

    structure: Structure
    values: Mapping[str, Value]
    #: The linear predictors of the parameters that have covariates.
    linear: Mapping[str, Value]

    @property
    def shapes(self) -> list[Value]:
        return [self.values[name] for name in self.structure.law.names]

    @property
    def loc(self) -> Value:
        return self.values.get("loc", 0.0)

    @property
    def log_scale(self) -> Value:
        return self.values["scale"]

    @property
    def cure(self) -> Cure | None:
        count = self.structure.law.count
        if self.structure.cure == "count" and count is not None:
            return Cure.of_log(count.log_empty(self.values["theta"]))
        if "cure" in self.linear:
            return Cure.of_logit(self.linear["cure"])
        return Cure.of_share(self.values["cure"]) if self.structure.cure else None


class Coordinates(Protocol):
    """What a function of the coefficients needs from their space."""

    low: Array
    high: Array

    def covariates(self, designs: Mapping[str, Design], rows: Array) -> Covariates: ...
    def matrices(self, covariates: Covariates) -> dict[int, Array]: ...
    def bind(self, x: Array, owner: Array, first: int | None) -> Callable[..., Any]: ...


class Space:
    """Charts side by side. A variable's number is that of its first coordinate."""

    def __init__(self, structure: Structure, charts: Sequence[Chart]) -> None:
        self.structure = structure
        stops = accumulate((len(chart.low) for chart in charts), initial=0)
        self.charts = [(c, slice(*s)) for c, s in zip(charts, pairwise(stops), strict=True)]
        self.low = np.array([end for chart in charts for end in chart.low], dtype=float)
        self.high = np.array([end for chart in charts for end in chart.high], dtype=float)
        self.size = self.low.size

    @classmethod
    def of_coefficients(cls, structure: Structure) -> Space:
        """Return the space whose coordinates are the coefficients themselves."""
        return cls(structure, [Natural(p) for p in structure.predictors.values()])

    def covariates(self, designs: Mapping[str, Design], rows: Rows) -> Covariates:
        """Return the covariates of `rows`, an array of shape (problems, rows)."""
        return {
            name: chart.columns(designs[name], rows)
            for chart, _ in self.charts
            for name in chart.names
            if name in self.structure.designs
        }

    def matrices(self, covariates: Covariates, first: int = 0) -> dict[int, Array]:
        """Return the matrix behind each variable that is a linear combination."""
        return {
            first + part.start: covariates[chart.names[0]].matrix
            for chart, part in self.charts
            if chart.width and chart.names[0] in covariates
        }

    def bind(
        self, x: Array, owner: Array, first: int | None = 0
    ) -> Callable[[Covariates], Point]:
        """Evaluate at rows of x, as variables numbered from `first`, or else plainly."""
        bound: dict[str, Value] = {}
        for chart, part in self.charts:
            key = None if first is None else first + part.start
            bound |= chart.bind(x[:, part], key, owner)

        def point(covariates: Covariates) -> Point:
            linear = {name: bound[name](rows) for name, rows in covariates.items()}
            predictors = self.structure.predictors
            values = {k: _inverse(predictors[k].link, eta) for k, eta in linear.items()}
            return Point(self.structure, bound | values, linear)

        return point

    def typical(self, x: Array, owner: Array) -> Point:
        """Return the law of a typical row."""
        values: dict[str, Value] = {}
        for chart, part in self.charts:
            values |= chart.typical(x[:, part], owner)
        return Point(self.structure, values, {})

    @cached_property
    def _positions(self) -> list[Array]:
        """Where each chart's coefficients lie among all of them."""
        numbers, slices = np.arange(len(self.structure.names)), self.structure.slices
        return [np.hstack([numbers[slices[k]] for k in c.names]) for c, _ in self.charts]

    def natural(self, x: Array, owner: Array) -> tuple[Array, Array]:
        """Return the coefficients at each row of x, and their Jacobians."""
        values = np.empty((len(x), len(self.structure.names)))
        jacobian = np.zeros((*values.shape, self.size))
        for (chart, part), own in zip(self.charts, self._positions, strict=True):
            values[:, own], jacobian[:, own, part] = chart.natural(x[:, part], owner)
        return values, jacobian

    def coefficients(self, x: Array) -> Array:
        """Return the coefficients at many points of one problem."""
        pieces = np.array_split(x, 1 + x.size * self.size // _JACOBIANS)
        return np.vstack([self.natural(piece, ALONE)[0] for piece in pieces])

    def coordinates(self, values: Array, owner: Array) -> Array:
        """Return the coordinates of rows of coefficients; nan where they have none."""
        pairs = zip(self.charts, self._positions, strict=True)
        return np.hstack([c.coordinates(values[:, own], owner) for (c, _), own in pairs])


def _inverse(link: Link, eta: Value) -> Value:
    """Return a parameter's values, which must not round onto a finite end of its range."""
    if isinstance(link, RangeLink) and (link.pole < np.inf or -np.inf < link.low < 0):
        plain = value_of(eta)
        if (beyond := abs(plain) > _SATURATED).any():
            eta = where(beyond, np.copysign(_SATURATED, plain), eta)
    return link.value(eta)


def total(terms: Value, weights: Array | None, rows: int) -> Array:
    """Sum the weighted terms over the rows, of which they need not depend."""
    if np.ndim(terms) < 2 or terms.shape[1] == 1:
        return np.ravel(terms) * (rows if weights is None else weights.sum(1))
    if weights is None:
        return np.einsum("pn->p", terms)
    return np.einsum("...n,...n->...", terms, weights)


def _squares(matrix: Array, weights: Array, rough: bool) -> Array:
    """Return (M * w) @ M.T by the symmetric product, which takes half the work."""
    result = np.empty((len(weights), matrix.shape[1], matrix.shape[1]))
    for p, own in enumerate(weights):
        scaled = np.empty(matrix.shape[1:], np.float32 if rough else float)
        np.multiply(matrix[p % len(matrix)], np.sqrt(abs(own)), out=scaled)
        rising = scaled[:, own > 0]  # few, since a log-likelihood is mostly concave
        result[p] = 2 * (rising @ rising.T) - scaled @ scaled.T
    return result


def accumulate_terms(
    terms: Jet,
    matrices: Mapping[int, Array],
    weights: Array | None,
    rows: int,
    sums: tuple[Array, Array, Array | None],
    rough: bool = False,
) -> None:
    """Add the rows' terms to a value, a gradient and the upper triangle of a Hessian.

    A `rough` Hessian, which only guides a search, may have single precision.
    """
    f, g, h = sums

    def weighted(factor: Value) -> Array:
        factor = factor if weights is None else factor * weights
        shape = len(f), rows
        return factor if np.shape(factor) == shape else np.broadcast_to(factor, shape)

    def span(key: int) -> slice | int:
        return slice(key, key + matrices[key].shape[1]) if key in matrices else key

    def project(factor: Value, key: int) -> Array:
        if key not in matrices:
            return total(factor, weights, rows)
        return (matrices[key] @ weighted(factor)[:, :, None])[:, :, 0]

    f += total(terms.value, weights, rows)
    for key, first in terms.grad.items():
        g[:, span(key)] += project(first, key)
    for (i, j), second in terms.hess.items() if h is not None else ():
        assert h is not None
        if i == j and i in matrices and matrices[i].shape[1] > WIDE:
            product = _squares(matrices[i], weighted(second), rough)
        elif i in matrices and j in matrices:
            product = (matrices[i] * weighted(second)[:, None]) @ matrices[j].swapaxes(1, 2)
        else:
            product = project(second, i if i in matrices else j)
        h[:, span(i), span(j)] += product


def symmetric(h: Array) -> Array:
    """Fill in the lower triangles from the upper ones."""
    order = np.arange(h.shape[1])
    return np.where(order[:, None] <= order, h, h.swapaxes(1, 2))
