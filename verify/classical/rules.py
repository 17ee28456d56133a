"""The classical rules, one class each.

The state x is the log of what multiplies the next likelihood ratio: log(1 + R) or log max(1, W).
The log of the next statistic is u = x + log L, and the rule stops once u >= log A.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Self

import numpy as np

from verify.certify.quadrature.classical import Chart, CusumChart, ShiryaevRobertsChart
from verify.core.arrays import Floats
from verify.core.errors import InputError, quoted
from verify.core.exact import round_up

TIE = 1e-11  # a statistic this close to the threshold, relatively, has reached it
_OVERSHOOT = 0.5826  # of a normal random walk over a far boundary, in sd (Siegmund)


@dataclass(frozen=True)
class Rule(ABC):
    """A statistic that starts from `head_start`, and stops at exp(`log_threshold`)."""

    head_start: float = 0.0
    log_threshold: float = math.inf

    name: ClassVar[str]
    label: ClassVar[str]
    chart: ClassVar[type[Chart] | None]  # the checker's form of the rule, if it has one
    floor: ClassVar[float] = -math.inf  # at or below this u, the state is 0
    tunes_head_start: ClassVar[bool] = False

    @abstractmethod
    def state(self, log_statistic: Floats | float) -> Floats: ...

    @abstractmethod
    def log_statistic(self, state: Floats) -> Floats:
        """The largest u that leads to each state."""

    @abstractmethod
    def resting_point(self, log_ratio: float) -> float:
        """The limit of u from state 0, if every observation has this log L < 0."""

    @abstractmethod
    def first_guess(self, shift: float, arl: float) -> float:
        """Siegmund's approximation to log A, for a normal mean shift."""

    @property
    @abstractmethod
    def initial_statistic(self) -> float | None:
        """The statistic at time 0, or None if it is drawn from the quasi-stationary law."""

    @property
    def start(self) -> float | None:
        """The state at time 0, or None if it is drawn."""
        if (statistic := self.initial_statistic) is None:
            return None
        return float(self.state(math.log(statistic))) if statistic else 0.0

    @property
    def title(self) -> str:
        return self.label

    @property
    def renews(self) -> bool:
        """Whether the statistic returns to exactly its lowest state."""
        return self.floor > -math.inf

    @property
    def top(self) -> float:
        """No state is higher. It is kept above 0, so that there is always an interval to mesh."""
        return max(float(self.state(self.log_threshold)), 1e-9)

    def at(self, log_threshold: float) -> Self:
        return type(self)(self.head_start, log_threshold)

    def stopped_at(self, threshold: Fraction | float) -> Self:
        """With a threshold in the units of the statistic."""
        return self.at(math.log(threshold))

    @property
    def threshold(self) -> float:
        return math.exp(self.log_threshold)

    def rounder_thresholds(self) -> Iterator[float]:
        """Short decimals at or above the threshold, the shortest first."""
        return (float(round_up(self.threshold, digits)) for digits in (3, 5, 7))

    @property
    def starts_in_alarm(self) -> bool:
        return bool(self.start) and math.log(self.head_start) >= self.log_threshold

    @property
    def exact_range(self) -> tuple[Fraction, Fraction]:
        """The first state, and the least u that stops the rule."""
        return Fraction(self.start or 0), Fraction(self.log_threshold - TIE)

    def control_chart(self, shift: Fraction | None) -> dict[str, float] | None:
        """The reference value k and decision interval h, given the model's normal mean shift."""
        return None

    def terms(self, shift: Fraction | None) -> str | None:
        """The same in words."""
        chart = self.control_chart(shift)
        return "k = {k:.6g}, h = {h:.6g} (in sd)".format(**chart) if chart else None


class CuSum(Rule):
    """W = max(1, W) L."""

    name, label, floor = "cusum", "CuSum", 0.0
    chart: ClassVar[type[Chart] | None] = CusumChart

    def state(self, log_statistic: Floats | float) -> Floats:
        return np.maximum(0.0, log_statistic)

    def log_statistic(self, state: Floats) -> Floats:
        return state

    def resting_point(self, log_ratio: float) -> float:
        return log_ratio

    def first_guess(self, shift: float, arl: float) -> float:
        scaled = arl * shift**2 / 2
        return math.log(1 + scaled + math.sqrt(2 * scaled)) - 2 * _OVERSHOOT * shift

    @property
    def initial_statistic(self) -> float:
        return self.head_start or 1.0

    def control_chart(self, shift: Fraction | None) -> dict[str, float] | None:
        if shift is None or self.log_threshold < 0:
            return None
        return {"k": float(shift) / 2, "h": self.log_threshold / float(shift)}


class ShiryaevRoberts(Rule):
    """R = (1 + R) L. With a head start it is SR-r."""

    name, label = "sr", "SR"
    chart: ClassVar[type[Chart] | None] = ShiryaevRobertsChart

    def state(self, log_statistic: Floats | float) -> Floats:
        return np.log1p(np.exp(log_statistic))

    def log_statistic(self, state: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.expm1(state))

    def resting_point(self, log_ratio: float) -> float:
        return log_ratio - math.log(-math.expm1(log_ratio))

    def first_guess(self, shift: float, arl: float) -> float:
        return math.log(arl + self.head_start) - _OVERSHOOT * shift

    @property
    def initial_statistic(self) -> float | None:
        return self.head_start

    @property
    def title(self) -> str:
        return "SR-r" if self.head_start else self.label


class BestHeadStart(ShiryaevRoberts):
    """SR-r whose head start, unless given, is that with the least risk at the ARL asked for."""

    label, tunes_head_start = "SR-r", True


class ShiryaevRobertsPollak(ShiryaevRoberts):
    """SR from a draw of its quasi-stationary law."""

    name, label, chart = "srp", "SRP", None

    @property
    def initial_statistic(self) -> None:
        return None


RULES: dict[str, type[Rule]] = {
    "cusum": CuSum,
    "sr": ShiryaevRoberts,
    "sr_r": BestHeadStart,
    "srp": ShiryaevRobertsPollak,
}


def rule_named(name: object) -> type[Rule]:
    if name is None:
        raise InputError("name a rule: cusum, sr, sr_r or srp; or give a chart's k and h")
    key = name.lower().replace("-", "_") if isinstance(name, str) else None
    if key is None or key not in RULES:
        raise InputError(
            f"a classical rule is cusum, sr or srp, or sr_r for SR with a head start, "
            f"not {quoted(name)}"
        )
    return RULES[key]
