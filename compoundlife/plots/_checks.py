"""Residuals, profiles, and the panel of checks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from .._checks import check_alpha
from .._core import core
from .._inference import residuals
from .._models.results import CompoundResults, check_results
from ._axes import (
    BLUE,
    GREY,
    ORANGE,
    axes,
    finish,
    points,
    theta_axis,
)
from ._curves import density, hazard, pp, probability, survival

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def qq(res: CompoundResults, *, rng: Any = 0, ax: Axes | None = None) -> Axes:
    """Draw the quantile residuals of all units against normal quantiles.

    Parameters
    ----------
    res, ax
        As in `probability`.
    rng : int or numpy.random.Generator, optional
        The source of the randomisation for censored units.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    weights, ax = core(check_results(res)).data.weights, axes(ax)
    # A row is drawn once for each unit, unless that would be fractional or enormous.
    copies = np.minimum(np.ceil(weights), 1e4).astype(int)
    rows = np.repeat(np.arange(weights.size), copies)
    values = residuals.quantile(core(res), rng, rows)
    order = np.argsort(values)
    shares = (weights[rows] / copies[rows])[order]
    normal = stats.norm.ppf((np.cumsum(shares) - shares / 2) / shares.sum())
    points(ax, normal, values[order], "Residuals")
    ax.axline((0, 0), slope=1, color=BLUE, label="Perfect fit")
    return finish(ax, "Q-Q plot", "Normal quantile", "Quantile residual")


def profile(
    res: CompoundResults,
    name: str = "theta",
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Draw the profile log-likelihood of a parameter.

    Parameters
    ----------
    res, ax
        As in `probability`.
    name : str, optional
        The parameter.
    alpha : float, optional
        The values above the dashed line are not rejected at this level.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    table, fit, ax = check_results(res).profile(name), core(res), axes(ax)
    values = np.r_[table[name], fit.value(name)]
    if name == fit.theta:
        values = theta_axis(ax, fit.structure.predictors["theta"].parameter, values)
    ax.plot(values[:-1], table["llf"], color=BLUE, label="Profile")
    ax.plot(values[-1], res.llf, "o", color=GREY, label="Estimate")
    cutoff = res.llf - stats.chi2.isf(check_alpha(alpha), 1) / 2
    ax.axhline(cutoff, color=ORANGE, linestyle="--", label=f"{100 * (1 - alpha):g}% limit")
    return finish(ax, "Profile likelihood", name, "Log-likelihood")


def diagnostics(res: CompoundResults, *, ax: Any = None) -> Figure:
    """Draw a panel of six plots.

    They are `probability`, `survival`, `density`, `hazard`, `qq`, and `profile` if theta
    was estimated by maximum likelihood or else `pp`.

    Parameters
    ----------
    res : CompoundResults
        The fit.
    ax : array_like of six matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    profiled = core(check_results(res)).theta and res.method != "mm"
    panels = np.ravel(axes(ax, nrows=2, ncols=3, figsize=(14, 8)))
    if panels.size != 6:
        raise ValueError(f"`ax` must hold six axes; got {panels.size}.")
    draws: list[Any] = [probability, survival, density, hazard, qq]
    for draw, panel in zip(draws, panels, strict=False):
        draw(res, ax=panel)
    if profiled:
        profile(res, str(core(res).theta), ax=panels[5])
    else:
        pp(res, ax=panels[5])
    return panels[0].figure
