"""An expression in x as a tree, and the operations that give it a value."""

from __future__ import annotations

from abc import ABC, abstractmethod
from fractions import Fraction
from functools import reduce
from typing import Generic, NamedTuple, TypeVar

FUNCTIONS = ("exp", "log", "sqrt", "abs", "sin", "cos")
MAX_LENGTH = 1000  # characters
MAX_DEPTH = 30
MAX_BITS = 8000  # of an exact constant's numerator and denominator together

_V = TypeVar("_V")


class Node(NamedTuple):
    """`operation` names a method of `Algebra`. `rational` is a number's value, or an exponent."""

    operation: str
    operands: tuple[Node, ...] = ()
    rational: Fraction = Fraction(0)

    @property
    def size(self) -> int:
        return 1 + sum(operand.size for operand in self.operands)

    @property
    def constant(self) -> bool:
        return self.operation != "x" and all(operand.constant for operand in self.operands)


class Undefined(ArithmeticError):
    """An expression has no value at any of the points in question. The message says why."""


class Algebra(ABC, Generic[_V]):
    """A kind of value. A power whose exponent is not whole needs a base of at least 0."""

    def value(self, node: Node, x: _V) -> _V:
        operands = [self.value(operand, x) for operand in node.operands]
        match node.operation:
            case "x":
                return x
            case "number":
                return self.number(node.rational)
            case "power":
                return self.power(operands[0], node.rational)
            case "add" | "multiply":
                return reduce(getattr(self, node.operation), operands)
        return getattr(self, node.operation)(*operands)

    @abstractmethod
    def number(self, value: Fraction) -> _V: ...
    @abstractmethod
    def pi(self) -> _V: ...
    @abstractmethod
    def add(self, a: _V, b: _V) -> _V: ...
    @abstractmethod
    def multiply(self, a: _V, b: _V) -> _V: ...
    @abstractmethod
    def power(self, a: _V, exponent: Fraction) -> _V: ...
    @abstractmethod
    def exp(self, a: _V) -> _V: ...
    @abstractmethod
    def log(self, a: _V) -> _V: ...
    @abstractmethod
    def abs(self, a: _V) -> _V: ...
    @abstractmethod
    def sin(self, a: _V) -> _V: ...
    @abstractmethod
    def cos(self, a: _V) -> _V: ...


def bits_of(value: Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def exact_power(base: Fraction, exponent: Fraction) -> Fraction | None:
    """base^exponent, if it is plainly a rational of a manageable length."""
    if base == 1:
        return base
    if exponent.denominator != 1 or not base or bits_of(base) * abs(exponent) > MAX_BITS:
        return None
    return base ** int(exponent)
