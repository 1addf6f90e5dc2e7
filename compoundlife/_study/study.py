"""What the main job returns."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from .._analysis.shared import Refusal, as_results
from .._core import core
from .._estimation.model.links import ScaleLink
from .._inputs.convert import Data
from .._inputs.inputs import Inputs
from .._inputs.request import Request
from .._models.prediction import Prediction, Predicts
from .._models.recipes import Recipe, fit_recipe, inputs_recipe
from .._models.results import CompoundResults
from .._models.saving import Saved
from .._models.specification import Specification
from .._models.storage import restore_fit, restore_inputs
from .._storage import pack
from .cautions import Caution
from .findings import Asked, Findings
from .record import as_dict
from .selection import Selection
from .verdict import Judgement

if TYPE_CHECKING:
    from .._report.layout import Summary


class Study(Predicts, Saved):
    """The outcome of `analyze`.

    ``predict``, ``get_prediction`` and ``contrast`` are those of `CompoundResults`, with
    estimates and limits averaged over the families.

    Attributes
    ----------
    ranking : pandas.DataFrame
        The table of `compare`. A fit that has only run off to another candidate's law has
        that candidate in ``same_as``, and no weight.
    best : CompoundResults
        The leading fit.
    outcome : {"enough", "not_enough", "cannot_tell"}
        Whether Weibull is enough for the B1, B10 and B50 lives.
    verdict : str
        The same as a sentence.
    weibull_is_enough : bool
        Whether no other candidate fits clearly better. It is also true where the data
        cannot tell.
    groups : dict
        With ``by``, each group's own study.
    cautions : list of Caution
        What could make the B1, B10 and B50 lives mislead.
    """

    def __init__(
        self, selection: Selection, known: Sequence[Caution] | None = None
    ) -> None:
        self._selection, self._core, self._known = selection, selection.model, known
        self.best: CompoundResults = selection.best
        self.groups: Mapping[Hashable, Study] = {}

    def __repr__(self) -> str:
        return f"<study led by {self._selection.leader}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __reduce__(self) -> tuple[object, ...]:
        return pack("study", recipe_of(self._selection))

    @property
    def ranking(self) -> pd.DataFrame:
        return self._selection.ranking

    @property
    def weibull_is_enough(self) -> bool:
        return self._usual.judgement.unrejected

    @property
    def outcome(self) -> str:
        return self._usual.judgement.verdict.outcome

    @property
    def verdict(self) -> str:
        return self._usual.judgement.verdict.text

    @cached_property
    def _usual(self) -> Findings:
        return Findings(self, Judgement(self._selection, self._known), Asked())

    @property
    def cautions(self) -> list[Caution]:
        return list(self._usual.cautions)

    @property
    def _method(self) -> str:
        return "integrated"

    def _request(self, exog: Data, which: str, **options: Data) -> Request:
        specs = [
            core(res.model)
            for res in self._selection.outcomes.values()
            if isinstance(res, CompoundResults)
        ]
        request = Request.of(specs[0].inputs, exog, which, **options)
        return replace(request, question=request.question.adapted(core(self.best)))

    def get_prediction(
        self,
        exog: Data = None,
        which: str = "mean",
        *,
        method: str | None = None,
        **options: Data,
    ) -> Prediction:  # type: ignore[override]
        """Predict, with estimates and limits that are averaged over the families.

        Parameters
        ----------
        exog, which, **options : optional
            As in `CompoundResults.predict`.
        method : {"integrated", "profile", "delta"}, optional
            The default joins the families' weighted points. The others average their
            tail areas, and the delta method is the quickest for many thousands of rows.

        Returns
        -------
        Prediction
            With ``conf_int()`` and ``summary_frame()``.
        """
        return Prediction(
            self, self._request(exog, which, **options), method or self._method
        )

    def summary(self, **options: Data) -> Summary:
        """Summarise the study, answer first.

        Parameters
        ----------
        at : dict, list of dict or data frame, optional
            Values of covariates. A factor that is left out takes each of its levels, and
            any other variable its median.
        life : sequence of float, optional
            The percentages failed; 1, 10 and 50 by default.
        times : sequence of float, optional
            Times at which to give the share surviving.
        alpha : float, optional
            One minus the confidence level.
        one_sided : bool, optional
            Whether to give only lower limits, at that level.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text()`` and ``as_html()``.
        """
        from .._report.layout import Summary

        return Summary(findings_of(self, Asked(**options)))

    def to_dict(self, **options: Data) -> dict[str, object]:
        """Return what `summary` shows, with its options, in types that JSON can hold."""
        return as_dict(findings_of(self, Asked(**options)))

    def to_html(
        self,
        path: str | PathLike[str] | None = None,
        *,
        title: str = "Life data analysis",
        notes: Sequence[str] = (),
        **options: Data,
    ) -> str:
        """Write a report: one page that holds its own pictures, and prints well.

        Parameters
        ----------
        path : path, optional
            Where to write it. The file is written whole or not at all.
        title : str, optional
            Its heading.
        notes : sequence of str, optional
            Sentences on the data, such as those of `read`.
        **options
            As in `summary`.

        Returns
        -------
        str
            The page. It has no pictures unless matplotlib is installed.
        """
        from .._report import page

        text = page.render(findings_of(self, Asked(**options)), title, notes)
        if path is not None:
            page.write_whole(path, text.encode("utf-8"))
        return text


def findings_of(study: Study, asked: Asked) -> Findings:
    usual = study._usual  # noqa: SLF001
    return usual if asked.is_usual else replace(usual, asked=asked)


def recipe_of(selection: Selection) -> Recipe:
    """Store the rows once, however many families share them."""
    inputs: list[Inputs] = []

    def entry(res: CompoundResults | Refusal) -> Recipe | str:
        if isinstance(res, Refusal):
            return res.message
        spec = core(res.model)
        if not any(spec.inputs is known for known in inputs):
            inputs.append(spec.inputs)
        own = {"family": spec.family, "with_loc": spec.with_loc, "cure": spec.cure}
        number = [spec.inputs is known for known in inputs].index(True)
        return {
            **own,
            "link": (spec.link.power, spec.link.general),
            "inputs": number,
            "fit": fit_recipe(core(res)),
        }

    entries = {label: entry(res) for label, res in selection.outcomes.items()}
    listed = [k for k, res in selection.outcomes.items() if res is selection.weibull]
    return {
        "entries": entries,
        "weibull": (listed[0], None) if listed else (None, entry(selection.weibull)),
        "inputs": list(map(inputs_recipe, inputs)),
        "criterion": selection.criterion,
    }


def restore(
    entries: Recipe,
    weibull: tuple[str, Recipe | str | None],
    inputs: list[Recipe],
    criterion: str,
) -> Study:
    shared = [restore_inputs(**recipe) for recipe in inputs]

    def outcome(entry: Recipe | str) -> CompoundResults | Refusal:
        if isinstance(entry, str):
            return Refusal(entry)
        parts = entry["family"], shared[entry["inputs"]], ScaleLink(*entry["link"])
        spec = Specification(*parts, entry["with_loc"], entry["cure"])
        return as_results(spec, restore_fit(spec, **entry["fit"]))

    outcomes = {label: outcome(entry) for label, entry in entries.items()}
    reference = outcomes[weibull[0]] if weibull[1] is None else outcome(weibull[1])
    return Study(Selection(outcomes, reference, criterion))
