"""Which rows are in use, and the one place where inputs are aligned with them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._kernel.jet import Array
from .convert import Data, as_array, is_pandas, native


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

    @cached_property
    def labels(self) -> pd.Index:
        return self.index if self.kept is None else self.index[self.kept]

    def subset(self, chosen: Data) -> Source:
        """Keep the rows that a mask or some labels choose, in their order."""
        positions = pd.Series(np.arange(len(self.index)), index=self.index)
        if not is_pandas(chosen) and not isinstance(chosen, slice | pd.Index | list):
            chosen = np.asarray(chosen)
        try:
            return replace(self, kept=np.atleast_1d(positions.loc[chosen]))
        except (KeyError, IndexError, pd.errors.IndexingError) as error:
            raise ValueError(
                f"`subset` must be a mask of the rows of `data`, or their labels: {error}"
            ) from None

    def without(self, missing: Array) -> Source:
        kept = np.arange(len(self.index)) if self.kept is None else self.kept
        return replace(self, kept=kept[~missing], missing=self.missing + int(missing.sum()))

    def select(self, value: Data, argument: str) -> Data:
        """Return the rows in use of an input given for them, or for all the rows."""
        pandas = is_pandas(value)
        if not pandas:
            value = as_array(native(value), argument)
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
