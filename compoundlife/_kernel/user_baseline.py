"""A user's own baseline."""

from __future__ import annotations

import keyword
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._core import core
from .._storage import pack
from .baseline import Part
from .differences import slope_of
from .jet import Array, Value
from .parameter import Parameter

_RESERVED = {"delta", "theta", "loc", "scale", "x", "self", "size", "moments"}


def check_shape_names(names: Sequence[str], argument: str) -> None:
    """Refuse shape names that cannot be arguments of a compound distribution."""
    for name in names:
        usable = isinstance(name, str) and name.isidentifier() and name.isascii()
        if not usable or keyword.iskeyword(name) or name in _RESERVED:
            raise ValueError(
                f"`{argument}` has a shape named {name!r}. Use a Python identifier "
                "other than delta, theta, loc, scale, x, self, size and moments."
            )


def shape_in(
    name: str, low: float, high: float, closed: tuple[bool, bool] = (False, False)
) -> Parameter:
    """Declare a shape of which only the range is known."""
    bare = Parameter(name, low, high)
    starts = tuple(float(bare.from_coordinate(x)) for x in (0.1, -1.5, 1.5))
    reach = (-1e3, 1e3) if (low, high) == (-np.inf, np.inf) else bare.reach
    return Parameter(name, low, high, closed, reach, starts, sharpens=True)


class Baseline:
    """A baseline law, defined by its cumulative hazard.

    Parameters
    ----------
    name : str
        A short name, used in the names of its compound families.
    cumulative_hazard : callable
        ``H(z, *shapes)`` in standard form (``loc=0, scale=1``), for arrays. It must
        rise from 0 to infinity over the support.
    shapes : sequence of str or mapping, optional
        The names of positive shapes, or a mapping from name to ``(low, high)``.
    support : tuple of float, optional
        The range of z.
    hazard : callable, optional
        The derivative of H in z. By default it is derived: exactly when H uses only
        arithmetic, ``exp``, ``expm1``, ``log``, ``log1p``, ``sqrt`` and ``sinh`` from
        NumPy, and by differences otherwise.
    inverse : callable, optional
        ``z(H, *shapes)``. By default a root finder is used.
    multiplier : str, optional
        The shape, or ``"scale"``, that can multiply H by any constant. A series
        subsystem is then redundant, and fits hold its ``delta`` at 1.

    Raises
    ------
    ValueError
        If the functions do not define a distribution at typical shapes.

    Notes
    -----
    The tails are as accurate as H is, so prefer ``expm1`` and ``log1p``. The standard
    `pickle` needs functions that are defined at the top level of a module.

    Examples
    --------
    >>> import compoundlife as cl
    >>> linear = cl.Baseline("linear", lambda z, b: z + b * z**2 / 2, shapes=["b"])
    >>> print(cl.compound(linear, "geometric").hazard(2.0, 0.5, 0.0).round(6))
    2.0
    """

    def __init__(
        self,
        name: str,
        cumulative_hazard: Callable[..., Value],
        shapes: Sequence[str] | Mapping[str, tuple[float, float]] = (),
        *,
        support: tuple[float, float] = (0.0, np.inf),
        hazard: Callable[..., Value] | None = None,
        inverse: Callable[..., Value] | None = None,
        multiplier: str | None = None,
    ) -> None:
        if isinstance(shapes, str):
            shapes = shapes.replace(",", " ").split()
        if not isinstance(shapes, Mapping):
            shapes = dict.fromkeys(shapes, (0.0, np.inf))
        check_shape_names(list(shapes), "shapes")
        for label, (low, high) in {**shapes, "support": support}.items():
            if not low < high:
                raise ValueError(f"The range of `{label}` needs low < high: {low}, {high}.")
        if multiplier not in (None, "scale", *shapes):
            raise ValueError(f"`multiplier` must be a shape or 'scale': {multiplier!r}.")
        self.name = str(name)
        self._arguments: dict[str, Any] = {
            "name": name,
            "cumulative_hazard": cumulative_hazard,
            "shapes": dict(shapes),
            "support": tuple(support),
            "hazard": hazard,
            "inverse": inverse,
            "multiplier": multiplier,
        }
        self._core = Part(
            self.name,
            f"the cumulative hazard of the baseline {self.name}",
            tuple(shape_in(label, *ends) for label, ends in shapes.items()),
            self._log_hazards,
            None if inverse is None else self._solve,
            support=(float(support[0]), float(support[1])),
            analytic=False,
            absorbs={} if multiplier is None else {"series": (multiplier,)},
            depth=100.0,
            origin=(core, self),
        )
        with np.errstate(all="ignore"):
            self._validate()

    def __repr__(self) -> str:
        return f"<Baseline {self.name}>"

    def __reduce__(self) -> tuple[object, ...]:
        return pack("baseline", self._arguments)

    def _slope(self, z: Array, shapes: Sequence[Array]) -> Array:
        low, high = self._core.support
        room = np.minimum(np.minimum(z - low, high - z), np.maximum(abs(z), 1.0))
        function = self._arguments["cumulative_hazard"]
        return slope_of(lambda z: function(z, *shapes), z, room)

    def _log_hazards(self, y: Array, *shapes: Array) -> tuple[Array, Array]:
        z = self._core.standard(y)
        log_h = np.log(self._arguments["cumulative_hazard"](z, *shapes))
        given = self._arguments["hazard"]
        hazard = self._slope(z, shapes) if given is None else given(z, *shapes)
        return log_h, np.log(hazard) - log_h + (y if self._core.logarithmic else 0.0)

    def _solve(self, log_h: Array, *shapes: Array) -> Array:
        return self._core.coordinate(self._arguments["inverse"](np.exp(log_h), *shapes))

    def _validate(self) -> None:
        part = self._core
        shapes = [np.asarray(p.starts[0]) for p in part.shapes]
        function = self._arguments["cumulative_hazard"]
        values = ", ".join(f"{p.name}={p.starts[0]:.3g}" for p in part.shapes)
        at = f" at {values}" if values else ""
        z = np.sort(Parameter("z", *part.support).from_coordinate(np.linspace(-3, 2, 41)))
        try:
            h = np.asarray(function(z, *shapes), dtype=float)
            first, last = function(np.array(part.support), *shapes)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"`cumulative_hazard` must take an array z and {len(shapes)} shape(s), "
                f"and return an array like z. Calling it raised: {error}"
            ) from error
        if not (np.all(h >= 0) and np.all(h[1:] >= h[:-1]) and h[-1] > h[0]):
            raise ValueError(
                f"`cumulative_hazard` must be non-negative and increasing, and is not{at}. "
                "Give H = -log(survival), and check `support` and the ranges in `shapes`."
            )
        if abs(first) > 1e-8 or last < 30:
            raise ValueError(
                "`cumulative_hazard` must run from 0 to infinity over `support`, but runs "
                f"from {first:.3g} to {last:.3g}{at}."
            )
        usable = (h > 1e-8) & (h < 1e8)
        z, h = z[usable], h[usable]
        pairs = (("hazard", z, self._slope(z, shapes)), ("inverse", h, z))
        for label, argument, expected in pairs:
            given = self._arguments[label]
            if given and not np.allclose(given(argument, *shapes), expected, rtol=1e-4):
                raise ValueError(
                    f"`{label}` does not agree with `cumulative_hazard`{at}. Correct it, "
                    "or leave it out to have it derived."
                )
