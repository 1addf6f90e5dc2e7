"""Long work in pieces, through joblib, with the same answer for any `n_jobs`."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Integral
from typing import TypeAlias, TypeVar

import numpy as np
from joblib import Parallel, delayed

T = TypeVar("T")
#: A source of randomness, as NumPy takes it.
Seed: TypeAlias = (
    "int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None"
)

#: The (replicate, row) pairs in one piece, which bounds its memory.
_PIECE = 40_000


def pieces(
    replicates: int, rows: int, rng: Seed | np.random.RandomState
) -> list[tuple[int, np.random.SeedSequence]]:
    """Split replicates into pieces, each with its own seed."""
    if isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**31, size=4).tolist()
    entropy = np.random.default_rng(rng).integers(2**63, size=2)
    size = int(np.clip(_PIECE // rows, 1, 500))
    sizes = [min(size, replicates - start) for start in range(0, replicates, size)]
    return list(zip(sizes, np.random.SeedSequence(entropy).spawn(len(sizes)), strict=True))


def run(
    function: Callable[..., T],
    tasks: Sequence[tuple[object, ...]],
    n_jobs: int | None,
    progress: bool | None,
    label: str,
) -> list[T]:
    """Call `function` on each task's arguments, and return the results in order."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"`n_jobs` must be a non-zero integer (-1: all); got {n_jobs!r}.")
    try:
        pool = Parallel(n_jobs, return_as="generator")
    except ValueError:  # this backend returns everything at once
        pool = Parallel(n_jobs)
    results = pool(delayed(function)(*task) for task in tasks)
    return list(_with_bar(results, len(tasks), progress, label))


def _counted(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Without tqdm, count on one line once the work has taken a second."""
    start, text = time.monotonic(), ""
    for done, item in enumerate(items, 1):
        if time.monotonic() > start + 1:
            text = f"{label}: {done} of {total}"
            print(f"\r{text}", end="", file=sys.stderr, flush=True)
        yield item
    if text:
        print(f"\r{' ' * len(text)}\r", end="", file=sys.stderr, flush=True)


def _with_bar(
    items: Iterable[T], total: int, progress: bool | None, label: str
) -> Iterator[T]:
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if progress or (progress is None and watched):
        try:
            from tqdm.auto import tqdm
        except ImportError as error:
            if progress:
                raise ImportError(
                    "`progress=True` needs tqdm. Install the extra compoundlife[progress]."
                ) from error
            return _counted(items, total, label)
        else:
            return iter(tqdm(items, label, total, leave=False, delay=0 if progress else 1))
    return iter(items)
