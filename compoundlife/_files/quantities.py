"""Times as people write them: with units, as durations, and with marks of censoring."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from .._kernel.jet import Array
from . import cells
from .options import InputError
from .words import HOURS, UNITS, key

_MARKED = re.compile(r"(?P<before>[<>≤≥]=?)?\s*(?P<body>.*?)\s*(?P<after>\+)?", re.DOTALL)
_AMOUNT = r"([+-]?[.,]?\d(?:[\d.,]|[ '’]\d{3})*(?:[eE][+-]?\d+)?)"
_WITH_UNIT = re.compile(rf"{_AMOUNT}\s*(\+)?\s*((?:[^\W\d_]|[%°])[^\s\d]*[23]?)")
_PIECES = re.compile(rf"{_AMOUNT}\s*([^\W\d_]+)\.?,?\s*")
_DAYS = "|".join(word for word, hours in HOURS.items() if hours == 24)
_CLOCK = re.compile(
    rf"(?:(\d+) ?(?:{_DAYS})\.?,? ?)?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?",
    re.IGNORECASE,
)


class Cell(NamedTuple):
    #: Amounts as text, each with its unit.
    parts: list[tuple[str, str]]
    #: 1 if the life is longer than this, and -1 if it is shorter.
    side: int


def _singular(text: str) -> str:
    """Return the key of a text, without the optional endings of "hour(s)" and "unit's"."""
    return re.sub(r"(?<=[^\W\d_]{2})(\((e?s|e?n|e)\)|['’]s\b)", "", key(text))


def split(cell: str) -> Cell | None:
    """Take a cell apart, if it is a quantity."""
    if cells.looks_numeric(cell):
        return Cell([(cell, "")], 0)
    marked = _MARKED.fullmatch(cells.bare(cell))
    assert marked is not None
    body, before = marked["body"], (marked["before"] or " ")[0]
    side = 1 if marked["after"] or before in ">≥" else -1 if before in "<≤" else 0
    if marked["after"] and before in "<≤":
        return None
    if cells.looks_numeric(body):
        return Cell([(body, "")], side)
    if clock := _CLOCK.fullmatch(body):
        days, hours, minutes, seconds = (
            float(g.replace(",", ".")) for g in clock.groups("0")
        )
        total = 24 * days + hours + minutes / 60 + seconds / 3600
        return Cell(
            [(cells.Number(repr(total)), "h" if clock[4] or clock[1] else "h:mm")], side
        )
    if own := _WITH_UNIT.fullmatch(body):
        return Cell(
            [(own[1], _singular(own[3].replace("^", "")).rstrip("."))],
            1 if own[2] else side,
        )
    pieces = [(amount, key(unit)) for amount, unit in _PIECES.findall(body)]
    pieces = [(amount, "min" if unit == "m" else unit) for amount, unit in pieces]
    whole = (
        not _PIECES.sub("", body) and pieces and all(unit in HOURS for _, unit in pieces)
    )
    return Cell(pieces, side) if whole else None


def is_quantity(cell: str) -> bool:
    """Tell whether it is a number, perhaps with a mark or a known unit."""
    parsed = split(cell)
    return parsed is not None and all(
        u in UNITS or u in ("", "h:mm") for _, u in parsed.parts
    )


def is_unit(cell: str) -> bool:
    return key(cell).strip("[]() .") in UNITS or bool(
        re.fullmatch(r"[\[(][^\d]*\d?[\])]", cell)
    )


def named_unit(name: str) -> str | None:
    """Return the unit in a column's name, such as "life (h)"."""
    # A letter or two is a unit only at the end, and "per" makes a rate of what follows.
    *others, last = re.findall(r"[^\W\d_]+|%", _singular(name).partition(" per ")[0]) or [
        ""
    ]
    inside = re.findall(r"[(\[]([^\W\d_]+|%)[)\]]", _singular(name))
    found = [word for word in (*inside, last) if word in UNITS]
    found = found or [word for word in others[::-1] if word in UNITS and len(word) > 2]
    return found[0] if found else None


def in_hours(unit: str) -> float:
    if key(unit) not in HOURS:
        raise InputError(
            f"Unknown --unit {unit!r}. Use seconds, minutes, hours, days, weeks, months or "
            "years."
        )
    return HOURS[key(unit)]


class Times(NamedTuple):
    values: Array
    sides: Array
    unit: str | None


def factors(
    units: list[str],
    lines: list[int],
    text: list[str],
    name: str,
    own: str | None,
    goal: str | None,
) -> tuple[Array, str | None]:
    """Return what turns each amount into one unit, and that unit.

    `own` is the unit that the header gives, and `goal` the one that is wanted.
    """
    if "h:mm" in units:
        clock = "min" if HOURS.get(own or "") in (1 / 60, 1 / 3600) else "h"
        units = [clock if unit == "h:mm" else unit for unit in units]
    if "" in units and set(units) == {"", "s"} and HOURS.get(own or "") != HOURS["s"]:
        i = units.index("s")
        raise InputError(
            f"Line {lines[i]}: {text[i][:40]!r} in column {name!r} could be seconds or a "
            "suspension. Write sec, or mark a unit that is still running as in 820+."
        )
    units = [unit or own or "" for unit in units]
    counts = Counter(units)
    usual = counts.most_common(1)[0][0]
    timed = all(unit in HOURS for unit in counts)
    if timed:
        wanted = next(u for u in (goal and key(goal), own, usual) if u and u in HOURS)
        return np.array([HOURS[unit] for unit in units]) / HOURS[wanted], wanted
    for unit, line, cell in zip(units, lines, text, strict=True):
        if unit.rstrip("s") != usual.rstrip("s") and not (unit in HOURS and usual in HOURS):
            others = f"are in {usual!r}" if usual else "have no unit"
            raise InputError(
                f"Line {line}: {cell[:40]!r} in column {name!r} is unlike the other "
                f"values, which {others}. Write them all in one unit."
            )
    return np.ones(len(units)), usual or None
