"""Which of the units now running will fail next."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import interpolate, special

from .._checks import check_alpha
from .._core import core
from .._inference.limits import delta
from .._inference.limits.answers import Single, answers_of, resolve
from .._inference.limits.models import Average, Model, weighted
from .._inference.questions.predictions import Question
from .._inference.questions.scales import FAILURE
from .._inputs.convert import Data
from .._kernel.jet import Array
from .._models.prediction import Predicts
from .fleet import Fleet, fleets_of, spans_of

COLUMNS = ["age", "probability", "lower", "upper", "remaining"]
#: Units with the same covariates and more ages than this are interpolated between so many.
_AGES = 80
#: The most rows that get integrated limits, at about a millisecond each.
_ROWS = 1500
#: The most units that are listed one by one, and the rows that are linearised at once.
_UNITS, _PIECE = 2 * 10**7, 50_000


def unit_risk(
    res: Predicts,
    horizon: float,
    ages: Data = None,
    exog: Data = None,
    *,
    alpha: float = 0.05,
    **options: Data,
) -> pd.DataFrame:
    """Give each surviving unit its probability of failing soon, and its remaining life.

    Parameters
    ----------
    res : CompoundResults, Study or FailureModes
        A fit, a study, or a system of modes.
    horizon : float
        The span of time from now.
    ages : array_like or str, optional
        The present age of each unit. The default is the survivors in the data.
    exog : data frame, dict or array_like, optional
        The covariates of those units, or one row for all.
    alpha : float, optional
        One minus the level of the limits.
    **options
        ``offset``, ``transform`` and ``exog_shapes``, as in `CompoundResults.predict`.

    Returns
    -------
    pandas.DataFrame
        A row for each unit, under its label in the data, so a row with a count is
        repeated. It has the ``age``, the ``probability`` of failing within the horizon
        with its ``lower`` and ``upper`` limit, and the median ``remaining`` life.
        ``attrs["method"]`` says how the limits were found. Groups add their ``group``.

    Examples
    --------
    >>> import compoundlife as cl
    >>> alloy = cl.datasets.load("alloy_t7987")
    >>> res = cl.fit("weibull", alloy["kilocycles"], event=alloy["failed"])
    >>> cl.unit_risk(res, 20, ages=[100, 200])["probability"].round(2).tolist()
    [0.09, 0.29]
    """
    table = row_risks(res, horizon, ages, exog, alpha, options)
    units = table.pop("units").to_numpy()
    if np.any(units % 1) or units.sum() > max(_UNITS, units.size):
        raise ValueError(
            "`freq_weights` stand for too many units to list, or for fractions of one. "
            "Give the `ages` that are of interest."
        )
    return (
        table
        if np.all(units == 1)
        else table.iloc[np.repeat(np.arange(units.size), units.astype(int))]
    )


def row_risks(
    res: Predicts,
    horizon: float,
    ages: Data,
    exog: Data,
    alpha: float,
    options: dict[str, Data],
) -> pd.DataFrame:
    """Return the table of `unit_risk` by rows, with the ``units`` on each."""
    spans, tables, methods = spans_of(horizon, "horizon"), [], []
    if np.ndim(horizon):
        raise ValueError("`horizon` must be one number. For several, use `forecast`.")
    labels = {study: label for label, study in getattr(res, "groups", {}).items()}
    for own, fleet in fleets_of(res, spans, ages, None, exog, options, "a unit's risk"):
        with np.errstate(all="ignore"):
            values, method = _risks(core(own), fleet, check_alpha(alpha))
        table = pd.DataFrame(np.column_stack([fleet.ages, values]), fleet.labels, COLUMNS)
        table["units"] = fleet.units
        if own is not res:
            table["group"] = [labels[own]] * len(table)
        tables.append(table)
        methods.append(method)
    table = pd.concat(tables) if len(tables) > 1 else tables[0]
    table.attrs["method"] = ", ".join(dict.fromkeys(methods))
    return table


def _asking(fleet: Fleet, rows: Array, ages: Array) -> tuple[Question, Question]:
    """Return the chance of failing and the median life, at the covariates of some rows."""
    designs = {name: design.rows(rows) for name, design in fleet.question.designs.items()}
    chance = replace(fleet.question, designs=designs, given=ages, weights=None)
    return chance, Question("median", designs, np.array([0.5]), ages)


def _exactly(model: Model, chance: Question, median: Question, alpha: float) -> Array:
    method, critical = resolve(model, "integrated")[0], -special.ndtri(alpha / 2)
    first, second = answers_of(model, chance), answers_of(model, median)
    limits = first.limits(alpha, method, critical)
    return np.c_[first.estimates(method), limits, second.estimates(method) - median.given]


def _linearly(model: Model, chance: Question, median: Question, alpha: float) -> Array:
    """Take each family as normal, and their average too."""
    rows, weights = [], np.array([weight for _, weight in weighted(model)])
    for fit, _ in weighted(model):
        adapt = isinstance(model, Average)
        own, life = (
            Single(fit, q.adapted(fit.members[0]) if adapt else q) for q in (chance, median)
        )
        errors = delta.linearise(fit, own.target, own.centre)
        rows.append((own.centre, errors, 1 / (life.estimates() - median.given)))
    centres, errors, rates = np.swapaxes(rows, 0, 1)
    centre = weights @ centres
    spread = np.sqrt(weights @ (errors**2 + np.nan_to_num(centres - centre) ** 2))
    ends = centre + np.outer([0, 1, -1], special.ndtri(alpha / 2) * spread)
    return np.c_[FAILURE.natural(ends.T), 1 / (weights @ rates)]


def _alike(fleet: Fleet) -> Iterator[Array]:
    """Yield the sets of rows that have the same covariates."""
    codes = np.zeros(fleet.ages.size, dtype=int)
    for design in fleet.question.designs.values():
        for column in [*design.exog.T, *([] if design.offset is None else [design.offset])]:
            if codes.max() <= _ROWS:
                own, values = pd.factorize(column)
                codes = pd.factorize(codes * values.size + own)[0]
    order = np.argsort(codes, kind="stable")
    stops = np.flatnonzero(np.diff(codes[order], append=-1)) + 1
    return (order[a:b] for a, b in zip(np.r_[0, stops], stops, strict=False))


def _nodes(ages: Array) -> Array:
    """Return the distinct ages, or some that are spread by rank, by age and by its log."""
    own = np.unique(ages)
    if own.size <= _AGES:
        return own
    steps, begun = np.linspace(0, 1, _AGES // 3), own[own > 0]
    spaced = np.geomspace(begun[0], begun[-1], steps.size) if begun.size else own[:1]
    wanted = np.r_[np.quantile(own, steps), own[0] + np.ptp(own) * steps, spaced]
    return np.unique(own[np.searchsorted(own, wanted).clip(max=own.size - 1)])


def _between(nodes: Array, table: Array, ages: Array) -> Array:
    """Interpolate on scales on which the columns are smooth, and 0 and inf are finite."""
    if nodes.size == np.unique(ages).size:
        return table[np.searchsorted(nodes, ages)]
    smooth = np.c_[FAILURE.forward(table[:, :3]).clip(-700, 5), 1 / table[:, 3]]
    values = interpolate.pchip_interpolate(nodes, np.nan_to_num(smooth, posinf=1e100), ages)
    return np.c_[FAILURE.natural(values[:, :3]), 1 / values[:, 3]]


def _risks(model: Model, fleet: Fleet, alpha: float) -> tuple[Array, str]:
    """Return the four columns after the age, and the method of the limits."""
    each, result = np.arange(fleet.ages.size), np.empty((fleet.ages.size, 4))
    pieces, sets, size = np.array_split(each, 1 + each.size // _PIECE), [], 0
    for rows in _alike(fleet):
        sets.append((rows, _nodes(fleet.ages[rows])))
        if (size := size + sets[-1][1].size) > _ROWS and model.members[0].bounds is None:
            for some in pieces:
                result[some] = _linearly(
                    model, *_asking(fleet, some, fleet.ages[some]), alpha
                )
            return result, "delta"

    like = np.concatenate([np.full(nodes.size, rows[0]) for rows, nodes in sets])
    table = _exactly(
        model, *_asking(fleet, like, np.concatenate([n for _, n in sets])), alpha
    )
    for rows, nodes in sets:
        result[rows], table = (
            _between(nodes, table[: nodes.size], fleet.ages[rows]),
            table[nodes.size :],
        )
    if model.members[0].bounds is not None:  # without a failure there is only a limit
        result[:, [0, 3]] = np.nan
    elif not isinstance(model, Average):  # one model's own values add up to its forecast
        for some in pieces:
            chance = _asking(fleet, some, fleet.ages[some])[0]
            result[some, 0] = answers_of(model, chance).estimates("delta")
    return result, resolve(model, "integrated")[0]
