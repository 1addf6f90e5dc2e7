"""Formulas under either of statsmodels' engines, in a form that can be stored."""

from __future__ import annotations

import contextlib
import pickle
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd


@dataclass
class Formula:
    """A formula, with what it takes to evaluate it again.

    The engines' own objects cannot be pickled, so `spec` is rebuilt from `frame`.
    """

    text: str
    engine: str
    #: The caller's objects that the formula names.
    namespace: dict[str, Any]
    #: The columns that the formula names, for the rows in use.
    frame: pd.DataFrame
    #: The column that held the offset, if one did.
    offset: str | None = None
    spec: Any = field(default=None, repr=False)

    @contextlib.contextmanager
    def _errors(self, argument: str) -> Iterator[None]:
        """Turn the engines' errors, and formulaic's warning of a new level, into ours."""
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("error", message=".*categories outside")
            try:
                yield
            except Exception as error:
                raise ValueError(
                    f"The formula {self.text!r} cannot be evaluated on `{argument}`, which "
                    f"needs its columns and only the categories that were fitted: {error}"
                ) from error

    def evaluate(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the response and design of `frame`, less rows with missing values."""
        with self._errors("data"):
            if self.engine == "patsy":
                import patsy

                environment = patsy.EvalEnvironment([self.namespace])
                y, x = patsy.dmatrices(
                    self.text, self.frame, environment, "drop", "dataframe"
                )
                self.spec = x.design_info
            else:  # statsmodels' wrapper puts the terms in patsy's order
                from statsmodels.formula._manager import FormulaManager

                manager = FormulaManager("formulaic")
                y, x = manager.get_matrices(
                    self.text, self.frame, self.namespace, True, "drop"
                )
                self.spec = manager.spec
        return pd.DataFrame(y), pd.DataFrame(x)

    def design(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return the design of new rows; a row with a missing value is all nan."""
        if self.spec is None:
            self.evaluate()
        frame = named_columns(data, self.text)
        with self._errors("exog"):
            if self.engine == "patsy":
                import patsy

                for name in frame.select_dtypes("category"):
                    frame[name] = frame[name].astype(object)
                (x,) = patsy.build_design_matrices([self.spec], frame, "drop", "dataframe")
            else:
                x = self.spec.get_model_matrix(
                    frame, context=self.namespace, na_action="drop"
                )
        return pd.DataFrame(x).reindex(frame.index)

    def detach(self) -> None:
        """Stop sharing memory with the caller's data."""
        columns = {name: column.copy() for name, column in self.frame.items()}
        self.frame = pd.DataFrame(columns, self.frame.index, copy=False)

    def reduced(self) -> Formula:
        """Keep only enough rows to rebuild the design, if that is possible.

        It is not when a term such as ``center(x)`` learns from every row.
        """
        rows: list[Any] = [0]
        for _, column in self.frame.items():
            first = np.flatnonzero(~column.duplicated().to_numpy())
            numeric = column.dtype.kind in "fiu" and len(first) > 100
            rows += [column.argmin(), column.argmax()] if numeric else first.tolist()
        few = self.frame.iloc[np.unique(rows)].reset_index(drop=True)
        small = replace(self, frame=few, spec=None)
        with contextlib.suppress(ValueError):
            if small.evaluate()[1].astype(float).equals(self.design(few).astype(float)):
                return small
        return self

    def recipe(self) -> dict[str, Any]:
        """Return plain data. An object that does not pickle is left out."""
        modules, objects, columns = {}, {}, {}
        for name, value in self.namespace.items():
            if isinstance(value, ModuleType):
                modules[name] = value.__name__
            else:
                with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
                    objects[name] = pickle.dumps(value)
        for label, column in self.frame.items():
            categorical = isinstance(column.dtype, pd.CategoricalDtype)
            levels = (
                (column.cat.categories.tolist(), column.cat.ordered)
                if categorical
                else None
            )
            columns[label] = np.asarray(column), levels
        plain = {"text": self.text, "engine": self.engine, "offset": self.offset}
        return {**plain, "modules": modules, "objects": objects, "columns": columns}

    @classmethod
    def restore(cls, modules: Any, objects: Any, columns: Any, **plain: Any) -> Formula:
        """Undo `recipe`. A name that cannot be found matters only to new predictions."""
        namespace = {}
        for stored, load in ((modules, import_module), (objects, pickle.loads)):
            for name, value in stored.items():
                with contextlib.suppress(ImportError, AttributeError):
                    namespace[name] = load(value)
        frame = {
            name: values if levels is None else pd.Categorical(values, *levels)
            for name, (values, levels) in columns.items()
        }
        return cls(namespace=namespace, frame=pd.DataFrame(frame), **plain)


def named_columns(data: pd.DataFrame, text: str) -> pd.DataFrame:
    """Return the columns that `text` names, numbered from 0, in types the engines know.

    They may share memory with `data`.
    """
    columns = {}
    for name, column in data.items():
        if not re.search(rf"(?<!\w){re.escape(str(name))}(?!\w)", text):
            continue
        column = pd.Series(column.array, dtype=column.dtype, copy=False)
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.cat.remove_unused_categories()
        elif not isinstance(column.dtype, np.dtype):
            numeric = column.dtype.kind in "fiub"
            if numeric and not column.hasnans:
                column = column.astype(column.dtype.numpy_dtype)  # type: ignore[attr-defined]
            elif numeric and column.dtype.kind != "b":
                column = column.astype(float)
            else:
                column = column.astype(object).where(column.notna(), None)
        columns[name] = column.astype(float) if column.dtype == np.float32 else column
    return pd.DataFrame(columns, index=pd.RangeIndex(len(data)), copy=False)
