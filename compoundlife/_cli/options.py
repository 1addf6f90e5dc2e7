"""The command's options."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Sequence
from itertools import combinations

from .._version import __version__

#: The options that each release added, whose abbreviations keep their meaning.
_RELEASED = (
    "time formula event upper entry weights plot json version failure decimal delimiter "
    "encoding sheet drop-missing help",
    "cutoff suspensions inspected start end as-of nevada by modes family shape cure life "
    "at reliability-at forecast confidence one-sided report unit date-order",
)
#: The options that also apply to the bundled example.
_GENERAL = {
    "plot",
    "report",
    "json",
    "life",
    "confidence",
    "one_sided",
    "at",
    "reliability_at",
    "family",
    "mean",
    "replacement",
    "jobs",
}


def _numbers(text: str) -> list[float]:
    try:
        values = [float(part.strip().lstrip("Bb").rstrip("%")) for part in text.split(",")]
    except ValueError:
        values = [-1.0]
    if not all(0 <= value < float("inf") for value in values):
        raise argparse.ArgumentTypeError("give numbers from 0 up, with commas between them")
    return values


def _shape(text: str) -> list[float]:
    values = _numbers(re.sub(r"(?<=\d)\s*(-|:|\.\.|to)\s*", ",", text.strip("() ")))
    if len(values) > 2 or not 0 < values[0] <= values[-1]:
        raise argparse.ArgumentTypeError("give a number above 0, or a range such as 1.5,3")
    return values


def _costs(text: str) -> list[float]:
    if len(values := _numbers(text)) != 2 or not all(values):
        raise argparse.ArgumentTypeError("give the planned and the unplanned cost, as 1,10")
    return values


def _time(text: str) -> float:
    if len(values := _numbers(text)) != 1 or not values[0]:
        raise argparse.ArgumentTypeError("give one number above 0")
    return values[0]


def _confidence(text: str) -> float:
    (value, *more) = _numbers(text)
    if more or not 50 < value < 100:
        raise argparse.ArgumentTypeError("give a percentage between 50 and 100, such as 90")
    return value


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="compoundlife",
        usage="compoundlife [FILE] [options]",
        description="Tell whether Weibull is enough for a file of lives, and give B-lives "
        "with limits. Without a file, run the bundled example.",
        formatter_class=lambda prog: argparse.HelpFormatter(prog, max_help_position=25),
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="CSV, TSV or xlsx")
    parser.add_argument("--version", action="version", version=__version__)

    add = parser.add_argument_group("columns").add_argument
    for name, text in {
        "time": "the ages, such as 820, 820 h or 820+",
        "event": "the states: 1/0, yes/no, F/S, failed/censored",
        "upper": "the ends of intervals that start at --time",
        "weights": "the number of units on each row",
        "entry": "the ages at which observation began",
        "cutoff": "the ages by which units had to fail to be listed",
        "suspensions": "the survivors' ages, in a column of their own",
        "inspected": "units inspected once; --event counts the failed",
        "start": "the dates of entering service",
        "end": "the dates of failure; empty while running",
    }.items():
        add(f"--{name}", metavar="COL", help=text)
    add("--as-of", metavar="DATE", help="the date of the data, as 2026-06-30")
    add("--stack", metavar="A,B,C", help="groups side by side, each in its own column")
    add("--runout", type=_time, metavar="T", help="times from T on are survivors")
    add("--nevada", action="store_true", help="a chart of shipments and returns")

    add = parser.add_argument_group("model").add_argument
    add("--formula", metavar="F", help="such as 'hours ~ arrhenius(celsius)'")
    add("--by", metavar="COL", help="give each group its own study")
    add("--modes", metavar="COL", help="the failure modes; empty for a survivor")
    add("--family", metavar="NAME", help="one family, such as weibull, and not an average")
    add(
        "--shape",
        type=_shape,
        metavar="C",
        help="a known shape, or a believed range: 1.5,3",
    )
    add("--method", choices=["mle", "rank"], help="rank adds median rank regression")
    add("--jobs", type=int, metavar="N", help="processes to use; -1 for all")
    add(
        "--cure",
        nargs="?",
        const="free",
        choices=["free", "count"],
        metavar="KIND",
        help="some units never fail: free (default) or count",
    )

    add = parser.add_argument_group("answers").add_argument
    add("--life", type=_numbers, metavar="1,10,50", help="the percentages failed")
    add("--at", action="append", metavar="X=V", help="values of covariates; repeatable")
    add(
        "--reliability-at",
        type=_numbers,
        action="extend",
        metavar="T",
        help="the share surviving to T",
    )
    add(
        "--forecast",
        type=_numbers,
        action="extend",
        metavar="T",
        help="the survivors' failures within T",
    )
    add("--mean", action="store_true", help="the mean life")
    add(
        "--risk", type=_time, metavar="T", help="each survivor's chance of failing within T"
    )
    add("--risk-csv", metavar="OUT.csv", help="write all of those, riskiest first")
    add("--replacement", type=_costs, metavar="P,U", help="the best age, for these costs")
    add("--confidence", type=_confidence, metavar="95", help="in percent")
    add("--one-sided", action="store_true", help="lower limits of lives only")
    add("--report", metavar="OUT.html", help="write a report")
    add("--plot", metavar="OUT.png", help="save the best model's diagnostic panel")
    add("--json", action="store_true", help="print JSON instead of text")

    add = parser.add_argument_group(
        "for files that can be read in several ways"
    ).add_argument
    add(
        "--failure",
        action="append",
        metavar="CODE",
        help="a state that is a failure; repeatable",
    )
    add("--unit", metavar="UNIT", help="of the ages; from dates, days by default")
    add(
        "--date-order",
        choices=["dmy", "mdy", "ymd"],
        metavar="ORDER",
        help="dmy, mdy or ymd",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--delimiter", metavar="CHAR", help="the separator of columns")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--drop-missing", action="store_true", help="leave out lines with missing values")
    add(
        "--keep-sums",
        action="store_true",
        help="a row that equals the others' sum is a unit",
    )
    return parser


def _expanded(argument: str) -> str:
    name, equals, value = argument.partition("=")
    for names in _RELEASED:
        whole = [
            own for own in names.split() if len(name) > 2 and f"--{own}".startswith(name)
        ]
        if len(whole) == 1:
            return f"--{whole[0]}{equals}{value}"
    return argument


def _same_file(a: str, b: str) -> bool:
    both = os.path.exists(a) and os.path.exists(b)
    return os.path.samefile(a, b) if both else os.path.realpath(a) == os.path.realpath(b)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _parser()
    options = parser.parse_args([_expanded(argument) for argument in arguments])
    given = [
        k for k, v in vars(options).items() if v not in (None, False) and k not in _GENERAL
    ]
    if options.file is None and given:
        parser.error(f"--{given[0].replace('_', '-')} needs a FILE")
    if options.time and options.formula and not options.formula.strip().startswith("~"):
        parser.error("--formula names the times, so leave out --time")
    if options.stack and (options.by or options.formula):
        parser.error("--stack makes the groups, so leave out --by and --formula")
    if options.failure and not (options.event or options.modes):
        parser.error("--failure needs --event")
    if options.plot and not os.path.splitext(options.plot)[1]:
        options.plot += ".png"
    if options.risk_csv and options.risk is None:
        parser.error("--risk-csv needs --risk, the horizon")
    outputs = {
        "--plot": options.plot,
        "--report": options.report,
        "--risk-csv": options.risk_csv,
    }
    outputs = {name: path for name, path in outputs.items() if path}
    for name, path in outputs.items():
        if options.file and _same_file(path, options.file):
            parser.error(f"{name} would overwrite FILE")
        if not os.path.isdir(os.path.dirname(path) or "."):
            parser.error(f"{name}: there is no folder {os.path.dirname(path)!r}")
    for first, second in combinations(outputs, 2):
        if _same_file(outputs[first], outputs[second]):
            parser.error(f"{first} and {second} name the same file")
    return options
