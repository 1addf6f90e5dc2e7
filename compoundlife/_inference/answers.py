"""The answers to a question, with their errors and limits."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import stats

from .._checks import Labels, refuse_rows
from .._estimation import weibayes
from .._estimation.fit import Fit
from .._kernel.jet import Array
from . import limits
from .fitted import law_at
from .hypotheses import no_cure
from .limits import Estimated
from .predictions import Comparison, Question


@np.errstate(all="ignore")
def check_rows(fit: Fit, question: Question, labels: Labels | None) -> None:
    """Refuse rows to which the scale's link gives no law."""
    link = fit.structure.link
    if not link.is_log and question.which != "linear":
        at = law_at(fit.structure, fit.params, question.designs)
        refuse_rows(
            (~(at.log_scale > -np.inf) & ~np.isnan(at.linear["scale"]))[0],
            labels,
            f"Under the {link.name} link `exog` gives no positive scale",
            "They are too far outside the data; the log link has no such limit.",
        )


class Answerer(Protocol):
    def estimates(self) -> Array: ...
    def errors(self) -> Array: ...
    def limits(self, alpha: float, method: str, critical: float) -> Array: ...
    def roots(self, value: float, method: str) -> Array: ...


class Answers:
    """One model's answers."""

    def __init__(self, fit: Estimated, question: Question | Comparison) -> None:
        self._fit, self._question = fit, question
        self.target = question.target(fit.members)

    @cached_property
    @np.errstate(all="ignore")
    def centre(self) -> Array:
        """The estimates on the target's scale."""
        return self.target.values(self._fit.space, self._fit.params)

    @cached_property
    def spread(self) -> Array:
        """Their standard errors on that scale."""
        return limits.linearise(self._fit, self.target, self.centre)

    @np.errstate(all="ignore")
    def estimates(self) -> Array:
        return self.target.scale.natural(self.centre)

    def errors(self) -> Array:
        errors = limits.natural_errors(self.target, self.centre, self.spread)
        return np.where(self._never(), np.nan, errors)

    def _never(self) -> Array:
        """Mark the lives that a cure keeps from being reached."""
        cured = any(fit.structure.cure for fit in self._fit.members)
        return cured & (self.estimates() == np.inf)

    def limits(self, alpha: float, method: str, critical: float) -> Array:
        """Return the limits. The delta method's lie `critical` standard errors out."""
        if method == "profile":
            return self._profile(alpha)
        result = limits.delta_limits(self.target, self.centre, self.spread, critical)
        if (never := self._never()).any():  # the delta method has nothing to say of those
            possible = self._fit.members[0].dataset is not None
            result[never, 0] = self._profile(alpha, never)[never, 0] if possible else np.nan
        return result

    def _profile(self, alpha: float, wanted: Array | None = None) -> Array:
        fit, question = self._fit.members[0], self._question
        if (
            isinstance(question, Question)
            and question.which == "mean"
            and fit.structure.cure
            and not question.susceptible
        ):
            # Any cure makes the mean infinite. Without one, it is that of those that fail.
            own = Answers(fit, replace(question, susceptible=True)).limits(
                alpha, "profile", 0
            )
            held, level = fit.held.get("cure"), stats.chi2.isf(alpha, 1)
            none = held == 0 or (held is None and no_cure(fit).statistic < level)
            return np.where([none, held == 0], own, np.inf)
        target = question.target(self._fit.members, True)
        return limits.profile_limits(self._fit, target, alpha, wanted=wanted)

    @np.errstate(all="ignore")
    def roots(self, value: float, method: str) -> Array:
        """Return the signed root of the statistic that tests a value on the scale."""
        if method == "delta":
            return (
                np.nan_to_num((value - self.centre) / self.spread, nan=0.0)
                + 0 * self.centre
            )
        return limits.profile_roots(
            self._fit, self._question.target(self._fit.members, True), value
        )


class Bounds(Answers):
    """The answers of a fit without failures, whose scale has only an exact lower bound."""

    def _at(self, log_scale: Array) -> Array:
        fit = self._fit.members[0]
        j = int(np.flatnonzero(fit.free)[0])
        return self.target.values(
            fit.space, weibayes.at_scale(fit.structure, fit.params, j, log_scale)[0]
        )

    def _bound(self, chance: float) -> Array:
        table = self._fit.members[0].bounds
        assert table is not None
        return weibayes.lower_bound(table, chance)

    @cached_property
    @np.errstate(all="ignore")
    def centre(self) -> Array:
        # Whatever still moves with the scale, far out, goes to the end of its range.
        near, far = (self._at(self._bound(0.5) + step) for step in (10.0, 20.0))
        moving = abs(far - near) > 1e-3 * np.minimum(abs(near), 1.0) + 1e-9
        return np.where(moving, (far - near) * np.inf, far)

    def errors(self) -> Array:
        return np.full(self.target.size, np.nan)

    @np.errstate(all="ignore")
    def limits(self, alpha: float, method: str, critical: float) -> Array:
        ends = np.column_stack([self._at(self._bound(alpha / 2)), self.centre])
        return limits.natural_limits(self.target, np.sort(ends, axis=1))


def answers_of(fit: Estimated, question: Question | Comparison) -> Answers:
    return (Answers if fit.members[0].bounds is None else Bounds)(fit, question)
