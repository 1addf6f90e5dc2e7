"""A user's file as a tidy DataFrame."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import listing
from .._inputs.tidy import INPUTS
from .._kernel.jet import Array
from . import guessing, layouts, nevada, quantities
from .account import Account
from .files import read_sheet
from .layouts import Lives
from .options import InputError, Options, flag, names_in
from .table import Table

#: The column of groups that stood side by side.
GROUP = "group"
#: A float cannot hold every number with this many digits.
_DIGITS = 16
#: A column may be one of labels if its first so many rows have fewer values than this.
_SAMPLE, _LEVELS = 1000, 20


def _labels(table: Table, j: int) -> Array:
    """Return labels as typed. They are numbers only if writing those gives them back."""
    labels = table.categories(j)
    distinct = set(labels) - {None}
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            if all(
                str(kind(label)) == label and len(label) < _DIGITS for label in distinct
            ):
                return labels.astype(float if None in labels else kind)
    return labels


def _covariate(table: Table, j: int, strict: bool) -> Array:
    if not strict and (written := table.as_written(j)) is not None:
        return written
    if table.is_numeric(j):
        try:
            values = table.numbers(j)
        except InputError:
            if strict:
                raise
        else:
            # Nobody asked for numbers, so they must not merge what was typed differently.
            if strict or not _merges(table.text(j), values):
                return values
    return table.categories(j, strict)


def _merges(text: list[str], values: Array) -> bool:
    """Tell whether labels such as 1.1 and 1.10, or long serial numbers, are one number."""
    if np.nanmax(abs(values), initial=0.0) >= 10.0 ** (_DIGITS - 1):
        return all(cell.isdecimal() or not cell for cell in text)
    typed = dict(zip(text[:_SAMPLE], values, strict=False))
    dotted = [
        value for cell, value in typed.items() if re.fullmatch(r"\d+\.\d*[1-9]\d*", cell)
    ]
    return len(typed) < _LEVELS and len(set(dotted)) < len(dotted)


def _drop_blanks(
    table: Table, lives: Lives, covariates: dict[str, Array], drop: bool
) -> Array:
    """Return the table's rows that have every value."""
    remedy = (
        "Fill it in: a unit that has not failed counts too, with its age so far, and "
        "leaving it out would bias the answer."
    )
    optional = "Fill it in, or if the gaps are unrelated to the lives, give --drop-missing."
    lines, lost = np.array(table.lines), np.zeros(len(table.lines), dtype=bool)
    for blanks, advice in ((lives.blanks, remedy), (covariates, optional)):
        for name, blank in blanks.items():
            if blank.any() and not drop:
                raise InputError(
                    f"Column {name!r} has no value on {listing(lines[blank], 'line')}. "
                    f"{advice}"
                )
            lost |= blank
    if lost.any():
        table.set_aside("missing values", lines[lost].tolist())
    return ~lost


def _mark_runouts(table: Table, lives: Lives, runout: float) -> None:
    """Take the units that reached this age for survivors, at their own ages."""
    columns = lives.columns
    reached, failed = (
        columns["time"] >= runout,
        columns.get("event", np.ones(len(lives.rows))),
    )
    if "upper" in columns:
        failed = np.isfinite(columns["upper"]) * 1.0
        columns["upper"] = np.where(reached, np.inf, columns["upper"])
    columns["event"] = np.where(reached, 0.0, failed)
    lines = np.array(table.lines)[lives.rows][reached & (failed == 1)]
    table.notes.append(
        f"Took {listing(lines, 'line')} for run-outs, at or beyond {runout:.10g}."
        if lines.size
        else f"Warning: no failure is at or beyond {runout:.10g}, so --runout marked none."
    )


def _columns(table: Table, lives: Lives, at: Mapping[str, int]) -> dict[str, Array]:
    """Add the columns that any layout may have."""
    columns = dict(lives.columns)
    if "upper" in columns and "event" not in columns:  # so that frames can be joined
        columns["event"] = np.isfinite(columns["upper"]) * 1.0
    for option, name in {
        "entry": "entry",
        "cutoff": "cutoff",
        "weights": "freq_weights",
    }.items():
        if option in at and name not in columns:
            values = table.numbers(at[option], None if option == "weights" else lives.unit)
            columns[name] = values[lives.rows]
            if option != "cutoff":
                lives.blanks[table.names[at[option]]] = np.isnan(values)
    if "modes" in at:
        labels, failed = table.categories(at["modes"]), columns["event"] == 1
        problem = "a failure has no mode. Give it one, such as 'unknown'."
        layouts.refuse(table, failed & pd.isna(labels), problem)
        columns["mode"] = np.where(failed, labels, None)  # type: ignore[call-overload]
    return columns


def _advise(table: Table, lives: Lives, at: Mapping[str, int], spare: list[int]) -> None:
    """Note the unused columns that would change the answer if they were used."""
    if not {"event", "upper"} & set(lives.columns):
        table.notes.append(
            "Every row is taken as a failure; use --event for censored data."
        )
        for j in guessing.unused_states(table, at.values())[:1]:
            table.notes.append(
                f"Warning: column {table.names[j]!r} seems to mark units that have not "
                "failed. If so, give it with --event."
            )
    if np.array_equal(lives.rows, np.arange(len(table.lines))):
        ages = np.fmax(lives.columns["time"], lives.columns.get("upper", np.nan))
        table.notes += guessing.forgotten(table, spare, ages, at)


class Reading(NamedTuple):
    lives: pd.DataFrame
    covariates: pd.DataFrame
    #: The columns that hold no part of a life, as they were typed, if they were asked for.
    typed: pd.DataFrame | None


