"""The name and docstring of a generated family."""

from __future__ import annotations

from .._kernel.law import Law
from .._kernel.parameter import Parameter

#: The literature's names, where they do not follow the pattern of `family_name`.
_NAMES = {
    "exponentiated_exponential_power": "complementary_exponential_power",
}


def family_name(law: Law) -> str:
    """Return the name of the ready instance, or one that follows the same pattern.

    A parallel system is "complementary", and a parallel subsystem "exponentiated". The
    literature gives the second word alone to families with both, so the other mixed
    arrangements spell out their system and subsystem.
    """
    base = law.part.name
    # "exponentiated_exponential" is already the name of a baseline.
    raised = "generalized_exponential" if base == "exponential" else f"exponentiated_{base}"
    if law.count is None:
        name = {None: base, "parallel": raised, "series": f"series_{base}"}[law.subsystem]
        return _NAMES.get(name, name)
    stem = {
        ("series", None): base,
        ("parallel", None): f"complementary_{base}",
        ("parallel", "parallel"): raised,
    }.get((law.system, law.subsystem), f"{law.system}_{law.subsystem}_{base}")
    m = "" if law.count.m is None else f"_m{law.count.m:g}"
    return f"{stem}_{law.count.name}{m}{'' if law.extended else '_nonnegative'}"


def structure(law: Law) -> str:
    """Describe the three stages in a few words."""
    words = [f"{law.part.name} baseline"]
    if law.subsystem is not None:
        words.append(f"{law.subsystem} subsystem")
    if law.count is not None:
        m = "" if law.count.m is None else f" (m = {law.count.m:g})"
        words.append(f"{law.count.name} count{m} in {law.system}")
    return ", ".join(words)


def docstring(law: Law) -> str:
    stages = [f"H(z) = {law.part.formula}", "S0 = exp(-H(z)),  F0 = 1 - S0"]
    stage = 0
    if law.subsystem is not None:
        side, stage = "S" if law.subsystem == "series" else "F", 1
        other = "F" if side == "S" else "S"
        stages.append(f"{side}1 = {side}0**delta,  {other}1 = 1 - {side}1")
    if law.count is None:
        stages.append(f"sf(z) = S{stage}")
    else:
        side = "sf(z) = C(theta * S" if law.system == "series" else "cdf(z) = C(theta * F"
        stages += [f"{side}{stage}) / C(theta)", f"C(theta) = {law.count.formula}"]
    ranges = "".join(
        f"\n{p.name} : array_like\n    Shape, with ``{p}``." for p in law.parameters
    )
    support = str(Parameter("z", *law.part.support))
    if law.part.moving_support is not None:
        support = "z in the baseline's support"
    limit = "" if law.count is None else "\nAt ``theta = 0`` there is a single component."
    formulas = "\n    ".join(stages)
    text = f"""A compound lifetime distribution: {structure(law)}.

It has every method of `scipy.stats.rv_continuous`, and also ``hazard``,
``cumulative_hazard`` and ``expected_components``.

Parameters
----------{ranges}
loc, scale : array_like, optional
    Location and scale, 0 and 1 by default.

Notes
-----
With ``z = (x - loc) / scale``, and for ``{support}``::

    {formulas}
{limit}
"""
    return text.replace("%", "%%")  # SciPy formats the docstring
