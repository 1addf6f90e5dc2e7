"""Exact first and second derivatives by the chain rule.

A formula written with NumPy's operators returns its value when given arrays, and its
value, gradient and Hessian when given a `Jet`. No formula is differentiated by hand
except the one-argument primitives.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: A number, an array or a `Jet`.
Value: TypeAlias = Any
#: What a function of arrays gives: a scalar for scalars, and otherwise an array.
Numbers: TypeAlias = Array | float
#: The number of a variable, or a pair of them.
Key = TypeVar("Key", int, tuple[int, int])

# The derivative of a variable by itself. Products with it are skipped.
_ONE = 1.0


class Jet:
    """An array with its derivatives by numbered variables.

    Zero derivatives are absent, and the others only broadcast against `value`, so a
    term that depends on parameters alone never grows to the size of the data. Arrays
    are shared between jets and must not be changed in place.
    """

    __slots__ = ("grad", "hess", "value")

    def __init__(
        self, value: Value, grad: dict[int, Value], hess: dict[tuple[int, int], Value]
    ) -> None:
        self.value = value
        self.grad = grad
        self.hess = hess  # keys (i, j) with i <= j

    def chain(self, value: Value, first: Value, second: Value) -> Jet:
        """Apply a function, given its value and two derivatives at `self.value`."""
        hess = {key: first * h for key, h in self.hess.items()}
        grad = {}
        for i, gi in self.grad.items():
            grad[i] = _times(first, gi)
            curved = grad[i] if second is first else _times(second, gi)
            for j, gj in self.grad.items():
                if i <= j:
                    _add(hess, (i, j), _times(curved, gj))
        return Jet(value, grad, hess)

    def without(self, key: int) -> Jet:
        """Treat one variable as a constant."""
        grad = {i: g for i, g in self.grad.items() if i != key}
        return Jet(self.value, grad, {k: h for k, h in self.hess.items() if key not in k})

    def __add__(self, other: Value) -> Jet:
        if type(other) is not Jet:
            return Jet(self.value + other, self.grad, self.hess)
        return Jet(
            self.value + other.value,
            _sum(self.grad, other.grad),
            _sum(self.hess, other.hess),
        )

    def __sub__(self, other: Value) -> Jet:
        if type(other) is not Jet:
            return Jet(self.value - other, self.grad, self.hess)
        return Jet(
            self.value - other.value,
            _difference(self.grad, other.grad),
            _difference(self.hess, other.hess),
        )

    def __rsub__(self, other: Value) -> Jet:
        return Jet(other, {}, {}) - self

    def __neg__(self) -> Jet:
        return Jet(-self.value, _difference({}, self.grad), _difference({}, self.hess))

    def __mul__(self, other: Value) -> Jet:
        factor = value_of(other)
        grad = {i: _times(g, factor) for i, g in self.grad.items()}
        hess = {key: h * factor for key, h in self.hess.items()}
        if type(other) is Jet:
            for key, h in other.hess.items():
                _add(hess, key, h * self.value)
            for j, gj in other.grad.items():
                _add(grad, j, _times(gj, self.value))
                for i, gi in self.grad.items():
                    cross = _times(gi, gj)
                    _add(hess, (min(i, j), max(i, j)), 2 * cross if i == j else cross)
        return Jet(self.value * factor, grad, hess)

    def __truediv__(self, other: Value) -> Jet:
        return self * (1.0 / other)

    def __rtruediv__(self, other: Value) -> Jet:
        inverse = 1.0 / self.value
        square = inverse * inverse
        return self.chain(inverse, -square, 2 * square * inverse) * other

    def __pow__(self, power: Value) -> Jet:
        if type(power) is Jet:
            return _exp(power * _log(self))
        x = self.value
        return self.chain(
            x**power, power * x ** (power - 1), power * (power - 1) * x ** (power - 2)
        )

    def __rpow__(self, base: Value) -> Jet:
        return _exp(self * np.log(base))

    __radd__ = __add__
    __rmul__ = __mul__

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *args: Value, **kw: Value
    ) -> Value:
        if method == "__call__" and not kw:
            if ufunc in _UNARY:
                return _UNARY[ufunc](self)
            if ufunc in _BINARY:
                direct, reflected = _BINARY[ufunc]
                left, right = args
                return direct(left, right) if left is self else reflected(right, left)
        return NotImplemented


def variable(value: Value, key: int) -> Jet:
    """Make the independent variable numbered `key`."""
    return Jet(value, {key: _ONE}, {})


def value_of(x: Value) -> Value:
    """Strip the derivatives, if there are any."""
    return x.value if type(x) is Jet else x


def as_jet(x: Value) -> Jet:
    """Treat a plain value as a constant."""
    return x if type(x) is Jet else Jet(x, {}, {})


def where(mask: Array, yes: Value, no: Value) -> Value:
    """Choose elementwise, like `numpy.where`."""
    if type(yes) is not Jet and type(no) is not Jet:
        return np.where(mask, yes, no)
    yes, no = as_jet(yes), as_jet(no)

    def choose(a: dict[Key, Value], b: dict[Key, Value]) -> dict[Key, Value]:
        return {k: np.where(mask, a.get(k, 0.0), b.get(k, 0.0)) for k in {**a, **b}}

    return Jet(
        np.where(mask, yes.value, no.value),
        choose(yes.grad, no.grad),
        choose(yes.hess, no.hess),
    )


def compose(outer: Jet, inputs: Sequence[Value]) -> Jet:
    """Substitute ``inputs[k]`` for the variable numbered k in `outer`."""
    grad: dict[int, Value] = {}
    hess: dict[tuple[int, int], Value] = {}
    for a, first in outer.grad.items():
        for key, h in inputs[a].hess.items():
            _add(hess, key, _times(first, h))
        mixed: dict[int, Value] = {}  # the gradient of `first`
        for b in outer.grad:
            second = outer.hess.get((a, b) if a <= b else (b, a))
            if second is not None:
                for j, gj in inputs[b].grad.items():
                    _add(mixed, j, _times(second, gj))
        for i, gi in inputs[a].grad.items():
            _add(grad, i, _times(first, gi))
            for j, term in mixed.items():
                if i <= j:
                    _add(hess, (i, j), _times(gi, term))
    return Jet(outer.value, grad, hess)


def staged(function: Callable[..., Value], *inputs: Value) -> Value:
    """Evaluate `function` on its own few variables, then apply the chain rule once.

    The result equals ``function(*inputs)``, at a cost that does not grow with the
    number of parameters behind the inputs.
    """
    result = function(
        *[variable(x.value, k) if type(x) is Jet else x for k, x in enumerate(inputs)]
    )
    return compose(result, inputs) if type(result) is Jet else result


def implicit(equation: Jet, key: int, root: Value) -> Jet:
    """Return the variable `key` as a function of the others, at a constant `equation`."""
    inverse = -1.0 / equation.grad[key]
    grad = {i: g * inverse for i, g in equation.grad.items() if i != key}

    def second(i: int, j: int) -> Value:
        return equation.hess.get((min(i, j), max(i, j)), 0.0)

    half = {i: second(key, i) + 0.5 * second(key, key) * g for i, g in grad.items()}
    hess = {
        (i, j): (second(i, j) + half[i] * grad[j] + half[j] * grad[i]) * inverse
        for i in grad
        for j in grad
        if i <= j
    }
    return Jet(root, grad, hess)


def _times(a: Value, b: Value) -> Value:
    return b if a is _ONE else a if b is _ONE else a * b


def _add(terms: dict[Key, Value], key: Key, term: Value) -> None:
    terms[key] = terms[key] + term if key in terms else term


def _sum(a: dict[Key, Value], b: dict[Key, Value]) -> dict[Key, Value]:
    return {**a, **{k: a[k] + term if k in a else term for k, term in b.items()}}


def _difference(a: dict[Key, Value], b: dict[Key, Value]) -> dict[Key, Value]:
    return {**a, **{k: a[k] - term if k in a else -term for k, term in b.items()}}


def _exp(x: Jet) -> Jet:
    e = np.exp(x.value)
    return x.chain(e, e, e)


def _expm1(x: Jet) -> Jet:
    e = np.exp(x.value)
    return x.chain(np.expm1(x.value), e, e)


def _logarithm(x: Jet, value: Value, argument: Value) -> Jet:
    # Dividing before squaring keeps the Hessian in range for tiny arguments.
    inverse = 1.0 / argument
    grad = {i: _times(g, inverse) for i, g in x.grad.items()}
    squares = {(i, j): grad[i] * grad[j] for i in grad for j in grad if i <= j}
    hess = {key: h * inverse for key, h in x.hess.items()}
    return Jet(value, grad, _difference(hess, squares))


def _log(x: Jet) -> Jet:
    return _logarithm(x, np.log(x.value), x.value)


def _sinh(x: Jet) -> Jet:
    s = np.sinh(x.value)
    return x.chain(s, np.cosh(x.value), s)


def _arcsinh(x: Jet) -> Jet:
    slope = 1.0 / np.hypot(1.0, x.value)
    return x.chain(np.arcsinh(x.value), slope, -x.value * slope**3)


_UNARY: dict[np.ufunc, Callable[[Jet], Jet]] = {
    np.exp: _exp,
    np.expm1: _expm1,
    np.log: _log,
    np.log1p: lambda x: _logarithm(x, np.log1p(x.value), 1.0 + x.value),
    np.sinh: _sinh,
    np.arcsinh: _arcsinh,
    np.sqrt: lambda x: x**0.5,
    np.square: lambda x: x * x,
    np.negative: Jet.__neg__,
}
_BINARY: dict[np.ufunc, tuple[Callable[[Jet, Value], Jet], ...]] = {
    np.add: (Jet.__add__, Jet.__add__),
    np.subtract: (Jet.__sub__, Jet.__rsub__),
    np.multiply: (Jet.__mul__, Jet.__mul__),
    np.divide: (Jet.__truediv__, Jet.__rtruediv__),
    np.power: (Jet.__pow__, Jet.__rpow__),
}
