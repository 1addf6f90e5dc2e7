"""The units that a forecast or a decision is about."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import refuse_rows
from .._core import core
from .._estimation.data.design import Design
from .._estimation.data.observations import Kind
from .._estimation.fit import CONVERGED
from .._inference.questions.predictions import Question
from .._inference.questions.system import keyed
from .._inputs.convert import Data, as_floats
from .._inputs.new_rows import NewRows, new_rows
from .._kernel.jet import Array
from .._models.prediction import Predicts, need_likelihood
from .._models.results import CompoundResults
from .modes import FailureModes


class Fleet(NamedTuple):
    """The chance of failing within some spans, for rows with ages and weights."""

    question: Question
    labels: pd.Index
    ages: Array
    units: Array


def leads_of(res: Predicts, purpose: str) -> Sequence[CompoundResults]:
    """Return the fit whose inputs describe the units, or one for each failure mode."""
    own = (
        res.fits.values() if isinstance(res, FailureModes) else [getattr(res, "best", res)]
    )
    leads = [lead for lead in own if isinstance(lead, CompoundResults)]
    if not leads:
        raise TypeError("`res` must be the results of a fit, of analyze or of fit_modes.")
    for lead in leads:
        need_likelihood(core(lead), purpose)
        if lead.status not in CONVERGED:
            raise ValueError(f"`res` has no estimates for {purpose}. {lead.message}")
    return leads


def groups_of(res: Predicts, *given: Data) -> Sequence[Predicts]:
    """Return the studies of a study's groups, or else `res` alone."""
    groups = list(getattr(res, "groups", {}).values())
    if groups and any(value is not None for value in given):
        raise ValueError("Each group has its own study. Ask the one in `res.groups`.")
    return groups or [res]


def spans_of(horizons: ArrayLike, argument: str) -> Array:
    spans = as_floats(np.atleast_1d(horizons), argument, None)
    if not (spans.size and np.all(np.isfinite(spans) & (spans >= 0))):
        raise ValueError(
            f"`{argument}` must be finite times from now, 0 or more; got {horizons!r}."
        )
    return spans


def _joined(res: Predicts, designs: Sequence[Mapping[str, Design]]) -> Mapping[str, Design]:
    return keyed(designs) if isinstance(res, FailureModes) else designs[0]


def _rows(lead: CompoundResults, exog: Data, options: Mapping[str, Data]) -> NewRows:
    inputs = core(lead.model).inputs
    if exog is None and any(
        c not in (("const",), ("Intercept",)) for c in inputs.columns.values()
    ):
        raise ValueError("The fit has covariates, so give the units' own in `exog`.")
    if exog is None and inputs.columns:
        shapes = {name: [[1.0]] for name in core(lead).structure.varying}
        exog, options = (
            np.ones((1, 1)),
            {"transform": False, "exog_shapes": shapes, **options},
        )
    rows = new_rows(inputs, exog, **options)
    for design in rows.designs.values():
        blank = ~np.isfinite(
            design.exog.sum(1) + (0 if design.offset is None else design.offset)
        )
        refuse_rows(
            blank,
            rows.labels,
            "`exog` is missing",
            "Fill them in; a typical value will do.",
        )
    return rows


def _each_rows(
    leads: Sequence[CompoundResults], exog: Data, options: Mapping[str, Data]
) -> list[NewRows]:
    """A failure mode may have no covariates where others do."""
    some = any(core(lead.model).inputs.columns for lead in leads)
    return [
        _rows(lead, exog, options)
        if core(lead.model).inputs.columns or not some
        else NewRows({})
        for lead in leads
    ]


def one_unit(
    res: Predicts, exog: Data, options: Mapping[str, Data], purpose: str
) -> Mapping[str, Design]:
    """Return the designs of a single row."""
    designs = _joined(
        res, [r.designs for r in _each_rows(leads_of(res, purpose), exog, options)]
    )
    if any(len(design.exog) > 1 for design in designs.values()):
        raise ValueError(f"`exog` must have one row for {purpose}. Ask for each in turn.")
    return designs


def survivors(res: Predicts, spans: Array, purpose: str) -> Fleet:
    """Return the rows of the data that had not failed. There may be none."""
    leads = leads_of(res, purpose)
    data = [core(lead).data for lead in leads]
    if len({own.observations.size for own in data}) > 1:
        raise ValueError("The modes were fitted to different rows, so give `ages`.")
    running = np.all([own.observations.kind[0] == Kind.RIGHT for own in data], axis=0)
    running &= data[0].weights > 0
    designs = _joined(
        res, [{k: d.rows(running) for k, d in own.designs.items()} for own in data]
    )
    ages, units = data[0].observations.lower[0, running], data[0].weights[running]
    question = Question("cdf", designs, spans, ages, True, weights=units)
    return Fleet(question, core(leads[0].model).inputs.source.labels[running], ages, units)


def fleets_of(
    res: Predicts,
    spans: Array,
    ages: Data,
    counts: Data,
    exog: Data,
    options: Mapping[str, Data],
    purpose: str,
) -> list[tuple[Predicts, Fleet]]:
    """Return the units that are described, or else each group's survivors."""
    owners = groups_of(res, ages)
    if ages is not None:
        return [
            (
                res,
                _described(
                    res,
                    spans,
                    ages,
                    counts,
                    _each_rows(leads_of(res, purpose), exog, options),
                ),
            )
        ]
    if counts is not None or exog is not None or options:
        raise ValueError(
            "Give `ages` for the rows of `counts` and `exog`; 0 for new units."
        )
    fleets = [(own, survivors(own, spans, purpose)) for own in owners]
    if not any(fleet.ages.size for _, fleet in fleets):
        raise ValueError("Every unit in the fit has failed. Give the fleet's `ages`.")
    return [(own, fleet) for own, fleet in fleets if fleet.ages.size]


def _described(
    res: Predicts, spans: Array, ages: Data, counts: Data, each: Sequence[NewRows]
) -> Fleet:
    each = [rows.spread_over(ages) for rows in each]
    each = each if counts is None else [rows.spread_over(counts) for rows in each]
    rows = max(each, key=lambda own: len(own.designs))
    given = rows.per_row(ages, "ages")
    units = np.ones(given.size) if counts is None else rows.per_row(counts, "counts")
    refuse_rows(
        ~np.isfinite(given),
        rows.labels,
        "`ages` is not a finite number",
        "Give each row's age.",
    )
    whole = np.isfinite(units) & (units >= 0) & (units == np.round(units))
    refuse_rows(
        ~whole, rows.labels, "`counts` is not a whole number of units", "Correct them."
    )
    if not units.any():
        raise ValueError("`counts` has no units.")
    designs = _joined(res, [own.designs for own in each])
    question = Question("cdf", designs, spans, given, True, weights=units)
    return Fleet(
        question,
        pd.RangeIndex(given.size) if rows.labels is None else rows.labels,
        given,
        units,
    )
