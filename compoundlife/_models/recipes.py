"""Models, fits and requests as NumPy arrays and built-in types. Keys are the format."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._estimation.data.design import Design
from .._estimation.fit import Fit
from .._inference.questions.predictions import Comparison, Question
from .._inputs import stored_formula
from .._inputs.inputs import Inputs
from .._inputs.request import Request
from .._kernel.jet import Array
from .specification import Specification

Recipe: TypeAlias = dict[str, Any]

_ESTIMATES = (
    *("params", "covariance", "irregular", "llf", "status", "message", "redundant"),
    *("method", "trace", "cov_type", "clusters", "runaways", "bounds", "belief"),
)


def index_recipe(index: pd.Index) -> tuple[range | Array, list[Hashable]]:
    if isinstance(index, pd.RangeIndex):
        return range(index.start, index.stop, index.step), list(index.names)
    return np.asarray(index), list(index.names)


def inputs_recipe(inputs: Inputs) -> Recipe:
    source, remains = inputs.source, inputs.remains
    return {
        "rows": dict(inputs.rows),
        "source": (
            index_recipe(source.index),
            source.labelled,
            source.kept,
            source.missing,
        ),
        **{
            name: getattr(inputs, name)
            for name in ("response", "argument", "has_offset", "eyring")
        },
        "columns": dict(inputs.columns),
        "formulas": {k: stored_formula.to_recipe(f) for k, f in inputs.formulas.items()},
        "remains": remains and (tuple(remains[0]), remains[1]),
    }


def model_recipe(kind: str, spec: Specification) -> Recipe:
    return {
        "kind": kind,
        "family": spec.family,
        "inputs": inputs_recipe(spec.inputs),
        "link": (spec.link.power, spec.link.general),
        "with_loc": spec.with_loc,
        "cure": spec.cure,
    }


def fit_recipe(fit: Fit) -> Recipe:
    groups = None if fit.dataset is None else fit.dataset.groups
    return {
        **{k: getattr(fit, k) for k in _ESTIMATES},
        "held": dict(fit.held),
        "groups": groups,
    }


def _design_recipe(design: Design) -> tuple[Array, tuple[str, ...], Array | None]:
    return design.exog, design.columns, design.offset


def _question_recipe(question: Question | Comparison) -> Recipe:
    if isinstance(question, Comparison):
        sides = [_question_recipe(side) for side in (question.first, question.second)]
        return {"sides": sides, "ratio": question.ratio}
    recipe = {f.name: getattr(question, f.name) for f in fields(question)}
    return {
        **recipe,
        "designs": {k: _design_recipe(d) for k, d in question.designs.items()},
    }


def request_recipe(request: Request) -> Recipe:
    return {
        "question": _question_recipe(request.question),
        "index": None if request.index is None else index_recipe(request.index),
        "has_rows": request.has_rows,
        "has_points": request.has_points,
    }
