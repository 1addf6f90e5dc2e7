"""The sections that lead from lives to decisions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._analysis.fleet import groups_of, survivors
from .._analysis.forecast import forecast
from .._analysis.modes import FailureModes
from .._analysis.replacement import NO_PLAN, can_plan, oldest_age, plan_for
from .._analysis.risk import row_risks
from .._core import core
from .._estimation.data.design import Design
from .._inference.limits.answers import answers_of
from .._inference.limits.models import Estimated, Model
from .._inference.questions.predictions import Question
from .._inference.questions.system import keyed
from .._models.prediction import Predicts
from .findings import COLUMNS, Asked, Findings, Section, estimates_of

#: A mean rests on extrapolation if this share of it comes from beyond the data.
_BEYOND = 0.1
#: The riskiest rows that are shown.
_SHOWN = 10


class Case(NamedTuple):
    """One setting of the covariates, the model that speaks for it, and its best part."""

    label: str
    model: Model
    best: Estimated
    designs: Mapping[str, Design]

    def about(self, text: str) -> str:
        return f"For {self.label}: {text}" if self.label else text


@dataclass(frozen=True)
class Basis:
    """What the decisions rest on."""

    owner: Predicts
    cases: Sequence[Case]
    asked: Asked
    #: Words for a title, if that is not the study.
    source: str = ""

    @classmethod
    def of_study(cls, findings: Findings) -> Basis:
        cases = []
        for label, own, where in findings.places:
            designs = own.question(where, "mean", np.zeros(1)).designs
            cases.append(
                Case(label, own.selection.model, core(own.selection.best), designs)
            )
        return cls(findings.owner, cases, findings.asked)

    @classmethod
    def of_modes(cls, findings: Findings, modes: FailureModes) -> Basis:
        system = core(modes)
        cases = [
            Case(label, system, system, keyed([where.designs] * len(modes.fits)))
            for label, _, where in findings.places
        ]
        return cls(modes, cases, findings.asked, ", from the modes in series")


def _doubt(case: Case, mean: float, upper: float, one_sided: bool) -> str | None:
    best = case.best
    if mean == np.inf:
        if best.members[0].bounds is not None or (
            best.runaways is not None and len(best.runaways)
        ):
            return "The data set no estimate of the mean, but only a lower limit."
        cured = any(fit.structure.cure for fit in case.model.members)
        cause = "some units never fail" if cured else "the law's tail is too heavy"
        return f"The mean life does not exist, since {cause}. Quote a B-life."
    oldest = oldest_age(best)
    seen, own = (
        answers_of(best, Question(which, case.designs, np.array([t]))).estimates("delta")[0]
        for which, t in (("restricted_mean", oldest), ("mean", 0.0))
    )
    parts = []
    if seen < (1 - _BEYOND) * own:
        parts.append(
            f"The mean rests on extrapolation: {min(100 * (1 - seen / own), 99):.0f}% of "
            f"it comes from ages beyond the oldest unit, at {oldest:.5g}."
        )
    if upper == np.inf and not one_sided:
        parts.append(
            "The data also allow laws that have no mean, so it has no upper limit."
        )
    return " ".join(parts) or None


def mean_life(basis: Basis) -> Section:
    rows, notes, asked = {}, [], basis.asked
    for case in basis.cases:
        question = Question("mean", case.designs, np.zeros(1))
        rows[case.label or "all"] = row = estimates_of(case.model, question, asked)[0, 0]
        doubt = _doubt(case, row[0], row[2], asked.one_sided)
        notes += [case.about(doubt)] if doubt else []
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="units"), COLUMNS)
    return Section(
        "mean_life", f"Mean life{basis.source}, with {asked.level}", table, notes
    )


def _ahead(basis: Basis, horizon: float, answer: str) -> tuple[float, list[str]]:
    """Count the survivors, and say so if most of their time to come is at unseen ages."""
    units = unseen = 0.0
    for own in groups_of(basis.owner):
        fleet = survivors(own, np.array([horizon]), answer)
        units += fleet.units.sum()
        unseen += fleet.units @ (fleet.ages + horizon - oldest_age(core(own))).clip(0)
    note = (
        f"The {answer} rests on extrapolation: within {horizon:.10g}, the units spend most "
        "of their time beyond the oldest age seen, where a new cause of failure may appear."
    )
    return units, [note] if unseen > units * horizon / 2 else []


def outlook(basis: Basis, horizons: Sequence[float], drawn: bool) -> Section:
    """Its subject is the forecast at more horizons, if it is to be drawn."""
    asked = basis.asked
    spans = np.union1d(horizons, max(horizons) * np.linspace(0, 1, 13 if drawn else 0))
    whole = forecast(basis.owner, spans, alpha=asked.both_tails)
    table = whole.loc[sorted(set(horizons))]
    units, notes = _ahead(basis, max(horizons), "forecast")
    title = f"Failures to expect among the {units:.10g} survivors{basis.source}"
    kind = "one-sided upper limits" if asked.one_sided else "prediction limits"
    table = table.drop(columns="lower") if asked.one_sided else table
    if table["expected"].isna().all():
        notes.append("No unit has failed, so the count has an upper limit and no estimate.")
    return Section(
        "forecast",
        f"{title}, with {100 * (1 - asked.alpha):g}% {kind}",
        table,
        notes,
        whole,
    )


def risks(basis: Basis, horizon: float) -> Section:
    """Its subject is the whole table, riskiest first."""
    asked = basis.asked
    table = row_risks(basis.owner, horizon, None, None, asked.both_tails, {})
    method, table = table.attrs["method"], table.rename_axis(table.index.name or "row")
    # Without a failure there is no estimate, and the upper limit gives the order.
    table = table.sort_values(["probability", "upper"], ascending=False, kind="stable")
    table["lower"] = 0.0 if asked.one_sided else table["lower"]
    kind = "one-sided upper limits" if asked.one_sided else "limits"
    rows = f"{_SHOWN} riskiest of {len(table)}" if len(table) > _SHOWN else "risks of the"
    title = (
        f"The {rows} surviving rows"
        f"{basis.source}: the chance that a unit fails within {horizon:.10g}, with "
        f"{100 * (1 - asked.alpha):g}% {kind} ({method}), and its median remaining life"
    )
    notes = _ahead(basis, horizon, "risk")[1]
    return Section("unit_risk", title, table[:_SHOWN], notes, table)


def plans(basis: Basis, planned: float, unplanned: float) -> Section:
    """Its subject is the plan for the first setting that has one."""
    rows, notes, found, alpha = {}, [], [], basis.asked.both_tails
    cases = [c for c in basis.cases if can_plan(c.model, c.designs)] or basis.cases
    for case in cases:
        found.append(plan := plan_for(case.model, case.designs, planned, unplanned, alpha))
        rows[case.label or "all"] = {
            **{
                k: getattr(plan, k)
                for k in ("age", "cost_rate", "run_to_failure_rate", "saving")
            },
            **dict(zip(COLUMNS[1:], plan.saving_limits, strict=True)),
            "pays": plan.pays,
        }
        notes.append(case.about(plan.message))
    notes += [c.about(NO_PLAN) for c in basis.cases if (c.label or "all") not in rows]
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("units")
    title = (
        f"Replacement{basis.source}, at a cost of {planned:.10g} if planned and "
        f"{unplanned:.10g} if not, with {100 * (1 - alpha):g}% limits of the saving"
    )
    return Section("replacement", title, table, notes, found[0], cases[0].label)
