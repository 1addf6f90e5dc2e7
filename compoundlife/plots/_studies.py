"""The tables that analyses return."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import pandas as pd

from .._checks import check_choice
from ._axes import (
    GREY,
    STYLES,
    axes,
    finish,
    log_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
