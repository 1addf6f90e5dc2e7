"""From the bytes of an xlsx file to numbered rows of text."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from .._warnings import filtered
from .cells import Number, Uncomputed, looks_numeric
from .options import InputError
from .sheet import Sheet
from .words import key

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

#: The rows of each sheet that are looked at to choose one.
_GLANCE = 200
_DIGITS = re.compile(r"0+(?:\.(0+))?")
_CALENDAR = re.compile(r"[^h]*(yy|mmm)[^h]*", re.IGNORECASE)
_MERGED = re.compile(rb"mergeCell\s+ref=.([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN = re.compile(rb"<(?:\w+:)?row\s[^>]*hidden=.(?:1|true)[^>]*>")
_STALE = re.compile(rb"fullCalcOnLoad=.(1|true)")


def _duration(value: datetime.timedelta) -> str:
    minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
    sign = "-" if value < datetime.timedelta(0) else ""
    return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def _text(cell: ReadOnlyCell) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # a long duration
        if _CALENDAR.fullmatch(cell.number_format):  # or a number, shown as a date
            return str(value.date())
        day = 30 + (value < datetime.datetime(1900, 3, 1))
        value = value - datetime.datetime(1899, 12, day)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return _duration(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        result = Number(repr(value))
        if cell.has_style and (digits := _DIGITS.fullmatch(cell.number_format)):
            shown = f"{value:0{len(digits[0])}.{len(digits[1] or '')}f}"
            result.shown = shown if float(shown) == value else None
        return result
    if isinstance(value, str) and "_x" in value:  # openpyxl leaves Excel's escapes in
        return re.sub("_x([0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), value)
    return "" if value is None else str(value)


def _rows(sheet: ReadOnlyWorksheet, most: int | None = None) -> list[list[str]]:
    sheet.reset_dimensions()
    return [list(map(_text, row)) for row in sheet.iter_rows(max_row=most)]


def _mark_uncomputed(
    rows: list[list[str]],
    values: ReadOnlyWorksheet,
    formulas: ReadOnlyWorksheet,
    stale: bool,
) -> None:
    """Programs that cannot calculate store no value, or a 0 and a plea to recalculate."""
    formulas.reset_dimensions()
    for text, stored, written in zip(
        rows, values.iter_rows(), formulas.iter_rows(), strict=False
    ):
        for j, (value, cell) in enumerate(zip(stored, written, strict=False)):
            # A formula that gives an empty string is stored with the type of a string.
            empty = value.value is None or (stale and value.value == 0)
            if cell.data_type == "f" and value.data_type == "n" and empty:
                text[j] = Uncomputed(getattr(cell.value, "text", cell.value))


def _spread(rows: list[list[str]], xml: bytes) -> tuple[bool, set[tuple[int, int]]]:
    """Give merged cells to all their rows. Also return the cells covered from the left.

    A row with nothing of its own is only the lower half of a tall one, and stays blank.
    """
    from openpyxl.utils import range_boundaries

    own, spread, covered = [any(row) for row in rows], False, set()
    width = max(map(len, rows), default=0)
    for ref in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(ref.decode())
        if top > len(rows) or left > len(rows[top - 1]) or not rows[top - 1][left - 1]:
            continue
        for line in range(top, min(bottom, len(rows)) + 1):
            covered |= {(line, j) for j in range(left, min(right, width))}
            if line > top and own[line - 1]:
                row, spread = rows[line - 1], True
                row += [""] * (left - len(row))
                row[left - 1] = rows[top - 1][left - 1]
    return spread, covered


def _hidden(xml: bytes) -> list[int]:
    tags = _HIDDEN.findall(xml) if b"hidden=" in xml else []
    return [int(own[1]) for tag in tags if (own := re.search(rb"\br=.(\d+)", tag))]


def _likeliest(
    sheets: Sequence[ReadOnlyWorksheet], wanted: Sequence[str]
) -> ReadOnlyWorksheet:
    """Return the first sheet with the named columns and about as many numbers as any."""
    scores = []
    for sheet in sheets:
        rows = _rows(sheet, _GLANCE)
        hits = max((len({*map(key, wanted)} & {*map(key, row)}) for row in rows), default=0)
        numeric = sum(
            any(re.match(r"[<>]?\d", c) or looks_numeric(c) for c in row) for row in rows
        )
        scores.append((hits * (numeric > 0), numeric))
    hits, most = max(scores)
    enough = min(most / 2, 12)
    return next(
        s
        for s, own in zip(sheets, scores, strict=True)
        if own[0] == hits and own[1] >= enough
    )


def _choose(
    book: Workbook, name: str | int | None, wanted: Sequence[str]
) -> ReadOnlyWorksheet:
    """A number counts the sheets from 0, as in pandas."""
    sheets, problem = book.worksheets, f"is named {name!r}"
    if name is None:
        sheets, problem = [s for s in sheets if s.sheet_state == "visible"], "has data"
    elif isinstance(name, str):
        exact = [s for s in sheets if s.title == name]
        sheets = exact or [s for s in sheets if key(s.title) == key(name)]
    else:
        sheets, problem = sheets[name:][:1], f"has the number {name}"
    if not sheets:
        raise InputError(f"No sheet {problem}. The sheets are {book.sheetnames}.")
    return sheets[0] if len(sheets) == 1 else _likeliest(sheets, wanted)


def _read(content: bytes, name: str | int | None, wanted: Sequence[str]) -> Sheet:
    from openpyxl import load_workbook
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
    reader.read()
    book, sheet = reader.wb, _choose(reader.wb, name, wanted)
    # In this mode openpyxl reads neither merged cells nor hidden rows.
    parts = {own.name: link.target for own, link in reader.parser.find_sheets()}
    xml, rows = reader.archive.read(parts[sheet.title]), _rows(sheet)
    if re.search(rb"<(\w+:)?f[ >/]", xml):
        # openpyxl's own flag is on by default, so it cannot tell.
        stale = _STALE.search(reader.archive.read(reader.parser.workbook_part_name))
        formulas = load_workbook(io.BytesIO(content), read_only=True)[sheet.title]
        _mark_uncomputed(rows, sheet, formulas, bool(stale))
    merged, covered = _spread(rows, xml) if b"mergeCell" in xml else (False, set())
    others = f" of {len(book.worksheets)}; see --sheet" if len(book.worksheets) > 1 else ""
    result = Sheet.of(enumerate(rows, 1), None, f"sheet {sheet.title!r}{others}")
    return replace(result, hidden=_hidden(xml), merged=merged, covered=covered)


def read_workbook(
    content: bytes,
    name: str | int | None,
    wanted: Sequence[str],
    check_size: Callable[[int], None],
) -> Sheet:
    try:
        check_size(
            sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())
        )
        with filtered(UserWarning):  # about styles and extensions
            return _read(content, name, wanted)
    except ImportError:
        raise InputError(
            "xlsx files need openpyxl. Install the extra compoundlife[excel]."
        ) from None
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its parsers' own errors through
        raise InputError(f"The file is not a readable xlsx workbook: {error}") from None
