"""Whether Weibull is enough: yes, no, or the data cannot tell."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from .._core import core
from .._estimation.fit import Fit
from .._inference.checks.criteria import criterion
from .._inference.limits.answers import Single
from .._inference.questions.predictions import Question
from .._kernel.baselines import BASELINES
from .candidates import CLASSIC
from .cautions import CONTRADICTIONS, Caution, about_data, is_beyond
from .selection import (
    CURED,
    UNEQUAL,
    Selection,
    evidence,
    is_plain,
    net_evidence,
    slopes,
    usable,
)

#: The lead in AIC that gives ten times the weight.
_CLEARLY = 4.6
#: Weibull must keep this share of the weight to be enough.
_KEPT = 0.1
#: So many failures of a complete sample tell Weibull from the lognormal nine times in ten.
_USUALLY = 100


class Verdict(NamedTuple):
    outcome: str
    text: str


def _others(selection: Selection) -> dict[str, Fit]:
    fits = usable(selection.outcomes)
    return {k: fit for k, fit in fits.items() if fit is not selection.reference}


def _is_rejected(selection: Selection) -> bool:
    """Tell whether another model fits clearly better than Weibull.

    One that contains Weibull does if it improves on it at the 5% level, allowing for the
    number tried. Any other must have ten times the weight.
    """
    reference, others = selection.reference, _others(selection).values()
    if reference is None or not others:
        return reference is None

    def nests(fit: Fit) -> bool:
        counted = bool(fit.thetas) and fit.structure.law.part is BASELINES["weibull"]
        return counted or is_plain(fit, "generalized_gamma")

    def needed(fit: Fit) -> float:
        if fit.size != reference.size + 1 or not nests(fit):
            return _CLEARLY + 2 * (fit.size - reference.size)
        # A law that runs off may end its support on a failure, and one more for each slope.
        ends = 1 + slopes(fit) if fit.status == "boundary" else 0
        return stats.chi2.isf(0.05 / sum(map(nests, others)), 1 + ends)

    beaten = any(net_evidence(fit, reference) > needed(fit) for fit in others)
    return beaten and criterion(reference, "aic") > criterion(core(selection.best), "aic")


def _doubt(selection: Selection, reference: Fit) -> str | None:
    """Return what keeps Weibull from being enough, though it is not rejected."""
    lognormal = [fit for fit in _others(selection).values() if is_plain(fit, "lognormal")]
    if not lognormal or any(2 * (reference.llf - fit.llf) < _CLEARLY for fit in lognormal):
        return "the lognormal, whose lives differ, is not ruled out"
    fits = selection.distinct.values()
    leads = np.array(
        [evidence(fit, reference) / 2 - fit.size + reference.size for fit in fits]
    )
    if special.logsumexp(leads) > -np.log(_KEPT):
        return f"{_described(selection.leader)} fits better, though not clearly"
    half = np.array([0.5])
    median = Single(reference, Question("quantile", reference.data.compact.typical(), half))
    if is_beyond(reference, half, median.estimates()).any():
        return "it fits the ages seen, but B50 lies beyond them"
    return None


def _described(label: str) -> str:
    features = ["units that never fail"] if CURED in label else []
    features += ["a shape that follows the covariates"] if UNEQUAL in label else []
    family = label.removesuffix(UNEQUAL).removesuffix(CURED)
    return f"{family} with {' and '.join(features)}" if features else family


def _rejection(selection: Selection) -> str:
    if selection.reference is None:
        return f"it cannot be fitted, and {selection.leader} is the best that can"
    lead = criterion(selection.reference, "aic") - criterion(core(selection.best), "aic")
    return f"{_described(selection.leader)} fits clearly better (by {lead:.1f} in AIC)"


def _assumption(selection: Selection) -> str:
    """Say what was assumed, where one family was fitted and nothing is known against it."""
    fit = core(selection.best)
    text = "Weibull" if is_plain(fit, "weibull") else f"The family {selection.leader}"
    if fit.belief is not None:
        text += ", with a shape believed (95%) to lie between {:g} and {:g},".format(
            *fit.belief
        )
    elif held := [p.name for p in fit.structure.law.part.shapes if p.name in fit.fixed]:
        text += f", with a shape of {fit.fixed[held[0]]:g},"
    reason = (
        "no unit has failed" if fit.bounds is not None else "no other family was asked for"
    )
    return f"{text} is assumed and not tested: {reason}."


def _remedy(fit: Fit) -> str:
    if fit.totals.failures < fit.nobs / 2:
        return "testing until half of the units have failed would help most"
    if fit.totals.failures < _USUALLY / 2:
        return f"about {_USUALLY} failures usually tell"
    return "twice the failures may tell"


def _verdict(selection: Selection, cautions: Collection[Caution]) -> Verdict:
    reference = selection.reference
    contradicted = any(caution.code in CONTRADICTIONS for caution in cautions)
    if _is_rejected(selection):
        return Verdict("not_enough", f"Weibull is not enough: {_rejection(selection)}.")
    assert reference is not None
    if len(selection.outcomes) == 1:
        return Verdict("cannot_tell", _assumption(selection))

    doubt = _doubt(selection, reference)
    if not set(CLASSIC) <= set(selection.outcomes):
        names = ", ".join(map(str, selection.outcomes))
        sure = doubt is None and not contradicted
        return Verdict(
            "enough" if sure else "cannot_tell",
            f"None of the families compared ({names}) fits clearly better than Weibull.",
        )
    opening = "Cannot tell whether Weibull is enough"
    if contradicted:
        return Verdict(
            "cannot_tell",
            f"{opening}: the data contradict the model, so quote no limits until the first "
            "caution is met.",
        )
    if doubt is not None:
        return Verdict(
            "cannot_tell",
            f"{opening}: {doubt}. Quote the study's limits, which allow for the other "
            f"families, and not Weibull's own; {_remedy(reference)}.",
        )
    return Verdict(
        "enough",
        "Weibull is enough: the data rule out the lognormal, and no other family fits "
        "better by enough to matter.",
    )


@dataclass(frozen=True, eq=False)
class Judgement:
    """What a study says of its data, whatever is asked. Each part is found once."""

    selection: Selection
    #: The cautions, if another process has found them.
    known: Sequence[Caution] | None = None

    @cached_property
    def cautions(self) -> Sequence[Caution]:
        return about_data(self.selection) if self.known is None else self.known

    @cached_property
    def unrejected(self) -> bool:
        return not _is_rejected(self.selection)

    @cached_property
    def verdict(self) -> Verdict:
        return _verdict(self.selection, self.cautions if self.unrejected else ())
