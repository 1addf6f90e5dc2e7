"""Our families under their names in `scipy.stats`, for tools that look them up there."""

from __future__ import annotations

from collections.abc import Iterable

from scipy import stats

from .._warnings import warn
from . import named
from .arguments import FamilyLike, as_family
from .family import CompoundDistribution


def register(
    *families: FamilyLike | Iterable[FamilyLike], **aliases: FamilyLike
) -> list[str]:
    """Put the ready families in `scipy.stats`, where fitter and distfit look for them.

    It changes this process only, and is never called on import.

    Parameters
    ----------
    *families : CompoundDistribution or str
        Further families, to go under their own names.
    **aliases : CompoundDistribution or str
        Further families, to go under these names.

    Returns
    -------
    list of str
        The names under which the families can be found.

    Warns
    -----
    UserWarning
        For a name that is already something else's, which is left as it is.
    """
    entries = [(name, getattr(named, name)) for name in named.__all__]
    for item in families:
        several = isinstance(item, Iterable) and not isinstance(item, str)
        for entry in item if several else [item]:  # type: ignore[union-attr]
            family = as_family(entry, "families")
            entries.append((family.name.replace(".", "_"), family))
    entries += [(name, as_family(entry, name)) for name, entry in aliases.items()]
    names = []
    for name, family in entries:
        present = getattr(stats, name, family)
        if isinstance(present, CompoundDistribution) and type(present) is type(family):
            setattr(stats, name, present)
            names.append(name)
        else:
            message = f"scipy.stats.{name} exists, and is left as it is."
            warn(f"{message} Choose a name, as in register(my_{name}=family).", UserWarning)
    return list(dict.fromkeys(names))
