"""Formulas as plain data. The engines' objects are rebuilt from the stored columns."""

from __future__ import annotations

import contextlib
import pickle
import sys
from collections.abc import Hashable, Mapping
from copy import deepcopy
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from joblib import wrap_non_picklable_objects
from numpy.typing import ArrayLike

from .formula import Formula

#: The rows whose design is stored, to show that a restored formula means what it did.
CHECKED = 20
#: The made-up values that stand in for a numeric column, which is enough for any spline.
_GRID = 40
#: The real rows on which a stand-in must give the true design.
_PROBED = 2000


def _learn(formula: Formula, learnt: Mapping[str, Mapping[str, Any]]) -> Formula:
    formula.evaluate()
    for name, state in formula.learnt().items():
        state.update(deepcopy(learnt.get(name, {})))
    return formula


def _agree(a: ArrayLike, b: ArrayLike) -> bool:
    a, b = np.asarray(a, dtype=float), np.asarray(b, dtype=float)
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True)


def reduced(formula: Formula) -> Formula:
    """Replace the rows by the levels of each factor and the range of each number."""
    if formula.outside or formula.broken or formula.entangled:
        outside = formula.outside and f"it takes its rows from `{formula.outside[0]}`"
        reason = formula.broken or outside or formula.why_entangled
        return replace(
            formula, frame=formula.frame[:0], namespace={}, broken=reason, spec=None
        )
    probe = formula.frame[:: 1 + len(formula.frame) // _PROBED].reset_index(drop=True)
    truth = formula.apply(probe)

    def stand_in(columns: Mapping[Hashable, pd.Series]) -> Formula | None:
        size = max([_GRID, *map(len, columns.values())])
        cycled = {k: c.array.take(np.arange(size) % len(c)) for k, c in columns.items()}
        small = replace(formula, frame=pd.DataFrame(cycled, pd.RangeIndex(size)))
        with contextlib.suppress(ValueError):
            found = _learn(small, formula.learnt()).apply(probe)
            if found.columns.equals(truth.columns) and _agree(found, truth):
                return small
        return None

    def grid(column: pd.Series) -> pd.Series:
        return pd.Series(np.linspace(column.min(), column.max(), _GRID))

    columns = {k: c.drop_duplicates() for k, c in formula.frame.items()}
    numeric = [k for k, c in columns.items() if c.dtype.kind in "fiu"]
    for name in numeric:  # in order, so that no row can be put together again
        columns[name] = columns[name].sort_values()
    best = None
    for name in sorted(numeric, key=lambda k: -len(columns[k])):
        if (small := stand_in(trial := {**columns, name: grid(columns[name])})) is not None:
            columns, best = trial, small
    return best or stand_in(columns) or formula


def _dump(value: object) -> list[tuple[bytes, tuple[int, int] | None]]:
    """Pickle an object in each way that may serve, with the Python that its code needs.

    A name in ``__main__`` means nothing to another process, so then the code goes first.
    """
    ways: list[tuple[bytes, tuple[int, int] | None]] = []
    with contextlib.suppress(Exception):
        ways.append((pickle.dumps(value), None))
    if not ways or b"__main__" in ways[0][0]:
        with contextlib.suppress(Exception):
            whole = pickle.dumps(wrap_non_picklable_objects(value, False))
            ways.insert(0, (whole, sys.version_info[:2]))
    return ways


def _load(ways: Any) -> object:
    """Older recipes hold a single way, or None."""
    for content, python in ways if isinstance(ways, list) else [ways]:
        if python in (None, sys.version_info[:2]):
            return pickle.loads(content)
    raise LookupError


def to_recipe(formula: Formula) -> dict[str, Any]:
    modules = {
        k: v.__name__ for k, v in formula.namespace.items() if isinstance(v, ModuleType)
    }
    columns = {}
    for label, column in formula.frame.items():
        categorical = isinstance(column.dtype, pd.CategoricalDtype)
        levels = (
            (column.cat.categories.tolist(), column.cat.ordered) if categorical else None
        )
        columns[label] = np.asarray(column), levels
    check, usable = None, formula.broken is None
    if usable and not formula.outside:
        # A transform that works on whole columns gives other values for a few rows.
        with contextlib.suppress(ValueError):
            design = formula.apply(formula.frame[:CHECKED])
            check = list(design), design.to_numpy(float)
    return {
        **{
            k: getattr(formula, k)
            for k in ("text", "engine", "offset", "outside", "broken", "whole")
        },
        "modules": modules,
        "objects": {k: _dump(v) for k, v in formula.namespace.items() if k not in modules},
        "columns": columns,
        "rows": len(formula.frame),
        "learnt": deepcopy(dict(formula.learnt())) if usable else {},
        "check": check,
    }


def from_recipe(
    modules: Mapping[str, str],
    objects: Mapping[str, Any],
    columns: Mapping[str, Any],
    rows: int,
    learnt: Mapping[str, Any],
    check: tuple[list[str], ArrayLike] | None,
    **plain: Any,
) -> Formula:
    """Undo `to_recipe`. What cannot be restored matters only to new rows."""
    namespace: dict[str, object] = {}
    for name in (*modules, *objects):
        with contextlib.suppress(Exception):  # a user's object may raise anything
            if name in modules:
                namespace[name] = import_module(modules[name])
            else:
                namespace[name] = _load(objects[name])
    frame = {
        name: pd.Series(values, dtype=values.dtype)
        if levels is None
        else pd.Categorical(values, *levels)
        for name, (values, levels) in columns.items()
    }
    formula = Formula(namespace=namespace, frame=pd.DataFrame(frame, range(rows)), **plain)
    for name in {*modules, *objects} - set(namespace):
        formula.broken = f"`{name}` could not be stored with it, or cannot be found here"
    if formula.broken is None:
        try:
            _learn(formula, learnt)
            found = None if check is None else formula.apply(formula.frame[:CHECKED])
            if check and not _agree(found.reindex(columns=check[0]), check[1]):  # type: ignore[union-attr]
                formula.broken = "a function in it is not the one that was fitted"
        except ValueError as error:
            formula.broken = str(error.__cause__).splitlines()[0]
    return formula
