"""From options to the answer, its files and its text."""

from __future__ import annotations

import json
import os
import re
import textwrap
from argparse import Namespace

from .. import plots
from .._checks import RowError, listing, printable
from .._core import core
from .._files.options import InputError
from .._report import layout, page, sheets
from .._study.findings import Asked, Findings
from .._study.job import Job, Wanted
from .._study.record import as_dict
from .._study.sections import complete
from .._warnings import FitWarning, filtered
from .task import Task, example, from_file, settings

#: The library's words for what the command line calls something else.
_WORDS = {
    **{
        f"`{name}`": f"--{name}"
        for name in ("upper", "cure", "cutoff", "life", "at", "formula", "by", "shape")
    },
    "`exog`": "the formula",
    "`fixed`": "--shape",
    "method='rank'": "--method rank",
    " Use method='mle'.": " Leave it out.",
    "`res`": "The model",
    "fit_modes": "--modes",
    "fit one sample and hold the shape, as in fixed={'c': 2},": "give --shape",
    'pass missing="drop"': "give --drop-missing",
    " Give the fleet's `ages`.": "",
}


def _reworded(error: ValueError, task: Task) -> str:
    message = str(error)
    if isinstance(error, RowError):
        message = error.template.replace(
            "{rows}", listing(list(dict.fromkeys(error.rows)), "line")
        )
    words = _WORDS | {f"`{k}`": f"column {column!r}" for k, column in task.columns.items()}
    return re.sub(
        "|".join(map(re.escape, words)), lambda m: words[m[0]], message
    ).splitlines()[0]


def _findings(job: Job, options: Namespace) -> Findings:
    study = job.study()
    asked = Asked(
        at=settings(options, core(study.best.model).inputs.variables()),
        life=options.life or (1, 10, 50),
        times=options.reliability_at or (),
        alpha=round(1 - (options.confidence or 95) / 100, 12),
        one_sided=options.one_sided,
    )
    wanted = Wanted(
        options.forecast or (),
        options.risk,
        options.replacement,
        options.mean,
        ranks=options.method == "rank",
        drawn=bool(options.report),
    )
    return complete(job, study, asked, wanted)


def _panel(findings: Findings, path: str) -> bytes:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError(
            "--plot needs matplotlib. Install the extra compoundlife[plot]."
        ) from None
    panels = Figure(figsize=(14, 8), layout="constrained").subplots(2, 3)
    figure = plots.diagnostics(findings.owner, ax=panels)
    return page.picture(figure, os.path.splitext(path)[1][1:].lower())


def _text(task: Task, findings: Findings) -> str:
    """The verdict comes first, and again last, where a long output leaves the eye."""
    warnings = [note for note in task.notes if note.startswith("Warning")]
    verdict, *rest = layout.answer(findings)
    account = [] if task.account is None else [layout.Block("aside", str(task.account))]
    notes = [note for note in task.notes if note not in (*warnings, str(task.account))]
    parts = [
        *(textwrap.fill(printable(note), 88) for note in warnings),
        layout.as_text([verdict, *account, *rest]),
        "\n".join(textwrap.fill(printable(note), 88) for note in notes),
        layout.as_text(layout.families(findings)),
        *([best.as_text()] if (best := layout.best_fit(findings)) else []),
        printable(findings.judgement.verdict.text),
    ]
    return "\n\n".join(parts)


def run(options: Namespace, command: str) -> str:
    task = example(options) if options.file is None else from_file(options)
    files = {}
    try:
        with filtered(FitWarning):  # the output gives each status
            findings = _findings(task.job, options)
            if options.json:
                account = task.account and task.account._asdict()
                content = {"rows": task.rows, "account": account, "notes": task.notes}
            output = (
                json.dumps({**content, **as_dict(findings)}, indent=2, allow_nan=False)
                if options.json
                else _text(task, findings)
            )
            if options.plot:
                files[options.plot] = _panel(findings, options.plot)
            for section in findings.sections:
                if section.key == "unit_risk" and task.typed is not None:
                    files[options.risk_csv] = sheets.risk_sheet(section.subject, task.typed)
            if options.report:
                title = "Life data analysis of " + os.path.basename(
                    options.file or "an example"
                )
                files[options.report] = page.render(
                    findings, title, task.notes, command, task.account and str(task.account)
                ).encode("utf-8")
    except InputError:
        raise
    except ValueError as error:
        raise InputError(_reworded(error, task)) from None
    for path, data in files.items():
        page.write_whole(path, data)
    return output
