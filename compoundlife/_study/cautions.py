"""What could make the answer of an analysis mislead.

To add a caution about the data, write a function that yields its text, and list it in
`_FINDERS`. Its name is the code.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._analysis.replacement import oldest_age
from .._checks import number
from .._core import core
from .._estimation.data import rounding
from .._estimation.fit import Fit
from .._estimation.fitting import fit_dataset
from .._inference.limits.answers import answers_of, resolve
from .._inference.questions.predictions import Question
from .._kernel.jet import Array
from .._models.parts import parts_table
from .._storage import pack
from . import misfit
from .populations import is_clear
from .selection import CURED, LEVEL, UNEQUAL, Selection, evidence
from .ties import tied_at_the_end

#: Fewer failures are few.
_FEW = 15
#: A life this many times the oldest age is well beyond it.
_BEYOND = 1.5
#: A share is far below what a sample can show if it stands for fewer units than this.
_UNSEEN = 0.5
#: Models with less weight than this do not reach a 95% limit.
_TAIL = 0.025


class Caution(NamedTuple):
    """Something to know before relying on an analysis.

    Attributes
    ----------
    code : str
        In the order of their effect: ``"tied_maximum"``, ``"stress_law"``,
        ``"unlike_groups"``, ``"lack_of_fit"``, ``"two_populations"``,
        ``"limited_failure"``, ``"unequal_shapes"``, ``"few_failures"``,
        ``"before_entry"`` or ``"extrapolation"``.
    text : str
        What was seen, and what to do.
    """

    code: str
    text: str

    def __reduce__(self) -> tuple[object, ...]:
        return pack("caution", self._asdict())


def _tied_maximum(selection: Selection) -> Iterator[str]:
    data = core(selection.best).data.compact
    if count := tied_at_the_end(data):
        last = rounding.failure_times(data)[0][-1]
        yield (
            f"{count:g} failures tie at the largest time, {last:.10g}, far more than "
            "rounding explains. If they are run-outs, taking them for failures shortens "
            f"the long lives and narrows the limits; mark them as survivors, with `event` "
            f"or --runout {last:.10g}."
        )


def _stress_law(selection: Selection) -> Iterator[str]:
    for name, _, pvalue in list(misfit.broken_stress_laws(selection))[:1]:
        yield (
            f"A free life for each level of {name} fits clearly better than the formula "
            f"(p = {pvalue:.2g}), so lives at other levels are biased, most of all outside "
            "those tested; try another transform, add a squared term, or leave out levels "
            "at which the cause of failure changes."
        )


def _unlike_groups(selection: Selection) -> Iterator[str]:
    found = sorted(misfit.unlike_groups(selection.best), key=lambda own: own.pvalue)
    for name, level, pvalue in found[:1]:
        yield (
            f"The group {name} = {level} contradicts the law that all the groups share "
            f"(p = {pvalue:.2g}), so its lives may be far off; give each group its own "
            f"study, with by={name!r} or --by."
        )


def _lack_of_fit(selection: Selection) -> Iterator[str]:
    fit = core(selection.best)
    if fit.belief is not None and fit.bounds is None:
        believed, fit = fit, fit_dataset(fit.structure, fit.data, fit.fixed)
        if fit.status == "interior" and evidence(fit, believed) > stats.chi2.isf(LEVEL, 1):
            yield (
                f"The data alone give a shape of {fit.value('c'):.3g}, and contradict the "
                "belief on which the limits rest; widen its range, or leave it out."
            )
            return
    if misfit.misfits(fit):
        name = selection.leader
        which = f"Even the best family, {name}," if len(selection.outcomes) > 1 else name
        yield (
            f"{which} contradicts the data, so the limits may be wrong; look at the "
            "probability plot for a mix of lots or failure modes, and model those."
        )


def _two_populations(selection: Selection) -> Iterator[str]:
    fits = selection.distinct.values()
    singles = [fit for fit in fits if fit.structure.law.part.parts is None]
    rivals = [fit for fit in fits if singles and fit not in singles]
    for fit in [fit for fit in rivals if is_clear(fit, singles)][:1]:
        table = parts_table(fit)
        competing = table["share"].isna().all()
        first, second = (
            (
                f"{row.failures:.0f} failures"
                if competing
                else f"{100 * row.share:.3g}% of the units"
            )
            + f" with shape {number(row.shape, 3)} and scale {number(row.scale, 3)}"
            for row in table.sort_values("shape" if competing else "scale").itertuples()
        )
        yield (
            f"Two {'causes of failure' if competing else 'populations'} fit clearly better "
            f"than any one law: {first}, and {second}. The lives allow for both, but hold "
            "only while the mix stays the same; look for a batch or a second failure mode, "
            "and analyse by it."
        )


def _limited_failure(selection: Selection) -> Iterator[str]:
    cured_fits = [k for k in selection.distinct if CURED in k]
    for label in cured_fits[:1] if selection.weights[cured_fits].sum() > _TAIL else ():
        # The share is the study's own estimate, so that it agrees with the lives.
        model, fit = selection.model, selection.distinct[label]
        answers = answers_of(model, Question("cure", fit.data.typical(), np.zeros(1)))
        cured = answers.estimates(resolve(model, "integrated")[0])[0]
        seen = (
            f"have all but stopped, as if only {100 * (1 - cured):.3g}% of the units can "
            "fail at all"
            if cured > 0
            else "have slowed, as if some of the units might not fail at all"
        )
        yield (
            f"Failures {seen}, so longer lives may never be reached; look for a defect "
            "that sets those units apart, and do not rule out wear beyond the ages seen."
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


def _few_failures(selection: Selection) -> Iterator[str]:
    fit = core(selection.best)
    failures = fit.totals.failures
    if not failures:
        remedy = (
            "repeat the analysis with the range of shapes that is plausible"
            if fit.belief is None
            else "test until some fail, to check it"
        )
        yield f"No unit has failed, so the limits rest wholly on the shape given; {remedy}."
    elif failures < _FEW:
        remedy = "test until more units fail"
        if fit.belief is None and not fit.fixed:
            remedy += ", or give the range of shapes that experience supports"
        yield (
            f"With {failures:g} failure{'' if failures == 1 else 's'} the estimates are "
            f"rough; quote the limits, and to narrow them {remedy}."
        )


#: In the order of their effect. Of the ways to contradict the model only the first that
#: is found is told, since it would set off the others.
_CONTRADICTIONS = (_tied_maximum, _stress_law, _unlike_groups, _lack_of_fit)
_FINDERS = (_two_populations, _limited_failure, _unequal_shapes, _few_failures)
CONTRADICTIONS = [finder.__name__[1:] for finder in _CONTRADICTIONS]
ORDER = [
    *CONTRADICTIONS,
    *(f.__name__[1:] for f in _FINDERS),
    "before_entry",
    "extrapolation",
]


def about_data(selection: Selection) -> list[Caution]:
    """Return the cautions that do not depend on what is reported."""

    def found(finders: Iterable[Callable[[Selection], Iterator[str]]]) -> Iterator[Caution]:
        return (Caution(f.__name__[1:], text) for f in finders for text in f(selection))

    return [*islice(found(_CONTRADICTIONS), 1), *found(_FINDERS)]


def _named(shares: Array) -> str:
    *others, last = (f"B{100 * share:g}" for share in shares)
    return f"{', '.join(others)} and {last} lie" if others else f"{last} lies"


def _before_entry(fit: Fit, shares: Array, lives: Array) -> Iterator[str]:
    youngest = fit.data.observations.window()[0][0, fit.data.weights > 0].min()
    if (early := (lives < youngest).any(0)).any():
        yield (
            f"{_named(shares[early])} below {youngest:.5g}, the youngest age at which any "
            "unit was watched. Failures before that were not seen, so every life rests on "
            "the law holding there too; quote lives given survival to that age, or add "
            "younger units."
        )


def is_beyond(fit: Fit, shares: Array, lives: Array) -> Array:
    """Mark the lives far past the data, or past it with little of their share failed."""
    oldest, unseen = oldest_age(fit), shares > 2 * fit.totals.failures / fit.nobs
    reach = oldest + np.where(unseen, 0.0, (_BEYOND - 1) * abs(oldest))
    return np.isfinite(lives) & (lives > reach)


def _extrapolation(fit: Fit, shares: Array, lives: Array) -> Iterator[str]:
    data = fit.data.observations
    if np.isinf(lives).any() and fit.runaways is not None and len(fit.runaways):
        cause = "The failures before their cutoffs show only the lower tail of the law"
        remedy = "add the units that survived"
        if data.cutoff is None:
            cause, remedy = "Some group has no failures", "test it for longer"
        yield f"{cause}, so some lives have no estimate; quote lower limits, or {remedy}."
        return

    oldest, late = oldest_age(fit), is_beyond(fit, shares, lives).any(0)
    places = [
        (late, f"beyond the oldest unit, at {oldest:.5g}"),
        (
            shares * fit.nobs < _UNSEEN,
            f"far below the share that {fit.nobs:g} units can show",
        ),
    ]
    if parts := [f"{_named(shares[mask])} {place}" for mask, place in places if mask.any()]:
        yield (
            f"{', and '.join(parts)}, where the answer rests on the form of the law; rely "
            f"on the lower limit, or test {'for longer' if late.any() else 'more units'}."
        )


def about_lives(fit: Fit, shares: Array, lives: Array) -> list[Caution]:
    """`lives` has a row of estimates, for these shares, for each setting."""
    finders = (_before_entry, _extrapolation)
    return [
        Caution(f.__name__[1:], text) for f in finders for text in f(fit, shares, lives)
    ]
