"""A model's data as the user gave them, and as a `Dataset`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from .._checks import refuse_rows
from .._estimation.data.dataset import Dataset
from .._estimation.data.design import Design
from .._estimation.data.observations import Totals
from .._kernel.jet import Array
from .bounds import observations
from .convert import Data, as_frame, column, native
from .formula import Formula
from .rows import collect, exog_key
from .source import Source
from .stored_formula import reduced
from .stress import eyring_offset

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Inputs:
    """Aligned arrays by the name of their argument. Many models can share them."""

    #: Empty once the data have been removed.
    rows: Mapping[str, Array]
    source: Source
    #: The name of the times, and of the argument that held them.
    response: str
    argument: str
    #: For each parameter with covariates, their names.
    columns: Mapping[str, tuple[str, ...]]
    has_offset: bool = False
    formulas: Mapping[str, Formula] = field(default_factory=dict)
    #: What outlives the rows: the units of each kind, and whether there is a constant.
    remains: tuple[Totals, bool] | None = None
    #: The columns of `exog` that are Eyring terms.
    eyring: tuple[str, ...] = ()
    _datasets: dict[bool, Dataset] = field(default_factory=dict)

    @classmethod
    def of_sample(cls, data: Data, missing: str, inputs: Mapping[str, Data]) -> Inputs:
        rows, source = collect(data, "data", missing, inputs)
        return cls(rows, source, str(getattr(data, "name", None) or "time"), "data", {})

    @classmethod
    def of_regression(
        cls,
        endog: Data,
        exogs: Mapping[str, Data],
        missing: str,
        inputs: Mapping[str, Data],
    ) -> Inputs:
        """`exogs` holds the covariates of each parameter. The scale's may be None."""
        endog, exogs = native(endog), {name: native(x) for name, x in exogs.items()}
        matrices = {exog_key(name): x for name, x in exogs.items()}
        rows, source = collect(endog, "endog", missing, {**matrices, **inputs})
        rows.setdefault("exog", np.ones((len(rows["endog"]), 1)))
        columns = {k: _names(x, rows[exog_key(k)], exog_key(k)) for k, x in exogs.items()}
        frame = isinstance(endog, pd.DataFrame)
        name = endog.columns[0] if frame else getattr(endog, "name", None)
        return cls(rows, source, str(name or "y"), "endog", columns, "offset" in rows)

    def designs(self) -> Mapping[str, Design]:
        """Return each parameter's design; without data, one that has no rows."""
        if not self.rows:
            return {k: Design(np.empty((0, len(c))), c) for k, c in self.columns.items()}
        for dataset in self._datasets.values():
            return dataset.designs
        weights = self.rows.get("freq_weights")
        used = None if weights is None else weights > 0
        offsets = {"scale": self.offset(self.rows.get("exog"), self.rows.get("offset"))}
        return {
            name: Design(self.rows[exog_key(name)], columns, offsets.get(name), used)
            for name, columns in self.columns.items()
        }

    def offset(self, exog: Array | None, given: Array | None) -> Array | None:
        """Return the whole known part of the scale's predictor."""
        if not self.eyring or exog is None:
            return given
        return eyring_offset(exog, self.columns["scale"], self.eyring) + (
            0 if given is None else given
        )

    def with_formulas(self, formulas: Mapping[str, Formula], source: Source) -> Inputs:
        """Record where the rows came from."""
        eyring = tuple(
            c for c in formulas["scale"].eyring_columns() if c in self.columns["scale"]
        )
        checked = {} if eyring else self._datasets
        return replace(
            self, source=source, formulas=formulas, eyring=eyring, _datasets=checked
        )

    def dataset(self, positive: bool) -> Dataset | None:
        """Check the rows, once, for laws that start at time 0 or for other laws."""
        if self.rows and positive not in self._datasets:
            labels = self.source.labels
            data = observations(self.rows, labels, self.argument, positive)
            self._datasets[positive] = Dataset(data, self.designs(), labels)
        return self._datasets.get(positive)

    def check_designs(self) -> None:
        for name, design in self.designs().items():
            if collinear := [design.columns[j] for j in design.collinear()]:
                *others, last = map(repr, collinear)
                cause = f"is a combination of {', '.join(others)}" if others else "is all 0"
                raise ValueError(
                    f"The columns of `{exog_key(name)}` are collinear: {last} {cause}. "
                    "Remove it."
                )

    def check_failures(self) -> None:
        data = next(iter(self._datasets.values())).observations
        if not data.totals().failures:
            culprit = "upper" if "upper" in self.rows else "event"
            raise ValueError(
                f"`{'freq_weights' if data.upper.min() < np.inf else culprit}` leaves no "
                "failures: every unit is right-censored. Check its coding. If none has "
                "failed yet, fit one sample and hold the shape, as in fixed={'c': 2}, to "
                "get lower limits."
            )

    def select(self, value: Data, argument: str, frame: Data = None) -> Array:
        """Return the rows in use of one more input, which may name a column of `frame`."""
        if frame is not None and isinstance(value, str):
            value = column(as_frame(frame), value, argument)
        return np.asarray(self.source.select(value, argument))

    def clusters(self, groups: Data, frame: Data = None) -> Array:
        """Number each row's cluster from 0."""
        groups = np.squeeze(self.select(groups, "groups", frame))
        if groups.ndim != 1:
            raise ValueError(
                "`groups` must be one column; two-way clustering is not offered."
            )
        codes, remedy = pd.factorize(groups)[0], "Give each row a cluster."
        refuse_rows(codes < 0, self.source.labels, "`groups` is missing", remedy)
        if np.unique(codes[self.rows.get("freq_weights", codes + 1) > 0]).size < 2:
            raise ValueError("`groups` must have at least two clusters.")
        return codes

    def variables(self) -> pd.DataFrame:
        """Return what predictions take: the formulas' variables, or else `exog`."""
        if not self.formulas:
            return pd.DataFrame(self.rows.get("exog"), columns=self.columns.get("scale"))
        frames = [formula.frame for formula in self.formulas.values()]
        return pd.DataFrame({k: c for f in frames for k, c in f.items()}, frames[0].index)

    def with_design(self, name: str, like: str, move: bool = False) -> Inputs:
        """Give one parameter the covariates of another, which may give them up."""

        def changed(table: Mapping[str, T], new: str, old: str) -> dict[str, T]:
            kept = {k: v for k, v in table.items() if k != old or not move}
            return kept | ({new: table[old]} if old in table else {})

        design = self.designs()[like]
        design = design if design.offset is None else replace(design, offset=None)
        return replace(
            self,
            rows=changed(self.rows, exog_key(name), exog_key(like)),
            columns=changed(self.columns, name, like),
            formulas=changed(self.formulas, name, like),
            _datasets={
                key: replace(d, designs=changed(d.designs, name, like) | {name: design})
                for key, d in self._datasets.items()
            },
        )

    def subset(self, rows: Array) -> Inputs:
        """Keep some of the rows in use, and the columns as they are."""
        kept = rows if self.source.kept is None else self.source.kept[rows]
        formulas = {
            name: replace(f, frame=f.frame.iloc[rows].reset_index(drop=True))
            for name, f in self.formulas.items()
        }
        return replace(
            self,
            rows={name: values[rows] for name, values in self.rows.items()},
            source=replace(self.source, kept=kept),
            formulas=formulas,
            _datasets={},
        )

    def with_event(self, failed: Array) -> Inputs:
        return replace(self, rows={**self.rows, "event": failed * 1.0}, _datasets={})

    def without_shapes(self) -> Inputs:
        if len(self.columns) < 2:
            return self
        rows = {k: a for k, a in self.rows.items() if not k.startswith("exog_shapes")}
        formulas = {k: f for k, f in self.formulas.items() if k == "scale"}
        return replace(
            self,
            rows=rows,
            columns={"scale": self.columns["scale"]},
            formulas=formulas,
            _datasets={},
        )

    def without_designs(self) -> Inputs:
        rows = {k: a for k, a in self.rows.items() if not k.startswith(("exog", "offset"))}
        return Inputs(rows, self.source, self.response, self.argument, {})

    def without_rows(self, remains: tuple[Totals, bool]) -> Inputs:
        source = replace(self.source, index=pd.RangeIndex(0), kept=None)
        formulas = {name: reduced(formula) for name, formula in self.formulas.items()}
        changes = {"rows": {}, "source": source, "formulas": formulas, "_datasets": {}}
        return replace(self, remains=remains, **changes)  # type: ignore[arg-type]


def _names(exog: Data, values: Array, argument: str) -> tuple[str, ...]:
    if not values.shape[1]:
        raise ValueError(f"`{argument}` has no columns. Give it at least a constant.")
    if isinstance(exog, pd.DataFrame):
        if not exog.columns.is_unique:
            raise ValueError(f"`{argument}` has columns with the same name. Rename them.")
        return tuple(map(str, exog.columns))
    if getattr(exog, "name", None) not in (None, ""):
        return (str(exog.name),)
    names = [f"x{j + 1}" for j in range(values.shape[1])]
    candidates = np.flatnonzero((values[:20] == values[0]).all(0))
    for j in [j for j in candidates if (values[:, j] == values[0, j]).all()][:1]:
        names = [*names[:j], "const", *names[j:-1]]
    return tuple(names)
