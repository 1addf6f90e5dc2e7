"""The right side of a formula, under either of statsmodels' engines."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._warnings import filtered
from .terms import DEFAULTS, sides, terms


@dataclass
class Formula:
    """A formula, with what it takes to evaluate it again."""

    text: str
    engine: str
    #: The caller's objects that the formula names.
    namespace: dict[str, object]
    #: The columns that the formula names, for the rows in use, numbered from 0.
    frame: pd.DataFrame
    #: The column that held the offset, if one did.
    offset: str | None = None
    #: The names of tables outside the data, from which it takes a value for each row.
    outside: tuple[str, ...] = ()
    #: Why it cannot be evaluated on new rows, if it cannot.
    broken: str | None = None
    #: The engine's own description of the design, which cannot be pickled.
    spec: Any = field(default=None, repr=False)

    @contextlib.contextmanager
    def _errors(self, argument: str) -> Iterator[None]:
        """Turn the engines' errors, and formulaic's warning of a new level, into ours."""
        strict = filtered(Warning, message=".*categories outside", action="error")
        with strict, np.errstate(all="ignore"):
            try:
                yield
            except Exception as error:
                raise ValueError(
                    f"The formula {self.text!r} cannot be evaluated on `{argument}`, which "
                    f"needs its columns and only the categories that were fitted: {error}"
                ) from error

    def evaluate(self) -> pd.DataFrame:
        """Learn the design from `frame`; return it, less rows with missing values."""
        right, names = sides(self.text)[1], DEFAULTS | self.namespace
        with self._errors("data"):
            if self.engine == "patsy":
                import patsy

                scope = patsy.EvalEnvironment([names])
                x = patsy.dmatrix(right, self.frame, scope, "drop", "dataframe")
                self.spec = x.design_info
            else:  # statsmodels' wrapper puts the terms in patsy's order
                from statsmodels.formula._manager import FormulaManager

                manager = FormulaManager("formulaic")
                x = manager.get_matrices(right, self.frame, names, True, "drop")
                self.spec = manager.spec
        return pd.DataFrame(x)

    def design(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return the design of new rows; a row with a missing value is all nan."""
        if self.broken is not None:
            raise ValueError(
                f"The formula {self.text!r} cannot be evaluated on new rows: "
                f"{self.broken}. Fit the model again, or pass rows of the design with "
                "transform=False."
            )
        if self.outside and len(data) != len(self.frame):
            raise ValueError(
                f"The formula {self.text!r} takes its rows from `{self.outside[0]}`, so it "
                "cannot be evaluated on `exog`. Name columns of `data` in it instead."
            )
        frame = plain_columns(data, [name for name in self.frame if name in data])
        with self._errors("exog"):
            if self.engine == "patsy":
                import patsy

                for name in frame.select_dtypes("category"):
                    frame[name] = frame[name].astype(object)
                (x,) = patsy.build_design_matrices([self.spec], frame, "drop", "dataframe")
            else:
                names = DEFAULTS | self.namespace
                x = self.spec.get_model_matrix(frame, context=names, na_action="drop")
        return pd.DataFrame(x).reindex(frame.index)

    def terms(self) -> dict[str, list[str]]:
        """Return the columns of each term."""
        if self.spec is None:
            return {}
        names = list(self.spec.column_names)
        return {
            term.name() if self.engine == "patsy" else str(term): names[part]
            for term, part in self.spec.term_slices.items()
        }

    def factors(self) -> list[str]:
        """Return the variables that ``C()`` makes into factors."""
        own = [f for term in terms(self.text, self.engine) for f in term]
        return [f.variables[0] for f in own if re.match(r"\{?C\(", f.code) and f.variables]

    def eyring_columns(self) -> tuple[str, ...]:
        """Return the columns that are Eyring terms, each of which brings an offset."""
        if "eyring" in self.namespace or "eyring" not in self.text:
            return ()
        own = [t[0].code.strip("{}") for t in terms(self.text, self.engine) if len(t) == 1]
        return tuple(code for code in own if re.fullmatch(r"eyring\(.*\)", code))

    def learnt(self) -> dict[str, dict[str, Any]]:
        """Return what each transform, such as ``center``, has learnt. It can be changed."""
        if self.engine != "patsy":
            return self.spec.transform_state
        return {
            f"{factor.code} {name}": vars(transform)
            for factor, info in self.spec.factor_infos.items()
            for name, transform in info.state["transforms"].items()
        }

    def detach(self) -> None:
        """Stop sharing memory with the caller's data."""
        columns = {name: column.copy() for name, column in self.frame.items()}
        self.frame = pd.DataFrame(columns, self.frame.index, copy=False)


def plain_columns(data: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    """Return these columns, numbered from 0, in types that the engines know.

    They may share memory with `data`.
    """
    columns = {}
    for name in names:
        given = data[name]
        if isinstance(given, pd.DataFrame):
            raise ValueError(f"The data have several columns named {name!r}. Rename them.")
        column = pd.Series(given.array, dtype=given.dtype, copy=False)
        if isinstance(column.dtype, pd.SparseDtype):
            column = column.sparse.to_dense()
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
