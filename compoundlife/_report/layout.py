"""Findings as blocks of text and tables, and those as plain text or HTML."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._checks import limited, number, printable
from .._core import core
from .._kernel.jet import Array
from .._models.summary import FitSummary
from .._study.cautions import CONTRADICTIONS
from .._study.comparison import GroupFindings
from .._study.findings import COLUMNS, Findings

_OUTCOMES = {"enough": "enough", "not_enough": "not enough", "cannot_tell": "undecided"}
#: A theta this large, or this near 1 inversely, has run to the end of its range.
_ENDLESS = 9e5


class Block(NamedTuple):
    """A paragraph of some kind, and the table that it introduces, header first."""

    kind: str
    text: str
    rows: Sequence[Sequence[str]] = ()


def _limited(
    findings: Findings, heading: str, names: Sequence[str], values: Array
) -> list[list[str]]:
    sides = 2 if findings.asked.one_sided else 3
    grouped = isinstance(findings, GroupFindings) and heading == "life"
    rows = [["", heading, *COLUMNS[:sides], "Weibull is"]]
    for (label, own, _), table in zip(findings.places, values, strict=True):
        words = ("never", "never") if own.has_cure else ("no estimate", "no limit")
        outcome = _OUTCOMES[own.judgement.verdict.outcome] if grouped else ""
        for i, (name, row) in enumerate(zip(names, table, strict=True)):
            cells = limited(row, *words)[:sides]
            rows.append([label, name, *cells, outcome] if not i else ["", name, *cells, ""])
    return [
        row[0 if findings.settings.varying else 1 : None if grouped else -1] for row in rows
    ]


def _estimate(value: float) -> str:
    return "unknown" if value == np.inf else number(value)


def answer(findings: Findings) -> Iterator[Block]:
    """Yield what a reader acts on: the verdict, the lives and the cautions."""
    where, asked, fit = findings.settings, findings.asked, findings.selection.best
    yield Block("verdict", findings.judgement.verdict.text)
    # What undermines every figure comes before them.
    first = [own for own in findings.cautions if own.code in CONTRADICTIONS]
    yield from (Block("caution", f"Caution: {own.text}") for own in first)
    common = where.describe([k for k in where.values if k not in where.varying])[0]
    if not len(where.values.columns) and where.has_covariates:
        common = "the mean of the covariates"
    place = f", at {common}" if common else ""
    response = core(fit.model).inputs.response
    title = f"Lives ({response}){place}, with {asked.level} ({findings.basis}):"
    yield Block("table", title, _limited(findings, "life", asked.names, findings.lives))
    yield from _weibull(findings) if not where.varying else ()
    yield from (Block("aside", remark) for remark in findings.remarks)
    for caution in findings.cautions:
        if caution not in first:
            yield Block("caution", f"Caution: {caution.text}")
    yield from _weibull(findings) if where.varying else ()
    if findings.times.size:
        times = [f"{time:.10g}" for time in findings.times]
        rows = _limited(findings, "time", times, findings.reliability)
        yield Block("table", f"Share surviving{place}, with {asked.level}:", rows)
    for section in (*findings.own_sections, *findings.sections):
        yield Block("table", f"{section.title}:", cells(section.table))
        yield from (Block("aside", note) for note in section.notes)


def _weibull(findings: Findings) -> Iterator[Block]:
    if (table := findings.weibull) is None:
        return
    rows = [
        [place.label, *map(_estimate, row)]
        for place, row in zip(findings.places, table.to_numpy(), strict=True)
    ]
    if findings.settings.varying:
        yield Block("table", "Weibull's own values:", [["", *table], *rows])
    else:
        text = ", ".join(f"{k} {v}" for k, v in zip(table, rows[0][1:], strict=True))
        yield Block("aside", f"Weibull's own values: {text}.")


def _cell(value: object, exact: bool) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and np.isinf(value):
        return "none"
    return f"{value:.10g}" if exact and isinstance(value, float) else number(value)


def cells(table: pd.DataFrame) -> list[list[str]]:
    """Write a table. The column before ``lower`` gets the digits its limits support."""
    names = [str(name) for name in (*table.index.names, *table)]
    given = {table.index.name, "units", "failures"} | (
        {"age"} if "remaining" in table else set()
    )
    rows = [[name.replace("_", " ") for name in names]]
    for row in table.itertuples(name=None):
        own = [_cell(value, name in given) for name, value in zip(names, row, strict=True)]
        if "pvalue" in table:
            own[names.index("pvalue")] = number(row[names.index("pvalue")], 2)
        if "lower" in table and table["lower"].dtype.kind == "f":
            j = names.index("lower")
            own[j - 1 : j + 2] = limited(row[j - 1 : j + 2], "undefined", "no limit")
        rows.append(own)
    return rows


def _theta(row: pd.Series) -> str:
    """At the end of its range, theta is only where the search stopped."""
    theta = row["theta"]
    if abs(theta) >= _ENDLESS or 0 < 1 - theta < 1 / _ENDLESS:
        return "to 1" if 0 < theta < 1 else f"to {np.sign(theta) * np.inf}"
    return number(theta, 3)


def _b10(row: pd.Series) -> str:
    cured = row["result"] is not None and core(row["result"]).structure.cure
    return "never" if cured and row["b10"] == np.inf else _estimate(row["b10"])


def _ranking(findings: Findings) -> Block:
    rows = [["", "k", "llf", "AIC", "weight", "theta", "LR p", "B10", "status"]]
    for label, row in findings.selection.ranking.iterrows():
        fixed = [
            f"{row[k]:.{d}f}"
            for k, d in (("k", 0), ("llf", 3), ("aic", 2), ("akaike_weight", 3))
        ]
        rest = [_theta(row), number(row["lr_pvalue"], 2), _b10(row)]
        status = f"= {row['same_as']}" if isinstance(row["same_as"], str) else row["status"]
        rows.append([str(label), *(c.replace("nan", "-") for c in fixed), *rest, status])
    title = f"Families, best first by {findings.selection.criterion.upper()}"
    if findings.settings.has_covariates:
        title += ", with B10 at the mean of the covariates"
    return Block("table", f"{title}:", rows)


def as_text(blocks: Sequence[Block]) -> str:
    lines: list[str] = []
    for block in blocks:
        lines += [""] * (bool(lines) and block.kind != "aside")
        text = printable(block.text)
        lines += [text] if block.kind == "verdict" else textwrap.wrap(text, 88)
        rows = [[printable(cell) for cell in row] for row in block.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for first, *rest in rows:
            aligned = [c.rjust(w) for c, w in zip(rest, widths[1:], strict=True)]
            lines.append("  ".join(["", first.ljust(widths[0]), *aligned]).rstrip())
    return "\n".join(lines)


def escape(text: str) -> str:
    return html.escape(printable(text))


def as_html(blocks: Sequence[Block]) -> str:
    parts = []
    for block in blocks:
        text = escape(block.text)
        if not block.rows:
            strong = f"<strong>{text}</strong>" if block.kind == "verdict" else text
            parts.append(f'<p class="{block.kind}">{strong}</p>')
            continue
        head, *body = (
            "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for tag, row in zip(["th"] + ["td"] * len(block.rows), block.rows, strict=False)
        )
        parts.append(
            f"<section><p>{text}</p><table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table></section>"
        )
    # The classes keep a notebook from reading dollar signs as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def families(findings: Findings) -> list[Block]:
    """Return the ranking, or for groups the family that leads in each."""
    if not isinstance(findings, GroupFindings):
        return [_ranking(findings)]
    rows = [[findings.judgement.by, "units", "failures", "best family", "weight"]]
    for label, own in findings.each.items():
        totals, weights = core(own.selection.best).totals, own.selection.weights
        counts = (f"{count:.10g}" for count in (totals.units, totals.failures))
        rows.append([str(label), *counts, own.selection.leader, f"{weights.iloc[0]:.2f}"])
    return [Block("table", "The leading family in each group:", rows)]


def best_fit(findings: Findings) -> FitSummary | None:
    """Return the summary of the leading fit. Groups have none in common."""
    return (
        None if isinstance(findings, GroupFindings) else findings.selection.best.summary()
    )


class Summary:
    """The answer, the ranking and the best fit. It prints, and shows in a notebook."""

    def __init__(self, findings: Findings) -> None:
        self._blocks, self._best = (
            [*answer(findings), *families(findings)],
            best_fit(findings),
        )

    def as_text(self) -> str:
        return as_text(self._blocks) + (f"\n\n{self._best.as_text()}" if self._best else "")

    def as_html(self) -> str:
        return as_html(self._blocks) + (f"\n{self._best.as_html()}" if self._best else "")

    __str__ = __repr__ = as_text
    _repr_html_ = as_html
