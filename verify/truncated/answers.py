"""What `frontier` and `crossing` share: their order, their time limit, and what they return."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING
from fractions import Fraction
from typing import Any

import numpy as np

from verify.certify.frontier import Proof
from verify.certify.limits import MAX_HORIZON
from verify.core.bracket import BracketResult, Interval, directed_decimal
from verify.core.clock import Clock
from verify.core.errors import InputError
from verify.core.exact import Number, number_text, parse_number
from verify.core.options import MIN_RTOL
from verify.laws.registry import reading_rows
from verify.rules.inputs import whole
from verify.rules.process import short_text
from verify.search.endings import FAILURES, FINISHED, Ending, ending_of

MAX_PLACES = 50  # of a crossing from the exact linear program
_FINEST_SHOWN = Fraction(1, 10**27)
_LONGEST_EXACT = 10**400  # a denominator past this is printed as decimals


@dataclass(frozen=True, repr=False, kw_only=True)
class _Answer(BracketResult):
    pre: str
    post: str
    lower: Fraction
    upper: Fraction
    certified: bool
    rtol: Fraction
    note: str | None = None  # what was asked for and not delivered, and why
    reading: Sequence[tuple[str, str]] = field(default=(), compare=False)


@dataclass(frozen=True, repr=False, kw_only=True)
class Frontier(_Answer):
    """lower <= Gamma(risk) <= upper; or with an `order` N, the same for Gamma_N(risk).

    With an order, `truncation_error` is eps_N(risk) rounded up, so that Gamma(risk) is at most
    upper + truncation_error (Theorem 5.1). It is None where no finite bound on it is proved.
    """

    risk: Fraction
    order: int | None
    truncation_error: Fraction | None = None

    def _symbol(self) -> str:
        return f"Gamma{'' if self.order is None else f'_{self.order}'}({number_text(self.risk)})"

    def to_dict(self) -> dict[str, Any]:
        fields = super().to_dict() | {"risk": number_text(self.risk), "order": self.order}
        return fields if self.order is None else fields | {"truncation_error": self._error_text()}

    def rows(self) -> list[tuple[str, str]]:
        if self.order is None:
            return super().rows()
        error = self._error_text()
        return [*super().rows(), ("truncation error", f"at most {error}" if error else "unknown")]

    def _error_text(self) -> str | None:
        """With an exponent where needed: the error can be 1e-9000, or 1e300."""
        if (error := self.truncation_error) is None:
            return None
        value = directed_decimal(error, 400, ROUND_CEILING)
        return f"{value:f}" if -5 < value.adjusted() < 15 else f"{value:e}"


@dataclass(frozen=True, repr=False, kw_only=True)
class Crossing(_Answer):
    """lower <= r_{gamma,N} <= upper, for gamma = `arl` and N = `order`."""

    arl: Fraction
    order: int

    def _symbol(self) -> str:
        return f"r_{{{number_text(self.arl)},{self.order}}}"

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"arl": number_text(self.arl), "order": self.order}


def parse_order(order: Number) -> int:
    return whole(parse_number(order, "the order"), "the order", 1, MAX_HORIZON)


def require_order(arl: Fraction, order: int) -> None:
    if order < arl:
        raise InputError(
            f"a rule of order {order} stops by time {order}, so its ARL cannot be "
            f"{short_text(arl)}; the order must be at least ceil(ARL) = {math.ceil(arl)}"
        )


def attempt(work: Callable[[], Ending | None], clock: Clock) -> Ending:
    """If `work` runs out of time or breaks down, what it proved still stands."""
    try:
        with clock.enforced(), np.errstate(all="ignore"):
            return work() or FINISHED
    except FAILURES as failure:
        return ending_of(failure)


def digits_for(width: Fraction) -> int:
    """The least D with 10^-D <= width."""
    return len(str(math.ceil(1 / width) - 1))


def shared_fields(
    proof: Proof, ending: Ending, rtol: Fraction, order: int | None, keep_exact: bool
) -> dict[str, Any]:
    """The fields that both answers have."""
    model, shown = proof.model, _shown(proof.bracket, rtol, keep_exact)
    note = None if shown.relative_width <= rtol else ending.note
    if note and rtol < MIN_RTOL and order is not None:
        note += (
            ". With an order, more than about 8 digits takes a small tree of histories, "
            f"and a crossing has at most {MAX_PLACES} places"
        )
    fields = {"pre": model.pre, "post": model.post, "certified": model.certifiable}
    fields |= shown._asdict() | {"reading": reading_rows(model.pre, model.post)}
    return fields | {"rtol": rtol, "note": note, "order": order}


def _shown(bracket: Interval, rtol: Fraction, keep_exact: bool) -> Interval:
    """Outward, to a few digits more than the bracket has, unless it is one short fraction."""
    width = bracket.relative_width
    if not width and keep_exact and bracket.lower.denominator < _LONGEST_EXACT:
        return bracket
    if width <= rtol:
        width = min(max(width, _FINEST_SHOWN), rtol) if keep_exact else rtol
    return bracket.rounded(3 + digits_for(width))
