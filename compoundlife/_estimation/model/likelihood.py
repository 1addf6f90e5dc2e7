"""The log-likelihood and its derivatives, summed in blocks that fit the cache."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..._kernel import events
from ..._kernel.jet import Array, Value, as_jet, value_of, where
from ..._kernel.special import STEEPEST
from ..data.observations import Kind, Observations, gather, take
from .space import ALONE, WIDE, Covariates, Point, Space, accumulate_terms, symmetric, total

#: The number of (problem, row) pairs evaluated at once.
BLOCK = 12288
#: From this many rows, blocks fetch their covariates in each pass, which saves a copy.
_MANY = 150_000
#: So few rows of a wide design fill the cache.
_WIDE_ROWS = 3000
#: Subtraction loses an interval this narrow, relative to its start.
_NARROW = 1e-9
#: Near the kernel's cap on log H, a row's term would cancel against the log of its chance
#: of being seen, so such a law is taken as impossible.
_NEVER_SEEN = -np.exp(STEEPEST - 10)


class Term(Enum):
    DENSITY = 0
    SURVIVAL = 1
    CDF = 2
    INTERVAL = 3


class Block(NamedTuple):
    """Rows that add the same kind of term. Arrays start with an axis of problems."""

    term: Term
    #: Whether the term is subtracted, as the chance of being in the data is.
    divides: bool
    rows: Array
    covariates: Covariates
    time: Array
    end: Array | None
    weights: Array | None
    components: Array | None = None  # E[N | x], during EM

    def of(self, owner: Array) -> Block:
        covariates = {name: columns.of(owner) for name, columns in self.covariates.items()}
        time, rest = take(self.time, owner), (take(a, owner) for a in self[5:])
        return Block(*self[:3], covariates, time, *rest)


class Likelihood:
    """The observations of a batch of problems, sorted into blocks.

    `loc` is None if it is a variable. `rows` picks each observation's covariates, if they
    are not simply its own. Each row adds log f, log S, log F or the log of an interval's
    probability, and a truncated row subtracts the log probability of its window.
    """

    def __init__(
        self, space: Space, data: Observations, loc: Array | None, rows: Array | None = None
    ) -> None:
        self.space, self.law, self.data, self._rows = space, space.structure.law, data, rows
        # With loc known, log(t - loc) and its Jacobian are worked out once.
        self._shift = loc if self.law.part.logarithmic else None
        wide = sum(chart.width for chart, _ in space.charts) > WIDE
        self._lean = data.size >= _MANY and not wide
        # Censoring splits each stretch of rows.
        stride = _WIDE_ROWS if wide else BLOCK * (2 if data.kind.any() else 1)
        self.blocks = [
            block
            for start in range(0, data.size, stride)
            for block in self._sort(data.rows(slice(start, start + stride)), start)
        ]
        self._constant = np.zeros(1)
        for b in self.blocks:
            if b.term is Term.DENSITY:
                part = total(self._jacobian(b), b.weights, b.time.shape[1])
                self._constant = self._constant + part

    def _sort(self, data: Observations, start: int) -> Iterator[Block]:
        kind, lower, upper, entry = data.kind, data.lower, data.upper, data.entry
        selections: list[tuple[Term, bool, Array, Array, Array | None]] = [
            (Term.DENSITY, False, kind == Kind.EXACT, lower, None),
            (Term.SURVIVAL, False, kind == Kind.RIGHT, lower, None),
        ]
        if kind.max() > Kind.RIGHT:
            narrow = (kind == Kind.INTERVAL) & (upper - lower < _NARROW * abs(lower))
            selections += [
                (Term.DENSITY, False, narrow, lower, upper - lower),  # times the width
                (Term.CDF, False, kind == Kind.LEFT, upper, None),
                (Term.INTERVAL, False, (kind == Kind.INTERVAL) & ~narrow, lower, upper),
            ]
        if data.cutoff is not None:
            (entry, cutoff), closed = data.window(), data.cutoff < np.inf
            late = entry > -np.inf
            selections += [
                (Term.CDF, True, closed & ~late, cutoff, None),
                (Term.INTERVAL, True, closed & late, entry, cutoff),
                (Term.SURVIVAL, True, late & ~closed, entry, None),
            ]
        elif entry is not None:
            selections.append((Term.SURVIVAL, True, entry > -np.inf, entry, None))
        for term, divides, mask, time, end in selections:
            if data.weights is not None:
                mask = mask & (data.weights > 0)
            if not mask.any():
                continue
            rows, weights = _select(mask, data.weights)
            own = (rows + start).astype(np.int32 if self.data.size < 2**31 else int)
            width = None if end is None else gather(end, rows)
            yield Block(
                term,
                divides,
                own,
                {} if self._lean else self._covariates(own),
                self._prepare(gather(time, rows)),
                self._prepare(width) if term is Term.INTERVAL else width,
                weights,
            )

    def _covariates(self, rows: Array) -> Covariates:
        own = rows if self._rows is None else self._rows[rows]
        return self.space.covariates(self.space.structure.designs, own)

    def filled(self, block: Block) -> Block:
        """Return a block with its covariates."""
        return (
            block._replace(covariates=self._covariates(block.rows)) if self._lean else block
        )

    def _prepare(self, time: Value) -> Array:
        return time if self._shift is None else np.log(np.maximum(time - self._shift, 0.0))

    def _jacobian(self, block: Block) -> Value:
        """Return the part of a density term that no parameter affects."""
        width = 0.0 if block.end is None else np.log(block.end)
        return width if self._shift is None else width - block.time

    def _coordinate(self, time: Value, at: Point) -> tuple[Value, Value]:
        """Return y and the log of dt / dy, less any constant part."""
        if self._shift is not None:
            return time - at.log_scale, None
        if self.law.part.logarithmic:
            log_time = events.log_age(time, at.loc)
            return log_time - at.log_scale, log_time
        return (time - at.loc) * np.exp(-at.log_scale), at.log_scale

    def expected(self, x: Array) -> Likelihood:
        """Return EM's objective: each failure's number of components is imputed."""
        point = self.space.bind(x, ALONE, None)

        def impute(block: Block) -> Block:
            at = point(self.filled(block).covariates)
            y = self._coordinate(block.time, at)[0]
            return block._replace(components=self.law.expected_components(y, at.shapes))

        result = copy(self)
        result.blocks = [impute(b) if b.term is Term.DENSITY else b for b in self.blocks]
        return result

    def terms(self, block: Block, at: Point) -> Value:
        """Return each row's term, without its weight or constant part."""
        law, shapes = self.law, at.shapes
        y, stretch = self._coordinate(block.time, at)
        if block.term is Term.DENSITY:
            if block.components is None:
                result = law.log_density(y, shapes)
            else:
                result = law.joint_log_density(y, shapes, block.components)
            result = result if stretch is None else result - stretch
        elif block.term is Term.INTERVAL:
            result = events.log_between(law, y, self._coordinate(block.end, at)[0], shapes)
        else:
            result = events.log_tail(law, y, shapes, block.term is Term.SURVIVAL)
        if (cure := at.cure) is not None:
            survives = block.term is Term.SURVIVAL
            result = cure.log_survival(result) if survives else result + cure.log_rest
        if not block.divides:
            return result
        hopeless = value_of(result) < _NEVER_SEEN
        return where(hopeless, -np.inf, -result) if np.any(hopeless) else -result

    def __call__(self, x: Array, owner: Array) -> tuple[Array, Array, Array]:
        """Return the value, gradient and Hessian at each row of x, for its `owner`."""
        count, k = x.shape
        f, g, h = np.zeros(count), np.zeros((count, k)), np.zeros((count, k, k))
        longest = max(block.time.shape[1] for block in self.blocks)
        pieces = -(-count // max(1, BLOCK // longest))
        for i in range(pieces):
            some = slice(i * count // pieces, (i + 1) * count // pieces)
            point, sums = self.space.bind(x[some], owner[some]), (f[some], g[some], h[some])
            for block in map(self.filled, self.blocks):
                block = block.of(owner[some])
                terms = as_jet(self.terms(block, point(block.covariates)))
                matrices, size = self.space.matrices(block.covariates), block.time.shape[1]
                rough = self._rows is not None
                accumulate_terms(terms, matrices, block.weights, size, sums, rough)
        return f + take(self._constant, owner), g, symmetric(h)

    def plain(self, x: Array) -> tuple[Array, Array]:
        """Return the value at each row of x, and the sum of the cdf over the survivors."""
        sums = np.zeros((2, len(x)))
        for block in map(self.filled, self.blocks):
            size = block.time.shape[1]
            step = max(BLOCK // size, 1)
            for start in range(0, len(x), step):
                some = slice(start, start + step)
                terms = self.terms(
                    block, self.space.bind(x[some], ALONE, None)(block.covariates)
                )
                sums[0, some] += total(terms, block.weights, size)
                if block.term is Term.SURVIVAL and not block.divides:
                    sums[1, some] -= total(np.expm1(terms), block.weights, size)
        return sums[0] + self._constant, sums[1]

    def by_row(self, x: Array) -> tuple[Array, Array]:
        """Return one unit's log-likelihood and score for each row, at a single point."""
        values, scores = np.zeros(self.data.size), np.zeros((self.data.size, x.size))
        point = self.space.bind(x.reshape(1, -1), ALONE)
        for block in map(self.filled, self.blocks):
            terms, rows = as_jet(self.terms(block, point(block.covariates))), block.rows[0]
            constant = self._jacobian(block) if block.term is Term.DENSITY else 0.0
            values[rows] += np.ravel(terms.value + constant)
            matrices = self.space.matrices(block.covariates)
            for key, first in terms.grad.items():
                matrix = matrices[key][0] if key in matrices else np.ones((1, 1))
                scores[rows, key : key + len(matrix)] += (matrix * first).T
        return values, scores


def _select(mask: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """Return each problem's marked rows, padded to one length with rows of weight 0."""
    if (mask == mask[0]).all():
        rows = np.flatnonzero(mask[0])[None]
        return rows, None if weights is None else gather(weights, rows)
    order = np.argsort(~mask, axis=1, kind="stable")[:, : mask.sum(1).max()]
    real = np.take_along_axis(mask, order, 1)
    rows = np.where(real, order, order[:, :1])
    return rows, real * (1.0 if weights is None else gather(weights, rows))
