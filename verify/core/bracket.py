"""Two exact ends around a number: their width, their outward rounding, and how they print."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from verify.core.errors import InputError, quoted
from verify.core.exact import number_text, rational_bounds, round_down, round_up
from verify.core.results import Readable, model_text, width_text

if TYPE_CHECKING:
    from flint import arb

_FORMAT = re.compile(r"((?:.?[<>^])?(?:[1-9]\d{0,2})?)(?:\.(\d{1,3}))?([efg]?)", re.ASCII)
_LONG = 30  # characters, above which a headline shows decimals for an exact value


class Bracket:
    """lower <= the true value <= upper. A format such as `.4f` rounds both ends outward.

    >>> f"{Interval(Fraction(1, 3), Fraction(2, 3)):.2f}"
    '[0.33, 0.67]'
    """

    __slots__ = ()

    if TYPE_CHECKING:  # each subclass stores its own

        @property
        def lower(self) -> Fraction: ...
        @property
        def upper(self) -> Fraction: ...

    @property
    def relative_width(self) -> Fraction:
        """(upper - lower) / lower."""
        return (self.upper - self.lower) / self.lower

    def rounded(self, digits: int) -> Interval:
        """The ends, rounded outward to `digits` significant digits."""
        return Interval(round_down(self.lower, digits), round_up(self.upper, digits))

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        if not (match := _FORMAT.fullmatch(spec)):
            raise InputError(
                f"a bracket's format is like .4f, .3e, .6g or >30.4f, not {quoted(spec)}"
            )
        padding, precision, style = match[1], int(match[2] or 6), match[3] or "g"
        lower = _end_text(self.lower, precision, style, ROUND_FLOOR)
        upper = _end_text(self.upper, precision, style, ROUND_CEILING)
        return format(f"[{lower}, {upper}]", padding)


class _Ends(NamedTuple):
    lower: Fraction
    upper: Fraction


class Interval(_Ends, Bracket):
    """A bracket and nothing more. It unpacks as (lower, upper)."""

    __slots__ = ()

    @classmethod
    def around(cls, low: arb, high: arb | None = None) -> Interval:
        """From the least point of the finite ball `low` to the greatest of `high`, or of `low`."""
        return cls(rational_bounds(low)[0], rational_bounds(low if high is None else high)[1])


class BracketResult(Bracket, Readable):
    """What a command answers about a model. Subclasses are frozen dataclasses with these fields."""

    reading: Sequence[tuple[str, str]] = ()  # rows that say how the laws' parameters were read

    if TYPE_CHECKING:

        @property
        def pre(self) -> str: ...
        @property
        def post(self) -> str: ...
        @property
        def certified(self) -> bool: ...
        @property
        def rtol(self) -> Fraction: ...
        @property
        def note(self) -> str | None: ...

    def _symbol(self) -> str:
        """The number that is bracketed, such as V_P(100)."""
        raise NotImplementedError

    @property
    def reached(self) -> bool:
        """Whether the width asked for was met."""
        return self.relative_width <= self.rtol

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        premises = [text for label, text in self.reading if label == "premise"]
        return {
            "lower": number_text(self.lower),
            "upper": number_text(self.upper),
            "certified": self.certified,
            "reached": self.reached,
            "relative_width": width_text(self.relative_width),
            "model": {"pre": self.pre, "post": self.post},
            "note": self.note,
            **({"premises": premises} if premises else {}),
        }

    def headline(self) -> str:
        long = self.lower == self.upper and len(number_text(self.lower)) > _LONG
        lower, upper = self.rounded(_LONG // 2) if long else (self.lower, self.upper)
        bracket = f"{number_text(lower)} <= {self._symbol()} <= {number_text(upper)}"
        return bracket if self.certified else f"estimate: {bracket}"

    def rows(self) -> list[tuple[str, str]]:
        target = f"{float(self.rtol):g}" if float(self.rtol) else width_text(self.rtol)
        outcome = "reached" if self.reached else "NOT reached"
        status = "certified" if self.certified else "not certified; the width is the error estimate"
        width = f"{width_text(self.relative_width)} relative ({target} {outcome})"
        return [
            ("model", model_text(self.pre, self.post)),
            *self.reading,
            ("status", status),
            ("width", width) if self.relative_width else ("exactly", number_text(self.lower)),
        ]


def directed_decimal(value: Fraction, digits: int, rounding: str) -> Decimal:
    """`value` to `digits` significant digits, without trailing zeros, however large or small."""
    context = Context(prec=digits, rounding=rounding, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
    return context.divide(Decimal(value.numerator), value.denominator).normalize(context)


def _end_text(value: Fraction, precision: int, style: str, rounding: str) -> str:
    """As a float is formatted, but rounded exactly and in the given direction."""
    if style == "f":
        scaled = value * 10**precision
        units = scaled // 1 if rounding == ROUND_FLOOR else -(-scaled // 1)
        return f"{Decimal(f'{units}e-{precision}'):f}"
    digits = precision + 1 if style == "e" else max(precision, 1)
    rounded = directed_decimal(value, digits, rounding)
    if style == "g" and -4 <= rounded.adjusted() < digits:
        return f"{rounded:f}"
    mantissa = format(rounded, f".{precision}e" if style == "e" else "e").partition("e")[0]
    return f"{mantissa}e{rounded.adjusted():+03d}"
