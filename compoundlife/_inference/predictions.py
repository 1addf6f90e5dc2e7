"""What can be predicted. To add a kind, write its formula and list it in `KINDS`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._estimation.design import Design
from .._estimation.fit import Fit
from .._estimation.space import Point
from .._kernel.jet import Array, Value, value_of, where
from .._kernel.special import log_complement
from .life import NODES, Life
from .mixtures import Cured, Series, life_of
from .scales import FAILURE, FALL, IDENTITY, LOG, LOGIT, RISE, SHARE, SURVIVAL, Scale
from .targets import Difference, Dual, Formula, OneSided, Quantity, Target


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
#: The log cumulative hazards from which to look for the limits of a probability of 0 or 1.
_RARE, _CERTAIN = -7.0, 2.0
#: The limits of a life that is never reached are sought from this share of the failures.
_MOST = 0.9


def _loose(fit: Fit) -> bool:
    loc = fit.structure.constant("loc")
    return loc is not None and loc not in fit.held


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

    def _life(self, at: Point, rows: Array, susceptible: bool = False) -> Life:
        modes = (
            [own for i, own in enumerate(at) if i not in self.without]
            if self.without
            else at
        )
        life = life_of(modes, self.susceptible or susceptible)  # type: ignore[arg-type]
        return life if self.given is None else life.given(self.given[rows])

    def target(
        self, fits: Sequence[Fit], moving: bool = False, peers: Sequence[Fit] = ()
    ) -> Target:
        """Return it as a target for a fit, or for modes, on a scale that `peers` share.

        With `moving` it is for a profile, whose parameters may go wherever the data allow.
        """
        kind, everyone = self.kind, [*fits, *peers]
        scale = kind.scale or (LOG if positive(everyone, moving) else IDENTITY)
        exact_zero = (
            self.which == "cure"
            and moving
            and (peers or fits[0].structure.constant("cure"))
        )
        scale = SHARE if exact_zero else scale

        def formula(at: Point, rows: Array, points: Array) -> Value:
            life = self._life(at, rows)
            if exact_zero:
                return -life.cure.log_rest if isinstance(life, Cured) else 0.0
            shift = self.given[rows] if self.ahead and self.given is not None else 0.0
            value = kind.formula(life, at, points + shift)
            return value if kind.scale else scale.forward(value)

        dual = self._dual(fits, scale, formula) if moving and self.weights is None else None
        by_row = self.which != "mean" or self.given is not None or len(fits) > 1
        cost = NODES if kind.integral and (by_row or fits[0].structure.varying) else 1
        rest = self.weights, dual, self.which == "mean", cost
        return Quantity(formula, scale, self.designs, self.rows, self.points, *rest)

    def _dual(self, fits: Sequence[Fit], scale: Scale, formula: Formula) -> Dual | None:
        """Swap a probability and a quantile, where the one asked for can be infinite."""
        parts = [fit.structure.law.part for fit in fits]
        cured = any(fit.structure.cure for fit in fits) and not self.susceptible
        bounded = any(map(_loose, fits)) or not all(part.lifetime for part in parts)

        def early(at: Point, rows: Array, times: Array, trial: Value) -> Value:
            return times - self._life(at, rows).quantile(
                log_complement(trial), -np.exp(trial)
            )

        def rare(at: Point, rows: Array, q: Array, trial: Value) -> Value:
            hazard = self._life(at, rows).log_cumulative_hazard(scale.back(trial))
            return FAILURE.forward(q) - hazard

        def late(at: Point, rows: Array, q: Array) -> Value:
            return scale.forward(
                _quantile(self._life(at, rows, True), at, np.array([[_MOST]]))
            )

        if self.kind.formula is _quantile and cured:
            return rare, late
        if (
            self.kind.formula is _probability
            and bounded
            and not (cured or parts[0].whole_line)
        ):
            return early, lambda *a: np.clip(value_of(formula(*a)), _RARE, _CERTAIN)
        return None


@dataclass(frozen=True, eq=False)
class Comparison:
    """The ratio or the difference of the answers to two questions."""

    first: Question
    second: Question
    ratio: bool

    def target(
        self, fits: Sequence[Fit], moving: bool = False, peers: Sequence[Fit] = ()
    ) -> Target:
        first, second = (q.target(fits, moving, peers) for q in (self.first, self.second))
        difference = Difference(first, second, LOG if self.ratio else IDENTITY)
        if self.has_test:
            return difference
        return OneSided(difference, FALL if self.first.which in ("cdf", "hazard") else RISE)

    @property
    def has_test(self) -> bool:
        """Whether the two could be equal. Removing a mode can only lengthen lives."""
        return self.first.without == self.second.without
