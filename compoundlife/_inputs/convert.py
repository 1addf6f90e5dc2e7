"""Whatever users pass, as arrays of floats and pandas frames."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import Labels, refuse_rows
from .._kernel.jet import Array

#: An array, a list, a column or a data frame of any library, or a column's name.
Data: TypeAlias = Any

EVENT_REMEDY = (
    "Use 1 or True for a failure and 0 or False for right censoring, as in `status == 2`."
)


def is_pandas(value: object) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame)


def from_arrow(values: Data) -> pd.Series:
    """NumPy would lose a dictionary's nulls and its being a factor."""
    return values.to_pandas().reset_index(drop=True)


def _is_arrow(values: Data) -> bool:
    return hasattr(values, "null_count") and hasattr(values, "type")


def _column(values: Data) -> Data:
    """Return another library's column, keeping the order of its categories."""
    if _is_arrow(values):
        return from_arrow(values)
    array = np.asarray(values)
    if type(getattr(values, "dtype", None)).__name__ == "Enum":  # as in polars
        return pd.Categorical(array, list(values.dtype.categories), ordered=True)
    return array if array.ndim == 1 else list(array)


def native(value: Data, wanted: Callable[[str], bool] = lambda name: True) -> Data:
    """Turn the wanted columns of another library's frame into a pandas one.

    Anything else is left alone.
    """
    if is_pandas(value) or isinstance(value, Mapping | np.ndarray):
        return value
    if _is_arrow(value):
        return from_arrow(value).to_numpy()
    if hasattr(value, "collect_schema") and hasattr(value, "collect"):  # a lazy frame
        names = value.collect_schema().names()
        value = value.select(list(filter(wanted, names)) or names).collect()
    names = getattr(value, "column_names", getattr(value, "columns", None))
    names = names() if callable(names) else names
    if names is not None and hasattr(value, "__getitem__"):
        names = list(filter(wanted, names)) or names
        return pd.DataFrame({name: _column(value[name]) for name in names})
    if hasattr(value, "to_pandas") and np.ndim(value) != 1:
        return value.to_pandas()
    if hasattr(value, "__dataframe__"):
        return pd.api.interchange.from_dataframe(value)
    if hasattr(value, "__arrow_c_stream__") and not hasattr(value, "__array__"):
        import pyarrow

        return pyarrow.table(value).to_pandas()
    return value


def as_frame(data: Data, wanted: Callable[[str], bool] = lambda name: True) -> pd.DataFrame:
    data = native(data, wanted)
    return data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)


def column(data: pd.DataFrame, value: Data, argument: str) -> Data:
    """Look up a per-row input that is given as a column name."""
    if not isinstance(value, str):
        return value
    if value not in data.columns:
        known = ", ".join(map(repr, data.columns[:20]))
        raise ValueError(
            f"`{argument}` names no column: {value!r}. The columns are {known}."
        )
    return data[value]


def as_array(value: Data, argument: str) -> Array:
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float), np.nan)
    if sparse.issparse(value):
        return value.toarray()
    if isinstance(value, str):
        raise ValueError(
            f"`{argument}` is the text {value!r}, but column names work only with a "
            "formula. Pass the column itself."
        )
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"The rows of `{argument}` have unequal lengths.") from None
    if not array.ndim:
        raise ValueError(f"`{argument}` must have one value for each row; got {value!r}.")
    return array


def as_floats(
    value: Data, argument: str, labels: Labels | None, matrix: bool = False
) -> Array:
    """Return a copy as floats, with nan for missing values."""
    if isinstance(value, pd.DataFrame) and any(
        t.kind not in "fiub" or not isinstance(t, np.dtype) for t in value.dtypes
    ):
        columns = [
            as_floats(c, f"{argument}[{name!r}]", labels) for name, c in value.items()
        ]
        value = np.column_stack(columns)
    array = as_array(value, argument)
    if array.dtype.kind in "mMc":
        raise ValueError(
            f"`{argument}` has type {array.dtype}, but must be real numbers. For "
            "durations, divide by a unit such as pd.Timedelta(days=1)."
        )
    if array.dtype.kind not in "fiub":
        flat = pd.Series(array.ravel(), dtype=object)
        text = flat.map(lambda v: isinstance(v, str | bytes)).to_numpy(bool)
        numbers = pd.to_numeric(flat.mask(text), errors="coerce").to_numpy(
            float, na_value=np.nan
        )
        bad = np.isnan(numbers) & flat.notna().to_numpy()
        refuse_rows(
            bad.reshape(len(array), -1).any(1) if bad.any() else bad,
            labels,
            f"`{argument}` has values that are not numbers ({flat[bad][:1].tolist()})",
            EVENT_REMEDY if argument == "event" else "Convert them to numbers.",
        )
        array = numbers.reshape(array.shape)
    if array.ndim == 1 and matrix:
        array = array[:, None]
    if array.ndim == 2 and array.shape[1] == 1 and not matrix:
        array = array[:, 0]
    if array.ndim != 1 + matrix:
        raise ValueError(
            f"`{argument}` must have {'one row' if matrix else 'one value'} for each "
            f"observation; its shape is {array.shape}."
        )
    return np.array(array, dtype=float, order="C")
