"""The answer of an analysis as plain tables, which every format shows."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .._checks import check_alpha
from .._core import core
from .._estimation.data import rounding
from .._inference.limits.answers import Answers, answers_of, resolve
from .._inference.limits.models import Average, Model
from .._inference.questions.fitted import check_rows, law_at
from .._inference.questions.predictions import Question
from .._inputs.convert import Data, as_floats
from .._kernel.jet import Array
from .._models.prediction import Predicts
from .cautions import Caution, about_lives
from .selection import Selection
from .settings import Settings, at_mean, levels, settings
from .verdict import Judgement

#: The areas below the values that stand for the uncertainty of a life, in a ratio of two.
_AREAS = (np.arange(199) + 0.5) / 199
#: Rounding is heavy if one time holds this share of the failures.
_HEAVY = 0.15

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
        usual = Asked()
        return self.at is None and all(
            np.array_equal(getattr(self, f.name), getattr(usual, f.name))
            for f in fields(self)
        )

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
    #: What its picture shows, if it has one.
    subject: object = None
    #: The setting that the subject stands for, if the study has any.
    setting: str = ""


class Place(NamedTuple):
    """One setting of the covariates, and the findings that speak for it."""

    label: str
    findings: Findings
    where: Settings


def _table(answers: Answers, asked: Asked, method: str, question: Question) -> Array:
    alpha = asked.both_tails
    limits = answers.limits(alpha, method, -special.ndtri(alpha / 2))
    values = np.column_stack([answers.estimates(method), limits])
    if asked.one_sided:
        values[:, 2] = 1.0 if question.which == "sf" else np.inf
    return values.reshape(-1, question.points.size, 3)


def estimates_of(
    model: Model, question: Question, asked: Asked, method: str = "integrated"
) -> Array:
    """Return estimates and limits, by setting and point."""
    return _table(answers_of(model, question), asked, resolve(model, method)[0], question)


@dataclass(frozen=True, eq=False)
class Findings:
    owner: Predicts
    judgement: Judgement
    asked: Asked
    #: The further tables that a job has asked for.
    sections: Sequence[Section] = ()

    @property
    def selection(self) -> Selection:
        return self.judgement.selection

    def with_sections(self, sections: Sequence[Section]) -> Findings:
        """Return a copy, which keeps what has been worked out."""
        result = copy(self)
        vars(result)["sections"] = sections
        return result

    @cached_property
    def own_sections(self) -> list[Section]:
        return []

    @cached_property
    def settings(self) -> Settings:
        where = settings(self.selection.best, self.asked.at)
        check_rows(
            core(self.selection.best), self.question(where, "mean", np.ones(1)), None
        )
        return where

    @cached_property
    def places(self) -> list[Place]:
        labels = self.settings.describe(self.settings.varying or list(self.settings.values))
        return [Place(label, self, self.settings.row(i)) for i, label in enumerate(labels)]

    def has_levels(self, row: Mapping[Hashable, object]) -> bool:
        """Tell whether the data have each of a row's labels."""
        inputs = core(self.selection.best.model).inputs
        factors = {k for formula in inputs.formulas.values() for k in formula.factors()}
        return all(row[k] in own for k, own in levels(inputs).items() if k in factors)

    def question(self, where: Settings, which: str, points: Array) -> Question:
        return where.question(which, points).adapted(core(self.selection.best))

    def table(self, where: Settings, which: str, points: Array) -> Array:
        return estimates_of(
            self.selection.model, self.question(where, which, points), self.asked
        )

    @cached_property
    def _lives(self) -> tuple[Answers, Question]:
        question = self.question(self.settings, "quantile", self.asked.shares)
        answers, tail = (
            answers_of(self.selection.model, question),
            self.asked.both_tails / 2,
        )
        if self.method[0] == "integrated":  # one pass over the points serves for all
            answers.quantiles(np.r_[tail, 1 - tail, _AREAS], "integrated")
        return answers, question

    @cached_property
    def lives(self) -> Array:
        return _table(self._lives[0], self.asked, self.method[0], self._lives[1])

    @cached_property
    def log_lives(self) -> Array:
        """For each life at the first setting, equally likely values of its log."""
        return self._lives[0].quantiles(_AREAS, self.method[0])[: self.asked.shares.size]

    @cached_property
    def typical_lives(self) -> Array:
        """The lives at the first setting that was asked for, or else at the mean row."""
        if self.asked.at is not None or not len(self.settings.values.columns):
            return self.lives[0]
        return self.table(at_mean(self.selection.best), "quantile", self.asked.shares)[0]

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
        return any(fit.structure.cure for fit in self.selection.model.members)

    @cached_property
    def cautions(self) -> list[Caution]:
        far = about_lives(core(self.selection.best), self.asked.shares, self.lives[..., 0])
        return [*self.judgement.cautions, *far]

    @cached_property
    def remarks(self) -> list[str]:
        """Advice that is no reason for doubt."""
        data = core(self.selection.best).data.compact
        counts = rounding.failure_times(data)[1]
        if not rounding.is_coarse(data) or np.sort(counts)[-2] < _HEAVY * counts.sum():
            return []
        return [
            f"The failure times take only {counts.size} values. If they are rounded, or "
            "are times of inspection, give each as an interval (`upper`), which suits the "
            "early lives better."
        ]

    @cached_property
    def method(self) -> tuple[str, str | None]:
        """How the limits are found, and why they are not integrated if they are not."""
        return resolve(self.selection.model, "integrated")

    @property
    def averaged(self) -> bool:
        return (
            isinstance(self.selection.model, Average) and len(self.selection.outcomes) > 1
        )

    @property
    def basis(self) -> str:
        """Say where the limits come from."""
        (method, reason), belief = self.method, core(self.selection.best).belief
        whose = (
            "allowing for the choice of family"
            if self.averaged
            else f"{self.selection.leader} alone"
        )
        if belief is not None:
            whose = "for a shape believed to lie between {:g} and {:g}".format(*belief)
        if method == "exact":
            return "exact, for the shape held" if belief is None else whose
        how = "by the delta method" if method == "delta" else f"by the {method} likelihood"
        return f"{whose}, {how}, since {reason}" if reason else f"{whose}, {how}"

    @cached_property
    def weibull(self) -> pd.DataFrame | None:
        """Weibull's own shape, scale and B10 at each setting."""
        if (fit := self.selection.reference) is None or fit.belief is not None:
            return None
        question = self.settings.question("quantile", np.array([0.1])).adapted(fit)
        with np.errstate(all="ignore"):
            at = law_at(fit.structure, fit.params, question.designs)
        b10 = answers_of(fit, question).estimates("delta")
        scale = np.where(np.isinf(b10), b10, np.exp(np.ravel(at.log_scale)))
        columns = np.broadcast_arrays(np.ravel(at.values["c"]), scale, b10)
        return pd.DataFrame(dict(zip(("shape", "scale", "B10"), columns, strict=True)))
