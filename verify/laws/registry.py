"""Laws written as text, such as `normal:0,1`."""

from __future__ import annotations

import difflib
import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import Any

from verify.core.errors import InputError, quoted
from verify.core.exact import number_text, parse_number


@dataclass(frozen=True)
class Family:
    """How a family is written, and where its laws live."""

    parameters: tuple[str, ...]
    support: str


COUNTS = "whole numbers"
MAX_CATEGORIES = 1000
MAX_COMMON_BITS = 20_000  # of the categories' common denominator

FAMILIES = {
    "normal": Family(("MEAN", "SD"), "the real line"),
    "exponential": Family(("RATE",), "the positive reals"),
    "gamma": Family(("SHAPE", "RATE"), "the positive reals"),
    "beta": Family(("A", "B"), "the interval (0, 1)"),
    "bernoulli": Family(("P",), COUNTS),
    "binomial": Family(("N", "P"), COUNTS),
    "poisson": Family(("RATE",), COUNTS),
    "categorical": Family(("P0", "P1", "..."), COUNTS),
}
_OTHER_NAMES = {"gaussian": "normal", "gauss": "normal", "n": "normal", "exp": "exponential"}


@dataclass(frozen=True)
class Law:
    """One law of a known family, with exact parameters."""

    family: str
    parameters: tuple[Fraction, ...]

    def __str__(self) -> str:
        return f"{self.family}:{','.join(map(_parameter_text, self.parameters))}"

    @property
    def support(self) -> str:
        return FAMILIES[self.family].support

    @property
    def counts(self) -> bool:
        return self.support == COUNTS

    @property
    def floats(self) -> Any:
        """The law as a frozen scipy.stats distribution, in the user's units."""
        from scipy import stats

        p = [float(value) for value in self.parameters]
        makers: dict[str, Any] = {
            "normal": lambda: stats.norm(*p),
            "exponential": lambda: stats.expon(0, 1 / p[0]),
            "gamma": lambda: stats.gamma(p[0], 0, 1 / p[1]),
            "beta": lambda: stats.beta(*p),
            "bernoulli": lambda: stats.binom(1, *p),
            "binomial": lambda: stats.binom(int(p[0]), p[1]),
            "poisson": lambda: stats.poisson(*p),
            "categorical": lambda: stats.rv_discrete(values=(range(len(p)), p))(),
        }
        return makers[self.family]()


def spelling(family: str) -> str:
    """For example `normal:MEAN,SD`."""
    return f"{family}:{','.join(FAMILIES[family].parameters)}"


def parse_law(text: object) -> Law:
    """Read `FAMILY:NUMBER,...`, or raise `InputError`."""
    law = _read(text)
    for value in law.parameters:  # as a certificate holds it
        parse_number(_parameter_text(value), f"a parameter of {quoted(text)}, written out,")
    return law


def _read(text: object) -> Law:
    if not isinstance(text, str):
        raise InputError(f"a law is text such as 'normal:0,1', not {quoted(text)}")
    name, _, arguments = text.partition(":")
    family = name.strip().lower()
    if family not in FAMILIES:
        raise InputError(_unknown_family(family))
    if family == "categorical":
        return Law(family, _categories(text, arguments))
    names = FAMILIES[family].parameters
    if not arguments.strip() or arguments.count(",") != len(names) - 1:
        raise InputError(
            f"{quoted(text)} has the wrong number of parameters: write {spelling(family)}"
        )
    values = []
    for parameter, argument in zip(names, arguments.split(","), strict=True):
        label = f"{_SPELLED_OUT.get(parameter, parameter)} in {quoted(text)}"
        values.append(parse_number(argument, label))
        if parameter == "P" and not 0 < values[-1] < 1:
            raise InputError(
                f"{label} must be strictly between 0 and 1 "
                "(write an outcome that cannot occur as a 0 in a categorical law)"
            )
        if parameter == "N" and values[-1].denominator != 1:
            raise InputError(f"{label} must be a whole number: write {spelling(family)}")
        if parameter != "MEAN" and values[-1] <= 0:
            raise InputError(f"{label} must be positive: write {spelling(family)}")
    return Law(family, tuple(values))


def _categories(text: str, arguments: str) -> tuple[Fraction, ...]:
    if not 1 <= arguments.count(",") < MAX_CATEGORIES:
        raise InputError(
            f"{quoted(text)} must list from 2 to {MAX_CATEGORIES:,} probabilities: "
            f"write {spelling('categorical')}"
        )
    values = tuple(
        parse_number(p, f"a probability in {quoted(text)}") for p in arguments.split(",")
    )
    if not all(0 <= p <= 1 for p in values):
        raise InputError(f"each probability in {quoted(text)} must be between 0 and 1")
    if any(
        d.bit_length() > MAX_COMMON_BITS
        for d in accumulate((p.denominator for p in values), math.lcm)
    ):
        raise InputError(
            f"the probabilities in {quoted(text)} have a common denominator past the limit of "
            f"{MAX_COMMON_BITS:,} bits; write them with fewer digits"
        )
    if sum(values) != 1:
        total = sum(values, Fraction(0))
        raise InputError(
            f"the probabilities in {quoted(text)} sum to {float(total):.12g}, which is "
            f"{'above' if total > 1 else 'below'} 1; make them sum to exactly 1, "
            "with fractions such as 1/3 if need be"
        )
    return values


_SPELLED_OUT = {
    "N": "the number of trials",
    "P": "the probability",
    "MEAN": "the mean",
    "SD": "the standard deviation (sd)",
    "RATE": "the rate",
    "SHAPE": "the shape",
}


def _parameter_text(value: Fraction) -> str:
    """Exact, and short enough to be read back: 1e-300 is not written out."""
    text = number_text(value)
    if len(text) <= 24 or "/" in text:
        return text
    whole, _, decimals = text.lstrip("-").partition(".")
    digits = (whole + decimals).rstrip("0")
    scientific = f"{'-' * (value < 0)}{digits.lstrip('0')}e{len(whole) - len(digits)}"
    return min(text, scientific, str(value), key=len)


def _unknown_family(family: str) -> str:
    stem = family.partition("(")[0][:40]
    nearest = difflib.get_close_matches(stem, [*FAMILIES, *_OTHER_NAMES], n=1)
    if nearest:
        hint = f"did you mean {spelling(_OTHER_NAMES.get(nearest[0], nearest[0]))}?"
    else:
        hint = f"use one of {', '.join(map(spelling, FAMILIES))}"
    return f"unknown family {quoted(family)}: {hint}"
