"""Recipes of format 1 in format 2."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._core import core
from .._inputs.request import Request
from .._inputs.stored_formula import CHECKED
from .base import LifetimeModel
from .recipes import Recipe, request_recipe
from .results import CompoundResults
from .storage import restore_index


def _formula(old: Recipe, rows: Recipe | None, columns: tuple[str, ...]) -> Recipe:
    # Format 1 left out what it could not pickle, so the design shows whether all is there.
    size = max([len(values) for values, _ in old["columns"].values()], default=0)
    return {
        **old,
        "objects": {name: (content, None) for name, content in old["objects"].items()},
        "rows": size,
        "learnt": {},
        "check": None if rows is None else (list(columns), rows["exog"][:CHECKED]),
    }


def model(
    kind: str, spec: Recipe, link: Any, rows: Any, source: Any, formula: Any, totals: Any
) -> Recipe:
    columns = spec["columns"]
    inputs = {
        "rows": rows or {},
        "source": source,
        "response": spec["response"],
        "argument": "data" if columns is None else "endog",
        "has_offset": spec["has_offset"],
        "columns": {} if columns is None else {"scale": columns},
        "formulas": {} if formula is None else {"scale": _formula(formula, rows, columns)},
        "remains": None if rows else (totals, spec["has_constant"]),
    }
    own = {name: spec[name] for name in ("family", "with_loc")}
    return {"kind": kind, "inputs": inputs, "link": link, **own}


def results(model: LifetimeModel, estimates: Recipe, use_t: bool, known: Recipe) -> Recipe:
    """Format 1 numbered the parameters, a sample's as loc, scale and then the shapes."""
    structure, groups = core(model).structure, estimates["groups"]
    old = structure.names if structure.designs else ["loc", "scale", *structure.law.names]
    order = [old.index(name) for name in structure.names]
    fit = {
        **estimates,
        "params": estimates["params"][order],
        "irregular": estimates["irregular"][order],
        "covariance": estimates["covariance"][np.ix_(order, order)],
        "held": {old[i]: value for i, value in estimates["held"].items() if i in order},
        "redundant": None
        if estimates["redundant"] is None
        else old[estimates["redundant"]],
        "clusters": None if groups is None else np.unique(groups).size,
    }
    return {"model": model, "fit": fit, "use_t": use_t, "known": known, "cov_kwds": {}}


def prediction(
    results: CompoundResults, method: str, arguments: Recipe, labels: Any
) -> Recipe:
    request = Request.of(core(results.model).inputs, **arguments)
    request = replace(request, index=None if labels is None else restore_index(*labels))
    return {"owner": results, "request": request_recipe(request), "method": method}
