"""The further answers that options ask for."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import plots
from .._analysis.forecast import forecast
from .._analysis.modes import fit_modes
from .._checks import number
from .._core import core
from .._inference.system import keyed
from .._models.regression import CompoundRegression
from .._report.findings import COLUMNS, Findings, Section
from .job import Job


def groups(job: Job, findings: Findings) -> Section:
    """Test whether the groups have one shape, and then whether they have one scale."""
    family = job.model.get("families", "weibull")
    options = {**job.inputs, "family": family if hasattr(family, "name") else "weibull"}
    options["cure"] = "free" if job.model.get("cure") else None

    def fit(formula: str, **extra: Any) -> Any:
        return CompoundRegression.from_formula(formula, **options, **extra).fit(
            fixed=job.model.get("fixed")
        )

    pooled, scales = fit(str(job.pooled)), fit(job.sample)
    tests = {"equal scales, given one shape": scales.compare_lr_test(pooled)}
    if "shape_formulas" in job.model:
        shape = core(scales).structure.law.part.shapes[0].name
        apart = fit(job.sample, shape_formulas={shape: job.model["shape_formulas"]["c"]})
        tests = {
            "equal shapes": apart.shape_test(),
            **tests,
            "equal shapes and scales": apart.compare_lr_test(pooled),
        }
    table = pd.DataFrame(list(tests.values()), pd.Index(tests, name="hypothesis"))
    return Section(
        "tests", f"Likelihood ratio tests of the groups ({scales.model.family.name})", table
    )


def modes(job: Job, findings: Findings) -> Iterator[Section]:
    family = job.model.get("families", "weibull")
    system = fit_modes(
        family if hasattr(family, "name") else "weibull",
        job.sample,
        job.modes,
        **job.inputs,
    )
    where = findings.settings.row(0)
    members = len(system.fits)

    def lives(model: Any, shares: Any) -> Any:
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
    yield Section(
        "modes", f"Failure modes{place}", table, notes, partial(plots.probability, system)
    )
    table = pd.DataFrame(
        lives(system, findings.asked.shares),
        pd.Index(findings.asked.names, name="life"),
        COLUMNS,
    )
    yield Section(
        "system", f"Lives from those modes in series, with {findings.asked.level}", table
    )


def outlook(horizons: list[float], findings: Findings) -> Section:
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
        draw=partial(plots.forecast, whole),
    )
