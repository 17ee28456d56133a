"""Log densities as exact sums of terms, so that what two laws share cancels in log L."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from verify.laws.arithmetic import Arithmetic, Function, Value, Variable

Rational = Fraction | int


class Term(NamedTuple):
    """A function, with exact arguments that follow those which evaluation supplies.

    A *constant* is `function(arithmetic, *arguments)`. A *shape* is the function of a coordinate
    that `function(arithmetic, variable, *arguments)` returns.
    """

    function: Callable[..., Any]
    arguments: tuple[Fraction, ...] = ()


_Product = tuple[Term | None, Term | None]  # a constant and a shape; None stands for 1


class Formula:
    """A sum of products: a rational, times a constant, times a shape."""

    def __init__(self, products: Iterable[tuple[_Product, Rational]] = ()) -> None:
        totals: dict[_Product, Fraction] = defaultdict(Fraction)
        for product, factor in products:
            totals[product] += factor
        self.products = {product: factor for product, factor in totals.items() if factor}

    def __add__(self, other: Formula | Rational) -> Formula:
        return Formula([*self.products.items(), *_formula(other).products.items()])

    def __mul__(self, other: Formula | Rational) -> Formula:
        return Formula(
            ((_either(left[0], right[0]), _either(left[1], right[1])), a * b)
            for left, a in self.products.items()
            for right, b in _formula(other).products.items()
        )

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Formula:
        return self * -1

    def __sub__(self, other: Formula | Rational) -> Formula:
        return self + -other

    def __rsub__(self, other: Rational) -> Formula:
        return -self + other

    def __truediv__(self, other: Rational) -> Formula:
        return self * (1 / Fraction(other))

    @property
    def shapes(self) -> list[Term]:
        return list(dict.fromkeys(shape for _, shape in self.products if shape))

    @property
    def rational_part(self) -> Fraction:
        return self.products.get((None, None), Fraction(0))

    def depends_only_on(self, *shapes: Formula) -> bool:
        return set(self.shapes) <= {term for shape in shapes for term in shape.shapes}

    def coefficient(self, shape: Formula | None) -> Formula:
        """The constant that multiplies `shape`; with None, the constant term."""
        return self._coefficient(shape.shapes[0] if shape else None)

    def value(self, m: Arithmetic) -> Value:
        """The constant term."""
        return m.constant(self._coefficient(None)._sum)

    def compiled(self, m: Arithmetic, variable: Variable) -> Function:
        """The formula as a function of the variable's coordinate."""
        constant = self.value(m)
        terms = [
            (self._coefficient(shape).value(m), shape.function(m, variable, *shape.arguments))
            for shape in self.shapes
        ]

        def evaluate(y: Value) -> Value:
            total = constant
            for coefficient, shape in terms:
                total = total + coefficient * shape(y)
            return total

        return evaluate

    def _coefficient(self, shape: Term | None) -> Formula:
        return Formula(((c, None), a) for (c, s), a in self.products.items() if s == shape)

    def _sum(self, m: Arithmetic) -> Value:
        return sum(
            (
                m.number(factor) * (term.function(m, *term.arguments) if term else 1)
                for (term, _), factor in self.products.items()
            ),
            m.number(0),
        )


def _formula(value: Formula | Rational) -> Formula:
    return value if isinstance(value, Formula) else Formula([((None, None), value)])


def _either(left: Term | None, right: Term | None) -> Term | None:
    if left and right:
        raise TypeError("a product holds at most one constant and one shape")
    return left or right


def constant(function: Callable[..., Value], *arguments: Rational) -> Formula:
    return Formula([((Term(function, tuple(map(Fraction, arguments))), None), 1)])


def shape(function: Callable[..., Function], *arguments: Rational) -> Formula:
    return Formula([((None, Term(function, tuple(map(Fraction, arguments)))), 1)])


def log_term(m: Arithmetic, value: Fraction) -> Value:
    return m.log(m.number(value))


def log_gamma_term(m: Arithmetic, value: Fraction) -> Value:
    return m.log_gamma(m.number(value))


def log(value: Rational) -> Formula:
    return constant(log_term, value) if value != 1 else Formula()


def log_gamma(value: Rational) -> Formula:
    return constant(log_gamma_term, value) if value not in (1, 2) else Formula()


def score(m: Arithmetic, variable: Variable, location: Fraction, scale: Fraction) -> Function:
    """(x - location) / scale."""
    x, origin, unit = variable.x, m.number(location), m.number(scale)
    return lambda y: (x(y) - origin) / unit


def log_scaled(m: Arithmetic, variable: Variable, scale: Fraction) -> Function:
    """log(x / scale)."""
    log_x, log_scale = variable.log_x, log(scale).value(m)
    return lambda y: log_x(y) - log_scale


def _square(m: Arithmetic, variable: Variable) -> Function:
    return lambda y: (x := variable.x(y)) * x


def _log_gamma_at(m: Arithmetic, variable: Variable, sign: Fraction, start: Fraction) -> Function:
    step, first = int(sign), m.number(start)
    return lambda y: m.log_gamma(first + step * variable.x(y))


X = shape(lambda m, variable: variable.x)
X_SQUARED = shape(_square)
LOG_X = shape(lambda m, variable: variable.log_x)
LOG_REST = shape(lambda m, variable: variable.log_rest)  # log(1 - x)
LOG_SQRT_PI = log_gamma(Fraction(1, 2))
log_gamma_plus_x = partial(shape, _log_gamma_at, 1)  # of c: log Gamma(c + x)
log_gamma_minus_x = partial(shape, _log_gamma_at, -1)
