"""What a formula's text names, as its engine parses it."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import statsmodels.formula

from .._warnings import outside_caller
from .stress import arrhenius, eyring

#: Methods whose argument is a table to look values up in, and not a column.
_LOOKUPS = ("map", "isin", "replace")
_NAME = r"""(\w+|`[^`]*`|Q\(('[^']*'|"[^"]*")\))"""
_PLAIN = re.compile(rf"\{{?({_NAME}|C\({_NAME}\))\}}?")


class Factor(NamedTuple):
    """One expression of a formula."""

    code: str
    #: The names whose values it reads, which may be columns.
    variables: tuple[str, ...]
    #: The names of functions, and of settings such as knots.
    others: tuple[str, ...]

    @property
    def is_plain(self) -> bool:
        """Whether it is just a column, or one made a factor."""
        return bool(_PLAIN.fullmatch(self.code))


def current_engine() -> str:
    return getattr(getattr(statsmodels.formula, "options", None), "formula_engine", "patsy")


def sides(text: str) -> tuple[str | None, str]:
    """Split a formula at its tilde, which quotes and brackets hide."""
    depth = 0
    for token in re.finditer(r"""'[^']*'|"[^"]*"|`[^`]*`|[~()\[\]{}]""", text):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0] == "~" and not depth:
            return text[: token.start()].strip() or None, text[token.end() :]
    return None, text


def terms(text: str, engine: str) -> list[list[Factor]]:
    """Return the factors of each term on the right."""
    right = sides(text)[1]
    try:
        if engine == "patsy":
            from patsy import ModelDesc

            parsed = ModelDesc.from_formula(right).rhs_termlist
            return [[_factor(f.code, f.code) for f in term.factors] for term in parsed]
        from formulaic import Formula

        return [
            [_formulaic(f.expr, f.eval_method.value) for f in term.factors]
            for term in Formula(right)
        ]
    except Exception as error:
        raise ValueError(f"The formula {text!r} cannot be read: {error}") from error


def factors(text: str, engine: str) -> list[Factor]:
    return list(dict.fromkeys(f for term in terms(text, engine) for f in term))


def _formulaic(code: str, method: str) -> Factor:
    if method == "lookup":
        return Factor(f"`{code}`", (code,), ())
    return _factor(f"{{{code}}}", re.sub("`([^`]*)`", lambda m: f"Q({m[1]!r})", code))


def _factor(code: str, python: str) -> Factor:
    tree = ast.parse(python.strip(), mode="eval")
    settings: set[ast.AST] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Call):
            settings.add(node.func)
            if getattr(node.func, "attr", None) in _LOOKUPS:
                settings.update(node.args)

    def read(root: ast.AST) -> tuple[str, ...]:
        names = []
        for node in ast.walk(root):
            if isinstance(node, ast.Name) and node not in settings:
                names.append(node.id)
            elif isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Q":
                names += [str(a.value) for a in node.args if isinstance(a, ast.Constant)]
        return tuple(dict.fromkeys(names))

    others = tuple(node.id for node in settings if isinstance(node, ast.Name))
    return Factor(code, read(tree), others)


def caller_scope(eval_env: object) -> Mapping[str, object]:
    """Return what names mean to the first caller outside the package."""
    scope: Mapping[str, object]
    if eval_env is None or isinstance(eval_env, int):
        frame = outside_caller()[0]
        for _ in range(eval_env or 0):
            frame = frame and frame.f_back
        scope = {**frame.f_globals, **frame.f_locals} if frame and eval_env != -1 else {}
    else:
        scope = getattr(eval_env, "namespace", eval_env)  # type: ignore[arg-type]
    return scope


#: What every formula may use, unless the caller has the name too.
DEFAULTS: dict[str, object] = {"np": np, "arrhenius": arrhenius, "eyring": eyring}
