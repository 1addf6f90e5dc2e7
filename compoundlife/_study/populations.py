"""Whether the data hold two populations, or two causes of failure."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from .._distributions.factory import compound
from .._estimation.data import rounding
from .._estimation.data.dataset import Dataset
from .._estimation.data.thinning import thinned
from .._estimation.fit import Fit
from .._estimation.fitting import fit_dataset
from .._estimation.model.problem import Problem
from .._estimation.model.structure import Structure
from .._estimation.search.two_parts import glimpse
from .._models.specification import Specification
from .selection import TELLING, Outcome, evidence, usable
from .ties import tied_at_the_end

RIVALS = ("weibull_mixture", "additive_weibull")
#: The lead in AIC over every single law that admits them, and what each slope adds, since
#: it helps to line failures up. They are critical values: see the manual's measurements.
_MARGIN, _BY_SLOPE = 7.0, 3.0
#: Fewer failures cannot show two parts, each with its shape and scale.
_FEWEST = 12
#: The rows of each kind on which a first look is taken, which must show this share of the
#: margin.
_SAMPLE, _PROMISING = 400, 0.4


def _margin(structure: Structure) -> float:
    return _MARGIN + _BY_SLOPE * (len(structure.names_of("scale")) - 1)


def is_clear(fit: Fit, singles: Iterable[Fit]) -> bool:
    """Tell whether a fit clearly beats all of these, as a moderate sample would show."""
    lead = min(evidence(fit, own) - 2 * (fit.size - own.size) for own in singles)
    return lead > _margin(fit.structure)


def _on(structure: Structure, dataset: Dataset) -> Structure:
    designs = {
        k: dataset.designs.get(k, dataset.designs.get("scale")) for k in structure.designs
    }
    return structure.on(designs)  # type: ignore[arg-type]


@np.errstate(all="ignore")
def _are_promising(specs: Iterable[Specification], singles: Mapping[str, Fit]) -> bool:
    """Take a first look, at a few steps on a sample of the rows."""
    best, weibull = next(iter(singles.values())), singles.get("weibull")
    sample = thinned(best.data.compact, _SAMPLE, _SAMPLE)
    height = best.llf
    if sample.sampled:
        own = _on(best.structure, sample)
        height = fit_dataset(own, sample, best.fixed, starts=[best.params]).llf
    for spec in specs:
        problem = Problem(_on(spec.structure, sample), sample.observations)
        gain = glimpse(problem, None if weibull is None else weibull.params) - height
        gain *= min(1.0, TELLING / best.totals.failures)
        if 2 * (gain - problem.low.size + best.size) > _PROMISING * _margin(spec.structure):
            return True
    return False


def _outlasts_rounding(rival: Fit, singles: Iterable[Fit]) -> bool:
    """A part can seem to lie on a few tied times. It cannot on their intervals."""
    if not rounding.is_coarse(rival.data.compact):
        return True
    data = rounding.bracketed(rival.data.compact)
    own, *others = (
        fit_dataset(_on(fit.structure, data), data) for fit in (rival, *singles)
    )
    return own.status == "interior" and is_clear(own, others)


def clear_rivals(
    spec: Specification,
    singles: Mapping[str, Fit],
    bench: Callable[[Mapping[str, Specification]], dict[str, Outcome]],
) -> dict[str, Outcome]:
    """Return the laws of two parts, if one of them clearly beats every single law."""
    best = next(iter(singles.values()))
    width = len(spec.inputs.columns.get("scale", "1"))
    if spec.structure.varying or spec.with_loc or best.totals.failures < _FEWEST + width:
        return {}
    # Where lives run off, as under a cutoff, a second part would only pretend to end them.
    if best.runaways is not None and len(best.runaways):
        return {}
    specs = {name: replace(spec, family=compound(name)) for name in RIVALS}
    if not _are_promising(specs.values(), singles):
        return {}
    if tied_at_the_end(spec.data.compact):  # those are survivors, and no population
        return {}
    outcomes = bench(specs)
    fits = {k: fit for k, fit in usable(outcomes).items() if fit.status == "interior"}
    clear = any(
        is_clear(fit, singles.values()) and _outlasts_rounding(fit, singles.values())
        for fit in fits.values()
    )
    return {label: outcomes[label] for label in fits if clear}
