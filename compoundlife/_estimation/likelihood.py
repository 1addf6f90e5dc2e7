"""The log-likelihood and its derivatives, summed in blocks that fit the cache."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from .._kernel.jet import Array, Jet, Value, as_jet, value_of, variable, where
from .._kernel.law import Law
from .._kernel.special import LOG_2, log_subtract
from .observations import Kind, Observations, take

#: The number of (problem, row) pairs evaluated at once.
BLOCK = 12288
#: The variable that stands for a whole linear predictor. Scalar parameters follow it.
PREDICTOR = 0
_IMPOSSIBLE = -1e300


class Term(Enum):
    DENSITY = 0
    SURVIVAL = 1
    CDF = 2
    INTERVAL = 3
    ENTRY = 4  # minus the log survival at entry


@dataclass(frozen=True)
class Block:
    """Rows that add the same kind of term. Arrays start with an axis of problems."""

    term: Term
    rows: Array
    time: Array
    end: Array | None
    weights: Array | None
    design: Array | None  # (problems, columns, rows)
    offset: Array | None
    components: Array | None = None  # E[N | x], during EM

    def of(self, owner: Array) -> Block:
        arrays = (
            self.time,
            self.end,
            self.weights,
            self.design,
            self.offset,
            self.components,
        )
        return Block(self.term, self.rows, *(take(a, owner) for a in arrays))

    def predictor(self, coefficients: Array, derivatives: bool) -> Value:
        """Combine the last columns of the design."""
        assert self.design is not None
        if not coefficients.shape[1]:
            return 0.0
        design = self.design[:, -coefficients.shape[1] :]
        if len(design) == 1:
            value = coefficients @ design[0]
        else:
            value = (coefficients[:, None] @ design)[:, 0]
        return variable(value, PREDICTOR) if derivatives else value


class Point(NamedTuple):
    """Parameter values, as columns with one row per problem."""

    shapes: Sequence[Value]
    loc: Value
    log_scale: Callable[[Block], Value]


class Likelihood:
    """The observations of a batch of problems, sorted into blocks.

    `loc` is None if it is estimated. `covariates` maps row numbers to their design and
    offset. Each row adds log f, log S, log F or the log of an interval's probability,
    and a truncated row subtracts log S at its entry.
    """

    def __init__(
        self,
        law: Law,
        data: Observations,
        loc: Array | None,
        covariates: Callable[[Array], tuple[Array | None, Array | None]],
    ) -> None:
        self.law, self.data = law, data
        # With loc known, log(t - loc) and its Jacobian are worked out once.
        self._shift = loc if law.part.logarithmic else None
        self._covariates = covariates
        stride = BLOCK * (2 if data.kind.any() else 1)  # censoring splits each stretch
        self.blocks = [
            block
            for start in range(0, data.size, stride)
            for block in self._sort(data.rows(slice(start, start + stride)), start)
        ]
        self._constant = np.zeros(1)
        for block in self.blocks:
            if block.term is Term.DENSITY:
                self._constant = self._constant + _total(self._jacobian(block), block)

    def _sort(self, data: Observations, start: int) -> Iterator[Block]:
        kind, lower, upper = data.kind, data.lower, data.upper
        # Subtraction would lose an interval this narrow; density times width does not.
        narrow = (kind == Kind.INTERVAL) & (upper - lower < 1e-9 * abs(lower))
        selections = [
            (Term.DENSITY, kind == Kind.EXACT, lower, None),
            (Term.DENSITY, narrow, lower, upper - lower),
            (Term.SURVIVAL, kind == Kind.RIGHT, lower, None),
            (Term.CDF, kind == Kind.LEFT, upper, None),
            (Term.INTERVAL, (kind == Kind.INTERVAL) & ~narrow, lower, upper),
        ]
        if data.entry is not None:
            selections.append((Term.ENTRY, data.entry > -np.inf, data.entry, None))
        for term, mask, time, end in selections:
            if data.weights is not None:
                mask = mask & (data.weights > 0)
            if not mask.any():
                continue
            weights = data.weights
            if (mask == mask[0]).all():
                rows = np.flatnonzero(mask[0])[None]
            else:  # pad each problem to the longest with rows of weight 0
                order = np.argsort(~mask, axis=1, kind="stable")[:, : mask.sum(1).max()]
                real = np.take_along_axis(mask, order, 1)
                rows, weights = np.where(real, order, order[:, :1]), real * 1.0
                if data.weights is not None:
                    weights = weights * gather(data.weights, rows)
            if weights is data.weights:
                weights = gather(weights, rows)
            end = gather(end, rows)
            yield Block(
                term,
                rows + start,
                self._prepare(gather(time, rows)),
                self._prepare(end) if term is Term.INTERVAL else end,
                weights,
                *self._covariates(rows + start),
            )

    def _prepare(self, time: Array) -> Array:
        return time if self._shift is None else np.log(np.maximum(time - self._shift, 0.0))

    def _jacobian(self, block: Block) -> Value:
        """Return the part of a density term that no parameter affects."""
        width = 0.0 if block.end is None else np.log(block.end)
        return width if self._shift is None else width - block.time

    def _coordinate(self, time: Array, loc: Value, log_scale: Value) -> tuple[Value, Value]:
        """Return y and the log of dt / dy, less any constant part."""
        if self._shift is not None:
            return time - log_scale, None
        if self.law.part.logarithmic:
            log_time = np.log(time - loc)
            return log_time - log_scale, log_time
        return (time - loc) * np.exp(-log_scale), log_scale

    def _log_tail(self, y: Value, shapes: Sequence[Value], upper: bool) -> Value:
        """Return a log tail at points that may lie outside the support."""
        part, v = self.law.part, value_of(y)
        if part.lifetime and v.min() > -np.inf:
            return self.law.log_tail(y, shapes, upper)
        low, middle, high = part.interior(self.law.base(shapes))
        inside = (v > low) & (v < high)
        result = self.law.log_tail(where(inside, y, middle), shapes, upper)
        return where(inside, result, np.where((v >= high) == upper, _IMPOSSIBLE, 0.0))

    def expected(self, point: Point) -> Likelihood:
        """Return EM's objective: each failure's number of components is imputed."""

        def impute(block: Block) -> Block:
            y = self._coordinate(block.time, point.loc, point.log_scale(block))[0]
            return replace(block, components=self.law.expected_components(y, point.shapes))

        result = copy(self)
        result.blocks = [impute(b) if b.term is Term.DENSITY else b for b in self.blocks]
        return result

    def terms(self, block: Block, point: Point) -> Value:
        """Return each row's term, without its weight or constant part."""
        log_scale, shapes = point.log_scale(block), point.shapes
        y, stretch = self._coordinate(block.time, point.loc, log_scale)
        if block.term is Term.DENSITY:
            if block.components is None:
                result = self.law.log_density(y, shapes)
            else:
                result = self.law.joint_log_density(y, shapes, block.components)
            return result if stretch is None else result - stretch
        if block.term is not Term.INTERVAL:
            result = self._log_tail(y, shapes, block.term is not Term.CDF)
            return -result if block.term is Term.ENTRY else result
        assert block.end is not None
        end = self._coordinate(block.end, point.loc, log_scale)[0]
        survival = self._log_tail(y, shapes, True)
        late = value_of(survival) < -LOG_2
        return log_subtract(
            where(late, survival, self._log_tail(end, shapes, False)),
            where(
                late, self._log_tail(end, shapes, True), self._log_tail(y, shapes, False)
            ),
        )

    def evaluate(
        self, point: Callable[[Array, Array], Point], x: Array, owner: Array, q: int
    ) -> tuple[Array, Array, Array]:
        """Return the value, gradient and Hessian at each row of x.

        The first q coordinates are the coefficients of the linear predictor, and
        variable j > 0 is coordinate q + j - 1. `owner` names each row's problem.
        """
        count, k = x.shape
        f, g, h = np.zeros(count), np.zeros((count, k)), np.zeros((count, k, k))
        longest = max(block.time.shape[1] for block in self.blocks)
        pieces = -(-count // max(1, BLOCK // longest))
        for i in range(pieces):
            some = slice(i * count // pieces, (i + 1) * count // pieces)
            at = point(x[some], owner[some])
            for block in self.blocks:
                block = block.of(owner[some])
                terms = as_jet(self.terms(block, at))
                _accumulate(terms, block, q, f[some], g[some], h[some])
        upper = np.triu(np.ones((k, k), dtype=bool))
        return f + take(self._constant, owner), g, np.where(upper, h, h.swapaxes(1, 2))

    def by_row(self, point: Point, k: int, q: int) -> tuple[Array, Array]:
        """Return one unit's log-likelihood and score for each row of a single problem."""
        values, scores = np.zeros(self.data.size), np.zeros((self.data.size, k))
        for block in self.blocks:
            terms, rows = as_jet(self.terms(block, point)), block.rows[0]
            constant = self._jacobian(block) if block.term is Term.DENSITY else 0.0
            values[rows] += np.ravel(terms.value + constant)
            for key, first in terms.grad.items():
                if key == PREDICTOR:
                    assert block.design is not None
                    scores[rows, :q] += (block.design[0, -q:] * first).T
                else:
                    scores[rows, q + key - 1] += np.ravel(first)
        return values, scores


def gather(array: Any, rows: Array) -> Any:
    """Select rows, which may differ between problems."""
    if array is None:
        return None
    return array[:, rows[0]] if len(rows) == 1 else np.take_along_axis(array, rows, 1)


def _total(terms: Value, block: Block) -> Array:
    if np.ndim(terms) < 2 or terms.shape[1] == 1:
        units = block.time.shape[1] if block.weights is None else block.weights.sum(1)
        return np.ravel(terms) * units
    if block.weights is None:
        return np.einsum("pn->p", terms)
    return np.einsum("...n,...n->...", terms, block.weights)


def _accumulate(terms: Jet, block: Block, q: int, f: Array, g: Array, h: Array) -> None:
    """Add a block's sums to f, g and the upper triangle of h."""
    f += _total(terms.value, block)
    for key, first in terms.grad.items():
        if key != PREDICTOR:
            g[:, q + key - 1] += _total(first, block)
    for (i, j), second in terms.hess.items():
        if i != PREDICTOR:
            h[:, q + i - 1, q + j - 1] += _total(second, block)
    if PREDICTOR not in terms.grad:
        return
    assert block.design is not None
    design = block.design[:, -q:]

    def weighted(factor: Value) -> Array:
        factor = factor if block.weights is None else factor * block.weights
        shape = len(f), design.shape[2]
        return factor if np.shape(factor) == shape else np.broadcast_to(factor, shape)

    def project(factor: Value) -> Array:
        return (design @ weighted(factor)[:, :, None])[:, :, 0]

    g[:, :q] += project(terms.grad[PREDICTOR])
    for (i, j), second in terms.hess.items():
        if j == PREDICTOR:
            h[:, :q, :q] += (design * weighted(second)[:, None]) @ design.swapaxes(1, 2)
        elif i == PREDICTOR:
            h[:, :q, q + j - 1] += project(second)
