"""The one way from a public object to the plain value behind it."""

from __future__ import annotations

from typing import Protocol, TypeVar

T_co = TypeVar("T_co", covariant=True)


class Face(Protocol[T_co]):
    """A public object that keeps a plain value out of its users' sight."""

    @property
    def _core(self) -> T_co: ...


def core(face: Face[T_co]) -> T_co:
    """Return the value: the law of a family, say, or the fit of a results object."""
    return face._core  # noqa: SLF001
