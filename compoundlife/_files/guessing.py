"""Which column holds the times, and whether its values are all units."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

import numpy as np

from .._kernel.jet import Array
from . import cells, dates, states, words
from .options import InputError
from .table import Table

#: With fewer other rows, a value may well equal their sum by chance.
_CHANCE = 5


def _not_a_life(table: Table, j: int) -> str | None:
    """Say what a numeric column is instead, if it is no life."""
    name, text = table.names[j], table.glance(j)
    if all(map(dates.looks_like_date, text)):
        return "dates"
    if words.names(words.LIFE, name) and not words.names(words.DATE, name):
        return None
    values = cells.numbers(text, ".")[0]
    if words.names(words.DATE, name):
        return "dates"
    if not np.all(values % 1 == 0):
        return None
    counting = len(values) > 4 and np.all(np.diff(np.sort(values)) == 1)
    padded = any(cell.startswith("0") and len(cell) > 1 and cell.isdigit() for cell in text)
    named = words.names(words.SERIAL, name) or words.names(words.LOT, name)
    return "serial numbers" if counting or padded or named else None


def time_column(table: Table, taken: Collection[int], has_states: bool) -> int:
    """Return the one column that can hold the times."""
    free = [j for j in range(len(table.names)) if j not in taken]
    dated = [
        j
        for j in free
        if (text := table.glance(j)) and all(map(dates.looks_like_date, text[:20]))
    ]
    numeric = (
        free
        if len(table.names) == 1
        else [j for j in free if table.is_numeric(j) or j in dated]
    )
    others = {
        j: what for j in numeric if table.glance(j) and (what := _not_a_life(table, j))
    }
    possible = [j for j in numeric if j not in others]
    chosen = possible[0] if len(possible) == 1 else table.find("time")
    if chosen not in possible:
        reasons = "".join(
            f" {table.names[j]!r} looks like {what}." for j, what in others.items()
        )
        if "dates" in others.values():
            reasons += " For dates, give --start and --end."
        raise InputError(
            f"Say which column holds the times, with --time or --formula.{reasons} "
            f"{table.contents}"
        )
    assert chosen is not None
    for j in [] if has_states else unused_states(table, [*taken, chosen]):
        raise InputError(
            f"Column {table.names[j]!r} seems to say which units failed. Give it with "
            "--event, or if all have failed, name the times with --time."
        )
    table.notes.append(f"Took column {table.names[chosen]!r} for the times; see --time.")
    return chosen


def unused_states(table: Table, taken: Collection[int]) -> list[int]:
    free = [j for j in range(len(table.names)) if j not in taken]
    return [
        j for j in free if states.looks_like_states(table.names[j], table.glance(j, True))
    ]


def forgotten(
    table: Table, spare: Collection[int], ages: Array, given: Collection[str]
) -> Iterator[str]:
    """Warn of unused columns that plainly hold counts, or ages at entry.

    `ages` has the time on each of the table's rows.
    """
    for j in spare:
        name, text = table.names[j], table.glance(j, True)
        counts, entries = (
            words.names(pattern, name) for pattern in (words.COUNT, words.ENTRY)
        )
        if not (counts or entries):
            continue
        values = np.fmax(*(cells.numbers(text, mark)[0] for mark in ".,"))
        known = ~np.isnan(values)
        values, own = values[known], ages[: known.size][known]
        if not (values.size and values.min() >= 0 and values.max() > counts):
            continue
        numbered = values.size > 4 and np.all(np.diff(values) == 1)
        if counts and "weights" not in given and not (values % 1).any() and not numbered:
            what, option = "count the units on each row", "--weights"
        elif entries and "entry" not in given and not (values > own).any():
            what, option = "hold the ages at which observation began", "--entry"
        else:
            continue
        yield f"Warning: column {name!r} seems to {what}. If so, give it with {option}."


def query_sums(table: Table, j: int, values: Array) -> None:
    """Refuse a value that is the sum of the others, or their mean on a row of its own."""
    known = np.flatnonzero(np.isfinite(values))
    if known.size < 3:
        return
    total = values[known].sum()
    for i in {known[0], *known[-3:], known[values[known].argmax()]}:
        value, bare, cell = values[i], table.is_bare(i, j), table.text(j)[i]
        if not bare and table.is_ordinary(i, j):
            continue
        above = values[known[known < i]] if i > known[0] else values[known[1:]]
        # A sum is right to its last digit, in whatever unit the times have been put.
        digits = re.sub(r"\D", "", cell) if re.fullmatch(r"[\d.,' ]+", cell) else ""
        tolerance = abs(value) * (0.51 / max(float(digits or "inf"), 1.0) + 1e-12)
        close = {"sum": min(abs(above.sum() - value), abs(total - 2 * value)) < tolerance}
        close["mean"] = abs(above.mean() - value) < tolerance and bare
        least = 2 if bare else 4 if i == known[-1] else _CHANCE
        enough = above.size >= least and np.ptp(above) > 0
        for what in [what for what in close if close[what] and enough]:
            raise InputError(
                f"Line {table.lines[i]}: {cell!r} in column {table.names[j]!r} is the "
                f"{what} of the other rows. If it is their {what}, write that word beside "
                "it. If it is a unit, give --keep-sums."
            )
