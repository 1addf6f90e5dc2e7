"""What a cell of text means as a number or an event."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from .._kernel.jet import Array
from .files import InputError

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "\u2013", ".", "?"}
)
_NUMBER = re.compile(
    r"[+-]?(?=[.,]?\d)[\d.,]+([eE][+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE
)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}

_TRUE = frozenset({"1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero", "ja", "oui"})
_FALSE = frozenset({"0", "false", "no", "n", "falsch", "faux", "falso", "nein", "non"})
_FAILED = frozenset({"failed", "failure", "fail", "event", "dead", "died", "death"})
_RUNNING = frozenset(
    {
        "s",
        "c",
        "censored",
        "suspended",
        "suspension",
        "survived",
        "alive",
        "runout",
        "run-out",
    }
)


def key(text: str) -> str:
    """Return the form in which names are compared."""
    return " ".join(
        unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split()
    )


def _bare(cell: str) -> str:
    """Remove what spreadsheets put around and inside a number."""
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").lstrip("'")
    cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
    return re.sub("[ '\u2019]", "", cell) if _SPACED.fullmatch(cell) else cell


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_bare(cell)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first number that can be read in only one way."""
    for cell in cells:
        if ("." in cell or "," in cell) and _NUMBER.fullmatch(cell := _bare(cell)):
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
    large = any(re.fullmatch(r"\d{3}", cell) for cell in cells) and delimiter == ";"
    for cell, line in zip(cells, lines, strict=True):
        if (_OTHER[mark] in cell or (large and mark in cell)) and looks_numeric(cell):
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
        text = _bare(cell)
        whole, point, rest = text.partition(mark)
        if _GROUPED[_OTHER[mark]].fullmatch(whole):
            whole = whole.replace(_OTHER[mark], "")
        if _NUMBER.fullmatch(text) and not re.search("[.,]", whole + rest):
            values[i] = float(f"{whole}.{rest}" if point else whole)
        else:
            bad[i] = cell.casefold() not in MISSING
    return values, bad


def events(
    name: str, cells: list[str], lines: list[int], failure: str | None
) -> tuple[Array, str]:
    """Return 1 for a failure, 0 for censoring or nan, and a sentence on the coding."""

    def code(cell: str) -> str:
        return re.sub(r"^(\d+)[.,]0*$", r"\1", key(_bare(cell)))

    spellings = {cell: code(cell) for cell in dict.fromkeys(cells)}
    codes = [c for c in dict.fromkeys(spellings.values()) if c not in MISSING]
    if failure is not None:
        meaning = {c: float(c == code(failure)) for c in codes}
        if code(failure) not in codes or len(codes) > 2:
            raise InputError(
                f"With --failure, column {name!r} must hold {failure!r} and at most one "
                f"other value, but it has {codes[:6]}."
            )
    else:
        meaning = dict.fromkeys(_TRUE | _FAILED, 1.0) | dict.fromkeys(
            _FALSE | _RUNNING, 0.0
        )
        meaning["f"] = float("t" not in codes)  # F is false beside T, and otherwise failed
        unknown = [c for c in codes if c not in meaning]
        if "f" in codes and (_TRUE - {"t"}) & set(codes):
            unknown.append("f")
        if unknown:
            row = next(i for i, cell in enumerate(cells) if spellings[cell] == unknown[0])
            raise InputError(
                f"Line {lines[row]}: {cells[row]!r} in column {name!r} is not a clear "
                f"event code; the column has {codes[:6]}. Use 1/0, true/false, yes/no, "
                "F/S or failed/censored, or name the code of a failure with --failure."
            )
        if re.search("cens|susp|surviv|alive|run.?out", key(name)) and (
            _TRUE | _FALSE
        ) & set(codes):
            raise InputError(
                f"Line {lines[0]}: {cells[0]!r} in a column named {name!r} could mean "
                "failed or censored. Name the code of a failure with --failure."
            )
    values = {cell: meaning.get(c, np.nan) for cell, c in spellings.items()}
    parts = [
        f"{' or '.join(map(repr, written[:4]))} as {label}"
        for value, label in ((1, "a failure"), (0, "censored"))
        if (written := [cell for cell in values if values[cell] == value])
    ]
    return np.array(
        [values[cell] for cell in cells]
    ), f"In {name!r}, read {' and '.join(parts)}."
