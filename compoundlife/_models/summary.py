"""The printed summary, as text, HTML and LaTeX."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from .._distributions.components import reading
from .._distributions.describe import structure

if TYPE_CHECKING:
    from .results import CompoundResults

_METHODS = {"mle": "maximum likelihood", "em": "EM", "mm": "moments"}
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


class FitSummary(Summary):
    """A statsmodels summary in which names from the data stay text in every format."""

    def __init__(
        self, title: str, grids: Sequence[list[list[str]]], notes: list[str]
    ) -> None:
        super().__init__()
        self._title, self._grids, self._notes = title, grids, notes
        self.tables = self._tables(str)
        self.extra_txt = "\n".join(textwrap.fill(note, 78) for note in notes)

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


def facts(results: CompoundResults, yname: str | None) -> list[tuple[str, str]]:
    """Return the left column, then the right column, of the top table."""
    model = results.model
    counts = [f"{total:.10g}" for total in model._totals]
    criteria = [f"{value:.3f}" for value in (results.llf, results.aic, results.bic)]
    kinds = ("Exact failures:", "Right-censored:", "Left-censored:", "Interval-censored:")
    return [
        ("Dep. Variable:", yname or model._spec.response),
        ("Method:", _METHODS[results.method]),
        ("No. Observations:", f"{results.nobs:.10g}"),
        *zip(kinds, counts, strict=True),
        ("Status:", results.status),
        *zip(("Log-Likelihood:", "AIC:", "BIC:"), criteria, strict=True),
        ("Free parameters:", str(results.df_modelwc)),
        ("Covariance Type:", "none" if results.method == "mm" else results.cov_type),
        ("Left-truncated:", f"{model._truncated:.10g}"),
    ]


def notes(results: CompoundResults) -> list[str]:
    model, estimates = results.model, results._estimates
    spec, law = model._spec, model.family._law
    link = "" if spec.columns is None else f", {spec.link.name} link for the scale"
    lines = [f"Family: {model.family.name} ({structure(law)}){link}."]
    if law.count is not None:
        theta = estimates.params[-1]
        physical = reading(law, theta)
        if physical is None:
            lines.append("Reading of theta: no system of components has this law.")
        elif theta != 0:
            size = f"{physical[1]:.1f}" if physical[1] < 1e5 else f"{physical[1]:.2g}"
            lines.append(
                f"Reading of theta: {physical[0]} system, {size} components on average."
            )
    if results._tests_theta and results.method != "mm":
        test = results.lr_test()
        simpler = law.part.name.replace("weibull", "Weibull")
        simpler += "" if law.subsystem is None else " with its subsystem"
        lines.append(
            f"LR test against {simpler} (theta = 0): statistic {test.statistic:.3f}, "
            f"p = {test.pvalue:.3g}. Trust it over the z test of theta."
        )
    if held := [spec.parameters[i].name for i in estimates.fixed if i in spec.order]:
        lines.append(f"Held: {', '.join(held)}.")
    if model._source.missing:
        lines.append(f"Rows left out for missing values: {model._source.missing}.")
    if (
        results.status != "interior"
        or estimates.redundant is not None
        or results.method == "mm"
    ):
        lines.append(f"Status {results.status}: {results.message}")
    return lines


def title(results: CompoundResults) -> str:
    if results.model._spec.columns is None:
        return "Compound Distribution Fit Results"
    return f"{type(results.model).__name__} Results"


def summarise(
    results: CompoundResults,
    yname: str | None,
    xname: Sequence[str] | None,
    heading: str | None,
    alpha: float,
) -> FitSummary:
    names = list(xname or results.model._spec.names)
    if len(names) != len(results.params):
        raise ValueError(
            f"`xname` must have {len(results.params)} names; got {len(names)}."
        )
    pairs = facts(results, yname)
    top = [[*left, *right] for left, right in zip(pairs[:7], pairs[7:], strict=True)]
    z = "t" if results.use_t else "z"
    table = [
        ["", "coef", "std err", z, f"P>|{z}|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    ]
    columns = results.params, results.bse, results.tvalues, results.pvalues
    for name, row in zip(
        names, np.column_stack([*columns, results.conf_int(alpha)]), strict=True
    ):
        cells = list(map(_number, row))
        cells[2:4] = ["-" if np.isnan(value) else f"{value:.3f}" for value in row[2:4]]
        table.append([name, *cells])
    return FitSummary(heading or title(results), [top, table], notes(results))
