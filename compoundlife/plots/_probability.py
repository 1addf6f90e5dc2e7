"""The probability plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._analysis.modes import FailureModes
from .._checks import number, printable
from .._inference.questions.predictions import Question
from .._inference.questions.system import keyed
from .._inputs.convert import Data
from .._kernel.jet import Array
from .._models.prediction import Predicts
from .._study.selection import weibull_beside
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
from ._lines import Line, lines_of
from ._nonparametric import estimate_survival
from ._subject import Subject, predict

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _b10(line: Line) -> tuple[Array, str]:
    life = line.subject.limits(line.designs, "quantile", np.array([0.1]))[0]
    estimate, lower, upper = (
        number(value, 3).replace(
            "inf", "never" if line.subject.fit.structure.cure else "no limit"
        )
        for value in life
    )
    return life, f"B10 {estimate}" + f" ({lower} to {upper})" * bool(np.isfinite(life[1]))


def _parameters(subject: Subject) -> str:
    values = pd.Series(subject.fit.params, subject.fit.structure.names)
    rows = [
        printable(f"{name} = {number(value)}")[:40] for name, value in values[:9].items()
    ]
    return "\n".join([subject.name, *rows, *["..."] * (len(values) > 9)])


def probability(
    res: Predicts,
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
    method: str | None = None,
    at: Data = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw a Weibull probability plot, on which a Weibull law is a straight line.

    It shows the parameters, B10 with its limits, the suspensions as ticks along the bottom,
    and Weibull's own line. Up to six groups, stress levels or modes get a line each.

    Parameters
    ----------
    res : CompoundResults, Study or FailureModes
        The fit. For a study the line is the best fit's, and the limits are averaged.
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

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    if isinstance(res, FailureModes):
        subjects = {
            str(mode): Subject.of(own, alpha, method) for mode, own in res.fits.items()
        }
        typical = {mode: own.fit.data.typical() for mode, own in subjects.items()}
        lines = [
            Line(own, typical[mode], mode, estimate_survival(own.fit, typical[mode]))
            for mode, own in subjects.items()
        ]
    else:
        lines = lines_of(Subject.of(res, alpha, method), at)
    subject, ax, alone = lines[0].subject, axes(ax), len(lines) == 1
    pen, tens = Pen.of(ax, lines[0].name, label, color), list(map(_b10, lines))
    seen = [line.steps for line in lines if line.steps is not None]
    failed = np.concatenate([steps.failed for steps in seen])
    used = [life[0] for line, (life, _) in zip(lines, tens, strict=True) if line.in_use]
    used = [life for life in used if 0 < life < np.inf]
    first = min(
        [steps.times[0] for steps in seen if steps.times.size] + [life / 3 for life in used]
    )
    last = max([steps.last for steps in seen] + [3 * life for life in used])
    if first > 0:
        margin = max((last / first) ** 0.06, 1.01)
        times = np.geomspace(first / margin, last * margin, 200)
    else:
        times = time_grid(subject, seen[0])

    for line, (life, text), (tint, _, marker) in zip(
        lines, tens, pen.styles(), strict=False
    ):
        plain, tint = alone and not pen.tinted, GREY if line.in_use else tint
        if line.steps is not None:
            steps = line.steps
            points(
                ax,
                steps.times,
                steps.failed,
                steps.name if plain else None,
                GREY if plain else tint,
                marker if not alone else "o",
            )
            marks = steps.running[thin(steps.running.size)]
            named = "Suspensions" if plain and marks.size else None
            along = ax.get_xaxis_transform()
            ax.scatter(
                marks,
                0.015 + 0 * marks,
                50,
                GREY if plain else tint,
                marker="|",
                linewidths=1,
                transform=along,
                label=named,
            )
        name = pen.label if alone else line.label(label)
        line.subject.draw(
            ax,
            line.designs,
            "cdf",
            times,
            tint,
            f"{name}: {text}",
            f"{subject.level} band" if plain else None,
        )
        if np.isfinite(life[0]):
            ax.plot(
                np.clip(life[1:], times[0], times[-1]),
                [0.1, 0.1],
                color=tint,
                linewidth=2.5,
                solid_capstyle="butt",
                alpha=0.8,
            )
    if isinstance(res, FailureModes):
        system = predict(
            res, keyed(list(typical.values())), "cdf", times, "delta"
        ).predicted
        ax.plot(times, system, color=GREY, label="All modes")
    elif pen.earlier is None:
        if (own := weibull_beside(subject.res)) is not None:
            weibull = Subject.of(own)
            for i, line in enumerate(lines):
                designs = Question("cdf", line.designs, times).adapted(weibull.fit).designs
                curve = weibull.curve(designs, "cdf", times)
                ax.plot(
                    times,
                    curve,
                    "--",
                    color="0.45",
                    linewidth=1,
                    label=None if i else "Weibull",
                )
        box = {"facecolor": "white", "edgecolor": "0.8", "alpha": 0.85}
        ax.text(
            0.98,
            0.05,
            _parameters(subject),
            transform=ax.transAxes,
            ha="right",
            va="bottom",
            ma="left",
            fontsize="small",
            bbox=box,
        )

    if first > 0:
        log_axis(ax, *pen.span(0, times[0], times[-1]))
    failed = failed[(failed > 0) & (failed < 1)]
    low, high = (failed.min(), failed.max()) if failed.size else (0.03, 0.9)
    high = max(high, 0.1 * bool(used))
    weibull_axis(
        ax,
        *pen.span(
            1,
            low / 3,
            min(1 - (1 - high) / (3 if alone else 30), (3 if alone else 9) * high),
        ),
    )
    xlabel = subject.time_label if len(seen) == 1 else subject.inputs.response
    place = "upper left" if len(lines) < 4 and inches(ax) > 4.5 else BELOW
    return finish(ax, "Weibull probability plot", xlabel, "Share failed", place)
