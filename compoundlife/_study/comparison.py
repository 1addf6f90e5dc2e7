"""The findings of several groups side by side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._core import core
from .._inference.checks.hypotheses import HypothesisTest
from .._inference.limits.points import weighted_quantiles
from .._inputs.new_rows import new_rows
from .._kernel.jet import Array
from .candidates import CLASSIC
from .cautions import ORDER, Caution
from .findings import COLUMNS, Findings, Place, Section, estimates_of
from .settings import Settings, at_mean, completed, rows_of
from .verdict import Judgement, Verdict

#: The most groups that a sentence names, and whose cautions of one kind are each given.
_NAMED, _TOLD = 6, 2


def _names(labels: Sequence[Hashable]) -> str:
    more = f" and {len(labels) - _NAMED} more" if len(labels) > _NAMED else ""
    return ", ".join(map(str, labels[:_NAMED])) + more


@dataclass(frozen=True, eq=False)
class GroupJudgement(Judgement):
    by: str = ""
    each: Mapping[Hashable, Findings] = field(default_factory=dict)
    thin: Sequence[Hashable] = ()
    tests: Mapping[str, HypothesisTest] = field(default_factory=dict)

    @cached_property
    def unrejected(self) -> bool:
        return all(own.judgement.unrejected for own in self.each.values())

    @cached_property
    def verdict(self) -> Verdict:
        found = defaultdict(list)
        for label, own in self.each.items():
            found[own.judgement.verdict.outcome].append(label)
        texts = {
            own.judgement.verdict.text for k, own in self.each.items() if k not in self.thin
        }
        outcome = next(k for k in ("not_enough", "cannot_tell", "enough") if k in found)
        if len(texts) == 1 and len(found) == 1:
            return Verdict(outcome, f"For each {self.by}: {texts.pop()}")
        phrases = {
            "not_enough": "for {}, Weibull is not enough",
            "cannot_tell": "for {}, the data cannot tell whether Weibull is enough",
            "enough": "for {}, Weibull is enough",
        }
        text = "; ".join(
            phrase.format(
                f"each {self.by}" if len(found) == 1 else f"{self.by} {_names(found[k])}"
            )
            for k, phrase in phrases.items()
            if k in found
        )
        advice = " Quote each group's limits." if "cannot_tell" in found else ""
        labels = [
            own.selection.outcomes for k, own in self.each.items() if k not in self.thin
        ]
        if labels and not set(CLASSIC) <= set(labels[0]):
            advice += f" Only {_names(list(labels[0]))} competed."
        return Verdict(outcome, f"{text[0].upper()}{text[1:]}.{advice}")


@dataclass(frozen=True, eq=False)
class GroupFindings(Findings):
    judgement: GroupJudgement

    @cached_property
    def each(self) -> dict[Hashable, Findings]:
        """The findings of each group that is asked for, all at the same covariates."""
        by, known = self.judgement.by, self.judgement.each
        inputs = core(self.selection.best.model).inputs
        rows = completed(inputs, rows_of(self.asked.at), skip=by)
        for label in {row[by] for row in rows if by in row} - set(known):
            raise ValueError(
                f"`at` has {label!r}, which is no {by}. They are {_names(list(known))}."
            )
        result = {}
        for label, own in known.items():
            at = [
                {k: v for k, v in row.items() if k != by}
                for row in rows
                if row.get(by, label) == label
            ]
            at = [row for row in at if label in self.judgement.thin or own.has_levels(row)]
            if at:
                asked = replace(self.asked, at=at if at[0] else None)
                result[label] = own if asked.is_usual else replace(own, asked=asked)
        return result

    @cached_property
    def settings(self) -> Settings:
        """The groups' settings one after another, in the columns of the shared model."""
        by, inputs = self.judgement.by, core(self.selection.best.model).inputs
        frames = [
            own.settings.values.assign(**{by: [k] * len(own.settings.values)})
            for k, own in self.each.items()
        ]
        values = pd.concat(frames, ignore_index=True)
        values = values[[by, *values.columns.drop(by)]]
        return Settings(
            values, new_rows(inputs, values, 0.0 if inputs.has_offset else None).designs
        )

    @cached_property
    def places(self) -> list[Place]:
        labels = iter(self.settings.describe(self.settings.varying or [self.judgement.by]))
        return [
            place._replace(label=next(labels))
            for own in self.each.values()
            for place in own.places
        ]

    @cached_property
    def lives(self) -> Array:
        return np.concatenate([own.lives for own in self.each.values()])

    @cached_property
    def typical_lives(self) -> Array:
        if self.asked.at is not None:
            return self.lives[0]
        best = self.selection.best
        return estimates_of(
            core(best),
            at_mean(best).question("quantile", self.asked.shares),
            self.asked,
            "delta",
        )[0]

    @cached_property
    def reliability(self) -> Array:
        return np.concatenate([own.reliability for own in self.each.values()])

    @cached_property
    def weibull(self) -> pd.DataFrame | None:
        blank = pd.DataFrame({"shape": np.nan, "scale": np.nan, "B10": np.nan}, [0])
        tables = [
            pd.concat([blank] * len(own.places)) if own.weibull is None else own.weibull
            for own in self.each.values()
        ]
        return pd.concat(tables, ignore_index=True)

    @property
    def stress(self) -> None:  # type: ignore[override]
        return None

    @cached_property
    def cautions(self) -> list[Caution]:
        """Each group's cautions. Where many have one kind, one of them speaks for all."""
        found: dict[str, dict[Hashable, str]] = {code: {} for code in ORDER}
        for label, own in self.each.items():
            for code, text in own.cautions:
                found[code][label] = text
        by, result = self.judgement.by, []
        for code, texts in found.items():
            first, *others = [*texts] or [None]
            if len(texts) > _TOLD:
                also = f" The like holds for {_names(others)}."
                result.append(Caution(code, f"For {by} {first}: {texts[first]}{also}"))
            else:
                result += [
                    Caution(code, f"For {by} {k}: {text}") for k, text in texts.items()
                ]
        return result

    @cached_property
    def remarks(self) -> list[str]:
        by, thin = self.judgement.by, [k for k in self.judgement.thin if k in self.each]
        result = [self._difference()] if self.judgement.tests else []
        if thin:
            fit = core(self.each[thin[0]].selection.best)
            loans = (
                ["a shape between {:g} and {:g}".format(*fit.belief)] if fit.belief else []
            )
            loans += ["the slopes, taken as known"] if set(fit.fixed) - {"c"} else []
            result.append(
                f"For {by} {_names(thin)} the failures are too few, or give no maximum. So "
                "the limits assume Weibull, and borrow from the other groups "
                f"{' and '.join(loans)}."
            )
        return (
            result
            + list(dict.fromkeys(r for own in self.each.values() for r in own.remarks))[:1]
        )

    def _difference(self) -> str:
        test, family = list(self.judgement.tests.values())[-1], self.selection.leader
        claim = "differ" if test.pvalue < self.asked.alpha else "are not shown to differ"
        pvalue = "< 1e-10" if test.pvalue < 1e-10 else f"= {test.pvalue:.2g}"
        return f"The groups {claim} (p {pvalue}, by a likelihood ratio under {family})."

    @cached_property
    def method(self) -> tuple[str, str | None]:
        methods = [own.method for own in self.each.values()]
        return next((own for own in methods if own[1]), max(methods, key=methods.count))

    @property
    def averaged(self) -> bool:
        return any(own.averaged for own in self.each.values())

    @property
    def basis(self) -> str:
        own = {f.basis for k, f in self.each.items() if k not in self.judgement.thin}
        return "each group on its own data" + (f", {own.pop()}" if len(own) == 1 else "")

    def _ratios(self) -> Iterator[tuple[object, ...]]:
        """The groups are independent, so every pair of their quantiles is as likely."""
        (base, first), *others = self.each.items()
        shares = np.array([self.asked.both_tails / 2, 1 - self.asked.both_tails / 2])
        for label, own in others:
            for j, name in enumerate(self.asked.names):
                with np.errstate(all="ignore"):
                    top, bottom = own.lives[0, j, 0], first.lives[0, j, 0]
                    logs = np.subtract.outer(own.log_lives[j], first.log_lives[j]).reshape(
                        1, -1
                    )
                    weights = np.full(logs.size, 1 / logs.size)
                    lower, upper = np.exp(weighted_quantiles(logs, weights, shares)[0])
                    lower = 0.0 if bottom == np.inf or np.isnan(lower) else lower
                    upper = (
                        np.inf
                        if top == np.inf or np.isnan(upper) or self.asked.one_sided
                        else upper
                    )
                    yield label, base, name, top / bottom, lower, upper

    @cached_property
    def own_sections(self) -> list[Section]:
        by, tests, sections = self.judgement.by, self.judgement.tests, []
        where = [own.settings.values[:1].to_dict("list") for own in self.each.values()]
        if len(where) > 1 and all(own == where[0] for own in where):
            table = pd.DataFrame(
                self._ratios(), columns=["group", "over", "life", *COLUMNS]
            )
            title = f"Ratios of lives between values of {by}, with {self.asked.level}"
            sections.append(Section("ratios", title, table.set_index("group")))
        table = pd.DataFrame(list(tests.values()), pd.Index(tests, name="hypothesis"))
        title = f"Likelihood ratio tests of the groups ({self.selection.leader})"
        return [*sections, Section("tests", title, table)]
