"""Weighted points for data without a failure, which bound the scale only from below."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..._estimation.fit import Fit
from ..._estimation.model import weibayes
from ..._estimation.model.likelihood import Likelihood
from .models import once
from .points import Points, sobol

_SIZE = 2**13


def scale_index(fit: Fit) -> int:
    return int(np.flatnonzero(fit.free)[0])


@once
@np.errstate(all="ignore")
def bounding_points(fit: Fit) -> Points:
    """Return the points under which the chance of no failure is uniform.

    Their quantiles are the exact bounds, averaged over any belief in the shape.
    """
    assert fit.bounds is not None
    (chances, ranks), j = sobol(_SIZE, 2).T, scale_index(fit)
    log_scale = weibayes.lower_bound(fit.bounds, chances)
    rows = weibayes.at_scale(fit.structure, fit.params, j, log_scale)
    if fit.belief is not None:
        centre, spread = fit.believed
        shapes = np.exp(centre + spread * special.ndtri(ranks))
        rows[:, fit.structure.slices["c"]] = shapes[:, None]
        # The fleet's Weibull hazard is a power of the scale, so one step corrects that.
        small = fit.compact
        likelihood = Likelihood(small.space, small.data.observations, np.zeros((1, 1)))
        log_scale += np.log(likelihood.plain(rows)[0] / np.log(chances)) / shapes
        rows[:, j] = weibayes.at_scale(fit.structure, fit.params, j, log_scale)[:, j]
    return Points(fit.space, rows, np.full(_SIZE, 1 / _SIZE))
