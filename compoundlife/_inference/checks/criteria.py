"""Information criteria. They count the free, identified parameters."""

from __future__ import annotations

import numpy as np

from ..._estimation.fit import Fit

CRITERIA = ("aic", "bic", "caic", "aicc", "hqic")


def criterion(fit: Fit, name: str) -> float:
    k, n = fit.size, fit.nobs
    penalty = {
        "aic": 2 * k,
        "bic": k * np.log(n),
        "caic": k * (np.log(n) + 1),
        "aicc": 2 * k * n / (n - k - 1) if n > k + 1 else np.inf,
        "hqic": 2 * k * np.log(np.log(n)) if n > 1 else np.nan,
    }
    return float(penalty[name] - 2 * fit.llf)
