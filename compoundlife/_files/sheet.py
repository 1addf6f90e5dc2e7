"""The numbered rows of text that every kind of file comes down to."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, with their line numbers and how they were read."""

    lines: list[int]
    rows: list[list[str]]
    #: None for a workbook.
    delimiter: str | None
    description: str
    #: The number of empty rows.
    blank: int
    #: A workbook's hidden lines, and whether any merged cell was given to further rows.
    hidden: Sequence[int] = ()
    merged: bool = False
    #: The lines and positions of cells that are merged with one to their left.
    covered: Collection[tuple[int, int]] = ()

    @classmethod
    def of(
        cls,
        numbered: Iterable[tuple[int, list[str]]],
        delimiter: str | None,
        description: str,
    ) -> Sheet:
        lines, rows, blank = [], [], 0
        for line, cells in numbered:
            row = [cell.strip() if type(cell) is str else cell for cell in cells]
            while row and not row[-1]:
                row.pop()
            if row:
                lines.append(line)
                rows.append(row)
            else:
                blank += 1
        return cls(lines, rows, delimiter, description, blank)
