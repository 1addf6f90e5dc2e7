"""The answers to a question, with their errors and limits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import stats

from ..._estimation.model import weibayes
from ..._kernel.jet import Array
from ..checks.hypotheses import no_cure
from ..questions.predictions import Comparison, Question
from ..questions.targets import Target
from . import delta, points
from .averaged import Integral, integral_of, scores
from .integration import Obstacle
from .models import Average, Estimated, Model
from .profile import profile_limits, profile_roots, profile_table
from .survivors import bounding_points, scale_index
from .tails import Tails, roots_for

METHODS = ("integrated", "profile", "delta")
#: The median and the 95% limits, which are read together since sorting is the cost.
_USUAL = (0.025, 0.5, 0.975)


def resolve(model: Model, method: str) -> tuple[str, str | None]:
    """Return the method that will really give the limits, and why it is not that asked."""
    lead = model.members[0]
    if lead.bounds is not None:
        return "exact", None
    if lead.belief is not None and method == "profile":
        raise ValueError(
            "A profile cannot allow for a believed `shape`. Leave `method` out."
        )
    if method == "integrated" and isinstance(found := integral_of(model), Obstacle):
        return "profile" if lead.belief is None else "delta", found.reason
    return method, None


class Answers(ABC):
    """Estimates, standard errors, limits and tests. `method` is a resolved one."""

    def __init__(self, model: Model, question: Question | Comparison) -> None:
        self._model, self._question = model, question
        self._known: dict[tuple[str, float], Array] = {}

    def _target(self, fit: Estimated, method: str) -> Target:
        peers = self._model.members if isinstance(self._model, Average) else ()
        question = self._question.adapted(fit.members[0]) if peers else self._question
        return question.target(fit.members, method, peers)

    @abstractmethod
    def estimates(self, method: str) -> Array: ...

    @abstractmethod
    def errors(self, method: str) -> Array: ...

    @abstractmethod
    def limits(self, alpha: float, method: str, critical: float) -> Array:
        """Return the limits. One fit's delta limits lie `critical` standard errors out."""

    @abstractmethod
    def _tails(self, method: str, roots: Array) -> Tails: ...

    @np.errstate(all="ignore")
    def quantiles(self, shares: Array, method: str) -> Array:
        """Return, on the target's scale, the values with these areas below them."""
        if wanted := [share for share in shares if (method, share) not in self._known]:
            extra = _USUAL if method == "integrated" else ()
            new = np.unique([*wanted, *extra])
            if method == "integrated":
                integral = integral_of(self._model)
                assert isinstance(integral, Integral)
                table = integral.quantiles(lambda fit: self._target(fit, method), new)
            else:
                table = self._tails(method, roots_for(new)).quantiles(new)
            self._known |= {(method, share): table[:, j] for j, share in enumerate(new)}
        return np.column_stack([self._known[method, share] for share in shares])

    def _interval(self, alpha: float, method: str, fit: Estimated) -> Array:
        ends = self.quantiles(np.array([alpha / 2, 1 - alpha / 2]), method)
        return self._target(fit, method).scale.limits(ends)

    def roots(self, value: float, method: str) -> Array:
        """Return the signed root of the statistic that tests a value on the scale."""
        return scores(lambda shares: self.quantiles(shares, method), value)


class Single(Answers):
    """One model's answers. Its estimates are those of maximum likelihood."""

    def __init__(self, fit: Estimated, question: Question | Comparison) -> None:
        super().__init__(fit, question)
        self._fit, self.target = fit, question.target(fit.members)

    @cached_property
    @np.errstate(all="ignore")
    def centre(self) -> Array:
        """The estimates on the target's scale."""
        return self.target.values(self._fit.space, self._fit.params)

    @cached_property
    def _spread(self) -> Array:
        return delta.linearise(self._fit, self.target, self.centre)

    @np.errstate(all="ignore")
    def estimates(self, method: str = "delta") -> Array:
        """An estimate that runs off with the fit is the end of its range."""
        pull = delta.drift(self._fit, self.target, self.centre)
        return self.target.scale.natural(np.where(pull == 0, self.centre, pull * np.inf))

    def errors(self, method: str) -> Array:
        errors = delta.natural_errors(self.target, self.centre, self._spread)
        return np.where(self._never(), np.nan, errors)

    def _never(self) -> Array:
        """Mark the lives that a cure keeps from being reached."""
        cured = any(fit.structure.cure for fit in self._fit.members)
        return cured & (self.target.scale.natural(self.centre) == np.inf)

    def _tails(self, method: str, roots: Array) -> Tails:
        table = profile_table(self._fit, self._target(self._fit, method), roots)
        return Tails.of(table[None], roots, np.ones(1))

    @np.errstate(all="ignore")
    def limits(self, alpha: float, method: str, critical: float) -> Array:
        if method == "integrated":
            return self._interval(alpha, method, self._fit)
        if method == "profile":
            return self._profile(alpha, np.arange(self.target.size))
        ends = self.centre[:, None] + critical * np.outer(self._spread, [-1, 1])
        result = self.target.scale.limits(ends)
        if (never := np.flatnonzero(self._never())).size:  # it has nothing to say of those
            possible = self._fit.members[0].dataset is not None
            result[never, 0] = self._profile(alpha, never)[:, 0] if possible else np.nan
        return result

    def _profile(self, alpha: float, entries: Array) -> Array:
        fit, question = self._fit.members[0], self._question
        if (
            isinstance(question, Question)
            and question.which == "mean"
            and fit.structure.cure
            and not question.susceptible
        ):
            # Any cure makes the mean infinite. Without one, it is that of those that fail.
            own = profile_limits(
                fit,
                replace(question, susceptible=True).target([fit], "profile"),
                alpha,
                entries,
            )
            held, level = fit.held.get("cure"), stats.chi2.isf(alpha, 1)
            none = held == 0 or (held is None and no_cure(fit).statistic < level)
            return np.where([none, held == 0], own, np.inf)
        return profile_limits(self._fit, self._target(self._fit, "profile"), alpha, entries)

    @np.errstate(all="ignore")
    def roots(self, value: float, method: str) -> Array:
        if method == "integrated":
            return super().roots(value, method)
        if method == "profile":
            return profile_roots(self._fit, self._target(self._fit, method), value)
        wald = np.nan_to_num((value - self.centre) / self._spread, nan=0.0)
        return wald + 0 * self.centre


