"""Data that are split into groups, and the models of all of them and of each."""

from __future__ import annotations

import keyword
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._analysis.shared import Families, labelled, specify
from .._checks import listing, refuse_rows
from .._core import core
from .._distributions.factory import compound
from .._distributions.family import CompoundDistribution
from .._inputs.convert import Data, as_frame, column, native
from .._inputs.inputs import Inputs
from .._inputs.rows import PER_ROW
from .._inputs.terms import DEFAULTS, current_engine, factors, sides
from .._inputs.tidy import unpacked
from .._kernel.jet import Array
from .._models.specification import Specification
from .candidates import CANDIDATES

#: More groups come from a column that names each unit.
_MOST = 1000


def quoted(name: str) -> str:
    """Return a column's name as a formula needs it."""
    import patsy.builtins

    taken = {*patsy.builtins.__all__, *DEFAULTS, "contr", "int", "float", "str", "bool"}
    plain = (
        name.isidentifier() and not keyword.iskeyword(name) and name not in taken - {"Q"}
    )
    return name if plain and name.isascii() else f"Q({name!r})"


def _as_formula(
    sample: Data, by: Data, inputs: Mapping[str, Data]
) -> tuple[str, pd.DataFrame, Data, dict[str, Data]]:
    """Return the formula, frame, labels and inputs that stand for a plain sample."""
    sample = native(sample)
    labels = column(sample, by, "by") if isinstance(sample, pd.DataFrame) else by
    times, rest = unpacked(sample, inputs)
    if rest.pop("free_loc", False):
        raise ValueError("`by` cannot go with `free_loc`. Give families=['weibull3'].")
    missing = rest.pop("missing", "none")
    own = Inputs.of_sample(times, missing, {k: rest.pop(k, None) for k in PER_ROW})
    frame = pd.DataFrame({own.response: own.rows["endog"]}, own.source.labels)
    labels = pd.Series(
        own.source.select(native(labels), "by"), name=getattr(labels, "name", None)
    )
    rest |= {k: own.rows[k] for k in PER_ROW if k in own.rows}
    return f"{quoted(own.response)} ~ 1", frame, labels.set_axis(frame.index), rest


@dataclass(frozen=True, eq=False)
class Grouping:
    """A formula, and its rows in use. Per-row inputs are arrays for those."""

    formula: str
    frame: pd.DataFrame
    inputs: Mapping[str, Data]
    #: The column of the groups, which the formula does not name.
    by: str
    families: Families | None
    #: The formula for all the rows as one, in the family of the models that groups share.
    pooled: Specification

    @classmethod
    def of(
        cls,
        sample: Data,
        families: Families | None,
        data: Data,
        by: Data,
        inputs: Mapping[str, Data],
    ) -> Grouping:
        if isinstance(native(families), pd.DataFrame):
            families, data = None, families
        if not isinstance(sample, str):
            sample, data, by, inputs = _as_formula(
                data if sample is None else sample, by, inputs
            )
        if data is None:
            raise ValueError("A formula needs `data`, the DataFrame with its variables.")
        chosen = list(labelled(families or ()).values()) if families is not None else []
        family = chosen[0] if len(chosen) == 1 else compound("weibull")
        if inputs.get("cure") == "count" and len(chosen) > 1:
            family = chosen[0]
        (pooled,) = specify(sample, family, data, family, inputs, held=True).values()

        frame, source = as_frame(data), pooled.inputs.source
        labels = column(frame, by, "by")
        name = str(getattr(labels, "name", None) or "group")
        named = {k for f in factors(sample, current_engine()) for k in f.variables}
        if name in named:
            raise ValueError(f"`by` splits the data, so leave {name!r} out of the formula.")
        labels = pd.Series(source.select(native(labels), "by")).set_axis(source.labels)
        refuse_rows(
            labels.isna().to_numpy(),
            source.labels,
            "`by` is missing",
            "Give each row a group, such as 'unknown'.",
        )
        if not 1 < labels.nunique() <= _MOST:
            raise ValueError(
                f"`by` needs from 2 to {_MOST:,} groups, and {name!r} has "
                f"{listing(labels.unique(), 'value')}."
            )
        frame = (frame if source.kept is None else frame.iloc[source.kept]).copy(deep=False)
        frame[name] = labels.astype("category").cat.remove_unused_categories().array
        rest = {k: v for k, v in inputs.items() if k not in (*PER_ROW, "subset", "missing")}
        rows = {k: pooled.inputs.rows.get(k) for k in PER_ROW}
        if isinstance(inputs.get("offset"), str):  # so that new rows may bring their own
            rows["offset"] = inputs["offset"]
        return cls(sample, frame, rest | rows, name, families, pooled)

    @property
    def family(self) -> CompoundDistribution:
        return self.pooled.family

    def __iter__(self) -> Iterator[tuple[Hashable, Array]]:
        """Yield each group's label and rows, in the order of the labels."""
        own = self.frame[self.by].array
        order = np.argsort(own.codes, kind="stable")
        pieces = np.split(order, np.bincount(own.codes).cumsum()[:-1])
        return zip(own.categories.tolist(), pieces, strict=True)

    def alone(self, rows: Array) -> dict[str, Specification]:
        """Return the candidates for some rows, as if there were no others."""
        frame = self.frame.iloc[rows].copy(deep=False)
        for name in frame.select_dtypes("category"):
            frame[name] = frame[name].cat.remove_unused_categories()
        inputs = {
            k: v[rows] if isinstance(v, np.ndarray) else v for k, v in self.inputs.items()
        }
        return specify(self.formula, self.families, frame, CANDIDATES, inputs, held=True)

    def within(self, rows: Array) -> Specification:
        """Return Weibull for some rows, in the columns that the formula has for all."""
        inputs = self.pooled.inputs.without_shapes().subset(rows)
        return replace(self.pooled, family=compound("weibull"), inputs=inputs, cure=None)

    def shared(self, own_shapes: bool = False) -> Specification:
        """Return the model in which each group has its own scale, and perhaps shape."""
        # A column named C hides the function of that name, but it holds categories.
        term = quoted(self.by) if self.by == "C" else f"C({quoted(self.by)})"
        left, right = sides(self.formula)
        formula, inputs = f"{left} ~ {right.strip()} + {term}", dict(self.inputs)
        if own_shapes:
            inputs["shape_formulas"] = {core(self.family).part.shapes[0].name: f"~ {term}"}
        formula = formula.replace("~ 1 + ", "~ ")
        (spec,) = specify(
            formula, self.family, self.frame, self.family, inputs, True
        ).values()
        return spec
