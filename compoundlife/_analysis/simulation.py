"""How well a family's parameters can be estimated."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from .._checks import check_alpha, check_choice, check_count
from .._distributions.arguments import unpack
from .._distributions.scipy_private import FrozenBase
from .._estimation.data.observations import Observations
from .._estimation.model.problem import Problem
from .._estimation.model.structure import Structure
from .._estimation.status.rule import Status
from .._inference.checks.resampling import Refitter
from .._inference.questions.fitted import law_at
from .._inference.questions.mixtures import life_of
from .._kernel.jet import Array
from .._parallel import Seed, pieces, run


@np.errstate(all="ignore")
def _replicate(
    refit: Refitter, truth: Array, limit: float, n: int, size: int, seed: Seed
) -> Array:
    """Return each usable fit's estimates, standard errors and boundary flag."""
    shares = np.random.default_rng(seed).uniform(size=(size, n))
    times = life_of(law_at(refit.structure, truth)).quantile(
        np.log(shares), np.log1p(-shares)
    )
    outcome = refit(
        Observations(np.minimum(times, limit), np.where(times > limit, np.inf, times))
    )
    if outcome is None:
        return np.empty((0, 3, truth.size))
    _, solution, usable = outcome
    errors = np.sqrt(solution.covariance.diagonal(axis1=1, axis2=2))
    boundary = np.broadcast_to((solution.status == Status.BOUNDARY)[:, None], errors.shape)
    return np.stack([solution.params, errors, boundary], axis=1)[usable]


def simulation_study(
    frozen: FrozenBase,
    sizes: ArrayLike,
    replicates: int,
    rng: Seed = None,
    n_jobs: int | None = 1,
    *,
    method: str = "mle",
    censoring: float = 0.0,
    alpha: float = 0.05,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Draw samples from a distribution, refit each, and summarise the estimates.

    Parameters
    ----------
    frozen : frozen distribution
        The truth. Its `loc` is taken as known unless its support is the whole line, and
        so is a redundant `delta`.
    sizes : int or sequence of int
        The sample sizes.
    replicates : int
        The number of samples of each size.
    rng, n_jobs, progress : optional
        As in `goodness_of_fit`.
    method : {"mle", "mm"}, optional
        Maximum likelihood or moments.
    censoring : float, optional
        The expected share of units still running when the test stops.
    alpha : float, optional
        One minus the level of the Wald intervals.

    Returns
    -------
    pandas.DataFrame
        One row for each size ``n`` and ``parameter``, with the ``true`` value; the
        ``mean`` and ``median`` estimate; ``bias``; ``relative_bias`` and ``cv``, the bias
        and standard deviation over the true value; ``rmse``; ``coverage``, in which a
        missing interval is a miss; and the shares of fits at a ``boundary`` and
        ``failed``. Failed fits enter no other column.

    Examples
    --------
    >>> import compoundlife as cl
    >>> study = cl.simulation_study(cl.weibull_geometric(2.0, 0.5), [50, 200], 100, rng=1)
    >>> study["parameter"].tolist()
    ['c', 'theta', 'scale', 'c', 'theta', 'scale']
    """
    dist = unpack(frozen, "frozen", scalar=True)
    counts = [check_count(n, "sizes", 2) for n in np.ravel(sizes).tolist()]
    if not counts:
        raise ValueError("`sizes` is empty. Give at least one sample size.")
    check_count(replicates, "replicates")
    check_choice(method, ("mle", "mm"), "method")
    level = stats.norm.isf(check_alpha(alpha) / 2)
    if not 0 <= censoring < 1 or (censoring and method == "mm"):
        raise ValueError("`censoring` must be a share from 0 to 1, and 0 for method='mm'.")

    structure = Structure.of(dist.law, with_loc=True)
    truth = np.array([*dist.shapes, dist.loc, dist.scale])
    true = dict(zip(structure.names, truth.tolist(), strict=True))
    known = [*dist.law.part.held, *["loc"] * (not dist.law.part.whole_line)]
    with np.errstate(all="ignore"):
        probe = Observations.complete(dist.frozen.ppf([0.3, 0.7]))
        held = Problem(structure, probe, {name: true[name] for name in known}).held
    refit = Refitter(structure, {name: true[name] for name in held}, method)
    limit = dist.frozen.isf(censoring) if censoring else np.inf
    generator = (
        rng if isinstance(rng, np.random.RandomState) else np.random.default_rng(rng)
    )
    plans = [pieces(replicates, n, generator) for n in counts]
    tasks = [
        (refit, truth, limit, n, *p)
        for n, plan in zip(counts, plans, strict=True)
        for p in plan
    ]
    outcomes = iter(run(_replicate, tasks, n_jobs, progress, "samples"))

    rows = []
    for n, plan in zip(counts, plans, strict=True):
        fits = np.concatenate([next(outcomes) for _ in plan])
        for i, name in enumerate(structure.names):
            if name not in held:
                row = {"n": n, "parameter": name, "true": truth[i]}
                row |= _summarise(fits[:, :, i], truth[i], level) if len(fits) else {}
                rows.append({**row, "failed": 1 - len(fits) / replicates})
    return pd.DataFrame(rows)


@np.errstate(all="ignore")
def _summarise(fits: Array, true: float, level: float) -> dict[str, float]:
    estimates, errors, boundary = fits.T
    miss, unit = estimates - true, true or np.nan
    covered = (abs(miss) <= level * errors) & (errors > 0)
    return {
        "mean": estimates.mean(),
        "median": np.median(estimates),
        "bias": miss.mean(),
        "relative_bias": miss.mean() / unit,
        "cv": estimates.std() / abs(unit),
        "rmse": np.sqrt(np.mean(miss**2)),
        "coverage": np.nan if np.isnan(errors).all() else covered.mean(),
        "boundary": boundary.mean(),
    }
