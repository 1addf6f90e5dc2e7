"""Plots of fitted results. They need matplotlib, the extra ``compoundlife[plot]``.

Each works for censored, truncated and weighted fits. For a regression, the curves are
those at the mean of the covariates, and the observed times are rescaled to match.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from ._analysis.nonparametric import Steps, estimate_survival, typical_distribution
from ._analysis.ranking import typical_row
from ._checks import check_alpha, check_choice
from ._estimation.observations import Kind
from ._kernel.jet import Array
from ._models import residuals
from ._models.results import CompoundResults, check_results
from ._plotting import (
    BLUE,
    GREY,
    ORANGE,
    STYLES,
    axes,
    finish,
    log_axis,
    theta_axis,
    thin,
    weibull_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = [
    "density",
    "diagnostics",
    "hazard",
    "pp",
    "probability",
    "profile",
    "qq",
    "quantile_curves",
    "simulation",
    "survival",
]


def _time_label(res: CompoundResults) -> str:
    spec = res.model._spec
    return spec.response + (
        " at the mean covariates" if len(spec.columns or ()) > 1 else ""
    )


def _time_grid(res: CompoundResults, steps: Steps) -> Array:
    start = np.ravel(typical_distribution(res).support()[0])[0]
    first = max(start, steps.times[0] - 0.15 * (steps.last - steps.times[0]))
    return np.linspace(first, steps.last + 0.03 * (steps.last - first), 301)[1:]


def _curve(ax: Axes, res: CompoundResults, which: str, times: Array, alpha: float) -> None:
    """Draw a fitted curve, with its pointwise band if the fit has one."""
    prediction = res.get_prediction(which=which, times=times, **typical_row(res))
    ax.plot(times, prediction.predicted, color=BLUE, label=res.model.family.name)
    limits = prediction.conf_int(alpha)
    if np.isfinite(limits).all():
        label = f"{100 * (1 - alpha):g}% band"
        ax.fill_between(times, *limits.T, color=BLUE, alpha=0.2, linewidth=0, label=label)


def _bins(res: CompoundResults, steps: Steps, bins: Any) -> tuple[Array, Array]:
    """Return bin edges and the estimated survival at each."""
    if bins is None:
        failures = res.nobs - res.model._totals[Kind.RIGHT]
        bins = int(np.clip(2 * failures ** (1 / 3), 1, min(40, steps.times.size)))
    edges = np.histogram_bin_edges([steps.times[0], steps.last], bins)
    return edges, steps.at(np.r_[edges[:-1], np.nextafter(edges[-1], np.inf)])


def _points(ax: Axes, x: Array, y: Array, label: str) -> None:
    keep = thin(x.size)
    ax.plot(x[keep], y[keep], "o", color=GREY, markersize=4, fillstyle="none", label=label)


def probability(
    res: CompoundResults, *, alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Draw a Weibull probability plot, on which a Weibull law is a straight line.

    Parameters
    ----------
    res : CompoundResults
        The fit.
    alpha : float, optional
        One minus the level of the pointwise band.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    steps, ax = estimate_survival(check_results(res)), axes(ax)
    failed = 1 - (steps.before + steps.after) / 2
    _points(ax, steps.times, failed, steps.name)
    if steps.times[0] > 0:
        margin = max((steps.last / steps.times[0]) ** 0.06, 1.01)
        times = np.geomspace(steps.times[0] / margin, steps.last * margin, 200)
        log_axis(ax, times[0], times[-1])
    else:
        times = _time_grid(res, steps)
    _curve(ax, res, "cdf", times, alpha)
    weibull_axis(ax, failed[0] / 3, min(1 - (1 - failed[-1]) / 3, 3 * failed[-1]))
    return finish(ax, "Weibull probability plot", _time_label(res), "Share failed")


def survival(res: CompoundResults, *, alpha: float = 0.05, ax: Axes | None = None) -> Axes:
    """Draw the fitted survival function against the Kaplan-Meier or Turnbull estimate.

    Parameters
    ----------
    res, alpha, ax
        As in `probability`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    steps, ax = estimate_survival(check_results(res)), axes(ax)
    times, keep = _time_grid(res, steps), thin(steps.times.size)
    x = np.r_[min(times[0], steps.times[0]), steps.times[keep], steps.last]
    y = np.r_[steps.before[0], steps.after[keep], steps.after[-1]]
    ax.step(x, y, where="post", color=GREY, label=steps.name)
    _curve(ax, res, "sf", times, alpha)
    return finish(ax, "Survival", _time_label(res), "Share surviving")


