"""Which models compete, and how much each counts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from .._analysis.ranking import DEFAULT_FAMILIES, rank
from .._analysis.shared import Refusal, as_results, fit_all
from .._core import core
from .._distributions.factory import compound
from .._estimation.fit import CONVERGED, Fit
from .._estimation.status import limiting_laws
from .._inference.checks.criteria import criterion
from .._inference.limits.integration import PLAUSIBLE
from .._inference.limits.models import Average
from .._kernel.baselines import BASELINES
from .._models.results import CompoundResults
from .._models.specification import Specification

CANDIDATES = (*DEFAULT_FAMILIES, "loglogistic", "frechet")
CURED, UNEQUAL = " + cure", " + unequal shapes"
#: The level at which the data call for a cure or for unequal shapes. It is strict, since
#: either one widens every limit.
LEVEL = 0.01
#: The lead in AIC that gives ten times the weight.
_CLEARLY = 4.6
#: Evidence is scaled down to this many failures, so that only a misfit that matters counts.
_TELLING = 5000
#: A peak this far out in theta's coordinate, and this little above its limit, is the limit.
_FAR, _TIED = 7.0, 0.01
#: A family with less weight moves no tail area by more than this, and is left out.
_NEGLIGIBLE = 2e-4
_LIMITS = {"Weibull": "weibull", "Frechet": "frechet", "log-logistic": "loglogistic"}

Outcome = CompoundResults | Refusal


def evidence(fit: Fit, simpler: Fit) -> float:
    """Return twice the gain in log-likelihood, as a moderate sample would show it."""
    return 2 * (fit.llf - simpler.llf) * min(1.0, _TELLING / fit.totals.failures)


def is_plain(fit: Fit, baseline: str | None = None) -> bool:
    """Tell whether it has no count or subsystem, and the named baseline if one is given."""
    law = fit.structure.law
    named = baseline is None or law.part is BASELINES[baseline]
    return named and law.count is None and law.subsystem is None


def _usable(outcomes: Mapping[str, Outcome]) -> dict[str, Fit]:
    """Return the fits that have a maximum, best first."""
    fits = {k: core(res) for k, res in outcomes.items() if not isinstance(res, Refusal)}
    good = [k for k, fit in fits.items() if fit.status in CONVERGED]
    return {
        k: fits[k] for k in sorted(good, key=lambda k: round(criterion(fits[k], "aic"), 6))
    }


@dataclass(frozen=True, eq=False)
class Selection:
    outcomes: Mapping[str, Outcome]
    #: Plain Weibull, which everything is set against, even if it does not compete.
    weibull: Outcome
    criterion: str

    @cached_property
    def same_as(self) -> dict[str, str]:
        """The compound fits that have only run off to another candidate's law."""
        fits, result = _usable(self.outcomes), {}
        for label, fit in fits.items():
            if not fit.theta:
                continue
            theta = fit.structure.predictor_of(fit.theta).parameter
            ended = fit.irregular[fit.structure.index(fit.theta)]
            far = abs(theta.to_coordinate(fit.value(fit.theta))) > _FAR
            baseline = _LIMITS.get(
                limiting_laws.of_theta(fit.structure, fit.value(fit.theta) > 0) or ""
            )
            for other, plain in fits.items():
                alike = (
                    plain.structure.cure == fit.structure.cure
                    and plain.size == fit.size - 1
                )
                if (
                    baseline
                    and is_plain(plain, baseline)
                    and alike
                    and (ended or far)
                    and fit.llf < plain.llf + (1 if ended else _TIED)
                ):
                    result[label] = other
        return result

    @cached_property
    def distinct(self) -> dict[str, Fit]:
        fits = {
            k: fit for k, fit in _usable(self.outcomes).items() if k not in self.same_as
        }
        order = sorted(fits, key=lambda k: round(criterion(fits[k], self.criterion), 6))
        return {label: fits[label] for label in order}

    @cached_property
    def weights(self) -> pd.Series:
        scores = pd.Series({k: criterion(fit, "aic") for k, fit in self.distinct.items()})
        weights = np.exp((scores.min() - scores) / 2)
        return weights / weights.sum()

    @property
    def leader(self) -> str:
        return next(iter(self.distinct))

    @property
    def best(self) -> CompoundResults:
        res = self.outcomes[self.leader]
        assert isinstance(res, CompoundResults)
        return res

    @cached_property
    def ranking(self) -> pd.DataFrame:
        table = rank(self.outcomes, self.criterion)
        table["akaike_weight"] = self.weights.reindex(table.index)
        table.loc[list(self.same_as), "akaike_weight"] = 0.0
        table.insert(
            len(table.columns) - 1, "same_as", [self.same_as.get(k) for k in table.index]
        )
        return table.loc[[self.leader, *table.index.drop(self.leader)]]

    @cached_property
    def model(self) -> Fit | Average:
        """What predictions come from. A lone family speaks for itself."""
        if len(self.outcomes) == 1:
            return core(self.best)
        weights = self.weights[self.weights > _NEGLIGIBLE]
        members = [self.distinct[label] for label in weights.index]
        # Heavier tails would lift the lower limit of a distant life: the unsafe side.
        near = weights.index[weights >= weights.max() * np.exp(-PLAUSIBLE / 2)]
        floor = [self.distinct[k] for k in near if self.outcomes[k] is self.weibull]
        return Average(members, np.array(weights / weights.sum()), *floor)

    @cached_property
    def verdict(self) -> tuple[bool, str]:
        """Say whether Weibull is enough.

        It is not if a richer model improves on it at the 5% level, allowing for the number
        tried, or if another family is ahead by enough in AIC to have ten times the weight.
        """
        reference = _usable({"": self.weibull}).get("")
        if reference is None:
            return (
                False,
                f"Weibull is not enough: it cannot be fitted, and {self.leader} is the "
                "best that can.",
            )
        if reference.bounds is not None:
            return (
                True,
                "No unit has failed, so Weibull and its shape are assumed and not tested.",
            )
        rivals = {
            k: fit for k, fit in _usable(self.outcomes).items() if fit is not reference
        }
        if not rivals:
            return True, "Weibull is assumed: no other family was compared with it."
        counts = sum(
            bool(fit.thetas) and fit.structure.law.part is BASELINES["weibull"]
            for fit in rivals.values()
        )
        needed = stats.chi2.isf(0.05 / max(counts, 1), 1)
        beaten = False
        for fit in rivals.values():
            extra = fit.size - reference.size
            nested = (
                extra == 1 and fit.thetas and fit.structure.law.part is BASELINES["weibull"]
            )
            beaten |= evidence(fit, reference) > (
                needed if nested else _CLEARLY + 2 * extra
            )
        lead = criterion(reference, "aic") - criterion(core(self.best), "aic")
        if not (beaten and lead > 0):
            small = lead > 10 and reference.totals.failures > _TELLING
            reason = (
                f"{self.leader} fits better, but by too little to matter"
                if small
                else "none of the other families fits these data clearly better"
            )
            return True, f"Weibull is enough: {reason}."
        family = self.leader.removesuffix(UNEQUAL).removesuffix(CURED)
        family += " with units that never fail" * (CURED in self.leader)
        family += (
            f" {'and' if CURED in self.leader else 'with'} a shape that follows the "
            "covariates" * (UNEQUAL in self.leader)
        )
        return (
            False,
            f"Weibull is not enough: {family} fits clearly better (by {lead:.1f} in AIC).",
        )


