"""What can be predicted. To add a kind, write its formula and list it in `KINDS`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._estimation.data.design import Design
from ..._estimation.fit import Fit
from ..._estimation.model.space import ALONE, Point
from ..._kernel.jet import Array, Value, where
from .life import NODES, Life
from .mixtures import Cured, Series, life_of
from .scales import FAILURE, FALL, IDENTITY, LOG, LOGIT, RISE, SHARE, SURVIVAL, Scale
from .system import System
from .targets import Difference, OneSided, Quantity, Target


class Kind(NamedTuple):
    #: Maps a life, its parameters and the points to values on the scale.
    formula: Callable[[Life, Point, Array], Value]
    #: None for a time, whose formula gives natural values: its scale depends on the fit.
    scale: Scale | None = None
    #: The argument that holds the points.
    axis: str | None = None
    #: Whether it is an integral, and whether it is a parameter of one family's law.
    integral: bool = False
    parameter: bool = False


def _quantile(life: Life, at: Point, q: Value) -> Value:
    return life.quantile(np.log(q), np.log1p(-q))


def _probability(life: Life, at: Point, t: Value) -> Value:
    return life.log_cumulative_hazard(t)


def _restricted_mean(life: Life, at: Point, t: Array) -> Value:
    if np.isfinite(t).all():
        return life.restricted_mean(t)
    return where(
        t < np.inf, life.restricted_mean(np.where(t < np.inf, t, 1.0)), life.mean()
    )


def _cure(life: Life, at: Point, _: Array) -> Value:
    return (
        np.log(life.cure.share) - life.cure.log_rest if isinstance(life, Cured) else -np.inf
    )


def _share(life: Life, at: Point, modes: Array) -> Value:
    """Return the logit of the chance that each of these modes ends a life."""
    assert isinstance(life, Series)

    def ends(mode: int) -> Value:
        others = [own for i, own in enumerate(life.lives) if i != mode]

        def outlasting(log_p: Array, log_q: Array) -> Value:
            t = life.lives[mode].quantile(log_p, log_q)
            return np.exp(sum((own.log_tail(t, True) for own in others), 0.0 * t))

        return LOGIT.forward(life.integrate(outlasting))

    result: Value = 0.0
    for mode in np.unique(modes):
        result = where(modes == mode, ends(int(mode)), result)
    return result


KINDS = {
    "mean": Kind(lambda life, at, _: life.mean(), integral=True),
    "median": Kind(_quantile),
    "quantile": Kind(_quantile, axis="q"),
    "sf": Kind(_probability, SURVIVAL, "times"),
    "cdf": Kind(_probability, FAILURE, "times"),
    "hazard": Kind(lambda life, at, t: life.log_hazard(t), LOG, "times"),
    "restricted_mean": Kind(_restricted_mean, axis="times", integral=True),
    "cure": Kind(_cure, LOGIT),
    "scale": Kind(lambda life, at, _: at.log_scale, LOG, parameter=True),
    "linear": Kind(
        lambda life, at, _: at.linear.get("scale", at.log_scale), IDENTITY, parameter=True
    ),
}
#: Kinds that only the package asks for.
_INTERNAL = {"share": Kind(_share, LOGIT, "mode", integral=True)}


def _loose(fit: Fit) -> bool:
    loc = fit.structure.constant("loc")
    return loc is not None and loc not in fit.held and not fit.structure.positive


def positive(fits: Sequence[Fit], moving: bool) -> bool:
    """Tell whether all lives are above 0. With `moving`, loc may go wherever it can."""

    def own(fit: Fit) -> bool:
        loc = fit.structure.constant("loc")
        started = loc is None or (fit.value(loc) >= 0 and not (moving and _loose(fit)))
        return fit.structure.law.part.logarithmic and started

    return all(map(own, fits))


@dataclass(frozen=True, eq=False)
class Question:
    """A kind of prediction, for some rows at some points."""

    which: str
    #: Empty for a fit without covariates.
    designs: Mapping[str, Design]
    points: Array
    #: The age that each row has reached. With `ahead`, times count from there.
    given: Array | None = None
    ahead: bool = False
    #: Whether it concerns only the units that can fail.
    susceptible: bool = False
    #: If given, the answers are sums over the rows with these weights.
    weights: Array | None = None
    #: The numbers of the failure modes that have been removed.
    without: tuple[int, ...] = ()

    @property
    def kind(self) -> Kind:
        return (KINDS | _INTERNAL)[self.which]

    @property
    def rows(self) -> int:
        arrays = [*(design.exog for design in self.designs.values()), self.given]
        return max([len(a) for a in arrays if a is not None], default=1)

    def adapted(self, fit: Fit) -> Question:
        """Lend the scale's covariates to any shape that follows them in this fit."""
        designs = dict(self.designs)
        for name in set(fit.structure.varying) - set(designs):
            columns = fit.structure.designs[name].columns
            like = [d for d in self.designs.values() if d.columns == columns]
            designs[name] = replace(like[-1], offset=None)
        return replace(self, designs=designs)

    def life(self, model: Fit | System) -> Life:
        """Return the life of the first row, at the estimates."""
        rows = np.zeros((1, 1), dtype=int)
        covariates = model.space.covariates(self.designs, rows)
        at = model.space.bind(model.params[None], ALONE, None)(covariates)
        return self._life(at, rows, False)

    def _life(self, at: Point | list[Point], rows: Array, many: bool) -> Life:
        modes = (
            [own for i, own in enumerate(at) if i not in self.without]
            if self.without
            else at
        )
        life = life_of(modes, self.susceptible, many)  # type: ignore[arg-type]
        return life if self.given is None else life.given(self.given[rows])

    def target(
        self, fits: Sequence[Fit], method: str = "delta", peers: Sequence[Fit] = ()
    ) -> Target:
        """Return it as a target for a fit, or for modes, on a scale that `peers` share.

        A profile's parameters may go wherever the data allow, and so need a wider scale.
        """
        moving = method == "profile"
        kind, everyone = self.kind, [*fits, *peers]
        scale = kind.scale or (LOG if positive(everyone, moving) else IDENTITY)
        exact_zero = (
            self.which == "cure"
            and moving
            and (peers or fits[0].structure.constant("cure"))
        )
        scale = SHARE if exact_zero else scale

        def formula(at: Point, rows: Array, points: Array) -> Value:
            life = self._life(at, rows, method == "integrated")
            if exact_zero:
                return -life.cure.log_rest if isinstance(life, Cured) else 0.0
            shift = self.given[rows] if self.ahead and self.given is not None else 0.0
            value = kind.formula(life, at, points + shift)
            return value if kind.scale else scale.forward(value)

        by_row = self.which != "mean" or self.given is not None or len(fits) > 1
        cost = NODES if kind.integral and (by_row or fits[0].structure.varying) else 1
        return Quantity(
            formula,
            scale,
            self.designs,
            self.rows,
            self.points,
            self.weights,
            cost,
            kind.parameter,
        )


@dataclass(frozen=True, eq=False)
class Comparison:
    """The ratio or the difference of the answers to two questions."""

    first: Question
    second: Question
    ratio: bool

    def adapted(self, fit: Fit) -> Comparison:
        return Comparison(self.first.adapted(fit), self.second.adapted(fit), self.ratio)

    def target(
        self, fits: Sequence[Fit], method: str = "delta", peers: Sequence[Fit] = ()
    ) -> Target:
        first, second = (q.target(fits, method, peers) for q in (self.first, self.second))
        difference = Difference(first, second, LOG if self.ratio else IDENTITY)
        if self.has_test:
            return difference
        return OneSided(difference, FALL if self.first.which in ("cdf", "hazard") else RISE)

    @property
    def has_test(self) -> bool:
        """Whether the two could be equal. Removing a mode can only lengthen lives."""
        return self.first.without == self.second.without
