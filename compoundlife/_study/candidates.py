"""Which models compete: the families asked for, and richer ones that the data call for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import stats

from .._analysis.ranking import DEFAULT_FAMILIES
from .._analysis.shared import Refusal, as_results, fit_all
from .._core import core
from .._distributions.factory import compound
from .._estimation.belief import believing
from .._estimation.fit import CONVERGED
from .._inference.limits.models import Average
from .._models.prediction import Predicts
from .._models.results import CompoundResults, check_results
from .._models.specification import Specification
from . import populations
from .selection import (
    CURED,
    LEVEL,
    UNEQUAL,
    Outcome,
    Selection,
    is_plain,
    net_evidence,
    usable,
)

#: The families of every release, and those of today.
CLASSIC = (*DEFAULT_FAMILIES, "loglogistic", "frechet")
CANDIDATES = (*CLASSIC, "generalized_gamma")
#: The parameters that any family may have.
_COMMON = ("scale", "loc", "cure")


@dataclass(frozen=True)
class Bench:
    """Fits specifications, each with the held values that apply to it."""

    fixed: Mapping[str, float] = field(default_factory=dict)
    #: The range in which a Weibull shape is believed to lie.
    belief: tuple[float, float] | None = None
    n_jobs: int | None = 1
    progress: bool | None = False

    def check(self, specs: Mapping[str, Specification]) -> None:
        """Refuse a held value that no family takes, and a belief that one cannot."""
        for name, value in self.fixed.items():
            able = [
                spec
                for spec in specs.values()
                if name
                in (
                    *core(spec.family).names,
                    *_COMMON,
                    *spec.inputs.columns.get("scale", ()),
                )
            ]
            (able or list(specs.values()))[0].named({name: value}, "fixed")
        first, *others = specs.values()
        if self.belief and (
            others or first.family is not compound("weibull") or "c" in first.inputs.columns
        ):
            raise ValueError(
                "A range for `shape` is about plain Weibull, with one shape for all units. "
                "Leave the other families, and covariates on the shape, out."
            )

    def __call__(self, specs: Mapping[str, Specification]) -> dict[str, Outcome]:
        start = {} if self.belief is None else {"c": float(np.sqrt(np.prod(self.belief)))}
        fits = fit_all(
            list(specs.values()), self.n_jobs, self.progress, {**self.fixed, **start}
        )
        return {
            label: fit
            if isinstance(fit, Refusal)
            else as_results(
                spec, fit if self.belief is None else believing(fit, self.belief)
            )
            for (label, spec), fit in zip(specs.items(), fits, strict=True)
        }


def _cured(spec: Specification) -> Specification | None:
    totals = spec.remains[0]
    possible = spec.cure is None and totals.right and totals.failures >= 5
    return replace(spec, cure="free") if possible else None


def _unequal(spec: Specification) -> Specification | None:
    shapes, columns = spec.structure.law.part.shapes, spec.inputs.columns
    width = len(columns.get("scale", ()))
    if (
        len(shapes) != 1
        or len(columns) != 1
        or not 1 < width <= min(spec.remains[0].failures / 5, 25)
    ):
        return None
    return replace(spec, inputs=spec.inputs.with_design(shapes[0].name, "scale"))


def _extend(outcomes: dict[str, Outcome], suffix: str, bench: Bench) -> dict[str, Outcome]:
    """Return the plain families with one more feature, if the data call for it.

    They do if it improves the best of them significantly, and beats every plain family.
    """
    fits = usable(outcomes)
    plain = [
        k
        for k, fit in fits.items()
        if is_plain(fit) and fit.structure.law.part.lifetime and k != "generalized_gamma"
    ]
    plain = [k for k in plain if (CURED in k) == (CURED in plain[0])]
    enrich = _cured if suffix == CURED else _unequal
    specs = {k: s for k in plain if (s := enrich(core(outcomes[k].model)))}  # type: ignore[union-attr]
    scouts = [k for k in specs if k == plain[0] or is_plain(fits[k], "weibull")]
    richer = bench({k: specs[k] for k in scouts})
    for label, fit in list(usable(richer).items())[:1]:
        df = fit.size - fits[label].size
        needed = stats.chi2.isf(LEVEL * (2 if suffix == CURED else 1), max(df, 1))
        rival = min(net_evidence(fit, fits[k]) for k in (label, plain[0]))
        regular = fit.status == "interior" or fits[label].status != "interior"
        if df and rival > needed and regular:
            richer |= bench({k: spec for k, spec in specs.items() if k not in richer})
            return {k + suffix: richer[k] for k in usable(richer)}
    return {}


def weibull_beside(owner: Predicts) -> CompoundResults | None:
    """Return plain Weibull on the data of a fit or a study, unless that is all it is."""
    res, weibull = check_results(getattr(owner, "best", owner)), compound("weibull")
    spec = core(res.model)
    if spec.family is weibull and not spec.cure and not spec.with_loc:
        return (
            res if isinstance(core(owner), Average) and core(res).belief is None else None
        )
    inputs, varying = spec.inputs.without_shapes(), spec.structure.varying
    if varying and varying == [p.name for p in spec.structure.law.part.shapes]:
        inputs = spec.inputs.with_design("c", varying[0], move=varying != ["c"])
    spec = replace(spec, family=weibull, inputs=inputs, cure=None, with_loc=False)
    own = Bench()({"": spec})[""]
    return own if isinstance(own, CompoundResults) and own.status in CONVERGED else None


def select(specs: Mapping[str, Specification], criterion: str, bench: Bench) -> Selection:
    bench.check(specs)
    outcomes = bench(specs)
    if not usable(outcomes):
        raise ValueError(
            f"These data cannot be fitted. {next(iter(outcomes.values())).message}"
        )
    first, plain = next(iter(specs.values())), compound("weibull")
    weibull = next((outcomes[k] for k, s in specs.items() if s.family is plain), None)
    if weibull is None or isinstance(weibull, Refusal):
        inputs = first.inputs.without_shapes()
        weibull = bench({"": replace(first, family=plain, inputs=inputs, cure=None)})[""]
    for suffix in (CURED, UNEQUAL) if len(specs) > 1 and not bench.fixed else ():
        outcomes |= _extend(outcomes, suffix, bench)
    if tuple(specs) == CANDIDATES and not bench.fixed:
        outcomes |= populations.clear_rivals(first, usable(outcomes), bench)
    return Selection(outcomes, weibull, criterion)
