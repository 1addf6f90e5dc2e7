"""The findings of a job, with the further tables that it asks for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from .._analysis.modes import FailureModes, fit_modes
from .._checks import number
from .._core import core
from .._estimation.fitting import fit_dataset
from .._estimation.model.structure import Structure
from .._inference.limits.answers import Single
from .._inference.questions.predictions import Question
from .._inference.questions.system import keyed
from .._kernel.jet import Array
from . import decisions
from .findings import COLUMNS, Asked, Findings, Section, estimates_of
from .job import Job, Wanted
from .study import Study, findings_of


def _modes(job: Job, system: FailureModes, findings: Findings) -> Iterator[Section]:
    where = findings.settings.row(0)
    members = len(system.fits)

    def lives(model: FailureModes, shares: Array) -> Array:
        question = Question("quantile", keyed([where.designs] * len(model.fits)), shares)
        return estimates_of(core(model), question, findings.asked)[0]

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
    if not job.suits_modes:
        notes.append(
            "Unlike the study, each mode has one free shape for all units, and no cure. So "
            "any decision below rests on the pooled times, in which a late mode can hide."
        )
    yield Section("modes", f"Failure modes{place}", table, notes, system)
    table = pd.DataFrame(
        lives(system, findings.asked.shares),
        pd.Index(findings.asked.names, name="life"),
        COLUMNS,
    )
    yield Section(
        "system", f"Lives from those modes in series, with {findings.asked.level}", table
    )


def _ranks(findings: Findings) -> Section:
    """Regress on median ranks, in the one family that was asked for or else Weibull."""
    rows = {}
    for label, own, _ in findings.places:
        fit = core(own.selection.best)
        fit = own.selection.reference or fit if own.averaged else fit
        if any(
            len(d.columns) > 1 or d.offset is not None
            for d in fit.structure.designs.values()
        ):
            raise ValueError(
                "method='rank' needs one sample, without covariates. Use method='mle'."
            )
        structure = Structure.of(fit.structure.law, cure=fit.structure.cure)
        ranked = fit_dataset(structure, replace(fit.data, designs={}), fit.fixed, "rank")
        lives = Single(ranked, Question("quantile", {}, findings.asked.shares)).estimates()
        values = [*ranked.params, *lives]
        rows[label or "all"] = dict(
            zip(["shape", "scale", *findings.asked.names], values, strict=True)
        )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("units")
    note = (
        "Rank regression has no likelihood standard errors or limits. It is here to match "
        "other tools; the other tables are from the likelihood."
    )
    title = f"Median rank regression of log time ({ranked.structure.law.part.name})"
    return Section("rank_regression", title, table, [note])


def complete(job: Job, study: Study, asked: Asked, wanted: Wanted) -> Findings:
    """Return the study's findings, with a section for each further answer."""
    findings = findings_of(study, asked)
    sections = [_ranks(findings)] if wanted.ranks else []
    basis = decisions.Basis.of_study(findings)
    if job.modes is not None:
        formula = getattr(study.best.model, "formula", job.sample)  # with any groups
        system = fit_modes(job.family, formula, job.modes, **job.inputs)
        sections += _modes(job, system, findings)
        if job.suits_modes:  # a late mode can hide in the pooled times
            basis = decisions.Basis.of_modes(findings, system)
    if wanted.mean:
        sections.append(decisions.mean_life(basis))
    if wanted.horizons:
        sections.append(decisions.outlook(basis, wanted.horizons, wanted.drawn))
    if wanted.risk is not None:
        sections.append(decisions.risks(basis, wanted.risk))
    if wanted.costs:
        sections.append(decisions.plans(basis, *wanted.costs))
    return findings.with_sections(sections)
