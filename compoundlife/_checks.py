"""Checks of user input that name the argument, the rows and the remedy."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from ._kernel.jet import Array
from ._kernel.parameter import Parameter

#: What a spreadsheet shows where a formula has failed, in any language, or a column is too
#: narrow. It is never a missing value.
ERROR_VALUE = re.compile(
    r"#(N/?[ADV]|N\.A\.|Н/Д|I/T|GETTING_DATA|[^\W\d_][\w/ ]*[!?]|[¡¿][\w/ ]+[!?]|##+)"
    r"|Err:\d{3}",
    re.IGNORECASE,
)


class Labels(Protocol):
    """The names of rows, as a pandas index holds them."""

    def __len__(self) -> int: ...
    def __getitem__(self, rows: Any) -> Any: ...


class RowError(ValueError):
    """Some rows are invalid. `template` has ``{rows}`` where they are listed."""

    def __init__(self, template: str, rows: Iterable[object] = ()) -> None:
        self.template, self.rows = template, list(rows)
        super().__init__(template.replace("{rows}", listing(self.rows, "row")))


def listing(items: Labels | Sequence[object], noun: str) -> str:
    """List the first few items, and say how many there are."""
    shown = ", ".join(str(item) for item in items[:5])
    if len(items) == 1:
        return f"{noun} {shown}"
    return f"{len(items)} {noun}s ({shown}{', ...' if len(items) > 5 else ''})"


def refuse_rows(bad: Array, labels: Labels | None, problem: str, remedy: str) -> None:
    """Raise if any row is bad. `labels` names the rows; None numbers them from 0."""
    if bad.any():
        rows = np.flatnonzero(bad)
        named = rows if labels is None else labels[rows]
        raise RowError(f"{problem} in {{rows}}. {remedy}", named)


def check_value(parameter: Parameter, value: Any, argument: str) -> float:
    """Return a held or starting value, if it is a number in the parameter's domain."""
    number = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "fiu"
    if not (number and parameter.contains(value)):
        raise ValueError(
            f"`{argument}` gives {parameter.name} = {value!r}, but it must be a number "
            f"with {parameter}."
        )
    return float(value)


def check_count(value: object, argument: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(
            f"`{argument}` must be an integer of at least {least}; got {value!r}."
        )
    return int(value)


def check_alpha(alpha: object) -> float:
    if not (isinstance(alpha, Real) and 0 < float(alpha) < 1):
        raise ValueError(f"`alpha` must lie between 0 and 1, such as 0.05; got {alpha!r}.")
    return float(alpha)


def check_choice(value: object, choices: Collection[object], argument: str) -> None:
    if not any(value is c or (isinstance(value, str) and value == c) for c in choices):
        known = ", ".join(map(repr, choices))
        raise ValueError(f"Unknown `{argument}` {value!r}. Choose one of {known}.")


def printable(text: str) -> str:
    """Keep the control characters in users' text away from terminals and pages."""
    text = unicodedata.normalize("NFC", text)
    if text.isprintable():
        return " ".join(text.split())
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def number(value: object, digits: int = 4) -> str:
    """Write a value for a table."""
    if not isinstance(value, float | np.floating):
        return "-" if value is None else str(value)
    if np.isnan(value := float(value)):
        return "-"
    if (
        0 < 1 - abs(value) < 10.0 ** -(digits - 1)
    ):  # a share this close to 1 must not read as 1
        return f"{value:.{min(digits - 2 - int(np.log10(1 - abs(value))), 12)}g}"
    text = f"{value:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(value) < 1e6 else text


def _supported_digits(estimate: float, lower: float, upper: float) -> int:
    """Return three digits, or as many as show the limits' distance to two."""
    width = min(abs(upper - estimate), abs(estimate - lower))
    if not (0 < width < abs(estimate) < np.inf):
        return 3
    return int(
        np.clip(
            2 + np.floor(np.log10(abs(estimate))) - np.floor(np.log10(2 * width)), 3, 10
        )
    )


def limited(values: Sequence[float] | Array, endless: str, open_limit: str) -> list[str]:
    """Write an estimate and its limits. The words stand for an infinite one of each."""
    digits = _supported_digits(*map(float, values))
    words = [
        {np.inf: endless},
        {np.inf: endless, -np.inf: open_limit},
        {np.inf: open_limit},
    ]
    return [
        own.get(v, number(float(v), digits)) for own, v in zip(words, values, strict=True)
    ]
