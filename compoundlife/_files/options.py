"""What a user can say about a file, and the error for what they got wrong."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np


class InputError(ValueError):
    """A mistake in the file or the options, worded for the command line."""


@dataclass(frozen=True)
class Options:
    """The keywords of `read`, which are also the command's options."""

    time: str | None = None
    event: str | None = None
    failure: Sequence[str] = ()
    upper: str | None = None
    entry: str | None = None
    cutoff: str | None = None
    weights: str | None = None
    modes: str | None = None
    suspensions: str | None = None
    inspected: str | None = None
    stack: Sequence[str] = ()
    start: str | None = None
    end: str | None = None
    as_of: object = None
    unit: str | None = None
    date_order: str | None = None
    nevada: bool = False
    #: The age at which the test was stopped for a unit that had not failed.
    runout: float | None = None
    covariates: Sequence[str] | None = None
    #: The covariates that are labels, even if they look like numbers.
    factors: Sequence[str] = ()
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    drop_missing: bool = False
    keep_sums: bool = False

    @property
    def columns(self) -> dict[str, str]:
        """The column that each option names."""
        options = (
            "time event upper entry cutoff weights modes suspensions inspected start end"
        )
        return {
            k: str(name) for k in options.split() if (name := getattr(self, k)) is not None
        }

    @property
    def wanted(self) -> list[str]:
        return [*self.columns.values(), *self.stack, *(self.covariates or ())]

    def check(self) -> None:
        given = {
            k
            for k, v in vars(self).items()
            if v is not None and v is not False and not (isinstance(v, tuple) and not v)
        }
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and is {self.decimal!r}.")
        if self.runout is not None and not (
            isinstance(self.runout, Real) and 0 < self.runout < np.inf
        ):
            raise InputError(f"--runout must be a number above 0; got {self.runout!r}.")
        if len(set(self.stack)) != len(self.stack) or len(self.stack) == 1:
            raise InputError("--stack needs two or more different columns, as in A,B,C.")
        for option, needs in _NEEDS.items():
            if option in given and not given & set(needs):
                raise InputError(f"{flag(option)} needs {' or '.join(map(flag, needs))}.")
        for option, others in _EXCLUDES.items():
            for other in [k for k in others.split() if {option, k} <= given]:
                raise InputError(f"{flag(option)} cannot go with {flag(other)}.")


_NEEDS = {
    "failure": ("event", "modes"),
    "start": ("end",),
    "end": ("start",),
    "as_of": ("start",),
    "inspected": ("event",),
}
_EXCLUDES = {
    "nevada": "time event upper entry cutoff modes suspensions inspected start",
    "stack": "time event upper entry cutoff weights modes suspensions inspected start "
    "nevada",
    "start": "time upper suspensions inspected",
    "suspensions": "event upper weights modes inspected entry cutoff",
    "inspected": "upper weights modes failure",
}


def separator(text: object) -> str:
    """Return the delimiter that a user means."""
    own = {"\\t": "\t", "tab": "\t"}.get(str(text), str(text))
    if len(own) != 1 or own in '"\r\n':
        raise InputError(
            f"--delimiter must be one character or the word tab; got {text!r}."
        )
    return own


def names_in(stack: str | Iterable[object] | None) -> tuple[str, ...]:
    if isinstance(stack, str):
        stack = next(csv.reader([stack], skipinitialspace=True))
    return () if stack is None else tuple(str(name).strip() for name in stack)


def flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"