class Bounds(Single):
    """The answers of a fit without failures, whose scale has only an exact lower bound."""

    def _at(self, log_scale: Array) -> Array:
        fit = self._fit.members[0]
        params = weibayes.at_scale(fit.structure, fit.params, scale_index(fit), log_scale)[
            0
        ]
        return self.target.values(fit.space, params)

    def _bound(self, chance: float) -> Array:
        table = self._fit.members[0].bounds
        assert table is not None
        return weibayes.lower_bound(table, np.array([chance]))

    @cached_property
    @np.errstate(all="ignore")
    def centre(self) -> Array:
        # Whatever still moves with the scale, far out, goes to the end of its range.
        near, far = (self._at(self._bound(0.5) + step) for step in (10.0, 20.0))
        moving = abs(far - near) > 1e-3 * np.minimum(abs(near), 1.0) + 1e-9
        return np.where(moving, (far - near) * np.inf, far)

    def errors(self, method: str) -> Array:
        return np.full(self.target.size, np.nan)

    @np.errstate(all="ignore")
    def limits(self, alpha: float, method: str, critical: float) -> Array:
        bound = self._at(self._bound(alpha / 2))
        if self._fit.members[0].belief is not None:
            ends = self.quantiles(np.array([alpha / 2, 1 - alpha / 2]), method)
            bound = np.where(self.centre > ends[:, 1], ends[:, 0], ends[:, 1])
        return self.target.scale.limits(np.sort(np.column_stack([bound, self.centre])))

    def quantiles(self, shares: Array, method: str) -> Array:
        own = bounding_points(self._fit.members[0]), self._target(self._fit, "integrated")
        return points.quantiles([own], shares)


class Averaged(Answers):
    """The answers of several families. The estimate has half of the weight below it."""

    def __init__(self, average: Average, question: Question | Comparison) -> None:
        super().__init__(average, question)
        self._average, self._leader = average, average.members[0]
        self._profiles: dict[int, Array] = {}

    @np.errstate(all="ignore")
    def _linear(self, method: str) -> Array:
        """Return each family's estimates, their standard errors, and where they run off."""
        rows = []
        for fit in self._average.members:
            target = self._target(fit, "profile" if method == "profile" else "delta")
            centre = target.values(fit.space, fit.params)
            pull = np.where(
                np.isinf(centre), np.sign(centre), delta.drift(fit, target, centre)
            )
            rows.append((centre, delta.linearise(fit, target, centre), pull))
        return np.swapaxes(rows, 0, 1)

    @np.errstate(all="ignore")
    def _tails(self, method: str, roots: Array) -> Tails:
        if method == "delta":
            (centres, errors, _), roots = self._linear(method), np.arange(-1.0, 2.0)
            values = np.stack([centres - errors, centres, centres + errors], axis=-1)
            return Tails(values, roots, self._average.weights)
        if roots.size not in self._profiles:
            fits = self._average.members
            tables = [profile_table(fit, self._target(fit, method), roots) for fit in fits]
            self._profiles[roots.size] = np.array(tables)
        return Tails.of(self._profiles[roots.size], roots, self._average.weights)

    def _centre(self, method: str) -> Array:
        median = self.quantiles(np.array([0.5]), method)[:, 0]
        if method == "integrated":
            return median
        # Where most of the weight has run off, the median is only where searches stopped.
        pull = self._average.weights @ np.nan_to_num(self._linear(method)[2])
        return np.where(abs(pull) >= 0.5, np.copysign(np.inf, pull), median)

    @np.errstate(all="ignore")
    def estimates(self, method: str) -> Array:
        return self._target(self._leader, method).scale.natural(self._centre(method))

    @np.errstate(all="ignore")
    def errors(self, method: str) -> Array:
        """Return Buckland's standard errors, which add the spread between the models."""
        (centres, errors, _), centre = self._linear(method), self._centre(method)
        apart = np.where(centres == centre, 0.0, centres - centre)
        spread = np.sqrt(self._average.weights @ (errors**2 + apart**2))
        return delta.natural_errors(self._target(self._leader, method), centre, spread)

    def limits(self, alpha: float, method: str, critical: float) -> Array:
        return self._interval(alpha, method, self._leader)


def answers_of(model: Model, question: Question | Comparison) -> Answers:
    if isinstance(model, Average):
        return Averaged(model, question)
    return (Single if model.members[0].bounds is None else Bounds)(model, question)
