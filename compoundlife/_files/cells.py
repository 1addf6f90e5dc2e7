"""What a cell of text means as a number."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from .._checks import ERROR_VALUE
from .._kernel.jet import Array
from .options import InputError
from .words import MISSING

_NUMBER = re.compile(
    r"[+-]?(?=[.,]?\d)[\d.,]+([eE][+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE
)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_RAISED = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
#: The forms of a character that differ only in width. Others, such as fractions, mean more.
_WIDTHS = re.compile("[\uff01-\uff5e\u00a0\u2000-\u200a\u202f\u3000]")
_POWER = re.compile(
    r"(?<![\d.,])(?:([\d.,]+) ?[x×*·⋅] ?)?10 ?(?:\^|\*\*) ?\(?([+-]?\d+)\)?(?![\d.,])",
    re.IGNORECASE,
)


class Number(str):
    """A workbook's numeric cell, whose decimal mark is a point whatever the text has."""

    #: What the sheet shows, if a format such as 0.00 makes that differ.
    shown: str | None = None


class Uncomputed(str):
    """A workbook's formula that has no stored value."""


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def is_faulty(cell: str) -> bool:
    """Tell whether it stands where a value could not be worked out."""
    return type(cell) is Uncomputed or bool(ERROR_VALUE.fullmatch(cell))


def _plain(match: re.Match[str]) -> str:
    return unicodedata.normalize("NFKC", match[0])


def bare(cell: str) -> str:
    """Remove what spreadsheets put around and inside a number, and write powers as 1e5."""
    if not cell.isascii():
        cell = _RAISED.sub(lambda match: f"^{_plain(match)}", _WIDTHS.sub(_plain, cell))
        cell = cell.replace("\u2212", "-")
    cell = cell.lstrip("'")
    cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
    if "^" in cell or "**" in cell:
        cell = _POWER.sub(lambda match: f"{match[1] or 1}e{match[2]}", cell)
    return re.sub("[ '\u2019]", "", cell) if _SPACED.fullmatch(cell) else cell


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(bare(cell)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first number that can be read in only one way."""
    for cell in cells:
        if (
            type(cell) is not Number
            and ("." in cell or "," in cell)
            and _NUMBER.fullmatch(cell := bare(cell))
        ):
            mark = "." if cell.rfind(".") > cell.rfind(",") else ","
            if not _GROUPED[mark].fullmatch(cell):
                if cell.count(mark) == 1:
                    return mark
            elif cell.count(mark) > 1:
                return _OTHER[mark]
    return None


def usual_mark(cells: list[str], lines: list[int], delimiter: str | None) -> str:
    """Choose a mark for a column whose every separator could also mark thousands."""
    mark = "," if delimiter == ";" else "."
    whole = {len(cell) for cell in cells if cell.isdigit() and type(cell) is not Number}
    large = max(whole, default=0) == 3 and delimiter != ","
    for cell, line in zip(cells, lines, strict=True):
        doubtful = _OTHER[mark] in cell or (large and mark in cell)
        if doubtful and type(cell) is not Number and looks_numeric(cell):
            raise InputError(
                f"Line {line} has {cell!r}, whose separator could mark decimals or "
                "thousands. Give the decimal mark with --decimal . or --decimal ,"
            )
    return mark


def numbers(cells: list[str], mark: str) -> tuple[Array, Array]:
    """Return the values, with nan for missing ones, and where a cell is unreadable."""
    if mark == "." and re.fullmatch(r"[0-9.eE+\- ]*", " ".join(cells)):
        try:
            return np.array(cells, dtype=float), np.zeros(len(cells), dtype=bool)
        except ValueError:
            pass
    values, bad = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)
    for i, cell in enumerate(cells):
        text = bare(cell)
        whole, point, rest = text.partition(mark)
        if _GROUPED[_OTHER[mark]].fullmatch(whole):
            whole = whole.replace(_OTHER[mark], "")
        if type(cell) is Number:
            values[i] = float(cell)
        elif _NUMBER.fullmatch(text) and not re.search("[.,]", whole + rest):
            values[i] = float(f"{whole}.{rest}" if point else whole)
        else:
            bad[i] = not is_missing(cell)
    return values, bad
