"""Residuals, profiles, and the panel of checks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from .._checks import check_alpha
from .._estimation.fit import Fit
from .._inference.checks import residuals
from .._kernel.jet import Array
from .._models.prediction import Predicts
from .._parallel import Seed
from ._axes import BLUE, GREY, ORANGE, Pen, axes, finish, points, theta_axis
from ._curves import density, hazard, pp, survival
from ._probability import probability
from ._subject import Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def qq(
    res: Predicts,
    *,
    rng: Seed = 0,
    ax: Axes | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw the quantile residuals of all units against normal quantiles.

    Parameters
    ----------
    res, ax, label, color
        As in `probability`.
    rng : int or numpy.random.Generator, optional
        The source of the randomisation for censored units.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    subject, ax = Subject.of(res), axes(ax)
    weights, pen = subject.fit.data.weights, Pen.of(ax, subject.family, label, color)
    # A row is drawn once for each unit, unless that would be fractional or enormous.
    copies = np.minimum(np.ceil(weights), 1e4).astype(int)
    rows = np.repeat(np.arange(weights.size), copies)
    values = residuals.quantile(subject.fit, rng, rows)
    order = np.argsort(values)
    shares = (weights[rows] / copies[rows])[order]
    normal = stats.norm.ppf((np.cumsum(shares) - shares / 2) / shares.sum())
    points(
        ax, normal, values[order], pen.label if pen.tinted else "Residuals", pen.data_color
    )
    if pen.earlier is None:
        ax.axline((0, 0), slope=1, color=GREY if pen.tinted else BLUE, label="Perfect fit")
    return finish(ax, "Q-Q plot", "Normal quantile", "Quantile residual")


def suits_qq(fit: Fit) -> bool:
    """Tell whether most residuals are the data's, and not draws for censored units."""
    return fit.totals.exact + fit.totals.interval >= fit.nobs / 2


def profile(
    res: Predicts,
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
    subject = Subject.of(res)
    table, fit, ax = subject.res.profile(name), subject.fit, axes(ax)
    values = np.r_[table[name], fit.value(name)]
    if name == fit.theta:
        values = theta_axis(ax, fit.structure.predictors["theta"].parameter, values)
    ax.plot(values[:-1], table["llf"], color=BLUE, label="Profile")
    ax.plot(values[-1], fit.llf, "o", color=GREY, label="Estimate")
    cutoff = fit.llf - stats.chi2.isf(check_alpha(alpha), 1) / 2
    ax.axhline(cutoff, color=ORANGE, linestyle="--", label=f"{100 * (1 - alpha):g}% limit")
    return finish(ax, "Profile likelihood", name, "Log-likelihood")


def diagnostics(
    res: Predicts, *, ax: Sequence[Axes] | Array | None = None, method: str | None = None
) -> Figure:
    """Draw a panel of six plots.

    They are `probability`, `survival`, `density`, `hazard`, `qq`, and `profile` if theta
    was estimated by maximum likelihood or else `pp`. If most units are censored, `pp`
    takes the place of `qq`.

    Parameters
    ----------
    res, method
        As in `probability`.
    ax : array_like of six matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    fit = Subject.of(res).fit
    panels = np.ravel(axes(ax, nrows=2, ncols=3, figsize=(14, 8)))
    if panels.size != 6:
        raise ValueError(f"`ax` must hold six axes; got {panels.size}.")
    probability(res, ax=panels[0], method=method)
    survival(res, ax=panels[1], method=method)
    density(res, ax=panels[2])
    hazard(res, ax=panels[3], method=method)
    (qq if suits_qq(fit) else pp)(res, ax=panels[4])
    if fit.theta and fit.by_likelihood:
        profile(res, fit.theta, ax=panels[5])
    elif suits_qq(fit):
        pp(res, ax=panels[5])
    else:
        panels[5].set_axis_off()
    return panels[0].figure
