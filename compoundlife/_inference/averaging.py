"""Answers averaged over several models, by their tail areas (Fletcher and Turek)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import special

from .._estimation.fit import Fit
from .._kernel.jet import Array
from . import limits
from .calibration import Correction, correction
from .predictions import Comparison, Question
from .profile import Profile, Root
from .targets import Target

Q = TypeVar("Q", bound=Question | Comparison)

#: A model with less weight moves no tail area by more than this, and is left out.
NEGLIGIBLE = 2e-4
#: For a model with less weight, Wald's tail area is as good as the profile's.
_MINOR = 0.004
#: Beyond this root a model's tail area is taken as 0.
_REMOTE = 4.5
#: The most entries that are solved for at once, which bounds the memory.
_BATCH = 200
#: The gain at which a model's climb stops, and the last step that Newton's method may take.
#: They leave estimates and limits right to about a hundredth of a standard error.
_TOLERANCE, _CLOSE = 3e-3, 0.04
#: The most steps of a climb in one round. The next round takes it up again.
_STEPS = 20
#: Where the leading model never reaches a life, so many logs beyond most failures is never.
_NEVER = 20.0
#: The longest first step on a logarithmic scale.
_WIDE = 2.0


@dataclass(frozen=True, eq=False)
class Average:
    """Fits to the same data, with weights that sum to 1."""

    members: Sequence[Fit]
    weights: Array
    #: A plain fit, whose correlations guide the correction for small samples.
    guide: Fit


def adapted(question: Q, fit: Fit) -> Q:
    """Lend the scale's covariates to any shape that follows them."""
    if isinstance(question, Comparison):
        first, second = (adapted(side, fit) for side in (question.first, question.second))
        return replace(question, first=first, second=second)  # type: ignore[return-value]
    designs = dict(question.designs)
    for name in set(fit.structure.varying) - set(designs):
        columns = fit.structure.designs[name].columns
        like = [d for d in [*question.designs.values()][::-1] if d.columns == columns]
        designs[name] = replace(like[0], offset=None)
    return replace(question, designs=designs)  # type: ignore[return-value]


