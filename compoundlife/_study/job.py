"""A whole analysis, as the command line or a script may ask for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from .._distributions.family import CompoundDistribution
from .._inputs.convert import Data
from .study import Study, analyze


@dataclass(frozen=True)
class Job:
    #: The times or a formula, and the data and per-row inputs that go with that.
    sample: pd.Series | str
    inputs: Mapping[str, Data]
    #: One family, some candidates, or None for the usual ones.
    families: CompoundDistribution | Sequence[str] | None = None
    cure: str | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    #: With groups: the formula that leaves them out, and any that gives each its own shape.
    pooled: str | None = None
    shapes: str | None = None
    #: The mode of each failure.
    modes: pd.Series | None = None

    @property
    def family(self) -> CompoundDistribution | str:
        """The family of whatever needs just one."""
        return (
            self.families if isinstance(self.families, CompoundDistribution) else "weibull"
        )

    def study(self) -> Study:
        shapes: dict[str, Data] = (
            {} if self.shapes is None else {"shape_formulas": {"c": self.shapes}}
        )
        return analyze(
            self.sample,
            self.families,
            cure=self.cure,
            fixed=self.fixed,
            **shapes,
            **self.inputs,
        )
