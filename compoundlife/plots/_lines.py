"""The groups, modes, stress levels and use conditions that get a line each."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

from .._core import core
from .._estimation.data.design import Design
from .._inputs.convert import Data
from .._models.prediction import Predicts
from .._study.settings import Settings, settings
from ._axes import legend_text
from ._nonparametric import Steps, estimate_survival
from ._subject import Subject

#: The most groups that get a line each, and the most rows searched for them.
_GROUPS, _GLANCE = 6, 2000


class Line(NamedTuple):
    subject: Subject
    designs: Mapping[str, Design]
    name: str
    #: None for a use condition that has no data.
    steps: Steps | None
    in_use: bool = False

    def label(self, prefix: str | None) -> str:
        return legend_text(f"{prefix}, {self.name}" if prefix else self.name)


def observed(subject: Subject) -> Iterator[Line]:
    """Yield a line for each setting of the covariates if they are few, or else one."""
    fit, frame = subject.fit, subject.inputs.variables()
    frame = frame[[k for k in frame if frame[k].nunique() > 1]]
    few = len(frame.columns) and not subject.inputs.has_offset
    few = few and all(len(f.drop_duplicates()) <= _GROUPS for f in (frame[:_GLANCE], frame))
    few = few and set(subject.inputs.columns) <= {"scale", *subject.inputs.formulas}
    if few:
        for rows in frame.groupby(list(frame), observed=True).indices.values():
            if fit.data.weights[rows].any():
                own = Settings(frame.iloc[rows[:1]], fit.data.rows(rows[:1]).designs)
                steps = estimate_survival(fit, own.designs, rows)
                yield Line(subject, own.designs, own.describe(list(frame))[0], steps)
    else:
        designs = fit.data.typical()
        name = "mean covariates" if len(frame.columns) else subject.name
        yield Line(subject, designs, name, estimate_survival(fit, designs))


def _apart(res: Predicts) -> Mapping[Hashable, Predicts]:
    """Return the failure modes, or the groups that have their own studies and failures."""
    own = getattr(res, "fits", None) or getattr(res, "groups", {})
    return {k: one for k, one in own.items() if core(one).members[0].bounds is None}


def left_out(res: Predicts) -> str:
    """Return the end of a title that says so, if not every group gets a line."""
    count, shown = len(getattr(res, "groups", ())), min(len(_apart(res)), _GROUPS)
    return f", for {shown} of the {count} groups" if shown < count else ""


def lines_of(res: Predicts, alpha: float, method: str | None, at: Data) -> list[Line]:
    """A use condition that was also tested keeps its line and its points."""
    if apart := list(_apart(res).items())[: _GROUPS if hasattr(res, "groups") else None]:
        subjects = {str(k): Subject.of(own, alpha, method) for k, own in apart}
        typical = {name: own.fit.data.typical() for name, own in subjects.items()}
        return [
            Line(own, typical[name], name, estimate_survival(own.fit, typical[name]))
            for name, own in subjects.items()
        ]
    subject = Subject.of(res, alpha, method)
    lines = {line.name: line for line in observed(subject)}
    if at is not None:
        where = settings(subject.res, at)
        for i, name in enumerate(where.describe(list(where.values))):
            steps = lines.pop(name).steps if name in lines else None
            lines[f"use: {name}"] = Line(
                subject, where.row(i).designs, f"use: {name}", steps, True
            )
    return list(lines.values())
