"""Each group's own study, what a thin group borrows, and whether the groups differ."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .._core import core
from .._estimation.data.observations import Kind
from .._estimation.fit import Fit
from .._inference.checks.hypotheses import HypothesisTest
from .._inference.limits.answers import resolve
from .._inference.limits.integration import points_of
from .._inference.limits.points import Points
from .._kernel.jet import Array
from .._models.base import LifetimeModel
from .._models.regression import CompoundRegression
from .._models.results import CompoundResults
from .._models.specification import Specification, assemble
from .._parallel import run
from .._warnings import FitWarning, filtered
from .candidates import Bench, select
from .cautions import Caution, about_data
from .findings import Asked
from .grouping import Grouping
from .selection import Selection, usable
from .study import Study, findings_of

#: A group needs so many different failures for a shape and scale of its own.
_FEWEST = 3
#: A borrowed shape is given at least this standard deviation in its log, a factor of 1.5
#: either way, since no data show that a thin group is like the others.
_UNLIKE = 0.2
#: The models that each test compares. The last that applies says if the groups differ.
_HYPOTHESES = {
    "equal shapes": ("apart", "scales"),
    "equal scales, given one shape": ("scales", "pooled"),
    "equal shapes and scales": ("apart", "pooled"),
}


class Worked(NamedTuple):
    """A study, with what is slow to find and is not stored with one."""

    study: Study
    cautions: list[Caution]
    points: dict[str, tuple[Array, Array]]

    def restored(self) -> Study:
        selection = findings_of(self.study, Asked()).selection
        for label, own in self.points.items():
            fit = selection.distinct[label]
            points_of.known[fit] = Points(fit.space, *own)
        return Study(selection, self.cautions)


def _work(
    models: Mapping[str, LifetimeModel], criterion: str, bench: Bench
) -> Worked | None:
    specs = {label: core(model) for label, model in models.items()}
    try:
        selection = select(specs, criterion, bench)
    except ValueError:
        return None
    if selection.reference is None:
        return None
    with filtered(FitWarning):
        resolve(selection.model, "integrated")
    known = {k: points_of.known.get(fit) for k, fit in selection.distinct.items()}
    points = {
        k: (p.coefficients, p.weights) for k, p in known.items() if isinstance(p, Points)
    }
    return Worked(Study(selection), about_data(selection), points)


def _alone(
    grouping: Grouping, rows: Array, bench: Bench
) -> dict[str, Specification] | None:
    """Return a group's candidates, unless it is too thin to stand alone."""
    try:
        specs = grouping.alone(rows)
    except ValueError:  # as when a covariate does not vary within it
        return None
    spec = next(iter(specs.values()))
    data, slopes = spec.data.observations, len(spec.inputs.columns["scale"]) - 1
    failed = (data.kind[0] != Kind.RIGHT) & (spec.data.weights > 0)
    needed = slopes + (0 if bench.belief or "c" in bench.fixed else _FEWEST)
    # An interval may hold many failures, and with the survivors two such give a shape.
    enough = (
        np.unique(data.upper[0, failed]).size >= needed - (data.kind > Kind.RIGHT).any()
    )
    return specs if enough and spec.remains[0].failures >= needed else None


def _loan(
    shared: Fit, studies: Mapping[Hashable, Study], grouping: Grouping, bench: Bench
) -> Bench:
    """Return the shape that a thin group is believed to have, and its held slopes."""
    columns = grouping.pooled.inputs.columns["scale"]
    slopes = {
        k: shared.value(k)
        for k in columns
        if k != "Intercept" and k in shared.structure.names
    }
    fixed = {**bench.fixed, **slopes}
    if bench.belief or "c" in fixed:
        return Bench(fixed, bench.belief)
    j = shared.structure.index("c")
    own = [findings_of(study, Asked()).selection.reference for study in studies.values()]
    logs = [np.log(fit.value("c")) for fit in own if fit and fit.structure.constant("c")]
    between = max(np.std(logs, ddof=1) if len(logs) > 1 else 0.0, _UNLIKE)
    reach = special.ndtri(0.975) * np.sqrt(
        between**2 + shared.covariance[j, j] / shared.params[j] ** 2
    )
    low, high = (
        float(f"{shared.params[j] * np.exp(side * reach):.3g}") for side in (-1, 1)
    )
    return Bench(fixed, (low, high))


def studies_of(
    grouping: Grouping, shared: Selection, criterion: str, bench: Bench
) -> tuple[dict[Hashable, Study], list[Hashable]]:
    """Return every group's study, and the groups that have had to borrow."""
    rows, quiet = dict(iter(grouping)), replace(bench, n_jobs=1, progress=False)
    able = {k: specs for k in rows if (specs := _alone(grouping, rows[k], bench))}
    tasks = [  # a model pickles, though its formula does not
        (
            {k: assemble(CompoundRegression, spec) for k, spec in specs.items()},
            criterion,
            quiet,
        )
        for specs in able.values()
    ]
    done = zip(able, run(_work, tasks, bench.n_jobs, bench.progress, "groups"), strict=True)
    studies = {label: worked.restored() for label, worked in done if worked}
    thin = [label for label in rows if label not in studies]
    if thin:
        lender = shared.reference
        if lender is None or lender.structure.varying:
            raise ValueError(
                f"The group {thin[0]!r} has too few failures for a study of its own, and "
                "the others give no Weibull shape to borrow. Merge it, or give `shape`."
            )
        loan = _loan(lender, studies, grouping, bench)
        for label in thin:
            specs = {"weibull": grouping.within(rows[label])}
            studies[label] = Study(select(specs, criterion, loan))
    return {label: studies[label] for label in rows}, thin


def tests_of(
    grouping: Grouping, scales: CompoundResults, own_shapes: bool, bench: Bench
) -> dict[str, HypothesisTest]:
    """Test whether the groups have one shape, and then whether they have one scale."""
    specs = {"pooled": grouping.pooled}
    shapes = core(grouping.family).part.shapes
    if (
        own_shapes
        and len(shapes) == 1
        and not (bench.fixed or bench.belief or core(scales).structure.varying)
    ):
        specs["apart"] = grouping.shared(own_shapes=True)
    fits = usable({**replace(bench, n_jobs=1, progress=False)(specs), "scales": scales})
    return {
        name: _test(fits[full], fits[simpler])
        for name, (full, simpler) in _HYPOTHESES.items()
        if full in fits and simpler in fits
    }


def _test(full: Fit, simpler: Fit) -> HypothesisTest:
    statistic, df = max(2 * (full.llf - simpler.llf), 0.0), full.size - simpler.size
    return HypothesisTest(statistic, float(special.chdtrc(df, statistic)), df)
