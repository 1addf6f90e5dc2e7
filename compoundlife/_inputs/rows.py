"""The per-row inputs: converted, aligned, and without the rows that are missing."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.stats import CensoredData

from .._checks import Labels, check_choice, refuse_rows
from .._distributions.scipy_private import censored_bounds
from .._kernel.jet import Array
from .convert import Data, as_array, as_floats, is_pandas
from .source import Source

#: The optional inputs with one value per row.
PER_ROW = ("event", "upper", "entry", "cutoff", "freq_weights", "offset")
#: The inputs in which a missing value means no bound.
OPEN_ENDED = ("upper", "cutoff")


def exog_key(parameter: str) -> str:
    """Return the argument that holds a parameter's covariates."""
    return "exog" if parameter == "scale" else f"exog_shapes[{parameter!r}]"


def missing_rows(arrays: Mapping[str, Array], size: int) -> Array:
    gaps = np.zeros(size, dtype=bool)
    for name, array in arrays.items():
        if name not in OPEN_ENDED:
            gaps |= np.isnan(array).any(1) if array.ndim == 2 else np.isnan(array)
    return gaps


def check_open_start(blank: Array, upper: Array | None, labels: Labels) -> None:
    """Refuse rows that other programs read as left-censored, with that remedy."""
    if upper is not None:
        refuse_rows(
            blank & np.isfinite(upper),
            labels,
            "The lower bound is missing (NaN) beside a known `upper`",
            "If those units failed before `upper`, give them a lower bound of 0. Leaving "
            "them out would bias the fit.",
        )


def collect(
    endog: Data, argument: str, missing: str, inputs: Mapping[str, Data]
) -> tuple[dict[str, Array], Source]:
    """Return floats that belong to the model. `argument` is the caller's `endog`."""
    check_choice(missing, ("none", "drop", "raise"), "missing")
    inputs = {name: value for name, value in inputs.items() if value is not None}
    if isinstance(endog, CensoredData):
        if inputs:
            raise ValueError(
                f"CensoredData does not keep the order of its rows, so it cannot go with "
                f"`{min(inputs)}`. Pass the times with `event` or `upper` instead."
            )
        endog, inputs["upper"] = censored_bounds(endog)
    index = next((f.index for f in (endog, inputs.get("exog", ())) if is_pandas(f)), None)
    size = len(as_array(endog, argument) if index is None else index)
    source = Source(pd.RangeIndex(size) if index is None else index, index is not None)
    arrays = {"endog": as_floats(source.select(endog, argument), argument, source.labels)}
    for name, value in inputs.items():
        matrix = name.startswith("exog")
        arrays[name] = as_floats(source.select(value, name), name, source.labels, matrix)
    if missing == "drop" and (gaps := missing_rows(arrays, size)).any():
        arrays, source = {k: a[~gaps] for k, a in arrays.items()}, source.without(gaps)
    if not len(arrays["endog"]):
        raise ValueError(f"`{argument}` has no rows to fit.")
    return arrays, source
