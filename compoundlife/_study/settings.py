"""The values of the covariates at which lives are reported."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core import core
from .._estimation.data.design import Design
from .._inference.questions.predictions import Question
from .._inputs.convert import Data, as_frame
from .._inputs.inputs import Inputs
from .._inputs.new_rows import new_rows
from .._kernel.jet import Array
from .._models.results import CompoundResults

#: The most combinations of levels that are listed unasked.
_MOST = 12

Row = dict[Hashable, object]


class Settings(NamedTuple):
    """Rows of variables, and their designs. Without variables, it is the mean row."""

    values: pd.DataFrame
    designs: Mapping[str, Design]

    @property
    def has_covariates(self) -> bool:
        return any(len(design.columns) > 1 for design in self.designs.values())

    @property
    def varying(self) -> list[Hashable]:
        return [k for k, column in self.values.items() if column.nunique() > 1]

    def describe(self, names: Sequence[Hashable]) -> list[str]:
        """Return each row's values of these variables, as text."""

        def text(value: object) -> str:
            return f"{value:.6g}" if isinstance(value, float) else str(value)

        columns = [[f"{k} = {text(v)}" for v in self.values[k].tolist()] for k in names]
        return [", ".join(row) for row in zip(*columns, strict=True)] or [""] * len(
            self.values
        )

    def question(self, which: str, points: Array) -> Question:
        return Question(which, self.designs, np.asarray(points, dtype=float).ravel())

    def row(self, i: int) -> Settings:
        designs = {name: d.rows(slice(i, i + 1)) for name, d in self.designs.items()}
        return Settings(self.values[i : i + 1], designs)


def at_mean(res: CompoundResults) -> Settings:
    return Settings(pd.DataFrame(index=[0]), core(res).data.typical())


def levels(inputs: Inputs) -> dict[Hashable, list[object]]:
    """Return the values of each variable that is a factor, or has only two."""
    frame = inputs.variables()
    factors = {k for formula in inputs.formulas.values() for k in formula.factors()}
    result = {}
    for name, column in frame.items():
        two = column.dtype.kind in "fiu" and column[:200].nunique() <= 2 == column.nunique()
        if two or name in factors or column.dtype.kind not in "fiu":
            values = column.dropna().drop_duplicates()
            result[name] = values.sort_values(
                key=None if values.dtype != object else lambda v: v.astype(str)
            ).tolist()
    return result


def usual(inputs: Inputs) -> dict[Hashable, object]:
    """Return the median of each number, and the commonest level of each factor."""
    frame, factors = inputs.variables(), levels(inputs)
    weights = pd.Series(inputs.rows.get("freq_weights", np.ones(len(frame))))
    result = {}
    for name, column in frame.items():
        totals = weights.groupby(column, observed=True, sort=name not in factors).sum()
        middle = totals.cumsum() >= totals.sum() / 2
        result[name] = totals.idxmax() if name in factors else middle.idxmax()
    return result


def completed(inputs: Inputs, given: Sequence[Row], skip: Hashable = None) -> list[Row]:
    """Give each row every variable but `skip`. A factor takes each of its levels."""
    names = list(inputs.variables())
    for name in {k for row in given for k in row} - set(names):
        known = ", ".join(map(repr, names)) or "none"
        raise ValueError(
            f"`at` has {name!r}, which is no covariate. The covariates are {known}."
        )
    factors, base, rows = levels(inputs), usual(inputs), []
    base.pop(skip, None)
    for row in given:
        free: dict[Hashable, list[object]] = {}
        for name in [k for k in factors if k not in row and k != skip]:
            count = np.prod([len(own) for own in (*free.values(), factors[name])])
            if count <= (_MOST if free else 4 * _MOST):
                free[name] = factors[name]
        rows += [
            base | row | dict(zip(free, c, strict=True)) for c in product(*free.values())
        ]
    return rows


def settings(res: CompoundResults, at: Data = None) -> Settings:
    """Return the rows in `at`, completed, or else the mean row if they cannot be."""
    inputs, typical = core(res.model).inputs, at_mean(res)
    frame = inputs.variables()
    rows = None if at is None else completed(inputs, rows_of(at))
    indirect = not inputs.formulas or set(inputs.columns) - set(inputs.formulas)
    if not len(frame.columns) or (indirect and (at is None or len(inputs.columns) > 1)):
        return typical
    if at is None and any(
        f.outside or f.broken or f.entangled for f in inputs.formulas.values()
    ):
        return typical
    values = pd.DataFrame(rows or completed(inputs, [{}]))
    whole = [k for formula in inputs.formulas.values() for k in formula.whole]
    values = values.astype(
        {k: int for k in whole if values[k].dtype == float and not (values[k] % 1).any()}
    )
    offset = None
    if inputs.has_offset:
        offset = np.average(inputs.rows["offset"], weights=inputs.rows.get("freq_weights"))
    return Settings(values, new_rows(inputs, values, offset).designs)


def rows_of(at: Data) -> list[dict[Hashable, object]]:
    if at is None:
        return [{}]
    if isinstance(at, Sequence) and all(isinstance(row, Mapping) for row in at):
        return [dict(row) for row in at] or [{}]
    if isinstance(at, Mapping) and not any(map(np.ndim, at.values())):
        return [dict(at)]
    return as_frame(at).to_dict("records")  # type: ignore[return-value]
