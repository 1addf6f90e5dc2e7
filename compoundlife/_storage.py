"""The stored form of every public object: a kind, a version and plain data.

Pickles name `unpack`, so its module, name and signature must never change. To change
what a kind stores, raise `VERSION` and list a conversion in `_UPGRADES`.
"""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import Any

VERSION = 3

#: For each kind, the function that takes the recipe as keywords.
_BUILDERS = {
    "baseline": ("._kernel.user_baseline", "Baseline"),
    "power_series": ("._kernel.user_count", "PowerSeries"),
    "components": ("._distributions.components", "Components"),
    "family": ("._distributions.factory", "restore"),
    "frozen": ("._distributions.frozen", "restore"),
    "model": ("._models.storage", "restore_model"),
    "results": ("._models.storage", "restore_results"),
    "hypothesis_test": ("._inference.checks.hypotheses", "HypothesisTest"),
    "prediction": ("._models.storage", "restore_prediction"),
    "study": ("._study.study", "restore"),
    "grouped_study": ("._study.grouped", "restore"),
    "replacement": ("._analysis.replacement", "Replacement"),
    "caution": ("._study.cautions", "Caution"),
    "modes": ("._analysis.modes", "FailureModes"),
    "goodness_of_fit": ("._analysis.goodness", "GoodnessOfFit"),
}
#: For a kind in a format, the function that gives its recipe in the next one.
_UPGRADES = {
    (kind, 1): ("._models.migration", kind) for kind in ("model", "results", "prediction")
}


def _call(module: str, name: str, recipe: Mapping[str, object]) -> Any:
    return getattr(import_module(module, __package__), name)(**recipe)


def pack(kind: str, recipe: Mapping[str, object]) -> tuple[object, ...]:
    """Return the value for ``__reduce__``."""
    return unpack, (kind, VERSION, recipe)


def unpack(kind: str, version: int, recipe: Mapping[str, object]) -> object:
    """Rebuild an object from its recipe."""
    if version > VERSION or kind not in _BUILDERS:
        raise ValueError(
            f"This {kind} was stored in format {version} by a newer compoundlife, and "
            f"this one reads formats up to {VERSION}. Upgrade compoundlife."
        )
    for step in range(version, VERSION):
        if (kind, step) in _UPGRADES:
            recipe = _call(*_UPGRADES[kind, step], recipe)
    return _call(*_BUILDERS[kind], recipe)
