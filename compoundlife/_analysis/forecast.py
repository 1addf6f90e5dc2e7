"""The failures to expect in a fleet."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .._checks import check_alpha, check_choice, check_count, refuse_rows
from .._core import core
from .._estimation.data.observations import Kind
from .._estimation.fit import CONVERGED
from .._inference.limits.answers import answers_of, resolve
from .._inference.limits.models import Average, Model
from .._inference.questions import forecasting
from .._inference.questions.predictions import Question
from .._inference.questions.scales import FAILURE
from .._inputs.convert import Data, as_floats
from .._inputs.new_rows import NewRows, new_rows
from .._inputs.request import Request
from .._kernel.jet import Array
from .._models.prediction import Prediction, Predicts
from .._models.results import CompoundResults
from .._parallel import Seed

#: A fleet is pooled into so many cells for its expected count, and for the scatter of that.
_FINE, _COARSE = 20_000, 64
#: The normal scores at which the law of the expected count is read.
_SCORES = np.linspace(-3.9, 3.9, 261)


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
    res : CompoundResults or Study
        A fit, or the outcome of `analyze`, whose limits also allow for the family.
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
        and ``upper`` limit. Failed units are not replaced.

    Examples
    --------
    >>> import compoundlife as cl
    >>> alloy = cl.datasets.load("alloy_t7987")
    >>> res = cl.fit("lognormal", alloy["kilocycles"], event=alloy["failed"])
    >>> cl.forecast(res, 100, ages=0, counts=500)["expected"].round().tolist()
    [28.0]
    """
    lead = getattr(res, "best", res)
    if not isinstance(lead, CompoundResults):
        raise TypeError(
            "`res` must be the results of a fit, or of analyze. For failure modes, "
            "forecast from a fit to all failures together."
        )
    check_choice(method, ("integrated", "bootstrap", "delta", "profile"), "method")
    alpha, model = check_alpha(alpha), core(res)
    check_count(nrep, "nrep")
    if core(lead).status not in CONVERGED or core(lead).bounds is not None:
        raise ValueError(f"`res` has no estimates to forecast from. {lead.message}")
    spans = as_floats(np.atleast_1d(horizons), "horizons", None)
    if not (spans.size and np.all(np.isfinite(spans) & (spans >= 0))):
        raise ValueError(
            f"`horizons` must be finite times from now, 0 or more; got {horizons!r}."
        )
    fleet = _fleet(lead, spans, ages, counts, exog, options)
    assert fleet.weights is not None
    units, index = fleet.weights.sum(), pd.Index(spans, name="horizon")
    fleet = forecasting.pooled(core(lead), fleet, _FINE)
    if method in ("delta", "profile"):
        assert fleet.weights is not None
        mean = replace(fleet, weights=fleet.weights / units)
        table = units * Prediction(
            res, Request(mean, None, False, True), method
        ).summary_frame(alpha)
        return (
            table.drop(columns="se")
            .set_axis(index)
            .set_axis(["expected", "lower", "upper"], axis=1)
        )

    average = model if isinstance(model, Average) else Average([model], np.ones(1))
    own = [forecasting.expected(fit, fleet) for fit in average.members]
    lower, upper = _count_limits(model, fleet, alpha).astype(int)
    table = pd.DataFrame(
        {"expected": average.weights @ own, "lower": lower, "upper": upper}, index
    )
    table.attrs["method"] = resolve(model, "integrated")[0]
    return table


@np.errstate(all="ignore")
def _count_limits(model: Model, fleet: Question, alpha: float) -> Array:
    """Mix the law of the count over that of its expectation."""
    lead = model.members[0]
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
    shares, weights = (
        np.array([alpha / 2 + 1e-12, 1 - alpha / 2]),
        special.softmax(-(_SCORES**2) / 2),
    )
    return forecasting.count_quantiles(np.stack(sums, axis=2), weights, shares, units)


def _fleet(
    res: CompoundResults,
    spans: Array,
    ages: Data,
    counts: Data,
    exog: Data,
    options: Mapping[str, Data],
) -> Question:
    fit, inputs = core(res), core(res.model).inputs
    if ages is None:
        if counts is not None or exog is not None or options:
            raise ValueError(
                "Give `ages` for the rows of `counts` and `exog`; 0 for new units."
            )
        fleet = fit.data.rows(
            (fit.data.observations.kind[0] == Kind.RIGHT) & (fit.data.weights > 0)
        )
        if not fleet.observations.size:
            raise ValueError("Every unit in the fit has failed. Give the fleet's `ages`.")
        return Question(
            "cdf",
            fleet.designs,
            spans,
            fleet.observations.lower[0],
            True,
            weights=fleet.weights,
        )
    if exog is None and any(
        c not in (("const",), ("Intercept",)) for c in inputs.columns.values()
    ):
        raise ValueError("The fit has covariates, so give the fleet's in `exog`.")
    if exog is None and inputs.columns:
        exog, options = (
            np.ones((1, 1)),
            {
                "transform": False,
                "exog_shapes": {name: [[1.0]] for name in fit.structure.varying},
                **options,
            },
        )
    rows: NewRows = new_rows(inputs, exog, **options).spread_over(ages)
    rows = rows if counts is None else rows.spread_over(counts)
    given = rows.per_row(ages, "ages")
    weights = np.ones(given.size) if counts is None else rows.per_row(counts, "counts")
    refuse_rows(
        ~np.isfinite(given),
        rows.labels,
        "`ages` is not a finite number",
        "Give each row's age.",
    )
    whole = np.isfinite(weights) & (weights >= 0) & (weights == np.round(weights))
    refuse_rows(
        ~whole, rows.labels, "`counts` is not a whole number of units", "Correct them."
    )
    for design in rows.designs.values():
        blank = ~np.isfinite(
            design.exog.sum(1) + (0 if design.offset is None else design.offset)
        )
        refuse_rows(
            blank,
            rows.labels,
            "`exog` is missing",
            "Fill them in; a typical value will do.",
        )
    if not weights.any():
        raise ValueError("`counts` has no units.")
    return Question("cdf", rows.designs, spans, given, True, weights=weights)
