"""The answers to a question, with their errors and limits."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._checks import Labels, refuse_rows
from .._estimation.fit import Fit
from .._kernel.jet import Array
from . import limits
from .fitted import law_at
from .predictions import Question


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


class Answers:
    """One fit's answers."""

    def __init__(self, fit: Fit, question: Question) -> None:
        self._fit, self._question, self._target = fit, question, question.target(fit)

    @cached_property
    @np.errstate(all="ignore")
    def _centre(self) -> Array:
        return self._target.values(self._fit.space, self._fit.params)

    @cached_property
    def _errors(self) -> Array:
        return limits.linearise(self._fit, self._target, self._centre)

    @np.errstate(all="ignore")
    def estimates(self) -> Array:
        return self._target.scale.natural(self._centre)

    def errors(self) -> Array:
        return limits.natural_errors(self._target, self._centre, self._errors)

    def limits(self, alpha: float, method: str, critical: float) -> Array:
        """Return the limits. The delta method's lie `critical` standard errors out."""
        if method == "delta":
            return limits.delta_limits(self._target, self._centre, self._errors, critical)
        return limits.profile_limits(
            self._fit, self._question.target(self._fit, True), alpha
        )
