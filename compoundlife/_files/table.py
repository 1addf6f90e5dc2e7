"""From rows of text to named, typed columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

import numpy as np

from .._checks import listing, printable
from .._kernel.jet import Array
from . import asides, cells, quantities
from .options import InputError, Options
from .quantities import Times
from .sheet import Sheet
from .words import MISSING, key

#: The largest numbers of rows that are searched for a header, and read to learn a type.
_TITLES, _SAMPLE = 100, 1000


def _header(rows: list[list[str]], wanted: Sequence[str]) -> int | None:
    """Return the position of the header, below any title."""
    keys, head = {key(name) for name in wanted if not name.isdigit()}, rows[:_TITLES]
    hits = [len(keys.intersection(map(key, row))) for row in head]
    width = Counter(map(len, rows[:_SAMPLE])).most_common(1)[0][0]
    candidates: list[tuple[int, int, int]] = []
    for i, row in enumerate(head):
        numeric = any(map(asides.is_value, row))
        complete = candidates and max(candidates)[0] == len(keys) > 0
        if numeric and (complete or (len(row) >= width and not any(hits[i:]))):
            break
        # A mistyped first value must not pass for a name, nor may a row of units.
        valueless = not any(
            re.match(r"[<>]?\s*\d", c) or (c and cells.is_missing(c)) for c in row
        )
        below = candidates and candidates[-1][1:] >= (
            min(sum(map(bool, row)), width),
            i - 1,
        )
        units = all(quantities.is_unit(c) or cells.is_missing(c) for c in row)
        units &= len(row) > 1 or not row[0].isalpha() or len(row[0]) < 4
        if (hits[i] or (not numeric and (valueless or len(row) > 1))) and not (
            below and units and not hits[i]
        ):
            candidates.append((hits[i], min(sum(map(bool, row)), width), i))
    if not candidates or (max(candidates)[0] == 0 and max(candidates)[1] < min(width, 2)):
        return None
    return max(candidates)[2]


class Table:
    """The data rows of a sheet. Columns without a name are called 1, 2 and so on."""

    def __init__(self, sheet: Sheet, options: Options, header: int | None = None) -> None:
        header = _header(sheet.rows, options.wanted) if header is None else header
        start = 0 if header is None else header + 1
        lines, rows = sheet.lines[start:], sheet.rows[start:]
        if not rows:
            raise InputError("The file has no rows of numbers.")
        width = Counter(map(len, rows)).most_common(1)[0][0]
        if header is None:  # a row may lack its last cell, as a survivor lacks an end
            width = max(len(row) for row in rows[:_SAMPLE] if len(row) <= width + 1)
        names = [""] * width if header is None else sheet.rows[header]
        self.names = [printable(name) or str(j + 1) for j, name in enumerate(names)]
        self._units = list(map(quantities.named_unit, self.names))
        #: Sentences on what was left out or assumed.
        self.notes: list[str] = []
        #: The number of rows that are blank, and of those set aside for each reason.
        self.blank, self.aside = sheet.blank, Counter({"header": int(header is not None)})
        other = asides.find(rows, self.names)
        if header:
            self.set_aside("above the header", sheet.lines[:header], sheet.rows[0])
        for kind in dict.fromkeys(other.values()):
            own = sorted(i for i in other if other[i] == kind)
            self.set_aside(kind, [lines[i] for i in own], rows[own[0]])
            for j, cell in enumerate(rows[own[0]][: len(names)] if kind == "units" else ()):
                self._units[j] = quantities.named_unit(cell) or self._units[j]
        self.lines = [line for i, line in enumerate(lines) if i not in other]
        self._rows = [row for i, row in enumerate(rows) if i not in other]
        if not self._rows:
            raise InputError("The file has no rows of numbers.")
        for line, row in zip(self.lines, self._rows, strict=True):
            if len(row) > len(names):
                raise InputError(
                    f"Line {line} has {len(row)} values for {len(names)} column(s). "
                    "Name every column, and quote any value that holds the separator."
                )
        self._columns: dict[int, list[str]] = {}
        self._covered, used = sheet.covered, set(self.lines if sheet.hidden else ())
        if hidden := [line for line in sheet.hidden if line in used]:
            self.notes.append(
                f"Warning: the hidden rows, {listing(hidden, 'line')}, were used like the "
                "others. To leave them out, delete them."
            )
        if sheet.merged:
            self.notes.append("Gave each merged cell to all of its rows.")
        self._delimiter, self._decimal = sheet.delimiter, options.decimal
        where = "no header" if header is None else f"header on line {sheet.lines[header]}"
        self.description = f"{sheet.description}, {where}"

    def set_aside(
        self, reason: str, lines: Sequence[int], example: Sequence[str] = ()
    ) -> None:
        self.aside[reason] += len(lines)
        shown = f" ({printable(' '.join(example))[:30]!r})" if example else ""
        self.notes.append(f"Left out {listing(lines, 'line')}: {reason}{shown}.")

    def find(self, name: str) -> int | None:
        """Return a column's position, ignoring case and spaces if that is unambiguous."""
        for compare in (str, key, lambda text: key(re.sub(r"\s*[(\[].*[)\]]$", "", text))):
            found = [j for j, own in enumerate(self.names) if compare(own) == compare(name)]
            if len(found) > 1:
                raise InputError(f"{len(found)} columns are named {name!r}. Rename them.")
            if found:
                return found[0]
        return None

    def position(self, name: str, option: str) -> int:
        found = self.find(name)
        if found is None:
            raise InputError(f"{option}: there is no column {name!r}. {self.contents}")
        return found

    @property
    def contents(self) -> str:
        return f"The file ({self.description}) has {', '.join(map(repr, self.names[:30]))}."

    def glance(self, j: int, blanks: bool = False) -> list[str]:
        """Return the first cells; only those that have a value, unless `blanks`."""
        text = (row[j] if j < len(row) else "" for row in self._rows[:_SAMPLE])
        return [cell for cell in text if blanks or not cells.is_missing(cell)]

    def is_bare(self, i: int, j: int) -> bool:
        """Tell whether a row lacks a cell, besides the jth, that nearly all have."""
        row, size = self._rows[i], min(len(self._rows), _SAMPLE)
        blank = [k for k in range(len(self.names)) if k != j and not any(row[k : k + 1])]
        return any(len(self.glance(k)) >= max(size - 3, 0.7 * size) for k in blank)

    def is_ordinary(self, i: int, j: int) -> bool:
        """Tell whether a row has a cell, besides the jth, that other rows have too."""
        own = [(k, cell) for k, cell in enumerate(self._rows[i]) if k != j and cell]
        return any(self.glance(k).count(cell) > 2 for k, cell in own)

    def _cells(self, j: int) -> list[str]:
        if j not in self._columns:
            self._columns[j] = [row[j] if j < len(row) else "" for row in self._rows]
        return self._columns[j]

    def _fault(self, j: int, text: list[str]) -> tuple[int, str] | None:
        """Return the first line whose cell has no value to read, and why."""
        joined = "\n".join(text)
        if self._delimiter is None or "#" in joined or "Err:" in joined:
            for line, cell in zip(self.lines, text, strict=True):
                if (line, j) in self._covered:
                    return (
                        line,
                        "is merged with the cell to its left. Give it its own value",
                    )
                if type(cell) is cells.Uncomputed:
                    return line, (
                        f"is the formula {cell[:40]!r}, which has no stored value. Open "
                        "the workbook in a spreadsheet program, recalculate, and save it"
                    )
                if cell[:1] in "#E" and cells.is_faulty(cell):
                    return line, (
                        f"has the error value {cell!r}. Mend its formula: leaving the unit "
                        "out, or taking it for a survivor, could bias the answer"
                    )
        return None

    def text(self, j: int) -> list[str]:
        """Return the cells of a column that is in use."""
        result = self._cells(j)
        if fault := self._fault(j, result):
            letters = (chr(64 + j // 26) if j >= 26 else "") + chr(65 + j % 26)
            cell = f"cell {letters}{fault[0]}" if j < 26 * 27 else "the cell"
            raise InputError(
                f"Line {fault[0]}: {cell} in column {self.names[j]!r} {fault[1]}."
            )
        return result

    def as_written(self, j: int) -> Array | None:
        """Return an unused column's cells if it has faults, so that those still show."""
        text = self._cells(j)
        if self._fault(j, text) is None:
            return None
        marks = [
            "#VALUE!" if type(cell) is cells.Uncomputed else cell or None for cell in text
        ]
        return np.array(marks, dtype=object)

    def is_numeric(self, j: int) -> bool:
        filled = self.glance(j)
        return 2 * sum(map(quantities.is_quantity, filled)) > len(filled)

    def _amounts(
        self, j: int, text: list[str], lines: list[int], shown: list[str]
    ) -> Array:
        others = (cell for row in islice(self._rows, _SAMPLE) for cell in row)
        mark = self._decimal or cells.decimal_mark(text)
        mark = mark or cells.decimal_mark(
            others if self._delimiter not in (",", None) else ()
        )
        mark = mark or cells.usual_mark(text, lines, self._delimiter)
        if (
            mark == ","
            and "decimal" not in self.description
            and any("," in c for c in text)
        ):
            self.description += ", decimal commas"
        values, bad = cells.numbers(text, mark)
        for i in np.flatnonzero(bad)[:1]:
            raise InputError(
                f"Line {lines[i]}: {shown[i][:40]!r} in column {self.names[j]!r} is not a "
                f"number with the decimal mark {mark!r}. Correct it; a unit that is still "
                "running needs its age so far, as in 820+."
            )
        return values

    def times(self, j: int, goal: str | None = None) -> Times:
        """Read a column of quantities, in the unit of time `goal` if both have one."""
        text, name = self.text(j), self.names[j]
        plain = re.fullmatch(
            r"[0-9.,eE\- ]*", " ".join(text).replace("e+", "e").replace("E+", "E")
        )
        odd = (
            {}
            if plain
            else {c: quantities.split(c) for c in set(text) if not cells.looks_numeric(c)}
        )
        if not any(odd.values()):
            values, unit = self._amounts(j, text, self.lines, text), self._units[j]
            if goal and unit:
                factor, unit = quantities.factors([unit], [0], [""], name, unit, goal)
                values = values * factor
            return Times(values, np.zeros(len(text), dtype=int), unit)
        parsed = [odd.get(cell) or quantities.Cell([(cell, "")], 0) for cell in text]
        rows = [
            i
            for i, cell in enumerate(parsed)
            if not cells.is_missing(text[i])
            for _ in cell.parts
        ]
        amounts, units = zip(
            *(p for i in dict.fromkeys(rows) for p in parsed[i].parts), strict=True
        )
        lines, shown = [self.lines[i] for i in rows], [text[i] for i in rows]
        values = self._amounts(j, list(amounts), lines, shown)
        factors, unit = quantities.factors(
            list(units), lines, shown, name, self._units[j], goal
        )
        if any(units):
            how = " (h:mm)" if "h:mm" in units and unit == "h" else ""
            self.notes.append(f"Read {name!r} in the unit {unit!r}{how}.")
        totals = np.where(
            np.bincount(rows, minlength=len(text)),
            np.bincount(rows, values * factors, len(text)),
            np.nan,
        )
        return Times(totals, np.array([cell.side for cell in parsed]), unit)

    def numbers(self, j: int, goal: str | None = None) -> Array:
        values, sides, _ = self.times(j, goal)
        for i in np.flatnonzero(sides)[:1]:
            raise InputError(
                f"Line {self.lines[i]}: {self.text(j)[i]!r} in column {self.names[j]!r} is "
                "not a plain number. Only the times can be marked with +, > or <."
            )
        return values

    def counts(self, j: int) -> Array:
        values = self.numbers(j)
        for i in np.flatnonzero(
            (values < 0) | (values > np.floor(values)) | np.isinf(values)
        )[:1]:
            raise InputError(
                f"Line {self.lines[i]}: {values[i]:g} in column {self.names[j]!r} is not a "
                "number of units."
            )
        return values

    def categories(self, j: int, strict: bool = True) -> Array:
        text = self.text(j)
        if self._delimiter is None:
            text = [getattr(cell, "shown", None) or cell for cell in text]
        labels: dict[str, str | None] = {}
        seen: dict[str, str] = {}
        for cell in dict.fromkeys(text):
            label = printable(cell[2:-1] if cell[:2] + cell[-1:] == '=""' else cell)
            labels[cell] = None if label.casefold() in MISSING - {"none"} else label
            loose = key(label).rstrip(".")
            if labels[cell] and seen.setdefault(loose, label) != label and strict:
                raise InputError(
                    f"Line {self.lines[text.index(cell)]}: column {self.names[j]!r} has "
                    f"both {seen[loose]!r} and {label!r}. Spell a category one way."
                )
        return np.array([labels[cell] for cell in text], dtype=object)
