"""From the bytes of a CSV, TSV or xlsx file to numbered rows of text."""

from __future__ import annotations

import codecs
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from .options import InputError, Options, separator
from .quantities import is_quantity
from .sheet import Sheet
from .splitting import split
from .workbook import read_workbook

#: The largest file read, in bytes; for xlsx, its size when unpacked.
SIZE_LIMIT = 500_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
    "cp850",
    "mac_roman",
)
_ONE_COLUMN = "\x1f"
_COMMA_NUMBER = re.compile(r"[<>+-]?[\d.]+(,\d+)+(\.\d+)?([eE][+-]?\d+)?( ?[^\W\d]+)?\+?")


def read_sheet(path: Path, options: Options) -> Sheet:
    """Read the file. The column names in the options help to recognise a code page."""
    content, wanted = _read(path), options.wanted
    delimiter = None if options.delimiter is None else separator(options.delimiter)
    if content.startswith(b"PK\x03\x04"):
        result = read_workbook(content, options.sheet, wanted, _check_size)
    else:
        text, encoding = _decode(content, options.encoding, wanted)
        declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE)
        if declared:
            text = text[declared.end() :]
        delimiter = delimiter or (
            declared[1] if declared else _delimiter(text, options.decimal)
        )
        layout = _NAMES.get(delimiter, repr(delimiter))
        layout = "one column" if delimiter == _ONE_COLUMN else f"separated by {layout}"
        result = Sheet.of(split(text, delimiter), delimiter, f"{encoding}, {layout}")
    if not result.rows:
        raise InputError("The file has no data.")
    return result


def _check_size(size: int) -> None:
    if size > SIZE_LIMIT:
        raise InputError(
            f"The file holds more than the limit of {SIZE_LIMIT // 10**6} MB. Keep only "
            "the columns you need, or use the library from Python."
        )


def _read(path: Path) -> bytes:
    _check_size(path.stat().st_size)
    content = bytearray()
    with path.open("rb") as file:
        while piece := file.read(2**24):  # a pipe has no size to check beforehand
            content += piece
            _check_size(len(content))
    return bytes(content)


def _unmarked(content: bytes, wanted: Sequence[str]) -> tuple[str, str]:
    """Decode a file that does not say how it is encoded."""
    text = content.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if not stray.search(text):
        return text, "utf-8"
    names = [name.casefold() for name in wanted if not name.isascii()]
    for page in _CODE_PAGES if names else ():
        if all(
            name in content[:10_000].decode(page, "replace").casefold() for name in names
        ):
            return content.decode(page, "replace"), f"{page} (assumed; see --encoding)"

    def western(match: re.Match[str]) -> str:
        byte = bytes([ord(match[0]) - 0xDC00])
        return byte.decode("cp1252", "ignore") or byte.decode("latin-1")

    # Byte by byte, so that UTF-8 with a few pasted legacy characters also comes out right.
    return stray.sub(western, text), "cp1252 (assumed; see --encoding)"


def _decode(content: bytes, encoding: str | None, wanted: Sequence[str]) -> tuple[str, str]:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or encrypted Excel file. Save it as xlsx or CSV.")
    marked = encoding or next(
        (name for mark, name in _MARKS if content.startswith(mark)), None
    )
    head = content[:2000]
    if not marked and head.count(0) > len(head) / 4:
        marked = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text, name = (
            (content.decode(marked), marked) if marked else _unmarked(content, wanted)
        )
    except LookupError:
        raise InputError(f"Unknown --encoding {marked!r}. Try utf-8 or cp1252.") from None
    except UnicodeError:
        text = name = "\0"
    if "\0" in text:
        raise InputError(
            "The file is not text in a known encoding. Save it as CSV, or give --encoding."
        )
    return re.sub("[\ufeff\u200b\x1a]", "", text), name


def _delimiter(text: str, decimal: str | None) -> str:
    """Choose the first delimiter that splits most lines."""
    lines = list(islice((s for s in io.StringIO(text, newline=None) if s.strip()), 500))
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" \n") for line in lines]
    for delimiter in "\t;|,":
        counts = Counter(delimiter in line for line in bare)
        if counts[True] >= counts[False] and (
            delimiter != "," or not _is_one_column(bare, decimal)
        ):
            return delimiter
    spaced = [re.search(r"\S +\S", line) and not is_quantity(line) for line in bare]
    return " " if sum(map(bool, spaced)) > len(bare) / 2 else _ONE_COLUMN


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Tell whether the commas lie inside the numbers of a single column."""
    numeric = [bool(re.match(r"[+-]?[\d.]", line)) for line in lines]
    if True not in numeric:
        return False
    first = numeric.index(True)
    body = [line for line in lines[first:] if "," in line]
    if not all(_COMMA_NUMBER.fullmatch(line) for line in body):
        return False
    if first:
        return decimal == "," or "," not in lines[first - 1]
    if (
        decimal is None
        and len(body) == len(lines)
        and not any("." in line for line in body)
    ):
        raise InputError(
            f"Line 1 has {lines[0]!r}, which could be one number with a decimal comma or "
            "two columns. Give --decimal , or --delimiter , or add a header."
        )
    return decimal == "," or len(body) < len(lines)
