"""The life of a unit on the time axis. Every function also takes and gives jets."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..._estimation.model.space import Point
from ..._kernel import events, quadrature, standard
from ..._kernel.jet import Array, Jet, Value, implicit, value_of, variable, where
from ..._kernel.special import LOG_2, log_add, log_complement, log_exprel, log_subtract

#: The variable that stands for an unknown, while its equation is differentiated.
UNKNOWN = -1
#: A fixed rule, out to probabilities of exp(-200), keeps a mean smooth in the parameters.
_STEP = 1 / 8
_NODES = quadrature.nodes(np.arange(-4.5, 6, _STEP)[:, None, None])
NODES = len(_NODES[0])


def either(mask: Array, yes: Callable[[], Value], no: Callable[[], Value]) -> Value:
    """Choose elementwise, evaluating only a side that is needed."""
    return yes() if mask.all() else where(mask, yes(), no()) if mask.any() else no()


class Life(ABC):
    """A law of lives. Times and probabilities broadcast against its parameters."""

    #: Whether any parameter is a jet.
    moving: bool
    #: Whether integrals use the fixed rule, which jets and thousands of points need.
    fixed: bool

    @abstractmethod
    def log_tail(self, t: Value, upper: bool) -> Value:
        """Return the log of the survival function, or of the cdf."""

    @abstractmethod
    def log_hazard(self, t: Value) -> Value: ...

    @abstractmethod
    def quantile(self, log_p: Value, log_q: Value) -> Value:
        """Return the time with these logs of the cdf and the survival function."""

    def mean(self) -> Value:
        """Return the mean. With jets, one that is infinite comes out merely huge."""
        finite = self.integrate(self.quantile)
        return finite if self.moving else np.where(self.heavy(), np.inf, finite)

    @abstractmethod
    def heavy(self) -> Array:
        """Tell where the upper tail makes the mean infinite."""

    def restricted_mean(self, t: Value) -> Value:
        """Return the mean of the lesser of the life and t."""
        log_cdf, log_sf = self.log_tail(t, False), self.log_tail(t, True)
        started = value_of(log_cdf) > events.IMPOSSIBLE / 2
        log_cdf = where(started, log_cdf, -1.0)

        def before(log_p: Array, log_q: Array) -> Value:
            return self.quantile(log_cdf + log_p, log_add(log_sf, log_cdf + log_q))

        result = t * np.exp(log_sf) + np.exp(log_cdf) * self.integrate(before)
        return where(started, result, t)

    def given(self, age: Array) -> Life:
        """Return the life of a unit that has reached this age, still counted from new."""
        return Survivor(self, age)

    def log_cumulative_hazard(self, t: Value) -> Value:
        log_sf = self.log_tail(t, True)

        def from_cdf() -> Value:
            log_cdf = self.log_tail(t, False)
            result = log_cdf - log_exprel(np.log1p(-np.exp(log_cdf)))
            return where(value_of(log_cdf) < events.IMPOSSIBLE / 2, -np.inf, result)

        return either(value_of(log_sf) < -LOG_2, lambda: np.log(-log_sf), from_cdf)

    def integrate(self, function: Callable[[Array, Array], Value]) -> Value:
        """Integrate a function of log u and log(1 - u) over u in (0, 1)."""
        if not self.fixed:

            def terms(log_p: Array, log_q: Array, log_weight: Array) -> Array:
                values = function(log_p[:, None, None], log_q[:, None, None])
                return np.moveaxis(values, 0, -1) * np.exp(log_weight)

            return quadrature.integrate(terms, np.size(function(*np.log([[0.5], [0.5]]))))
        result = function(*_NODES[:2]) * (_STEP * np.exp(_NODES[2]))

        def total(terms: Array) -> Array:
            return np.where(np.isfinite(terms), terms, 0.0).sum(0)

        if type(result) is not Jet:
            return total(result)
        grad = {key: total(a) for key, a in result.grad.items()}
        hess = {key: total(a) for key, a in result.hess.items()}
        return Jet(total(result.value), grad, hess)


class Single(Life):
    """The life that a family's law describes."""

    def __init__(self, at: Point, many: bool) -> None:
        self._law, self._shapes = at.structure.law, at.shapes
        self._loc, self._log_scale = at.loc, at.log_scale
        self.moving = any(type(value) is Jet for value in at.values.values())
        self.fixed = many or self.moving

    def _standard(self, t: Value) -> Value:
        return (t - self._loc) * np.exp(-self._log_scale)

    def _coordinate(self, t: Value) -> Value:
        if not self._law.part.logarithmic:
            return self._standard(t)
        return events.log_age(t, self._loc) - self._log_scale

    def log_tail(self, t: Value, upper: bool) -> Value:
        y = self._coordinate(t)
        ended = value_of(y) == np.inf
        if not ended.any():
            return events.log_tail(self._law, y, self._shapes, upper)
        result = events.log_tail(self._law, where(ended, 0.0, y), self._shapes, upper)
        return where(ended, -np.inf if upper else 0.0, result)

    def log_hazard(self, t: Value) -> Value:
        law, z = self._law, self._standard(t)
        if not self.moving and type(t) is not Jet:
            return standard.log_rate(law, z, self._shapes, hazard=True) - self._log_scale
        y = law.part.coordinate(where(value_of(z) == 0, 1e-250, z))
        rate = law.log_hazard(y, self._shapes) - self._log_scale
        return where(
            value_of(z) < law.part.support[0], -np.inf, rate - y * law.part.logarithmic
        )

    def _root(self, log_p: Value, log_q: Value) -> Value:
        law, shapes = self._law, self._shapes
        logit = np.asarray(value_of(log_p) - value_of(log_q))
        y = law.quantile(logit, [value_of(shape) for shape in shapes])
        if not any(type(a) is Jet for a in (log_p, log_q, *shapes)):
            return y
        unknown = variable(y, UNKNOWN)
        equation = either(
            logit < (0.0 if logit.max() > 3 else np.inf),  # either tail serves in between
            lambda: law.log_tail(unknown, shapes, False) - log_p,
            lambda: law.log_tail(unknown, shapes, True) - log_q,
        )
        return implicit(equation, UNKNOWN, y)

    def quantile(self, log_p: Value, log_q: Value) -> Value:
        y = self._root(log_p, log_q)
        if self._law.part.logarithmic:
            return self._loc + np.exp(self._log_scale + y)
        return self._loc + np.exp(self._log_scale) * y

    def heavy(self) -> Array:
        return quadrature.diverges(self._law, self._shapes, 1, True)

    def mean(self) -> Value:
        if self.fixed:
            z = self.integrate(lambda *tails: self._law.part.standard(self._root(*tails)))
            z = z if self.moving else np.where(self.heavy(), np.inf, z)
        else:
            z = quadrature.moment(self._law, self._shapes, 1)
        return self._loc + np.exp(self._log_scale) * z


