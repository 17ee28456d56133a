"""A family's parameters: their names, their limits, and how they are read and written."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction

from verify.core.errors import InputError, quoted
from verify.core.exact import number_text, parse_number

SHAPE_LIMITS = Fraction(1, 100), Fraction(10**4)
MEAN_LIMITS = Fraction(1, 10**9), Fraction(10**5)  # of a count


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
    also: tuple[str, ...] = ()  # other names
    inverse: tuple[str, ...] = ()  # names of its reciprocal

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.also, *self.inverse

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


LOCATION = Parameter("location", "the location", Role.LOCATION, also=("loc",))
SCALE = Parameter("scale", "the scale", Role.SCALE)


def read_parameters(
    signature: tuple[Parameter, ...], text: str, arguments: str, spelling: str
) -> tuple[Fraction, ...]:
    """From numbers in order, and then `NAME=NUMBER` in any order; or `InputError`."""
    if not arguments.strip() or arguments.count(",") != len(signature) - 1:
        raise InputError(f"{quoted(text)} has the wrong number of parameters: write {spelling}")
    values: dict[Parameter, Fraction] = {}
    named = False
    for parameter, argument in zip(signature, arguments.split(","), strict=True):
        name, equals, number = argument.rpartition("=")
        name, named = name.strip().lower(), named or bool(equals)
        if named:
            found = [known for known in signature if name in known.names]
            if not found or found[0] in values:
                problem = (
                    f"gives {found[0].meaning} twice"
                    if found
                    else f"has no parameter {quoted(name)}"
                    if equals
                    else "has a bare number after a named one"
                )
                choices = "; ".join(" or ".join(known.names) for known in signature)
                raise InputError(f"{quoted(text)} {problem}: name each of these once: {choices}")
            parameter = found[0]
        inverted = name in parameter.inverse
        label = f"{f'the {name}' if inverted else parameter.meaning} in {quoted(text)}"
        value = parse_number(number, label)
        parameter.require_valid(value, label, spelling)
        values[parameter] = 1 / value if inverted else value
    return tuple(values[parameter] for parameter in signature)


def parameter_text(value: Fraction) -> str:
    """Exact, and short enough to be read back: 1e-300 is not written out."""
    text = number_text(value)
    if len(text) <= 24 or "/" in text:
        return text
    whole, _, decimals = text.lstrip("-").partition(".")
    digits = (whole + decimals).rstrip("0")
    scientific = f"{'-' * (value < 0)}{digits.lstrip('0')}e{len(whole) - len(digits)}"
    return min(text, scientific, str(value), key=len)
