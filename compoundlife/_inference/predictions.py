"""What can be predicted. To add a kind, write its formula and list it in `KINDS`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._estimation.design import Design
from .._estimation.fit import Fit
from .._estimation.space import Point
from .._kernel.jet import Array, Value
from .._kernel.special import log_complement
from .life import NODES, Life, life_of
from .scales import FAILURE, IDENTITY, LOG, SURVIVAL, Scale
from .targets import Quantity


class Kind(NamedTuple):
    #: Maps a life, its parameters and the points to values on the scale.
    formula: Callable[[Life, Point, Array], Value]
    #: None for a time, whose formula gives natural values: its scale depends on the fit.
    scale: Scale | None = None
    #: The argument that holds the points.
    axis: str | None = None


def _quantile(life: Life, at: Point, q: Value) -> Value:
    return life.quantile(np.log(q), np.log1p(-q))


def _probability(life: Life, at: Point, t: Value) -> Value:
    return life.log_cumulative_hazard(t)


KINDS = {
    "mean": Kind(lambda life, at, _: life.mean()),
    "median": Kind(_quantile),
    "quantile": Kind(_quantile, axis="q"),
    "sf": Kind(_probability, SURVIVAL, "times"),
    "cdf": Kind(_probability, FAILURE, "times"),
    "hazard": Kind(lambda life, at, t: life.log_hazard(t), LOG, "times"),
    "scale": Kind(lambda life, at, _: at.log_scale, LOG),
    "linear": Kind(lambda life, at, _: at.linear.get("scale", at.log_scale), IDENTITY),
}
#: The log cumulative hazards from which to look for the limits of a probability of 0 or 1.
_RARE, _CERTAIN = -7.0, 2.0


@dataclass(frozen=True, eq=False)
class Question:
    """A kind of prediction, for some rows at some points."""

    which: str
    #: Empty for a fit without covariates, which has one row.
    designs: Mapping[str, Design]
    points: Array

    @property
    def rows(self) -> int:
        return max([len(design.exog) for design in self.designs.values()], default=1)

    def _life(self, at: Point, rows: Array) -> Life:
        return life_of(at)

    def target(self, fit: Fit, moving: bool = False) -> Quantity:
        """Return it as a target. With `moving`, loc may go wherever the data allow."""
        structure, loc = fit.structure, fit.structure.constant("loc")
        part, loose = structure.law.part, moving and loc is not None and loc not in fit.held
        positive = part.logarithmic and not loose and (loc is None or fit.value(loc) >= 0)
        # An end of the support that can move past a time makes its probability 0 or 1.
        bounded = moving and not part.whole_line and (loose or not part.lifetime)
        kind = KINDS[self.which]
        scale = kind.scale or (LOG if positive else IDENTITY)

        def formula(at: Point, rows: Array, points: Array) -> Value:
            value = kind.formula(self._life(at, rows), at, points)
            return value if kind.scale else scale.forward(value)

        def before(at: Point, rows: Array, times: Array, trial: Value) -> Value:
            """A cdf is above a share wherever that share's quantile is before the time."""
            return times - self._life(at, rows).quantile(
                log_complement(trial), -np.exp(trial)
            )

        def start(at: Point, rows: Array, times: Array) -> Value:
            return np.clip(formula(at, rows, times), _RARE, _CERTAIN)

        dual = (before, start) if bounded and kind.formula is _probability else None
        mean = self.which == "mean"
        cost = NODES if mean and set(self.designs) - {"scale"} else 1
        return Quantity(
            formula, scale, self.designs, self.rows, self.points, None, dual, mean, cost
        )