class Survivor(Life):
    def __init__(self, life: Life, age: Array) -> None:
        self._life, self._age = life, age
        self.moving, self.fixed = life.moving, life.fixed

    def heavy(self) -> Array:
        return self._life.heavy()

    def log_cumulative_hazard(self, t: Value) -> Value:
        start, end = map(self._life.log_cumulative_hazard, (self._age, t))
        later, fresh = value_of(end) > value_of(start), value_of(start) == -np.inf
        usual = later & ~fresh & (value_of(end) < np.inf)
        difference = log_subtract(where(usual, end, 1.0), where(usual, start, 0.0))
        unknown = np.isnan(value_of(end)) | np.isnan(self._age)
        return where(usual, difference, where(later | unknown, end, -np.inf))

    def log_tail(self, t: Value, upper: bool) -> Value:
        return from_hazard(self.log_cumulative_hazard(t), upper)

    def log_hazard(self, t: Value) -> Value:
        return where(value_of(t) < self._age, -np.inf, self._life.log_hazard(t))

    def quantile(self, log_p: Value, log_q: Value) -> Value:
        log_h = self._life.log_cumulative_hazard(self._age)
        log_cdf, log_sf = from_hazard(log_h, False), from_hazard(log_h, True)
        return self._life.quantile(log_add(log_cdf, log_sf + log_p), log_sf + log_q)


def from_hazard(log_h: Value, upper: bool) -> Value:
    """Return the log of a tail from the log of the cumulative hazard."""
    ended = np.isinf(value_of(log_h))
    safe = where(ended, 0.0, log_h)
    at_end = np.where((value_of(log_h) > 0) == upper, events.IMPOSSIBLE, 0.0)
    return where(ended, at_end, -np.exp(safe) if upper else log_complement(safe))
