"""The tables that analyses return."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._analysis.replacement import Replacement
from .._checks import check_choice, number, printable
from ._axes import BLUE, GREY, ORANGE, STYLES, Pen, axes, finish, log_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def ranking(table: object, *, ax: Axes | None = None) -> Axes:
    """Draw each family's weight, with its distance from the best in AIC.

    Parameters
    ----------
    table : pandas.DataFrame or Study
        The result of `compoundlife.compare` or `compoundlife.analyze`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    table = table if isinstance(table, pd.DataFrame) else getattr(table, "ranking", None)
    if table is None or "akaike_weight" not in table:
        raise TypeError("`table` must be the result of compare or of analyze.")
    ax, weights = axes(ax), table["akaike_weight"].fillna(0.0).to_numpy()
    behind = table["aic"] - table["aic"].iloc[0]
    bars = ax.barh(np.arange(len(table)), weights, color=BLUE)
    texts = [
        f"same as {row['same_as']}"
        if isinstance(row.get("same_as"), str)
        else row["status"]
        if np.isnan(row["akaike_weight"])
        else f"AIC {behind[name]:+.1f}"
        if behind[name]
        else "best"
        for name, row in table.iterrows()
    ]
    ax.bar_label(bars, list(map(printable, texts)), padding=3, fontsize="small")
    ax.set_yticks(
        range(len(table)),
        [printable(str(k)) for k in table.index],
        parse_math=False,
        usetex=False,
    )
    ax.set(xlim=(0, 1.25 * max(weights.max(), 0.4)), ylim=(len(table) - 0.4, -0.6))
    return finish(ax, "Ranking", "Akaike weight", "")


def forecast(
    table: pd.DataFrame,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw the failures to expect by each horizon, with their limits.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `compoundlife.forecast`.
    ax, label, color : optional
        As in `probability`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    if not (
        isinstance(table, pd.DataFrame) and {"expected", "lower", "upper"} <= set(table)
    ):
        raise TypeError("`table` must be the result of compoundlife.forecast.")
    ax, table = axes(ax), table.sort_index()
    pen = Pen.of(ax, "Expected", label, color)
    x, (expected, lower, upper) = (
        table.index.to_numpy(),
        table[["expected", "lower", "upper"]].to_numpy(float).T,
    )
    ax.plot(x, expected, "o-", color=pen.color, markersize=4, label=pen.label)
    if x.size > 1:
        ax.fill_between(
            x,
            lower,
            upper,
            color=pen.color,
            alpha=0.18,
            linewidth=0,
            label=pen.data_label("Limits"),
        )
    else:
        ax.vlines(x, lower, upper, pen.color, label=pen.data_label("Limits"))
    ax.set_ylim(pen.span(1, 0, 1.1 * np.nanmax([*upper[np.isfinite(upper)], *expected, 1])))
    return finish(ax, "Forecast", "Time from now", "Failures from now", "upper left")


def replacement(plan: Replacement, *, ax: Axes | None = None) -> Axes:
    """Draw the long-run cost against the age of replacement.

    Parameters
    ----------
    plan : Replacement
        The result of `compoundlife.replacement`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    if not isinstance(plan, Replacement):
        raise TypeError("`plan` must be the result of compoundlife.replacement.")
    ax, rates = axes(ax), plan.cost_rates
    ax.plot(plan.ages, rates, color=BLUE, label="Replace at this age")
    ax.axhline(plan.run_to_failure_rate, color=GREY, linestyle="--", label="Run to failure")
    if plan.age < np.inf:
        label = f"Best age, {number(plan.age, 3)}"
        ax.plot(plan.age, plan.cost_rate, "o", color=ORANGE, label=label)
    # The view runs from where the cost is far too high to where it has levelled off.
    top = 2 * (plan.run_to_failure_rate or np.nanmin(rates) * 5)
    moving = np.flatnonzero(abs(rates - rates[-1]) > 0.01 * rates[-1])
    last = max(
        plan.ages[min(moving.max(initial=0) + 1, rates.size - 1)],
        1.3 * np.nan_to_num(plan.age, posinf=0),
    )
    ax.set(xlim=(0, last), ylim=(0, top))
    return finish(ax, "Cost of replacement", "Age of replacement", "Cost per unit of time")


def simulation(
    study: pd.DataFrame, which: str = "relative_bias", *, ax: Axes | None = None
) -> Axes:
    """Draw one measure of a simulation study against the sample size.

    Parameters
    ----------
    study : pandas.DataFrame
        The result of `compoundlife.simulation_study`.
    which : {"relative_bias", "cv", "bias", "rmse", "coverage", "boundary"}, optional
        The measure.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    labels = {
        "relative_bias": "Relative bias",
        "cv": "Coefficient of variation",
        "bias": "Bias",
        "rmse": "Root mean squared error",
        "coverage": "Coverage",
        "boundary": "Share of boundary fits",
    }
    check_choice(which, labels, "which")
    ax = axes(ax)
    if study[which].abs().max() > 10:  # a few fits far out in theta dominate its mean
        ax.set_yscale("symlog", linthresh=0.1)
    groups = study.sort_values("n", kind="stable").groupby("parameter", sort=False)
    for (name, rows), (colour, dashes, marker) in zip(groups, cycle(STYLES)):
        ax.plot(rows["n"], rows[which], dashes, marker=marker, color=colour, label=name)
    log_axis(ax, study["n"].min() / 1.1, study["n"].max() * 1.1)
    if "bias" in which:
        ax.axhline(0, color=GREY, linewidth=0.8)
    return finish(ax, "Simulation study", "Sample size", labels[which])
