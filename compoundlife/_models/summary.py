"""The printed summary, as text, HTML and LaTeX."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from .._checks import printable
from .._core import core
from .._distributions.components import reading
from .._distributions.describe import structure
from .._inference.checks.criteria import criterion
from .._inference.checks.hypotheses import HypothesisTest
from .._inference.limits import parameters
from .._kernel.jet import Array
from .parts import parts_table
from .prediction import reference_law
from .wald import WaldResults

_METHODS = {
    "mle": "maximum likelihood",
    "em": "EM",
    "mm": "moments",
    "rank": "rank regression",
}
_LATEX = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
    }
)


def _latex(text: str) -> str:
    return text.translate(_LATEX)


class _Summary2(summary2.Summary):
    """statsmodels puts its cells into HTML as they are."""

    def as_html(self) -> str:
        def safe(cell: object) -> object:
            return html.escape(cell) if isinstance(cell, str) else cell

        own = copy(self)
        own.tables = [
            table.map(safe).rename(index=safe, columns=safe) for table in self.tables
        ]
        own.extra_txt = list(map(safe, self.extra_txt))
        return summary2.Summary.as_html(own)


class FitSummary(Summary):
    """A statsmodels summary in which names from the data stay text in every format."""

    def __init__(
        self, title: str, grids: Sequence[list[list[str]]], notes: list[str]
    ) -> None:
        super().__init__()
        self._title, self._grids, self._notes = title, grids, notes
        self.tables = self._tables(printable)
        self.extra_txt = "\n".join(textwrap.fill(printable(note), 78) for note in notes)

    def _tables(self, escape: Callable[[str], str]) -> list[SimpleTable]:
        facts, (header, *rows) = (
            [[escape(c) for c in row] for row in g] for g in self._grids
        )
        rules = {"table_dec_above": "=", "table_dec_below": "=", "colsep": "  "}
        rules |= {"header_align": "r"}
        return [
            SimpleTable(
                facts,
                title=escape(self._title),
                txt_fmt={
                    **rules,
                    "data_aligns": "lrlr",
                    "colwidths": 18,
                    "table_dec_below": "",
                },
            ),
            SimpleTable(
                [row[1:] for row in rows],
                header[1:],
                [row[0] for row in rows],
                txt_fmt={**rules, "data_aligns": "r", "colwidths": 9},
            ),
        ]

    def as_text(self) -> str:
        return "\n".join([*(table.as_text() for table in self.tables), self.extra_txt])

    def as_html(self) -> str:
        tables = [table.as_html() for table in self._tables(html.escape)]
        return "\n".join(
            [*tables, *(f"<p>{html.escape(note)}</p>" for note in self._notes)]
        )

    def as_latex(self) -> str:
        lines = [r"\begin{center}", rf"\textbf{{{_latex(self._title)}}}", ""]
        for grid, columns in zip(self._grids, ("lrlr", "lrrrrrr"), strict=True):
            rows = [" & ".join(map(_latex, row)) + r" \\" for row in grid]
            lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *rows, r"\hline"]
            lines += [r"\end{tabular}", ""]
        return "\n".join(
            [*lines, r"\end{center}", "", "\n\n".join(map(_latex, self._notes))]
        )


def _number(value: float) -> str:
    if np.isnan(value):
        return "-"
    if 0 < 1 - abs(value) < 1e-4:  # a theta this close to its edge must not read as 1
        return f"{value:.10g}"
    return f"{value:.4f}" if value == 0 or 0.01 <= abs(value) < 1e5 else f"{value:.3e}"


@dataclass(frozen=True)
class Content:
    """What both kinds of summary say."""

    results: WaldResults
    title: str
    tests: Mapping[str, HypothesisTest]
    alpha: float

    def _facts(self, yname: str | None) -> list[tuple[str, str]]:
        """Return the left column, then the right column, of the top table."""
        fit, inputs = core(self.results), core(self.results.model).inputs
        counts = [f"{total:.10g}" for total in fit.totals]
        criteria = [
            f"{v:.3f}" for v in (fit.llf, criterion(fit, "aic"), criterion(fit, "bic"))
        ]
        kinds = (
            "Exact failures:",
            "Right-censored:",
            "Left-censored:",
            "Interval-censored:",
        )
        return [
            ("Dep. Variable:", yname or inputs.response),
            ("Method:", _METHODS[fit.method]),
            ("No. Observations:", f"{fit.nobs:.10g}"),
            *zip(kinds, counts, strict=False),
            ("Status:", fit.status),
            *zip(("Log-Likelihood:", "AIC:", "BIC:"), criteria, strict=True),
            ("Free parameters:", str(fit.size)),
            ("Covariance Type:", fit.cov_type if fit.by_likelihood else "none"),
            ("Left-truncated:", f"{fit.totals.entered:.10g}"),
        ]

    def _notes(self) -> list[str]:
        fit, spec = core(self.results), core(self.results.model)
        law, predictors = fit.structure.law, fit.structure.predictors
        links = "".join(
            f", {predictors[k].link.name} link for {k.replace('scale', 'the scale')}"
            for k in fit.structure.designs
        )
        lines = [f"Family: {spec.family.name} ({structure(law)}){links}."]
        if (name := fit.structure.constant("theta")) and fit.value(name) != 0:
            text = "no system of components has this law"
            if physical := reading(law, fit.value(name)):
                size = f"{physical[1]:.1f}" if physical[1] < 1e5 else f"{physical[1]:.2g}"
                text = f"{physical[0]} system, {size} components on average"
            lines.append(f"Reading of theta: {text}.")
        if fit.structure.cure == "count" and name and law.count:
            share = np.exp(law.count.log_empty(fit.value(name)))
            lines.append(f"The count may be 0, so a share of {share:.4g} never fails.")
        if law.part.parts and (fit.dataset is not None or not fit.structure.designs):
            where = ", at the mean covariates" if fit.structure.designs else ""
            for number, row in parts_table(fit).iterrows():
                values = ", ".join(f"{k} {v:.4g}" for k, v in row.dropna().items())
                lines.append(f"Part {number}{where}: {values}.")
        if fit.totals.cut_off:
            lines.append(f"Right-truncated units: {fit.totals.cut_off:.10g}.")
        for key, claim in (("cure", "no cure"), ("shapes", "equal shapes")):
            if test := self.tests.get(key):
                lines.append(
                    f"LR test of {claim}: statistic {test.statistic:.3f}, p = "
                    f"{test.pvalue:.3g}."
                )
        if test := self.tests.get("theta"):
            simpler = law.part.name.replace("weibull", "Weibull")
            simpler += "" if law.subsystem is None else " with its subsystem"
            lines.append(
                f"LR test against {simpler} (theta = 0): statistic {test.statistic:.3f}, "
                f"p = {test.pvalue:.3g}. Trust it over the z test of theta."
            )
        if fit.by_likelihood and fit.bounds is None:
            lines.append(
                "Limits are Wald's, made on each parameter's link scale (such as the log) "
                "to stay in range. For better ones use conf_int(method='profile')."
            )
        if fit.belief is not None:
            lines.append(
                "The shape is believed (95%) to lie between {:g} and {:g}. The estimates "
                "and their errors allow for that.".format(*fit.belief)
            )
        if fit.fixed:
            lines.append(f"Held: {', '.join(fit.fixed)}.")
        if missing := spec.inputs.source.missing:
            lines.append(f"Rows left out for missing values: {missing}.")
        if fit.status != "interior" or fit.redundant is not None or not fit.by_likelihood:
            lines.append(f"Status {fit.status}: {fit.message}")
        return lines

    def _table(self) -> tuple[list[str], Array]:
        """Return the last four headings, and the numbers under all six."""
        res, fit, tail = self.results, core(self.results), self.alpha / 2
        z, possible = "t" if res.use_t else "z", parameters.can_be_zero(fit)
        tests = [
            np.where(possible, values, np.nan) for values in (res.tvalues, res.pvalues)
        ]
        limits = parameters.link_limits(
            fit, np.asarray(res.bse), reference_law(res).isf(tail)
        )
        headings = [z, f"P>|{z}|", f"[{tail:g}", f"{1 - tail:g}]"]
        return headings, np.column_stack([fit.params, res.bse, *tests, limits])

    def summary(
        self, yname: str | None, xname: Sequence[str] | None, title: str | None
    ) -> FitSummary:
        headings, values = self._table()
        names = list(xname or core(self.results).structure.names)
        if len(names) != len(values):
            raise ValueError(f"`xname` must have {len(values)} names; got {len(names)}.")
        pairs = self._facts(yname)
        top = [[*left, *right] for left, right in zip(pairs[:7], pairs[7:], strict=True)]
        table = [["", "coef", "std err", *headings]]
        for name, row in zip(names, values, strict=True):
            cells = list(map(_number, row))
            cells[2:4] = ["-" if np.isnan(value) else f"{value:.3f}" for value in row[2:4]]
            table.append([name, *cells])
        return FitSummary(title or self.title, [top, table], self._notes())

    def summary2(self, float_format: str) -> summary2.Summary:
        result, (headings, values) = _Summary2(), self._table()
        result.add_title(self.title)
        result.add_dict({k: printable(str(v)) for k, v in self._facts(None)})
        names = core(self.results).structure.names
        table = pd.DataFrame(
            values, list(map(printable, names)), ["Coef.", "Std.Err.", *headings]
        )
        result.add_df(table, float_format=float_format)
        for note in self._notes():
            result.add_text(note)
        return result
