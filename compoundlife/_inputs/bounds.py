"""From checked rows to the bounds of each life."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from .._checks import Labels, refuse_rows
from .._estimation.data.observations import Observations
from .._kernel.jet import Array, Value
from .convert import EVENT_REMEDY
from .rows import OPEN_ENDED, check_open_start

#: Raises for the marked rows, with a problem and its remedy.
Refuse: TypeAlias = Callable[[Value, str, str], None]


def observations(
    rows: Mapping[str, Array], labels: Labels, response: str, positive: bool
) -> Observations:
    """Validate the rows and turn them into bounds.

    With `positive`, times start at 0, so a lower bound of 0 means left censoring and an
    entry at 0 no truncation.
    """

    def refuse(bad: Array, problem: str, remedy: str) -> None:
        refuse_rows(bad, labels, problem, remedy)

    if "upper" in rows:
        check_open_start(np.isnan(rows["endog"]), rows["upper"], labels)
    _check_finite(rows, response, refuse)
    lower, upper = _bounds(rows, response, positive, refuse)
    entry, cutoff, weights = map(rows.get, ("entry", "cutoff", "freq_weights"))
    if entry is not None:
        if positive:
            bad = (entry < 0) & (entry > -np.inf)
            refuse(bad, "`entry` is negative", "Use 0 for a unit watched from the start.")
            entry = np.where(entry == 0, -np.inf, entry)
        if cutoff is not None:
            refuse(cutoff <= entry, "`cutoff` is not above `entry`", _ONE_CLOCK)
        left = lower == -np.inf
        late = np.where(left, entry >= upper, entry > lower)
        refuse(late, "`entry` is after the exit time", _ONE_CLOCK)
        lower = np.where(left, entry, lower)  # the unit was working at entry
        entry = entry if (entry > -np.inf).any() else None
    if cutoff is not None:
        cutoff = np.where(np.isnan(cutoff), np.inf, cutoff)
        lower, upper = _clip(lower, upper, cutoff, positive, refuse)
        cutoff = cutoff if (cutoff < np.inf).any() else None
    if weights is not None:
        remedy = "Give each row's number of units."
        refuse(weights < 0, "`freq_weights` is negative", remedy)
        if not weights.any():
            raise ValueError(f"`freq_weights` leaves no failures, nor any unit. {remedy}")
    arrays = lower, upper, entry, weights, cutoff
    return Observations(*(None if a is None else a[None] for a in arrays))  # type: ignore[arg-type]


_ONE_CLOCK = "Give both as ages on one clock."


def _check_finite(rows: Mapping[str, Array], response: str, refuse: Refuse) -> None:
    for name, array in rows.items():
        argument = response if name == "endog" else name
        if name in OPEN_ENDED or np.isfinite(array).all():
            continue
        nan, infinite = (
            test(array).reshape(len(array), -1).any(1) for test in (np.isnan, np.isinf)
        )
        refuse(
            nan, f"`{argument}` is missing (NaN)", 'Fill them in, or pass missing="drop".'
        )
        if name == "entry" or (name == "endog" and "upper" in rows):
            infinite = array == np.inf  # -inf is an open lower bound
        remedy = "Give finite values."
        if name == "endog":
            remedy = "For a unit that has not failed, give its last time with event 0."
        refuse(infinite, f"`{argument}` is infinite", remedy)


def _bounds(
    rows: Mapping[str, Array], response: str, positive: bool, refuse: Refuse
) -> tuple[Array, Array]:
    lower = upper = rows["endog"]
    event = rows.get("event")
    if positive:
        bad = (lower < 0) & (lower > -np.inf)
        refuse(
            bad, f"`{response}` is negative", "Times start at 0; correct or remove them."
        )
    if event is not None:
        if (bad := (event != 0) & (event != 1)).any():
            codes = ", ".join(f"{code:g}" for code in np.unique(event)[:8])
            refuse(bad, f"`event` has the values {codes}, and is not 0 or 1", EVENT_REMEDY)
        upper = np.where(event == 1, lower, np.inf)
    if "upper" in rows:
        upper = np.where(np.isnan(rows["upper"]), np.inf, rows["upper"])
        remedy = "The response is the lower bound; swap or correct the bounds."
        refuse(
            (upper < lower) | (upper == -np.inf), "`upper` is below the lower bound", remedy
        )
        if event is not None:
            problem = "`event` and `upper` disagree about right censoring"
            refuse((event == 0) != (upper == np.inf), problem, "Give only one of them.")
    if positive:
        refuse(
            upper <= 0,
            f"`{response}` has a failure at time 0",
            "A lifetime law gives that no probability. If the unit failed before some "
            "time t, give it a lower bound of 0 and `upper` t; otherwise remove the row.",
        )
        if not lower.all():
            lower = np.where((lower == 0) & (upper < np.inf), -np.inf, lower)
    problem = f"`{response}` and `upper` are both unbounded"
    refuse((lower == -np.inf) & (upper == np.inf), problem, "Remove those rows.")
    return lower, upper


def _clip(
    lower: Array, upper: Array, cutoff: Array, positive: bool, refuse: Refuse
) -> tuple[Array, Array]:
    """Confine each life to its window: a unit in the data fails by its cutoff."""
    remedy = f"{_ONE_CLOCK} Leave `cutoff` empty for a unit that had no need to fail."
    refuse(cutoff <= (0 if positive else -np.inf), "`cutoff` is not above 0", remedy)
    refuse((lower == upper) & (lower > cutoff), "A failure is after its `cutoff`", remedy)
    problem = "A unit is still running at its `cutoff`, by which it had to fail,"
    refuse((lower < upper) & (lower >= cutoff), problem, remedy)
    upper = np.minimum(upper, cutoff)
    return np.where(positive & (lower == 0) & (upper < np.inf), -np.inf, lower), upper
