"""What became of every row of a file."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._kernel.jet import Array
from .table import Table


class Account(NamedTuple):
    units: float
    failures: float
    #: The file's rows: all, and then by their fate. Those set aside are by their reason.
    rows: int
    used: int
    blank: int
    set_aside: dict[str, int]

    @classmethod
    def of(cls, table: Table, kept: Array, sources: Array, lives: pd.DataFrame) -> Account:
        """`kept` marks the table's whole rows, and `sources` has each life's row."""
        empty = kept & (np.bincount(sources, minlength=kept.size) == 0)
        if empty.any():
            table.set_aside("no units", np.array(table.lines)[empty].tolist())
        weights = lives.get("freq_weights", pd.Series(1.0, lives.index))
        failures = (weights * lives.get("event", 1.0)).sum()
        used, aside = int(np.sum(kept & ~empty)), dict(+table.aside)
        rows = used + table.blank + sum(aside.values())
        return cls(float(weights.sum()), float(failures), rows, used, table.blank, aside)

    def __str__(self) -> str:
        reasons = ", ".join(f"{count} {reason}" for reason, count in self.set_aside.items())
        return (
            f"{self.units:.10g} units, of which {self.failures:.10g} failed. Of the file's "
            f"{self.rows} rows: {self.used} used, {self.blank} blank, "
            f"{sum(self.set_aside.values())} set aside{f' ({reasons})' if reasons else ''}."
        )
