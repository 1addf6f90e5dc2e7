"""From text to numbered rows of cells, with none swallowed or shifted."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

from .asides import is_value
from .options import InputError

Numbered = Iterator[tuple[int, list[str]]]
_TOKEN = re.compile(r'"[^"]*"|[^ \r\n]+')
#: The full lines from which the columns of an aligned file are learnt.
_SAMPLE = 1000


def _values(line: str, delimiter: str) -> set[int]:
    cells = line.replace('"', "").split(None if delimiter == " " else delimiter)
    return {j for j, cell in enumerate(cells) if is_value(cell.strip())}


def _swallows(lines: list[str], delimiter: str) -> bool:
    """Tell two stray quotation marks from a remark of several lines.

    Between stray ones lie whole rows, which have values where the first row has.
    """
    first, *others = (_values(line, delimiter) for line in lines)
    return bool(first) and any(2 * len(first & own) > len(first) for own in others)


def _records(lines: list[str], delimiter: str) -> Numbered:
    # The line added at the end is swallowed too, if a quotation mark is never closed.
    reader = csv.reader([*lines, "\n"], delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if line > len(lines):
                return
            if reader.line_num > len(lines):
                raise csv.Error("a quotation mark is not closed")
            if reader.line_num > line and _swallows(
                lines[line - 1 : reader.line_num], delimiter
            ):
                raise csv.Error(
                    f"a quotation mark takes in the rows down to line {reader.line_num}. "
                    'Remove it, or write it as "" inside a quoted cell'
                )
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {line} cannot be read: {error}.") from None


def _aligned(lines: list[str]) -> Numbered:
    """Split at spaces. In padded columns, only position shows an empty cell."""
    rows = list(_records([line.strip() + "\n" for line in lines], " "))
    if 2 * sum("  " in line.rstrip() for line in lines) < len(rows):
        yield from rows
        return
    valued = [i for i, (_, cells) in enumerate(rows) if any(map(is_value, cells))]
    counts = {len(rows[i][1]) for i in valued}
    if valued and valued[0]:  # the header may show a column that is empty throughout
        line, names = rows[valued[0] - 1]
        if len(names) > max(counts) and not re.search(r"\S \S", lines[line - 1]):
            counts.add(len(names))
    width = max(counts, default=0)
    if len(counts) < 2:
        yield from rows
        return
    full = [_TOKEN.finditer(lines[line - 1]) for line, cells in rows if len(cells) == width]
    spans = [
        (min(token.start() for token in column), max(token.end() for token in column))
        for column in zip(*full[-_SAMPLE:], strict=False)
    ]
    for line, cells in rows:
        if len(cells) < width and any(map(is_value, cells)):
            places = [
                [
                    j
                    for j, (a, b) in enumerate(spans)
                    if a < token.end() and token.start() < b
                ]
                for token in _TOKEN.finditer(lines[line - 1])
            ]
            placed = {
                own[0]: c for own, c in zip(places, cells, strict=False) if len(own) == 1
            }
            if len(placed) == len(cells):
                cells = [placed.get(j, "") for j in range(width)]
            elif 2 * sum(map(is_value, cells)) > len(cells):
                raise InputError(
                    f"Line {line} has {len(cells)} values for {width} columns, and its "
                    "spaces do not show which is empty. Write * for an empty cell."
                )
        yield line, cells


def split(text: str, delimiter: str) -> Numbered:
    lines = io.StringIO(text, newline="").readlines()
    return _aligned(lines) if delimiter == " " else _records(lines, delimiter)
