"""What the kernel needs to know about the law of one part."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .differences import differentiate
from .jet import Array, Value, value_of
from .parameter import Parameter
from .roots import invert
from .two_parts import TwoParts


@dataclass(frozen=True, eq=False)
class Part:
    """A baseline law in standard form.

    Its formulas take the coordinate y, which is log z for a law on positive z and z
    itself otherwise.

    Attributes
    ----------
    formula
        H(z), for docstrings.
    function
        Maps ``(y, *shapes)`` to log H and the log of its slope in y.
    inverse
        Maps ``(log_h, *shapes)`` to y. Without it, a root finder is used.
    guess
        A start for that root finder, with the arguments of `inverse`.
    density
        The log density of y, where that is much cheaper than `function`.
    analytic
        Whether `function` takes jets. If not, it is differenced.
    power
        Whether its one shape only stretches log z.
    threshold
        Whether fits estimate loc, between 0 and the first failure.
    parts
        Its two Weibull parts, if it is made of such.
    absorbs
        For a kind of subsystem, the parameters that can together undo its delta.
    held
        Parameters that fits hold unless told otherwise.
    depth
        The largest |log z| at which `function` can be evaluated.
    moving_support, check
        The support and further conditions, as functions of the shapes.
    suggest
        Maps a sample to a starting ``(*shapes, loc, scale)``.
    origin
        A function and its argument that give this part again, in another process.
    """

    name: str
    formula: str
    shapes: tuple[Parameter, ...]
    function: Callable[..., tuple[Value, Value]]
    inverse: Callable[..., Array] | None = None
    guess: Callable[..., Array] | None = None
    density: Callable[..., Value] | None = None
    support: tuple[float, float] = (0.0, np.inf)
    analytic: bool = True
    power: bool = False
    threshold: bool = False
    parts: TwoParts | None = None
    absorbs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    held: Mapping[str, float] = field(default_factory=dict)
    depth: float = 1e6
    moving_support: Callable[..., tuple[Array, Array]] | None = None
    check: Callable[..., Array] | None = None
    suggest: Callable[[Array], Sequence[float]] | None = None
    origin: tuple[Callable[..., Part], object] | None = None

    def __reduce__(self) -> tuple[Callable[..., Part], tuple[object]]:
        assert self.origin is not None
        return self.origin[0], self.origin[1:]

    @cached_property
    def logarithmic(self) -> bool:
        """Whether the coordinate is log z."""
        return self.support[0] >= 0

    @cached_property
    def lifetime(self) -> bool:
        """Whether the support is (0, inf) for all shapes."""
        return self.support == (0.0, np.inf) and self.moving_support is None

    @property
    def whole_line(self) -> bool:
        """Whether the support has no origin, so that loc is always estimated."""
        return self.support == (-np.inf, np.inf)

    @property
    def foreign(self) -> bool:
        """Whether it is SciPy's, whose density can be trusted further than its tails."""
        return self.density is not None and not self.analytic

    def coordinate(self, z: Value) -> Value:
        return np.log(z) if self.logarithmic else z

    def standard(self, y: Value) -> Value:
        return np.exp(y) if self.logarithmic else y

    def ends(self, shapes: Sequence[Value]) -> tuple[Value, Value]:
        """Return the ends of the support of z."""
        if self.moving_support is None:
            return self.support
        return self.moving_support(*map(value_of, shapes))

    def interior(self, shapes: Sequence[Value]) -> tuple[Array, Array, Array]:
        """Return the ends of the support of y, with a point between them."""
        low, high = (self.coordinate(np.asarray(z, float)) for z in self.ends(shapes))
        one_sided = np.where(np.isfinite(low), low + 1.0, np.minimum(high - 1.0, 0.0))
        return low, np.where(np.isfinite(high - low), (low + high) / 2, one_sided), high

    def __call__(self, y: Value, shapes: Sequence[Value]) -> Sequence[Value]:
        if self.analytic:
            return self.function(y, *shapes)
        widths = [p.width(value_of(s)) for p, s in zip(self.shapes, shapes, strict=True)]
        return differentiate(self.function, [y, *shapes], [1.0, *widths])

    def solve(self, log_h: Array, shapes: Sequence[Value]) -> Array:
        """Return the y at which the cumulative hazard is exp(log_h)."""
        if self.inverse is not None:
            return self.inverse(log_h, *shapes)
        return self.root(log_h, shapes)

    def root(self, log_h: Array, shapes: Sequence[Value]) -> Array:
        low, start, high = self.interior(shapes)
        if self.guess is not None:
            guess = self.guess(log_h, *shapes)
            start = np.where(np.isfinite(guess), guess, start)
        return invert(self.function, log_h, shapes, start, (low, high))
