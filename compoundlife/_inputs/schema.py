"""The types in which a formula sees its columns, when it is fitted and ever after.

A fitted formula's frame is its schema: floats, whole numbers that act as labels, booleans,
categories with their levels and order, and text.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from .._checks import ERROR_VALUE, refuse_rows
from .convert import as_floats, from_arrow


def _from_objects(column: pd.Series) -> pd.Series:
    """Find numbers or booleans among Python objects, as database drivers give them."""
    known = column.dropna()
    kinds = (
        set(map(type, known))
        if len(known) and not isinstance(known.iloc[0], str)
        else {str}
    )
    if kinds <= {bool, np.bool_}:
        return column.astype(bool) if len(known) == len(column) else column
    if all(issubclass(kind, Real | Decimal) and kind is not bool for kind in kinds):
        whole = kinds == {int} and len(known) == len(column)
        return pd.to_numeric(column) if whole else known.astype(float).reindex(column.index)
    return column


def plain(given: pd.Series) -> pd.Series:
    """Return a column, numbered from 0, in a type that both engines know.

    It may share memory with the one given.
    """
    column = pd.Series(given.array, dtype=given.dtype, copy=False)
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if isinstance(column.dtype, pd.ArrowDtype) and hasattr(
        column.dtype.pyarrow_dtype, "ordered"
    ):
        column = from_arrow(column.array.__arrow_array__())
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if not isinstance(column.dtype, np.dtype):
        kind = column.dtype.kind
        if kind in "fiub" and not column.hasnans:
            column = column.astype(column.dtype.numpy_dtype)  # type: ignore[attr-defined]
        elif kind in "fiu":
            column = column.astype(float)
        else:
            column = column.astype(object).where(column.notna(), None)
    column = _from_objects(column) if column.dtype == object else column
    # Narrow numbers would overflow, or round, in a formula's arithmetic.
    wide = {"f": np.float64, "i": np.int64, "u": np.int64}.get(column.dtype.kind)
    fits = wide and (
        column.dtype != np.uint64 or not (column > np.iinfo(np.int64).max).any()
    )
    return column.astype(wide) if fits and column.dtype != wide else column


def plain_columns(data: pd.DataFrame, names: Sequence[Hashable]) -> pd.DataFrame:
    columns = {}
    for name in names:
        if isinstance(data[name], pd.DataFrame):
            raise ValueError(f"The data have several columns named {name!r}. Rename them.")
        columns[name] = plain(data[name])
    return pd.DataFrame(columns, index=pd.RangeIndex(len(data)), copy=False)


def used_levels(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the levels that no row has, which would give columns of zeros."""
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].cat.remove_unused_categories()
    return frame


def check_errors(frame: pd.DataFrame, labels: pd.Index) -> None:
    """Refuse a spreadsheet's error values, which would make a number a factor."""
    for name, column in frame.items():
        if column.dtype.kind == "O":
            distinct = column.dropna().unique() if len(column) else ()
            bad = [v for v in distinct if isinstance(v, str) and ERROR_VALUE.fullmatch(v)]
            refuse_rows(
                column.isin(bad).to_numpy(),
                labels,
                f"`{name}` has a spreadsheet's error value ({', '.join(bad[:2])})",
                "Mend it in the file.",
            )


def _conformed(column: pd.Series, fitted: pd.Series, labels: pd.Index) -> pd.Series:
    name, kind = fitted.name, fitted.dtype.kind
    if isinstance(fitted.dtype, pd.CategoricalDtype):
        codes = fitted.cat.categories.get_indexer(column.astype(object))
        known = ", ".join(map(repr, fitted.cat.categories[:12]))
        unseen = (codes < 0) & column.notna().to_numpy()
        refuse_rows(
            unseen,
            labels,
            f"`exog` has a new level of `{name}`",
            f"Use the categories that were fitted: {known}.",
        )
        return pd.Series(pd.Categorical.from_codes(codes, dtype=fitted.dtype))
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = plain(column.astype(object))
    if kind not in "fiub" or column.dtype == fitted.dtype:
        return column
    values = pd.Series(as_floats(column, f"exog[{name!r}]", labels))
    same = values.isin([0, 1]) if kind == "b" else values % 1 == 0
    return values.astype(fitted.dtype) if same.all() else values


def conformed(frame: pd.DataFrame, fitted: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    """Give new rows the types of the fitted ones."""
    columns = {
        name: _conformed(own, fitted[name], labels)
        for name, own in plain_columns(frame, list(frame)).items()
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(len(frame)))
