"""A fitted law against a nonparametric estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._inference.questions.fitted import law_at
from .._inference.questions.mixtures import life_of
from .._kernel.jet import Array
from .._models.prediction import Predicts
from ._axes import GREY, Pen, axes, finish, points, thin
from ._lines import left_out, lines_of
from ._nonparametric import Steps, estimate_survival
from ._subject import Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _start(
    subject: Subject, ax: Axes | None, label: str | None, color: str | None
) -> tuple[Axes, Pen, Steps]:
    steps, ax = estimate_survival(subject.fit, subject.fit.data.typical()), axes(ax)
    return ax, Pen.of(ax, subject.name, label, color), steps


@np.errstate(all="ignore")
def time_grid(subject: Subject, steps: Steps) -> Array:
    fit = subject.fit
    at = law_at(fit.structure, fit.params, fit.data.typical())
    law = fit.structure.law
    start = np.ravel(at.loc + np.exp(at.log_scale) * law.part.ends(law.base(at.shapes))[0])[
        0
    ]
    margin = 1.0 if steps.found[0] else 0.15
    first = max(
        start,
        steps.times[0]
        - margin * max(steps.last - steps.times[0], steps.times[0] * steps.found[0]),
    )
    return np.linspace(first, steps.last + 0.03 * (steps.last - first), 301)[1:]


def _bins(subject: Subject, steps: Steps, bins: ArrayLike | None) -> tuple[Array, Array]:
    """Return bin edges and the estimated survival at each."""
    if bins is None:
        bins = int(
            np.clip(
                2 * subject.fit.totals.failures ** (1 / 3), 1, min(40, steps.times.size)
            )
        )
    if steps.found.any() and np.ndim(bins) == 0:
        # Only at an inspection is the share failed known, so the bins end at those.
        data = subject.fit.data.observations
        visits = (
            steps.times
            if len(subject.fit.structure.names_of("scale")) > 1
            else np.union1d(steps.times, data.lower[data.kind > 0])
        )
        visits = visits[np.isfinite(visits)]
        visits = np.union1d(visits, [0.0] * subject.fit.structure.positive)
        wanted = np.linspace(visits[0], visits[-1], int(bins) + 1)  # type: ignore[arg-type]
        edges = (
            visits
            if visits.size <= 21
            else np.unique(visits[abs(visits[:, None] - wanted).argmin(0)])
        )
        return edges, steps.at(edges)
    edges = np.histogram_bin_edges([steps.times[0], steps.last], bins)
    return edges, steps.at(np.r_[edges[:-1], np.nextafter(edges[-1], np.inf)])


def survival(
    res: Predicts,
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
    method: str | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw the fitted survival function against the Kaplan-Meier or Turnbull estimate.

    Up to six groups or stress levels get a curve each.

    Parameters
    ----------
    res, alpha, ax, method, label, color
        As in `probability`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    ax, lines = axes(ax), lines_of(res, alpha, method, None)
    subject = lines[0].subject
    pen, alone = Pen.of(ax, subject.name, label, color), len(lines) == 1
    for line, (tint, _, marker) in zip(lines, pen.styles(), strict=False):
        steps = line.steps
        assert steps is not None
        plain = alone and not pen.tinted
        times = np.linspace(0, steps.last, 301)[1:]
        if steps.times.size:
            times = time_grid(subject, steps) if alone else times
            own = (GREY, steps.name) if plain else (tint, "")
            _draw_steps(ax, steps, times[0], marker, *own)
        name, band = pen.label if alone else line.label(label), f"{subject.level} band"
        line.subject.draw(
            ax, line.designs, "sf", times, tint, name, band if plain else None
        )
    xlabel = subject.time_label if alone else subject.inputs.response
    return finish(ax, "Survival" + left_out(res), xlabel, "Share surviving")


def _draw_steps(
    ax: Axes, steps: Steps, first: float, marker: str, color: str, label: str
) -> None:
    keep = thin(steps.times.size)
    x = np.r_[min(first, steps.times[0]), steps.times[keep], steps.last]
    y = np.r_[steps.before[0], steps.after[keep], steps.after[-1]]
    if steps.found.all():  # between inspections the curve is not known
        ax.plot(x[1:-1], y[1:-1], marker, fillstyle="none", color=color, label=label)
    else:
        ax.step(x, y, where="post", linewidth=1, color=color, label=label)


def density(
    res: Predicts,
    *,
    bins: ArrayLike | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw the fitted density over a histogram that allows for censoring.

    Parameters
    ----------
    res, ax, label, color
        As in `probability`.
    bins : int or array_like, optional
        The number of bins, or their edges. For inspection data they end at inspections.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    subject = Subject.of(res)
    ax, pen, steps = _start(subject, ax, label, color)
    pen = pen._replace(label=pen.label if label else subject.family)  # an average has none
    edges, alive = _bins(subject, steps, bins)
    heights, fit = -np.diff(alive) / np.diff(edges), subject.fit
    ax.stairs(
        heights,
        edges,
        fill=True,
        color=pen.data_color,
        alpha=0.25,
        label=pen.data_label("Histogram"),
    )
    times = time_grid(subject, steps)
    with np.errstate(all="ignore"):
        life = life_of(law_at(fit.structure, fit.params, fit.data.typical()))
        curve = np.nan_to_num(
            np.exp(life.log_hazard(times[None]) + life.log_tail(times[None], True))
        )[0]
    ax.plot(times, curve, color=pen.color, label=pen.label)
    ax.set_ylim(pen.span(1, 0, 1.3 * max(heights.max(), np.quantile(curve, 0.97))))
    return finish(ax, "Density", subject.time_label, "Probability density")


def hazard(
    res: Predicts,
    *,
    bins: ArrayLike | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
    method: str | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw the fitted hazard against the observed mean hazard in each bin.

    Parameters
    ----------
    res, alpha, ax, method, label, color
        As in `probability`.
    bins : int or array_like, optional
        As in `density`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    subject = Subject.of(res, alpha, method)
    ax, pen, steps = _start(subject, ax, label, color)
    edges, alive = _bins(subject, steps, bins)
    rates = -np.diff(np.log(np.where(alive > 1e-12, alive, np.nan))) / np.diff(edges)
    ax.stairs(
        rates,
        edges,
        baseline=None,
        color=pen.data_color,
        label=pen.data_label("Observed, by bin"),
    )
    times, designs = time_grid(subject, steps), subject.fit.data.typical()
    fitted = subject.draw(
        ax,
        designs,
        "hazard",
        times,
        pen.color,
        pen.label,
        pen.data_label(f"{subject.level} band"),
    )
    ax.set_ylim(
        pen.span(
            1, 0, 1.5 * np.nanmax([*rates, np.quantile(fitted[np.isfinite(fitted)], 0.97)])
        )
    )
    return finish(ax, "Hazard", subject.time_label, "Hazard rate")


def pp(
    res: Predicts,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw the observed against the fitted share failed, at each failure or inspection.

    Parameters
    ----------
    res, ax, label, color
        As in `probability`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    subject = Subject.of(res)
    ax, pen, steps = _start(Subject.of(subject.res), ax, label, color)
    fitted = Subject.of(subject.res).curve(subject.fit.data.typical(), "cdf", steps.times)
    points(
        ax, fitted, steps.failed, pen.label if pen.tinted else steps.name, pen.data_color
    )
    if pen.earlier is None:
        ax.axline(
            (0, 0), slope=1, color=GREY if pen.tinted else pen.color, label="Perfect fit"
        )
    return finish(ax, "P-P plot", "Fitted share failed", "Observed share failed")
