"""Which column holds the times, and whether its values are all units."""

from __future__ import annotations

from collections.abc import Collection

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
        reasons += " For dates, give --start and --end." * ("dates" in others.values())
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


def query_sums(table: Table, j: int, values: Array) -> None:
    """Refuse a value that is the sum of the others, or their mean on a row of its own."""
    known = np.flatnonzero(np.isfinite(values))
    if known.size < 3:
        return
    total = values[known].sum()
    for i in {known[0], *known[-3:], known[values[known].argmax()]}:
        value, bare, cell = values[i], table.is_bare(i, j), table.text(j)[i]
        above = values[known[known < i]] if i > known[0] else values[known[1:]]
        decimals = len(cell.replace(",", ".").partition(".")[2])
        tolerance = 0.51 * 10.0**-decimals + 1e-12 * abs(value)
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
