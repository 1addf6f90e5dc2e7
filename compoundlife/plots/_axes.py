"""Axes, colours and labels for the plots."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle, islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import printable
from .._kernel.jet import Array, Numbers
from .._kernel.parameter import Parameter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette. Series also differ in dashes and markers.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#333333"
STYLES = (
    (BLUE, "-", "o"),
    (ORANGE, "--", "s"),
    ("#009E73", "-.", "^"),
    ("#CC79A7", ":", "D"),
    ("#E69F00", "-", "v"),
    ("#56B4E9", "--", "P"),
)
#: The place of a legend that is too long to lie among the points.
BELOW = "below"
#: The inches that it leaves for the labels of the axis.
_CLEAR = 0.7


def axes(ax: Any, **layout: Any) -> Any:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install the extra compoundlife[plot]."
        ) from error
    return pyplot.subplots(layout="constrained", **layout)[1]


def thin(size: int) -> Array:
    """Choose about 1,500 of many sorted points, keeping both tails whole."""
    if size <= 1500:
        return np.arange(size)
    tail = np.geomspace(1, size / 2, 500).astype(int) - 1
    return np.unique(
        np.r_[tail, size - 1 - tail, np.linspace(0, size - 1, 500).astype(int)]
    )


def inches(ax: Axes) -> float:
    return ax.get_window_extent().width / ax.figure.dpi


def finish(ax: Axes, title: str, xlabel: str, ylabel: str, place: str = "best") -> Axes:
    """Label the axes. Names come from the data, so none is read as math or TeX."""
    texts = [
        ax.set_title(printable(title)),
        ax.set_xlabel(printable(xlabel)),
        ax.set_ylabel(printable(ylabel)),
    ]
    if ax.get_legend_handles_labels()[0]:
        where: dict[str, Any] = {"loc": place}
        if place == BELOW:
            longest = max(map(len, ax.get_legend_handles_labels()[1]))
            height = ax.get_window_extent().height / ax.figure.dpi
            wide = inches(ax) > longest / 9
            where = {"loc": "upper center", "bbox_to_anchor": (0.5, -_CLEAR / height)}
            where |= {"ncols": 1 + wide, "frameon": False}
        texts += ax.legend(fontsize="small", **where).get_texts()
    for text in [*texts, *ax.texts]:
        text.set(parse_math=False, usetex=False)
    ax.grid(alpha=0.25)
    return ax


def legend_text(label: str) -> str:
    """A legend leaves out a label that starts with an underscore."""
    return f" {printable(label)}" if label.startswith("_") else printable(label)


class Pen(NamedTuple):
    """How one fit is drawn, perhaps over earlier ones."""

    label: str
    color: str
    #: The limits that the axes had, if they held anything.
    earlier: tuple[tuple[float, float], tuple[float, float]] | None
    #: Whether the data take the fit's colour, to tell them from another's.
    tinted: bool
    #: Whether the caller chose the colour, which all of the fit's lines then share.
    chosen: bool

    @classmethod
    def of(cls, ax: Axes, default: str, label: str | None, color: str | None) -> Pen:
        taken = [line.get_color() for line in ax.lines]
        unused = [own for own, _, _ in STYLES if own not in taken]
        earlier = (ax.get_xlim(), ax.get_ylim()) if ax.has_data() else None
        tinted = bool(label or color or earlier)
        return cls(
            legend_text(str(label or default)),
            color or [*unused, BLUE][0],
            earlier,
            tinted,
            bool(color),
        )

    @property
    def data_color(self) -> str:
        return self.color if self.tinted else GREY

    def styles(self) -> Iterator[tuple[str, str, str]]:
        """Yield a colour, dashes and a marker for each of the fit's lines."""
        if self.chosen:
            return cycle((self.color, dashes, marker) for _, dashes, marker in STYLES)
        return islice(cycle(STYLES), [s[0] for s in STYLES].index(self.color), None)

    def data_label(self, name: str) -> str | None:
        return None if self.tinted else name

    def span(self, axis: int, low: float, high: float) -> tuple[float, float]:
        """Widen limits to keep the earlier data in view."""
        if self.earlier is None:
            return low, high
        return min(low, self.earlier[axis][0]), max(high, self.earlier[axis][1])


def log_axis(ax: Axes, low: float, high: float) -> None:
    """Make x logarithmic, with plain numbers as ticks."""
    from matplotlib import ticker

    ax.set_xscale("log")
    ax.set_xlim(low, high)
    ax.xaxis.set_major_locator(ticker.LogLocator(numticks=8))
    if high / low < 5:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif high / low < 500:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def weibull_axis(ax: Axes, low: float, high: float) -> None:
    """Make y the log of the cumulative hazard, labelled by the share failed."""

    def forward(p: Numbers) -> Array:
        return np.log(-np.log1p(-np.clip(p, 1e-300, 1 - 1e-16)))

    def backward(t: Array) -> Array:
        return -np.expm1(-np.exp(np.minimum(t, 10.0)))

    ax.set_yscale("function", functions=(forward, backward))
    small = np.outer(10.0 ** np.arange(-12, 0), [1, 2, 5]).ravel()
    ticks: list[float] = []
    for p in (*small, 0.9, 0.99, 0.9999):
        room = (
            not ticks
            or forward(p) - forward(ticks[-1]) > (forward(high) - forward(low)) / 18
        )
        if low <= p <= high and room:
            ticks.append(p)
    ax.set_yticks(ticks, [f"{100 * p:g}%" for p in ticks])
    ax.set_ylim(low, high)


def _theta_label(theta: float) -> str:
    if 0 < 1 - theta < 5e-4:
        return f"1-1e{np.log10(1 - theta):.0f}"
    if abs(theta) > 9999:
        return f"{np.sign(theta):.0f}e{np.log10(abs(theta)):.0f}"
    return f"{theta:.10g}"


def theta_axis(ax: Axes, theta: Parameter, values: Array) -> Array:
    """Tick x in theta, on its search coordinate; return the positions of the values."""
    positions = theta.to_coordinate(values)
    low, high = positions.min(), positions.max()
    if high - low < 1.5:
        return values
    powers = 10.0 ** np.arange(-1, 10)
    near_ends = np.outer([theta.low, theta.high], 1 - 0.1 / powers[1:]).ravel()
    ticks = [0.0]
    for value in (*powers[1:], *-powers[1:], *near_ends, 3, -3, 30, -30, 0.5, -0.5):
        if (
            theta.contains(value)
            and low - 1e-6 <= theta.to_coordinate(value) <= high + 1e-6
        ):
            gaps = abs(theta.to_coordinate(value) - theta.to_coordinate(np.array(ticks)))
            ticks += [value] if gaps.min() > (high - low) / 6 else []
    ax.set_xticks(theta.to_coordinate(np.array(ticks)), list(map(_theta_label, ticks)))
    return positions


def points(
    ax: Axes, x: Array, y: Array, label: str | None, color: str = GREY, marker: str = "o"
) -> None:
    keep = thin(x.size)
    ax.plot(
        x[keep], y[keep], marker, color=color, markersize=4, fillstyle="none", label=label
    )
