"""The law of the likelihood ratio L in mpmath, at the precision of a private context.

Nothing here uses Arb, so it is a second opinion on the enclosures. No verdict rests on it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from verify.core.errors import InputError
from verify.laws.arithmetic import Function
from verify.laws.arithmetic.precise import Precise
from verify.laws.base import ExponentialFamily
from verify.laws.formula import LOG_REST, LOG_X, Formula
from verify.models.base import Model
from verify.models.branches import window
from verify.models.continuous import ContinuousPair, StepPair
from verify.models.coordinates import stretched
from verify.models.counts import CountPair, block_totals, likely_outcomes
from verify.models.discrete import FiniteModel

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
    """A discrete model's values of L and their probabilities before the change, but for tails."""
    if isinstance(model, FiniteModel):
        return [(real(ctx, ratio), real(ctx, p)) for ratio, p in ratio_masses(model).items()]
    m = Precise(ctx)
    if isinstance(model, StepPair) and len(model.pieces) == 1:
        ratio = ctx.exp(model.pieces[0].formula.value(m))
        return [(ctx.zero, 1 - 1 / ratio), (ratio, 1 / ratio)]
    if not isinstance(model, CountPair):
        raise _not_served(model)
    log_ratio, log_mass = (
        formula.compiled(m, m.plain()) for formula in (model.log_ratio, model.before.log_mass())
    )
    laws, cut = (model.before, model.after), -math.ceil(ctx.prec * math.log(2))
    likely = {k for law in laws for k in likely_outcomes(law, cut) if model.before.possible(k)}
    return [
        (ctx.exp(log_ratio(k)) if model.after.possible(k) else ctx.zero, ctx.exp(log_mass(k)))
        for k in sorted(likely)
    ]


def pooled_atoms(
    ctx: Context, model: Model, block: int, require_few: Callable[[int], None]
) -> list[tuple[Real, Real]] | None:
    """The block's likelihood ratio, falling, and its masses after the change.

    None unless the total count is sufficient. `require_few` is told first how many there are.
    """
    if not (model.discrete and (totals := block_totals(model.discrete, block))):
        return None
    (before, after), m = totals, Precise(ctx)
    require_few(len(likely_outcomes(after, -math.ceil(ctx.prec * math.log(2)))))
    counts = _likely_counts(ctx, int(after.mean), lambda k: real(ctx, after.growth(k)))
    at_zero = ctx.exp((after.log_mass() - before.log_mass()).value(m))
    growth = real(ctx, after.growth(0) / before.growth(0))
    blocks = [(at_zero * growth**k, mass) for k, mass in counts]
    return blocks[::-1] if growth > 1 else blocks


def _likely_counts(
    ctx: Context, mode: int, growth: Callable[[int], Real]
) -> list[tuple[int, Real]]:
    """(k, p_k) in rising order, for the unimodal law with p_{k+1} / p_k = growth(k)."""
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
    if model.normal_shift:
        return _NormalShift(ctx, model.normal_shift)
    if isinstance(model, ContinuousPair):
        before, after = model.standard_laws
        if isinstance(before, ExponentialFamily) and before.shapes == getattr(after, "shapes", ()):
            return _FamilyLaw(ctx, model, before)
    raise _not_served(model)


def _not_served(model: Model) -> InputError:
    return InputError(
        f"this many-digit calculation does not cover {model.pre} -> {model.post}: it needs laws "
        "of counts, or a pair that reduces to two normal, two gamma or two beta laws; "
        "verify.bound and verify.frontier take every pair"
    )


class _NormalShift(SmoothLaw):
    def __init__(self, ctx: Context, shift: Fraction) -> None:
        self._ctx, self._shift = ctx, real(ctx, shift)

    def pre_cdf(self, log_t: Sequence[Real]) -> list[Real]:
        return [self._ctx.ncdf(x / self._shift + self._shift / 2) for x in log_t]

    def log_moment(self, z: Real) -> Real:
        return z * (z - 1) * self._shift**2 / 2


