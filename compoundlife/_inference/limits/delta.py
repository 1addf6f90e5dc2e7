"""Standard errors and limits from a target's gradient at the estimate."""

from __future__ import annotations

import numpy as np

from ..._kernel.jet import Array, variable
from ..questions.targets import Target
from .models import Estimated

#: A target that moves by this along a direction in which the fit runs off goes with it.
_DRIFT = 1e-3


def _gradients(fit: Estimated, target: Target) -> Array:
    return target.evaluate(fit.space, fit.params[None], np.arange(target.size), 1).grad


@np.errstate(all="ignore")
def drift(fit: Estimated, target: Target, centre: Array) -> Array:
    """Return 1 or -1 for an estimate that runs off with the fit, 0, or nan for both."""
    if fit.runaways is None or not len(fit.runaways):
        return np.zeros(target.size)
    slopes = np.nan_to_num(_gradients(fit, target))
    moves = slopes @ fit.runaways.T / target.scale.size(centre)[:, None]
    up, down = (moves > _DRIFT).any(1), (moves < -_DRIFT).any(1)
    return np.where(up & down, np.nan, up * 1.0 - down)


@np.errstate(all="ignore")
def linearise(fit: Estimated, target: Target, centre: Array) -> Array:
    """Return the standard errors of the estimates, all on the target's scale."""
    grad = np.where(np.diag(fit.covariance) == 0, 0.0, _gradients(fit, target))
    errors = np.sqrt(np.maximum(np.einsum("ij,ij->i", grad @ fit.covariance, grad), 0))
    errors[drift(fit, target, centre) != 0] = np.inf
    # At an end of its range a prediction is certain, as far as this method can tell.
    return np.where(np.isinf(centre), 0.0, errors)


@np.errstate(all="ignore")
def natural_errors(target: Target, centre: Array, errors: Array) -> Array:
    slope = target.scale.back(variable(centre, 0)).grad[0]
    return np.where((errors == 0) | (errors == np.inf), errors, errors * abs(slope))
