"""Tables as CSV files that are safe to open in a spreadsheet."""

from __future__ import annotations

import re

import pandas as pd

#: What a spreadsheet gives back as it was typed, though it takes it for a number.
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,10})(\.\d{0,9}[1-9])?")
#: What it would run as a formula, or turn into a number, a date or a truth value.
_ALTERED = re.compile(
    r"\s*[=+\-@\t\r＝＋－＠].*|[\d\s.,:/%$Ee+-]*\d[\d\s.,:/%$Ee+-]*|true|false", re.I | re.S
)


def _as_text(cell: str) -> str:
    return f"'{cell}" if _ALTERED.fullmatch(cell) and not _NUMBER.fullmatch(cell) else cell


def risk_sheet(risks: pd.DataFrame, typed: pd.DataFrame) -> bytes:
    """Put the file's own columns beside the risks of its lines."""
    own = typed.loc[risks.index].rename_axis(risks.index.name)
    own = own.apply(lambda column: column.map({k: _as_text(k) for k in column.unique()}))
    taken = {risks.index.name, *risks}
    own.columns = [_as_text(f"{name} (file)" if name in taken else name) for name in own]
    table = pd.concat([own.reset_index(), risks.reset_index(drop=True)], axis=1)
    text = table.to_csv(index=False, float_format="%.10g", lineterminator="\r\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # or Excel guesses
