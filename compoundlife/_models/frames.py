"""From a formula and a DataFrame to aligned rows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula

from .._checks import listing, refuse_rows
from .._kernel.jet import Array
from .._warnings import outside_caller, warn
from .formula import Formula, named_columns
from .inputs import PER_ROW, Source, as_floats, missing_rows


def caller_namespace(text: str, eval_env: Any) -> dict[str, Any]:
    """Return what the names in `text` mean to the first caller outside the package."""
    scope: Mapping[str, Any]
    if eval_env is None or isinstance(eval_env, int):
        frame = outside_caller()[0]
        for _ in range(eval_env or 0):
            frame = frame and frame.f_back
        scope = {**frame.f_globals, **frame.f_locals} if frame and eval_env != -1 else {}
    else:
        scope = eval_env if isinstance(eval_env, Mapping) else eval_env.namespace
    names = set(re.findall(r"(?<![\w.])[^\W\d]\w*", text))
    return {"np": np} | {name: scope[name] for name in names if name in scope}


def column(data: pd.DataFrame, value: Any, argument: str) -> Any:
    """Look up a per-row input that is given as a column name."""
    if not isinstance(value, str):
        return value
    if value not in data.columns:
        known = ", ".join(map(repr, data.columns[:20]))
        raise ValueError(
            f"`{argument}` names no column: {value!r}. The columns are {known}."
        )
    return data[value]


def prepare(
    text: str, data: Any, subset: Any, options: dict[str, Any]
) -> tuple[Formula, pd.DataFrame, pd.DataFrame, Source, dict[str, Array]]:
    """Return the formula, response, design, source and per-row inputs, all aligned.

    The per-row inputs, `missing` and `eval_env` are taken out of `options`.
    """
    if not isinstance(text, str) or not text.partition("~")[0].strip() or "~" not in text:
        raise ValueError(f"`formula` must look like 'time ~ x'; got {text!r}.")
    data = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    missing = options.pop("missing", None)
    namespace = caller_namespace(text, options.pop("eval_env", None))
    namespace = {name: value for name, value in namespace.items() if name not in data}
    source, frame = Source(data.index, labelled=True), named_columns(data, text)
    for name, value in list(namespace.items()):
        if isinstance(value, np.ndarray | pd.Series) and value.shape == (len(data),):
            frame[name] = np.asarray(source.select(namespace.pop(name), name))
    if subset is not None:
        positions = pd.Series(np.arange(len(data)), index=data.index)
        chosen = positions.loc[subset(data) if callable(subset) else subset]
        source = replace(source, kept=chosen.to_numpy())

    offset = options.get("offset")
    given = {name: options.pop(name, None) for name in PER_ROW}
    inputs = {
        name: as_floats(source.select(column(data, value, name), name), name, source.labels)
        for name, value in given.items()
        if value is not None
    }
    settings = getattr(statsmodels.formula, "options", None)
    engine = getattr(settings, "formula_engine", "patsy")

    def build(text: str) -> tuple[Formula, pd.DataFrame, pd.DataFrame, Array]:
        rows = (
            frame if source.kept is None else named_columns(frame.iloc[source.kept], text)
        )
        if not len(rows):
            raise ValueError(
                "`data` has no rows to fit. Check `subset` and missing values."
            )
        formula = Formula(
            text, engine, namespace, rows, offset if isinstance(offset, str) else None
        )
        y, x = formula.evaluate()
        gaps = np.ones(len(rows), dtype=bool)
        gaps[x.index] = False
        return formula, y, x, gaps

    # Rows go before the formula sees them, or they would leave empty categories and
    # spoil terms such as center(x).
    gaps = frame.isna().any(axis=1).to_numpy()
    gaps = gaps if source.kept is None else gaps[source.kept]
    remedy = 'Fill them in, or pass missing="drop".'
    before, built = source, None
    if missing == "drop":
        gaps = gaps | missing_rows(inputs)
    elif gaps.any():
        blank = build(text.partition("~")[0] + "~ 1")[3]
        refuse_rows(blank, source.labels, "The response is missing (NaN)", remedy)
    while built is None or gaps.any():
        if gaps.any():
            if missing in ("none", "raise"):
                refuse_rows(gaps, source.labels, "`data` has missing values (NaN)", remedy)
            source, inputs = source.without(gaps), {k: v[~gaps] for k, v in inputs.items()}
        built = build(text)
        gaps = built[3]
    if missing is None and source.missing:
        everything = np.arange(len(data)) if before.kept is None else before.kept
        lost = data.index[np.setdiff1d(everything, np.asarray(source.kept))]
        message = f"Left out {listing(lost, 'row')} of `data` with missing values."
        warn(f'{message} Pass missing="drop" to confirm that.', UserWarning)
    options["missing"] = missing or "none"
    formula, y, x, _ = built
    if y.shape[1] != 1:
        raise ValueError(f"The response of {text!r} must be one numeric column of times.")
    return formula, y, x, source, inputs
