"""The probability plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._analysis.modes import FailureModes
from .._checks import number, printable
from .._inference.questions.predictions import Question
from .._inference.questions.system import keyed
from .._inputs.convert import Data
from .._kernel.jet import Array
from .._models.prediction import Predicts
from .._study.candidates import weibull_beside
from .._study.findings import Asked
from ._axes import (
    BELOW,
    GREY,
    Pen,
    axes,
    finish,
    inches,
    log_axis,
    points,
    thin,
    weibull_axis,
)
from ._curves import time_grid
from ._lines import Line, left_out, lines_of
from ._nonparametric import Steps
from ._subject import Subject, predict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The view reaches a life that lies up to this factor outside the data.
_REACH = 30.0


def _data(ax: Axes, steps: Steps, color: str, marker: str, named: bool) -> None:
    points(ax, steps.times, steps.failed, steps.name if named else None, color, marker)
    marks = steps.running[thin(steps.running.size)]
    ax.scatter(
        marks,
        0.015 + 0 * marks,
        50,
        color,
        marker="|",
        linewidths=1,
        transform=ax.get_xaxis_transform(),
        label="Suspensions" if named and marks.size else None,
    )


def _end(ax: Axes, last: float) -> None:
    ax.axvline(last, color="0.3", linestyle=":", linewidth=1, gid="end")
    text = ax.text(last, 0.42, "End of the data", transform=ax.get_xaxis_transform())
    text.set(ha="right", va="center", rotation=90, fontsize="small", color="0.3")


def _parameters(ax: Axes, subject: Subject) -> None:
    fit = subject.fit
    rows = [
        printable(f"{name} {'at its limit' if ended else f'= {number(value)}'}")[:40]
        for name, value, ended in zip(
            fit.structure.names, fit.params, fit.irregular, strict=True
        )
    ]
    heading = f"Best fit: {subject.family}" if subject.averages else subject.family
    text = "\n".join([heading, *rows[:9], *(["..."] if len(rows) > 9 else [])])
    box = {"facecolor": "white", "edgecolor": "0.8", "alpha": 0.85}
    shown = ax.text(0.98, 0.05, text, fontsize="small", bbox=box, transform=ax.transAxes)
    shown.set(ha="right", va="bottom", ma="left")


def _weibull(ax: Axes, lines: Sequence[Line], times: Array) -> None:
    """Draw Weibull's own line beside each curve that is not that already."""
    fits: dict[int, Subject | None] = {}
    label = "Weibull"
    for line in lines:
        subject = line.subject
        if id(subject) not in fits:
            own = weibull_beside(subject.owner)
            fits[id(subject)] = own and Subject.of(own, method="delta")
        if weibull := fits[id(subject)]:
            designs = Question("cdf", line.designs, times).adapted(weibull.fit).designs
            if len(lines) == 1:
                b10 = weibull.curve(designs, "quantile", np.array([0.1]))[0]
                label += f": B10 {number(b10)}"
            curve = weibull.curve(designs, "cdf", times)
            ax.plot(times, curve, "--", color="0.45", linewidth=1, label=label)
            label = ""


def _times(lines: Sequence[Line], lives: Sequence[Array]) -> Array:
    """Return times across the data, the use conditions, and the lives that are near."""
    seen = [line.steps for line in lines if line.steps is not None]
    first = min(steps.times[0] for steps in seen if steps.times.size)
    last = max(steps.last for steps in seen)
    if first <= 0:
        return time_grid(lines[0].subject, seen[0])
    ends = [first, last]
    for line, own in zip(lines, lives, strict=True):
        near = (own[:, 0] > first / _REACH) & (own[:, 0] < last * _REACH)
        ends += [*own[near | line.in_use, 0], *(own[-1, 1:] if line.in_use else ())]
    first, last = np.quantile([end for end in ends if 0 < end < np.inf], [0, 1])
    margin = max((last / first) ** 0.06, 1.01)
    return np.geomspace(first / margin, last * margin, 200)


