"""From the bytes of an xlsx file to numbered rows of text."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Sequence
from typing import Any

from .._warnings import filtered
from .cells import Number, Uncomputed, looks_numeric
from .options import InputError
from .words import key

Rows = list[tuple[int, list[str]]]
#: The rows of each sheet that are looked at to choose one.
_GLANCE = 200


def _text(value: object) -> str:
    if (
        isinstance(value, datetime.datetime) and value.year <= 1900
    ):  # a duration of over a day
        value = value - datetime.datetime(
            1899, 12, 30 + (value < datetime.datetime(1900, 3, 1))
        )
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(repr(value))
    return "" if value is None else str(value)


def _rows(sheet: Any, formulas: Any, most: int | None = None) -> Rows:
    sheet.reset_dimensions()
    rows = [list(row) for row in sheet.iter_rows(max_row=most)]
    result = [
        (line, [_text(cell.value) for cell in row]) for line, row in enumerate(rows, 1)
    ]
    if formulas is not None:
        formulas.reset_dimensions()
        for stored, written, (_, text) in zip(
            rows, formulas.iter_rows(), result, strict=False
        ):
            for j, (value, cell) in enumerate(zip(stored, written, strict=False)):
                # A formula that gives an empty string is stored with the type of a string.
                if cell.data_type == "f" and value.value is None and value.data_type == "n":
                    text[j] = Uncomputed(str(cell.value))
    return result


def _choose(sheets: Sequence[Any], wanted: Sequence[str]) -> Any:
    """Return the first sheet with the named columns and about as many numbers as any."""
    scores = []
    for sheet in sheets:
        rows = [row for _, row in _rows(sheet, None, _GLANCE)]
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


def read_workbook(
    content: bytes,
    name: str | None,
    wanted: Sequence[str],
    check_size: Callable[[int], None],
) -> tuple[Rows, str]:
    """Return a sheet's rows, and which sheet that was."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "xlsx files need openpyxl. Install the extra compoundlife[excel]."
        ) from None
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_size(sum(item.file_size for item in archive.infolist()))
        parts = [part for part in archive.namelist() if "worksheets/" in part]
        computed = any(re.search(rb"<(\w+:)?f[ >/]", archive.read(part)) for part in parts)
        with filtered(UserWarning):  # about styles and extensions
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            )
            sheets = [
                s
                for s in book.worksheets
                if (
                    s.sheet_state == "visible"
                    if name is None
                    else key(s.title) == key(name)
                )
            ]
            if not sheets:
                problem = "has data" if name is None else f"is named {name!r}"
                raise InputError(f"No sheet {problem}. The sheets are {book.sheetnames}.")
            sheet = sheets[0] if len(sheets) == 1 else _choose(sheets, wanted)
            formulas = None
            if computed:
                formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[
                    sheet.title
                ]
            others = f" of {len(book.worksheets)}; see --sheet" * (len(book.worksheets) > 1)
            return _rows(sheet, formulas), f"sheet {sheet.title!r}{others}"
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its parsers' own errors through
        raise InputError(f"The file is not a readable xlsx workbook: {error}") from None
