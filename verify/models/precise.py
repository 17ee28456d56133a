"""The law of the likelihood ratio L in mpmath, at the precision of a private context.

Nothing here uses Arb, so it is a second opinion on the enclosures. No verdict rests on it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from verify.models.base import Model
from verify.models.branches import BranchModel
from verify.models.continuous import BetaPair, GammaPair, NormalPair, NormalShift
from verify.models.discrete import FiniteModel, PoissonPair

Context = Any  # an mpmath.MPContext
Real = Any  # a number of such a context


def new_context(digits: int) -> Context:
    """A context of its own, so that `mpmath.mp` is neither read nor changed."""
    from mpmath import MPContext

    ctx = MPContext()
    ctx.dps = digits
    return ctx


def real(ctx: Context, value: Fraction | int) -> Real:
    return ctx.mpf(value.numerator) / value.denominator


def ratio_masses(model: FiniteModel) -> dict[Fraction, Fraction]:
    """Each value of L, with its probability before the change."""
    masses: dict[Fraction, Fraction] = defaultdict(Fraction)
    for p, q in zip(model.pre_probabilities, model.post_probabilities, strict=True):
        if p:
            masses[q / p] += p
    return masses


def precise_atoms(ctx: Context, model: Model) -> list[tuple[Real, Real]]:
    """Values of L and their probabilities before the change, but for a negligible Poisson tail."""
    if isinstance(model, FiniteModel):
        return [(real(ctx, ratio), real(ctx, p)) for ratio, p in ratio_masses(model).items()]
    assert isinstance(model, PoissonPair)
    before, after = real(ctx, model.pre_rate), real(ctx, model.post_rate)
    counts = likely_counts(ctx, int(model.pre_rate), lambda k: before / (k + 1))
    return [((after / before) ** k * ctx.exp(before - after), p) for k, p in counts]


def pooled_atoms(
    ctx: Context, model: Model, block: int, require_few: Callable[[int], None]
) -> list[tuple[Real, Real]] | None:
    """The block's likelihood ratio, falling, and its masses after the change.

    None unless the total count is sufficient. `require_few` is told first how many there are.
    """
    if isinstance(model, PoissonPair):
        require_few(math.isqrt(int(model.post_rate * block) * 6 * ctx.prec))
        mean = real(ctx, model.post_rate * block)
        counts = likely_counts(ctx, int(mean), lambda k: mean / (k + 1))
        at_zero = ctx.exp(real(ctx, (model.pre_rate - model.post_rate) * block))
        growth = model.post_rate / model.pre_rate
    elif model.finite and model.laws and model.affine_log_ratio():
        p, q = (law.parameters[-1] for law in model.laws)
        trials, odds = (len(model.finite.pre_probabilities) - 1) * block, real(ctx, q / (1 - q))
        require_few(math.isqrt(int(trials * q * (1 - q)) * 6 * ctx.prec))
        counts = likely_counts(ctx, int((trials + 1) * q), lambda k: odds * (trials - k) / (k + 1))
        at_zero, growth = real(ctx, (1 - q) / (1 - p)) ** trials, q * (1 - p) / (p * (1 - q))
    else:
        return None
    blocks = [(at_zero * real(ctx, growth) ** k, mass) for k, mass in counts]
    return blocks[::-1] if growth > 1 else blocks


def likely_counts(ctx: Context, mode: int, growth: Callable[[int], Real]) -> list[tuple[int, Real]]:
    """(k, p_k) in rising order, for the log-concave law with p_{k+1} / p_k = growth(k)."""
    negligible = +ctx.eps
    rising, falling = [ctx.one], [ctx.one]
    while rising[-1] > negligible:
        rising.append(rising[-1] * growth(mode + len(rising) - 1))
    while falling[-1] > negligible and len(falling) <= mode:
        falling.append(falling[-1] / growth(mode - len(falling)))
    masses = falling[:0:-1] + rising
    total = ctx.fsum(masses)
    return [(k, mass / total) for k, mass in enumerate(masses, mode + 1 - len(falling)) if mass]


class Endpoint(NamedTuple):
    """A finite end of the range of log L. The mass within x of it is about x^`exponent`."""

    log_ratio: Real
    exponent: Fraction


class SmoothLaw(ABC):
    """A continuous law of L. Its distribution function is analytic, except at `endpoint`."""

    endpoint: Endpoint | None = None

    @abstractmethod
    def pre_cdf(self, log_t: Sequence[Real]) -> list[Real]:
        """F_inf(t), to an absolute error near the context's precision."""

    @abstractmethod
    def log_moment(self, z: Real) -> Real:
        """log E_inf L^z, for 0 <= z <= 1 and continued to all z off the real axis."""


