"""Lives against a covariate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._analysis.shared import typical_row
from .._checks import check_choice
from .._core import core
from .._estimation.observations import Kind
from .._models.results import CompoundResults, check_results
from ._axes import (
    STYLES,
    axes,
    finish,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    data, inputs = core(check_results(res)).data.observations, core(res.model).inputs
    frame = inputs.variables()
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
    return finish(ax, title, covariate, inputs.response)