def read_table(path: Path, options: Options, typed: bool = False) -> Reading:
    """Nothing in the file is ever evaluated."""
    options.check()
    if options.unit and not options.nevada:
        quantities.in_hours(options.unit)
    sheet = read_sheet(path, options)
    table = nevada.chart_table(sheet, options) if options.nevada else Table(sheet, options)
    del sheet
    at = {k: table.position(name, flag(k)) for k, name in options.columns.items()}
    at |= {f"stack {name}": table.position(name, "--stack") for name in options.stack}
    wanted = {name: table.position(name, "covariate") for name in options.covariates or ()}
    if not ({"time", "start"} & set(at) or options.nevada or options.stack):
        has_states = bool({"event", "modes", "upper", "suspensions"} & set(at))
        at["time"] = guessing.time_column(
            table, [*at.values(), *wanted.values()], has_states
        )
    lives = (nevada.read_chart if options.nevada else layouts.lives)(table, at, options)
    if options.runout is not None:
        _mark_runouts(table, lives, options.runout)
    columns = _columns(table, lives, at)
    known = {
        name: _labels(table, j) if name in options.factors else _covariate(table, j, True)
        for name, j in wanted.items()
    }
    blanks = {name: pd.isna(values) for name, values in known.items()}
    kept = _drop_blanks(table, lives, blanks, options.drop_missing)
    spare = [
        j for j in range(len(table.names)) if j not in (*at.values(), *wanted.values())
    ]
    _advise(table, lives, at, spare)
    if options.covariates is None and not options.stack:
        known = {table.names[j]: _covariate(table, j, False) for j in spare}
    elif spare:
        names = ", ".join(repr(table.names[j]) for j in spare[:12])
        table.notes.append(f"Columns not used: {names}{', ...' * (len(spare) > 12)}.")
    known = {name: values[lives.rows] for name, values in known.items()}
    if lives.groups is not None:
        known[GROUP] = lives.groups
    index, chosen = (
        pd.Index(np.array(table.lines)[lives.rows], name="line"),
        kept[lives.rows],
    )
    frame, others = (pd.DataFrame(own, index)[chosen] for own in (columns, known))
    account = Account.of(table, kept, lives.rows, frame)
    frame.attrs = {
        "name": lives.name,
        "rows": len(table.lines),
        "lives": len(frame),
        "account": account._asdict(),
        "inputs": {name: name for name in INPUTS if name in frame},
        "spare": [name for name in others if name in INPUTS and name not in frame],
        "columns": {k: table.names[j] for k, j in at.items()},
        "notes": [
            f"Read {len(table.lines)} rows ({table.description}).",
            *table.notes,
            str(account),
        ],
    }
    rest = [j for j in range(len(table.names)) if typed and j not in at.values()]
    texts = (
        pd.DataFrame({table.names[j]: table.text(j) for j in rest}, table.lines)
        if typed
        else None
    )
    return Reading(frame, others, texts)


def read(
    path: str | PathLike[str],
    *,
    time: str | None = None,
    event: str | None = None,
    failure: str | Sequence[str] = (),
    **options: Any,
) -> pd.DataFrame:
    """Read lives from a CSV, TSV or xlsx file, as the command line does.

    Parameters
    ----------
    path : path
        The file.
    time, event : str, optional
        The columns of the times and of the states.
    failure : str or sequence of str, optional
        The states that are failures, unless they are usual ones such as 1 or "failed".
    **options
        The command line's other options for files, with underscores for hyphens:
        ``upper``, ``entry``, ``cutoff``, ``weights``, ``modes``, ``suspensions``,
        ``inspected``, ``stack``, ``start``, ``end``, ``as_of``, ``unit``,
        ``date_order``, ``nevada``, ``decimal``, ``delimiter``, ``encoding``, ``sheet``,
        ``drop_missing`` and ``keep_sums``. ``runout`` marks the times at or beyond it as
        survivors. ``covariates`` lists the other columns to keep; all by default.

    Returns
    -------
    pandas.DataFrame
        Indexed by line. It has ``time``, and as far as they apply ``event``, ``upper``,
        ``entry``, ``cutoff``, ``freq_weights`` and ``mode``, and then the covariates. Its
        ``attrs["notes"]`` say how the file was read, and ``attrs["account"]`` counts its
        rows. Fits take it whole, or as a formula's ``data``, and use those columns.

    Raises
    ------
    ValueError
        Where the file is wrong or could be read in two ways, naming the line and the
        remedy.
    """
    known = [f.name for f in fields(Options)]
    if unknown := set(options) - set(known):
        raise TypeError(f"read() got the unexpected keyword argument {min(unknown)!r}.")

    def for_python(text: str) -> str:
        pattern = "|".join(flag(name) for name in sorted(known, key=len, reverse=True))
        text = text.replace(" or --formula", "")
        return re.sub(pattern, lambda match: f"`{match[0][2:].replace('-', '_')}`", text)

    codes = tuple(map(str, np.atleast_1d(np.array(failure, dtype=object))))
    if isinstance(options.get("covariates"), str):
        options["covariates"] = [options["covariates"]]
    options["stack"] = names_in(options.get("stack"))
    try:
        frame, others, _ = read_table(Path(path), Options(time, event, codes, **options))
    except InputError as error:
        raise ValueError(for_python(str(error))) from None
    for name, column in others.items():
        frame[f"{name}_" if name in frame else name] = column.to_numpy()
    frame.attrs["notes"] = list(map(for_python, frame.attrs["notes"]))
    return frame
