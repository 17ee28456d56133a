"""A family's parameters: their names, their limits, and how they are read and written."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction

from verify.core.errors import InputError
from verify.core.exact import number_text

SHAPE_LIMITS = Fraction(1, 100), Fraction(10**4)


class Role(Enum):
    """The first three change with the units of the data."""

    LOCATION = auto()
    SCALE = auto()
    RATE = auto()
    REAL = auto()
    POSITIVE = auto()
    WHOLE = auto()
    PROBABILITY = auto()


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    role: Role
    limits: tuple[Fraction, Fraction] | None = None

    def require_valid(self, value: Fraction, label: str, spelling: str) -> None:
        if self.role is Role.PROBABILITY and not 0 < value < 1:
            raise InputError(
                f"{label} must be strictly between 0 and 1 "
                "(write an outcome that cannot occur as a 0 in a categorical law)"
            )
        if self.role is Role.WHOLE and value.denominator != 1:
            raise InputError(f"{label} must be a whole number: write {spelling}")
        if self.role not in (Role.LOCATION, Role.REAL) and value <= 0:
            raise InputError(f"{label} must be positive: write {spelling}")

    def in_units(self, value: Fraction, origin: Fraction, unit: Fraction) -> Fraction:
        if self.role is Role.LOCATION:
            return (value - origin) / unit
        return {Role.SCALE: value / unit, Role.RATE: value * unit}.get(self.role, value)


def parameter_text(value: Fraction) -> str:
    """Exact, and short enough to be read back: 1e-300 is not written out."""
    text = number_text(value)
    if len(text) <= 24 or "/" in text:
        return text
    whole, _, decimals = text.lstrip("-").partition(".")
    digits = (whole + decimals).rstrip("0")
    scientific = f"{'-' * (value < 0)}{digits.lstrip('0')}e{len(whole) - len(digits)}"
    return min(text, scientific, str(value), key=len)
