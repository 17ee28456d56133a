"""log L of observations in the user's units, and which observations are valid.

`one` and `many` do the same floating-point operations, so they agree to the last bit. Neither
overflows: where L is 0 or infinite, or nearly, log L is infinite or huge with the right sign.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from verify.core.arrays import Floats
from verify.core.errors import InputError, quoted
from verify.core.exact import ball, rational_bounds
from verify.core.precision import working_precision
from verify.laws.registry import parse_law
from verify.models.base import Model
from verify.models.continuous import BetaPair, GammaPair
from verify.models.custom import CustomModel
from verify.models.discrete import FiniteModel, PoissonPair

_HUGE = 1e100  # stands for any larger number; its square is still a float
_MAX_UNIT = 10**300
_MAX_MEAN_IN_SD = 10**13


class Impossible(ValueError):
    """An observation that neither law can give. The message completes "the value 3 ..."."""


class Observations(ABC):
    """The likelihood ratio of a model as a function of a finite observation x."""

    @property
    def counts(self) -> Counts | None:
        """The same, with an exact log L for each outcome, if the observations are counts."""
        return None

    @abstractmethod
    def one(self, x: float) -> float:
        """log L(x), or `Impossible`."""

    @abstractmethod
    def many(self, xs: Floats) -> Floats:
        """log L of each, with nan for an impossible one. Call it with numpy's warnings off."""


def observations_of(model: Model, log_ratio: Callable[[float], float] | None) -> Observations:
    """`log_ratio` is the user's function for a `CustomModel`."""
    if isinstance(model, CustomModel):
        if not callable(log_ratio):
            raise InputError(
                "a CustomModel does not say how to read data; "
                "pass log_ratio, a function from one observation to its log L"
            )
        return _Supplied(log_ratio)
    if log_ratio is not None:
        raise InputError("log_ratio is for a CustomModel; leave it out for built-in laws")
    if isinstance(model, FiniteModel):
        return _Finite(model)
    if isinstance(model, PoissonPair):
        return _Poisson(model)
    if isinstance(model, GammaPair):
        return _Gamma(model)
    return _Beta(model) if isinstance(model, BetaPair) else _Normal(model)


class _Normal(Observations):
    """With z and y the two laws' standard scores, log L = (z - y)(z + y) / 2 - log(sd ratio)."""

    def __init__(self, model: Model) -> None:
        (mean, sd), (post_mean, post_sd) = (
            parse_law(s).parameters for s in (model.pre, model.post)
        )
        if abs(mean) > _MAX_MEAN_IN_SD * sd or abs(mean) > _MAX_UNIT:
            raise InputError(
                f"the mean of {model.pre} is too large for floating-point data to show a change; "
                "subtract a constant from the data and from both means"
            )
        self._mean, self._sd = float(mean), _unit(sd)
        self._difference, self._sum = float(1 - sd / post_sd), float(1 + sd / post_sd)
        self._shift, self._offset = float((post_mean - mean) / post_sd), -_log(post_sd / sd)

    def one(self, x: float) -> float:
        z = (x - self._mean) / self._sd
        if not -_HUGE < z < _HUGE:
            z = math.copysign(_HUGE, z)
        return (self._difference * z + self._shift) * (
            self._sum * z - self._shift
        ) / 2 + self._offset

    def many(self, xs: Floats) -> Floats:
        z = ((xs - self._mean) / self._sd).clip(-_HUGE, _HUGE)
        return (self._difference * z + self._shift) * (
            self._sum * z - self._shift
        ) / 2 + self._offset


class _Gamma(Observations):
    """log L = offset + a log x + b rate x. At 0 it is the limit, unless both densities vanish."""

    def __init__(self, model: GammaPair) -> None:
        rate = parse_law(model.pre).parameters[-1]
        self._rate = _unit(rate)
        self._a, self._b = float(model.post_shape - model.pre_shape), float(1 - model.rate)
        self._offset = _offset(model) + self._a * _log(rate)
        self._least = _least(model.pre_shape, model.post_shape)

    def one(self, x: float) -> float:
        if x < self._least:
            raise Impossible("is negative" if self._least == 0 else "is not positive")
        log_x = _one_log(x) if self._a else 0.0
        return self._offset + self._a * log_x + self._b * min(self._rate * x, _HUGE)

    def many(self, xs: Floats) -> Floats:
        logs = self._offset + self._a * _logs(xs) if self._a else self._offset
        logs = logs + self._b * np.minimum(self._rate * xs, _HUGE)
        return np.where(xs >= self._least, logs, np.nan)


