"""Rows in an order of their own, and a sample of them that no shuffle or unit changes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._kernel.jet import Array
from .dataset import Dataset
from .observations import Kind

#: An irrational number, which neither a sum of covariates nor of chances will tie with.
_GOLDEN = (5**0.5 - 1) / 2


def _distinct(dataset: Dataset) -> tuple[Array, Array]:
    """Return one of each set of identical rows, by age, and the set's total weight."""
    times, covariates = dataset.columns()
    mixed = np.zeros(dataset.observations.size)
    for j, column in enumerate(covariates):
        mixed += column * (_GOLDEN ** (j / len(covariates)) / (abs(column).max() or 1.0))
    keys = [*times, mixed]
    order = np.argsort(keys[0])
    if np.any(keys[0][order[1:]] == keys[0][order[:-1]]):
        order = np.lexsort(keys[::-1])
    order = order[dataset.weights[order] > 0]
    first = np.zeros(order.size, dtype=bool)
    for key in keys:
        own = key[order]
        first[0], first[1:] = True, first[1:] | (own[1:] != own[:-1])
    return order[first], np.add.reduceat(dataset.weights[order], np.flatnonzero(first))


def _chances(weights: Array, leverage: Array, size: float) -> Array:
    """Favour the rows that weigh most, the youngest and oldest, and unusual covariates."""
    ranks = (np.cumsum(weights) - weights / 2) / weights.sum()
    shares = weights * (1 / np.sqrt(ranks * (1 - ranks)) + np.pi * leverage)
    return np.minimum(size * shares / shares.sum(), 1.0)


def thinned(dataset: Dataset, failures: float, survivors: float) -> Dataset:
    """Return the distinct rows, or a systematic sample of about so many of each kind."""
    rows, weights = _distinct(dataset)
    running, chances = dataset.observations.kind[0, rows] == Kind.RIGHT, np.ones(rows.size)
    for kind, size in ((~running, failures), (running, survivors)):
        if kind.sum() > size:
            leverage = np.zeros(kind.sum())
            for design in dataset.designs.values():
                basis = design.basis(list(range(len(design.columns))))[0]
                leverage += design.leverage(basis)[rows[kind]] / len(basis)
            chances[kind] = _chances(weights[kind], leverage, size)
    kept = np.diff(np.floor(np.r_[0.0, np.cumsum(chances)] + _GOLDEN)) > 0
    sample = dataset.rows(rows[kept])
    observations = replace(sample.observations, weights=(weights / chances)[None, kept])
    return Dataset(observations, sample.designs, sampled=not kept.all())
