"""The three stages: baseline, subsystem and system."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .baseline import Part
from .count import Count
from .jet import Array, Jet, Value, as_jet, staged, value_of, variable, where
from .parameter import Parameter
from .special import (
    STEEPEST,
    flip,
    log_complement,
    log_exprel,
    log_softplus,
    probabilities,
    softplus,
)

Shapes: TypeAlias = Sequence[Value]

_DELTA = Parameter("delta", reach=(-14.0, 28.0), starts=(1.0, 0.03, 30.0))


@dataclass(frozen=True, eq=False)
class Law:
    """A compound law in standard form, as a function of the baseline's coordinate y.

    The first two stages give t = log(-log p). Here p is the survival function, except
    after a parallel subsystem, where it is the cdf. Either subsystem then just adds
    log(delta) to t. All shapes broadcast against y, and may be jets.
    """

    part: Part
    count: Count | None = None
    system: str = "series"
    subsystem: str | None = None
    extended: bool = True

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        delta = () if self.subsystem is None else (_DELTA,)
        theta = () if self.count is None else (self.count.parameter(self.extended),)
        return (*self.part.shapes, *delta, *theta)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(p.name for p in self.parameters)

    @cached_property
    def _reversed(self) -> bool:
        """Whether p is the cdf."""
        return self.subsystem == "parallel"

    @cached_property
    def _aligned(self) -> bool:
        """Whether p is the count's u."""
        return self._reversed == (self.system == "parallel")

    def base(self, shapes: Shapes) -> Shapes:
        """Return the baseline's shapes."""
        return shapes[: len(self.part.shapes)]

    def valid(self, shapes: Shapes) -> Array:
        result: Value = np.True_
        for parameter, value in zip(self.parameters, shapes, strict=True):
            result = result & parameter.contains(value)
        if self.part.check is not None:
            result = result & self.part.check(*self.base(shapes))
        return result

    def component(self, y: Value, shapes: Shapes) -> tuple[Value, Value]:
        """Return t after the first two stages, and log |dt / dy|."""
        t, log_slope = self.part(y, self.base(shapes))
        if self._reversed:
            t, turn = flip(t)
            log_slope = log_slope + turn
        if self.subsystem is not None:
            t = t + np.log(shapes[len(self.part.shapes)])
        return t, log_slope

    def _theta(self, shapes: Shapes) -> Value:
        return None if self.count is None else shapes[-1]

    def _density_ratio(self, p: Value, q: Value, theta: Value) -> Value:
        if self.count is None:
            return 0.0
        u, v = (p, q) if self._aligned else (q, p)
        return self.count.density(u, v, theta)

    def _tail_ratio(self, p: Value, q: Value, theta: Value, upper: bool) -> Value:
        if self.count is None:
            return 0.0
        u, v = (p, q) if self._aligned else (q, p)
        is_u = upper == (self.system == "series")
        return (self.count.head if is_u else self.count.tail)(u, v, theta)

    def log_density(self, y: Value, shapes: Shapes) -> Value:
        """Return the log density of y."""
        if (
            self.part.density
            and self.part.analytic
            and len(shapes) == len(self.part.shapes)
        ):
            return self.part.density(y, *shapes)

        def system(t: Value, theta: Value) -> Value:
            if theta is None:
                return t - np.exp(t)
            log_p, p, q = probabilities(t)
            return t + log_p + self._density_ratio(p, q, theta)

        t, log_slope = self.component(y, shapes)
        return staged(system, t, self._theta(shapes)) + log_slope

    def log_hazard(self, y: Value, shapes: Shapes) -> Value:
        """Return the log hazard of y, without dividing density by survival."""
        t, log_slope = self.component(y, shapes)
        log_p, p, q = probabilities(t)
        own = log_p - log_exprel(log_p) if self._reversed else t
        theta = self._theta(shapes)
        ratio = self._density_ratio(p, q, theta) - self._tail_ratio(p, q, theta, True)
        return own + log_slope + ratio

    def _log_tail(self, t: Value, theta: Value, upper: bool) -> Value:
        if self.count is None:
            return -np.exp(t) if upper != self._reversed else log_complement(t)
        log_p, p, q = probabilities(t)
        own = log_p if upper != self._reversed else log_complement(t)
        return own + self._tail_ratio(p, q, theta, upper)

    def log_tail(self, y: Value, shapes: Shapes, upper: bool) -> Value:
        """Return the log of the survival function or cdf, to absolute accuracy."""
        t = self.component(y, shapes)[0]
        if type(t) is Jet and (t.value > STEEPEST).any():
            t = where(t.value > STEEPEST, STEEPEST, t)  # or derivatives become 0 * inf
        return staged(
            lambda t, theta: self._log_tail(t, theta, upper), t, self._theta(shapes)
        )

    def probability(self, y: Array, shapes: Shapes, upper: bool, log: bool) -> Array:
        """Return the survival function or cdf, or its log, to relative accuracy.

        In general it comes from the odds against it, so that both tails give their digits.
        """
        t, theta = self.component(y, shapes)[0], self._theta(shapes)
        is_p = upper != self._reversed
        if not log:
            log_p = -np.exp(t)
            own: Value = np.exp(log_p) if is_p else -np.expm1(log_p)
            if self.count is not None:
                own = self.count.share(own, theta, upper == (self.system == "series"))
            if own is not None:
                return own
        log_p, p, q = probabilities(t)
        ratio = self._tail_ratio(p, q, theta, not upper) - self._tail_ratio(
            p, q, theta, upper
        )
        if not log:
            return 1.0 / (1.0 + (q / p if is_p else p / q) * np.exp(ratio))
        logit = log_complement(t) - log_p
        return 0.0 - softplus(ratio + logit if is_p else ratio - logit)

    def quantile(self, logit: Array, shapes: Shapes) -> Array:
        """Return the y at which log(cdf / survival) is `logit`."""
        if self.count is not None and self.system == "parallel":
            logit = self.count.inverse(logit, shapes[-1])
        elif self.count is not None:
            logit = -self.count.inverse(-logit, shapes[-1])
        return self._solve(log_softplus(-logit if self._reversed else logit), shapes)

    def quantile_at_odds(self, failed: Array, alive: Array, shapes: Shapes) -> Array:
        """Return the y at which the cdf and the survival function are in this ratio."""
        series = self.system == "series" and self.count is not None
        odds: Value = alive / failed if series else failed / alive
        if not (odds.min() > 1e-130 and odds.max() < 1e130):
            odds = None
        elif self.count is not None:
            odds = self.count.odds(odds, np.asarray(shapes[-1]))
        if odds is None:
            return self.quantile(np.log(failed / alive), shapes)
        return self._solve(
            np.log(np.log1p(1.0 / odds if series != self._reversed else odds)), shapes
        )

    def rough_quantile(self, q: Array, shapes: Shapes) -> Array | None:
        """Return the y at which the cdf is q to absolute accuracy, if that is quicker."""
        if self.count is None:
            return None
        own = q if self._reversed else 1.0 - q
        p = self.count.unshare(own, np.asarray(shapes[-1]), self._aligned)
        return None if p is None else self._solve(np.log(-np.log(p)), shapes)

    def _solve(self, t: Array, shapes: Shapes) -> Array:
        """Undo the first two stages."""
        if self.subsystem is not None:
            t = t - np.log(shapes[len(self.part.shapes)])
        return self.part.solve(flip(t)[0] if self._reversed else t, self.base(shapes))

    def quantile_at_hazard(self, hazard: Array, shapes: Shapes) -> Array:
        """Return the y with this cumulative hazard."""
        return self.quantile(hazard + np.log(-np.expm1(-hazard)), shapes)

    def physical(self, theta: Value) -> tuple[Array, Array]:
        """Return the theta >= 0 of the system with this law, and where it is the dual.

        The result is nan where no system has the law.
        """
        assert self.count is not None
        theta = np.asarray(theta, dtype=float)
        if self.count.even:
            return abs(theta), np.zeros(theta.shape, dtype=bool)
        dual = self.count.dual(theta)
        return np.where(theta < 0, np.nan if dual is None else dual, theta), theta < 0

    def expected_components(self, y: Array, shapes: Shapes) -> Array:
        """Return E[N | y], which is 1 + u d(log density ratio) / du."""
        _, p, q = probabilities(self.component(y, shapes)[0])
        if self.count is None:
            return np.ones_like(p)
        moving = variable(p, 0)
        ratio = self._density_ratio(moving, q - (moving - p), shapes[-1])
        theta, dual = self.physical(shapes[-1])
        rise = np.where(dual != self._aligned, p, -q) * as_jet(ratio).grad[0]
        return np.where(np.isnan(theta), np.nan, 1.0 + rise)

    def joint_log_density(self, y: Value, shapes: Shapes, components: Array) -> Value:
        """Return the log density of y and N, less a term in N alone.

        All thetas must have one sign; negative ones are read through the dual system.
        """
        assert self.count is not None
        dual = bool(np.all(value_of(shapes[-1]) < 0))
        t, log_slope = self.component(y, shapes)
        theta: Value = self.count.dual(shapes[-1]) if dual else shapes[-1]
        log_p = -np.exp(t)
        log_u = log_p if dual != self._aligned else log_complement(t)
        extra = (components - 1.0) * (np.log(theta) + log_u)
        return t + log_p + log_slope + extra + self.count.log_single(theta)
