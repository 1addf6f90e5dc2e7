"""`compound`, which generates a distribution class for each family."""

from __future__ import annotations

from typing import Any
from weakref import WeakValueDictionary

from scipy import stats

from .._checks import check_choice
from .._core import core
from .._kernel.baseline import Part
from .._kernel.baselines import BASELINES
from .._kernel.count import Count
from .._kernel.counts import make_count
from .._kernel.law import Law
from .._kernel.user_baseline import Baseline
from .._kernel.user_count import PowerSeries
from . import random_state, scipy_private
from .describe import docstring, family_name
from .family import CompoundDistribution
from .scipy_baseline import public_name, scipy_part

_FAMILIES: WeakValueDictionary[tuple[object, ...], CompoundDistribution] = (
    WeakValueDictionary()
)
#: The families that are named in full. One with a user's part lives only while it is used.
_KEPT: list[CompoundDistribution] = []
_SCIPY = "scipy.stats."


def compound(
    baseline: str | Baseline | stats.rv_continuous,
    count: str | PowerSeries | None = None,
    system: str = "series",
    subsystem: str | None = None,
    *,
    m: float | None = None,
    extended: bool = True,
) -> CompoundDistribution:
    """Return the law of a system with a random number of components.

    Parameters
    ----------
    baseline : str, Baseline or scipy.stats.rv_continuous
        The law of one part: a name such as ``"weibull"``, or a distribution.
    count : str or PowerSeries, optional
        The law of the number of components: ``"poisson"``, ``"geometric"``,
        ``"logarithmic"``, ``"binomial"``, ``"negative_binomial"``,
        ``"truncated_negative_binomial"`` or ``"logarithmic_ii"``. The default is a
        single component.
    system : {"series", "parallel"}, optional
        Whether the system fails with its first component or its last.
    subsystem : {"series", "parallel"}, optional
        If given, each component is `delta` parts arranged in this way.
    m : float, optional
        The constant of the binomial and the two negative binomial counts.
    extended : bool, optional
        Whether theta may be negative.

    Returns
    -------
    CompoundDistribution
        The same object for the same arguments. Its shapes are the baseline's, then
        `delta` if there is a subsystem, then `theta` if there is a count.

    Examples
    --------
    >>> import compoundlife as cl
    >>> cl.compound("exponential", "geometric", "parallel", "parallel").shapes
    'delta, theta'
    >>> cl.compound("weibull", "poisson") is cl.weibull_poisson
    True
    """
    check_choice(system, ("series", "parallel"), "system")
    check_choice(subsystem, (None, "series", "parallel"), "subsystem")
    scipy_name = isinstance(baseline, stats.rv_continuous) and public_name(baseline)
    if not isinstance(baseline, str | Baseline | stats.rv_continuous):
        raise TypeError(
            "`baseline` must be a name, a Baseline, or a SciPy continuous distribution "
            f"that is not frozen, such as scipy.stats.gamma; got {baseline!r}."
        )
    counted = _count(count, m)
    if counted is None:
        system, extended = "series", True
    recipe: dict[str, Any] = {
        "baseline": f"{_SCIPY}{scipy_name}" if scipy_name else baseline,
        "count": count,
        "system": system,
        "subsystem": subsystem,
        "m": None if counted is None else counted.m,
        "extended": bool(extended),
    }
    key = tuple(recipe.values())
    if (family := _FAMILIES.get(key)) is None:
        law = Law(_part(baseline), counted, system, subsystem, bool(extended))
        name = family_name(law)
        members = {"_core": law, "_recipe": recipe, "__doc__": docstring(law)}
        generated = type(f"{name}_gen", (CompoundDistribution,), members)
        low, high = law.part.support
        family = generated(a=low, b=high, name=name, shapes=", ".join(law.names) or None)
        family = _FAMILIES.setdefault(key, family)
        if isinstance(recipe["baseline"], str) and not isinstance(count, PowerSeries):
            _KEPT.append(family)
    return family


def _part(baseline: str | Baseline | stats.rv_continuous) -> Part:
    if isinstance(baseline, Baseline):
        return core(baseline)
    if not isinstance(baseline, str):
        return scipy_part(baseline)
    check_choice(baseline, sorted(BASELINES), "baseline")
    return BASELINES[baseline]


def _count(count: str | PowerSeries | None, m: float | None) -> Count | None:
    if count is not None and not isinstance(count, PowerSeries):
        return make_count(str(count), m)
    if m is not None:
        raise ValueError("`m` belongs to the binomial and negative binomial counts only.")
    return None if count is None else core(count)


def restore(baseline: Any, state: Any, **recipe: Any) -> CompoundDistribution:
    if isinstance(baseline, str) and baseline.startswith(_SCIPY):
        baseline = getattr(stats, baseline.removeprefix(_SCIPY))
    family = compound(baseline, **recipe)
    # The shared instance must not take over a stored random state.
    return (
        family
        if state is None
        else scipy_private.reseeded(family, random_state.rebuild(*state))
    )
