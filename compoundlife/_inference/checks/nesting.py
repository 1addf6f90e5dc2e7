"""Whether one fit is a special case of another."""

from __future__ import annotations

import numpy as np

from ..._estimation.fit import Fit
from ..._estimation.model.structure import Predictor
from ..._kernel.baselines import BASELINES
from ..._kernel.jet import Array
from .hypotheses import HypothesisTest, chi_squared, theta_on_edge

#: The named baselines that each one contains, with some of its shapes held.
_CONTAINS = {
    "weibull": {"exponential", "rayleigh"},
    "gamma": {"exponential"},
    "exponentiated_exponential": {"exponential"},
    "burr12": {"lomax", "loglogistic"},
    "phani": {"kies"},
    "pham": {"exponential_power"},
    "exponential_power": {"pham"},
    "weibull_extension": {"gompertz", "exponential_power", "pham", "chen"},
    "power_weibull": {"weibull", "exponential", "rayleigh"},
    "modified_weibull": {"weibull", "exponential", "rayleigh"},
}
#: A restricted fit may come out this much higher, through the tolerance of the search.
_TOLERANCE = 1e-5


def nested(full: Fit, restricted: Fit) -> HypothesisTest:
    """Test a restricted fit against a fuller one, after checking that they nest."""
    same = np.allclose(full.totals, restricted.totals)
    if same and full.dataset and restricted.dataset:
        same = full.dataset.matches(restricted.dataset)
    if not same:
        raise ValueError(
            "`restricted` was fitted to other data. Fit both to the same rows, with the "
            "same censoring, truncation and weights."
        )
    df = full.size - restricted.size
    if df <= 0:
        raise ValueError("`restricted` must have fewer free parameters. Swap the two fits.")
    reason = _family_differs(full, restricted) or _predictor_differs(full, restricted)
    if reason or restricted.llf > full.llf + _TOLERANCE:
        raise ValueError(
            "`restricted` is not a special case of this model: "
            f"{reason or 'it fits better'}. The likelihood ratio then has no chi-squared "
            "law; compare the two by AIC."
        )
    return chi_squared(2 * (full.llf - restricted.llf), df, _on_edge(full, restricted))


def _is_zero(fit: Fit, parameter: str) -> bool:
    """Tell whether a parameter is absent, or held at 0."""
    names = fit.structure.names_of(parameter)
    return not names or fit.held.get(fit.structure.constant(parameter) or "") == 0


def _on_edge(full: Fit, restricted: Fit) -> bool:
    if full.structure.cure == "count":
        return restricted.structure.cure is None
    edges = ["cure"] + ["theta"] * theta_on_edge(full)
    edges += ["b"] * (full.structure.law.part.name == "modified_weibull")
    return any(_is_zero(restricted, name) and not _is_zero(full, name) for name in edges)


def _family_differs(full: Fit, restricted: Fit) -> str | None:
    outer, inner = full.structure.law, restricted.structure.law
    named = all(law.part is BASELINES.get(law.part.name) for law in (outer, inner))
    if named and inner.part.name not in {
        outer.part.name,
        *_CONTAINS.get(outer.part.name, ()),
    }:
        return "its baseline differs"
    cures = full.structure.cure, restricted.structure.cure
    # As a Poisson count grows, a series of Weibull components is Weibull again.
    stable = outer.part.absorbs.get("series") == ("scale",) and outer.system == "series"
    limit = stable and inner.count is None and outer.count and outer.count.name == "poisson"
    if (
        cures[0] != cures[1]
        and cures != ("free", None)
        and not (limit and cures == ("count", None))
    ):
        return "its cure differs"
    counts = [law.count and (law.count.name, law.count.m) for law in (outer, inner)]
    if not _is_zero(restricted, "theta") and counts[0] != counts[1]:
        return "its count differs"
    return None


def _terms(fit: Fit, predictor: Predictor, rows: Array) -> tuple[Array, Array]:
    """Return the free columns of a predictor, and the part of it that is known."""
    names, design = fit.structure.names_of(predictor.name), predictor.design
    free = np.array([name not in fit.held for name in names])
    held = np.where(free, 0.0, fit.params[fit.structure.slices[predictor.name]])
    if design is None:
        known = 0.0 if free[0] else predictor.link.predictor(predictor.working(held[0]))
        return np.ones((rows.size, int(free[0]))), np.full(rows.size, known)
    known = design.exog[rows] @ held
    return design.exog[rows][:, free], known + (
        0 if design.offset is None else design.offset[rows]
    )


@np.errstate(all="ignore")
def _predictor_differs(full: Fit, restricted: Fit) -> str | None:
    """Check that each parameter takes only values that it can take in the full model."""
    rows = full.dataset and restricted.dataset and full.dataset.pairing(restricted.dataset)
    for name, inner in restricted.structure.predictors.items():
        outer = full.structure.predictors.get(name)
        if inner.design is None and (outer is None or outer.design is None):
            continue
        if name in ("theta", "cure") and _is_zero(restricted, name):
            continue
        if outer is None:
            return f"only it has covariates on {name}"
        if not rows:
            if inner.link.name != outer.link.name and len(inner.coefficients) > 1:
                return f"the link of {name} differs"
            continue
        (basis, known), (columns, offset) = (
            _terms(fit, p, own)
            for fit, p, own in zip((full, restricted), (outer, inner), rows, strict=True)
        )
        if inner.link.name != outer.link.name:
            # Links do not matter to a design of groups, each with its own value.
            cells, which = np.unique(np.c_[columns, offset], axis=0, return_inverse=True)
            if len(cells) > basis.shape[1]:
                return f"the link of {name} differs"
            columns, offset = np.eye(len(cells))[which.ravel()], np.zeros(len(offset))
        basis = np.linalg.qr(basis)[0]
        wanted = np.nan_to_num(np.c_[columns, offset - known], posinf=1.0, neginf=-1.0)
        left = abs(wanted - basis @ (basis.T @ wanted)).max(0)
        outside = left > 1e-7 * abs(np.c_[columns, abs(offset) + abs(known)]).max(0)
        if outside.any():
            what = (
                "covariates differ"
                if outside[:-1].any()
                else "offset or held values differ"
            )
            return f"for {name}, its {what}"
    return None
