"""How much each of the fitted models counts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._analysis.ranking import rank
from .._analysis.shared import Refusal
from .._core import core
from .._estimation.fit import CONVERGED, Fit
from .._estimation.status import limiting_laws
from .._inference.checks.criteria import criterion
from .._inference.limits.integration import PLAUSIBLE
from .._inference.limits.models import Average
from .._kernel.baselines import BASELINES
from .._models.results import CompoundResults

CURED, UNEQUAL = " + cure", " + unequal shapes"
#: The level at which the data call for a richer model, or a caution. It is strict, since
#: the one widens every limit, and the other is tried in many forms.
LEVEL = 0.01
#: Evidence is scaled down to this many failures, so that only a misfit that matters counts.
TELLING = 5000
#: A peak this far out in theta's coordinate, and this little above its limit, is the limit.
_FAR, _TIED = 7.0, 0.01
#: A generalized gamma that gains less is within one standard error of its special case.
_ONE_ERROR = 0.5
#: A family with less weight moves no tail area by more than this, and is left out.
_NEGLIGIBLE = 2e-4
_LIMITS = {"Weibull": "weibull", "Frechet": "frechet", "log-logistic": "loglogistic"}

Outcome = CompoundResults | Refusal


def evidence(fit: Fit, simpler: Fit) -> float:
    """Return twice the gain in log-likelihood, as a moderate sample would show it."""
    return 2 * (fit.llf - simpler.llf) * min(1.0, TELLING / fit.totals.failures)


def slopes(fit: Fit) -> int:
    """Count the free coefficients beyond one for each parameter."""
    return sum(max(fit.free[own].sum() - 1, 0) for own in fit.structure.slices.values())


def net_evidence(fit: Fit, simpler: Fit) -> float:
    """Return the evidence that is left once each slope has used up a failure.

    Slopes bend the residuals to suit any law, as they shrink a residual variance.
    """
    return evidence(fit, simpler) * max(1 - slopes(fit) / fit.totals.failures, 0.0)


def is_plain(fit: Fit, baseline: str | None = None) -> bool:
    """Tell whether it has no count or subsystem, and the named baseline if one is given."""
    law = fit.structure.law
    named = baseline is None or law.part is BASELINES[baseline]
    return named and law.count is None and law.subsystem is None


def usable(outcomes: Mapping[str, Outcome]) -> dict[str, Fit]:
    """Return the fits that have a maximum, best first."""
    fits = {k: core(res) for k, res in outcomes.items() if not isinstance(res, Refusal)}
    good = [k for k, fit in fits.items() if fit.status in CONVERGED]
    return {
        k: fits[k] for k in sorted(good, key=lambda k: round(criterion(fits[k], "aic"), 6))
    }


def _special_cases(fit: Fit) -> dict[str, float]:
    """Return the plain laws that a fit may amount to, and the gain that each allows."""
    structure = fit.structure
    if fit.theta:
        theta, value = structure.predictor_of(fit.theta).parameter, fit.value(fit.theta)
        ended = fit.irregular[structure.index(fit.theta)]
        limit = _LIMITS.get(limiting_laws.of_theta(structure, value > 0) or "")
        far = ended or abs(theta.to_coordinate(value)) > _FAR
        return {limit: 1.0 if ended else _TIED} if limit and far else {}
    if is_plain(fit, "generalized_gamma"):
        return dict.fromkeys(("weibull", "lognormal", "frechet", "gamma"), _ONE_ERROR)
    return {"weibull": _TIED} if is_plain(fit, "weibull3") else {}


@dataclass(frozen=True, eq=False)
class Selection:
    outcomes: Mapping[str, Outcome]
    #: Plain Weibull, which everything is set against, even if it does not compete.
    weibull: Outcome
    criterion: str

    @cached_property
    def same_as(self) -> dict[str, str]:
        """The fits that have only run to another candidate's law."""
        fits = usable(self.outcomes)
        result: dict[str, str] = {}
        for label, fit in fits.items():
            same = [
                other
                for name, gain in _special_cases(fit).items()
                for other, plain in fits.items()
                if is_plain(plain, name)
                and (plain.structure.cure, plain.size) == (fit.structure.cure, fit.size - 1)
                and fit.llf < plain.llf + gain
            ]
            result |= {label: min(same, key=list(fits).index)} if same else {}
        return result

    @cached_property
    def distinct(self) -> dict[str, Fit]:
        fits = {k: fit for k, fit in usable(self.outcomes).items() if k not in self.same_as}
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
        best = core(self.best)
        # Under a belief the peak is no maximum of the likelihood, so the median serves.
        if len(self.outcomes) == 1 and (best.belief is None or best.bounds is not None):
            return best
        weights = self.weights[self.weights > _NEGLIGIBLE]
        members = [self.distinct[label] for label in weights.index]
        # Heavier tails would lift the lower limit of a distant life: the unsafe side.
        near = weights.index[weights >= weights.max() * np.exp(-PLAUSIBLE / 2)]
        floor = [self.distinct[k] for k in near if self.outcomes[k] is self.weibull]
        return Average(members, np.array(weights / weights.sum()), *floor)

    @property
    def reference(self) -> Fit | None:
        """Plain Weibull's fit, if it has a maximum."""
        return usable({"": self.weibull}).get("")