class _FamilyLaw(SmoothLaw):
    """Two laws of one exponential family. log L has at most one turning point."""

    def __init__(self, ctx: Context, model: ContinuousPair, before: ExponentialFamily) -> None:
        m, (piece,) = Precise(ctx), model.pieces
        self._ctx, self._m, self._before = ctx, m, before
        self._ratio, self._density = piece.formula, before.log_density()[0].formula
        self._coefficients = {
            shape: (
                self._density.coefficient(shape).value(m),
                self._ratio.coefficient(shape).value(m),
            )
            for shape in before.shapes
        }
        self._constants = self._density.value(m), self._ratio.value(m)
        variable = stretched(m, piece.low, piece.high)
        left, right = map(ctx.mpf, window(model.standard_laws, piece))
        if piece.low is None:  # normal tails need no stretching
            left, right, variable = variable.x(left), variable.x(right), m.plain()
        self._log_ratio, self._cdf = self._ratio.compiled(m, variable), before.cdf(m, variable)
        margin = (right - left) * ctx.dps / 20  # the window itself serves for 28 digits
        self._ends = [left - margin, right + margin]
        if (
            turn := before.turning_point(lambda s: self._ratio.coefficient(s).rational_part)
        ) is None:
            self.endpoint = self._limit_at_an_end(piece.low, piece.high)
            return
        x = real(ctx, turn)
        self.endpoint = Endpoint(self._ratio.compiled(m, m.plain())(x), Fraction(1, 2))
        if variable.x(self._ends[0]) < x < variable.x(self._ends[1]):
            known = [(y, variable.x(y)) for y in self._ends]
            self._ends.insert(1, self._crossing(variable.x, x, known[0][0], known[1][0], known))

    def _limit_at_an_end(self, low: Fraction | None, high: Fraction | None) -> Endpoint | None:
        """At an end whose logarithm has cancelled, the other shape of log L is 0."""
        for end, shape in ((low, LOG_X), (high, LOG_REST)):
            if end is not None and not self._ratio.coefficient(shape).products:
                exponent = self._density.coefficient(shape).rational_part + 1
                return Endpoint(self._constants[1], exponent)
        return None

    def log_moment(self, z: Real) -> Real:
        def tilted(shape: Formula) -> Real:
            own, change = self._coefficients[shape]
            return own + z * change if change else own

        own, change = self._constants
        return own + z * change + self._before.log_integral(self._m, tilted)

    def pre_cdf(self, log_t: Sequence[Real]) -> list[Real]:
        totals = [self._ctx.zero for _ in log_t]
        for branch in pairwise(self._ends):
            (lowest, start), (highest, end) = sorted((self._log_ratio(y), y) for y in branch)
            at_start, known = self._cdf(start), [(start, lowest), (end, highest)]
            for i, level in enumerate(log_t):
                if level >= highest:
                    totals[i] += abs(self._cdf(end) - at_start)
                elif level > lowest:
                    y = self._crossing(self._log_ratio, level, start, end, known)
                    totals[i] += abs(self._cdf(y) - at_start)
        return totals

    def _crossing(
        self, f: Function, level: Real, below: Real, above: Real, known: list[tuple[Real, Real]]
    ) -> Real:
        """Where f = level: the secant method, and bisection whenever that is slow.

        `known` holds two points of the graph. They are replaced by two near this crossing, from
        which the next one is soon found.
        """
        (earlier, earlier_value), (y, value) = known
        tolerance, step = self._ctx.eps * 2**20, 2 * abs(above - below)
        older_step, inf = step, self._ctx.inf
        while True:
            gap, length = value - level, y - earlier
            guess = y - gap * length / (value - earlier_value) if value != earlier_value else inf
            # A long secant to where f is steep gives a short step, which would pass for the end.
            stalled = gap and abs(guess - y) * 2**20 < abs(length) > 0.1
            if stalled or (guess - below) * (guess - above) > 0 or abs(guess - y) > older_step / 2:
                guess = (below + above) / 2
            older_step, step = step, abs(guess - y)
            if step < tolerance * (1 + abs(y)):
                return guess
            earlier, earlier_value, y, value = y, value, guess, f(guess)
            below, above = (y, above) if value < level else (below, y)
            if step > 1e-9:
                known[:] = (earlier, earlier_value), (y, value)
