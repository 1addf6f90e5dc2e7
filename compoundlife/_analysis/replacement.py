"""The age at which to replace a unit that has not failed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from scipy import optimize, special

from .._checks import check_alpha, number
from .._core import core
from .._estimation.data.design import Design
from .._inference.limits.answers import answers_of, resolve
from .._inference.limits.models import Average, Model, weighted
from .._inference.questions.costs import RelativeCost, cost_rate, cost_slope
from .._inference.questions.predictions import Question, positive
from .._inputs.convert import Data
from .._kernel.jet import Array
from .._models.prediction import Predicts
from .._storage import pack
from .fleet import groups_of, one_unit

#: The logits of the shares failed at the ages that are tried.
_LOGITS = np.r_[np.linspace(-20, -8, 12, endpoint=False), np.linspace(-8, 6, 71), 8, 11, 15]
#: A smaller saving is the rounding of the integrals.
_NOTHING = 1e-8
#: A refusal for one unit, and a note beside the plans of others.
NO_PLAN = "No unit like these has failed, so no age of replacement can be estimated."


@dataclass(frozen=True, eq=False)
class Replacement:
    """The outcome of `replacement`.

    Attributes
    ----------
    age : float
        The best age, or ``inf`` if running to failure is cheapest.
    cost_rate, run_to_failure_rate : float
        The long-run cost per unit of time, with that age and with none.
    saving : float
        The share of the second that is saved.
    saving_limits : tuple of float
        Its lower and upper limit, for replacement at that age.
    message : str
        What to do, as a sentence.
    method : str
        How the limits were found.
    ages, cost_rates : ndarray
        The cost at other ages, which ``plots.replacement`` draws.
    """

    age: float
    cost_rate: float
    run_to_failure_rate: float
    saving: float
    saving_limits: tuple[float, float]
    message: str
    method: str
    ages: Array = field(repr=False)
    cost_rates: Array = field(repr=False)

    @property
    def pays(self) -> bool:
        """Whether even the lower limit of the saving is above 0."""
        return self.saving_limits[0] > 0

    def __str__(self) -> str:
        return self.message

    def __reduce__(self) -> tuple[object, ...]:
        return pack("replacement", vars(self))


def replacement(
    res: Predicts,
    planned: float,
    unplanned: float,
    exog: Data = None,
    *,
    alpha: float = 0.05,
    **options: Data,
) -> Replacement:
    """Find the age of replacement with the least cost in the long run.

    Each unit is replaced by a new one at that age, or at failure if that comes first.

    Parameters
    ----------
    res : CompoundResults, Study or FailureModes
        A fit, a study, or a system of modes. A study's costs are its families', averaged.
    planned, unplanned : float
        The whole cost of one replacement before failure, and of one after it.
    exog : data frame, dict or array_like, optional
        One row of covariates, if the model has any.
    alpha : float, optional
        One minus the level of the limits of the saving.
    **options
        ``offset``, ``transform`` and ``exog_shapes``, as in `CompoundResults.predict`.

    Returns
    -------
    Replacement
        The age, the costs, and the saving with its limits.

    Examples
    --------
    >>> import compoundlife as cl
    >>> alloy = cl.datasets.load("alloy_t7987")
    >>> res = cl.fit("weibull", alloy["kilocycles"], event=alloy["failed"])
    >>> plan = cl.replacement(res, planned=1, unplanned=10)
    >>> round(plan.age, 1), round(plan.saving, 2), plan.pays
    (76.1, 0.65, True)
    """
    groups_of(res, planned)
    designs = one_unit(res, exog, options, "a plan of replacement")
    return plan_for(core(res), designs, planned, unplanned, check_alpha(alpha))


def oldest_age(model: Model) -> float:
    """Return the greatest age in the data, or inf if they have been removed."""
    if (dataset := model.members[0].dataset) is None:
        return np.inf
    data = dataset.observations
    ages = np.where(data.upper < np.inf, data.upper, data.lower)
    return float(ages[0, dataset.weights > 0].max())


@np.errstate(all="ignore")
def can_plan(model: Model, designs: Mapping[str, Design]) -> bool:
    """Tell whether the lives have an estimate, which a group without failures lacks."""
    earliest = Question("quantile", designs, special.expit(_LOGITS[:1]))
    return bool(answers_of(model, earliest).estimates("delta")[0] < np.inf)


def _check(model: Model, planned: float, unplanned: float) -> None:
    for name, cost in {"planned": planned, "unplanned": unplanned}.items():
        if isinstance(cost, bool) or not (isinstance(cost, Real) and 0 < cost < np.inf):
            raise ValueError(f"`{name}` must be a cost above 0; got {cost!r}.")
    if not positive(model.members, False):
        raise ValueError(
            "A plan needs lives that start at 0. Fit a law without a free loc."
        )


@np.errstate(all="ignore")
def plan_for(
    model: Model,
    designs: Mapping[str, Design],
    planned: float,
    unplanned: float,
    alpha: float,
) -> Replacement:
    _check(model, planned, unplanned)
    if not can_plan(model, designs):
        raise ValueError(NO_PLAN)
    ratio = planned / unplanned
    question = RelativeCost("cost", designs, np.ones(1), planned=ratio)
    lives = [
        (
            (
                question.adapted(fit.members[0]) if isinstance(model, Average) else question
            ).life(fit),
            weight,
        )
        for fit, weight in weighted(model)
    ]

    def averaged(function: Callable[..., Array], ages: Array) -> Array:
        own = [w * function(life, np.reshape(ages, (1, -1)), ratio)[0] for life, w in lives]
        return np.sum(own, axis=0)

    ages = np.ravel(
        lives[0][0].quantile(*special.log_expit([_LOGITS[None], -_LOGITS[None]]))
    )
    if not (ages := np.unique(ages[(ages > 0) & (ages < np.inf)])).size:
        raise ValueError("These units have no estimate of life, so no plan can be made.")
    rates = unplanned * averaged(cost_rate, ages)
    endless = float(unplanned * sum(w / np.ravel(life.mean())[0] for life, w in lives))

    best = int(np.nanargmin(rates))
    age, ends = ages[best], ages[[max(best - 1, 0), min(best + 1, ages.size - 1)]]
    if np.prod(np.sign(averaged(cost_slope, ends))) < 0:
        age = optimize.brentq(lambda t: averaged(cost_slope, t)[0], *ends, xtol=1e-11 * age)
    rate = float(unplanned * averaged(cost_rate, age)[0])
    method, curve = resolve(model, "integrated")[0], (ages, rates)
    if not rate < endless * (1 - _NOTHING):
        cause = (
            "the hazard does not rise enough" if ratio < 1 else "a failure costs no more"
        )
        cause = cause if endless else "in the long run only units that last are left"
        message = f"No age of replacement pays, since {cause}. Run the units to failure."
        return Replacement(
            np.inf, endless, endless, 0.0, (0.0, 0.0), message, method, *curve
        )

    answers = answers_of(
        model, RelativeCost("cost", designs, np.array([age]), planned=ratio)
    )
    upper, lower = (
        1 - answers.limits(alpha, method, -special.ndtri(alpha / 2))[0]
    ).tolist()
    saving = 1 - rate / endless
    message = _advice(age, saving, (lower, upper), oldest_age(model))
    return Replacement(
        float(age), rate, endless, saving, (lower, upper), message, method, *curve
    )


def _advice(age: float, saving: float, limits: tuple[float, float], oldest: float) -> str:
    own, lower, upper = (f"{number(100 * share, 2)}%" for share in (saving, *limits))
    span = f"{lower} to {upper}" if limits[0] > -1 else f"at most {upper}"
    text = f"Replace at {number(age, 3)}, which saves {own} ({span}) on running to failure."
    if not limits[0] > 0:
        text = (
            f"Replacing at {number(age, 3)} might save {own} ({span}), which is within the "
            "uncertainty: the data do not show that it beats running to failure."
        )
    if age > oldest:
        text += f" That age lies beyond the oldest unit, at {oldest:.5g}."
    return text