def smooth_law(ctx: Context, model: Model) -> SmoothLaw:
    if isinstance(model, NormalShift):
        return _NormalShift(ctx, model)
    if isinstance(model, NormalPair):
        return _NormalPair(ctx, model)
    if isinstance(model, GammaPair):
        return _GammaPair(ctx, model)
    assert isinstance(model, BetaPair)
    return _BetaPair(ctx, model)


class _NormalShift(SmoothLaw):
    def __init__(self, ctx: Context, model: NormalShift) -> None:
        self._ctx, self._shift = ctx, real(ctx, abs(model.shift))

    def pre_cdf(self, log_t: Sequence[Real]) -> list[Real]:
        return [self._ctx.ncdf(x / self._shift + self._shift / 2) for x in log_t]

    def log_moment(self, z: Real) -> Real:
        return z * (z - 1) * self._shift**2 / 2


class _BranchLaw(SmoothLaw):
    """log L = f(y), on the coordinate y of the `BranchModel`. f' has at most one zero."""

    def __init__(self, ctx: Context, model: BranchModel, turn: Real | None) -> None:
        self._ctx = ctx
        left, right = map(ctx.mpf, model.window())
        margin = (right - left) * ctx.dps / 20  # the window itself serves for 28 digits
        self._ends = [left - margin, right + margin]
        if turn is not None:
            self.endpoint = Endpoint(self._log_ratio(turn)[0], Fraction(1, 2))
            if self._ends[0] < turn < self._ends[1]:
                self._ends.insert(1, turn)

    @abstractmethod
    def _log_ratio(self, y: Real) -> tuple[Real, Real]:
        """f(y) and f'(y)."""

    @abstractmethod
    def _cdf(self, y: Real) -> Real:
        """P(Y <= y) before the change."""

    def pre_cdf(self, log_t: Sequence[Real]) -> list[Real]:
        totals = [self._ctx.zero for _ in log_t]
        for branch in zip(self._ends, self._ends[1:], strict=False):
            (lowest, start), (highest, end) = sorted((self._log_ratio(y)[0], y) for y in branch)
            at_start, y = self._cdf(start), (start + end) / 2
            for i, level in enumerate(log_t):
                if level >= highest:
                    totals[i] += abs(self._cdf(end) - at_start)
                elif level > lowest:
                    y = self._crossing(level, start, end, y)
                    totals[i] += abs(self._cdf(y) - at_start)
        return totals

    def _crossing(self, level: Real, below: Real, above: Real, y: Real) -> Real:
        """Where f = level: Newton's method from y, and bisection whenever that is slow."""
        step = abs(above - below)
        while step > self._ctx.eps * 2**20 * (1 + abs(y)):
            value, slope = self._log_ratio(y)
            below, above = (y, above) if value < level else (below, y)
            guess = y + (level - value) / slope if slope else self._ctx.inf
            if (guess - below) * (guess - above) > 0 or abs(guess - y) > step * 0.75:
                guess = (below + above) / 2
            y, step = guess, abs(guess - y)
        return y


class _NormalPair(_BranchLaw):
    def __init__(self, ctx: Context, model: NormalPair) -> None:
        self._a = real(ctx, model.mean / model.sd**2)
        self._b = real(ctx, (1 - 1 / model.sd**2) / 2)
        self._offset = -ctx.log(real(ctx, model.sd)) - real(ctx, model.mean / model.sd) ** 2 / 2
        super().__init__(ctx, model, -self._a / (2 * self._b))

    def _log_ratio(self, y: Real) -> tuple[Real, Real]:
        return self._offset + (self._a + self._b * y) * y, self._a + 2 * self._b * y

    def _cdf(self, y: Real) -> Real:
        return self._ctx.ncdf(y)

    def log_moment(self, z: Real) -> Real:
        precision = 1 - 2 * self._b * z
        return z * self._offset + ((self._a * z) ** 2 / precision - self._ctx.log(precision)) / 2


