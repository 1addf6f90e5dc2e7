"""From the options to the arguments of `compare`."""

from __future__ import annotations

import re
from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._checks import listing
from .._files import cells
from .._files.files import InputError, read_sheet
from .._files.table import Table
from ..datasets import load

_OPTIONS = {"event": "event", "upper": "upper", "entry": "entry", "weights": "freq_weights"}
#: A quoted name in Q(), any other string, or a name that is not a function or module.
_TOKEN = re.compile(
    r"""Q\(\s*(['"])(?P<quoted>.*?)\1\s*\)|'[^']*'|"[^"]*"|"""
    r"""(?<![\w.])(?P<name>[^\W\d]\w*)\b(?!\s*(?:[(.]|=[^=]))"""
)


@dataclass
class Job:
    """What to fit, and sentences on where it came from."""

    sample: Any
    arguments: dict[str, Any]
    rows: int
    notes: list[str]
    #: The column behind each of the library's arguments.
    columns: dict[str, str] = field(default_factory=dict)


def example() -> Job:
    data, formula = load("gauge_lengths"), "strength ~ np.log(length)"
    families = ["weibull", "weibull_poisson", "weibull_geometric", "weibull_logarithmic"]
    note = (
        f"Read {len(data)} rows of the bundled example gauge_lengths: the strength of "
        f"carbon fibres (Bader and Priest, 1982). The model is {formula}."
    )
    return Job(formula, {"data": data, "families": families}, len(data), [note])


def _time_column(table: Table) -> int:
    numeric = [j for j in range(len(table.names)) if table.is_numeric(j)]
    if len(table.names) == 1 or len(numeric) == 1:
        return (numeric or [0])[0]
    named = table.find("time")
    if named is None:
        raise InputError(
            f"Say which column holds the times, with --time or --formula. The file "
            f"({table.description}) has {', '.join(map(repr, table.names[:30]))}."
        )
    return named


def from_file(options: Namespace) -> Job:
    """Read the columns that the options name. Nothing in the file is ever evaluated."""
    tokens = list(_TOKEN.finditer(options.formula or ""))
    variables = [name for t in tokens if (name := t["quoted"] or t["name"])]
    chosen = {option: name for option in _OPTIONS if (name := getattr(options, option))}
    wanted = [*variables, *chosen.values(), *filter(None, [options.time])]
    sheet = read_sheet(options, wanted)
    table = Table(sheet, wanted, options.decimal)
    index, notes = pd.Index(table.lines), []

    used = {}
    if options.formula:
        for name in variables:
            if table.find(name) is not None or name not in (
                "True",
                "False",
                "None",
                "Treatment",
                "Sum",
            ):
                used[name] = table.position(name, "--formula")
        if not used:
            raise InputError("--formula names no column. Write it like 'time ~ load'.")
    else:
        j = table.position(options.time, "--time") if options.time else _time_column(table)
        used["time" if table.names[j].isdigit() else table.names[j]] = j
    frame = pd.DataFrame(index=index)
    for i, (name, j) in enumerate(used.items()):
        categorical = re.search(
            rf"C\(\s*(Q\(\s*.)?{re.escape(name)}\W", options.formula or ""
        )
        mixed = categorical and cells.numbers(table.text(j), ".")[1].any()
        numeric = i == 0 or (table.is_numeric(j) and not mixed)
        frame[name] = table.numbers(j) if numeric else table.categories(j)

    response = next(iter(used))
    arguments: dict[str, Any] = {"missing": "drop"}
    columns = {"data": response, "endog": response}
    blanks = {table.names[j]: frame[name].isna() for name, j in used.items()}
    for option, name in chosen.items():
        j = table.position(name, f"--{option}")
        if option == "event":
            values, note = cells.events(
                table.names[j], table.text(j), table.lines, options.failure
            )
            notes.append(note)
        else:
            values = table.numbers(j)
        arguments[_OPTIONS[option]] = series = pd.Series(values, index)
        columns[_OPTIONS[option]] = table.names[j]
        if option != "upper":
            blanks[table.names[j]] = series.isna()
    for name, blank in blanks.items():
        if blank.any() and not options.drop_missing:
            raise InputError(
                f"Column {name!r} has no value on {listing(index[blank], 'line')}. Fill in "
                "the values, or leave those lines out with --drop-missing."
            )
    if (blank := pd.DataFrame(blanks).any(axis=1)).any():
        notes.append(f"Left out {listing(index[blank], 'line')} with missing values.")
    if not {"event", "upper"} & set(chosen):
        notes.append("Every row is taken as a failure; use --event for censored data.")
    spare = [name for j, name in enumerate(table.names) if j not in used.values()]
    if spare := [name for name in spare if name not in columns.values()]:
        more = ", ..." if len(spare) > 12 else ""
        notes.append(f"Columns not used: {', '.join(map(repr, spare[:12]))}{more}.")

    notes.insert(0, f"Read {len(index)} rows ({table.description}).")
    if options.formula:
        arguments |= {"data": frame, "eval_env": {}}
    return Job(options.formula or frame[response], arguments, len(index), notes, columns)
