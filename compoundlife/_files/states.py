"""Which cells of a column of states mean a failure."""

from __future__ import annotations

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

from .._kernel.jet import Array
from . import cells, words
from .options import InputError
from .words import BLANK, FAILED, FALSE, MISSING, RUNNING, TRUE, key


def code(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0*$", r"\1", key(cells.bare(cell)))


def _chosen(name: str, codes: list[str], failure: Sequence[str]) -> dict[str, float]:
    """Give meaning to the codes, when the user has named those of failures."""
    wanted = [code(own) for own in failure]
    for own in [own for own in wanted if own not in codes]:
        if not (own in FAILED | TRUE | {"f", "x"} and set(codes) <= RUNNING | FALSE):
            raise InputError(
                f"--failure {own!r} is not in column {name!r}, which has {codes[:8]}."
            )
    others = [c for c in codes if c not in wanted]
    for other in [
        c for c in others if c not in RUNNING | FALSE and not re.search(r"\d", c)
    ]:
        for own in wanted:
            alike = SequenceMatcher(None, own, other).ratio() > 0.85 or other.startswith(
                f"{own} "
            )
            lettered = own[:-1] == other[:-1] and own[-2:-1] == " "
            if (alike and not lettered) or (
                own in FAILED | {"f"} and other in {"f", "fail", "failed", "failure"}
            ):
                raise InputError(
                    f"Column {name!r} has both {own!r} and {other!r}. If both are "
                    "failures, give --failure for each. If not, make the second plainly "
                    "different."
                )
    meaning = {c: float(c in wanted) for c in codes}
    # Where nothing else says "not failed", an empty cell does.
    if not any(c in RUNNING | FALSE or c.isdigit() for c in others):
        meaning |= dict.fromkeys(BLANK | {"none"}, 0.0)
    return meaning


def _usual(
    name: str, codes: list[str], first: dict[str, tuple[int, str]]
) -> dict[str, float]:
    meaning = dict.fromkeys(TRUE | FAILED, 1.0) | dict.fromkeys(FALSE | RUNNING, 0.0)
    meaning["f"] = float("t" not in codes)  # F is false beside T, and otherwise failed
    unknown = [c for c in codes if c not in meaning]
    unknown += ["f"] * ("f" in codes and bool((TRUE - {"t"}) & set(codes)))
    unknown += ["s"] * ({"s", "n"} <= set(codes))  # yes and no, in several languages
    if unknown:
        line, cell = first[unknown[0]]
        counts = all(c.isdigit() for c in codes) and len(codes) > 3
        raise InputError(
            f"Line {line}: {cell[:40]!r} in column {name!r} is not a clear event code; the "
            f"column has {codes[:6]}. Name each code of a failure with --failure."
            + " If these are numbers found failed, give --inspected."
            * counts
        )
    if words.names(words.SURVIVING, name) and (
        answers := [c for c in codes if c in TRUE | FALSE]
    ):
        line, cell = first[answers[0]]
        raise InputError(
            f"Line {line}: {cell!r} in a column named {name!r} could mean failed or still "
            "running. Name the code of a failure with --failure."
        )
    if (
        (blank := BLANK & set(first))
        and codes
        and all(meaning[c] == meaning[codes[0]] for c in codes)
    ):
        line, cell = min(first[c] for c in blank)[0], first[codes[0]][1]
        remedy = (
            f"give --failure {cell}" if meaning[codes[0]] else "write in the other state"
        )
        raise InputError(
            f"Line {line}: column {name!r} is empty there, and otherwise only has "
            f"{cell!r}. If an empty cell means the opposite, {remedy}."
        )
    return meaning


def read_states(
    name: str,
    text: list[str],
    lines: list[int],
    failure: Sequence[str],
    modes: bool = False,
) -> tuple[Array, str]:
    """Return 1 for a failure, 0 for a survivor or nan, and a sentence on the coding."""
    spellings = {cell: code(cell) for cell in dict.fromkeys(text)}
    place = dict(zip(reversed(text), reversed(lines), strict=True))
    first: dict[str, tuple[int, str]] = {}
    for cell, own in spellings.items():
        first.setdefault(own, (place[cell], cell))
    codes = [c for c in first if c not in MISSING or c in map(code, failure)]
    meaning = _chosen(name, codes, failure) if failure else _usual(name, codes, first)
    meaning = dict.fromkeys(MISSING - {"?"}, 0.0) | meaning if modes else meaning
    values = {cell: meaning.get(own, np.nan) for cell, own in spellings.items()}
    parts = []
    for value, label in ((1, "a failure"), (0, "censored")):
        if written := [
            repr(c) if c else "an empty cell" for c in values if values[c] == value
        ]:
            parts.append(
                f"{' or '.join(written[:8])}{' and so on' * (len(written) > 8)} as {label}"
            )
    return np.array(
        [values[cell] for cell in text]
    ), f"In {name!r}, read {' and '.join(parts)}."


def failure_labels(text: list[str]) -> list[str]:
    """Return the labels of a column of modes that are not ways to say "not failed"."""
    quiet = MISSING | RUNNING | {"0", "no"}
    labels = [cell for cell in dict.fromkeys(text) if code(cell) not in quiet]
    lettered = any(len(cell) == 1 and cell.isalpha() for cell in labels)  # modes A, B and C
    return labels + [cell for cell in dict.fromkeys(text) if lettered and code(cell) == "c"]


def looks_like_states(name: str, text: list[str]) -> bool:
    """Tell whether a column seems to mark some units as not failed."""
    codes = {code(cell) for cell in dict.fromkeys(text[:2000])}
    if len(codes) > 6:
        return False
    named = words.names(words.STATES, name) or words.names(words.SURVIVING, name)
    spelt = codes & (RUNNING - {"s", "c"}) or {"f", "s"} <= codes
    return len(codes) > 1 and bool(
        spelt or (named and codes & (FALSE | RUNNING | BLANK | {"2"}))
    )
