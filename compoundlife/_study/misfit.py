"""Ways in which the data can contradict the best model."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, stats

from .._core import core
from .._distributions.arguments import as_family
from .._estimation.data import rounding
from .._estimation.data.dataset import Dataset
from .._estimation.data.design import Design
from .._estimation.data.thinning import thinned
from .._estimation.fit import CONVERGED, Fit
from .._estimation.fitting import fit_dataset
from .._estimation.model.structure import Structure
from .._inference.checks import goodness
from .._inference.checks.resampling import Refitter
from .._inference.checks.sampling import Scheme
from .._inference.questions.cells import smaller
from .._inference.questions.fitted import law_at
from .._kernel.jet import Array
from .._models.results import CompoundResults, check_results
from .selection import LEVEL, TELLING, Selection, evidence, is_plain, slopes
from .settings import levels

#: A misfit matters if this many failures would reveal it.
_REVEALING = 1000
#: The bootstrap stops once so many samples are as distant as the data, and alarms if the
#: most samples pass without that: a test at 2% (Besag and Clifford).
_EXCEEDING, _ROUNDS = 2, (9, 30, 60)
#: No test at that level rejects an Anderson-Darling distance this small, on exact times.
_CLOSE = 0.6
#: Its 5% point for a law that was not fitted, which estimation can only lower.
_UNFITTED = 2.5
#: Fewer failures contradict nothing.
_FEWEST = 8
#: A covariate with more values than this is measured, and not set at levels.
_LEVELS = 12
#: The laws that a group may have of its own. The counts bend either way from Weibull.
_OWN = ("lognormal", "weibull_geometric", "weibull_logarithmic")


class Contradiction(NamedTuple):
    """A variable, the level of it that is to blame if one is, and the test's p-value."""

    variable: Hashable
    level: object
    pvalue: float


def _is_distant(fit: Fit) -> bool:
    """Tell whether a bootstrap test rejects the fit, by enough to matter."""
    # A misfit grows with the sample, so its share of the distance is what fewer would show.
    distance = goodness.observed(fit, "ad") * min(1.0, _REVEALING / fit.totals.failures)
    if fit.structure.law.part.parts:  # such refits are slow, and pass nearly any data
        return distance > _UNFITTED
    rng = np.random.default_rng(0)
    if (
        not goodness.is_bracketed(fit)
        and distance < _CLOSE * fit.totals.failures / fit.nobs
    ):
        return False
    ordered = _on(fit, thinned(fit.data.compact, np.inf, np.inf))  # so no shuffle matters
    scheme = Scheme.of(fit.structure, smaller(ordered, _REVEALING, rng)[0], "a test of fit")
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


def _on(fit: Fit, dataset: Dataset) -> Fit:
    structure = fit.structure.on({k: dataset.designs[k] for k in fit.structure.designs})
    return replace(fit, structure=structure, dataset=dataset, found=None)


def misfits(fit: Fit) -> bool:
    """Tell whether the data contradict the fit, by more than their rounding explains."""
    if fit.totals.failures < _FEWEST:
        return False
    if rounding.is_coarse(fit.data.compact):
        fit = _on(fit, rounding.bracketed(fit.data.compact))
        fit = fit_dataset(fit.structure, fit.data, fit.fixed, starts=[fit.params])
    return fit.status in CONVERGED and _is_distant(fit)


def _widened(design: Design, codes: Array) -> Design:
    """Add a column for each level that the design does not already span."""
    dummies = np.eye(codes.max() + 1)[codes]
    if design.used is not None:
        dummies *= design.used[:, None]
    basis = design.exog @ design.basis(list(range(len(design.columns))))[0]
    basis = basis if design.used is None else basis * design.used[:, None]
    rest = dummies - basis @ (basis.T @ dummies) / design.count
    triangle, order = linalg.qr(rest.T @ rest, mode="r", pivoting=True)
    new = order[abs(np.diag(triangle)) > 1e-8]
    names = (*design.columns, *(f"level {j} of the test" for j in new))
    return replace(design, exog=np.hstack([design.exog, dummies[:, new]]), columns=names)


