"""Formulas under either of statsmodels' engines, in a form that can be stored."""

from __future__ import annotations

import contextlib
import inspect
import pickle
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula

from .._checks import listing, refuse_rows
from .._kernel.jet import Array
from .._warnings import warn
from .inputs import PER_ROW, Source, as_floats, missing_rows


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
        frame = _plain(data, self.text)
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


def _plain(data: pd.DataFrame, text: str) -> pd.DataFrame:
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


def caller_namespace(text: str, eval_env: Any) -> dict[str, Any]:
    """Return what the names in `text` mean to the first caller outside the package."""
    scope: Mapping[str, Any]
    if eval_env is None or isinstance(eval_env, int):
        frame = inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").split(".")[0] == "compoundlife":
            frame = frame.f_back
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
    source, frame = Source(data.index, labelled=True), _plain(data, text)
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
        rows = frame if source.kept is None else _plain(frame.iloc[source.kept], text)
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
