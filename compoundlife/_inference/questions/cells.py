"""Many similar rows as a few typical ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._estimation.data.dataset import Dataset
from ..._estimation.data.design import Design
from ..._estimation.data.observations import Kind, Observations
from ..._estimation.fit import Fit
from ..._kernel.jet import Array, Value
from .fitted import law_at

#: The steps to which a feature is rounded, so that no border hangs on its last digits.
_STEPS = 1_000_003
#: The cells into which the survivors of a large data set are pooled.
_POOLS = 200


def _steps(feature: Array) -> Array:
    finite = feature[np.isfinite(feature)]
    shares = (feature - finite.min()) / (np.ptp(finite) or 1.0)
    return np.floor(shares.clip(0, 1) * _STEPS + 0.25).astype(np.int32)


@dataclass(frozen=True, eq=False)
class Cells:
    """A cell for each row, and the units in each row and each cell."""

    which: Array
    weights: Array
    totals: Array

    @classmethod
    def of(cls, features: Sequence[Array], weights: Array, most: int) -> Cells:
        """Cut each feature that varies at quantiles and at even steps."""
        varying = [_steps(f) for f in features if f.min() < f.max()]
        code, room = np.zeros(weights.size, dtype=int), float(most)
        samples = [np.unique(f) for f in varying]
        for rank, i in enumerate(np.argsort([s.size for s in samples], kind="stable")):
            values, cuts = samples[i], max(int(room ** (1 / (len(varying) - rank))), 2)
            if values.size > cuts:
                shares = np.linspace(0, 1, cuts // 2 + 1)
                values = np.union1d(np.quantile(values, shares), shares * _STEPS)
            code = code * (values.size + 1) + np.searchsorted(values, varying[i])
            room /= values.size
        which = (np.cumsum(np.bincount(code, weights) > 0) - 1).clip(0)[code]
        return cls(which, weights, np.bincount(which, weights))

    def mean(self, values: Array) -> Array:
        if values.ndim == 2:
            return np.column_stack([self.mean(column) for column in values.T])
        return (
            np.bincount(self.which, np.where(self.weights > 0, self.weights * values, 0.0))
            / self.totals
        )

    def designs(self, designs: Mapping[str, Design]) -> dict[str, Design]:
        return {
            name: Design(
                self.mean(d.exog),
                d.columns,
                None if d.offset is None else self.mean(d.offset),
            )
            for name, d in designs.items()
        }


def predictors(fit: Fit, designs: Mapping[str, Design]) -> list[Array]:
    """Return the linear predictors, through which alone the covariates act."""
    linear = law_at(fit.structure, fit.params, designs).linear if designs else {}
    return [np.ravel(values) for values in linear.values()]


@np.errstate(all="ignore")
def smaller(fit: Fit, failures: float, rng: np.random.Generator) -> tuple[Dataset, float]:
    """Return data like the fit's, with whole weights and about so many failures at most.

    Also return the share of the units that they hold. Survivors that are alike are pooled.
    """
    share = min(1.0, failures / fit.totals.failures)
    # Systematic sampling keeps the mix of rows, and whole weights as they are.
    counts = np.diff(
        np.floor(np.r_[0.0, np.cumsum(fit.data.weights * share)] + rng.random())
    )
    rows = np.flatnonzero(counts)
    kept = fit.data.rows(rows)
    kept = replace(
        kept, observations=replace(kept.observations, weights=counts[None, rows])
    )
    running = kept.observations.kind[0] == Kind.RIGHT
    if running.sum() < 3 * _POOLS or kept.observations.entry is not None:
        return kept, share
    survivors, failed = kept.rows(running), kept.rows(~running)
    ages = survivors.observations.lower[0]
    cells = Cells.of([ages, *predictors(fit, survivors.designs)], survivors.weights, _POOLS)

    def joined(first: Array, second: Value) -> Array:
        return np.r_[first[0], np.broadcast_to(second, cells.totals.shape)][None]

    data, designs = failed.observations, {}
    for name, pooled in cells.designs(survivors.designs).items():
        own = failed.designs[name]
        offset = None if own.offset is None else np.r_[own.offset, pooled.offset]
        designs[name] = Design(np.vstack([own.exog, pooled.exog]), own.columns, offset)
    lower, upper = joined(data.lower, cells.mean(ages)), joined(data.upper, np.inf)
    cutoff = None if data.cutoff is None else joined(data.cutoff, np.inf)
    return Dataset(
        Observations(lower, upper, None, joined(data.units, cells.totals), cutoff), designs
    ), share
