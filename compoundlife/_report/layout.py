"""Findings as blocks of text and tables, and those as plain text or HTML."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._checks import number, printable
from .._core import core
from .._kernel.jet import Array
from .._study.findings import Findings


class Block(NamedTuple):
    """A paragraph of some kind, and the table that it introduces, header first."""

    kind: str
    text: str
    rows: Sequence[Sequence[str]] = ()


def _limited(
    findings: Findings, heading: str, names: Sequence[str], values: Array
) -> list[list[str]]:
    where, sides = findings.settings, 2 if findings.asked.one_sided else 3
    endless = "never" if findings.has_cure else "no estimate"
    words = [
        {np.inf: endless},
        {np.inf: "never", -np.inf: "no limit"},
        {np.inf: "never" if findings.has_cure else "no limit"},
    ]
    rows = [["", heading, "estimate", "lower", "upper"][: 2 + sides]]
    for label, table in zip(where.describe(where.varying), values, strict=True):
        for i, (name, row) in enumerate(zip(names, table, strict=True)):
            cells = [words[j].get(row[j], number(row[j])) for j in range(sides)]
            rows.append([label * (not i), name, *cells])
    return rows if where.varying else [row[1:] for row in rows]


def _estimate(value: float) -> str:
    return "unknown" if value == np.inf else number(value)


def answer(findings: Findings) -> Iterator[Block]:
    """Yield what a reader acts on: the verdict, the lives and the cautions."""
    where, asked, fit = findings.settings, findings.asked, findings.selection.best
    yield Block("verdict", findings.selection.verdict[1])
    common = where.describe([k for k in where.values if k not in where.varying])[0]
    if not len(where.values.columns) and where.has_covariates:
        common = "the mean of the covariates"
    place = f", at {common}" * bool(common)
    response = core(fit.model).inputs.response
    title = f"Lives ({response}){place}, with {asked.level} ({findings.basis}):"
    yield Block("table", title, _limited(findings, "life", asked.names, findings.lives))
    if (weibull := findings.weibull) is not None:
        texts = [
            ", ".join(f"{k} {_estimate(v)}" for k, v in row.items())
            for _, row in weibull.iterrows()
        ]
        if where.varying:
            rows = [
                [a, *map(_estimate, b)]
                for a, b in zip(
                    where.describe(where.varying), weibull.to_numpy(), strict=True
                )
            ]
            yield Block("table", "Weibull's own values:", [["", *weibull], *rows])
        else:
            yield Block("aside", f"Weibull's own values: {texts[0]}.")
    for caution in findings.cautions:
        yield Block("caution", f"Caution: {caution.text}")
    if findings.times.size:
        rows = _limited(
            findings, "time", list(map(number, findings.times)), findings.reliability
        )
        yield Block("table", f"Share surviving{place}, with {asked.level}:", rows)
    for section in findings.sections:
        yield Block("table", f"{section.title}:", cells(section.table))
        yield from (Block("aside", note) for note in section.notes)


def cells(table: pd.DataFrame) -> list[list[str]]:
    flat = table.reset_index()
    rows = zip(*(column.tolist() for _, column in flat.items()), strict=True)
    return [
        [str(k).replace("_", " ") for k in flat],
        *([*map(number, row)] for row in rows),
    ]


def ranking(findings: Findings) -> Block:
    rows = [["", "k", "llf", "AIC", "weight", "theta", "LR p", "B10", "status"]]
    for label, row in findings.selection.ranking.iterrows():
        fixed = [
            f"{row[k]:.{d}f}"
            for k, d in (("k", 0), ("llf", 3), ("aic", 2), ("akaike_weight", 3))
        ]
        theta = (
            f"{row['theta']:.3f}"
            if 1e-3 < abs(row["theta"] - 1) < 1e3
            else number(row["theta"], 3)
        )
        rest = [theta, number(row["lr_pvalue"], 2), number(row["b10"])]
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
        lines += textwrap.wrap(
            printable(block.text), 100 if block.kind == "verdict" else 88
        )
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


class Summary:
    """The answer, the ranking and the best fit. It prints, and shows in a notebook."""

    def __init__(self, findings: Findings) -> None:
        self._blocks = [*answer(findings), ranking(findings)]
        self._best = findings.selection.best.summary()

    def as_text(self) -> str:
        return f"{as_text(self._blocks)}\n\n{self._best.as_text()}"

    def as_html(self) -> str:
        return f"{as_html(self._blocks)}\n{self._best.as_html()}"

    __str__ = __repr__ = as_text
    _repr_html_ = as_html
