"""How people lay out lives. To add a layout, write it here and list it in `lives`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .._checks import listing
from .._kernel.jet import Array
from . import dates, guessing, quantities, states
from .options import InputError, Options
from .table import Table


@dataclass
class Lives:
    """Columns named for the library's arguments, and the table's row behind each life."""

    rows: Array
    columns: dict[str, Array]
    #: What to call the times, and their unit if that is known.
    name: str
    unit: str | None = None
    #: For a column's name, the rows that lack a value there.
    blanks: dict[str, Array] = field(default_factory=dict)
    #: Each life's group, if the layout itself gives one.
    groups: Array | None = None


def refuse(table: Table, bad: Array, problem: str) -> None:
    if bad.any():
        lines = listing(np.array(table.lines)[bad], "line")
        raise InputError(f"{lines[0].upper()}{lines[1:]}: {problem}")


def _events(table: Table, at: Mapping[str, int], options: Options) -> Array | None:
    j = at.get("event", at.get("modes"))
    if j is None:
        return None
    text, failure = table.text(j), options.failure
    if "event" not in at and not failure:
        failure = states.failure_labels(text)
        if not failure:
            raise InputError(f"Column {table.names[j]!r} names no failure mode.")
    values, note = states.read_states(
        table.names[j], text, table.lines, failure, "event" not in at
    )
    table.notes.append(note)
    return values


def _times(table: Table, j: int, options: Options) -> quantities.Times:
    times = table.times(j, options.unit)
    if not options.keep_sums:
        guessing.query_sums(table, j, times.values)
    return times


def _by_age(table: Table, at: Mapping[str, int], options: Options) -> Lives:
    """One row for each unit or group, with its age or the bounds of its life."""
    name, event = table.names[at["time"]], _events(table, at, options)
    (lower, sides, unit), upper = _times(table, at["time"], options), None
    if sides.any():
        table.notes.append(
            f"In {name!r}, read + or > as still running, and < as failed before."
        )
        if event is not None:
            refuse(
                table,
                (sides != 0) & (event == (sides > 0)),
                "the time's mark and the state disagree. Correct one.",
            )
            event = np.where(sides != 0, sides < 0, event)
        elif "upper" not in at:
            event = (sides <= 0) * 1.0
    if "upper" in at:
        upper = table.numbers(at["upper"], unit)
        refuse(
            table,
            (sides != 0) & np.isfinite(upper),
            "a marked time also has an upper bound. Keep one.",
        )
        if event is not None:
            # A survivor's end time is the last at which it was seen running.
            seen = (event == 0) & (upper < np.inf)
            refuse(table, seen & (upper < lower), "the end is before the start. Swap them.")
            lower = np.where(seen, upper, lower)
            upper = np.where(event == 0, np.nan, np.where(np.isnan(upper), lower, upper))
        if (early := np.isnan(lower) & np.isfinite(upper)).any():
            lower = np.where(early, 0.0, lower)
            table.notes.append(f"In {name!r}, read an empty cell as failed before the end.")
    if (sides < 0).any():
        upper = np.where(event == 0, np.nan, lower) if upper is None else upper
        lower, upper = np.where(sides < 0, 0.0, lower), np.where(sides < 0, lower, upper)
    columns = {"time": lower, "event": event, "upper": upper}
    result = Lives(
        np.arange(lower.size),
        {k: v for k, v in columns.items() if v is not None},
        name,
        unit,
    )
    result.blanks[name] = np.isnan(lower)
    if event is not None and (j := at.get("event", at.get("modes"))) is not None:
        result.blanks[table.names[j]] = np.isnan(event)
    return result


def _listed(table: Table, j: int, unit: str | None, options: Options) -> quantities.Times:
    """Read a column that is a list of its own, and may be shorter than the others."""
    times = _times(table, j, replace(options, unit=unit))
    later = np.cumsum(~np.isnan(times.values[::-1]))[::-1] > 0
    refuse(
        table,
        np.isnan(times.values) & later & np.array(list(map(bool, table.text(j)))),
        f"a time is missing in {table.names[j]!r}. Fill it in, or empty the cell if it "
        "stands for no unit.",
    )
    if (gaps := np.isnan(times.values) & later).any():
        lines = listing(np.array(table.lines)[gaps], "line")
        table.notes.append(
            f"In {table.names[j]!r}, took the empty cell on {lines} for no unit."
        )
    return times


def _side_by_side(table: Table, at: Mapping[str, int], options: Options) -> Lives:
    """The failures' times in one column, and the survivors' in another."""
    failed, sides, unit = _times(table, at["time"], options)
    running, marks, _ = _times(table, at["suspensions"], replace(options, unit=unit))
    refuse(
        table, (sides != 0) | (marks < 0), "with --suspensions, times need no +, > or <."
    )
    if (~np.isnan(failed + running)).any():  # two lists, and not one unit to a row
        for name in ("time", "suspensions"):
            _listed(table, at[name], unit, options)
    time = np.r_[failed, running]
    known = np.flatnonzero(~np.isnan(time))
    columns = {"time": time[known], "event": (known < failed.size) * 1.0}
    return Lives(known % failed.size, columns, "time", unit)


def _stacked(table: Table, at: Mapping[str, int], options: Options) -> Lives:
    """Each group's times in a column of its own."""
    unit, lists, names = options.unit, [], [table.names[j] for j in at.values()]
    for j, name in zip(at.values(), names, strict=True):
        lists.append(own := _listed(table, j, unit, options))
        if np.isnan(own.values).all():
            raise InputError(f"--stack: column {name!r} has no times. Leave it out.")
        if unit and own.unit and own.unit.rstrip("s") != unit.rstrip("s").lower():
            raise InputError(f"--stack: column {name!r} is not in {unit!r}. Use one unit.")
        unit = unit or own.unit
    time, sides = (np.concatenate([own[k] for own in lists]) for k in (0, 1))
    known, size = np.flatnonzero(~np.isnan(time)), len(table.lines)
    time, sides = time[known], sides[known]
    columns = {"time": np.where(sides < 0, 0.0, time), "event": (sides <= 0) * 1.0}
    if (sides < 0).any():
        columns["upper"] = np.where(sides > 0, np.nan, time)
    table.notes.append(
        f"Read {', '.join(map(repr, names))} as groups, with + or > as still running, < as "
        "failed before, and all other times as failures."
    )
    groups = np.array(names, dtype=object)[known // size]
    return Lives(known % size, columns, "time", unit, groups=groups)


def _by_inspection(table: Table, at: Mapping[str, int], options: Options) -> Lives:
    """The units inspected once at each age, and how many of them were found failed."""
    name, (ages, _, unit) = table.names[at["time"]], table.times(at["time"], options.unit)
    table.numbers(at["time"])  # an inspection's age takes no mark
    seen, found = table.counts(at["inspected"]), table.counts(at["event"])
    refuse(
        table,
        np.isnan(seen + found + ages),
        "an age or a count is missing. Fill it in; none is 0.",
    )
    refuse(
        table,
        found > seen,
        "more units failed than were inspected. Are the columns swapped?",
    )
    table.notes.append(
        f"Read {seen.sum():.0f} units, each inspected once, of which {found.sum():.0f} had "
        "failed by then. For the same units seen again and again, use --upper and "
        "--weights."
    )
    columns = {
        "time": np.r_[0 * ages, ages],
        "upper": np.r_[ages, ages * np.nan],
        "freq_weights": np.r_[found, seen - found],
    }
    used = np.flatnonzero(columns["freq_weights"])
    return Lives(used % ages.size, {k: v[used] for k, v in columns.items()}, name, unit)


def _by_date(table: Table, at: Mapping[str, int], options: Options) -> Lives:
    """The dates on which each unit entered service and left it."""
    first, last = (table.names[at[k]] for k in ("start", "end"))
    text = {first: table.text(at["start"]), last: table.text(at["end"])}
    days, order = dates.read_dates(text, table.lines, options.date_order)
    start, end, today = days[first], days[last], _as_of(options, order)
    if (endless := dates.is_endless(end)).any():
        end, shown = np.where(endless, np.nan, end), text[last][endless.argmax()]
        table.notes.append(f"In {last!r}, read {shown!r} as no end yet.")
    running, event = np.isnan(end), _events(table, at, options)
    if today is None:
        refuse(
            table,
            running,
            f"{last!r} has no real date, so the unit is still running. Give the date "
            "of the data with --as-of.",
        )
    else:
        refuse(
            table,
            np.floor(np.fmax(start, end)) > today,
            "a date is after --as-of. Give the date on which the data were taken.",
        )
        end = np.where(running, np.fmax(today, start), end)
    refuse(
        table,
        end < start,
        f"{last!r} is before {first!r}. Correct the dates, or see --date-order.",
    )
    if event is None:
        event = ~running * 1.0
        table.notes.append(
            f"Took every date in {last!r} for a failure; see --event for other removals."
        )
    refuse(
        table,
        running & (event == 1),
        f"the unit has failed, but {last!r} is empty. Fill it in.",
    )
    event, unit = np.where(running, 0.0, event), options.unit or "days"
    day = 24 / quantities.in_hours(unit)
    columns = {"time": (end - start) * day, "event": event}
    if (sudden := (end == start) & (event == 1)).any():
        columns["upper"] = np.where(
            sudden, day, np.where(event == 1, columns["time"], np.nan)
        )
        table.notes.append(
            f"Read {listing(np.array(table.lines)[sudden], 'line')} as failed within a day."
        )
    how = f" ({dates.ORDERS[order]})" if order else ""
    until = (
        ""
        if today is None
        else f", or to {options.as_of} for the {running.sum()} still running"
    )
    table.notes.append(f"Ages are the {unit} from {first!r} to {last!r}{how}{until}.")
    return Lives(
        np.arange(end.size),
        columns,
        unit,
        unit,
        {first: np.isnan(start), "the state": np.isnan(event)},
    )


def _as_of(options: Options, order: str) -> float | None:
    if options.as_of is None:
        return None
    readings = {
        dates.parse(str(options.as_of), k) for k in ([order] if order else ("dmy", "mdy"))
    } - {None}
    if len(readings) != 1:
        raise InputError(
            f"--as-of {str(options.as_of)!r} is not a clear date. Write it as 2026-06-30."
        )
    return readings.pop()


def lives(table: Table, at: Mapping[str, int], options: Options) -> Lives:
    """Read the layout that the options describe. `at` has each option's column."""
    layouts = {"start": _by_date, "suspensions": _side_by_side, "inspected": _by_inspection}
    if options.stack:
        return _stacked(table, at, options)
    return next((read for option, read in layouts.items() if option in at), _by_age)(
        table, at, options
    )
