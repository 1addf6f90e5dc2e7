"""What to predict, for which rows, and its derivatives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import check_choice, refuse_rows
from .._estimation.design import Design
from .._estimation.placement import LOC, SCALE
from .._kernel import quadrature
from .._kernel.differences import differentiate
from .._kernel.jet import Array, Value, as_jet, value_of, variable, where
from .frames import column
from .inputs import as_floats

if TYPE_CHECKING:
    from .base import LifetimeModel


_KINDS = ("mean", "median", "quantile", "sf", "cdf", "hazard", "scale", "linear")


def new_rows(
    model: LifetimeModel, exog: Any, offset: Any, transform: bool
) -> tuple[Design | None, pd.Index | None]:
    """Return the design of the rows to predict, and their labels if they have any."""
    spec, formula = model._spec, model._formula
    if spec.columns is None:
        if exog is not None or offset is not None:
            raise ValueError("This fit has no covariates. Leave `exog` and `offset` out.")
        return None, None
    index = None
    if exog is None:
        if model._design is None:
            raise ValueError("Give `exog`: `remove_data` has removed the fitted rows.")
        values, offset = (
            model._design.exog,
            model._design.offset if offset is None else offset,
        )
        index = model._source.labels if model._source.labelled else None
    else:
        if isinstance(exog, Mapping):
            exog = pd.DataFrame(
                exog, index=None if any(map(np.ndim, exog.values())) else [0]
            )
        if isinstance(exog, pd.Series):
            names = spec.columns if formula is None else formula.frame.columns
            is_row = exog.index.isin(names).any()
            exog = (
                pd.DataFrame([exog.to_dict()], index=[exog.name])
                if is_row
                else exog.to_frame()
            )
        if isinstance(exog, pd.DataFrame):
            index = exog.index
            if offset is None and formula is not None and formula.offset in exog:
                offset = formula.offset
            offset = column(exog, offset, "offset")
            if formula is not None and transform:
                exog = formula.design(exog)
            exog = exog.rename(columns=str)
            if set(spec.columns) <= set(exog.columns):
                exog = exog[list(spec.columns)]
            elif model._source.labelled and not set(spec.columns).isdisjoint(exog.columns):
                raise ValueError(f"`exog` must have the columns {list(spec.columns)}.")
        elif formula is not None and transform:
            raise ValueError(
                "`exog` must be a DataFrame or dict with the formula's variables. To pass "
                "rows of the design matrix, use transform=False."
            )
        values = as_floats(exog, "exog", index, matrix=True)
        if np.ndim(exog) == 1 and len(spec.columns) > 1:
            values = values.T
        if values.shape[1] != len(spec.columns):
            raise ValueError(
                f"`exog` has {values.shape[1]} columns, but needs {list(spec.columns)}."
            )
    if offset is None and spec.has_offset:
        raise ValueError(
            "The model has an offset, so give `offset` for the new rows (or 0)."
        )
    if offset is not None:
        offset = as_floats(np.atleast_1d(offset), "offset", None)
        if offset.size not in (1, len(values)):
            raise ValueError(f"`offset` has {offset.size} values for {len(values)} rows.")
        offset = np.broadcast_to(offset, len(values))
    return Design(values, offset, spec.link), index


@np.errstate(all="ignore")
def scales(design: Design, params: Array, index: Any) -> Array:
    """Return each row's scale; nan for a row with a missing covariate."""
    linear = design.predictor(params[: design.exog.shape[1]])
    result = np.exp(design.link.log_scale(linear))
    refuse_rows(
        ~(result > 0) & ~np.isnan(linear),
        index,
        f"Under the {design.link.name} link `exog` gives no positive scale",
        "They are too far outside the data; the log link has no such limit.",
    )
    return result


