"""Groups of units: whether each can have its own shape, and whether they differ."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._core import core
from .._distributions.arguments import as_family
from .._models.regression import CompoundRegression
from .._models.results import CompoundResults
from .findings import Section
from .job import Job

#: A group needs so many different failure times for a shape of its own.
_FEWEST = 3


def grouped(
    job: Job, times: pd.Series, groups: pd.Series, term: str
) -> tuple[Job, list[str]]:
    """Give each group its own shape, if all have failures enough. Also return any note.

    `term` is how the job's formula names the groups.
    """
    if job.fixed or len(core(as_family(job.family, "family")).part.shapes) != 1:
        return job, []
    failures = times.where(job.inputs["event"] == 1) if "event" in job.inputs else times
    distinct = failures.groupby(np.asarray(groups)).nunique()
    if distinct.min() >= _FEWEST:
        return replace(job, shapes=f"~ {term}"), []
    return job, [
        f"The groups share one shape, since {distinct.idxmin()!r} has too few failures for "
        "its own."
    ]


def tests(job: Job) -> Section:
    """Test whether the groups have one shape, and then whether they have one scale."""

    def fit(formula: object, shapes: dict[str, str] | None = None) -> CompoundResults:
        model = CompoundRegression.from_formula(
            str(formula),
            family=job.family,
            cure="free" if job.cure else None,
            shape_formulas=shapes,
            **job.inputs,
        )
        return model.fit(fixed=job.fixed)

    pooled, scales = fit(job.pooled), fit(job.sample)
    found = {"equal scales, given one shape": scales.compare_lr_test(pooled)}
    if job.shapes is not None:
        apart = fit(
            job.sample, {core(scales).structure.law.part.shapes[0].name: job.shapes}
        )
        found = {
            "equal shapes": apart.shape_test(),
            **found,
            "equal shapes and scales": apart.compare_lr_test(pooled),
        }
    table = pd.DataFrame(list(found.values()), pd.Index(found, name="hypothesis"))
    title = f"Likelihood ratio tests of the groups ({scales.model.family.name})"
    return Section("tests", title, table)