class _GammaPair(_BranchLaw):
    def __init__(self, ctx: Context, model: GammaPair) -> None:
        self._shape, after = real(ctx, model.pre_shape), real(ctx, model.post_shape)
        self._a, self._b = real(ctx, model.post_shape - model.pre_shape), real(ctx, 1 - model.rate)
        self._log_gamma = ctx.loggamma(self._shape)
        self._offset = (
            after * ctx.log(real(ctx, model.rate)) - ctx.loggamma(after) + self._log_gamma
        )
        super().__init__(ctx, model, ctx.log(-self._a / self._b) if self._a * self._b < 0 else None)
        if not self._a:
            self.endpoint = Endpoint(self._offset, model.pre_shape)

    def _log_ratio(self, y: Real) -> tuple[Real, Real]:
        linear = self._b * self._ctx.exp(y)
        return self._offset + self._a * y + linear, self._a + linear

    def _cdf(self, y: Real) -> Real:
        # A series of positive terms; mpmath's gammainc does not converge for large shapes.
        ctx, shape, x = self._ctx, self._shape, self._ctx.exp(y)
        log_first = shape * y - x - self._log_gamma
        if log_first < -ctx.prec:
            return ctx.mpf(x > shape)
        return ctx.exp(log_first) / shape * ctx.hyp1f1(1, shape + 1, x, maxterms=10**6)

    def log_moment(self, z: Real) -> Real:
        ctx, shape = self._ctx, self._shape + self._a * z
        tilt = ctx.loggamma(shape) - self._log_gamma if self._a else 0
        return z * self._offset + tilt - shape * ctx.log(1 - self._b * z)


class _BetaPair(_BranchLaw):
    def __init__(self, ctx: Context, model: BetaPair) -> None:
        self._ctx = ctx
        self._shapes = real(ctx, model.pre_a), real(ctx, model.pre_b)
        self._a, self._b = (
            real(ctx, model.post_a - model.pre_a),
            real(ctx, model.post_b - model.pre_b),
        )
        self._log_norm = self._log_beta(0)
        self._offset = self._log_norm - self._log_beta(1)
        super().__init__(ctx, model, ctx.log(self._a / self._b) if self._a * self._b > 0 else None)
        if not self._a * self._b:
            self.endpoint = Endpoint(self._offset, model.pre_b if self._a else model.pre_a)

    def _log_beta(self, z: Real) -> Real:
        a, b = self._shapes[0] + self._a * z, self._shapes[1] + self._b * z
        return self._ctx.loggamma(a) + self._ctx.loggamma(b) - self._ctx.loggamma(a + b)

    def _log_ratio(self, y: Real) -> tuple[Real, Real]:
        odds = self._ctx.exp(y)
        value = self._offset + self._a * y - (self._a + self._b) * self._ctx.log(1 + odds)
        return value, (self._a - self._b * odds) / (1 + odds)

    def _cdf(self, y: Real) -> Real:
        a, b = self._shapes
        if y < self._ctx.log((a + 1) / (b + 1)):
            return self._lower_tail(a, b, y)
        return 1 - self._lower_tail(b, a, -y)

    def _lower_tail(self, a: Real, b: Real, y: Real) -> Real:
        """By its continued fraction; mpmath's betainc does not converge for large shapes."""
        ctx, odds = self._ctx, self._ctx.exp(y)
        x = odds / (1 + odds)
        total = ctx.exp(a * y - (a + b) * ctx.log(1 + odds) - self._log_norm) / a
        upper, lower, k = ctx.inf, ctx.one, 0
        while total > ctx.eps and (k < 2 or abs(upper * lower - 1) * total > 2**10 * ctx.eps):
            odd = -(a + k) * (a + b + k) / ((a + 2 * k) * (a + 2 * k + 1))
            k += 1
            even = k * (b - k) / ((a + 2 * k - 1) * (a + 2 * k))
            for term in (odd, even):
                upper, lower = 1 + term * x / upper, 1 / (1 + term * x * lower)
                total *= upper * lower
        return total

    def log_moment(self, z: Real) -> Real:
        return z * self._offset + self._log_beta(z) - self._log_norm
