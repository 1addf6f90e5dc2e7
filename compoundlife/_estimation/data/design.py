"""The covariates, and an orthonormal basis for them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from ..._kernel.jet import Array

#: The rows handled at once, so that no step copies the whole matrix.
CHUNK = 4096
#: A column is collinear if earlier ones leave less than this of it unexplained.
_COLLINEAR = 1e-11
#: Columns span the constant if they leave less than this of it unexplained.
_SPANNED = 1e-9
#: From this many entries QR is slow, and products serve if each column has this much that
#: the earlier ones do not explain.
_LARGE, _SEPARATE = 100_000, 0.02


@dataclass(frozen=True, eq=False)
class Design:
    """A design matrix, its names and an offset. `used` marks the rows with any weight."""

    exog: Array
    columns: tuple[str, ...]
    offset: Array | None = None
    used: Array | None = None

    @cached_property
    def count(self) -> int:
        return len(self.exog) if self.used is None else int(self.used.sum())

    def _chunks(self) -> Iterator[Array]:
        for start in range(0, len(self.exog), CHUNK):
            rows = self.exog[start : start + CHUNK]
            yield rows if self.used is None else rows[self.used[start : start + CHUNK]]

    def _by_products(self) -> Array | None:
        """Find the same R from the columns' products, if they are far from collinear."""
        if self.exog.size < _LARGE:
            return None
        gram, sums = np.zeros(1), np.zeros(1)
        for rows in self._chunks():
            gram, sums = gram + rows.T @ rows, sums + np.ones(len(rows)) @ rows
        try:
            r = np.linalg.cholesky(np.divide(gram, self.count)).T
        except np.linalg.LinAlgError:
            return None
        if not np.all(np.diag(r) > _SEPARATE * np.linalg.norm(r, axis=0)):
            return None
        means = linalg.solve_triangular(r, np.divide(sums, self.count), trans="T")
        beta = linalg.solve_triangular(r, means)
        rest = sum(np.sum((1 - rows @ beta) ** 2) for rows in self._chunks()) / self.count
        return np.block([[r, means[:, None]], [0 * means, np.sqrt(rest)]])

    @cached_property
    def _triangle(self) -> Array:
        """R from the QR decomposition of [exog, 1] / sqrt(n)."""
        width = self.exog.shape[1] + 1
        if (r := self._by_products()) is not None:
            return r
        r = np.zeros((width, width))
        for rows in self._chunks():
            stacked = np.ones((width + len(rows), width), order="F")
            stacked[:width], stacked[width:, :-1] = r, rows
            r = np.triu(linalg.lapack.dgeqrf(stacked, overwrite_a=True)[0][:width])
        return r / np.sqrt(self.count)

    def collinear(self) -> list[int]:
        """Return the first column that earlier ones explain, after those that do."""
        r = self._triangle[:-1, :-1]
        norms = np.linalg.norm(r, axis=0)
        for j in np.flatnonzero(abs(np.diag(r)) <= _COLLINEAR * norms)[:1]:
            share = np.linalg.solve(r[:j, :j], r[:j, j]) * norms[:j]
            return [*np.flatnonzero(abs(share) > 1e-7 * norms[j]).tolist(), int(j)]
        return []

    def basis(self, columns: list[int]) -> tuple[Array, float]:
        """Return W such that the columns of ``exog @ W`` are orthonormal in the mean.

        W combines only `columns`. All but the first of the new columns have mean zero;
        the mean of the first is returned too, and is 1 if that column is constant.
        """
        p = len(columns)
        w = np.zeros((self.exog.shape[1], p))
        if not p:
            return w, 0.0
        r = linalg.qr(self._triangle[:, [*columns, -1]], mode="r")[0]
        # Signs are fixed, and no column is left to rounding, so that W is the same for
        # any order of the rows.
        r[:p] *= np.sign(np.diag(r)[:p, None])
        means = r[:p, p]
        turn = np.eye(p)
        if (shown := np.flatnonzero(abs(means) > _SPANNED)).size:
            turn, own = np.linalg.qr(
                np.column_stack([means, np.delete(turn, shown[-1], 1)])
            )
            turn *= np.sign(np.diag(own))
        w[columns] = np.linalg.solve(r[:p, :p], turn)
        return w, 1.0 if abs(r[p, p]) < _SPANNED else float(np.linalg.norm(means))

    def leverage(self, basis: Array) -> Array:
        """Return the squared length of each row of ``exog @ basis``."""
        result = np.empty(len(self.exog))
        for start in range(0, len(self.exog), CHUNK):
            z = self.exog[start : start + CHUNK] @ basis
            result[start : start + CHUNK] = np.einsum("ij,ij->i", z, z)
        return result

    @cached_property
    def has_constant(self) -> bool:
        return abs(self._triangle[-1, -1]) < _SPANNED

    def rows(self, index: Array | slice) -> Design:
        offset = None if self.offset is None else self.offset[index]
        return Design(self.exog[index], self.columns, offset)

    def mean(self, weights: Array) -> Design:
        """Return the design of the one mean row."""
        shares = weights[None] / weights.sum()
        offset = None if self.offset is None else shares @ self.offset
        return Design(shares @ self.exog, self.columns, offset)
