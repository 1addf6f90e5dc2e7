"""What limits can be asked of: a fit, failure modes in series, or an average of fits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar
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


def weighted(model: Model) -> list[tuple[Estimated, float]]:
    """Return an average's members with their weights, or else the model alone."""
    if isinstance(model, Average):
        return list(zip(model.members, model.weights, strict=True))
    return [(model, 1.0)]


class once(Generic[K, T]):
    """Keeps a result for as long as the argument lives. It must not refer to that."""

    def __init__(self, function: Callable[[K], T]) -> None:
        self._function = function
        self.known: WeakKeyDictionary[K, T] = WeakKeyDictionary()

    def __call__(self, key: K) -> T:
        if key not in self.known:
            self.known[key] = self._function(key)
        return self.known[key]
