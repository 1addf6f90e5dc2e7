"""From formulas and a data frame to aligned rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._checks import check_choice, listing, refuse_rows
from .._kernel.jet import Array
from .._warnings import warn
from .convert import Data, as_floats, column, is_pandas, native
from .formula import Formula
from .rows import check_open_start, missing_rows
from .schema import check_errors, plain, plain_columns, used_levels
from .source import Source
from .terms import current_engine, factors, sides

_FILL = 'Fill them in, or pass missing="drop".'


class Prepared(NamedTuple):
    """A constructor's arguments for the rows in use, and where they came from."""

    endog: pd.DataFrame
    designs: dict[str, pd.DataFrame]
    inputs: dict[str, Data]
    formulas: dict[str, Formula]
    source: Source


@dataclass(frozen=True)
class _Template:
    """A formula's variables, for all the rows given."""

    formula: Formula

    @classmethod
    def of(cls, text: str, data: pd.DataFrame, scope: Mapping[str, object]) -> _Template:
        engine, source = current_engine(), Source(data.index, True)
        found = factors(text, engine)
        variables = [name for factor in found for name in factor.variables]
        for name in variables:  # Q(name), where the name holds a column's label
            value = None if name in data else _find(scope, name)
            variables += [value] if isinstance(value, str) and value in data else []
        frame = plain_columns(data, [k for k in dict.fromkeys(variables) if k in data])
        names = {*(k for f in found for k in f.others), *variables} - set(frame)
        namespace = {k: v for k in sorted(names) if (v := _find(scope, k)) is not None}
        outside = []
        for name in [k for k in namespace if k in variables]:
            value = native(namespace[name])
            per_row = isinstance(value, np.ndarray | list) and np.shape(value)[:1] == (
                len(data),
            )
            if not (per_row or is_pandas(value)):
                continue
            if isinstance(value, pd.Series) and len(value) != len(data):
                value = value.reindex(data.index) if _labels_rows(value, data) else None
            elif is_pandas(value) and len(value) != len(data):
                value = None
            if value is None:
                continue
            value = source.select(value, name)
            if value.ndim == 1:
                frame[name] = plain(pd.Series(value))
                del namespace[name]
            else:
                namespace[name] = value
                outside.append(name)
        for name in [k for f in found if f.is_plain for k in f.variables if k in frame]:
            if frame[name].dtype.kind == "m":
                as_floats(frame[name], name, data.index)  # which says how to convert it
        return cls(Formula(text, engine, namespace, frame, outside=tuple(outside)))

    def on(self, source: Source) -> Formula:
        """Return the formula for the rows in use."""
        whole, rows = self.formula, slice(None) if source.kept is None else source.kept
        frame, namespace = whole.frame, dict(whole.namespace)
        if source.kept is not None:
            frame = plain_columns(frame.iloc[rows], list(frame))
        for name in whole.outside:
            table: Data = namespace[name]
            namespace[name] = (
                table.iloc[rows].reset_index(drop=True) if is_pandas(table) else table[rows]
            )
        return replace(
            whole, frame=used_levels(frame.copy(deep=False)), namespace=namespace
        )

    def gaps(self, source: Source) -> Array:
        formula = self.on(source)
        check_errors(formula.frame, source.labels)
        return formula.gaps(formula.frame)


def _find(scope: Mapping[str, object], name: str) -> object:
    return scope[name] if name in scope else None  # noqa: SIM401 (patsy's has no default)


def _labels_rows(value: pd.Series, data: pd.DataFrame) -> bool:
    """Tell whether a Series of another length is a column, perhaps with rows missing."""
    return value.index.is_unique and data.index.isin(value.index).mean() > 0.5


def _templates(
    text: str, shapes: Mapping[str, str], data: pd.DataFrame, scope: Mapping[str, object]
) -> tuple[_Template, dict[str, _Template]]:
    response = sides(text)[0] if isinstance(text, str) else None
    if response is None:
        raise ValueError(f"`formula` must look like 'time ~ x'; got {text!r}.")
    for name, own in shapes.items():
        if not isinstance(own, str) or sides(own)[0] not in (None, name):
            raise ValueError(
                f"`shape_formulas[{name!r}]` must look like '~ x'; got {own!r}."
            )
    texts = {"scale": text, **shapes}
    templates = {name: _Template.of(own, data, scope) for name, own in texts.items()}
    return _Template.of(f"0 + {response}", data, scope), templates


def in_use(texts: Sequence[object], subset: Data) -> Callable[[str], bool]:
    """Return a test of the columns that these formulas and names could mean."""
    text = " ".join(own for own in texts if isinstance(own, str))
    unknown = callable(subset) or re.search(r"Q\(\s*[^\s'\"]|\\", text)
    return lambda name: bool(unknown) or str(name) in text


def prepare(
    text: str,
    shapes: Mapping[str, str],
    data: pd.DataFrame,
    given: Mapping[str, Data],
    subset: Data,
    missing: str | None,
    scope: Mapping[str, object],
) -> Prepared:
    """Choose the rows, and evaluate the formulas and the per-row inputs on them."""
    check_choice(missing, (None, "none", "drop", "raise"), "missing")
    response, templates = _templates(text, shapes, data, scope)
    source = Source(data.index, labelled=True)
    if subset is not None:
        source = source.subset(subset(data) if callable(subset) else subset)
    inputs = {
        name: as_floats(
            source.select(column(data, value, name), name),
            name,
            source.labels,
            name.startswith("exog"),
        )
        for name, value in given.items()
        if value is not None
    }
    blank = response.gaps(source)
    gaps = blank | np.any([template.gaps(source) for template in templates.values()], 0)
    if missing == "drop":
        gaps |= missing_rows(inputs, gaps.size)
    else:
        check_open_start(blank, inputs.get("upper"), source.labels)
        refuse_rows(blank, source.labels, "The response is missing (NaN)", _FILL)

    lost, tables = source.labels[:0], None
    while tables is None or gaps.any():
        if gaps.any():
            if missing in ("none", "raise"):
                refuse_rows(gaps, source.labels, "`data` has missing values (NaN)", _FILL)
            lost = lost.append(source.labels[gaps])
            source, inputs = source.without(gaps), {k: v[~gaps] for k, v in inputs.items()}
        if not len(source.labels):
            raise ValueError(
                "`data` has no rows to fit. Check `subset` and missing values."
            )
        formulas = {
            name: template.on(source).with_floats() for name, template in templates.items()
        }
        tables = [
            f.evaluate() for f in (response.on(source).with_floats(), *formulas.values())
        ]
        gaps = np.zeros(len(source.labels), dtype=bool)
        for table in [table for table in tables if len(table) < gaps.size]:
            gaps |= ~np.isin(np.arange(gaps.size), table.index)
    if missing is None and len(lost):
        message = f"Left out {listing(lost, 'row')} of `data` with missing values."
        warn(f'{message} Pass missing="drop" to confirm that.', UserWarning)
    if tables[0].shape[1] != 1:
        raise ValueError(f"The response of {text!r} must be one numeric column of times.")
    for table in tables:
        table.index = source.labels
    if isinstance(given.get("offset"), str):
        formulas["scale"].offset = given["offset"]
    return Prepared(
        tables[0], dict(zip(formulas, tables[1:], strict=True)), inputs, formulas, source
    )
