"""The answer of an analysis as plain tables, which every format shows."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._analysis.modes import FailureModes
from .._analysis.shared import Refusal
from .._checks import check_alpha
from .._core import core
from .._estimation.fit import CONVERGED
from .._inference.limits.answers import resolve
from .._inference.limits.models import Average
from .._inference.questions.fitted import law_at
from .._inference.questions.predictions import Question
from .._inputs.convert import Data, as_floats
from .._kernel.jet import Array
from .._models.prediction import Prediction, Predicts
from .cautions import Caution, extrapolation
from .selection import Selection
from .settings import Settings, at_mean, settings

COLUMNS = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class Asked:
    """What to report."""

    at: Data = None
    life: ArrayLike = (1, 10, 50)
    times: ArrayLike = ()
    alpha: float = 0.05
    one_sided: bool = False

    @property
    def is_usual(self) -> bool:
        return all(getattr(self, own.name) is own.default for own in fields(self))

    @cached_property
    def shares(self) -> Array:
        percent = as_floats(np.atleast_1d(self.life), "life", None)
        if not (percent.size and np.all((percent > 0) & (percent < 100))):
            raise ValueError(
                "`life` must be percentages between 0 and 100, such as 10; got "
                f"{self.life!r}."
            )
        return pd.unique(percent) / 100

    @property
    def names(self) -> list[str]:
        return [f"B{100 * share:g}" for share in self.shares]

    @property
    def both_tails(self) -> float:
        """The alpha of the two-sided interval that has the limits asked for."""
        if self.one_sided and check_alpha(self.alpha) >= 0.5:
            raise ValueError("A one-sided limit needs a confidence above 50%.")
        return check_alpha(self.alpha) * (1 + self.one_sided)

    @property
    def level(self) -> str:
        kind = "one-sided lower limits" if self.one_sided else "limits"
        return f"{100 * (1 - self.alpha):g}% {kind}"


@dataclass(frozen=True)
class Section:
    """A further table, and sentences on it."""

    key: str
    title: str
    table: pd.DataFrame
    notes: Sequence[str] = ()
    #: What its picture shows, if it has one: failure modes, or a forecast.
    subject: FailureModes | pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Findings:
    owner: Predicts
    selection: Selection
    method: str
    known: Sequence[Caution]
    asked: Asked
    sections: Sequence[Section] = ()

    @cached_property
    def settings(self) -> Settings:
        return settings(self.selection.best, self.asked.at)

    def table(
        self, where: Settings, which: str, points: Array, owner: Predicts | None = None
    ) -> Array:
        """Return estimates and limits, by setting and point."""
        prediction = Prediction(
            owner or self.owner, where.request(which, points), self.method
        )
        values = np.column_stack(
            [prediction.conf_int(self.asked.both_tails), prediction.predicted]
        )[:, [2, 0, 1]]
        if not isinstance(core(owner or self.owner), Average):
            values[:, 0] = _estimates(prediction)
        if self.asked.one_sided:
            values[:, 2] = np.inf if which == "quantile" else 1.0
        return values.reshape(-1, np.size(points), 3)

    @cached_property
    def lives(self) -> Array:
        return self.table(self.settings, "quantile", self.asked.shares)

    @cached_property
    def times(self) -> Array:
        return as_floats(np.atleast_1d(self.asked.times), "times", None)

    @cached_property
    def reliability(self) -> Array:
        empty = np.empty((len(self.settings.values), 0, 3))
        return self.table(self.settings, "sf", self.times) if self.times.size else empty

    @cached_property
    def stress(self) -> tuple[str, dict[Hashable, object]] | None:
        """The first numeric covariate, and the first setting as a use condition."""
        inputs, values = core(self.selection.best.model).inputs, self.settings.values
        factors = {k for formula in inputs.formulas.values() for k in formula.factors()}
        numeric = [k for k in values.select_dtypes("number") if k not in factors]
        numeric = [k for k in numeric if inputs.variables()[k].nunique() > 1]
        if not numeric:
            return None
        row = {k: column.iloc[0] for k, column in values.items()}
        return numeric[0], {
            k: v for k, v in row.items() if k != numeric[0] or self.asked.at is not None
        }

    @property
    def has_cure(self) -> bool:
        return any(fit.structure.cure for fit in core(self.owner).members)

    @cached_property
    def cautions(self) -> list[Caution]:
        far = extrapolation(
            core(self.selection.best), self.asked.shares, self.lives[..., 0]
        )
        return [*self.known, *far]

    @property
    def basis(self) -> str:
        """Say where the limits come from."""
        model = core(self.owner)
        method, reason = resolve(model, self.method)
        if method == "exact":
            return "exact, for the shape held"
        whose = f"{self.selection.leader} alone"
        whose = "allowing for the choice of family" if isinstance(model, Average) else whose
        how = f"by the {method} likelihood"
        return f"{whose}, {how}, since {reason}" if reason else f"{whose}, {how}"

    @cached_property
    def weibull(self) -> pd.DataFrame | None:
        """Weibull's own shape, scale and B10 at each setting."""
        res = self.selection.weibull
        if isinstance(res, Refusal) or res.status not in CONVERGED:
            return None
        structure, designs = core(res).structure, dict(self.settings.designs)
        fit = core(res)
        where = self.settings._replace(
            designs=Question("scale", designs, np.zeros(1)).adapted(fit).designs
        )
        with np.errstate(all="ignore"):
            at = law_at(structure, fit.params, where.designs)
        request = where.request("quantile", np.array([0.1]))
        b10 = _estimates(Prediction(res, request, "delta"))
        scale = np.where(np.isinf(b10), b10, np.exp(np.ravel(at.log_scale)))
        columns = np.broadcast_arrays(np.ravel(at.values["c"]), scale, b10)
        return pd.DataFrame(dict(zip(("shape", "scale", "B10"), columns, strict=True)))

    def _named(self, values: Array) -> dict[str, dict[str, object]]:
        return {
            name: dict(zip(COLUMNS, row, strict=True))
            | {"never_reached": self.has_cure and row[0] == np.inf}
            for name, row in zip(self.asked.names, values.tolist(), strict=True)
        }

    def as_dict(self) -> dict[str, Any]:
        selection, best = self.selection, self.selection.best
        names, values = core(best).structure.names, self.settings.values
        own = self.asked.at is not None or not len(values.columns)
        lives = (
            self.lives[0]
            if own
            else self.table(at_mean(best), "quantile", self.asked.shares)[0]
        )
        content = {
            "ranking": selection.ranking.drop(columns="result")
            .reset_index()
            .to_dict("records"),
            "best": {
                "family": selection.leader,
                **{
                    name: getattr(best, name)
                    for name in ("status", "message", "nobs", "llf")
                },
                **{
                    k: dict(zip(names, getattr(best, k), strict=True))
                    for k in ("params", "bse")
                },
            },
            "lives": self._named(lives),
            "settings": [
                {
                    "at": {str(k): column.iloc[i] for k, column in values.items()},
                    "lives": self._named(self.lives[i]),
                    "reliability": [
                        dict(zip(["time", *COLUMNS], [t, *row], strict=True))
                        for t, row in zip(self.times, self.reliability[i], strict=True)
                    ],
                    "weibull": None
                    if self.weibull is None
                    else self.weibull.iloc[i].to_dict(),
                }
                for i in range(len(values))
            ],
            "limits": {
                "level": 1 - self.asked.alpha,
                "method": resolve(core(self.owner), self.method)[0],
                "reason": resolve(core(self.owner), self.method)[1],
                "averaged": isinstance(core(self.owner), Average),
                "one_sided": self.asked.one_sided,
            },
            "weibull_is_enough": selection.verdict[0],
            "verdict": selection.verdict[1],
            "cautions": [caution._asdict() for caution in self.cautions],
            **{s.key: s.table.reset_index().to_dict("records") for s in self.sections},
        }
        return plain(content)


def _estimates(prediction: Prediction) -> Array:
    """Return one model's estimates; those that run off with it are at their open limit."""
    values, errors = np.ravel(prediction.predicted), np.ravel(prediction.se)
    if not np.isinf(errors).any():
        return values
    lower, upper = np.transpose(prediction.conf_int(method="profile"))
    ends = np.where((lower > 0) & np.isin(upper, (1, np.inf)), upper, lower)
    return np.where(np.isinf(errors) & np.isin(ends, (0, 1, np.inf)), ends, values)


def plain(value: Any) -> Any:
    """Return what JSON can hold: built-in types, with None for nan and inf."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)
