"""The operations in which the families write their formulas."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

Value = Any  # a number of some `Arithmetic`, which has + - * /
Function = Callable[[Value], Value]


class Variable(NamedTuple):
    """x, log x and log(1 - x), as functions of some coordinate.

    The logarithms stay accurate where x itself would round to 0 or 1.
    """

    x: Function
    log_x: Function
    log_rest: Function


class Arithmetic(ABC):
    """Floats, balls or mpmath. In balls, each result contains the true value at every point."""

    exp: Function
    log: Function
    log1p: Function
    log_gamma: Function
    sinh: Function
    atan: Function
    normal_cdf: Function

    @abstractmethod
    def number(self, value: Fraction | int) -> Value: ...

    @abstractmethod
    def softplus(self, y: Value) -> Value:
        """log(1 + e^y)."""

    @abstractmethod
    def entry(self, table: Sequence[Value], index: Value) -> Value:
        """table[index], for a whole number of this arithmetic."""

    @abstractmethod
    def gamma_cdf(self, shape: Fraction) -> Function:
        """The distribution function of log X, for X gamma with rate 1."""

    @abstractmethod
    def beta_cdf(self, a: Fraction, b: Fraction) -> Function:
        """The distribution function of log(X / (1 - X)), for X beta."""

    @abstractmethod
    def symmetric_cdf(self, tail: Function) -> Function:
        """That of a symmetric law whose density is at most 1/2, from P(X > x) for x > 0."""

    def constant(self, evaluate: Callable[[Arithmetic], Value]) -> Value:
        """`evaluate(self)`, with more digits on the way if this arithmetic has few."""
        return evaluate(self)

    def plain(self) -> Variable:
        """The coordinate x itself."""
        return Variable(lambda x: x, self.log, lambda x: self.log1p(-x))
