"""The quantiles of an answer under each method, for one model or an average of several."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._estimation.fit import Fit
from ..._kernel.jet import Array
from ..questions.targets import Target
from . import points
from .integration import Obstacle, points_of, uncured_points
from .models import Average, Estimated, Model, weighted
from .points import Points

#: Maps shares to a table of every entry's quantiles, on its target's scale.
Quantiles = Callable[[Array], Array]
#: Families that cannot be integrated are left out if they move no tail area by more.
_SLIGHT = 0.005
#: The normal scores at which a test reads the quantiles. Beyond them it extrapolates.
_SCORES = np.linspace(-3.5, 3.5, 701)


class Part(NamedTuple):
    model: Estimated
    points: Points


class Integral(NamedTuple):
    """A model's points, and those of simpler models whose limits its own must hold."""

    parts: Sequence[Part]
    floors: Sequence[Part]

    def quantiles(self, target: Callable[[Estimated], Target], shares: Array) -> Array:
        def of(parts: Sequence[Part]) -> Array:
            return points.quantiles([(own, target(model)) for model, own in parts], shares)

        result = of(self.parts)
        for floor in self.floors:
            own = of([floor])
            result = np.where((own - result) * (shares - 0.5) > 0, own, result)
        return result


def _floors(model: Model) -> list[tuple[Fit, Points | Obstacle | None]]:
    if isinstance(model, Average):
        own = [] if model.floor is None else [model.floor]
        return [
            *((fit, points_of(fit)) for fit in own),
            *(
                (fit, uncured_points(fit))
                for fit in dict.fromkeys([model.members[0], *own])
            ),
        ]
    return [(model, uncured_points(model))] if isinstance(model, Fit) else []


def integral_of(model: Model) -> Integral | Obstacle:
    found, missing = [], 0.0
    for fit, weight in weighted(model):
        if isinstance(own := points_of(fit), Points):
            found.append((fit, own, weight))
        elif (missing := missing + weight) > _SLIGHT:
            return own
    floors = []
    for fit, floor in _floors(model):
        if isinstance(floor, Obstacle):
            return floor
        if floor is not None:
            floors.append(Part(fit, floor))
    parts = [Part(fit, own.weighing(weight / (1 - missing))) for fit, own, weight in found]
    return Integral(parts, floors)


@np.errstate(all="ignore")
def scores(quantiles: Quantiles, value: float) -> Array:
    """Return the normal score of the area below a value, as near to 0 as ties allow."""
    table, middle = quantiles(special.ndtr(_SCORES)), _SCORES.size // 2
    centre = table[:, middle]
    # Count the quantiles that lie between the median and the value.
    rises, falls = table[:, middle + 1 :] < value, table[:, :middle] > value
    score = _SCORES[middle + rises.sum(1) - falls.sum(1)]
    end = np.where(value > centre, table[:, -1], table[:, 0])
    beyond = np.where(rises.all(1) | falls.all(1), (value - centre) / (end - centre), 1.0)
    return np.where(np.isnan(centre), np.nan, score * np.fmax(beyond, 1.0))
