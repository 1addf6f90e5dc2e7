"""What limits can be asked of: a fit, failure modes in series, or an average of fits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TypeAlias, TypeVar
from weakref import WeakKeyDictionary

from ..._estimation.fit import Fit
from ..._kernel.jet import Array
from ..questions.system import System

K = TypeVar("K")
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Average:
    """Fits to the same data, best first, with weights that sum to 1."""

    members: Sequence[Fit]
    weights: Array
    #: A fit whose own integrated limits those of the average must hold.
    floor: Fit | None = None


#: One model with one vector of coefficients.
Estimated: TypeAlias = Fit | System
Model: TypeAlias = Estimated | Average


def once(function: Callable[[K], T]) -> Callable[[K], T]:
    """Keep the result for as long as the argument lives. It must not refer to that."""
    known: WeakKeyDictionary[K, T] = WeakKeyDictionary()

    @wraps(function)
    def recall(key: K) -> T:
        if key not in known:
            known[key] = function(key)
        return known[key]

    return recall
