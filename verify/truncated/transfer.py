"""The constants of Lemmas 4.4 and 4.5, and the truncation error of Theorem 5.1, in mpmath."""

from __future__ import annotations

import math
from fractions import Fraction

from verify.core.errors import InputError, quoted
from verify.core.exact import Number
from verify.models.arguments import detectable_strength
from verify.models.base import Model
from verify.models.pairs import MAX_RATIO, parse_model
from verify.models.precise import Context, Real, new_context, real, smooth_law
from verify.rules.inputs import rational, risk_level, target_arl, whole
from verify.truncated.approximation import Approximation, approximation, wanted_digits
from verify.truncated.contour import smooth_size
from verify.truncated.neyman_pearson import discrete_size, normal_size

MAX_BLOCK = 10**9
MIN_TAIL = Fraction(1, 10**20)  # of a and of 1 - a
MAX_ORDER_DIGITS = 200
MAX_CONTOUR_DIGITS = 250
_GUARD_DIGITS = 50
_HALF = Fraction(1, 2)


def transfer_modulus(
    pre: object, post: object, block: int, power: Number, digits: int = 15
) -> Approximation:
    """tau_M(a): the least E_inf Phi among tests Phi on M observations with E_0 Phi >= a.

    It is the transfer modulus of Lemma 4.4.

    >>> transfer_modulus("bernoulli:1/4", "bernoulli:1/2", block=2, power=0.25, digits=3).text()
    '0.0625'
    """
    model, a = parse_model(pre, post), rational(power, "the power")
    if not MIN_TAIL <= a <= 1 - MIN_TAIL:
        raise InputError(
            f"the power must be between 0 and 1, at least {float(MIN_TAIL):g} from both, "
            f"not {quoted(power)}"
        )
    length, asked = whole(block, "the block length", 1, MAX_BLOCK), wanted_digits(digits)
    return approximation(*_modulus(model, length, a, asked), asked)


def block_length(risk: Number) -> int:
    """m_r = ceil(2r - 1) of Lemma 4.5: the least m with m + 1 >= 2r.

    >>> block_length(2.2)
    4
    """
    return math.ceil(2 * risk_level(risk) - 1)


def contraction(pre: object, post: object, risk: Number, digits: int = 15) -> Approximation:
    """delta_r = tau_{m_r}(1/2): at risk r, each m_r steps cut q_n by this share (Lemma 4.5).

    >>> contraction("bernoulli:1/4", "bernoulli:1/2", risk=2, digits=5).text()
    '0.15625'
    """
    return transfer_modulus(pre, post, _block(risk), _HALF, digits)


def truncation_error(
    pre: object, post: object, risk: Number, order: int, digits: int = 15
) -> Approximation:
    """eps_N(r) = (m_r / delta_r) (1 - delta_r)^floor(N / m_r), of Theorem 5.1.

    It is at least Gamma(r) - Gamma_N(r).

    >>> truncation_error("bernoulli:1/4", "bernoulli:1/2", risk=2, order=3, digits=3).text()
    '16.2'
    """
    model, m, asked = parse_model(pre, post), _block(risk), wanted_digits(digits)
    blocks = whole(order, "the order", 1, 10**MAX_ORDER_DIGITS) // m
    ctx, delta, error = _modulus(model, m, _HALF, asked + 3)
    if blocks * delta > 10:  # the power magnifies the error of delta_r this many times
        ctx, delta, error = _modulus(model, m, _HALF, asked + 3 + int(ctx.log10(blocks * delta)))
    value = m / delta * ctx.exp(blocks * ctx.log1p(-delta))
    return approximation(ctx, value, value * ctx.expm1(error * (2 / delta + 2 * blocks)), asked)


def least_order(pre: object, post: object, risk: Number, error: Number) -> int:
    """The least N with eps_N(r) < `error` (Theorem 5.1).

    >>> least_order("normal:0,1", "normal:0.5,1", risk=5, error="1e-2")
    1242
    """
    model, m, wanted = parse_model(pre, post), _block(risk), _wanted_error(error)

    def blocks_needed(digits: int) -> Real:
        # From the low end of delta_r, so that eps_N = error exactly is not taken for less.
        ctx, delta, uncertainty = _modulus(model, m, _HALF, digits)
        if uncertainty > delta * ctx.mpf(10) ** (10 - digits):
            raise InputError(
                f"delta_r, about {ctx.nstr(delta, 3)}, is not known to enough digits to settle "
                "the order; call truncation_error at the orders that interest you"
            )
        delta -= uncertainty
        blocks = ctx.log(real(ctx, wanted) * delta / m) / ctx.log1p(-delta)
        _require_writable(ctx, m * blocks)
        return max(blocks, -1)

    rough = int(blocks_needed(20))
    return max(m * int(blocks_needed(25 + len(str(rough))) + 1), 1)


def gaussian_order(shift: Number, arl: Number, error: Number) -> int:
    """Example 5.4: the least N with (2m / delta) exp(-N delta / m) < `error`.

    Here m = ceil(2 gamma - 1) and delta = Phi(-|shift| sqrt(m)). The expression bounds
    r_{gamma,N+1} - V_P(gamma) for a normal mean shift of `shift` standard deviations.

    >>> gaussian_order(0.5, arl=5, error="1e-2")
    1375
    """
    theta, m = abs(rational(shift, "the shift")), _block(target_arl(arl))
    if not 0 < theta <= MAX_RATIO:
        raise InputError(f"the shift must not be 0, and at most {MAX_RATIO:,} standard deviations")
    ctx = new_context(MAX_ORDER_DIGITS + _GUARD_DIGITS)
    scale = m / ctx.ncdf(-real(ctx, theta) * ctx.sqrt(m))
    order = scale * ctx.log(2 * scale / real(ctx, _wanted_error(error)))
    _require_writable(ctx, order)
    return int(max(order, 0)) + 1


def _modulus(model: Model, block: int, power: Fraction, digits: int) -> tuple[Context, Real, Real]:
    """A context, tau_M(a) and its estimated error."""
    guard = _GUARD_DIGITS + 2 * len(str(int(1 / min(power, 1 - power))))
    if model.normal_shift:
        ctx = new_context(digits + guard)
        return ctx, *normal_size(ctx, model.normal_shift, block, real(ctx, power))
    if model.discrete:
        # More digits are needed only where the power a falls on a steep kink of tau_M.
        for factor in (1, 4, 16, 64):
            ctx = new_context(digits + factor * guard)
            size, error = discrete_size(ctx, model, block, real(ctx, power))
            if error < size * ctx.mpf(10) ** -digits:
                break
        return ctx, size, error
    detectable_strength(model)
    digits = min(digits, MAX_CONTOUR_DIGITS) + 4
    ctx = new_context(digits + guard)
    return ctx, *smooth_size(ctx, smooth_law(ctx, model), block, real(ctx, power), digits)


def _block(risk: Number) -> int:
    m = block_length(risk)
    if m > MAX_BLOCK:
        raise InputError(f"the risk or ARL is past the limit of {MAX_BLOCK // 2:,}; lower it")
    return m


def _wanted_error(value: Number) -> Fraction:
    error = rational(value, "the error")
    if error <= 0:
        raise InputError(f"the error must be positive, such as 1e-3, not {quoted(value)}")
    return error


def _require_writable(ctx: Context, order: Real) -> None:
    if order > 10**MAX_ORDER_DIGITS:
        raise InputError(
            f"the order is about {ctx.nstr(order, 6)}, past the limit of 1e{MAX_ORDER_DIGITS}; "
            "no truncation serves here, but verify.bound needs none"
        )