def probability(
    res: Predicts,
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
    method: str | None = None,
    at: Data = None,
    label: str | None = None,
    color: str | None = None,
    life: ArrayLike = (1, 10, 50),
) -> Axes:
    """Draw a Weibull probability plot, on which a Weibull law is a straight line.

    It shows B10 with its limits, the suspensions as ticks along the bottom, where the data
    end, and Weibull's own line. Up to six groups, stress levels or modes get a line each.

    Parameters
    ----------
    res : CompoundResults, Study or FailureModes
        The fit. A study's curve and band are its own, and pass through its table's numbers.
    alpha : float, optional
        One minus the level of the pointwise band.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure. Earlier plots on it stay in view.
    method : {"integrated", "profile", "delta"}, optional
        That of the limits. A study's default is its own. A fit's is the profile, up to a
        few thousand rows.
    at : dict or list of dict, optional
        A use condition, such as ``{"celsius": 40}``, which gets a line too.
    label, color : str, optional
        The fit's name in the legend, and its colour.
    life : sequence of float, optional
        The percentages failed whose lives the curve must reach.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    lines, ax = lines_of(res, alpha, method, at), axes(ax)
    subject, alone, shares = (
        lines[0].subject,
        len(lines) == 1,
        np.r_[Asked(life=life).shares, 0.1],
    )
    pen = Pen.of(ax, subject.name, label, color)
    lives = [line.subject.limits(line.designs, "quantile", shares) for line in lines]
    times, plain = _times(lines, lives), alone and not pen.tinted

    for line, own, (tint, _, marker) in zip(lines, lives, pen.styles(), strict=False):
        tint = GREY if line.in_use else tint
        if line.steps is not None:
            _data(ax, line.steps, GREY if plain else tint, "o" if alone else marker, plain)
        name = pen.label if alone else line.label(label)
        text = f"{name}: B10 {line.subject.quoted(own[-1])}"
        band, marks = (
            f"{subject.level} band" if plain else None,
            own[(own > 0) & (own < np.inf)],
        )
        if (
            line.steps is not None and line.steps.times.size
        ):  # the curve bends where they crowd
            marks = np.r_[marks, np.quantile(line.steps.times, np.linspace(0, 1, 13))]
            if not (alone or line.subject is lines[-1].subject is subject):
                ax.axvline(line.steps.last, color=tint, linestyle=":", linewidth=1)
        line.subject.draw(ax, line.designs, "cdf", times, tint, text, band, marks)
        if np.isfinite(own[-1, 0]):
            bar = np.clip(own[-1, 1:], times[0], times[-1])
            ax.plot(
                bar, [0.1, 0.1], color=tint, linewidth=2.5, solid_capstyle="butt", alpha=0.8
            )

    seen = [line.steps for line in lines if line.steps is not None]
    if isinstance(res, FailureModes):
        system = predict(
            res, keyed([line.designs for line in lines]), "cdf", times, "delta"
        )
        ax.plot(times, system.predicted, color=GREY, label="All modes")
    elif pen.earlier is None:
        _weibull(ax, lines, times)
        _end(ax, max(steps.last for steps in seen))
        if all(line.subject is subject for line in lines):
            _parameters(ax, subject)

    span = pen.span(0, times[0], times[-1])
    if times[0] > 0:
        log_axis(ax, *span)
    else:
        ax.set_xlim(span)
    shown = [shares[(own[:, 0] >= times[0]) & (own[:, 0] <= times[-1])] for own in lives]
    failed = np.concatenate([*(steps.failed for steps in seen), *shown])
    low, high = np.quantile([*failed[(failed > 0) & (failed < 1)]] or [0.03, 0.9], [0, 1])
    room = 3 if alone else 10  # for the legend
    weibull_axis(ax, *pen.span(1, low / 3, min(1 - (1 - high) / room, room * high)))
    xlabel = subject.time_label if len(seen) == 1 else subject.inputs.response
    place = "upper left" if len(lines) < 4 and inches(ax) > 4.5 else BELOW
    return finish(
        ax, "Weibull probability plot" + left_out(res), xlabel, "Share failed", place
    )