def _f_test(free: Fit, fit: Fit, df: int) -> float:
    """Refer a likelihood ratio to the F law, as is exact for complete lognormal lives."""
    failures = min(fit.totals.failures, TELLING)
    rest = max(failures - slopes(free) - 1, 1)
    statistic = np.expm1(min(evidence(free, fit) / failures, 700.0)) * rest / df
    return float(stats.f.sf(statistic, df, rest))


def _stiffest(selection: Selection) -> CompoundResults:
    """Return the best family without a count or a skew, if there is one.

    Those can run to a law with a sharp end, under which any free slope gains too much.
    """
    for label, fit in selection.distinct.items():
        if is_plain(fit) and not is_plain(fit, "generalized_gamma"):
            return check_results(selection.outcomes[label])
    return selection.best


def broken_stress_laws(selection: Selection) -> Iterator[Contradiction]:
    """Yield the numeric covariates for which a free life at each level fits far better."""
    res = _stiffest(selection)
    fit, inputs = core(res), core(res.model).inputs
    if "scale" not in fit.structure.designs or fit.totals.failures < _FEWEST:
        return
    frame, factors = inputs.variables(), levels(inputs)
    tested = {
        name: pd.factorize(column, sort=True)[0]
        for name, column in frame.items()
        if name not in factors and column[:500].nunique() <= _LEVELS
        if 2 < column.nunique() <= min(_LEVELS, fit.totals.failures / 2)
    }
    for name, codes in tested.items():
        designs = {**fit.data.designs, "scale": _widened(fit.data.designs["scale"], codes)}
        structure = fit.structure.on({k: designs[k] for k in fit.structure.designs})
        if df := len(structure.names) - len(fit.structure.names):
            free = fit_dataset(structure, replace(fit.data, designs=designs), fit.fixed)
            pvalue = _f_test(free, fit, df)
            if free.status in CONVERGED and pvalue < LEVEL / len(tested):
                yield Contradiction(name, None, pvalue)


@np.errstate(all="ignore")
def _own_gain(fit: Fit, rows: Array) -> float:
    """Return twice what some rows gain under a law of their own, in place of the fit's."""
    some = fit.data.rows(rows)
    at = law_at(fit.structure, fit.params, some.designs)
    factor, data = np.exp(-at.log_scale), some.observations
    times = {k: getattr(data, k) for k in ("lower", "upper", "entry", "cutoff")}
    scaled = Dataset(
        replace(data, **{k: t * factor for k, t in times.items() if t is not None})
    )
    scaled = thinned(scaled, _REVEALING, _REVEALING)
    held = {
        k: float(np.mean(at.values[k])) for k in fit.structure.predictors if k != "scale"
    }
    shared = fit_dataset(fit.structure.on({}), scaled, held)
    laws = (Structure.of(core(as_family(name, "family"))) for name in _OWN)
    gain = max(fit_dataset(structure, scaled).llf for structure in laws) - shared.llf
    return 2 * gain * min(1.0, TELLING / shared.totals.failures)


def unlike_groups(res: CompoundResults) -> Iterator[Contradiction]:
    """Yield the groups that contradict the family that all of them share."""
    fit, inputs = core(res), core(res.model).inputs
    if "scale" not in fit.structure.designs or fit.structure.law.part.threshold:
        return
    frame, failed = (
        inputs.variables(),
        fit.data.weights * (fit.data.observations.upper[0] < np.inf),
    )
    groups = [
        (name, level, rows)
        for name, own in levels(inputs).items()
        if 1 < len(own) <= _LEVELS
        for level in own
        if failed[rows := np.flatnonzero(frame[name] == level)].sum() >= _FEWEST
    ]
    for name, level, rows in groups:
        pvalue = stats.chi2.sf(_own_gain(fit, rows), 2)
        if pvalue < LEVEL / len(groups):
            yield Contradiction(name, level, pvalue)
