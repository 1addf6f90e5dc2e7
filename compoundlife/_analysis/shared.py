"""One set of inputs, fitted by many families."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import pandas as pd

from .._core import core
from .._distributions.arguments import FamilyLike, as_family
from .._distributions.family import CompoundDistribution
from .._estimation.data.dataset import Dataset
from .._estimation.fit import Fit
from .._estimation.fitting import fit_dataset
from .._estimation.model.structure import Structure
from .._inputs.convert import Data, native
from .._inputs.inputs import Inputs
from .._inputs.rows import PER_ROW
from .._inputs.tidy import unpacked
from .._models.regression import CompoundRegression
from .._models.results import CompoundResults
from .._models.sample import SampleModel
from .._models.specification import Specification, assemble
from .._parallel import run

T = TypeVar("T")
Families = FamilyLike | Iterable[FamilyLike] | Mapping[str, FamilyLike]


def labelled(families: Families) -> dict[str, CompoundDistribution]:
    if isinstance(families, Mapping):
        result = {
            label: as_family(family, "families") for label, family in families.items()
        }
    else:
        result = {}
        if isinstance(families, str) or not isinstance(families, Iterable):
            families = [families]
        for entry in families:
            family = as_family(entry, "families")
            label = family.name
            while result.setdefault(label, family) is not family:
                label += "'"
    if not result:
        raise ValueError("`families` is empty. Leave it out for the default set.")
    return result


def specify(
    sample: Data,
    families: Families | None,
    data: Data,
    default: Families,
    inputs: Mapping[str, Data],
    held: bool = False,
) -> dict[str, Specification]:
    """Read the arguments of `compare`. The rows are aligned and checked once."""
    if (
        isinstance(sample, str)
        and data is None
        and isinstance(native(families), pd.DataFrame)
    ):
        families, data = None, families
    chosen = labelled(default if families is None else families)
    if sample is None and isinstance(data, str):
        raise ValueError("Give the formula first, as in compare('time ~ x', data=frame).")
    if isinstance(sample, str):
        if data is None:
            raise ValueError("A formula needs `data`, the DataFrame with its variables.")
        spec = _regression(sample, data, chosen, inputs)
    elif (sample is None) == (data is None):
        raise ValueError("Give either the times, or a formula and `data`.")
    else:
        times, rest = unpacked(native(data if sample is None else sample), inputs)
        missing, free_loc = rest.pop("missing", "none"), bool(rest.pop("free_loc", False))
        cure = rest.pop("cure", None)
        if unknown := set(rest) - (set(PER_ROW) - {"offset"}):
            raise TypeError(f"Without a formula, {min(unknown)!r} is not an argument.")
        # The most tolerant family reads the data, so that bad data raise only once.
        tolerant = max(chosen.values(), key=lambda family: core(family).part.whole_line)
        rows = Inputs.of_sample(times, missing, rest)
        spec = Specification(tolerant, rows, with_loc=free_loc, cure=cure)
    if not (spec.remains[0].failures or held):
        spec.inputs.check_failures()
    return {label: _for_family(spec, family) for label, family in chosen.items()}


def _regression(
    formula: str,
    data: Data,
    families: Mapping[str, CompoundDistribution],
    inputs: Mapping[str, Data],
) -> Specification:
    """Read the data with the first family that takes the arguments."""
    shapes = {*(inputs.get("shape_formulas") or ()), *(inputs.get("exog_shapes") or ())} - {
        "cure"
    }
    laws = {family: core(family) for family in families.values()}
    able = [f for f, law in laws.items() if law.part.lifetime and shapes <= set(law.names)]
    if inputs.get("cure") == "count":
        able = [f for f in able if (count := laws[f].count) and count.mean_link]
    reader = able[0] if able else "weibull"
    return core(CompoundRegression.from_formula(formula, data, family=reader, **inputs))


def _for_family(spec: Specification, family: CompoundDistribution) -> Specification:
    """Covariates on `c` go to the one shape of a baseline that calls it otherwise."""
    own, inputs = core(family).part.shapes, spec.inputs
    if "c" in inputs.columns and len(own) == 1 and own[0].name not in inputs.columns:
        inputs = inputs.with_design(own[0].name, "c", move=True)
    return replace(spec, family=family, inputs=inputs)


class Refusal(NamedTuple):
    """Why a family could not be fitted."""

    message: str


def _attempt(function: Callable[..., T], *arguments: object) -> T | Refusal:
    try:
        return function(*arguments)
    except Exception as error:  # a user's baseline may raise anything
        return Refusal(f"{type(error).__name__}: {error}")


def as_results(spec: Specification, fit: Fit) -> CompoundResults:
    model = assemble(CompoundRegression if spec.inputs.columns else SampleModel, spec)
    return CompoundResults(model, fit)


def _job(
    spec: Specification, fixed: Mapping[str, float]
) -> tuple[Structure, Dataset, dict[str, float]]:
    own = {name: value for name, value in fixed.items() if name in spec.structure.names}
    return spec.structure, spec.data, spec.named(own, "fixed")


def fit_all(
    specs: Sequence[Specification],
    n_jobs: int | None,
    progress: bool | None,
    fixed: Mapping[str, float] | None = None,
) -> list[Fit | Refusal]:
    """Fit each one. Workers get the plain values, and never a formula."""
    jobs = [_attempt(_job, spec, fixed or {}) for spec in specs]
    tasks = [(fit_dataset, *job) for job in jobs if not isinstance(job, Refusal)]
    done = iter(run(_attempt, tasks, n_jobs, progress, "families"))
    fits = [job if isinstance(job, Refusal) else next(done) for job in jobs]
    return [
        fit
        if isinstance(fit, Refusal)
        else replace(fit, structure=s.structure, dataset=s.data)
        for fit, s in zip(fits, specs, strict=True)
    ]
