"""The main job as one call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._analysis.shared import Families, specify
from .._checks import check_choice
from .._inference.checks.criteria import CRITERIA
from .._inputs.convert import Data, as_floats, native
from .._inputs.tidy import check_whole
from .candidates import CANDIDATES, Bench, select
from .grouped import analyze_groups
from .grouping import Grouping
from .study import Study


def analyze(
    sample: Data = None,
    /,
    families: Families | None = None,
    *,
    data: Data = None,
    criterion: str = "aic",
    fixed: Mapping[str, float] | None = None,
    by: Data = None,
    shape: float | Sequence[float] | None = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **inputs: Data,
) -> Study:
    """Tell whether Weibull is enough, and give lives whose limits allow for the family.

    Parameters
    ----------
    sample, data, criterion, n_jobs, progress, **inputs
        As in `compare`: the times, or a formula and its data frame.
    families : sequence or mapping, optional
        The candidates. The default is `compare`'s six, log-logistic, Frechet and the
        generalized gamma. Where the data call for it, the plain ones are also fitted with a
        cure or a shape that follows the covariates, and the default set gains two laws of
        two parts. A single family gives its own limits.
    fixed : dict, optional
        Values at which to hold parameters, in each family that has them.
    by : str or array_like, optional
        A column of `data`, or a label for each row. Each group gets its own study, in
        ``groups``, and `n_jobs` of them run at once.
    shape : float or (float, float), optional
        Fit Weibull alone, with a known shape, or one believed (95%) to lie in this range.
        It needs no failures.

    Returns
    -------
    Study
        The verdict, the cautions, the ranking, and averaged predictions.

    Examples
    --------
    >>> import compoundlife as cl
    >>> study = cl.analyze(cl.datasets.load("glass_fibres")["strength"])
    >>> study.weibull_is_enough, study.ranking.index[0]
    (False, 'weibull_geometric')
    """
    check_choice(criterion, CRITERIA, "criterion")
    check_whole(sample, inputs)
    bench = Bench(dict(fixed or {}), None, n_jobs, progress)
    if shape is not None:
        bench = _with_shape(bench, shape)
        if isinstance(native(families), pd.DataFrame):  # as in analyze(formula, frame)
            families, data = None, families
        families = "weibull" if families is None else families
    if by is not None:
        return analyze_groups(
            Grouping.of(sample, families, data, by, inputs), criterion, bench
        )
    held = bool(bench.fixed or bench.belief)
    specs = specify(sample, families, data, CANDIDATES, inputs, held)
    return Study(select(specs, criterion, bench))


def _with_shape(bench: Bench, shape: float | Sequence[float]) -> Bench:
    ends = as_floats(np.atleast_1d(shape), "shape", None).tolist()
    if not (len(ends) in (1, 2) and 0 < ends[0] <= ends[-1] < np.inf):
        raise ValueError(
            f"`shape` must be a number above 0, or a range such as (1.5, 3); got {shape!r}."
        )
    if "c" in bench.fixed:
        raise ValueError("`shape` and `fixed` both give the shape. Use one.")
    if ends[0] == ends[-1]:
        return replace(bench, fixed={**bench.fixed, "c": ends[0]})
    return replace(bench, belief=(ends[0], ends[1]))
