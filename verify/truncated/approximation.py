"""A number computed in mpmath, with the count of its digits that hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import mpmath

from verify.core.results import Readable
from verify.models.precise import Context, Real
from verify.rules.inputs import whole

MAX_DIGITS = 1000


@dataclass(frozen=True, repr=False)
class Approximation(Readable):
    """An estimate, not a certificate: `value` is within about `error` of the truth.

    Both are `mpmath.mpf` and keep their bits whatever mpmath's global precision is. `digits` is
    the number of significant digits that hold, at most those asked for: error <= |value| /
    10^digits, unless `digits` is 0.
    """

    value: Real
    error: Real
    digits: int
    reached: bool

    def __float__(self) -> float:
        return float(self.value)

    def to_dict(self) -> dict[str, Any]:
        return {
            "value": self.text(),
            "error_estimate": mpmath.nstr(self.error, 2),
            "digits": self.digits,
            "reached": self.reached,
        }

    def text(self) -> str:
        """The digits that hold."""
        return mpmath.nstr(self.value, max(self.digits, 1), strip_zeros=False).replace(".e", "e")

    def headline(self) -> str:
        return f"{self.text()} (estimate; {digits_text(self.digits, self.reached)})"

    def rows(self) -> list[tuple[str, str]]:
        return []


def approximation(ctx: Context, value: Real, error: Real, asked: int) -> Approximation:
    value, error = ctx.mpf(value), ctx.mpf(error)
    digits = asked
    if error:
        digits = min(int(ctx.log10(max(abs(value) / error, 1))), asked)
    shared = (mpmath.mp.make_mpf(number._mpf_) for number in (value, error))
    return Approximation(next(shared), next(shared), digits, digits == asked)


def digits_text(digits: int, reached: bool) -> str:
    return f"{digits} digits hold" + ("" if reached else ", fewer than asked for")


def wanted_digits(value: object) -> int:
    return whole(value, "the number of digits", 1, MAX_DIGITS)
