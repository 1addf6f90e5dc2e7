"""The package's warning."""

from __future__ import annotations

import contextlib
import inspect
import threading
import warnings
from collections.abc import Iterator
from types import FrameType
from typing import Literal

_FILTERS = threading.RLock()


class FitWarning(UserWarning):
    """A fit did not end at a regular maximum inside the parameter range.

    The text says what happened and what to do. Results carry the same facts in their
    ``status`` and ``message``.
    """


FitWarning.__module__ = "compoundlife"


def _is_ours(module: str) -> bool:
    """NumPy's `errstate` and cached properties wrap our own functions."""
    return module.split(".")[0] == "compoundlife" or module in (
        "numpy._core._ufunc_config",
        "functools",
    )


def outside_caller() -> tuple[FrameType | None, int]:
    """Return the first frame outside the package, and how many calls up it is."""
    frame, depth = inspect.currentframe(), 0
    while frame and _is_ours(frame.f_globals.get("__name__", "")):
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def warn(message: str, category: type[Warning] = FitWarning) -> None:
    """Warn at the first caller outside the package."""
    warnings.warn(message, category, stacklevel=outside_caller()[1])


@contextlib.contextmanager
def filtered(
    *categories: type[Warning],
    message: str = "",
    action: Literal["ignore", "error"] = "ignore",
) -> Iterator[None]:
    """Filter other libraries' warnings for a while.

    The filters are global, so threads take turns: otherwise one would put back another's.
    """
    with _FILTERS, warnings.catch_warnings():
        for category in categories:
            warnings.filterwarnings(action, message, category)
        yield
