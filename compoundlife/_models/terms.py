"""The terms of a model's formulas, among its parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from statsmodels.stats import contrast

from .._checks import check_choice
from .._kernel.jet import Array
from .specification import Specification


def _selection(spec: Specification, parameter: str, columns: Sequence[str]) -> Array:
    """Return a row for each column that picks its coefficient; zeros if it was dropped."""
    result = np.zeros((len(columns), len(spec.structure.names)))
    own = np.array(spec.inputs.columns[parameter], dtype=object)
    result[:, spec.structure.slices[parameter]] = (
        np.array(columns, dtype=object)[:, None] == own
    )
    return result


def _terms(spec: Specification) -> Iterator[tuple[str, str, str, Array]]:
    """Yield each term's full name, parameter, own name and rows of the identity."""
    for parameter, formula in spec.inputs.formulas.items():
        for term, columns in formula.terms().items():
            rows, term = (
                _selection(spec, parameter, columns),
                "Intercept" if term == "1" else term,
            )
            if rows.any():
                name = term if parameter == "scale" else f"{parameter}({term})"
                yield name, parameter, term, rows[rows.any(1)]


def constraints(
    spec: Specification, skip_single: bool, combine: Sequence[str]
) -> list[tuple[str, Array]]:
    """Return the hypothesis that each term is 0, and then each combination of terms."""
    names = spec.structure.names
    terms = [(name, rows) for name, _, _, rows in _terms(spec)]
    terms = terms or list(zip(names, np.eye(len(names))[:, None], strict=True))
    combined = []
    for text in combine:
        if not (parts := [rows for name, rows in terms if text in name]):
            raise ValueError(f"`combine_terms` has {text!r}, which is in no term's name.")
        combined.append((text, np.vstack(parts)))
    return [term for term in terms if len(term[1]) > skip_single] + combined


def pairwise(
    spec: Specification, t_test: Callable[[Array], Any], name: str, *options: object
) -> contrast.MultiCompResult:
    """Run statsmodels' comparison on a formula's whole design, dropped columns and all."""
    terms = {full: (parameter, term) for full, parameter, term, _ in _terms(spec)}
    check_choice(name, terms, "term_name")
    parameter, term = terms[name]
    described = spec.inputs.formulas[parameter].spec
    rows = _selection(spec, parameter, list(described.column_names))
    data = SimpleNamespace(model_spec=described, design_info=described)
    proxy = SimpleNamespace(
        model=SimpleNamespace(data=data), params=rows, t_test=lambda r: t_test(r @ rows)
    )
    result = contrast.t_test_pairwise(proxy, term, *options)
    result.contrasts = result.contrasts @ rows
    return result
