"""A Nevada chart: a row for each period's shipments, and a column for each of returns."""

from __future__ import annotations

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from .._kernel.jet import Array
from . import asides, dates, words
from .layouts import Lives, refuse
from .options import InputError, Options
from .sheet import Sheet
from .table import Table


def _is_shipment(row: list[str]) -> bool:
    """Tell a row of counts from a header, whose periods may be numbers too."""
    first, second, *rest = [*row, "", ""]
    if words.names(words.SHIPPED, first):
        return False
    if not first:
        numbers = [int(cell) for cell in (second, *rest) if cell.isdecimal()]
        return second.isdecimal() and set(np.diff(numbers)) != {1}
    labelled = _is_period(first) or _is_period(second)
    return asides.is_value(second) or (labelled and any(map(str.isdecimal, rest)))


def chart_table(sheet: Sheet, options: Options) -> Table:
    """The header is the last row above the shipments. Rows above it may fill its gaps."""
    rows, filled = sheet.rows, [sum(map(bool, row)) for row in sheet.rows]
    least = min(max(max(map(len, rows)) - 2, 3), max(filled))
    i = next(i for i, n in enumerate(filled) if n >= least)
    while i + 1 < len(rows) and not (_is_shipment(rows[i]) or _is_shipment(rows[i + 1])):
        if sum(map(_is_period, rows[i + 1])) < 2:
            break
        i += 1
    while i >= 0 and _is_shipment(rows[i]):
        i -= 1
    if i < 0 or filled[i] < 2 or (filled[i] < least and sum(map(_is_period, rows[i])) < 2):
        raise InputError(
            f"Line {sheet.lines[i + 1]} is a shipment, and no header names the periods "
            "of its returns. Put a row above it, as in Month,Shipped,2026-01,2026-02."
        )
    above = rows[i - 1] if i and filled[i - 1] > 1 else []
    names = [
        own or upper
        for own, upper in zip_longest(rows[i], above[: len(rows[i])], fillvalue="")
    ]
    return Table(replace(sheet, rows=[*rows[:i], names, *rows[i + 1 :]]), options, i)


def _period(label: str) -> object:
    return dates.parse(label, "dmy") or words.key(label)


def _calendar(table: Table, returns: list[int], label: int | None, filled: Array) -> Array:
    """Return the column of each row's first period in service."""
    rows = np.arange(len(filled))
    places = {_period(table.names[j]): k for k, j in enumerate(returns)}
    own = np.array(
        [places.get(_period(c), np.nan) for c in table.text(label)]
        if label is not None
        else [np.nan]
    )
    if (known := np.flatnonzero(~np.isnan(own))).size:
        # A period that heads no column lies just before the first, or after the last.
        nearest = known[abs(rows[:, None] - known).argmin(1)]
        shipped = (own[nearest] + rows - nearest).astype(int)
        same = (shipped >= 0) & (shipped < len(returns))
        return shipped + (not filled[rows[same], shipped[same]].any())
    return rows + min((filled.argmax(1) - rows)[filled.any(1)])


def read_chart(table: Table, at: dict[str, int], options: Options) -> Lives:
    named = [
        j for j, name in enumerate(table.names[:4]) if words.names(words.SHIPPED, name)
    ]
    dated = [j for j in named if any(map(dates.looks_like_date, table.glance(j)))]
    named = [j for j in named if table.is_numeric(j) and j not in dated]
    size = at.setdefault("weights", named[-1] if named else 1)
    summary = [
        j for j, name in enumerate(table.names) if words.SUMMARY.search(words.key(name))
    ]
    after = [
        j for j in range(size + 1, len(table.names)) if j not in (*summary, *at.values())
    ]
    label = size - 1 if size else None
    words_only = [j for j in after if not _is_period(table.names[j])]
    words_only = [j for j in words_only if not table.is_numeric(j)]
    if label is None and after and not _is_period(table.names[after[0]]):
        label = after.pop(0)
    after = [j for j in after if j not in words_only]
    if len(after) < 2:
        raise InputError(
            "--nevada needs the period, the number shipped, and a column for each period "
            f"of returns. {table.contents}"
        )
    shipped, returns = table.counts(size), np.column_stack([table.counts(j) for j in after])
    refuse(
        table,
        np.isnan(shipped),
        f"{table.names[size]!r} is empty. Give the number shipped.",
    )
    at |= {f"returns {j}": j for j in (*after, *[label] * (label is not None))}  # type: ignore[misc]
    counts, written = np.nan_to_num(returns), ~np.isnan(returns)
    filled = counts > 0 if written.all() else written
    if not counts.any():
        filled = written
    rows, periods = np.arange(len(counts)), np.arange(len(after))

    # By calendar the chart is empty at the lower left, and by age at the lower right.
    first, ends = _calendar(table, after, label, filled), np.full(rows.size, len(after))
    calendar = not counts[periods < first[:, None]].any()
    calendar &= first.min() >= 0 or bool(filled[:, -1].mean() > 0.5)
    if not calendar:
        last = np.where(filled.any(1), len(after) - filled[:, ::-1].argmax(1), 0)
        first, ends = 0 * rows, np.clip((last + rows).max() - rows, 0, len(after))
        if ends[-1] == len(after) and rows.size > 1:
            raise InputError(
                "The chart has no empty triangle, so the age of each shipment is unknown. "
                "Put the oldest shipment first, and leave empty the periods that a "
                "shipment has not seen."
            )
    refuse(
        table,
        first < 0,
        "the returns of this shipment's first periods are not in the chart. Add their "
        "columns.",
    )
    survivors = shipped - counts.sum(1)
    refuse(
        table,
        survivors < 0,
        "more units were returned than shipped. The returns must not be cumulative; see "
        "also --weights.",
    )

    row, column = np.nonzero(counts)
    age, running = column - first[row], np.flatnonzero(survivors)
    columns = {
        "time": np.r_[age, np.maximum(ends - first, 0)[running]] * 1.0,
        "upper": np.r_[age + 1.0, np.full(running.size, np.nan)],
        "freq_weights": np.r_[counts[row, column], survivors[running]],
    }
    table.notes.append(
        f"Read a Nevada chart by {'calendar' if calendar else 'age'}: {shipped.sum():.0f} "
        f"units in {table.names[size]!r}, and {counts.sum():.0f} returns. A return in a "
        "shipment's first period of returns failed between the ages 0 and 1."
    )
    return Lives(np.r_[row, running], columns, options.unit or "periods")


def _is_period(name: str) -> bool:
    return any(map(str.isdigit, name)) or words.key(name)[:3] in words.MONTHS
