"""What could make the answer of an analysis mislead."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._core import core
from .._estimation.fit import Fit
from .._inference.checks import goodness
from .._inference.checks.criteria import criterion
from .._inference.checks.resampling import Refitter
from .._inference.checks.sampling import Scheme
from .._inference.limits.answers import Single
from .._inference.questions.cells import smaller
from .._inference.questions.predictions import Question
from .._kernel.jet import Array
from .._storage import pack
from .selection import CURED, LEVEL, UNEQUAL, Selection, is_plain

#: Fewer failures are always few. Up to the second figure they are if families tie.
_FEW, _MANY = 15, 100
#: A life this many times the oldest age is well beyond it.
_BEYOND = 1.5
#: A share is far below what a sample can show if it stands for fewer units than this.
_UNSEEN = 0.5
#: A misfit matters if this many failures would reveal it.
_REVEALING = 1000
#: The bootstrap stops once so many samples are as distant as the data, and alarms if the
#: most samples pass without that: a test at 2% (Besag and Clifford).
_EXCEEDING, _ROUNDS = 2, (9, 30, 60)
#: No test at that level rejects an Anderson-Darling distance this small, on exact times.
_CLOSE = 0.6


class Caution(NamedTuple):
    """Something to know before relying on an analysis.

    Attributes
    ----------
    code : str
        ``"few_failures"``, ``"extrapolation"``, ``"limited_failure"``,
        ``"unequal_shapes"`` or ``"lack_of_fit"``.
    text : str
        What was seen, and what to do.
    """

    code: str
    text: str

    def __reduce__(self) -> tuple[object, ...]:
        return pack("caution", self._asdict())


def about_data(selection: Selection) -> list[Caution]:
    """Return the cautions that do not depend on what is reported."""
    finders = (_limited_failure, _unequal_shapes, _lack_of_fit, _few_failures)
    return [Caution(f.__name__[1:], text) for f in finders for text in f(selection)]


def _few_failures(selection: Selection) -> Iterator[str]:
    best = core(selection.best)
    failures = best.totals.failures
    near = [
        f
        for f in selection.distinct.values()
        if criterion(f, "aic") < criterion(best, "aic") + 4
    ]
    tied = all(any(is_plain(f, name) for f in near) for name in ("weibull", "lognormal"))
    if not failures:
        yield (
            "No unit has failed, so the limits rest wholly on the shape that was held; "
            "repeat the analysis with the lowest and the highest shape that is plausible."
        )
    elif failures < _FEW or (tied and failures < _MANY and selection.verdict[0]):
        yield (
            f"With {failures:g} failure{'s' * (failures != 1)} the data cannot tell the "
            "families apart, so a verdict of 'enough' means little; quote the limits "
            "rather than the estimates, or test until more units fail."
        )


def _limited_failure(selection: Selection) -> Iterator[str]:
    for label in [k for k in selection.distinct if CURED in k][:1]:
        fit = selection.distinct[label]
        share = (
            1
            - Single(fit, Question("cure", fit.data.typical(), np.zeros(1))).estimates()[0]
        )
        yield (
            f"Failures have all but stopped, as if only {100 * share:.3g}% of the units "
            "can fail at all, so longer lives may never be reached; look for a defect that "
            "sets those units apart, and do not rule out wear beyond the ages seen."
        )


def _unequal_shapes(selection: Selection) -> Iterator[str]:
    res, varying = selection.best, core(selection.best).structure.varying
    called = any(UNEQUAL in label for label in selection.distinct)
    shapes = [
        k
        for k in varying
        if k not in ("cure", "theta") and len(core(res).structure.names_of(k)) > 1
    ]
    if not called and shapes and core(res).structure.designs[shapes[0]].has_constant:
        test = res.shape_test(shapes[0])
        called = test.statistic > stats.chi2.isf(LEVEL, test.df)
    if called:
        yield (
            "The covariates change the spread of lives and not only their scale, so no one "
            "ratio compares two settings; compare the life that matters to you, such as "
            "B10."
        )


def misfits(fit: Fit) -> bool:
    """Tell whether the data contradict the fit, by enough to matter."""
    if fit.totals.failures < 8:
        return False
    rng = np.random.default_rng(0)
    # A misfit grows with the sample, so its share of the distance is what fewer would show.
    distance = goodness.observed(fit, "ad") * min(1.0, _REVEALING / fit.totals.failures)
    if (
        distance
        < _CLOSE * (not goodness.is_bracketed(fit)) * fit.totals.failures / fit.nobs
    ):
        return False
    scheme = Scheme.of(fit.structure, smaller(fit, _REVEALING, rng)[0], "a test of fit")
    null = np.empty(0)
    for size in _ROUNDS:
        null = np.r_[
            null,
            goodness.replicate("ad", Refitter.of(fit), fit.params, scheme, size, rng)[0],
        ]
        if np.sum(null >= distance - 1e-9) >= _EXCEEDING:
            return False
        if null.size >= _ROUNDS[0] and distance > 10 * null.max():
            return True
    return null.size > sum(_ROUNDS) / 2


def _lack_of_fit(selection: Selection) -> Iterator[str]:
    if misfits(core(selection.best)):
        yield (
            f"Even the best family, {selection.leader}, contradicts the data, so the "
            "limits may be wrong; look at the probability plot for a mix of lots or "
            "failure modes, or for rounded times, and model those."
        )


def extrapolation(fit: Fit, shares: Array, lives: Array) -> list[Caution]:
    """`lives` has a row of estimates, for these shares, for each setting."""
    data = fit.data.observations
    oldest = np.where(data.upper < np.inf, data.upper, data.lower)[
        0, fit.data.weights > 0
    ].max()
    late = (np.isfinite(lives) & (lives > oldest + (_BEYOND - 1) * abs(oldest))).any(0)
    early = shares * fit.nobs < _UNSEEN

    def named(mask: Array) -> str:
        *others, last = (f"B{100 * share:g}" for share in shares[mask])
        return f"{', '.join(others)} and {last} lie" if others else f"{last} lies"

    if np.isinf(lives).any() and fit.runaways is not None and len(fit.runaways):
        cause = "The failures before their cutoffs show only the lower tail of the law"
        remedy = "add the units that survived"
        if data.cutoff is None:
            cause, remedy = "Some group has no failures", "test it for longer"
        text = f"{cause}, so some lives have no estimate; quote lower limits, or {remedy}."
        return [Caution("extrapolation", text)]

    places = [
        (late, f"well beyond the oldest unit, at {oldest:.5g}"),
        (early, f"far below the share that {fit.nobs:g} units can show"),
    ]
    parts = [f"{named(mask)} {place}" for mask, place in places if mask.any()]
    remedy = "test for longer" if late.any() else "test more units"
    text = (
        f"{', and '.join(parts)}, where the answer rests on the form of the law; rely on "
        f"the lower limit, or {remedy}."
    )
    return [Caution("extrapolation", text)] * bool(parts)