class Request:
    """What to predict. Results have one row for each row and one column for each point."""

    def __init__(
        self,
        model: LifetimeModel,
        exog: Any,
        which: str,
        q: Any = None,
        times: Any = None,
        offset: Any = None,
        transform: bool = True,
    ) -> None:
        check_choice(which, _KINDS, "which")
        self.model, self.which = model, "quantile" if which == "median" else which
        self.design, self.index = new_rows(model, exog, offset, transform)
        self.axis = {"quantile": "q", "sf": "times", "cdf": "times", "hazard": "times"}.get(
            which
        )
        given = {"q": q, "times": times}
        for name, value in given.items():
            if (value is not None) != (name == self.axis):
                verb = "needs" if value is None else "does not use"
                raise ValueError(f"which={which!r} {verb} `{name}`.")
        points = given[self.axis] if self.axis else 0.5
        self.single = np.ndim(points) == 0
        self.points = as_floats(np.atleast_1d(points), self.axis or "", None)
        if self.axis == "q" and not np.all((self.points > 0) & (self.points < 1)):
            raise ValueError(
                f"`q` must lie between 0 and 1, such as 0.1 for B10; got {q!r}."
            )
        if np.isnan(self.points).any():
            raise ValueError("`times` has missing values. Remove them.")

    @np.errstate(all="ignore")
    def table(self, params: Array, which: str | None = None, strict: bool = True) -> Array:
        """With `strict`, a row without a positive scale is an error rather than nan."""
        family, which = self.model.family, which or self.which
        shapes = params[self.model._spec.first_shape :]
        if self.design is None:
            loc, scale = params[LOC], params[[SCALE]][:, None]
            linear = np.log(scale)
        else:
            loc, linear = (
                0.0,
                self.design.predictor(params[: self.design.exog.shape[1]])[:, None],
            )
            if strict and which != "linear":
                scale = scales(self.design, params, self.index)[:, None]
            else:
                scale = np.exp(self.design.link.log_scale(linear))
        if which in ("linear", "scale"):
            return linear if which == "linear" else scale
        if which == "mean":
            return loc + scale * family.mean(*shapes)
        function = getattr(family, "ppf" if which == "quantile" else which)
        return function(self.points, *shapes, loc, scale)

    def values(self, params: Array) -> Any:
        table = self.table(params)
        if self.design is None:
            return float(table[0, 0]) if self.single else table[0]
        if self.index is None:
            return table[:, 0] if self.single else table
        if self.single:
            return pd.Series(table[:, 0], index=self.index)
        return pd.DataFrame(table, self.index, pd.Index(self.points, name=self.axis))

    def labels(self) -> pd.Index:
        """Label the entries of the flattened table."""
        points = pd.Index(self.points, name=self.axis)
        if self.design is None:
            return points if self.axis else pd.RangeIndex(1)
        rows = pd.RangeIndex(len(self.design.exog)) if self.index is None else self.index
        return (
            rows
            if self.single
            else pd.MultiIndex.from_product([rows.to_flat_index(), points])
        )

    @np.errstate(all="ignore")
    def linearised(
        self, table: Array, params: Array, covariance: Array
    ) -> tuple[str, Array, Array]:
        """Return a scale on which limits stay in range, and `table` and its error on it."""
        law, first = self.model.family._law, self.model._spec.first_shape
        p: list[Value] = [
            variable(value, i) if covariance[i, i] != 0 else value
            for i, value in enumerate(params)
        ]
        shapes, linear = p[first:], None
        if self.design is None:
            loc, log_scale = p[LOC], np.log(p[SCALE])
        else:
            loc, linear = 0.0, variable(self.design.predictor(params[:first])[:, None], -1)
            log_scale = self.design.link.log_scale(linear)

        which = self.which
        if which in ("sf", "cdf", "hazard"):
            z = (self.points - loc) * np.exp(-log_scale)
            y = law.part.coordinate(where(value_of(z) == 0, 1e-250, z))
        if which == "linear":
            scale, centre, jet = "identity", table, log_scale if linear is None else linear
        elif which == "scale":
            scale, centre, jet = "log", np.log(table), log_scale
        elif which == "hazard":
            scale, centre = "log", np.log(table)
            jet = (
                law.log_hazard(y, shapes) - log_scale - (y if law.part.logarithmic else 0.0)
            )
        elif which in ("sf", "cdf"):
            hazard = self.table(params, "cumulative_hazard")
            early = law.log_tail(y, shapes, False) * (np.expm1(hazard) / hazard)
            jet = where(hazard < 0.7, early, law.log_tail(y, shapes, True) * (-1 / hazard))
            scale, centre = which, np.log(hazard)
        else:
            if which == "quantile":
                z = law.part.standard(law.quantile_at(self.points, shapes))
            else:
                widths = [
                    s.width(v) for s, v in zip(law.parameters, params[first:], strict=True)
                ]
                z = differentiate(
                    lambda *s: [quadrature.moment(law, s, 1)], shapes, widths
                )[0]
            jet, scale, centre = loc + np.exp(log_scale) * z, "identity", table
            if law.part.logarithmic and params[LOC] * (self.design is None) >= 0:
                jet, scale, centre = np.log(jet), "log", np.log(table)

        gradient = np.zeros((*table.shape, len(params)))
        for i, slope in as_jet(jet).grad.items():
            if i >= 0:
                gradient[..., i] = slope
            elif self.design is not None:
                gradient[..., :first] = (
                    np.asarray(slope)[..., None] * self.design.exog[:, None]
                )
        variance = np.einsum("...i,...i->...", gradient @ covariance, gradient)
        # At an end of its range a prediction is certain.
        return (
            scale,
            centre,
            np.where(np.isinf(centre), 0.0, np.sqrt(np.maximum(variance, 0))),
        )
