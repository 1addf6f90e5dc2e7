"""The base class of every generated distribution."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._kernel import quadrature, standard
from .._kernel.jet import Array, Numbers
from .._kernel.law import Law, Shapes
from .._storage import pack
from . import expectation, random_state, scipy_private
from .blocks import blockwise
from .fitting import rough_start, scipy_fit
from .frozen import FrozenCompound

_QUAD_OPTIONS = {
    "epsabs",
    "epsrel",
    "limit",
    "complex_func",
    "full_output",
    "maxp1",
    "limlst",
}


class CompoundDistribution(stats.rv_continuous):
    """A family of compound lifetime distributions. Get one from `compound`.

    It has every method of `scipy.stats.rv_continuous`, and also `hazard`,
    `cumulative_hazard` and `expected_components`.
    """

    _core: ClassVar[Law]
    #: The arguments of `compound`.
    _recipe: ClassVar[dict[str, object]]

    def __repr__(self) -> str:
        return f"<compound distribution {self.name}>"

    def __reduce__(self) -> tuple[object, ...]:
        state = self.random_state
        own = None if scipy_private.is_global(state) else random_state.describe(state)
        return pack("family", {**self._recipe, "state": own})

    def __copy__(self) -> CompoundDistribution:
        return scipy_private.reseeded(self, self.random_state)

    def __deepcopy__(self, memo: dict[int, object]) -> CompoundDistribution:
        """Return another instance, whose seed is its own."""
        state = self.random_state
        return scipy_private.reseeded(
            self, None if scipy_private.is_global(state) else deepcopy(state, memo)
        )

    def freeze(self, *args: ArrayLike, **kwds: ArrayLike) -> FrozenCompound:
        """Fix the shapes, `loc` and `scale`, and return a `FrozenCompound`."""
        return FrozenCompound(self, *args, **kwds)

    def __call__(self, *args: ArrayLike, **kwds: ArrayLike) -> FrozenCompound:
        """Fix the shapes, `loc` and `scale`, and return a `FrozenCompound`."""
        return self.freeze(*args, **kwds)

    # SciPy's hooks. `scipy.stats.make_distribution` passes shapes to them by keyword.

    def _shapes(
        self, args: Sequence[ArrayLike], kwds: Mapping[str, ArrayLike]
    ) -> list[Array]:
        rest = [kwds[name] for name in self._core.names[len(args) :]]
        return [np.asarray(value, dtype=float) for value in (*args, *rest)]

    def _shape_info(self) -> list[object]:
        return [scipy_private.shape_info(p) for p in self._core.parameters]

    def _argcheck(self, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return self._core.valid(self._shapes(args, kwds))

    def _get_support(self, *args: ArrayLike, **kwds: ArrayLike) -> tuple[Numbers, Numbers]:
        return self._core.part.ends(self._core.base(self._shapes(args, kwds)))

    def _hook(
        self, name: str, z: Array, args: Sequence[ArrayLike], kwds: Mapping[str, ArrayLike]
    ) -> Array:
        def function(z: Array, *shapes: Array) -> Array:
            return _FORMULAS[name](self._core, z, shapes)

        return blockwise(function, np.asarray(z, dtype=float), *self._shapes(args, kwds))

    def _pdf(self, x: Array, /, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return self._hook("pdf", x, args, kwds)

    def _logpdf(self, x: Array, /, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return self._hook("logpdf", x, args, kwds)

    def _cdf(self, x: Array, /, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return self._hook("cdf", x, args, kwds)

    def _logcdf(self, x: Array, /, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return self._hook("logcdf", x, args, kwds)

    def _sf(self, x: Array, /, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return self._hook("sf", x, args, kwds)

    def _logsf(self, x: Array, /, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return self._hook("logsf", x, args, kwds)

    def _ppf(self, q: Array, /, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return self._hook("ppf", q, args, kwds)

    def _isf(self, q: Array, /, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return self._hook("isf", q, args, kwds)

    def _rvs(
        self,
        *args: ArrayLike,
        size: tuple[int, ...],
        random_state: np.random.Generator,
        **kwds: ArrayLike,
    ) -> Array:
        """Invert the uniform draws that SciPy would take, in their own memory."""
        shares = np.asarray(random_state.random(size))

        def function(q: Array, *shapes: Array) -> Array:
            return standard.draw(self._core, q, shapes)

        return blockwise(function, shares, *self._shapes(args, kwds), overwrite=True)

    @np.errstate(all="ignore")
    def _munp(self, order: Array, /, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return quadrature.moment(self._core, self._shapes(args, kwds), order)

    @np.errstate(all="ignore")
    def _entropy(self, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        return quadrature.entropy(self._core, self._shapes(args, kwds))

    def _stats(
        self, *args: ArrayLike, moments: str = "mv", **kwds: ArrayLike
    ) -> tuple[Array | None, ...]:
        """Integrate about the mean, since raw moments cancel for a narrow law."""
        law, shapes = self._core, self._shapes(args, kwds)
        highest = max("mvsk".index(letter) + 1 for letter in "m" + moments)
        with np.errstate(all="ignore"):
            result = [quadrature.moment(law, shapes, 1)]
            centre = np.where(np.isfinite(result[0]), result[0], 0.0)
            for order in range(2, highest + 1):
                value = quadrature.moment(law, shapes, order, centre)
                if order > 2:
                    value = np.where(np.isfinite(value), value, np.nan)
                    value = value / result[1] ** (order / 2) - 3.0 * (order == 4)
                result.append(value)
        return (*result, *[None] * (4 - highest))

    def _fitstart(self, data: ArrayLike, args: object = None) -> tuple[float, ...]:
        return rough_start(self._core, data)

    # The public functions of one argument skip SciPy's wrapper, which copies each array
    # several times and would take longer than the formulas do.

    def _evaluate(
        self,
        name: str,
        x: ArrayLike,
        args: Sequence[ArrayLike],
        kwds: Mapping[str, ArrayLike],
    ) -> Numbers:
        shapes, loc, scale = scipy_private.split_arguments(self, args, kwds)
        law, formula = self._core, _FORMULAS[name]

        def function(x: Array, loc: Array, scale: Array, *shapes: Array) -> Array:
            valid = law.valid(shapes) & (scale > 0)
            if not valid.all():
                shapes = tuple(
                    np.where(valid, s, p.starts[0] if p.name != "theta" else 0.0)
                    for s, p in zip(shapes, law.parameters, strict=True)
                )
            if name in ("ppf", "isf"):
                result = formula(law, x, shapes) * scale + loc
            else:
                result = formula(law, (x - loc) / scale, shapes)
            if name == "logpdf":
                result = result - np.log(scale)
            elif name in ("pdf", "hazard"):
                result = result / scale
            return result if valid.all() else np.where(valid, result, self.badvalue)

        arrays = [np.asarray(a, dtype=float) for a in (x, loc, scale, *shapes)]
        return blockwise(function, *arrays)[()]

    def pdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the probability density at x."""
        return self._evaluate("pdf", x, args, kwds)

    def logpdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the log of the probability density at x."""
        return self._evaluate("logpdf", x, args, kwds)

    def cdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the probability of failure by x."""
        return self._evaluate("cdf", x, args, kwds)

    def logcdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the log of the probability of failure by x."""
        return self._evaluate("logcdf", x, args, kwds)

    def sf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the probability of survival beyond x."""
        return self._evaluate("sf", x, args, kwds)

    def logsf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the log of the probability of survival beyond x."""
        return self._evaluate("logsf", x, args, kwds)

    def ppf(self, q: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the time by which a share q has failed."""
        return self._evaluate("ppf", q, args, kwds)

    def isf(self, q: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the time that a share q survives."""
        return self._evaluate("isf", q, args, kwds)

    def hazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the hazard rate, ``pdf / sf``, even where both underflow.

        Parameters
        ----------
        x : array_like
            Times.
        *args, **kwds : array_like
            The shapes, `loc` and `scale`, as for `pdf`.

        Returns
        -------
        ndarray or float
            The hazard: 0 before the support and infinite after it.
        """
        return self._evaluate("hazard", x, args, kwds)

    def cumulative_hazard(
        self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike
    ) -> Numbers:
        """Return the cumulative hazard, ``-logsf``.

        Parameters
        ----------
        x : array_like
            Times.
        *args, **kwds : array_like
            The shapes, `loc` and `scale`, as for `pdf`.

        Returns
        -------
        ndarray or float
            The integral of the hazard up to x.
        """
        return 0.0 - self.logsf(x, *args, **kwds)

    def expected_components(
        self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike
    ) -> Numbers:
        """Return E[N | X = x], the expected size of a system that fails at x.

        Parameters
        ----------
        x : array_like
            Times.
        *args, **kwds : array_like
            The shapes, `loc` and `scale`, as for `pdf`.

        Returns
        -------
        ndarray or float
            The expectation. A negative theta is read as the opposite system with the
            same law. It is nan where there is no such system, and outside the support.
        """
        return self._evaluate("expected_components", x, args, kwds)

    def expect(
        self,
        func: Callable[[float], complex] | None = None,
        args: tuple[float, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        """Return the expectation of a function, as `scipy.stats.rv_continuous.expect`.

        The integral is taken over the probability scale, so it does not depend on the
        units of time. `func` is tried at some 16,000 points, and more around each step. A
        feature that holds less than 1e-4 of the probability may be missed, unless `lb` and
        `ub` enclose it. A divergent integral gives an ``IntegrationWarning``.
        """
        parameters = (*args, loc, scale)
        if "points" in kwds or "weight" in kwds:  # these refer to the time scale
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        if func is None and lb is None and ub is None:
            return self.mean(*parameters)
        ends = [-np.inf if lb is None else lb, np.inf if ub is None else ub]
        logit = self.logcdf(ends, *parameters) - self.logsf(ends, *parameters)
        if np.isnan(logit).any():
            return np.float64(np.nan)
        start, stop = np.arcsinh(np.clip(logit, -700, 700))
        side = self.sf if start > 0 else self.cdf
        mass = abs(np.diff(side(ends, *parameters))[0]) * np.sign(stop - start)

        if mass == 0:
            return np.float64(np.nan if conditional else 0.0)
        if unknown := set(kwds) - _QUAD_OPTIONS:
            raise TypeError(
                f"expect() got the unexpected keyword argument {min(unknown)!r}."
            )

        def quantile(logit: Array) -> Array:
            return loc + scale * self._core.part.standard(
                self._core.quantile(logit, self._shapes(args, {}))
            )

        tolerance = max(kwds.get("epsrel", 0.0), 1e-10)
        result = expectation.integrate(
            func or float, quantile, min(start, stop), max(start, stop), tolerance
        )
        return result / abs(mass) if conditional else result * np.sign(mass)

    def fit(self, data: ArrayLike, *args: float, **kwds: Any) -> tuple[float, ...]:
        """Estimate the shapes, `loc` and `scale` by a global search.

        Parameters
        ----------
        data : array_like or scipy.stats.CensoredData
            The sample.
        *args : float
            Guesses for the shapes. They add a starting point; none is needed.
        **kwds
            SciPy's keywords. ``f0``, ``f<name>``, ``fix_<name>``, ``floc`` and
            ``fscale`` hold a parameter, and ``loc`` and ``scale`` are guesses.
            ``method`` is ``"MLE"`` or ``"MM"``. An ``optimizer`` is started from the
            search's result, and has the last word.

        Returns
        -------
        tuple of float
            The shapes, `loc` and `scale`.

        Warns
        -----
        FitWarning
            If the estimate is not a regular maximum, or a redundant `delta` was held.

        See Also
        --------
        compoundlife.fit : The same fit with standard errors, tests and predictions.

        Notes
        -----
        As in SciPy, `loc` is estimated unless ``floc`` is given. Most lifetime models
        want ``floc=0``.
        """
        return scipy_fit(self, self._core, data, args, kwds)


def _expected_components(law: Law, z: Array, shapes: Shapes) -> Array:
    low, high = law.part.ends(law.base(shapes))
    result = law.expected_components(law.part.coordinate(z), shapes)
    return np.where((z >= low) & (z <= high), result, np.nan)


def _rate(law: Law, z: Array, shapes: Shapes, hazard: bool) -> Array:
    return np.exp(standard.log_rate(law, z, shapes, hazard))


_FORMULAS: dict[str, Callable[[Law, Array, Shapes], Array]] = {
    "pdf": partial(_rate, hazard=False),
    "hazard": partial(_rate, hazard=True),
    "logpdf": partial(standard.log_rate, hazard=False),
    "cdf": partial(standard.probability, upper=False, log=False),
    "logcdf": partial(standard.probability, upper=False, log=True),
    "sf": partial(standard.probability, upper=True, log=False),
    "logsf": partial(standard.probability, upper=True, log=True),
    "ppf": partial(standard.quantile, upper=False),
    "isf": partial(standard.quantile, upper=True),
    "expected_components": _expected_components,
}
