"""The package's warning."""

from __future__ import annotations

import inspect
import warnings


class FitWarning(UserWarning):
    """A fit did not end at a regular maximum inside the parameter range.

    The text says what happened and what to do. Results carry the same facts in their
    ``status`` and ``message``.
    """


FitWarning.__module__ = "compoundlife"


def warn(message: str, category: type[Warning] = FitWarning) -> None:
    """Warn at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "compoundlife":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
