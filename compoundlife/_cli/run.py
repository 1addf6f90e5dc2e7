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
from .._report import layout, page
from .._report.findings import Findings
from .._report.study import analyze, findings_of
from .._warnings import FitWarning, filtered
from . import job as jobs
from . import sections
from .job import Job

#: The library's words for what the command line calls something else.
_WORDS = {
    **{
        f"`{name}`": f"--{name}"
        for name in ("upper", "cure", "cutoff", "life", "at", "formula")
    },
    "`exog`": "the formula",
    "`fixed`": "--shape",
    "`res`": "The model",
    "fit_modes": "--modes",
    "fit one sample and hold the shape, as in fixed={'c': 2},": "give --shape",
    'pass missing="drop"': "give --drop-missing",
    " Give the fleet's `ages`.": "",
}


def _reworded(error: ValueError, job: Job) -> str:
    message = str(error)
    if isinstance(error, RowError):
        message = error.template.replace(
            "{rows}", listing(list(dict.fromkeys(error.rows)), "line")
        )
    words = _WORDS | {f"`{k}`": f"column {column!r}" for k, column in job.columns.items()}
    return re.sub(
        "|".join(map(re.escape, words)), lambda m: words[m[0]], message
    ).splitlines()[0]


def _findings(job: Job, options: Namespace) -> Findings:
    study = analyze(job.sample, **job.inputs, **job.model)
    asked = {
        "at": jobs.settings(options, core(study.best.model).inputs.variables()),
        "life": options.life or (1, 10, 50),
        "times": options.reliability_at or (),
        "alpha": round(1 - (options.confidence or 95) / 100, 12),
        "one_sided": options.one_sided,
    }
    findings = findings_of(study, **asked)
    if job.pooled:
        findings.sections.append(sections.groups(job, findings))
    if options.modes:
        findings.sections.extend(sections.modes(job, findings))
    if options.forecast:
        findings.sections.append(sections.outlook(options.forecast, findings))
    return findings


def _panel(findings: Findings, path: str) -> bytes:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError(
            "--plot needs matplotlib. Install the extra compoundlife[plot]."
        ) from None
    panels = Figure(figsize=(14, 8), layout="constrained").subplots(2, 3)
    figure = plots.diagnostics(findings.selection.best, ax=panels)
    return page.picture(figure, os.path.splitext(path)[1][1:].lower())


def _text(job: Job, findings: Findings) -> str:
    """The verdict comes first, and again last, where a long output leaves the eye."""
    warnings = [note for note in job.notes if note.startswith("Warning")]
    verdict, *rest = layout.answer(findings)
    account = [] if job.account is None else [layout.Block("aside", str(job.account))]
    notes = [note for note in job.notes if note not in (*warnings, str(job.account))]
    parts = [
        *(textwrap.fill(printable(note), 88) for note in warnings),
        layout.as_text([verdict, *account, *rest]),
        "\n".join(textwrap.fill(printable(note), 88) for note in notes),
        layout.as_text([layout.ranking(findings)]),
        findings.selection.best.summary().as_text(),
        findings.selection.verdict[1],
    ]
    return "\n\n".join(parts)


def run(options: Namespace, command: str) -> str:
    job = jobs.example(options) if options.file is None else jobs.from_file(options)
    files = {}
    try:
        with filtered(FitWarning):  # the output gives each status
            findings = _findings(job, options)
            if options.json:
                account = job.account and job.account._asdict()
                content = {"rows": job.rows, "account": account, "notes": job.notes}
                content |= findings.as_dict()
            output = (
                json.dumps(content, indent=2, allow_nan=False)
                if options.json
                else _text(job, findings)
            )
            if options.plot:
                files[options.plot] = _panel(findings, options.plot)
            if options.report:
                title = "Life data analysis of " + os.path.basename(
                    options.file or "an example"
                )
                files[options.report] = page.render(
                    findings, title, job.notes, command, job.account and str(job.account)
                ).encode("utf-8")
    except InputError:
        raise
    except ValueError as error:
        raise InputError(_reworded(error, job)) from None
    for path, data in files.items():
        page.write_whole(path, data)
    return output
