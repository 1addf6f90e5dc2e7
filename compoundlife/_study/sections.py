"""The findings of a job, with the further tables that it asks for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._analysis.forecast import forecast
from .._analysis.modes import FailureModes, fit_modes
from .._checks import number
from .._core import core
from .._inference.questions.system import keyed
from .._kernel.jet import Array
from . import groups
from .findings import COLUMNS, Asked, Findings, Section
from .job import Job
from .study import Study, findings_of


def _modes(job: Job, findings: Findings) -> Iterator[Section]:
    system = fit_modes(job.family, job.sample, job.modes, **job.inputs)
    where = findings.settings.row(0)
    members = len(system.fits)

    def lives(model: FailureModes, shares: Array) -> Array:
        return findings.table(
            where._replace(designs=keyed([where.designs] * len(model.fits))),
            "quantile",
            shares,
            model,
        )[0]

    exog = where.values if len(where.values.columns) else None
    rows = {}
    for (mode, res), share in zip(
        system.fits.items(), system.get_shares(exog)["predicted"], strict=True
    ):
        b10 = (
            lives(system.without(mode), np.array([0.1]))[0]
            if members > 1
            else np.full(3, np.nan)
        )
        rows[mode] = {"failures": core(res).totals.failures, "share_of_lives": share}
        rows[mode] |= dict(zip(["B10_without_it", "lower", "upper"], b10, strict=True))
    notes = [
        f"{mode}: {res.model.family.name}, "
        f"{', '.join(f'{k} {number(v)}' for k, v in res.params.items())}"
        + (", for want of failures." if mode in system.sparse else ".")
        for mode, res in system.fits.items()
    ]
    place = "".join(f", at {text}" for text in where.describe(list(where.values)) if text)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("mode")
    notes.append("The modes are taken to be independent, which the data cannot check.")
    yield Section("modes", f"Failure modes{place}", table, notes, system)
    table = pd.DataFrame(
        lives(system, findings.asked.shares),
        pd.Index(findings.asked.names, name="life"),
        COLUMNS,
    )
    yield Section(
        "system", f"Lives from those modes in series, with {findings.asked.level}", table
    )


def _outlook(horizons: Sequence[float], findings: Findings) -> Section:
    asked = findings.asked
    spans = np.union1d(horizons, max(horizons) * np.linspace(0, 1, 13))
    whole = forecast(findings.owner, spans, alpha=asked.both_tails)
    table = whole.loc[sorted(set(horizons))]
    survivors = core(findings.selection.best).totals.right
    title = f"Failures to expect among the {survivors:.10g} survivors"
    kind = "one-sided upper limits" if asked.one_sided else "prediction limits"
    table = table.drop(columns="lower") if asked.one_sided else table
    return Section(
        "forecast",
        f"{title}, with {100 * (1 - asked.alpha):g}% {kind}",
        table,
        subject=whole,
    )


def complete(
    job: Job, study: Study, asked: Asked, horizons: Sequence[float] = ()
) -> Findings:
    """Return the study's findings, with those on groups, failure modes and a forecast."""
    findings = findings_of(study, asked)
    sections = [] if job.pooled is None else [groups.tests(job)]
    sections += [] if job.modes is None else _modes(job, findings)
    sections += [_outlook(horizons, findings)] if horizons else []
    return replace(findings, sections=sections)
