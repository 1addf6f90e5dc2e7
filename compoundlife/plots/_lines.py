"""The groups, stress levels and use conditions that get a line each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .._estimation.data.design import Design
from .._inputs.convert import Data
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


def lines_of(subject: Subject, at: Data) -> list[Line]:
    """Add the use conditions. One that was also tested keeps its line and its points."""
    lines = {line.name: line for line in observed(subject)}
    if at is not None:
        where = settings(subject.res, at)
        for i, name in enumerate(where.describe(list(where.values))):
            steps = lines.pop(name).steps if name in lines else None
            lines[f"use: {name}"] = Line(
                subject, where.row(i).designs, f"use: {name}", steps, True
            )
    return list(lines.values())
