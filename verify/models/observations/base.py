"""What a detector asks about its data."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from verify.core.arrays import Floats
from verify.core.errors import quoted


class Impossible(ValueError):
    """An observation that neither law can give. The message completes "the value 3 ..."."""


class Observations(ABC):
    """The likelihood ratio of a model as a function of a finite observation x."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    @property
    def counts(self) -> Counts | None:
        """The same, with an exact log L for each outcome, if the observations are counts."""
        return None

    def atom_logs(self) -> dict[float, Fraction]:
        """For data with a density: from the float log L of each atom to its `Atom.least_log`."""
        return {}

    def floor_log(self) -> float:
        """For data with a density: the float log L where L is the model's floor c, if c > 0."""
        return min(self.atom_logs(), default=-math.inf)

    @abstractmethod
    def one(self, x: float) -> float:
        """log L(x), or `Impossible`."""

    @abstractmethod
    def many(self, xs: Floats) -> Floats:
        """log L of each, with nan for an impossible one. Call it with numpy's warnings off."""


class Counts(Observations):
    """Discrete laws, whose outcomes also have an exact log L."""

    @property
    def counts(self) -> Counts:
        return self

    @abstractmethod
    def least_log(self, outcome: int) -> Fraction | None:
        """log L of a valid outcome, rounded down at the Arb precision; None where L is 0."""

    @abstractmethod
    def floor_outcomes(self) -> frozenset[int]:
        """The outcomes at which L takes the value c of the model's floor, if that is positive."""


class Supplied(Observations):
    def __init__(self, log_ratio: Callable[[float], float]) -> None:
        super().__init__(log_ratio)
        self._log_ratio = log_ratio

    def one(self, x: float) -> float:
        try:
            value = float(self._log_ratio(x))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise Impossible(f"makes log_ratio fail with {quoted(error)}") from None
        if math.isnan(value):
            raise Impossible("makes log_ratio return nan")
        return value

    def many(self, xs: Floats) -> Floats:
        return np.fromiter(map(self._one_or_nan, xs.tolist()), float, len(xs))

    def _one_or_nan(self, x: float) -> float:
        try:
            return self.one(x) if math.isfinite(x) else math.nan
        except Impossible:
            return math.nan
