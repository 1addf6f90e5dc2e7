"""Lives made of other lives: with a cured share, and with failure modes in series."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..._estimation.model.space import Point
from ..._kernel import events
from ..._kernel.cure import Cure
from ..._kernel.jet import Array, Jet, Value, implicit, value_of, variable, where
from ..._kernel.roots import invert
from ..._kernel.special import log_add, log_softplus
from .life import UNKNOWN, Life, Single, from_hazard

#: A life beyond any that a profile searches, whose square is still a float.
_HUGE = 1e150


class Cured(Life):
    def __init__(self, life: Life, cure: Cure) -> None:
        self._life, self.cure = life, cure
        self.moving = life.moving or type(cure.share) is Jet
        self.fixed = life.fixed or self.moving

    def log_tail(self, t: Value, upper: bool) -> Value:
        own = self._life.log_tail(t, upper)
        return self.cure.log_survival(own) if upper else own + self.cure.log_rest

    def log_hazard(self, t: Value) -> Value:
        own = self._life.log_tail(t, True)
        at_risk = self.cure.log_rest + own - self.cure.log_survival(own)
        return self._life.log_hazard(t) + at_risk

    def quantile(self, log_p: Value, log_q: Value) -> Value:
        share = log_p - self.cure.log_rest
        never = (value_of(share) >= 0) & (value_of(self.cure.share) > 0)
        # With jets it comes out merely huge, and falls towards where it is reached.
        endless = _HUGE * (1.0 + share) if self.moving else np.inf
        share = where(never, -1.0, share)
        late = log_q + np.log1p(
            -self.cure.share * np.exp(-where(value_of(log_q) < -700, -700.0, log_q))
        )
        rest = where(
            value_of(share) > -1, late - self.cure.log_rest, np.log1p(-np.exp(share))
        )
        return where(never, endless, self._life.quantile(share, rest))

    def heavy(self) -> Array:
        return self._life.heavy() | (value_of(self.cure.share) > 0)

    def mean(self) -> Value:
        return where(value_of(self.cure.share) > 0, np.inf, self._life.mean())

    def restricted_mean(self, t: Value) -> Value:
        return self.cure.share * t + np.exp(
            self.cure.log_rest
        ) * self._life.restricted_mean(t)

    def given(self, age: Array) -> Cured:
        own = self._life.log_tail(age, True)
        alive = self.cure.log_survival(own)
        share = self.cure.share * np.exp(-where(value_of(alive) < -700, 0.0, alive))
        return Cured(self._life.given(age), Cure(share, self.cure.log_rest + own - alive))


class Series(Life):
    """The first failure among independent modes. `plain` has them without derivatives."""

    def __init__(self, lives: Sequence[Life], plain: Sequence[Life]) -> None:
        self.lives, self._plain = lives, plain
        self.moving = any(life.moving for life in lives)
        self.fixed = any(life.fixed for life in lives)

    def log_cumulative_hazard(self, t: Value) -> Value:
        return _log_sum([life.log_cumulative_hazard(t) for life in self.lives])

    def log_tail(self, t: Value, upper: bool) -> Value:
        return from_hazard(self.log_cumulative_hazard(t), upper)

    def log_hazard(self, t: Value) -> Value:
        return _log_sum([life.log_hazard(t) for life in self.lives])

    def heavy(self) -> Array:
        return reduce(np.logical_and, [life.heavy() for life in self.lives])

    def given(self, age: Array) -> Life:
        return Series(
            *([life.given(age) for life in own] for own in (self.lives, self._plain))
        )

    def quantile(self, log_p: Value, log_q: Value) -> Value:
        goal, plain = log_softplus(log_p - log_q), Series(self._plain, self._plain)
        tails = value_of(log_p), value_of(log_q)
        start = np.log(reduce(np.minimum, [life.quantile(*tails) for life in self._plain]))
        y, cells = start.clip(-700, 700), np.arange(start.size)

        def function(trial: Array, which: Array) -> tuple[Array, Array]:
            own = which.astype(int)
            y.flat[own] = trial
            log_h = plain.log_cumulative_hazard(np.exp(y))
            return log_h.flat[own], (plain.log_hazard(np.exp(y)) + y - log_h).flat[own]

        y = invert(function, value_of(goal), [cells.reshape(y.shape)], y, (-700.0, 700.0))
        if self.moving or type(goal) is Jet:
            equation = self.log_cumulative_hazard(np.exp(variable(y, UNKNOWN))) - goal
            y = implicit(equation, UNKNOWN, y)
        return np.exp(y)


def _log_sum(terms: Sequence[Value]) -> Value:
    floored = [where(value_of(t) == -np.inf, events.IMPOSSIBLE, t) for t in terms]
    result = reduce(log_add, floored)
    endless = reduce(np.logical_or, [value_of(t) == np.inf for t in terms])
    return where(
        endless, np.inf, where(value_of(result) < events.IMPOSSIBLE / 2, -np.inf, result)
    )


def life_of(
    at: Point | Sequence[Point], susceptible: bool = False, many: bool = False
) -> Life:
    """Return the life of a row; with several points, that of those modes in series.

    With `many`, integrals keep about eight digits, at a cost that is known.
    """
    if isinstance(at, Point):
        cure, life = None if susceptible else at.cure, Single(at, many)
        return life if cure is None else Cured(life, cure)
    plain = [
        Point(p.structure, {k: value_of(v) for k, v in p.values.items()}, {}) for p in at
    ]
    return Series(*([life_of(p, many=many) for p in points] for points in (at, plain)))
