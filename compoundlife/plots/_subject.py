"""What a plot is of: a fit or a study, with its bands."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._checks import check_alpha, check_choice, limited
from .._core import core
from .._estimation.data.design import Design
from .._estimation.fit import CONVERGED, Fit
from .._inference.limits.answers import METHODS
from .._inference.limits.models import Average
from .._inference.questions.predictions import Question
from .._inputs.inputs import Inputs
from .._inputs.request import Request
from .._kernel.jet import Array
from .._models.prediction import Prediction, Predicts, default_method
from .._models.results import CompoundResults, check_results
from .._warnings import FitWarning, filtered

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Up to so many rows times parameters, a profile band takes about a second at most.
_QUICK = 8000
#: Truncation or a cure makes it this many times slower.
_HIDDEN = 6
#: The points at which a profile band is worked out.
_BAND = 25
#: The same where the curve is an average, and so is known only at those points too.
_CURVE = 45


@dataclass(frozen=True)
class Subject:
    """Curves and limits are the owner's, which a study averages. `res` is its best fit."""

    owner: Predicts
    res: CompoundResults
    alpha: float
    method: str

    @classmethod
    def of(cls, owner: Predicts, alpha: float = 0.05, method: str | None = None) -> Subject:
        res = check_results(getattr(owner, "best", owner))
        fit, owner = core(res), res if getattr(owner, "groups", None) else owner
        check_choice(method, (None, *METHODS), "method")
        if fit.bounds is not None:
            raise ValueError("No unit has failed, so there is no fitted law to draw.")
        hidden = fit.structure.cure or fit.totals.entered or fit.totals.cut_off
        quick = fit.data.observations.size * fit.size * (_HIDDEN if hidden else 1) <= _QUICK
        sound = fit.belief is None and fit.by_likelihood and fit.status in CONVERGED
        usual = method or ("profile" if quick and sound else "delta")
        if owner is res:
            return cls(owner, res, check_alpha(alpha), usual)
        own = method or default_method(owner)
        return cls(owner, res, check_alpha(alpha), own)

    @property
    def fit(self) -> Fit:
        return core(self.res)

    @property
    def inputs(self) -> Inputs:
        return core(self.res.model).inputs

    @property
    def family(self) -> str:
        return self.res.model.family.name + (" + cure" if self.fit.structure.cure else "")

    @property
    def averages(self) -> bool:
        return isinstance(core(self.owner), Average)

    @property
    def name(self) -> str:
        """What the curve is of."""
        if self.fit.belief is not None:
            return "Weibull, shape {:g} to {:g}".format(*self.fit.belief)
        return "Average of the families" if self.averages else self.family

    @property
    def level(self) -> str:
        return f"{100 * (1 - self.alpha):g}%"

    @property
    def time_label(self) -> str:
        varies = any(len(columns) > 1 for columns in self.inputs.columns.values())
        return self.inputs.response + (" at the mean covariates" if varies else "")

    def curve(self, designs: Mapping[str, Design], which: str, points: Array) -> Array:
        return predict(self.owner, designs, which, points, self.method).predicted

    def limits(self, designs: Mapping[str, Design], which: str, points: Array) -> Array:
        """Return estimates and limits, in three columns."""
        with filtered(FitWarning):  # an open band speaks for itself
            prediction = predict(self.owner, designs, which, points, self.method)
            return np.column_stack([prediction.predicted, prediction.conf_int(self.alpha)])

    def quoted(self, life: Array) -> str:
        """Write a life and its limits, as the summary does."""
        cured = any(fit.structure.cure for fit in core(self.owner).members)
        words = ("never", "never") if cured else ("no estimate", "no limit")
        estimate, lower, upper = limited(life, *words)
        return f"{estimate} ({lower} to {upper})" if np.isfinite(life[1]) else estimate

    def traced(self, x: Array, marks: Array | None = None) -> tuple[Array, Array]:
        """Choose where to work out a curve, and its band. Both pass through the marks."""
        exact = self.method == "delta" and not self.averages
        count = x.size if exact else _CURVE if self.averages else _BAND
        some, extra = (
            x[np.linspace(0, x.size - 1, count).astype(int)],
            () if marks is None else marks,
        )
        return np.union1d(some if self.averages else x, extra), np.union1d(some, extra)

    def draw(
        self,
        ax: Axes,
        designs: Mapping[str, Design],
        which: str,
        times: Array,
        color: str,
        label: str,
        band: str | None,
        marks: Array | None = None,
    ) -> Array:
        """Draw a fitted curve, with any pointwise band, and return the curve."""
        fine, some = self.traced(times, marks)
        table = self.limits(designs, which, some)
        curve = table[:, 0] if self.averages else self.curve(designs, which, fine)
        ax.plot(fine, curve, color=color, label=label)
        shade(ax, some, table[:, 1:], color, band)
        return curve


def predict(
    owner: Predicts, designs: Mapping[str, Design], which: str, points: Array, method: str
) -> Prediction:
    return Prediction(
        owner,
        Request(Question(which, designs, np.atleast_1d(points)), None, False, True),
        method,
    )


def shade(ax: Axes, x: Array, limits: Array, color: str, label: str | None = None) -> None:
    """Fill between limits. An open one runs off the axes, and does not stretch them."""
    if np.isnan(limits).all():
        return
    finite = abs(limits[np.isfinite(limits)])
    far = 1e3 * finite.max(initial=1.0)
    low, high = np.clip(limits, -far, far).T
    ax.fill_between(x, low, high, color=color, alpha=0.18, linewidth=0, label=label)
