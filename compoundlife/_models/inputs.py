"""Per-row inputs: conversion, alignment, missing values and validation."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import CensoredData

from .._checks import check_choice, refuse_rows
from .._distributions.scipy_private import censored_bounds
from .._estimation.observations import Observations
from .._kernel.jet import Array

#: The optional inputs with one value per row.
PER_ROW = ("event", "upper", "entry", "freq_weights", "offset")
_EVENT_REMEDY = (
    "Use 1 or True for a failure and 0 or False for right censoring, as in `status == 2`."
)


@dataclass(frozen=True)
class Rows:
    """The arrays of a model, as floats that belong to the model."""

    endog: Array
    exog: Array | None = None
    event: Array | None = None
    upper: Array | None = None
    entry: Array | None = None
    freq_weights: Array | None = None
    offset: Array | None = None

    def arrays(self) -> dict[str, Array]:
        pairs = ((field.name, getattr(self, field.name)) for field in fields(self))
        return {name: array for name, array in pairs if array is not None}


@dataclass(frozen=True)
class Source:
    """Where a model's rows came from."""

    #: The labels of all the rows given; a plain range unless `labelled`.
    index: pd.Index
    labelled: bool
    #: The positions of the rows in use, if some are left out.
    kept: Array | None = None
    #: The number of rows left out for missing values.
    missing: int = 0

    @property
    def labels(self) -> pd.Index:
        return self.index if self.kept is None else self.index[self.kept]

    def without(self, missing: Array) -> Source:
        kept = np.arange(len(self.index)) if self.kept is None else self.kept
        return replace(self, kept=kept[~missing], missing=self.missing + int(missing.sum()))

    def select(self, value: Any, argument: str) -> Any:
        """Return the rows in use of an input given for them, or for all the rows."""
        pandas = isinstance(value, pd.Series | pd.DataFrame)
        if not pandas:
            value = as_array(value, argument)
        labels, whole = self.labels, len(value) == len(self.index)
        if pandas and self.labelled and not value.index.equals(self.index):
            if value.index.equals(labels):
                return value
            if value.index.is_unique and labels.isin(value.index).all():
                return value.reindex(labels)
            if whole:
                raise ValueError(
                    f"The index of `{argument}` does not match the response's. Align "
                    "them, or pass its values with .to_numpy()."
                )
        elif whole:
            return (
                value if self.kept is None else (value.iloc if pandas else value)[self.kept]
            )
        elif len(value) == len(labels):
            return value
        raise ValueError(
            f"`{argument}` has length {len(value)}, but the response has "
            f"{len(self.index)} rows. Give one value for each row."
        )


def as_array(value: Any, argument: str) -> Array:
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float), np.nan)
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


def as_floats(value: Any, argument: str, labels: Any, matrix: bool = False) -> Array:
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
            _EVENT_REMEDY if argument == "event" else "Convert them to numbers.",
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


def missing_rows(arrays: dict[str, Array]) -> Any:
    """Mark the rows with a missing value. A missing `upper` means right censoring."""
    gaps: Any = False
    for name, array in arrays.items():
        if name != "upper":
            gaps = gaps | (np.isnan(array).any(1) if array.ndim == 2 else np.isnan(array))
    return gaps


def collect(
    endog: Any, response: str, missing: str, source: Source | None = None, **inputs: Any
) -> tuple[Rows, Source]:
    """Convert and align the inputs. `response` is the caller's name for `endog`."""
    check_choice(missing, ("none", "drop", "raise"), "missing")
    inputs = {name: value for name, value in inputs.items() if value is not None}
    if isinstance(endog, CensoredData):
        if extra := set(inputs):
            raise ValueError(
                f"CensoredData does not keep the order of its rows, so it cannot go with "
                f"`{min(extra)}`. Pass the times with `event` or `upper` instead."
            )
        endog, inputs["upper"] = censored_bounds(endog)
    if source is None:
        frames = (endog, inputs.get("exog"))
        index = next(
            (f.index for f in frames if isinstance(f, pd.Series | pd.DataFrame)), None
        )
        size = len(as_array(endog, response) if index is None else index)
        source = Source(pd.RangeIndex(size) if index is None else index, index is not None)
    labels = source.labels
    arrays = {"endog": as_floats(source.select(endog, response), response, labels)}
    for name, value in inputs.items():
        arrays[name] = as_floats(source.select(value, name), name, labels, name == "exog")
    if missing == "drop" and (gaps := missing_rows(arrays)).any():
        arrays, source = {k: a[~gaps] for k, a in arrays.items()}, source.without(gaps)
    if not len(arrays["endog"]):
        raise ValueError(f"`{response}` has no rows to fit.")
    return Rows(**arrays), source


