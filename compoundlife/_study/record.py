"""Findings in the types that JSON can hold. The keys and their types are public."""

from __future__ import annotations

import math

import numpy as np

from .._core import core
from .._kernel.jet import Array
from .comparison import GroupFindings
from .findings import COLUMNS, Findings


def _plain(value: object) -> object:
    """Return built-in types, with None for nan and inf."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _lives(findings: Findings, values: Array) -> dict[str, object]:
    def never(value: float) -> bool:
        return findings.has_cure and value == np.inf

    return {
        name: {
            **dict(zip(COLUMNS, row, strict=True)),
            "never_reached": never(row[0]),
            "lower_never_reached": never(row[1]),
            "upper_never_reached": never(row[2]) and not findings.asked.one_sided,
        }
        for name, row in zip(findings.asked.names, values.tolist(), strict=True)
    }


def _setting(findings: Findings, i: int) -> dict[str, object]:
    survival = zip(findings.times, findings.reliability[i], strict=True)
    return {
        "at": {str(k): column.iloc[i] for k, column in findings.settings.values.items()},
        "lives": _lives(findings.places[i].findings, findings.lives[i]),
        "reliability": [
            dict(zip(["time", *COLUMNS], [t, *row], strict=True)) for t, row in survival
        ],
        "weibull": None if findings.weibull is None else findings.weibull.iloc[i].to_dict(),
    }


def as_dict(findings: Findings) -> dict[str, object]:
    selection, judgement, asked = findings.selection, findings.judgement, findings.asked
    best, sections = selection.best, [*findings.own_sections, *findings.sections]
    names = core(best).structure.names
    content = {
        "ranking": selection.ranking.drop(columns="result")
        .reset_index()
        .to_dict("records"),
        "best": {
            "family": selection.leader,
            **{name: getattr(best, name) for name in ("status", "message", "nobs", "llf")},
            **{
                k: dict(zip(names, getattr(best, k), strict=True))
                for k in ("params", "bse")
            },
        },
        "lives": _lives(findings, findings.typical_lives),
        "settings": [_setting(findings, i) for i in range(len(findings.places))],
        "limits": {
            "level": 1 - asked.alpha,
            "method": findings.method[0],
            "reason": findings.method[1],
            "averaged": findings.averaged,
            "shape_belief": list(core(best).belief or ()) or None,
            "one_sided": asked.one_sided,
        },
        "outcome": judgement.verdict.outcome,
        "weibull_is_enough": judgement.unrejected,
        "verdict": judgement.verdict.text,
        "cautions": [caution._asdict() for caution in findings.cautions],
        "remarks": [*findings.remarks, *(note for own in sections for note in own.notes)],
        **{own.key: own.table.reset_index().to_dict("records") for own in sections},
    }
    if isinstance(findings, GroupFindings):
        content["by"] = findings.judgement.by
        content["groups"] = [
            {"group": label, "borrows": label in findings.judgement.thin, **as_dict(own)}
            for label, own in findings.each.items()
        ]
    return {key: _plain(value) for key, value in content.items()}
