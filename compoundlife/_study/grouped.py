"""The study of several groups, each of which has its own."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from .._inference.checks.hypotheses import HypothesisTest
from .._inputs.convert import Data, as_frame
from .._models.prediction import Prediction
from .._models.recipes import Recipe
from .._storage import pack
from . import study
from .candidates import Bench, select
from .comparison import GroupFindings, GroupJudgement
from .findings import Asked, Findings
from .grouping import Grouping
from .groups import studies_of, tests_of
from .selection import Selection
from .study import Study, findings_of


class GroupedStudy(Study):
    """A study with ``groups``. Predictions are those of the group that `exog` names.

    ``best`` and ``ranking`` describe the one regression on the groups behind their tests.
    """

    def __init__(
        self,
        shared: Selection,
        by: str,
        groups: Mapping[Hashable, Study],
        thin: Sequence[Hashable],
        tests: Mapping[str, HypothesisTest],
    ) -> None:
        super().__init__(shared)
        self.groups, self._by, self._thin, self._tests = dict(groups), by, thin, tests

    def __repr__(self) -> str:
        return f"<study of {len(self.groups)} groups>"

    def __reduce__(self) -> tuple[object, ...]:
        own = {
            "by": self._by,
            "groups": self.groups,
            "thin": self._thin,
            "tests": self._tests,
        }
        return pack("grouped_study", {"shared": study.recipe_of(self._selection), **own})

    @cached_property
    def _usual(self) -> Findings:
        each = {label: findings_of(own, Asked()) for label, own in self.groups.items()}
        judgement = GroupJudgement(
            self._selection, None, self._by, each, self._thin, self._tests
        )
        return GroupFindings(self, judgement, Asked())

    def _group(self, exog: Data) -> tuple[Study, pd.DataFrame]:
        if isinstance(exog, Mapping) and not pd.api.types.is_list_like(exog.get(self._by)):
            exog = pd.DataFrame(
                exog, None if any(map(pd.api.types.is_list_like, exog.values())) else [0]
            )
        frame = as_frame({} if exog is None else exog)
        labels = frame[self._by].unique() if self._by in frame else []
        if len(labels) != 1 or labels[0] not in self.groups:
            raise ValueError(
                "Each group has its own study, so `exog` must give one value of "
                f"{self._by!r}, such as {next(iter(self.groups))!r}. Or ask the studies in "
                "`groups`; the summary has the ratios of their lives."
            )
        return self.groups[labels[0]], frame

    def predict(self, exog: Data = None, which: str = "mean", **options: Data) -> Data:
        own, frame = self._group(exog)
        return own.predict(frame, which, **options)

    def get_prediction(
        self, exog: Data = None, which: str = "mean", **options: Data
    ) -> Prediction:  # type: ignore[override]
        own, frame = self._group(exog)
        return own.get_prediction(frame, which, **options)

    def contrast(
        self, exog_a: Data, exog_b: Data, *args: str, **options: Data
    ) -> Prediction:  # type: ignore[override]
        (_, first), (_, second) = self._group(exog_a), self._group(exog_b)
        return self._group(pd.concat([first, second]))[0].contrast(
            first, second, *args, **options
        )


def restore(shared: Recipe, **own: Data) -> GroupedStudy:
    return GroupedStudy(findings_of(study.restore(**shared), Asked()).selection, **own)


def analyze_groups(grouping: Grouping, criterion: str, bench: Bench) -> GroupedStudy:
    spec = grouping.shared()
    shared = select(
        {spec.family.name: spec}, criterion, replace(bench, n_jobs=1, progress=False)
    )
    groups, thin = studies_of(grouping, shared, criterion, bench)
    tests = tests_of(grouping, shared.best, not thin, bench)
    return GroupedStudy(shared, grouping.by, groups, thin, tests)