class Averaged:
    """The estimate is where the averaged tail area is a half, by the given method."""

    def __init__(
        self, average: Average, question: Question | Comparison, method: str
    ) -> None:
        self._average, self._question, self._method = average, question, method
        self._wald: dict[str, tuple[Array, Array]] = {}
        self._known: dict[tuple[str, float], Array] = {}

    def _target(self, fit: Fit, method: str) -> Target:
        peers = self._average.members
        return adapted(self._question, fit).target([fit], method == "profile", peers)

    @np.errstate(all="ignore")
    def _linear(self, method: str) -> tuple[Array, Array]:
        """Return each model's estimates and standard errors."""
        rows = []
        for fit in self._average.members:
            target = self._target(fit, method)
            centre = target.values(fit.space, fit.params)
            rows.append((centre, limits.linearise(fit, target, centre)))
        centres, errors = np.swapaxes(rows, 0, 1)
        return centres, errors

    def _models(self, method: str) -> tuple[Array, Array]:
        if method not in self._wald:
            self._wald[method] = self._linear(method)
        return self._wald[method]

    @cached_property
    def _correction(self) -> Correction:
        guide = self._average.guide
        return correction(guide, self._target(guide, "delta"))

    def _rooter(self, method: str, entries: Array, level: float) -> Callable[[Array], Root]:
        """Return the function from trial values to the normal scores of the mean area."""
        centres, errors = (a[:, entries] for a in self._models(method))
        weights, members = self._average.weights[:, None], self._average.members
        profiles = [
            Profile(
                fit.rough_terrain,
                self._target(fit, method),
                entries,
                0 * entries,
                level + 1,
                tolerance=_TOLERANCE,
                steps=_STEPS,
            )
            if method == "profile" and fit.size and (weight > _MINOR or fit.structure.cure)
            else None
            for fit, weight in zip(members, self._average.weights, strict=True)
        ]

        remote = np.full((len(members), 2, entries.size), np.inf)

        def own(k: int, v: Array) -> Root:
            gap, profile = v - centres[k], profiles[k]
            wald = np.where(
                gap == 0, 0.0, np.where(errors[k] == np.inf, 0.0, gap / errors[k])
            )
            linear = Root(
                wald, np.where(errors[k] > 0, 1 / errors[k], 0.0), np.zeros(v.size)
            )
            if profile is None:
                return linear
            fixed = (profile.unit == 0) | ~np.isfinite(profile.anchor)
            # Further out than a remote value, the area is as good as the same.
            side = np.where(gap > 0, 1, 0), np.arange(v.size)
            far = np.sign(gap) * v >= remote[k][side]
            found = profile.root(np.where(fixed | far, np.nan, v))
            reached = abs(found.value) - found.doubt > max(_REMOTE, level + 2)
            remote[k][side] = np.where(reached, np.sign(gap) * v, remote[k][side])
            rest = np.sign(gap) * max(_REMOTE, level + 2), 0.0, 0.0
            found = Root(*(np.where(far, a, b) for a, b in zip(rest, found, strict=True)))
            return Root(
                *(np.where(fixed, a, b) for a, b in zip(linear, found, strict=True))
            )

        def root(v: Array) -> Root:
            r, slope, doubt = np.swapaxes([own(k, v) for k in range(len(members))], 0, 1)
            r = np.clip(r, -30, 30)
            below, above = ((weights * special.ndtr(a)).sum(0) for a in (r, -r))
            z = np.where(below < above, special.ndtri(below), -special.ndtri(above))
            shares = weights * np.exp((z * z - r * r) / 2)
            rise, unsure = ((shares * np.nan_to_num(a)).sum(0) for a in (slope, doubt))
            return Root(z, rise, unsure)

        return root

    @np.errstate(all="ignore")
    def _solve(self, method: str, scores: Sequence[float]) -> Array:
        """Return the values, on the target's scale, that have these normal scores."""
        wanted = [z for z in scores if (method, z) not in self._known]
        if wanted:
            size = self._models(method)[0].shape[1]
            pieces = np.array_split(
                np.arange(size), 1 + size // (_BATCH if method == "profile" else 10**5)
            )
            table = np.vstack([self._piece(method, entries, wanted) for entries in pieces])
            self._known |= {(method, z): table[:, j] for j, z in enumerate(wanted)}
        return np.column_stack([self._known[method, z] for z in scores])

    def _piece(self, method: str, entries: Array, scores: Sequence[float]) -> Array:
        queries = np.repeat(entries, len(scores))
        goal = self._correction.root(queries, np.tile(scores, entries.size))
        centres, errors = (a[:, queries] for a in self._models(method))
        weights = self._average.weights[:, None] * np.isfinite(centres + errors)
        weights = weights / weights.sum(0)
        centres, errors = (np.where(weights > 0, a, 0.0) for a in (centres, errors))
        middle = (weights * centres).sum(0)
        unit = np.sqrt((weights * (errors**2 + (centres - middle) ** 2)).sum(0))
        scale, first = (
            self._target(self._average.guide, method).scale,
            self._models(method)[0][0, queries],
        )
        agreed = (self._models(method)[0][:, queries] == first).all(0)
        # No model gives a finite estimate with a finite error, or all are certain.
        vague = ~np.isfinite(unit)
        middle = np.where(
            vague, self._anchors(method, queries) if vague.any() else 0.0, middle
        )
        unit = np.where(vague, 1.0, np.minimum(unit, np.inf if scale.has_units else _WIDE))
        certain = agreed & (
            (unit == 0) | np.isnan(first) | vague & np.isinf(first) & (method == "delta")
        )
        # Where most of the weight has run off, the middle is only where searches stopped.
        pull = self._pull(method)[queries]
        gone = (goal == 0) & (abs(pull) >= 0.5)
        start = np.where(certain | gone, np.nan, middle + goal * unit)
        level, (low, high) = float(abs(goal).max()), scale.span(middle, unit)
        if method == "profile" and (never := (first == np.inf) & ~certain).any():
            high = np.where(
                never,
                self._anchors(method, queries) + _NEVER * (unit if scale.has_units else 1),
                high,
            )
            start = np.where(never, high, start)
        found = limits.solve(
            self._rooter(method, queries, level),
            goal,
            start,
            unit,
            (low, high),
            _CLOSE,
        )
        found = np.where(gone, pull * np.inf, found)
        lost = np.where(goal == 0, first, goal * np.inf)
        return np.where(certain, first, np.where(np.isnan(found), lost, found)).reshape(
            entries.size, -1
        )

    def _pull(self, method: str) -> Array:
        """Return the weight of the models that run off upwards, less those downwards."""
        pairs = zip(self._average.members, self._models(method)[0], strict=True)
        drifts = [limits.drift(fit, self._target(fit, method), c) for fit, c in pairs]
        return self._average.weights @ np.nan_to_num(drifts)

    def _anchors(self, method: str, queries: Array) -> Array:
        """Return finite values near the estimates, from the model that went least far."""
        values = [
            self._target(fit, method).anchor(fit.space, fit.params[None], queries)
            for fit in self._average.members
        ]
        table = np.nan_to_num(values, nan=np.inf, posinf=np.inf, neginf=np.inf)
        nearest = table[abs(table).argmin(0), np.arange(queries.size)]
        return np.where(np.isfinite(nearest), nearest, 0.0)

    @np.errstate(all="ignore")
    def estimates(self) -> Array:
        scale = self._target(self._average.guide, self._method).scale
        # For a few entries, the usual limits come along at almost no cost.
        few = self._models(self._method)[0].shape[1] <= 10
        usual = float(special.ndtri(0.05 / 2))
        centre = self._solve(self._method, [0.0, usual, -usual][: 1 + 2 * few])[:, 0]
        return scale.natural(centre)

    @np.errstate(all="ignore")
    def errors(self) -> Array:
        """Return Buckland's standard errors, which add the spread between the models."""
        (centres, errors), weights = self._models(self._method), self._average.weights
        centre = self._solve(self._method, [0.0])[:, 0]
        apart = np.where(centres == centre, 0.0, centres - centre)
        spread = np.sqrt(weights @ (errors**2 + apart**2))
        return limits.natural_errors(
            self._target(self._average.guide, self._method), centre, spread
        )

    def limits(self, alpha: float, method: str, critical: float) -> Array:
        z = float(special.ndtri(alpha / 2))
        ends = self._solve(method, [z, -z, *[0.0] * (method == self._method)])
        if method == self._method:  # a correction must not leave the estimate outside
            ends = np.column_stack(
                [np.fmin(ends[:, 0], ends[:, 2]), np.fmax(ends[:, 1], ends[:, 2])]
            )
        return limits.natural_limits(self._target(self._average.guide, method), ends)

    @np.errstate(all="ignore")
    def roots(self, value: float, method: str) -> Array:
        entries = np.arange(self._models(method)[0].shape[1])
        root = self._rooter(method, entries, _REMOTE + 1)
        for _ in range(5):
            found = root(np.full(entries.size, value))
            if not (found.doubt > _CLOSE**2).any():
                break
        return self._correction.score(entries, found.value)
