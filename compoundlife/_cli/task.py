"""From the options to a job for the library."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import patsy.builtins

from .._core import core
from .._distributions.arguments import as_family
from .._files import words
from .._files.account import Account
from .._files.options import InputError, Options, names_in
from .._files.reading import GROUP, read_table
from .._inputs.convert import Data
from .._inputs.terms import DEFAULTS, current_engine, factors, sides, terms
from .._inputs.tidy import INPUTS
from .._study.grouping import quoted
from .._study.job import Job
from ..datasets import load

#: The most columns of a design. More come from a serial number used as a factor.
_WIDEST = 1000
_BUILT_IN = {*patsy.builtins.__all__, *DEFAULTS, "contr", "int", "float", "str", "bool"}


@dataclass(frozen=True)
class Task:
    """A job, and what to say of where it came from."""

    job: Job
    rows: int
    notes: list[str]
    #: The column behind each of the library's arguments.
    columns: dict[str, str] = field(default_factory=dict)
    account: Account | None = None
    #: The file's other columns, as they were typed.
    typed: pd.DataFrame | None = None


def _job(sample: pd.Series | str, inputs: Mapping[str, Data], options: Namespace) -> Job:
    job = Job(sample, inputs, cure=options.cure, n_jobs=options.jobs or 1)
    name = options.family or ("weibull" if options.shape is not None else None)
    if name is None:
        counts = ["weibull_poisson", "weibull_geometric"]
        return replace(job, families=counts) if options.cure == "count" else job
    family = as_family(name.strip().lower().replace("-", "").replace(" ", "_"), "--family")
    shapes = core(family).part.shapes
    if options.shape is not None and len(shapes) != 1:
        raise InputError(
            f"--shape needs a family with one shape, and {name} has {len(shapes)}."
        )
    if options.shape is None or len(options.shape) > 1:
        return replace(job, families=family, shape=options.shape)
    return replace(job, families=family, fixed={shapes[0].name: options.shape[0]})


def example(options: Namespace) -> Task:
    data, formula = load("gauge_lengths"), "strength ~ np.log(length)"
    note = (
        f"Read {len(data)} rows of the bundled example gauge_lengths: the strength of "
        f"carbon fibres (Bader and Priest, 1982). The model is {formula}."
    )
    return Task(_job(formula, {"data": data}, options), len(data), [note])


def _is_column(name: str, code: str) -> bool:
    """Tell a column from what formulas call so too, as in C(lot, Sum) and np.log(x)."""
    setting = rf"(,|=|astype\()\s*{name}\b|\b{name}\."
    return name not in _BUILT_IN or not re.search(setting, code)


def _variables(text: str) -> tuple[list[str], list[str]]:
    """Return the columns that a side of a formula names, and those that are factors."""
    found = factors(text, current_engine())
    own = [(f, k) for f in found for k in f.variables if _is_column(k, f.code)]
    labels = [
        k
        for f, k in own
        if re.match(rf"\{{?C\(\s*(Q\(\s*.|`)?{re.escape(k)}.?\)?\s*[,)]", f.code)
    ]
    return list(dict.fromkeys(k for _, k in own)), labels


def _check_terms(text: str, frame: pd.DataFrame, labels: list[str]) -> list[str]:
    """Refuse a huge design, and return warnings of labels that enter as slopes."""
    sizes = {k: c.nunique() for k, c in frame.items() if k in labels or c.dtype.kind == "O"}
    found, total = terms(text, current_engine()), 0.0
    for term in found:
        own = [
            k
            for f in term
            for k in f.variables
            if k in sizes and (f.code.strip("`") == k or re.match(r"\{?[CQ]\(", f.code))
        ]
        total += np.prod([float(sizes[k]) for k in own])
        if total > _WIDEST + len(found):
            name = max(own or sizes, key=sizes.__getitem__)
            raise InputError(
                f"The formula would have over {_WIDEST:,} columns, since {name!r} has "
                f"{sizes[name]:,} different values. If it names each unit, leave it out."
            )
    slopes = {
        k
        for term in found
        for f in term
        for k in f.variables
        if k in frame and k not in sizes
    }
    return [
        f"Warning: {name!r} looks like a label, but enters the formula as a slope. To "
        f"compare its values, write C({quoted(name)})."
        for name in sorted(slopes)
        if (words.names(words.LOT, name) or words.names(words.SERIAL, name))
        and np.all(frame[name] % 1 == 0)
        and frame[name].nunique() > 2
    ]


def from_file(options: Namespace) -> Task:
    """Read the columns that the options name. Nothing in the file is ever evaluated."""
    if options.formula and "~" not in options.formula:
        raise InputError("--formula needs a ~. Write it like 'time ~ load'.")
    left, right = sides(options.formula or "~ 1")
    by, others = GROUP if options.stack else options.by, right.strip()
    right = f"{right} + C({quoted(by)})" if by else right  # so that it is read as labels
    responses = _variables(left)[0] if left else []
    if left and not responses:
        raise InputError("--formula names no column. Write it like 'time ~ load'.")
    covariates, labels = _variables(right)
    reading = replace(
        Options(
            **{f.name: vars(options)[f.name] for f in fields(Options) if f.name in options}
        ),
        failure=tuple(options.failure or ()),
        factors=[*labels, by],
        covariates=[] if options.stack else [*responses[1:], *covariates],
        stack=names_in(options.stack),
    )
    if responses and not (options.start or options.nevada):
        reading = replace(reading, time=responses[0])
    lives, frame, typed = read_table(Path(options.file), reading, bool(options.risk_csv))

    about, index = lives.attrs, lives.index
    response = (
        responses[0] if responses else "time" if about["name"].isdigit() else about["name"]
    )
    inputs: dict[str, Data] = {name: lives[name] for name in INPUTS if name in lives}
    columns = {"data": response, "endog": response} | {
        {"weights": "freq_weights"}.get(k, k): name for k, name in about["columns"].items()
    }
    sample, notes = lives["time"].rename(response), list(about["notes"])
    if options.formula or by:
        notes += _check_terms(right, frame, labels)
        response += "_" if response in frame else ""
        frame[response] = lives["time"].to_numpy()
        sample = f"{left or quoted(response)} ~ {others}"
        inputs |= {
            "data": frame.set_axis(index),
            "eval_env": {},
            "missing": "drop" if options.drop_missing else "raise",
        }
    job = replace(_job(sample, inputs, options), modes=lives.get("mode"), by=by)
    if by and frame[by].nunique() < 2:
        raise InputError(f"--by needs two groups or more, and {by!r} has one.")
    return Task(job, about["rows"], notes, columns, Account(**about["account"]), typed)


def settings(options: Namespace, frame: pd.DataFrame) -> list[dict[str, object]] | None:
    """Read each --at, such as "celsius=40, lot=A"."""
    rows = []
    for text in options.at or ():
        row: dict[str, object] = {}
        for part in re.split(r"[,;](?=[^,;=]+=)", text):
            given, equals, value = (piece.strip() for piece in part.partition("="))
            names = [k for k in frame if words.key(k) == words.key(given)]
            if not (equals and names):
                known = ", ".join(map(repr, frame)) or "none; see --formula"
                raise InputError(
                    f"--at {text!r} must look like 'name=value'. The covariates are "
                    f"{known}."
                )
            column = frame[names[0]]
            if column.dtype.kind in "fiu":
                try:
                    row[names[0]] = number = float(value)
                except ValueError:
                    raise InputError(
                        f"--at: {value!r} is not a number, as {given!r} needs."
                    ) from None
                if not np.isfinite(number) or (
                    column.dtype.kind == "i"
                    and number not in column.to_numpy()
                    and options.file
                ):
                    raise InputError(f"--at: {given!r} has no level {value!r}.")
                row[names[0]] = (
                    int(number) if column.dtype.kind == "i" and number % 1 == 0 else number
                )
            else:
                levels = {
                    words.key(str(level)): level for level in column.dropna().unique()
                }
                if words.key(value.strip("'\"")) not in levels:
                    raise InputError(
                        f"--at: {given!r} has no level {value!r}. It has "
                        f"{list(levels.values())[:12]}."
                    )
                row[names[0]] = levels[words.key(value.strip("'\""))]
        rows.append(row)
    return rows or None
