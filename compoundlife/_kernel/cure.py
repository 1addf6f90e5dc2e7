"""A population in which a share of the units never fails."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .jet import Value, value_of
from .special import STEEPEST, softplus


class Cure(NamedTuple):
    """The share that never fails, and the log of the share that can."""

    share: Value
    log_rest: Value

    @classmethod
    def of_share(cls, share: Value) -> Cure:
        return cls(share, np.log1p(-share))

    @classmethod
    def of_logit(cls, logit: Value) -> Cure:
        return cls(np.exp(-softplus(-logit)), -softplus(logit))

    @classmethod
    def of_log(cls, log_share: Value) -> Cure:
        return cls(np.exp(log_share), np.log(-np.expm1(log_share)))

    def log_survival(self, log_sf: Value) -> Value:
        """Return the population's log survival, from that of the units that can fail."""
        rest = self.log_rest + log_sf
        larger = np.maximum(np.log(value_of(self.share)), value_of(rest)).clip(-1e300)
        # The cap keeps derivatives finite where none is cured and survival has underflowed.
        steepest = np.where(value_of(self.share) > 0, 709.0, STEEPEST)
        cured = self.share * np.exp(np.minimum(-larger, steepest))
        return np.log(cured + np.exp(rest - larger)) + larger