class _Bench:
    """Fits specifications, each with the held values that apply to it."""

    def __init__(
        self, fixed: Mapping[str, float], n_jobs: int | None, progress: bool | None
    ) -> None:
        self._options = n_jobs, progress, fixed

    def __call__(self, specs: Mapping[str, Specification]) -> dict[str, Outcome]:
        fits = fit_all(list(specs.values()), *self._options)
        return {
            label: fit if isinstance(fit, Refusal) else as_results(spec, fit)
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


def _extend(outcomes: dict[str, Outcome], suffix: str, bench: _Bench) -> dict[str, Outcome]:
    """Return the plain families with one more feature, if the data call for it.

    They do if it improves the best of them significantly, and beats every plain family.
    """
    fits = _usable(outcomes)
    plain = [
        k for k, fit in fits.items() if is_plain(fit) and fit.structure.law.part.lifetime
    ]
    plain = [k for k in plain if (CURED in k) == (CURED in plain[0])]
    enrich = _cured if suffix == CURED else _unequal
    specs = {k: s for k in plain if (s := enrich(core(outcomes[k].model)))}  # type: ignore[union-attr]
    scouts = [k for k in specs if k == plain[0] or is_plain(fits[k], "weibull")]
    richer = bench({k: specs[k] for k in scouts})
    for label, fit in list(_usable(richer).items())[:1]:
        df = fit.size - fits[label].size
        needed = stats.chi2.isf(LEVEL * (2 if suffix == CURED else 1), max(df, 1))
        rival = min(evidence(fit, fits[label]), evidence(fit, fits[plain[0]]))
        regular = fit.status == "interior" or fits[label].status != "interior"
        if df and rival > needed and regular:
            richer |= bench({k: spec for k, spec in specs.items() if k not in richer})
            return {k + suffix: richer[k] for k in _usable(richer)}
    return {}


def weibull_beside(res: CompoundResults) -> CompoundResults | None:
    """Return plain Weibull on a fit's data, unless that is what was fitted."""
    spec, weibull = core(res.model), compound("weibull")
    if spec.family is weibull and not spec.cure and not spec.with_loc:
        return None
    inputs, varying = spec.inputs.without_shapes(), spec.structure.varying
    if varying and varying == [p.name for p in spec.structure.law.part.shapes]:
        inputs = spec.inputs.with_design("c", varying[0], move=varying != ["c"])
    spec = replace(spec, family=weibull, inputs=inputs, cure=None, with_loc=False)
    own = _Bench({}, 1, False)({"": spec})[""]
    return own if isinstance(own, CompoundResults) and own.status in CONVERGED else None


def select(
    specs: Mapping[str, Specification],
    criterion: str,
    fixed: Mapping[str, float],
    n_jobs: int | None,
    progress: bool | None,
) -> Selection:
    bench = _Bench(fixed, n_jobs, progress)
    outcomes = bench(specs)
    if not _usable(outcomes):
        raise ValueError(
            f"These data cannot be fitted. {next(iter(outcomes.values())).message}"
        )
    weibull = next(
        (outcomes[k] for k, s in specs.items() if s.family is compound("weibull")), None
    )
    if weibull is None or isinstance(weibull, Refusal):
        first = next(iter(specs.values()))
        inputs = first.inputs.without_shapes()
        weibull = bench(
            {"": replace(first, family=compound("weibull"), inputs=inputs, cure=None)}
        )[""]
    for suffix in (CURED, UNEQUAL) if len(specs) > 1 and not fixed else ():
        outcomes |= _extend(outcomes, suffix, bench)
    return Selection(outcomes, weibull, criterion)