def observations(rows: Rows, labels: Any, response: str, positive: bool) -> Observations:
    """Validate the rows and turn them into bounds.

    With `positive`, times start at 0, so a lower bound of 0 means left censoring and an
    entry at 0 no truncation.
    """

    def refuse(bad: Any, problem: str, remedy: str) -> None:
        refuse_rows(bad, labels, problem, remedy)

    for name, array in rows.arrays().items():
        argument = response if name == "endog" else name
        if name == "upper" or np.isfinite(array).all():
            continue
        nan, infinite = (
            test(array).reshape(len(array), -1).any(1) for test in (np.isnan, np.isinf)
        )
        refuse(
            nan, f"`{argument}` is missing (NaN)", 'Fill them in, or pass missing="drop".'
        )
        if name == "entry" or (name == "endog" and rows.upper is not None):
            infinite = array == np.inf  # -inf is an open lower bound
        remedy = "Give finite values."
        if name == "endog":
            remedy = "For a unit that has not failed, give its last time with event 0."
        refuse(infinite, f"`{argument}` is infinite", remedy)

    lower = upper = rows.endog
    if positive:
        bad = (lower < 0) & (lower > -np.inf)
        refuse(
            bad, f"`{response}` is negative", "Times start at 0; correct or remove them."
        )
    if rows.event is not None:
        bad = (rows.event != 0) & (rows.event != 1)
        if bad.any():
            codes = ", ".join(f"{code:g}" for code in np.unique(rows.event)[:8])
            refuse(bad, f"`event` has the values {codes}, and is not 0 or 1", _EVENT_REMEDY)
        upper = np.where(rows.event == 1, lower, np.inf)
    if rows.upper is not None:
        upper = np.where(np.isnan(rows.upper), np.inf, rows.upper)
        remedy = "The response is the lower bound; swap or correct the bounds."
        refuse(
            (upper < lower) | (upper == -np.inf), "`upper` is below the lower bound", remedy
        )
        if rows.event is not None:
            problem = "`event` and `upper` disagree about right censoring"
            refuse(
                (rows.event == 0) != (upper == np.inf), problem, "Give only one of them."
            )
    if positive:
        refuse(
            upper <= 0,
            f"`{response}` has a failure at time 0",
            "A lifetime law gives that no probability. If the unit failed before some "
            "time t, give it a lower bound of 0 and `upper` t; otherwise remove the row.",
        )
    if positive or rows.upper is not None:
        starts = (lower == 0) & (positive & (upper < np.inf))
        lower = np.where(starts, -np.inf, lower) if starts.any() else lower
    problem = f"`{response}` and `upper` are both unbounded"
    refuse((lower == -np.inf) & (upper == np.inf), problem, "Remove those rows.")

    entry = rows.entry
    if entry is not None:
        if positive:
            bad = (entry < 0) & (entry > -np.inf)
            refuse(bad, "`entry` is negative", "Use 0 for a unit watched from the start.")
            entry = np.where(entry == 0, -np.inf, entry)
        left = lower == -np.inf
        late = np.where(left, entry >= upper, entry > lower)
        refuse(late, "`entry` is after the exit time", "Give both as ages on one clock.")
        lower = np.where(left, entry, lower)  # the unit was working at entry
        entry = entry[None] if (entry > -np.inf).any() else None

    weights, failed = rows.freq_weights, upper < np.inf
    if weights is not None:
        refuse(
            weights < 0, "`freq_weights` is negative", "Give each row's number of units."
        )
        failed = failed & (weights > 0)
    if not failed.any():
        culprit = (
            "freq_weights"
            if (upper < np.inf).any()
            else "event"
            if rows.upper is None
            else "upper"
        )
        raise ValueError(
            f"`{culprit}` leaves no failures: every unit is right-censored, so there is "
            "nothing to fit. Check its coding; at least one failure is needed."
        )
    return Observations(
        lower[None], upper[None], entry, None if weights is None else weights[None]
    )
