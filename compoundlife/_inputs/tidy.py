"""The frames that `read` makes, which say in their own columns how each life ended.

pandas drops ``attrs`` in many operations, so nothing here depends on them alone.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

import pandas as pd

from .convert import Data
from .terms import current_engine, factors, sides

#: The columns that are per-row arguments of the fits, and those of them that are times.
INPUTS = ("event", "upper", "entry", "cutoff", "freq_weights")
_TIMES = ("upper", "entry", "cutoff")


def _columns(frame: pd.DataFrame, given: Collection[str]) -> list[str]:
    """Return the frame's inputs, less the file's other columns of such names."""
    spare = set(frame.attrs.get("spare", ())) - {"event"}
    censored = {"event", "upper"} & set(given)
    skipped = {*spare, *given, *(("event", "upper") if censored == {"upper"} else ())}
    return [name for name in INPUTS if name in frame and name not in skipped]


def unpacked(sample: Data, given: Mapping[str, Data]) -> tuple[Data, dict[str, Data]]:
    """Take a frame of lives apart into its times and their inputs."""
    stated = {name: value for name, value in given.items() if value is not None}
    if isinstance(sample, pd.DataFrame) and "time" in sample:
        own = {name: sample[name] for name in _columns(sample, stated)}
        return sample["time"].rename(sample.attrs.get("name", "time")), {**given, **own}
    return sample, dict(given)


def check_whole(sample: Data, given: Mapping[str, Data]) -> None:
    """Refuse all the times of a file, if they come without the states that were read."""
    about = sample.attrs if isinstance(sample, pd.Series) and sample.name == "time" else {}
    account = about.get("account")
    stated = given.get("event") is not None or given.get("upper") is not None
    if (
        account
        and not stated
        and account["failures"] < account["units"]
        and len(sample) == about["lives"]
    ):
        raise ValueError(
            "These times were read with survivors among them, so give `event` too, or the "
            "whole frame in place of its column."
        )


def for_formula(
    formula: str, data: pd.DataFrame, given: Mapping[str, Data]
) -> dict[str, Data]:
    """Add the inputs that a frame of lives holds, as names of its columns."""
    response = sides(formula)[0] if isinstance(formula, str) else None
    if response is None or "time" not in data or not _columns(data, given):
        return dict(given)
    covariates = [k for f in factors(formula, current_engine()) for k in f.variables]
    if not (unused := [name for name in _columns(data, given) if name not in covariates]):
        return dict(given)
    if not any("time" in f.variables for f in factors(f"0 + {response}", current_engine())):
        return dict(given)
    marked = "inputs" in data.attrs or data.index.name == "line"
    if marked and (response == "time" or not set(unused) & set(_TIMES)):
        return {**given, **{name: name for name in unused}}
    # Without its marks, such a frame still has floats of those names just after the times.
    names = list(data.columns)
    following = names[names.index("time") + 1 :][:1]
    alike = (
        set(following) & set(unused)
        and (data.dtypes[["time", *following]] == "float64").all()
    )
    if marked or (alike and not given):
        raise ValueError(
            f"`data` has the column `{unused[0]}`, as from read(), and the fit would "
            f"ignore it. Give {unused[0]}={unused[0]!r} if it goes with {response!r}, or "
            f"else {unused[0]}=None."
        )
    return dict(given)
