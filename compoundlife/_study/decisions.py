"""The sections that lead from lives to decisions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._analysis.replacement import oldest_age, plan_for
from .._analysis.risk import row_risks
from .._core import core
from .._inference.limits.answers import answers_of
from .findings import COLUMNS, Findings, Place, Section

#: A mean rests on extrapolation if this share of it comes from beyond the data.
_BEYOND = 0.1
#: The riskiest rows that are shown.
_SHOWN = 10


def _about(place: Place, text: str) -> str:
    return f"For {place.label}: {text}" if place.label else text


def _doubt(place: Place, mean: float, upper: float) -> str | None:
    findings, fit = place.findings, core(place.findings.selection.best)
    if mean == np.inf:
        if fit.bounds is not None or (fit.runaways is not None and len(fit.runaways)):
            return "The data set no estimate of the mean, but only a lower limit."
        cause = (
            "some units never fail" if findings.has_cure else "the law's tail is too heavy"
        )
        return f"The mean life does not exist, since {cause}. Quote a B-life."
    oldest = oldest_age(fit)
    question = findings.question(place.where, "restricted_mean", np.array([oldest]))
    whole = findings.question(place.where, "mean", np.zeros(1))
    seen, own = (answers_of(fit, q).estimates("delta")[0] for q in (question, whole))
    parts = []
    if seen < (1 - _BEYOND) * own:
        parts.append(
            f"The mean rests on extrapolation: {min(100 * (1 - seen / own), 99):.0f}% of "
            f"it comes from ages beyond the oldest unit, at {oldest:.5g}."
        )
    if upper == np.inf and not findings.asked.one_sided:
        parts.append(
            "The data also allow laws that have no mean, so it has no upper limit."
        )
    return " ".join(parts) or None


def mean_life(findings: Findings) -> Section:
    rows, notes = {}, []
    for place in findings.places:
        row = place.findings.table(place.where, "mean", np.zeros(1))[0, 0]
        rows[place.label or "all"], doubt = row, _doubt(place, row[0], row[2])
        notes += [_about(place, doubt)] if doubt else []
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="units"), COLUMNS)
    return Section("mean_life", f"Mean life, with {findings.asked.level}", table, notes)


def risks(findings: Findings, horizon: float) -> Section:
    """Its subject is the whole table, riskiest first."""
    asked = findings.asked
    table = row_risks(findings.owner, horizon, None, None, asked.both_tails, {})
    method, table = table.attrs["method"], table.rename_axis(table.index.name or "row")
    # Without a failure there is no estimate, and the upper limit gives the order.
    table = table.sort_values(["probability", "upper"], ascending=False, kind="stable")
    table["lower"] = 0.0 if asked.one_sided else table["lower"]
    kind = "one-sided upper limits" if asked.one_sided else "limits"
    title = (
        f"The {min(len(table), _SHOWN)} riskiest of {len(table)} surviving rows: the "
        f"chance that a unit fails within {horizon:.10g}, with "
        f"{100 * (1 - asked.alpha):g}% {kind} ({method}), and its median remaining life"
    )
    return Section("unit_risk", title, table[:_SHOWN], subject=table)


def plans(findings: Findings, planned: float, unplanned: float) -> Section:
    """Its subject is the plan for the first setting."""
    rows, notes, found, alpha = {}, [], [], findings.asked.both_tails
    for place in findings.places:
        model = place.findings.selection.model
        designs = place.findings.question(place.where, "mean", np.zeros(1)).designs
        found.append(plan := plan_for(model, designs, planned, unplanned, alpha))
        rows[place.label or "all"] = {
            **{
                k: getattr(plan, k)
                for k in ("age", "cost_rate", "run_to_failure_rate", "saving")
            },
            **dict(zip(COLUMNS[1:], plan.saving_limits, strict=True)),
            "pays": plan.pays,
        }
        notes.append(_about(place, plan.message))
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("units")
    title = (
        f"Replacement, at a cost of {planned:.10g} if planned and {unplanned:.10g} if not, "
        f"with {100 * (1 - alpha):g}% limits of the saving"
    )
    return Section("replacement", title, table, notes, found[0])
