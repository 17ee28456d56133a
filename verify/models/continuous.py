"""The built-in continuous pairs, each in standard units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from flint import arb

from verify.core.arrays import Floats
from verify.core.exact import ball
from verify.core.precision import working_precision
from verify.models.base import Model
from verify.models.branches import BranchModel

_LOG_TAIL = -66.0  # a window leaves out a mass of about exp(-66)


def _normal_cdf(z: arb) -> arb:
    return (-z / arb(2).sqrt()).erfc() / 2


@dataclass(frozen=True)
class NormalShift(Model):
    """N(0, 1) -> N(shift, 1): log L is normal with mean -/+ shift^2 / 2 and variance shift^2."""

    pre: str
    post: str
    shift: Fraction

    @property
    def normal_shift(self) -> Fraction:
        return abs(self.shift)

    def cdfs(self, log_t: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        theta = max(abs(float(self.shift)), 1e-100)
        return ndtr(log_t / theta + theta / 2), ndtr(log_t / theta - theta / 2)

    def enclose(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        theta = ball(abs(self.shift))
        scores = (ball(value) / theta for value in log_t)
        return [(_normal_cdf(z + theta / 2), _normal_cdf(z - theta / 2)) for z in scores]


@dataclass(frozen=True)
class NormalPair(BranchModel):
    """N(0, 1) -> N(mean, sd^2) with sd != 1, on y = x: f = offset + a y + b y^2."""

    pre: str
    post: str
    mean: Fraction
    sd: Fraction

    @cached_property
    def _a(self) -> Fraction:
        return self.mean / self.sd**2

    @cached_property
    def _b(self) -> Fraction:
        return (1 - 1 / self.sd**2) / 2

    def log_ratio(self, y: Floats) -> Floats:
        z = (y - float(self.mean)) / float(self.sd)
        return (y - z) * (y + z) / 2 - math.log(self.sd)

    def log_ratio_slope(self, y: Floats) -> Floats:
        return float(self._a) + 2 * float(self._b) * y

    def law_cdfs(self, y: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        return ndtr(y), ndtr((y - float(self.mean)) / float(self.sd))

    def window(self) -> tuple[float, float]:
        return min(-12, float(self.mean - 12 * self.sd)), max(12, float(self.mean + 12 * self.sd))

    def log_ratio_offset(self) -> arb:
        return -ball(self.sd).log() - ball((self.mean / self.sd) ** 2 / 2)

    def log_ratio_shape(self, y: arb) -> arb:
        return (ball(self._a) + ball(self._b) * y) * y

    def turning_point(self) -> arb | None:
        return ball(-self._a / (2 * self._b))

    def law_balls(self, y: arb) -> tuple[arb, arb]:
        return _normal_cdf(y), _normal_cdf((y - ball(self.mean)) / ball(self.sd))

    def density_bound(self) -> Fraction:
        return max(Fraction(1), 1 / self.sd)


@lru_cache(maxsize=64)
def _rough_offset(model: BranchModel) -> float:
    with working_precision(128):
        return float(model.log_ratio_offset())


@dataclass(frozen=True)
class GammaPair(BranchModel):
    """Gamma(pre_shape, 1) -> Gamma(post_shape, rate), on y = log x: f = offset + a y + b e^y."""

    pre: str
    post: str
    pre_shape: Fraction
    post_shape: Fraction
    rate: Fraction

    @property
    def uniform_ratio(self) -> bool:
        return self.pre_shape == self.post_shape == 1 and self.rate == 2

    @cached_property
    def _a(self) -> Fraction:
        return self.post_shape - self.pre_shape

    @cached_property
    def _b(self) -> Fraction:
        return 1 - self.rate

    def log_ratio(self, y: Floats) -> Floats:
        return _rough_offset(self) + float(self._a) * y + float(self._b) * np.exp(y)

    def log_ratio_slope(self, y: Floats) -> Floats:
        return float(self._a) + float(self._b) * np.exp(y)

    def law_cdfs(self, y: Floats) -> tuple[Floats, Floats]:
        from scipy.special import gammainc

        def cdf(shape: float, log_x: Floats) -> Floats:
            near_zero = np.exp(shape * np.minimum(log_x, -50) - math.lgamma(shape + 1))
            return np.where(log_x < -50, near_zero, gammainc(shape, np.exp(log_x)))

        return cdf(float(self.pre_shape), y), cdf(float(self.post_shape), y + math.log(self.rate))

    def window(self) -> tuple[float, float]:
        ends = []
        for shape, rate in ((self.pre_shape, Fraction(1)), (self.post_shape, self.rate)):
            ends.append((_LOG_TAIL + math.lgamma(shape + 1)) / shape - math.log(rate))
            ends.append(math.log((shape + 12 * math.sqrt(shape) - _LOG_TAIL) / rate))
        return min(ends), max(ends)

    def log_ratio_offset(self) -> arb:
        before, after = ball(self.pre_shape), ball(self.post_shape)
        return after * ball(self.rate).log() - after.lgamma() + before.lgamma()

    def log_ratio_shape(self, y: arb) -> arb:
        return ball(self._a) * y + ball(self._b) * y.exp()

    def turning_point(self) -> arb | None:
        return ball(-self._a / self._b).log() if self._a * self._b < 0 else None

    def law_balls(self, y: arb) -> tuple[arb, arb]:
        # Arb's gamma_lower is slow and loose where x is near a large shape; gamma_upper is not.
        x = y.exp()
        return (
            1 - x.gamma_upper(ball(self.pre_shape), regularized=1),
            1 - (x * ball(self.rate)).gamma_upper(ball(self.post_shape), regularized=1),
        )

    def density_bound(self) -> Fraction:
        # x^k e^-x <= k Gamma(k), as Gamma(k + 1) is at least the integral of x^k e^-s over s > x.
        return max(self.pre_shape, self.post_shape)


@dataclass(frozen=True)
class BetaPair(BranchModel):
    """Beta(pre_a, pre_b) -> Beta(post_a, post_b), on y = logit x.

    f = offset + a log x + b log(1 - x).
    """

    pre: str
    post: str
    pre_a: Fraction
    pre_b: Fraction
    post_a: Fraction
    post_b: Fraction

    @property
    def uniform_ratio(self) -> bool:
        """Whether -log X or -log(1 - X) is exponential, with a rate that doubles."""
        return (self.pre_b == self.post_b == 1 and self.post_a == 2 * self.pre_a) or (
            self.pre_a == self.post_a == 1 and self.post_b == 2 * self.pre_b
        )

    @cached_property
    def _a(self) -> Fraction:
        return self.post_a - self.pre_a

    @cached_property
    def _b(self) -> Fraction:
        return self.post_b - self.pre_b

    def log_ratio(self, y: Floats) -> Floats:
        log_x, log_rest = -np.logaddexp(0, -y), -np.logaddexp(0, y)
        return _rough_offset(self) + float(self._a) * log_x + float(self._b) * log_rest

    def log_ratio_slope(self, y: Floats) -> Floats:
        x, rest = np.exp(-np.logaddexp(0, -y)), np.exp(-np.logaddexp(0, y))
        return float(self._a) * rest - float(self._b) * x

    def law_cdfs(self, y: Floats) -> tuple[Floats, Floats]:
        from scipy.special import betainc, betaln

        log_small = -np.logaddexp(0, np.abs(y))  # of x or 1 - x, whichever is smaller

        def near_end(a: float, b: float) -> Floats:
            leading = np.exp(a * np.minimum(log_small, -60) - math.log(a) - betaln(a, b))
            return np.where(log_small < -60, leading, betainc(a, b, np.exp(log_small)))

        def cdf(a: float, b: float) -> Floats:
            return np.where(y <= 0, near_end(a, b), 1 - near_end(b, a))

        return cdf(float(self.pre_a), float(self.pre_b)), cdf(
            float(self.post_a), float(self.post_b)
        )

    def window(self) -> tuple[float, float]:
        def left_end(a: Fraction, b: Fraction) -> float:
            return (_LOG_TAIL + math.lgamma(a + 1) + math.lgamma(b) - math.lgamma(a + b)) / a - 1

        laws = (self.pre_a, self.pre_b), (self.post_a, self.post_b)
        return min(left_end(a, b) for a, b in laws), -min(left_end(b, a) for a, b in laws)

    def log_ratio_offset(self) -> arb:
        def log_beta(a: Fraction, b: Fraction) -> arb:
            return ball(a).lgamma() + ball(b).lgamma() - ball(a + b).lgamma()

        return log_beta(self.pre_a, self.pre_b) - log_beta(self.post_a, self.post_b)

    def log_ratio_shape(self, y: arb) -> arb:
        return -ball(self._a) * (-y).exp().log1p() - ball(self._b) * y.exp().log1p()

    def turning_point(self) -> arb | None:
        return ball(self._a / self._b).log() if self._a * self._b > 0 else None

    def law_balls(self, y: arb) -> tuple[arb, arb]:
        def cdf(a: arb, b: arb) -> arb:
            # The series converges fast below the mean, so evaluate the tail that lies there.
            if y < (a / b).log():
                return (1 / (1 + (-y).exp())).beta_lower(a, b, regularized=1)
            return 1 - (1 / (1 + y.exp())).beta_lower(b, a, regularized=1)

        return cdf(ball(self.pre_a), ball(self.pre_b)), cdf(ball(self.post_a), ball(self.post_b))

    def density_bound(self) -> Fraction:
        # x^a (1 - x)^b / B(a, b) <= a I_x(a, b) <= a: the first term of a positive series.
        return max(self.pre_a, self.post_a)
