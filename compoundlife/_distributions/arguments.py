"""A user's argument as a family, or as a family with its parameters."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import stats

from .._checks import check_choice
from .._core import core
from .._kernel.baselines import BASELINES
from .._kernel.jet import Array
from .._kernel.law import Law
from .._kernel.user_baseline import Baseline
from . import named
from .factory import compound
from .family import CompoundDistribution
from .frozen import FrozenCompound
from .scipy_private import FrozenBase, split_arguments

FamilyLike: TypeAlias = str | Baseline | stats.rv_continuous


def as_family(dist: FamilyLike, argument: str) -> CompoundDistribution:
    """Accept a family, the name of a ready one or of a baseline, or a baseline."""
    if isinstance(dist, CompoundDistribution):
        return dist
    if isinstance(dist, str):
        check_choice(dist, [*sorted(BASELINES), *named.__all__], argument)
        return compound(dist) if dist in BASELINES else getattr(named, dist)
    if isinstance(dist, Baseline | stats.rv_continuous):
        return compound(dist)
    raise TypeError(
        f"`{argument}` must be a family that is not frozen, such as "
        f"compoundlife.weibull_poisson, or its name; got {dist!r}."
    )


class Unpacked(NamedTuple):
    frozen: FrozenCompound
    law: Law
    shapes: list[Array]
    loc: Array
    scale: Array


def unpack(dist: FrozenBase, argument: str = "dist", scalar: bool = False) -> Unpacked:
    """Take apart a frozen distribution, ours or SciPy's, with valid parameters."""
    if not isinstance(dist, FrozenBase):
        raise TypeError(
            f"`{argument}` must be a frozen continuous distribution, such as "
            f"compoundlife.weibull_poisson(1.5, -3.0); got {dist!r}."
        )
    family = as_family(dist.dist, argument)
    shapes, loc, scale = split_arguments(family, dist.args, dist.kwds)
    values = [np.asarray(v, dtype=float) for v in (*shapes, loc, scale)]
    law = core(family)
    if not np.all(law.valid(values[:-2]) & np.isfinite(values[-2]) & (values[-1] > 0)):
        ranges = ", ".join([*map(str, law.parameters), "0 < scale"])
        raise ValueError(f"`{argument}` has invalid parameters. It needs {ranges}.")
    if scalar and any(v.ndim for v in values):
        raise ValueError(
            f"`{argument}` must have scalar parameters. Pass one law at a time."
        )
    return Unpacked(family(*values), law, values[:-2], values[-2], values[-1])
