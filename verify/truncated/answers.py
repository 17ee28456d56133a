"""What `frontier` and `crossing` return."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import ROUND_CEILING
from fractions import Fraction
from typing import Any

from verify.core.bracket import BracketResult, directed_decimal
from verify.core.exact import number_text


@dataclass(frozen=True, repr=False, kw_only=True)
class _Answer(BracketResult):
    pre: str
    post: str
    lower: Fraction
    upper: Fraction
    certified: bool
    rtol: Fraction
    note: str | None = None  # what was asked for and not delivered, and why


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
