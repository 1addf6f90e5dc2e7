"""The right side of a formula, under either of statsmodels' engines."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._kernel.jet import Array
from .._warnings import filtered
from .schema import conformed
from .terms import DEFAULTS, Factor, factors, sides, terms

#: A term that names one of these deals with missing values itself.
_AWARE = re.compile(
    r"\b(isnan|isna|isnull|notna|notnull|isfinite|fillna|nan_to_num|fm(in|ax))\b"
)
#: The fitted rows on which a term is tried, to learn how it behaves.
_PROBED = 200


@dataclass
class Formula:
    """A formula, with what it takes to evaluate it again."""

    text: str
    engine: str
    #: The caller's objects that the formula names.
    namespace: dict[str, object]
    #: The columns that the formula names, for the rows in use, numbered from 0.
    frame: pd.DataFrame
    #: The column that held the offset, if one did.
    offset: str | None = None
    #: The names of tables outside the data, from which it takes a value for each row.
    outside: tuple[str, ...] = ()
    #: Why it cannot be evaluated on new rows, if it cannot.
    broken: str | None = None
    #: The columns that were given as whole numbers, and have become floats.
    whole: tuple[Hashable, ...] = ()
    #: The engine's own description of the design, which cannot be pickled.
    spec: Any = field(default=None, repr=False)

    @contextlib.contextmanager
    def _errors(self, argument: str) -> Iterator[None]:
        """Turn the engines' errors, and formulaic's warning of a new level, into ours."""
        strict = filtered(Warning, message=".*categories outside", action="error")
        with strict, np.errstate(all="ignore"):
            try:
                yield
            except Exception as error:
                raise ValueError(
                    f"The formula {self.text!r} cannot be evaluated on `{argument}`, which "
                    f"needs its columns and only the categories that were fitted: {error}"
                ) from error

    def evaluate(self) -> pd.DataFrame:
        """Learn the design from `frame`; return it, less rows with missing values."""
        right, names = sides(self.text)[1], DEFAULTS | self.namespace
        with self._errors("data"):
            if self.engine == "patsy":
                import patsy

                scope = patsy.EvalEnvironment([names])
                x = patsy.dmatrix(right, self.frame, scope, "drop", "dataframe")
                self.spec = x.design_info
            else:
                x = _formulaic(right, self.frame, names)
                self.spec = x.model_spec
        return pd.DataFrame(x)

    def _alone(self, factor: Factor, frame: pd.DataFrame) -> pd.DataFrame | None:
        """Return the design of one expression, if it can be evaluated."""
        with contextlib.suppress(ValueError):
            return replace(self, text=f"0 + {factor.code}", frame=frame).evaluate()
        return None

    def _probe(self) -> pd.DataFrame:
        return self.frame[:: 1 + len(self.frame) // _PROBED].reset_index(drop=True)

    def with_floats(self) -> Formula:
        """Turn whole numbers into floats, except where they serve as labels or indices."""
        whole = [name for name, column in self.frame.items() if column.dtype.kind in "iu"]
        probe, labels = self._probe(), set(self.factors())
        for factor in factors(self.text, self.engine):
            own = [
                name for name in factor.variables if name in whole and name not in labels
            ]
            if own and not factor.is_plain:
                a, b = (
                    self._alone(factor, f)
                    for f in (probe, probe.astype(dict.fromkeys(own, float)))
                )
                if a is not None and (b is None or list(a) != list(b)):
                    labels |= set(own)
        floats = {
            name: self.frame[name].astype(float) for name in whole if name not in labels
        }
        columns = {name: floats.get(name, own) for name, own in self.frame.items()}
        frame = pd.DataFrame(columns, self.frame.index, copy=False)
        return replace(self, frame=frame, whole=tuple(floats))

    def gaps(self, frame: pd.DataFrame) -> Array:
        """Mark the rows that a missing value spoils.

        They go before the formula sees them. Otherwise a comparison would make them False,
        and they would leave empty categories and spoil terms such as ``center(x)``.
        """
        blank, result = frame.isna(), np.zeros(len(frame), dtype=bool)
        for factor in factors(self.text, self.engine) if blank.any(axis=None) else ():
            own = blank[[k for k in factor.variables if k in blank]].any(axis=1).to_numpy()
            custom = any(callable(self.namespace.get(name)) for name in factor.others)
            if own.any() and not factor.is_plain and (custom or _AWARE.search(self.text)):
                known = self._alone(factor, frame)
                own = own & ~np.isin(
                    np.arange(own.size), [] if known is None else known.index
                )
            result |= own
        return result

    @cached_property
    def entangled(self) -> str | None:
        """The first term whose value for one row depends on the other rows, if any."""
        doubtful = [f for f in factors(self.text, self.engine) if not f.is_plain]
        if not doubtful or self.outside or self.broken:
            return None
        probe = self._probe()
        names = {k for f in doubtful for k in f.variables if k in probe}
        ranks = [probe[k].rank().fillna(1) for k in names if probe[k].dtype.kind in "fiumM"]
        rows = {
            0,
            len(probe) - 1,
            *(r.idxmin() for r in ranks),
            *(r.idxmax() for r in ranks),
        }
        try:
            together = self.apply(probe)
            alone = [
                self.apply(probe.iloc[[i, i]].reset_index(drop=True))[:1] for i in rows
            ]
        except ValueError:
            return doubtful[0].code.strip("{}") if len(doubtful) == 1 else self.text
        same = np.isclose(
            np.vstack(alone), together.iloc[list(rows)], 1e-9, 1e-12, True
        ).all(0)
        return None if same.all() else str(together.columns[same.argmin()])

    def design(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return the design of new rows; a row with a missing value is all nan."""
        if self.broken is not None:
            raise ValueError(
                f"The formula {self.text!r} cannot be evaluated on new rows: "
                f"{self.broken}. Fit the model again, or pass rows of the design with "
                "transform=False."
            )
        if self.outside and len(data) != len(self.frame):
            raise ValueError(
                f"The formula {self.text!r} takes its rows from `{self.outside[0]}`, so it "
                "cannot be evaluated on `exog`. Name columns of `data` in it instead."
            )
        names = [name for name in self.frame if name in data]
        frame = conformed(data[names], self.frame, data.index)
        if self.entangled is not None and not frame.equals(self.frame):
            raise ValueError(
                f"The formula {self.text!r} cannot be evaluated on new rows: "
                f"{self.why_entangled}."
            )
        gaps = self.gaps(frame)
        if gaps.any() and not self.outside:
            rows = np.flatnonzero(~gaps)
            known = conformed(frame.iloc[rows], self.frame, data.index[rows])
            x = (
                self.apply(known)
                if rows.size
                else pd.DataFrame(columns=self.spec.column_names, dtype=float)
            )
            return x.set_axis(rows).reindex(frame.index)
        return self.apply(frame)

    @property
    def why_entangled(self) -> str:
        return (
            f"the value of {self.entangled} for one row depends on the other rows. Write "
            "its constants out, or use center() or standardize(), which keep the fit's"
        )

    def apply(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the design of rows that have the fitted types, and are numbered from 0."""
        with self._errors("exog"):
            if self.engine == "patsy":
                import patsy

                (x,) = patsy.build_design_matrices([self.spec], frame, "drop", "dataframe")
            else:
                names = DEFAULTS | self.namespace
                x = self.spec.get_model_matrix(frame, context=names, na_action="drop")
        return pd.DataFrame(x).reindex(frame.index)

    def terms(self) -> dict[str, list[str]]:
        """Return the columns of each term."""
        if self.spec is None:
            return {}
        names = list(self.spec.column_names)
        return {
            term.name() if self.engine == "patsy" else str(term): names[part]
            for term, part in self.spec.term_slices.items()
        }

    def factors(self) -> list[str]:
        """Return the variables that ``C()`` makes into factors."""
        own = [f for term in terms(self.text, self.engine) for f in term]
        return [f.variables[0] for f in own if re.match(r"\{?C\(", f.code) and f.variables]

    def eyring_columns(self) -> tuple[str, ...]:
        """Return the columns that are Eyring terms, each of which brings an offset."""
        if "eyring" in self.namespace or "eyring" not in self.text:
            return ()
        own = [t[0].code.strip("{}") for t in terms(self.text, self.engine) if len(t) == 1]
        return tuple(code for code in own if re.fullmatch(r"eyring\(.*\)", code))

    def learnt(self) -> dict[str, dict[str, Any]]:
        """Return what each transform, such as ``center``, has learnt. It can be changed."""
        if self.engine != "patsy":
            return self.spec.transform_state
        return {
            f"{factor.code} {name}": vars(transform)
            for factor, info in self.spec.factor_infos.items()
            for name, transform in info.state["transforms"].items()
        }

    def detach(self) -> None:
        """Stop sharing memory with the caller's data."""
        columns = {name: column.copy() for name, column in self.frame.items()}
        self.frame = pd.DataFrame(columns, self.frame.index, copy=False)


def _formulaic(right: str, frame: pd.DataFrame, names: Mapping[str, object]) -> Any:
    """Order the terms as statsmodels does. Its own routine loses backticks."""
    import formulaic
    import statsmodels.formula

    def matrix(formula: object, ordering: str) -> Any:
        own = formulaic.Formula(formula, _ordering=ordering)
        return own.get_model_matrix(frame, context=names, output="pandas", na_action="drop")

    ordering = statsmodels.formula.options.ordering
    x = matrix(right, "none" if ordering == "legacy" else ordering)
    if ordering != "legacy":
        return x
    # As in patsy, terms go by their numeric factors, with none first, and then by degree.
    written, levels = list(x.model_spec.formula), x.model_spec.factor_contrasts
    groups = [
        {f for f in term.factors if f not in levels and term.degree} for term in written
    ]
    order = sorted(
        range(len(written)),
        key=lambda i: (bool(groups[i]), groups.index(groups[i]), written[i].degree),
    )
    return x if order == sorted(order) else matrix([written[i] for i in order], "none")
