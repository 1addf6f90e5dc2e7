"""The failures to expect in a fleet."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .._checks import check_alpha, check_choice, check_count
from .._core import core
from .._inference.limits.answers import answers_of, resolve
from .._inference.limits.models import Estimated, Model, weighted
from .._inference.limits.points import paired
from .._inference.limits.survivors import bounding_points
from .._inference.questions import forecasting
from .._inference.questions.predictions import Question
from .._inference.questions.scales import FAILURE
from .._inputs.convert import Data
from .._inputs.request import Request
from .._kernel.jet import Array
from .._models.prediction import Prediction, Predicts
from .._parallel import Seed
from .fleet import fleets_of, spans_of

#: A fleet is pooled into so many cells for its expected count, and for the scatter of that.
_FINE, _COARSE = 20_000, 64
#: The normal scores at which the law of the expected count is read.
_SCORES = np.linspace(-3.9, 3.9, 261)
#: The combinations of those that stand for several independent groups.
_COMBINATIONS = 2047


def forecast(
    res: Predicts,
    horizons: ArrayLike,
    ages: Data = None,
    counts: Data = None,
    exog: Data = None,
    alpha: float = 0.05,
    rng: Seed = None,
    *,
    method: str = "integrated",
    nrep: int = 2000,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **options: Data,
) -> pd.DataFrame:
    """Forecast the number of failures in a fleet, with prediction limits.

    Parameters
    ----------
    res : CompoundResults, Study or FailureModes
        A fit, a study, whose limits also allow for the family, or a system of modes.
    horizons : float or array_like
        Spans of time from now.
    ages : array_like or str, optional
        The present age of each row's units. A unit that enters service after a delay d has
        the age -d. The default fleet is the fit's survivors.
    counts : array_like or str, optional
        The number of units on each row; one by default.
    exog : data frame, dict or array_like, optional
        The covariates of those rows, or one row for all.
    alpha : float, optional
        One minus the level of the limits.
    method : {"integrated", "delta", "profile"}, optional
        The first gives prediction limits for the count itself, and ``"bootstrap"`` is
        another name for it. The others give confidence limits for its expectation, which
        are narrower.
    rng, nrep, n_jobs, progress : optional
        Accepted, and without effect: nothing is simulated.
    **options
        ``offset``, ``transform`` and ``exog_shapes``, as in `CompoundResults.predict`.

    Returns
    -------
    pandas.DataFrame
        For each horizon, the ``expected`` failures from now until then, and the ``lower``
        and ``upper`` limit. Failed units are not replaced. If none has failed yet and the
        shape was given, there is only an upper limit, and ``expected`` is nan.

    Examples
    --------
    >>> import compoundlife as cl
    >>> alloy = cl.datasets.load("alloy_t7987")
    >>> res = cl.fit("lognormal", alloy["kilocycles"], event=alloy["failed"])
    >>> cl.forecast(res, 100, ages=0, counts=500)["expected"].round().tolist()
    [28.0]
    """
    check_choice(method, ("integrated", "bootstrap", "delta", "profile"), "method")
    alpha, spans = check_alpha(alpha), spans_of(horizons, "horizons")
    check_count(nrep, "nrep")
    index, fleets = pd.Index(spans, name="horizon"), []
    for own, fleet in fleets_of(res, spans, ages, counts, exog, options, "a forecast"):
        fleets.append(
            (core(own), forecasting.pooled(_lead(core(own)), fleet.question, _FINE))
        )
    if method in ("delta", "profile"):
        (_, question), *others = fleets
        if others:
            raise ValueError(
                "Groups have no joint profile or delta limits. Leave `method` out."
            )
        units = question.weights.sum()  # type: ignore[union-attr]
        mean = Request(
            replace(question, weights=question.weights / units), None, False, True
        )
        table = units * Prediction(own, mean, method).summary_frame(alpha).drop(
            columns="se"
        )
        return table.set_axis(index).set_axis(["expected", "lower", "upper"], axis=1)

    bounded = [model.members[0].bounds is not None for model, _ in fleets]
    lower, upper = _count_limits(fleets, alpha)
    if any(bounded):  # without a failure the rate may be as low as one likes
        rest = [fleet for fleet, own in zip(fleets, bounded, strict=True) if not own]
        lower = _count_limits(rest, alpha)[0] if rest else 0 * lower
    expected = np.nan if all(bounded) else sum(_expected(*fleet) for fleet in fleets)
    table = pd.DataFrame({"expected": expected, "lower": lower, "upper": upper}, index)
    table.attrs["method"] = resolve(fleets[0][0], "integrated")[0]
    return table


def _lead(model: Model) -> Estimated:
    """Return a model that ranks the units' risks. Without a failure, it is at a bound."""
    fit = model.members[0]
    if fit.bounds is None:
        return weighted(model)[0][0]
    return replace(fit, params=np.median(bounding_points(fit).coefficients, axis=0))


def _expected(model: Model, fleet: Question) -> Array:
    return np.sum(
        [w * forecasting.expected(own, fleet) for own, w in weighted(model)],
        axis=0,
    )


def _power_sums(model: Model, fleet: Question) -> Array:
    """Return the sums of the powers of the units' chances, by score and horizon."""
    lead = _lead(model)
    coarse = forecasting.pooled(lead, fleet, _COARSE)
    assert coarse.weights is not None
    units = coarse.weights.sum()
    share = answers_of(model, replace(coarse, weights=coarse.weights / units))
    values = share.quantiles(special.ndtr(_SCORES), resolve(model, "integrated")[0])
    # Pooling moves the expected count, by nearly the same factor at every point.
    fine, rough = (
        FAILURE.forward(forecasting.expected(lead, f) / units) for f in (fleet, coarse)
    )
    values += np.nan_to_num(fine - rough, posinf=0.0, neginf=0.0)[:, None]
    pairs = zip(
        forecasting.hazards(lead, coarse), units * FAILURE.natural(values), strict=True
    )
    sums = [forecasting.power_sums(own, coarse.weights, means) for own, means in pairs]
    return np.stack(sums, axis=2)


@np.errstate(all="ignore")
def _count_limits(fleets: list[tuple[Model, Question]], alpha: float) -> Array:
    """Mix the law of the count over that of its expectation."""
    each, weights = (
        [_power_sums(*own) for own in fleets],
        special.softmax(-(_SCORES**2) / 2),
    )
    sums = each[0]
    if len(each) > 1:
        picks = paired([weights] * len(each), _COMBINATIONS)
        sums = sum(own[:, pick] for own, pick in zip(each, picks, strict=True))  # type: ignore[assignment]
        weights = np.full(_COMBINATIONS, 1 / _COMBINATIONS)
    units = sum(np.sum(fleet.weights) for _, fleet in fleets)  # type: ignore[arg-type]
    shares = np.array([alpha / 2 + 1e-12, 1 - alpha / 2])
    return forecasting.count_quantiles(sums, weights, shares, units).astype(int)
