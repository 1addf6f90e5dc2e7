"""The rows of a table that are not units: headers again, summaries and notes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from . import cells, dates, quantities
from .words import (
    FAILED,
    FALSE,
    HEDGES,
    MEANS,
    NOTE,
    RUNNING,
    SUMMARY,
    SUMS,
    TRUE,
    WEAK_SUMMARY,
    key,
)

_PLAIN = re.compile(r"[\d.,:/eE+-]*\d\+?")
_FOOTNOTE = re.compile(r"[*#†‡(]|//|\d\)\s")
_DIGITS = re.compile(r"\d+")
_STATES = TRUE | FALSE | FAILED | RUNNING | {"f"}
#: The rows from which the habits of a column are learnt.
_SAMPLE = 2000


def is_value(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell)) or (
        any(map(str.isdigit, cell))
        and (quantities.is_quantity(cell) or dates.looks_like_date(cell))
    )


def _is_hedged_value(cell: str) -> bool:
    """Tell a value such as (500) or "approx. 500", which no layout can read."""
    return is_value(HEDGES.sub("", cell).strip(" *#†‡()[]~≈?"))


def _pattern(cell: str) -> str:
    return _DIGITS.sub("0", cell)


class _Habits:
    """What the columns usually hold."""

    def __init__(self, rows: Sequence[list[str]], width: int) -> None:
        self.columns = [
            [row[j] if j < len(row) else "" for row in rows] for j in range(width)
        ]
        samples = [column[:_SAMPLE] for column in self.columns]
        self.counts = [Counter(sample) for sample in samples]
        values = [
            sum(n for c, n in counts.items() if is_value(c)) for counts in self.counts
        ]
        filled = [sum(not cells.is_missing(cell) for cell in sample) for sample in samples]
        self.numeric = [j for j in range(width) if 2 * values[j] > filled[j]]
        self.full = [j for j in range(width) if filled[j] > 0.75 * len(samples[j])]
        #: The columns of numbered labels, such as "Pump 7", each with its pattern.
        self.labels = {
            (j, pattern)
            for j in set(self.full).difference(self.numeric)
            for pattern, n in Counter(map(_pattern, samples[j])).items()
            if "0" in pattern and 2 * n > filled[j]
        }
        #: For each column, the keys of the cells that are words.
        self.wordy = [
            {
                c: key(c)
                for c in set(own)
                if not (_PLAIN.fullmatch(c) or cells.is_missing(c))
            }
            for own in self.columns
        ]
        self.anchor = max(self.numeric, key=values.__getitem__, default=None)

    def belongs(self, row: list[str]) -> bool:
        """Tell whether any cell is what a unit would have there."""
        return any(
            is_value(cell)
            if j in self.numeric
            else cell and self.counts[j][cell] > 1 + (len(row) == 1)
            for j, cell in enumerate(row[: len(self.columns)])
        )

    def resembles(self, i: int, amid: bool) -> bool:
        """Tell a unit whose time is mistyped or missing. `amid` means between units."""
        row = [column[i] for column in self.columns]
        return (
            any((j, _pattern(cell)) in self.labels for j, cell in enumerate(row))
            or any(_is_hedged_value(row[j]) for j in self.numeric)
            or (amid and len(self.full) > 1 and all(row[j] for j in self.full))
        )

    def with_states(self, doubtful: Collection[int], skip: Collection[int]) -> set[int]:
        """Return the doubtful rows that have a unit's numbers and a usual state.

        A constant column is no evidence, since a row of means has the same in it.
        """
        result: set[int] = set()
        for j in self.full if doubtful else ():
            column = self.columns[j]
            seen = {c for i, c in enumerate(column[:_SAMPLE]) if i not in skip}
            if len(seen) > 1 and {*map(key, seen)} <= _STATES:
                result |= {i for i in doubtful if column[i] in seen}
        needed = set(self.numeric).intersection(self.full)
        return {i for i in result if all(self.columns[j][i] for j in needed)}

    def adds_up(self, i: int, start: int, skip: set[int]) -> bool:
        """Tell whether a row has the sum or mean of the rows since `start`, or of all."""
        for j in self.numeric:
            if self.columns[j][i] in ("0", "1"):  # states add up to these by chance
                continue
            for rows in (range(start, i), range(len(self.columns[j]))):
                for mark in ".,":
                    own = [self.columns[j][k] for k in rows if k != i and k not in skip]
                    *others, value = cells.numbers([*own, self.columns[j][i]], mark)[0]
                    if (
                        len(set(own)) > 1
                        and np.isfinite(others).any()
                        and np.isclose(
                            [np.nansum(others), np.nanmean(others)], value, rtol=1e-4
                        ).any()
                    ):
                        return True
        return False


def _labelled(habits: _Habits, pattern: re.Pattern[str]) -> dict[int, int]:
    """Return the rows with such a word, and the column that has it."""
    result: dict[int, int] = {}
    for j, column in enumerate(habits.columns):
        keys = habits.wordy[j]
        hits = {c for c, own in keys.items() if pattern.search(own) and not is_value(c)}
        hits = {
            cell
            for cell in hits
            if j in habits.numeric or j in habits.full or not j or len(cell.split()) < 3
        }
        result |= {i: j for i, cell in enumerate(column) if cell in hits} if hits else {}
    return result


def find(rows: Sequence[list[str]], names: Sequence[str]) -> dict[int, str]:
    """Return the positions of the rows that are not units, and what each is."""
    habits, header = _Habits(rows, len(names)), [key(name) for name in names]
    result: dict[int, str] = {}
    if habits.anchor is None:
        return result
    odd = [i for i, cell in enumerate(habits.columns[habits.anchor]) if not is_value(cell)]
    first, last = (
        next((i for i in range(len(rows))[::step] if habits.belongs(rows[i])), 0)
        for step in (1, -1)
    )
    for i in odd:
        row = rows[i]
        if 2 * sum(key(a) == b for a, b in zip(row, header, strict=False)) > len(header):
            result[i] = "repeated header"
        elif habits.belongs(row):
            continue
        elif (not i or result.get(i - 1) == "repeated header") and any(
            map(quantities.is_unit, row)
        ):
            result[i] = "units"
        elif any(map(cells.is_faulty, row)):
            continue
        elif SUMMARY.match(key(" ".join(row))):
            result[i] = "summary"
        elif NOTE.match(" ".join(row).strip()) or (
            _is_prose(row, habits, i > last) and not habits.resembles(i, first < i < last)
        ):
            result[i] = "note"

    strong, weak = _labelled(habits, SUMMARY), _labelled(habits, WEAK_SUMMARY)
    labelled, start = weak | strong, 0
    # A unit's own text may have such a word, as in "total loss" or "filter media".
    stated = habits.with_states(strong, {*labelled, *result})
    tail = len(rows)
    while tail - 1 in labelled or tail - 1 in result:
        tail -= 1
    for i, j in sorted(labelled.items()):
        label, row = key(rows[i][j]).strip(" :.="), [column[i] for column in habits.columns]
        if i in result or len(labelled) > max(0.4 * len(rows), 8):
            continue
        rare = habits.counts[j][rows[i][j]] <= 1
        sparse = any(not row[k] for k in habits.full)
        beside = i >= tail and rare and (i in strong or any(k >= tail for k in strong))
        unit = i in stated and label not in SUMS and label.split()[0] not in MEANS
        verified = (
            i in strong
            and len(labelled) < 200
            and any(word in label for word in SUMS | MEANS)
        )
        if (
            (j in habits.numeric and (i in strong or len(names) > 1))
            or (beside and not unit)
            or (i in strong and sparse and not unit and (rare or label in SUMS))
            or (verified and habits.adds_up(i, start, {*result, *labelled}))
            or (rare and result.get(i - 1) == "summary")
        ):
            result[i], start = "summary", i + 1
    return result


def _is_prose(row: list[str], habits: _Habits, at_end: bool) -> bool:
    text = " ".join(filter(None, row))
    if cells.is_missing(text):
        return False
    if _FOOTNOTE.match(text) or re.fullmatch(r"[-=_ ]{3,}", text):
        return True
    if re.match(r"[<>]?\s*\d", text) or any(key(cell) in RUNNING | FAILED for cell in row):
        return False
    if len(habits.columns) == 1:
        return at_end and len(text.split()) > 2
    alone = sum(map(bool, row)) == 1
    return len(text.split()) > 2 - alone or (alone and 0 in habits.numeric and bool(row[0]))
