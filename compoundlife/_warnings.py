"""The package's warning."""

from __future__ import annotations

import inspect
import warnings
from types import FrameType


class FitWarning(UserWarning):
    """A fit did not end at a regular maximum inside the parameter range.

    The text says what happened and what to do. Results carry the same facts in their
    ``status`` and ``message``.
    """


FitWarning.__module__ = "compoundlife"


def outside_caller() -> tuple[FrameType | None, int]:
    """Return the first frame outside the package, and how many calls up it is."""
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "compoundlife":
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def warn(message: str, category: type[Warning] = FitWarning) -> None:
    """Warn at the first caller outside the package."""
    warnings.warn(message, category, stacklevel=outside_caller()[1])
