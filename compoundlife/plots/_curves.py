"""A fitted law against a nonparametric estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.nonparametric import Steps, estimate_survival
from .._analysis.shared import typical_row
from .._core import core
from .._kernel.jet import Array
from .._models.results import CompoundResults, check_results
from ._axes import (
    BLUE,
    GREY,
    axes,
    finish,
    log_axis,
    points,
    thin,
    weibull_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def typical_distribution(res: CompoundResults) -> Any:
    return res.get_distribution(**typical_row(res))


def _time_label(res: CompoundResults) -> str:
    inputs = core(res.model).inputs
    varies = any(len(columns) > 1 for columns in inputs.columns.values())
    return inputs.response + " at the mean covariates" * varies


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
        failures = core(res).totals.failures
        bins = int(np.clip(2 * failures ** (1 / 3), 1, min(40, steps.times.size)))
    edges = np.histogram_bin_edges([steps.times[0], steps.last], bins)
    return edges, steps.at(np.r_[edges[:-1], np.nextafter(edges[-1], np.inf)])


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
    steps, ax = estimate_survival(core(check_results(res))), axes(ax)
    failed = 1 - (steps.before + steps.after) / 2
    points(ax, steps.times, failed, steps.name)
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
    steps, ax = estimate_survival(core(check_results(res))), axes(ax)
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
    steps, ax = estimate_survival(core(check_results(res))), axes(ax)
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
    steps, ax = estimate_survival(core(check_results(res))), axes(ax)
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
    steps, ax = estimate_survival(core(check_results(res))), axes(ax)
    fitted = typical_distribution(res).cdf(steps.times)
    points(ax, fitted, 1 - (steps.before + steps.after) / 2, steps.name)
    ax.axline((0, 0), slope=1, color=BLUE, label="Perfect fit")
    return finish(ax, "P-P plot", "Fitted share failed", "Observed share failed")
