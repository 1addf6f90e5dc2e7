"""A whole analysis, as the command line or a script may ask for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from .._distributions.family import CompoundDistribution
from .._inputs.convert import Data
from .analysis import analyze
from .study import Study


@dataclass(frozen=True)
class Job:
    #: The times or a formula, and the data and per-row inputs that go with that.
    sample: pd.Series | str
    inputs: Mapping[str, Data]
    #: One family, some candidates, or None for the usual ones.
    families: CompoundDistribution | Sequence[str] | None = None
    cure: str | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    shape: Sequence[float] | None = None
    by: str | None = None
    #: The mode of each failure.
    modes: pd.Series | None = None
    n_jobs: int = 1

    @property
    def family(self) -> CompoundDistribution | str:
        """The family of whatever needs just one."""
        return (
            self.families if isinstance(self.families, CompoundDistribution) else "weibull"
        )

    @property
    def suits_modes(self) -> bool:
        """Whether a system of modes can take all that the study is given."""
        return not (self.by or self.cure or self.fixed or self.shape)

    def study(self) -> Study:
        return analyze(
            self.sample,
            self.families,
            cure=self.cure,
            fixed=self.fixed,
            shape=self.shape,
            by=self.by,
            n_jobs=self.n_jobs,
            **self.inputs,
        )


@dataclass(frozen=True)
class Wanted:
    """The further answers to give."""

    #: The spans of a forecast, and the one for each unit's risk.
    horizons: Sequence[float] = ()
    risk: float | None = None
    #: The planned and the unplanned cost of a replacement.
    costs: Sequence[float] | None = None
    mean: bool = False
    ranks: bool = False
    #: Whether they will be drawn, which takes more values than a table.
    drawn: bool = False
