"""From rows of text to named, typed columns."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import islice

import numpy as np

from .._kernel.jet import Array
from . import cells
from .files import InputError, Sheet

_TOTALS = re.compile(r"(grand |sub)?total.?|sum.?|summe|mean.?|average.?", re.IGNORECASE)


def printable(text: str) -> str:
    """Keep a file's control characters away from the terminal."""
    text = unicodedata.normalize("NFC", text)
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _header(rows: list[list[str]], wanted: Sequence[str]) -> int | None:
    """Return the position of the header, below any title."""
    keys = {cells.key(name) for name in wanted if not name.isdigit()}
    head = rows[:100]
    hits = [len(keys.intersection(map(cells.key, row))) for row in head]
    width = Counter(map(len, rows[:1000])).most_common(1)[0][0]
    candidates = []
    for i, row in enumerate(head):
        numeric = any(map(cells.looks_numeric, row))
        if numeric and len(row) >= width and not any(hits[i:]):
            break
        # A mistyped first value must not pass for a name.
        valueless = not any(
            re.match(r"[<>]?\s*\d", c) or (c and c.casefold() in cells.MISSING) for c in row
        )
        if hits[i] or (not numeric and (valueless or len(row) > 1)):
            candidates.append((hits[i], min(sum(map(bool, row)), width), i))
    if not candidates or (max(candidates)[0] == 0 and max(candidates)[1] < min(width, 2)):
        return None
    return max(candidates)[2]


class Table:
    """The data rows of a sheet. Columns without a name are called 1, 2 and so on."""

    def __init__(self, sheet: Sheet, wanted: Sequence[str], decimal: str | None) -> None:
        header = _header(sheet.rows, wanted)
        start = 0 if header is None else header + 1
        self.lines, self._rows = sheet.lines[start:], sheet.rows[start:]
        if not self._rows:
            raise InputError("The file has no rows of numbers.")
        width = Counter(map(len, self._rows)).most_common(1)[0][0]
        names = [""] * width if header is None else sheet.rows[header]
        self.names = [printable(name) or str(j + 1) for j, name in enumerate(names)]
        for line, row in zip(self.lines, self._rows, strict=True):
            if len(row) > len(names):
                raise InputError(
                    f"Line {line} has {len(row)} values for {len(names)} column(s). "
                    "Name every column, and quote any value that holds the separator."
                )
        for word in filter(_TOTALS.fullmatch, self._rows[-1]):
            if not any(word in row for row in self._rows[:-1]):
                raise InputError(
                    f"Line {self.lines[-1]} is a summary ({word!r}). Delete it."
                )
        self._delimiter, self._decimal = sheet.delimiter, decimal
        where = "no header" if header is None else f"header on line {sheet.lines[header]}"
        self.description = f"{sheet.description}, {where}"

    def find(self, name: str) -> int | None:
        """Return a column's position, ignoring case and spaces if that is unambiguous."""
        for compare in (str, cells.key):
            found = [j for j, own in enumerate(self.names) if compare(own) == compare(name)]
            if len(found) > 1:
                raise InputError(f"{len(found)} columns are named {name!r}. Rename them.")
            if found:
                return found[0]
        return None

    def position(self, name: str, option: str) -> int:
        found = self.find(name)
        if found is None:
            raise InputError(
                f"{option}: there is no column {name!r}. The file ({self.description}) has "
                f"{', '.join(map(repr, self.names[:30]))}."
            )
        return found

    def text(self, j: int) -> list[str]:
        return [row[j] if j < len(row) else "" for row in self._rows]

    def is_numeric(self, j: int) -> bool:
        filled = [c for c in self.text(j)[:1000] if c.casefold() not in cells.MISSING]
        return 2 * sum(map(cells.looks_numeric, filled)) > len(filled)

    def numbers(self, j: int) -> Array:
        text = self.text(j)
        others = (cell for row in islice(self._rows, 1000) for cell in row)
        mark = self._decimal or cells.decimal_mark(text)
        mark = mark or cells.decimal_mark(
            others if self._delimiter not in (",", None) else ()
        )
        mark = mark or cells.usual_mark(text, self.lines, self._delimiter)
        if (
            mark == ","
            and "decimal" not in self.description
            and any("," in c for c in text)
        ):
            self.description += ", decimal commas"
        values, bad = cells.numbers(text, mark)
        for i in np.flatnonzero(bad)[:1]:
            raise InputError(
                f"Line {self.lines[i]}: {text[i][:40]!r} in column {self.names[j]!r} is "
                f"not a number with the decimal mark {mark!r}. Correct or delete it."
            )
        return values

    def categories(self, j: int) -> Array:
        text = self.text(j)
        labels: dict[str, str | None] = {}
        seen: dict[str, str] = {}
        for cell in dict.fromkeys(text):
            label = printable(cell)
            labels[cell] = None if label.casefold() in cells.MISSING - {"none"} else label
            loose = cells.key(label).rstrip(".")
            if labels[cell] and seen.setdefault(loose, label) != label:
                raise InputError(
                    f"Line {self.lines[text.index(cell)]}: column {self.names[j]!r} has "
                    f"both {seen[loose]!r} and {label!r}. Spell a category one way."
                )
        return np.array([labels[cell] for cell in text], dtype=object)
