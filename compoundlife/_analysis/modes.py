"""Independent failure modes in series."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._checks import refuse_rows
from .._core import core
from .._distributions.arguments import FamilyLike, as_family
from .._distributions.factory import compound
from .._estimation.fit import CONVERGED
from .._estimation.fitting import fit_dataset
from .._inference.questions.predictions import Comparison, Question
from .._inference.questions.system import System, keyed
from .._inputs.convert import Data, is_pandas, native
from .._inputs.inputs import Inputs
from .._inputs.request import Request
from .._kernel.jet import Array
from .._models.prediction import Prediction, Predicts
from .._models.results import CompoundResults
from .._models.saving import Saved
from .._models.specification import Specification
from .._storage import pack
from .._warnings import warn
from .shared import as_results, specify


class FailureModes(Predicts, Saved):
    """The outcome of `fit_modes`. Its predictions are for the whole system.

    ``predict``, ``get_prediction`` and ``contrast`` are those of `CompoundResults`.

    Attributes
    ----------
    fits : dict
        Each mode's `CompoundResults`, with the other modes' failures censored.
    sparse : list
        The modes that had too few failures, and were given a constant hazard.
    """

    def __init__(
        self, fits: Mapping[Hashable, CompoundResults], sparse: Sequence[Hashable]
    ) -> None:
        self.fits, self.sparse = dict(fits), list(sparse)
        self._core = System([core(res) for res in fits.values()])

    def __reduce__(self) -> tuple[object, ...]:
        return pack("modes", {"fits": self.fits, "sparse": self.sparse})

    def __repr__(self) -> str:
        return f"<failure modes {list(self.fits)}>"

    def _request(self, exog: Data, which: str, **options: Data) -> Request:
        inputs = [core(res.model).inputs for res in self.fits.values()]
        regressions = [own for own in inputs if own.columns]
        requests = {
            i: Request.of(
                own,
                exog,
                which,
                **{**options, "offset": options.get("offset") if own.has_offset else None},
            )
            for i, own in enumerate(inputs)
            if own.columns or not regressions
        }
        designs = keyed(
            [requests[i].asked.designs if i in requests else {} for i in range(len(inputs))]
        )
        first = next(iter(requests.values()))
        if len({request.asked.rows for request in requests.values()}) > 1:
            raise ValueError("The modes were fitted to different rows, so give `exog`.")
        return replace(first, question=replace(first.asked, designs=designs))

    def _number(self, mode: Hashable) -> int:
        if mode not in self.fits:
            raise ValueError(f"There is no mode {mode!r}. The modes are {list(self.fits)}.")
        if len(self.fits) == 1:
            raise ValueError(f"{mode!r} is the only mode, and without it nothing fails.")
        return list(self.fits).index(mode)

    def without(self, mode: Hashable, *others: Hashable) -> FailureModes:
        """Return the system with these modes designed out, and the rest unchanged."""
        self._number(mode)
        fits = {name: res for name, res in self.fits.items() if name != mode}
        result = FailureModes(fits, [name for name in self.sparse if name != mode])
        return result.without(*others) if others else result

    def gain(
        self,
        mode: Hashable,
        exog: Data = None,
        which: str = "quantile",
        *,
        method: str = "delta",
        **options: Data,
    ) -> Prediction:
        """Return the ratio of a prediction without a mode to that with it.

        Parameters
        ----------
        mode : str
            The mode to remove.
        exog, which, method, **options : optional
            As in `CompoundResults.get_prediction`. The default is the B10 life.

        Returns
        -------
        Prediction
            The ratio, with limits.
        """
        if which == "quantile":
            options.setdefault("q", 0.1)
        request = self._request(exog, which, **options)
        better = replace(request.asked, without=(self._number(mode),))
        return Prediction(
            self, replace(request, question=Comparison(better, request.asked, True)), method
        )

    def get_shares(
        self,
        exog: Data = None,
        *,
        alpha: float = 0.05,
        method: str = "delta",
        **options: Data,
    ) -> pd.DataFrame:
        """Return the share of lives that each mode ends, with limits.

        Parameters
        ----------
        exog : data frame or dict, optional
            The rows to average over. The default is the mean of the covariates.
        alpha, method : optional
            As in `Prediction.conf_int`.
        **options
            ``offset``, or ``given`` for units that have reached an age.

        Returns
        -------
        pandas.DataFrame
            As `Prediction.summary_frame` gives, with a row for each mode.
        """
        if exog is None:
            typical = keyed([fit.data.typical() for fit in self._core.members])
            age = options.get("given")
            question = Question(
                "mean",
                typical,
                np.zeros(1),
                None if age is None else np.full(1, float(age)),
            )
        else:
            question = self._request(exog, "mean", average=True, **options).asked
        index = pd.Index(list(self.fits), name="mode", tupleize_cols=False)
        if len(index) == 1:
            return pd.DataFrame(
                {"predicted": 1.0, "se": 0.0, "ci_lower": 1.0, "ci_upper": 1.0}, index
            )
        question = replace(question, which="share", points=np.arange(len(index)) * 1.0)
        return (
            Prediction(self, Request(question, None, False, True), method)
            .summary_frame(alpha)
            .set_axis(index)
        )

    @cached_property
    def shares(self) -> pd.Series:
        """The share of lives that each mode ends, at the mean of any covariates."""
        return self.get_shares()["predicted"].rename("share")


def fit_modes(
    dist: FamilyLike | Mapping[Hashable, FamilyLike],
    sample: Data = None,
    /,
    labels: Data = None,
    *,
    data: Data = None,
    formula: str | Mapping[Hashable, str] | None = None,
    **inputs: Data,
) -> FailureModes:
    """Fit each failure mode, and put them together as a series system.

    Parameters
    ----------
    dist : family, or dict of families
        The family of every mode, or of each. A mode that a dict leaves out is Weibull.
    sample : array_like, str or dict of str
        The times; or a formula, or one for each mode.
    labels : array_like or str
        The mode that ended each life, or the name of that column. A missing or empty
        label marks a survivor.
    data : data frame, optional
        The variables of the formulas. Without one, it may hold the times.
    formula : str or dict of str, optional
        The formulas, if `sample` is the data frame.
    **inputs
        Those of `compare`, except ``upper``, ``cutoff`` and ``cure``. With ``event``, a
        unit that has not failed is a survivor whatever its label.

    Returns
    -------
    FailureModes
        The fits, the shares, and the system's predictions.

    Warns
    -----
    FitWarning
        For each mode that has too few failures, or whose status is not ``"interior"``.

    Notes
    -----
    The modes are assumed to be independent, which such data cannot check.

    Examples
    --------
    >>> import compoundlife as cl
    >>> hours = [12, 31, 45, 70, 88, 95, 104, 110, 120, 120]
    >>> labels = ["seal"] * 4 + ["wear"] * 4 + [None] * 2
    >>> cl.fit_modes("weibull", hours, labels).shares.round(2).to_dict()
    {'seal': 0.42, 'wear': 0.58}
    """
    for name in ("upper", "cutoff", "cure"):
        if inputs.pop(name, None) is not None:
            raise ValueError(
                f"fit_modes does not take `{name}`: the modes can be fitted one by one "
                "only if every unit can fail, and each failure's time is known."
            )
    if formula is not None:
        sample, data = formula, sample if data is None else data
    elif sample is None:
        sample, data = data, None
    if labels is None:
        raise ValueError("`labels` is needed: the mode of each failure.")
    given = isinstance(sample, Mapping)
    texts = list(dict.fromkeys(sample.values())) if given else [sample]
    specs = [specify(text, "weibull", data, "weibull", inputs)["weibull"] for text in texts]

    fits, sparse = {}, []
    for mode in _modes(specs[0].inputs, labels, data)[1]:
        if given and mode not in sample:
            raise ValueError(
                f"There is no formula for the mode {mode!r}. Give it 'time ~ 1'."
            )
        spec = specs[texts.index(sample[mode]) if given else 0]
        family = dist.get(mode, "weibull") if isinstance(dist, Mapping) else dist
        codes, names = _modes(spec.inputs, labels, data)
        own = spec.inputs.with_event(codes == (names.index(mode) if mode in names else -2))
        fits[mode], simplified = _fit(
            replace(spec, family=as_family(family, "dist"), inputs=own), mode
        )
        sparse += [mode] * simplified
    for mapping, argument in ((dist, "dist"), (sample, "formula")):
        if isinstance(mapping, Mapping) and (
            unknown := [k for k in mapping if k not in fits]
        ):
            raise ValueError(
                f"`{argument}` has {unknown[0]!r}, but the modes are {list(fits)}."
            )
    return FailureModes(fits, sparse)


def _modes(inputs: Inputs, labels: Data, frame: Data) -> tuple[Array, list[Hashable]]:
    """Return each row's mode as a number, -1 for a survivor, and the modes."""
    labels = native(labels)
    if not (is_pandas(labels) or isinstance(labels, str)):
        labels = np.array(labels, dtype=object)  # or NaN among strings becomes text
    values = pd.Series(inputs.select(labels, "labels", frame).ravel(), dtype=object)
    values = values.mask(values.map(lambda v: isinstance(v, str) and not v.strip()))
    if "event" in inputs.rows:
        failed = inputs.rows["event"] == 1
        remedy = "Give them a mode of their own, such as 'unknown'."
        refuse_rows(
            failed & values.isna().to_numpy(),
            inputs.source.labels,
            "A failure has no mode in `labels`",
            remedy,
        )
        values = values.where(failed)
    codes, names = pd.factorize(
        values.where(inputs.rows.get("freq_weights", 1 + 0 * inputs.rows["endog"]) > 0),
        sort=False,
    )
    if not len(names):
        raise ValueError("`labels` names no mode, so no unit has failed.")
    return codes, names.tolist()


def _fit(spec: Specification, mode: Hashable) -> tuple[CompoundResults, bool]:
    """Fit one mode. Leaving out one that is too rare would make the system look better."""
    failures = spec.data.observations.totals().failures
    if failures >= len(spec.structure.names):
        fit = fit_dataset(spec.structure, spec.data)
        if fit.status in CONVERGED:
            if fit.status != "interior":
                warn(f"Mode {mode!r}: status {fit.status!r}. {fit.message}")
            return as_results(spec, fit), False
    warn(
        f"Mode {mode!r} has too few failures ({failures:g}) for {spec.family.name}, so it "
        "is given a constant hazard, the same for all units. Collect more, or merge it."
    )
    simple = Specification(compound("exponential"), spec.inputs.without_designs())
    return as_results(simple, fit_dataset(simple.structure, simple.data)), True