def density(res: CompoundResults, *, bins: Any = None, ax: Axes | None = None) -> Axes:
    """Draw the fitted density over a histogram that allows for censoring.

    Parameters
    ----------
    res, ax
        As in `probability`.
    bins : int or array_like, optional
        The number of bins, or their edges.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    steps, ax = estimate_survival(check_results(res)), axes(ax)
    edges, alive = _bins(res, steps, bins)
    heights = -np.diff(alive) / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color="0.8", label="Histogram")
    times = _time_grid(res, steps)
    curve = typical_distribution(res).pdf(times)
    ax.plot(times, curve, color=BLUE, label=res.model.family.name)
    ax.set_ylim(0, 1.3 * max(heights.max(), np.quantile(curve, 0.97)))
    return finish(ax, "Density", _time_label(res), "Probability density")


def hazard(
    res: CompoundResults, *, bins: Any = None, alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Draw the fitted hazard against the observed mean hazard in each bin.

    Parameters
    ----------
    res, alpha, ax
        As in `probability`.
    bins : int or array_like, optional
        The number of bins, or their edges.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    steps, ax = estimate_survival(check_results(res)), axes(ax)
    edges, alive = _bins(res, steps, bins)
    rates = -np.diff(np.log(np.where(alive > 1e-12, alive, np.nan))) / np.diff(edges)
    ax.stairs(rates, edges, baseline=None, color=GREY, label="Observed, by bin")
    times = _time_grid(res, steps)
    _curve(ax, res, "hazard", times, alpha)
    fitted = typical_distribution(res).hazard(times)
    ax.set_ylim(
        0, 1.5 * np.nanmax([*rates, np.quantile(fitted[np.isfinite(fitted)], 0.97)])
    )
    return finish(ax, "Hazard", _time_label(res), "Hazard rate")


def pp(res: CompoundResults, *, ax: Axes | None = None) -> Axes:
    """Draw the observed against the fitted share failed, at each failure time.

    Parameters
    ----------
    res, ax
        As in `probability`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    steps, ax = estimate_survival(check_results(res)), axes(ax)
    fitted = typical_distribution(res).cdf(steps.times)
    _points(ax, fitted, 1 - (steps.before + steps.after) / 2, steps.name)
    ax.axline((0, 0), slope=1, color=BLUE, label="Perfect fit")
    return finish(ax, "P-P plot", "Fitted share failed", "Observed share failed")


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
    weights, ax = check_results(res).model._data.units[0], axes(ax)
    # A row is drawn once for each unit, unless that would be fractional or enormous.
    copies = np.minimum(np.ceil(weights), 1e4).astype(int)
    rows = np.repeat(np.arange(weights.size), copies)
    values = residuals.quantile(res, rng, rows)
    order = np.argsort(values)
    shares = (weights[rows] / copies[rows])[order]
    normal = stats.norm.ppf((np.cumsum(shares) - shares / 2) / shares.sum())
    _points(ax, normal, values[order], "Residuals")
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
    table, spec = check_results(res).profile(name), res.model._spec
    number, ax = spec.number(name, "name"), axes(ax)
    values = np.r_[table[name], res._estimates.params[number]]
    if res._is_free_theta(number):
        values = theta_axis(ax, spec.parameters[number], values)
    ax.plot(values[:-1], table["llf"], color=BLUE, label="Profile")
    ax.plot(values[-1], res.llf, "o", color=GREY, label="Estimate")
    cutoff = res.llf - stats.chi2.isf(check_alpha(alpha), 1) / 2
    ax.axhline(cutoff, color=ORANGE, linestyle="--", label=f"{100 * (1 - alpha):g}% limit")
    return finish(ax, "Profile likelihood", name, "Log-likelihood")


def quantile_curves(
    res: CompoundResults,
    covariate: str,
    q: Sequence[float] = (0.1, 0.5, 0.9),
    *,
    at: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Draw fitted quantiles against one covariate, with bands and the data.

    Parameters
    ----------
    res, alpha, ax
        As in `probability`.
    covariate : str
        A numeric variable of the formula, or a column of the design.
    q : sequence of float, optional
        The failed shares.
    at : dict, optional
        Values for the other variables. The default is the median of a numeric one, and
        the commonest value of any other.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    model, data = check_results(res).model, res.model._data
    if model._formula is not None:
        frame = model._formula.frame
    else:
        frame = pd.DataFrame(model.exog, columns=model._spec.columns)
    numeric = list(frame.select_dtypes("number"))
    check_choice(covariate, numeric, "covariate")
    for name in at or {}:
        check_choice(name, list(frame), "at")
    x = frame[covariate].to_numpy()
    grid = np.linspace(x.min(), x.max(), 100)
    usual: dict[Any, Any] = {
        name: column.quantile(interpolation="lower")
        if name in numeric
        else column.mode()[0]
        for name, column in frame.items()
    }
    rows = pd.DataFrame({**usual, **(at or {}), covariate: grid})

    ax = axes(ax)
    shown = np.flatnonzero(data.units[0] > 0)[:: 1 + data.size // 3000]
    groups = ((Kind.EXACT, "o", "Failure"), (Kind.RIGHT, "^", "Still running"))
    for kind, marker, label in (
        *groups,
        (Kind.LEFT, "v", "Failed before"),
        (Kind.INTERVAL, "s", "Interval"),
    ):
        if (some := shown[data.kind[0, shown] == kind]).size:
            size = 14 * np.sqrt(data.units[0, some] / data.units[0, shown].min()).clip(
                max=8
            )
            style: dict[str, Any] = {
                "facecolors": "none",
                "edgecolors": "0.5",
                "label": label,
            }
            ax.scatter(x[some], data.times()[0, some], size, marker=marker, **style)
    offset = typical_row(res)["offset"]
    for share, (colour, dashes, _) in zip(np.atleast_1d(q), cycle(STYLES)):
        prediction = res.get_prediction(rows, "quantile", q=share, offset=offset)
        ax.plot(grid, prediction.predicted, dashes, color=colour, label=f"B{100 * share:g}")
        ax.fill_between(
            grid, *prediction.conf_int(alpha).T, color=colour, alpha=0.2, linewidth=0
        )
    title = f"Quantiles with {100 * (1 - alpha):g}% bands"
    return finish(ax, title, covariate, model._spec.response)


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
    profiled = check_results(res)._tests_theta and res.method != "mm"
    panels = np.ravel(axes(ax, nrows=2, ncols=3, figsize=(14, 8)))
    if panels.size != 6:
        raise ValueError(f"`ax` must hold six axes; got {panels.size}.")
    draws: list[Any] = [probability, survival, density, hazard, qq]
    for draw, panel in zip(draws, panels, strict=False):
        draw(res, ax=panel)
    if profiled:
        profile(res, res.model._spec.parameters[-1].name, ax=panels[5])
    else:
        pp(res, ax=panels[5])
    return panels[0].figure
