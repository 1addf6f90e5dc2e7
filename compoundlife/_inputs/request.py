"""A user's request for predictions: the question, and how to label its answers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import check_choice, refuse_rows
from .._inference.questions.predictions import KINDS, Comparison, Question
from .._kernel.jet import Array
from .convert import Data, as_floats
from .inputs import Inputs
from .new_rows import new_rows


@dataclass(frozen=True, eq=False)
class Request:
    question: Question | Comparison
    #: The labels of the rows, if they have any.
    index: pd.Index | None
    #: Whether answers have an axis of rows, and one of points.
    has_rows: bool
    has_points: bool

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        exog: Data = None,
        which: str = "mean",
        *,
        q: ArrayLike | None = None,
        times: ArrayLike | None = None,
        offset: Data = None,
        transform: bool = True,
        exog_shapes: Mapping[str, Data] | None = None,
        given: Data = None,
        susceptible: bool = False,
        average: bool = False,
    ) -> Request:
        check_choice(which, KINDS, "which")
        rows = new_rows(inputs, exog, offset, transform, exog_shapes)
        points = _points(which, {"q": q, "times": times})
        ages = None
        if given is not None:
            if KINDS[which].parameter:
                raise ValueError(f"which={which!r} does not use `given`.")
            rows = rows.spread_over(given)
            ages = rows.per_row(given, "given")
            remedy = "Give the age that each unit has reached."
            refuse_rows(
                ~np.isfinite(ages), rows.labels, "`given` is not a finite number", remedy
            )
        question = Question(
            which, rows.designs, np.atleast_1d(points), ages, False, bool(susceptible)
        )
        has_rows = bool(rows.designs) or np.ndim(given) > 0
        if average and has_rows:
            units = (
                inputs.rows.get("freq_weights") if exog is None and rows.designs else None
            )
            units = (
                np.ones(question.rows)
                if units is None or len(units) != question.rows
                else units
            )
            return cls(
                replace(question, weights=units / units.sum()), None, False, points.ndim > 0
            )
        return cls(question, rows.labels, has_rows, points.ndim > 0)

    def versus(self, other: Request, ratio: bool) -> Request:
        """Return the request for a contrast, labelled like the side with more rows."""
        first, second = self.asked, other.asked
        sizes = [q.rows if q.weights is None else 1 for q in (first, second)]
        if sizes[0] != sizes[1] and 1 not in sizes:
            raise ValueError(
                f"`exog_a` has {sizes[0]} rows and `exog_b` has {sizes[1]}. Give them "
                "as many, or one of them a single row."
            )
        longer = other if sizes[1] > sizes[0] else self
        return replace(longer, question=Comparison(first, second, ratio))

    @property
    def asked(self) -> Question:
        """The question, or the side of a contrast that has more rows."""
        if isinstance(self.question, Question):
            return self.question
        return max(self.question.first, self.question.second, key=lambda side: side.rows)

    @property
    def _points(self) -> pd.Index:
        return pd.Index(self.asked.points, name=self.asked.kind.axis)

    def shaped(self, values: Array) -> float | Array | pd.Series | pd.DataFrame:
        """Give flat answers their axes and labels."""
        table = values.reshape(-1, self.asked.points.size)
        if not self.has_rows:
            return table[0] if self.has_points else float(table[0, 0])
        if self.index is None:
            return table if self.has_points else table[:, 0]
        if self.has_points:
            return pd.DataFrame(table, self.index, self._points)
        return pd.Series(table[:, 0], index=self.index)

    def labels(self) -> pd.Index:
        """Label the flat answers."""
        if not self.has_rows:
            return self._points if self._points.name else pd.RangeIndex(1)
        rows = pd.RangeIndex(self.asked.rows) if self.index is None else self.index
        if not self.has_points:
            return rows
        return pd.MultiIndex.from_product([rows.to_flat_index(), self._points])


def _points(which: str, given: Mapping[str, ArrayLike | None]) -> Array:
    axis = KINDS[which].axis
    for name, value in given.items():
        if (value is not None) != (name == axis):
            verb = "needs" if value is None else "does not use"
            raise ValueError(f"which={which!r} {verb} `{name}`.")
    if axis is None:
        return np.array(0.5)
    points = as_floats(np.atleast_1d(given[axis]), axis, None)  # type: ignore[arg-type]
    if axis == "q" and not np.all((points > 0) & (points < 1)):
        raise ValueError(
            f"`q` must lie between 0 and 1, such as 0.1 for B10; got {given['q']!r}."
        )
    if np.isnan(points).any():
        raise ValueError("`times` has missing values. Remove them.")
    if not points.size:
        raise ValueError(f"`{axis}` is empty. Give at least one value.")
    return points if np.ndim(given[axis]) else points.reshape(())  # type: ignore[arg-type]
