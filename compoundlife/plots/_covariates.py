"""Lives against a covariate."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._checks import check_choice
from .._estimation.data.design import Design
from .._estimation.data.observations import Kind
from .._inputs.convert import Data
from .._inputs.new_rows import new_rows
from .._kernel.jet import Array
from .._models.prediction import Predicts
from .._study.settings import usual
from ._axes import GREY, STYLES, axes, finish
from ._subject import Subject, shade

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = (
    (Kind.EXACT, "o", "Failure"),
    (Kind.RIGHT, "^", "Still running"),
    (Kind.LEFT, "v", "Failed before"),
    (Kind.INTERVAL, "s", "Interval"),
)


def _units(ax: Axes, subject: Subject, x: Array) -> None:
    data = subject.fit.data.observations
    shown = np.flatnonzero(data.units[0] > 0)[:: 1 + data.size // 3000]
    for kind, marker, label in _MARKS:
        if (some := shown[data.kind[0, shown] == kind]).size:
            size = 14 * np.sqrt(data.units[0, some] / data.units[0, shown].min()).clip(
                max=8
            )
            ax.scatter(
                x[some],
                data.times()[0, some],
                size,
                marker=marker,
                facecolors="none",
                edgecolors="0.5",
                label=label,
            )


def _against(
    subject: Subject,
    covariate: str,
    q: Sequence[float],
    at: Mapping[Hashable, Data],
    ax: Axes | None,
    stress: bool,
) -> Axes:
    inputs = subject.inputs
    frame = inputs.variables()
    check_choice(covariate, list(frame.select_dtypes("number")), "covariate")
    for name in at:
        check_choice(name, list(frame), "at")
    shares = np.atleast_1d(q) * 1.0
    if not np.all((shares > 0) & (shares < 1)):
        raise ValueError(f"`q` must lie between 0 and 1, such as 0.1 for B10; got {q!r}.")
    x = frame[covariate].to_numpy()
    use = [at[covariate]] if stress and covariate in at else []
    grid = np.linspace(min([x.min(), *use]), max([x.max(), *use]), 100)
    offset = (
        np.average(inputs.rows["offset"], weights=subject.fit.data.weights)
        if inputs.has_offset
        else None
    )
    fixed = {**usual(inputs), **at}

    def designs(values: Array) -> Mapping[str, Design]:
        return new_rows(inputs, pd.DataFrame({**fixed, covariate: values}), offset).designs

    ax, (grid, some) = axes(ax), subject.traced(grid, np.array(use, dtype=float))
    _units(ax, subject, x)
    bands = subject.limits(designs(some), "quantile", shares).reshape(-1, shares.size, 3)
    curves = bands[..., 0]
    if not subject.averages:
        curves = subject.curve(designs(grid), "quantile", shares).reshape(grid.size, -1)
    styles = [style for style, _ in zip(cycle(STYLES), shares)]
    for j, (colour, dashes, _) in enumerate(styles):
        text = f"B{100 * shares[j]:g}"
        if use:
            text += f" in use: {subject.quoted(bands[np.searchsorted(some, use[0]), j])}"
        ax.plot(grid, curves[:, j], dashes, color=colour, label=text)
    if stress:
        ax.set_yscale("log")
    if use:
        ax.axvline(use[0], color=GREY, linestyle=":", label=f"Use, {use[0]:g}")
    # The bands may widen the view, but an open one must not flatten everything else.
    low, high = ax.get_ylim()
    for j, (colour, _, _) in enumerate(styles):
        shade(ax, some, bands[:, j, 1:], colour)
    wide = ax.get_ylim()
    ax.set_ylim(
        max(wide[0], low / 5 if stress else low - (high - low) / 4),
        min(wide[1], high * (10 if stress else 2)),
    )
    title = f"{'Life against stress' if stress else 'Quantiles'} with {subject.level} bands"
    return finish(ax, title, covariate, inputs.response)


def quantile_curves(
    res: Predicts,
    covariate: str,
    q: Sequence[float] = (0.1, 0.5, 0.9),
    *,
    at: Mapping[Hashable, Data] | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
    method: str | None = None,
) -> Axes:
    """Draw fitted quantiles against one covariate, with bands and the data.

    Parameters
    ----------
    res, alpha, ax, method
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
    return _against(Subject.of(res, alpha, method), covariate, q, at or {}, ax, False)


def life_stress(
    res: Predicts,
    covariate: str,
    q: Sequence[float] = (0.1, 0.5),
    *,
    at: Mapping[Hashable, Data] | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
    method: str | None = None,
) -> Axes:
    """Draw lives on a log scale against a stress, out to the use condition.

    Parameters
    ----------
    res, covariate, q, alpha, ax, method
        As in `quantile_curves`.
    at : dict, optional
        The use condition, such as ``{"celsius": 40}``, with any other variables.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    return _against(Subject.of(res, alpha, method), covariate, q, at or {}, ax, True)
