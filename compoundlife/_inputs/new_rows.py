"""The rows for which a user wants predictions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._estimation.data.design import Design
from .._kernel.jet import Array
from .convert import Data, as_floats, column, is_pandas, native
from .inputs import Inputs
from .rows import exog_key
from .source import Source


class NewRows(NamedTuple):
    #: Empty for a model without covariates.
    designs: Mapping[str, Design]
    source: Source | None = None
    frame: pd.DataFrame | None = None

    @property
    def labels(self) -> pd.Index | None:
        return self.source.labels if self.source and self.source.labelled else None

    def spread_over(self, value: Data) -> NewRows:
        """Repeat a single row, or the lack of one, for each element of a per-row input."""
        if self.source is not None and (len(self.source.labels) > 1 or np.size(value) == 1):
            return self
        index = value.index if is_pandas(value) else pd.RangeIndex(np.size(value))
        designs = {
            k: d.rows(np.zeros(len(index), dtype=int)) for k, d in self.designs.items()
        }
        return NewRows(designs, Source(index, is_pandas(value) or self.labels is not None))

    def per_row(self, value: Data, argument: str) -> Array:
        """Align a number, a value for each row, or the name of a column."""
        assert self.source is not None
        value = value if self.frame is None else column(self.frame, value, argument)
        size = len(self.source.labels)
        if np.size(value) == 1 and not isinstance(value, str):
            return np.broadcast_to(as_floats(np.ravel(value), argument, None), size)
        if np.ndim(value) == 1 and not is_pandas(value) and len(value) != size:
            raise ValueError(f"`{argument}` has {len(value)} values for {size} rows.")
        return as_floats(self.source.select(value, argument), argument, self.labels)


def new_rows(
    inputs: Inputs,
    exog: Data = None,
    offset: Data = None,
    transform: bool = True,
    exog_shapes: Mapping[str, Data] | None = None,
) -> NewRows:
    """Return the designs of new rows, or without `exog` those of the fitted rows."""
    shapes = dict(exog_shapes or {})
    for name in set(shapes) - (set(inputs.columns) - {"scale"}):
        raise ValueError(
            f"`exog_shapes` has {name!r}, which has no covariates in this fit."
        )
    if not inputs.columns:
        if exog is not None or offset is not None:
            raise ValueError("This fit has no covariates. Leave `exog` and `offset` out.")
        return NewRows({})
    if exog is None and shapes and inputs.columns["scale"] in (("const",), ("Intercept",)):
        exog = np.ones((len(_matrix(inputs, *next(iter(shapes.items())), False)), 1))
        transform = False
    if exog is None or _is_fitted(inputs, exog):
        if not inputs.rows:
            raise ValueError("Give `exog`: `remove_data` has removed the fitted rows.")
        if shapes:
            raise ValueError("Give `exog` for the same rows as `exog_shapes`.")
        rows = NewRows(inputs.designs(), inputs.source)
    else:
        rows = _given(inputs, _as_rows(inputs, "scale", exog), shapes, transform)
        formula = inputs.formulas.get("scale")
        if (
            offset is None
            and formula
            and formula.offset in getattr(rows.frame, "columns", ())
        ):
            offset = formula.offset
        if offset is None and inputs.has_offset:
            raise ValueError(
                "The model has an offset, so give `offset` for the new rows (or 0)."
            )
    if offset is None and (not inputs.eyring or rows.source is inputs.source):
        return rows
    scale, known = (
        rows.designs["scale"],
        None if offset is None else rows.per_row(offset, "offset"),
    )
    scale = replace(scale, offset=inputs.offset(scale.exog, known))
    return rows._replace(designs={**rows.designs, "scale": scale})


def _is_fitted(inputs: Inputs, exog: Data) -> bool:
    """Tell whether `exog` is the model's own array, and brings its other inputs along."""
    others = inputs.has_offset or len(inputs.columns) > 1
    return others and exog is inputs.rows.get("exog")


def _as_rows(inputs: Inputs, name: str, exog: Data) -> Data:
    """Make a frame of a dict, or of a Series that is one row or one column."""
    exog = native(exog)
    if isinstance(exog, Mapping):
        return pd.DataFrame(exog, index=None if any(map(np.ndim, exog.values())) else [0])
    if not isinstance(exog, pd.Series):
        return exog
    names = [*inputs.columns[name], *(k for f in inputs.formulas.values() for k in f.frame)]
    if exog.index.isin(names).any():
        return pd.DataFrame([exog.to_dict()], index=[exog.name])
    return exog.to_frame()


def _given(
    inputs: Inputs, exog: Data, shapes: Mapping[str, Data], transform: bool
) -> NewRows:
    frame = exog if isinstance(exog, pd.DataFrame) else None
    matrices = {"scale": _matrix(inputs, "scale", exog, transform)}
    size = len(matrices["scale"])
    source = Source(
        pd.RangeIndex(size) if frame is None else frame.index, frame is not None
    )
    for name in list(inputs.columns)[1:]:
        if name in shapes:
            own = _as_rows(inputs, name, shapes[name])
            own = (
                source.select(own, exog_key(name))
                if is_pandas(own) and len(own) > 1
                else own
            )
            matrices[name] = _matrix(inputs, name, own, False)
        elif name in inputs.formulas and transform:
            matrices[name] = _matrix(inputs, name, exog, True)
        else:
            raise ValueError(
                f"{name} has covariates, so give `{exog_key(name)}` for the new rows."
            )
        if len(matrices[name]) not in (1, size):
            raise ValueError(
                f"`{exog_key(name)}` has {len(matrices[name])} rows, not {size}."
            )
    designs = {
        name: Design(np.broadcast_to(x, (size, x.shape[1])), inputs.columns[name])
        for name, x in matrices.items()
    }
    return NewRows(designs, source, frame)


def _matrix(inputs: Inputs, name: str, exog: Data, transform: bool) -> Array:
    columns, argument = list(inputs.columns[name]), exog_key(name)
    formula, exog = (
        inputs.formulas.get(name) if transform else None,
        _as_rows(inputs, name, exog),
    )
    index = exog.index if isinstance(exog, pd.DataFrame) else None
    if index is not None:
        exog = (exog if formula is None else formula.design(exog)).rename(columns=str)
        if set(columns) <= set(exog.columns):
            exog = exog[columns]
        elif inputs.source.labelled and not set(columns).isdisjoint(exog.columns):
            raise ValueError(f"`{argument}` must have the columns {columns}.")
    elif formula is not None:
        raise ValueError(
            "`exog` must be a DataFrame or dict with the formula's variables. To pass rows "
            "of the design matrix, use transform=False."
        )
    values = as_floats(exog, argument, index, matrix=True)
    values = values.T if np.ndim(exog) == 1 and len(columns) > 1 else values
    if values.shape[1] != len(columns):
        raise ValueError(
            f"`{argument}` has {values.shape[1]} columns, but needs {columns}."
        )
    return values
