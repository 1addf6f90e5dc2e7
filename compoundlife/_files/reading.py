"""A user's file as a tidy DataFrame."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing
from .._kernel.jet import Array
from . import cells, guessing, layouts, nevada, quantities
from .files import read_sheet
from .layouts import Lives
from .options import InputError, Options, flag
from .table import Table

#: The columns that are per-row arguments of the fits.
INPUTS = ("event", "upper", "entry", "cutoff", "freq_weights")


def _covariate(table: Table, j: int, factor: bool, strict: bool) -> Array:
    mixed = factor and cells.numbers(table.text(j), ".")[1].any()
    if table.is_numeric(j) and not mixed:
        try:
            values = table.numbers(j)
        except InputError:
            if strict:
                raise
        else:
            return values.astype(int) if factor and np.all(values % 1 == 0) else values
    return table.categories(j, strict)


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
        table.notes.append(f"Left out {listing(lines[lost], 'line')} with missing values.")
    return ~lost


def read_table(path: Path, options: Options) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the lives, and their covariates. Nothing in the file is ever evaluated."""
    options.check()
    if options.unit and not options.nevada:
        quantities.in_hours(options.unit)
    sheet = read_sheet(path, options)
    table = nevada.chart_table(sheet, options) if options.nevada else Table(sheet, options)
    del sheet
    at = {k: table.position(name, flag(k)) for k, name in options.columns.items()}
    wanted = {name: table.position(name, "covariate") for name in options.covariates or ()}
    has_states = bool({"event", "modes", "upper", "suspensions"} & set(at))
    if options.nevada:
        lives = nevada.read_chart(table, at, options)
    else:
        if not {"time", "start"} & set(at):
            at["time"] = guessing.time_column(
                table, [*at.values(), *wanted.values()], has_states
            )
        lives = layouts.lives(table, at, options)

    columns = lives.columns
    for option, argument in (
        ("entry", "entry"),
        ("cutoff", "cutoff"),
        ("weights", "freq_weights"),
    ):
        if option in at and argument not in columns:
            values = table.numbers(at[option], None if option == "weights" else lives.unit)
            columns[argument] = values[lives.rows]
            lives.blanks |= (
                {} if option == "cutoff" else {table.names[at[option]]: np.isnan(values)}
            )
    if "modes" in at:
        labels = table.categories(at["modes"])
        layouts.refuse(
            table,
            (columns["event"] == 1) & pd.isna(labels),
            "a failure has no mode. Give it one, such as 'unknown'.",
        )
        columns["mode"] = np.where(columns["event"] == 1, labels, None)  # type: ignore[call-overload]
    known = {
        name: _covariate(table, j, name in options.factors, True)
        for name, j in wanted.items()
    }
    kept = _drop_blanks(
        table, lives, {k: pd.isna(v) for k, v in known.items()}, options.drop_missing
    )
    spare = [
        j for j in range(len(table.names)) if j not in (*at.values(), *wanted.values())
    ]
    if not {"event", "upper"} & set(columns):
        table.notes.append(
            "Every row is taken as a failure; use --event for censored data."
        )
        for j in guessing.unused_states(table, at.values())[:1]:
            table.notes.append(
                f"Warning: column {table.names[j]!r} seems to mark units that have not "
                "failed. If so, give it with --event."
            )
    if options.covariates is None:
        known = {
            table.names[j]: _covariate(table, j, False, False)
            for j in spare
            if table.is_computed(j)
        }
    elif spare:
        names = ", ".join(repr(table.names[j]) for j in spare[:12])
        table.notes.append(f"Columns not used: {names}{', ...' * (len(spare) > 12)}.")

    index = pd.Index(np.array(table.lines)[lives.rows], name="line")
    frame = pd.DataFrame(columns, index)[kept[lives.rows]]
    others = pd.DataFrame({k: v[lives.rows] for k, v in known.items()}, index)[
        kept[lives.rows]
    ]
    frame.attrs = {
        "name": lives.name,
        "rows": len(table.lines),
        "inputs": {name: name for name in INPUTS if name in frame},
        "columns": {k: table.names[j] for k, j in at.items()},
        "notes": [f"Read {len(table.lines)} rows ({table.description}).", *table.notes],
    }
    return frame, others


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
        ``inspected``, ``start``, ``end``, ``as_of``, ``unit``, ``date_order``, ``nevada``,
        ``decimal``, ``delimiter``, ``encoding``, ``sheet``, ``drop_missing`` and
        ``keep_sums``. ``covariates`` lists the other columns to keep; all by default.

    Returns
    -------
    pandas.DataFrame
        Indexed by line. It has ``time``, and as far as they apply ``event``, ``upper``,
        ``entry``, ``cutoff``, ``freq_weights`` and ``mode``, and then the covariates. Its
        ``attrs["notes"]`` say how the file was read, and ``attrs["inputs"]`` are the
        keywords for a fit with a formula. `analyze` and `compare` also take it whole.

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
    try:
        frame, others = read_table(Path(path), Options(time, event, codes, **options))
    except InputError as error:
        raise ValueError(for_python(str(error))) from None
    for name, column in others.items():
        frame[f"{name}_" if name in frame else name] = column.to_numpy()
    frame.attrs["notes"] = list(map(for_python, frame.attrs["notes"]))
    return frame
