"""Models, results and predictions from their recipes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from .._core import core
from .._distributions.family import CompoundDistribution
from .._estimation.data.design import Design
from .._estimation.data.observations import Totals
from .._estimation.fit import Fit
from .._estimation.model.links import ScaleLink
from .._inference.questions.predictions import Comparison, Question
from .._inputs import stored_formula
from .._inputs.inputs import Inputs
from .._inputs.request import Request
from .._inputs.source import Source
from .base import LifetimeModel
from .prediction import Prediction, Predicts
from .recipes import Recipe
from .regression import CompoundRegression, EWPSRegression
from .results import CompoundResults
from .sample import SampleModel
from .specification import Specification, assemble

_CLASSES = {"ewps": EWPSRegression, "regression": CompoundRegression, "sample": SampleModel}


def restore_index(values: Any, names: list[Any]) -> pd.Index:
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(list(values), names=names)
    return pd.Index(values, name=names[0])


def restore_inputs(source: Any, formulas: Recipe, remains: Any, **plain: Any) -> Inputs:
    return Inputs(
        source=Source(restore_index(*source[0]), *source[1:]),
        formulas={k: stored_formula.from_recipe(**f) for k, f in formulas.items()},
        remains=remains and (Totals(*remains[0]), remains[1]),
        **plain,
    )


def restore_model(
    kind: str, family: CompoundDistribution, inputs: Recipe, link: Any, **plain: Any
) -> LifetimeModel:
    spec = Specification(family, restore_inputs(**inputs), ScaleLink(*link), **plain)
    return assemble(_CLASSES[kind], spec)


def restore_fit(spec: Specification, groups: Any, **estimates: Any) -> Fit:
    structure = spec.structure.physical() if estimates["method"] == "em" else spec.structure
    dataset = spec.dataset and replace(spec.dataset, groups=groups)
    return Fit(structure, dataset, spec.remains[0], **estimates)


def restore_results(
    model: LifetimeModel, fit: Recipe, use_t: bool, known: Recipe, cov_kwds: Recipe
) -> CompoundResults:
    results = CompoundResults(model, restore_fit(core(model), **fit), use_t, known)
    results.cov_kwds |= cov_kwds
    return results


def _question(designs: Recipe, **plain: Any) -> Question:
    return Question(designs={name: Design(*d) for name, d in designs.items()}, **plain)


def restore_request(question: Recipe, index: Any, **plain: Any) -> Request:
    labels = None if index is None else restore_index(*index)
    if "sides" in question:
        first, second = (_question(**side) for side in question["sides"])
        return Request(Comparison(first, second, question["ratio"]), labels, **plain)
    return Request(_question(**question), labels, **plain)


def restore_prediction(owner: Predicts, request: Recipe, method: str) -> Prediction:
    return Prediction(owner, restore_request(**request), method)
