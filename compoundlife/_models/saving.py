"""Saving and loading, as statsmodels' results offer them."""

from __future__ import annotations

from os import PathLike
from typing import IO, TypeVar

from statsmodels.iolib.smpickle import load_pickle, save_pickle

T = TypeVar("T")


class Saved:
    def save(self, fname: str | PathLike[str] | IO[bytes]) -> None:
        """Store it in a file, as a recipe that later releases will open."""
        save_pickle(self, fname)

    @classmethod
    def load(cls: type[T], fname: str | PathLike[str] | IO[bytes]) -> T:
        """Open what `save` stored. As with any pickle, load only files that you trust."""
        return load_pickle(fname)
