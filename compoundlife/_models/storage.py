"""Recipes for models, results and predictions: NumPy arrays and built-in types only."""

from __future__ import annotations

import contextlib
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from .._estimation.links import Link
from .base import LifetimeModel
from .estimates import Estimates
from .formula import Formula
from .hypotheses import HypothesisTest
from .inputs import Rows, Source
from .prediction import Prediction
from .regression import CompoundRegression, EWPSRegression
from .results import CompoundResults
from .sample import SampleModel
from .specification import Specification

_CLASSES: dict[str, type[LifetimeModel]] = {
    "ewps": EWPSRegression,
    "regression": CompoundRegression,
    "sample": SampleModel,
}


def index_recipe(index: pd.Index) -> tuple[Any, list[Any]]:
    if isinstance(index, pd.RangeIndex):
        return range(index.start, index.stop, index.step), list(index.names)
    return np.asarray(index), list(index.names)


def _index(values: Any, names: list[Any]) -> pd.Index:
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(list(values), names=names)
    return pd.Index(values, name=names[0])


def model_recipe(model: LifetimeModel) -> dict[str, Any]:
    spec, source = model._spec, model._source
    plain = ("family", "response", "columns", "with_loc", "has_offset", "has_constant")
    return {
        "kind": next(kind for kind, cls in _CLASSES.items() if isinstance(model, cls)),
        "spec": {name: getattr(spec, name) for name in plain},
        "link": (spec.link.power, spec.link.general),
        "rows": None if model._rows is None else model._rows.arrays(),
        "source": (
            index_recipe(source.index),
            source.labelled,
            source.kept,
            source.missing,
        ),
        "formula": None if model._formula is None else model._formula.recipe(),
        "totals": (*model._totals, model._truncated),
    }


def restore_model(
    kind: str, spec: Any, link: Any, rows: Any, source: Any, formula: Any, totals: Any
) -> LifetimeModel:
    if formula is not None:
        formula = Formula.restore(**formula)
        with contextlib.suppress(ValueError):  # predicting for new rows will say why
            formula.evaluate()
    return _CLASSES[kind]._assemble(
        Specification(**spec, link=Link(*link)),
        None if rows is None else Rows(**rows),
        Source(_index(*source[0]), *source[1:]),
        formula,
        totals,
    )


def results_recipe(results: CompoundResults) -> dict[str, Any]:
    known = results._known
    return {
        "model": results.model,
        "estimates": asdict(results._estimates),
        "use_t": results.use_t,
        "known": {key: tuple(v) if isinstance(v, tuple) else v for key, v in known.items()},
    }


def restore_results(model: Any, estimates: Any, use_t: bool, known: Any) -> CompoundResults:
    results = CompoundResults(model, Estimates(**estimates))
    results.use_t = use_t
    results._known = {
        k: HypothesisTest(*v) if isinstance(v, tuple) else v for k, v in known.items()
    }
    return results


def restore_prediction(
    results: Any, method: str, arguments: Any, labels: Any
) -> Prediction:
    prediction = Prediction(results, method, arguments)
    prediction._request.index = None if labels is None else _index(*labels)
    return prediction
