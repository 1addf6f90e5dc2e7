"""Options, and the turning of mistakes into short messages."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence

from .._checks import RowError, listing
from .._files.files import SIZE_LIMIT, InputError
from .._version import __version__


def _character(text: str) -> str:
    text = {"\\t": "\t", "tab": "\t"}.get(text, text)
    if len(text) != 1 or text in '"\r\n':
        raise argparse.ArgumentTypeError("give one character, or the word tab")
    return text


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="compoundlife",
        description="Rank lifetime distributions for a file of times, and give B-lives "
        "with limits. Without a file, run the bundled example.",
    )
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help=f"CSV, TSV or xlsx, up to {SIZE_LIMIT // 10**6} MB",
    )
    model = parser.add_mutually_exclusive_group().add_argument
    model("--time", metavar="COL", help="the times, or their lower bounds with --upper")
    model("--formula", metavar="F", help="a regression, such as 'hours ~ np.log(load)'")
    add("--event", metavar="COL", help="1/0, true/false, yes/no, F/S or failed/censored")
    add("--upper", metavar="COL", help="upper bounds; empty for a unit still running")
    add("--entry", metavar="COL", help="the ages at which observation began")
    add("--weights", metavar="COL", help="the number of units on each row")
    add("--plot", metavar="OUT.png", help="save the best model's diagnostic panel")
    add("--json", action="store_true", help="print JSON instead of text")
    add("--version", action="version", version=__version__)
    add = parser.add_argument_group(
        "for files that can be read in several ways"
    ).add_argument
    add("--failure", metavar="CODE", help="the value of --event that means a failure")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--delimiter", type=_character, metavar="CHAR", help="the separator of columns")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--drop-missing", action="store_true", help="leave out lines with missing values")
    return parser


def _run(options: argparse.Namespace) -> str:
    from .._analysis.ranking import compare
    from . import job
    from .report import Report

    task = job.example() if options.file is None else job.from_file(options)
    try:
        ranking = compare(task.sample, **task.arguments)
    except ValueError as error:
        message = str(error)
        if isinstance(error, RowError):
            message = error.template.replace("{rows}", listing(error.rows, "line"))
        for argument, column in task.columns.items():
            message = message.replace(f"`{argument}`", f"column {column!r}")
        message = message.replace("`upper`", "--upper").replace("`exog`", "the formula")
        raise InputError(message.splitlines()[0]) from None
    report = Report(task, ranking)
    if options.plot:
        from ..plots import diagnostics

        try:
            from matplotlib.figure import Figure
        except ImportError:
            raise InputError(
                "--plot needs matplotlib. Install the extra compoundlife[plot]."
            ) from None
        panels = Figure(figsize=(14, 8), layout="constrained").subplots(2, 3)
        diagnostics(report.best, ax=panels).savefig(options.plot, dpi=110)
    return report.as_json() if options.json else report.as_text()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = _parser()
    options = parser.parse_args(arguments)
    about_file = [k for k, v in vars(options).items() if v and k not in ("plot", "json")]
    if options.file is None and about_file:
        parser.error(f"--{about_file[0].replace('_', '-')} needs a FILE")
    if options.failure is not None and not options.event:
        parser.error("--failure needs --event")
    if (
        options.plot
        and options.file
        and os.path.realpath(options.plot) == os.path.realpath(options.file)
    ):
        parser.error("--plot would overwrite FILE")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print(_run(options), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}" if named else error  # type: ignore[union-attr]
        print(f"compoundlife: error: {message}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
