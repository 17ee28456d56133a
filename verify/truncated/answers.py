"""What `frontier` and `crossing` return."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, Context, Decimal
from fractions import Fraction
from typing import Any

from verify.core.exact import number_text, round_down, round_up
from verify.core.results import Readable, model_text, width_text

_LONG = 30  # characters, above which a headline shows decimals for an exact value


@dataclass(frozen=True, repr=False, kw_only=True)
class _Bracket(Readable):
    pre: str
    post: str
    lower: Fraction
    upper: Fraction
    certified: bool
    rtol: Fraction
    note: str | None = None  # what was asked for and not delivered, and why

    @property
    def relative_width(self) -> Fraction:
        """(upper - lower) / lower."""
        return (self.upper - self.lower) / self.lower

    @property
    def reached(self) -> bool:
        """Whether the width asked for was met."""
        return self.relative_width <= self.rtol

    def _symbol(self) -> str:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return {
            "lower": number_text(self.lower),
            "upper": number_text(self.upper),
            "certified": self.certified,
            "reached": self.reached,
            "relative_width": width_text(self.relative_width),
            "model": {"pre": self.pre, "post": self.post},
            "note": self.note,
        }

    def headline(self) -> str:
        lower, upper = self.lower, self.upper
        if lower == upper and len(number_text(lower)) > _LONG:
            lower, upper = round_down(lower, 15), round_up(upper, 15)
        bracket = f"{number_text(lower)} <= {self._symbol()} <= {number_text(upper)}"
        return bracket if self.certified else f"estimate: {bracket}"

    def rows(self) -> list[tuple[str, str]]:
        outcome = f"{width_text(self.rtol)} {'reached' if self.reached else 'NOT reached'}"
        status = "certified" if self.certified else "not certified; the width is the error estimate"
        width = f"{width_text(self.relative_width)} relative ({outcome})"
        return [
            ("model", model_text(self.pre, self.post)),
            ("status", status),
            ("width", width) if self.relative_width else ("exactly", number_text(self.lower)),
        ]


@dataclass(frozen=True, repr=False, kw_only=True)
class Frontier(_Bracket):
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
        context = Context(prec=400, rounding=ROUND_CEILING, Emin=MIN_EMIN, Emax=MAX_EMAX)
        value = context.divide(Decimal(error.numerator), error.denominator).normalize(context)
        return f"{value:f}" if -5 < value.adjusted() < 15 else f"{value:e}"


@dataclass(frozen=True, repr=False, kw_only=True)
class Crossing(_Bracket):
    """lower <= r_{gamma,N} <= upper, for gamma = `arl` and N = `order`."""

    arl: Fraction
    order: int

    def _symbol(self) -> str:
        return f"r_{{{number_text(self.arl)},{self.order}}}"

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"arl": number_text(self.arl), "order": self.order}
