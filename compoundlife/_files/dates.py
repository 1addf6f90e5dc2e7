"""Dates, in whatever order they are written."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from .._kernel.jet import Array
from . import cells
from .options import InputError
from .words import DATE_WORDS, MONTHS, RUNNING, key

#: Day 0 of spreadsheets.
_EPOCH = datetime(1899, 12, 30)
_CLOCK = re.compile(
    r"[ t,]+([01]?\d|2[0-4]):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))? ?([ap]m)?"
    r"(?P<zone> ?(?:z|utc|gmt)?(?: ?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)$"
)
#: Databases write a far date for "no end yet". This is the last day of 2099.
_ENDLESS = 73050
#: They write these for "unknown": day 0 and day 1 of spreadsheets, and of the calendar.
_UNKNOWN = (0, 1, 2, -693593)
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def _month(word: str) -> int | None:
    return MONTHS.get(word[:4], MONTHS.get(word[:3]))


def parse(cell: str, order: str) -> float | None:
    """Return the days since the spreadsheets' day 0, if it is a date in this order."""
    text = key(cells.bare(cell))
    if re.fullmatch(r"[2-7]\d{4}(\.\d+)?", text):
        return float(text)
    hours = 0.0
    if clock := _CLOCK.search(text):
        whole = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        hours = (
            whole + int(clock[2]) / 60 + float((clock[3] or "0").replace(",", ".")) / 3600
        )
        ahead = int(clock["hours"] or 0) + int(clock["minutes"] or 0) / 60
        hours, text = (
            hours + (ahead if clock["sign"] == "-" else -ahead),
            text[: clock.start()],
        )
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text)
    numbers = re.findall(r"\d+", text)
    words = [w for w in re.findall(r"[^\W\d_]+", text) if not DATE_WORDS.fullmatch(w)]
    months = [_month(word) for word in words]
    if None in months or re.search(
        r"[^\w .,/'-]", text
    ):  # a date is read whole or not at all
        return None
    if len(numbers) == 2 and months:
        day, year = numbers[:: -1 if len(numbers[0]) == 4 else 1]
        fields = {"d": day, "m": str(months[-1]), "y": year}
    elif len(numbers) == 3 and not months:
        fields = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    else:
        return None
    if len(fields["y"]) not in (2, 4):
        return None
    full = int(fields["y"])
    full += 0 if full > 99 else 2000 if full < 69 else 1900
    try:
        return (
            datetime(full, int(fields["m"]), int(fields["d"])) - _EPOCH
        ).days + hours / 24
    except (ValueError, OverflowError):
        return None


def is_endless(days: Array) -> Array:
    return days >= _ENDLESS


def looks_like_date(cell: str) -> bool:
    """Tell whether it can only be a date, and not a count of days."""
    plain = re.fullmatch(r"\d{5}(\.\d+)?", cell)
    return not plain and any(parse(cell, order) is not None for order in ORDERS)


def read_dates(
    columns: Mapping[str, Sequence[str]], lines: Sequence[int], order: str | None
) -> tuple[dict[str, Array], str]:
    """Read columns that share an order. Also return that order, if it matters."""
    if order not in (None, *ORDERS):
        raise InputError(f"Unknown --date-order {order!r}. Use dmy, mdy or ymd.")
    distinct = list(dict.fromkeys(c for own in columns.values() for c in own))
    distinct = [c for c in distinct if not cells.is_missing(c) and key(c) not in RUNNING]
    short = any(re.fullmatch(r"\d\d[-/]\d\d[-/]\d\d", cell) for cell in distinct)
    orders = [order] if order else ["dmy", "mdy", *["ymd"] * short]
    readings = {k: {cell: parse(cell, k) for cell in distinct} for k in orders}
    readings = dict(
        sorted(readings.items(), key=lambda item: [*item[1].values()].count(None))
    )
    (best, days), *rivals = readings.items()

    def where(cell: str) -> str:
        name = next(name for name, own in columns.items() if cell in own)
        return f"Line {lines[columns[name].index(cell)]}: {cell[:40]!r} in column {name!r}"

    for cell in [cell for cell in distinct if days[cell] is None][:1]:
        raise InputError(
            f"{where(cell)} is not a date like the others. Write it as 2026-06-30, and a "
            "time zone as +01:00."
        )
    for cell in [cell for cell in distinct if days[cell] in _UNKNOWN][:1]:
        raise InputError(f"{where(cell)} stands for an unknown date. Give the real one.")
    clocks = {
        bool(m["zone"]): c for c in distinct if ":" in c and (m := _CLOCK.search(key(c)))
    }
    if len(clocks) > 1:
        raise InputError(
            f"{where(clocks[False])} has no time zone, but {clocks[True]!r} has. Give "
            "one to all the times, or to none."
        )
    for other, own in rivals:
        differing = [cell for cell in distinct if own[cell] != days[cell]]
        if differing and None not in own.values():
            raise InputError(
                f"{where(differing[0])} could be {ORDERS[best]} or {ORDERS[other]}, and no "
                f"date settles it. Give --date-order {best} or --date-order {other}."
            )
    values = {
        k: np.array([days.get(c, np.nan) for c in own], dtype=float)
        for k, own in columns.items()
    }
    return values, best if order or any(own != days for _, own in rivals) else ""