class _Beta(Observations):
    """log L = offset + a log x + b log(1 - x), with the ends as for a gamma law."""

    def __init__(self, model: BetaPair) -> None:
        self._a, self._b = float(model.post_a - model.pre_a), float(model.post_b - model.pre_b)
        self._offset = _offset(model)
        self._least = _least(model.pre_a, model.post_a)
        self._least_rest = _least(model.pre_b, model.post_b)

    def one(self, x: float) -> float:
        rest = 1 - x
        if x < self._least or rest < self._least_rest:
            raise Impossible("is not strictly between 0 and 1")
        return self._offset + self._a * _one_log(x) + self._b * _one_log(rest)

    def many(self, xs: Floats) -> Floats:
        rest = 1 - xs
        logs = self._offset + self._a * _logs(xs) + self._b * _logs(rest)
        return np.where((xs >= self._least) & (rest >= self._least_rest), logs, np.nan)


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
        """The outcomes at which L takes its least value c."""


class _Finite(Counts):
    def __init__(self, model: FiniteModel) -> None:
        pairs = enumerate(zip(model.pre_probabilities, model.post_probabilities, strict=True))
        self._ratios = {outcome: q / p for outcome, (p, q) in pairs if p > 0}
        self._logs: dict[float, float] = {
            outcome: _log(ratio) if ratio else -math.inf for outcome, ratio in self._ratios.items()
        }
        self._table = np.array([self._logs.get(k, np.nan) for k in range(max(self._ratios) + 1)])

    def one(self, x: float) -> float:
        if x in self._logs:
            return self._logs[x]
        if x.is_integer() and 0 <= x < len(self._table):
            raise Impossible("has probability 0")
        raise Impossible(f"is not a whole number from 0 to {len(self._table) - 1}")

    def many(self, xs: Floats) -> Floats:
        outcomes = np.nan_to_num(xs).clip(0, len(self._table) - 1).astype(np.intp)
        return np.where(outcomes == xs, self._table[outcomes], np.nan)

    def least_log(self, outcome: int) -> Fraction | None:
        ratio = self._ratios[outcome]
        return rational_bounds(ball(ratio).log())[0] if ratio else None

    def floor_outcomes(self) -> frozenset[int]:
        least = min(self._ratios.values())
        return frozenset(outcome for outcome, ratio in self._ratios.items() if ratio == least)


class _Poisson(Counts):
    def __init__(self, model: PoissonPair) -> None:
        self._quotient, self._gap = (
            model.post_rate / model.pre_rate,
            model.post_rate - model.pre_rate,
        )
        self._slope, self._offset = _log(self._quotient), -float(self._gap)

    def one(self, x: float) -> float:
        if x < 0 or not x.is_integer():
            raise Impossible("is not a count (0, 1, 2, ...)")
        return min(x, _HUGE) * self._slope + self._offset

    def many(self, xs: Floats) -> Floats:
        logs = np.minimum(xs, _HUGE) * self._slope + self._offset
        return np.where((xs >= 0) & (xs == np.floor(xs)), logs, np.nan)

    def least_log(self, outcome: int) -> Fraction | None:
        return rational_bounds(outcome * ball(self._quotient).log())[0] - self._gap

    def floor_outcomes(self) -> frozenset[int]:
        return frozenset([0] if self._gap > 0 else [])


class _Supplied(Observations):
    def __init__(self, log_ratio: Callable[[float], float]) -> None:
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


def _one_log(x: float) -> float:
    """By numpy, since `math.log` can differ from it in the last bit."""
    return float(np.log(x)) if x else -_HUGE


def _logs(xs: Floats) -> Floats:
    return np.where(xs > 0, np.log(np.ascontiguousarray(xs)), -_HUGE)


def _log(value: Fraction) -> float:
    with working_precision(128):
        return float(ball(value).log())


def _offset(model: GammaPair | BetaPair) -> float:
    with working_precision(128):
        return float(model.log_ratio_offset())


def _least(pre_shape: Fraction, post_shape: Fraction) -> float:
    """The least valid x for densities like x^(shape - 1)."""
    return 0.0 if min(pre_shape, post_shape) <= 1 else math.ulp(0.0)


def _unit(scale: Fraction) -> float:
    if max(scale, 1 / scale) > _MAX_UNIT:
        raise InputError(
            "the pre-change law's scale is past the limits of floating-point data, 1e-300 to "
            "1e300; use other units"
        )
    return float(scale)
