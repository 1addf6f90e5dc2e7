"""The command, and the turning of mistakes into short messages."""

from __future__ import annotations

import io
import os
import shlex
import sys
from collections.abc import Sequence

from .._checks import printable
from .options import parse


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    options = parse(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if "matplotlib" not in sys.modules:
        # A notebook names a backend that may not be installed here. Files need none.
        os.environ.pop("MPLBACKEND", None)
    try:
        from .run import run  # --help need not wait for pandas and statsmodels

        print(run(options, shlex.join(["compoundlife", *arguments])), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}" if named else error  # type: ignore[union-attr]
        print(f"compoundlife: error: {printable(str(message))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
