"""Every family, and the reading of a law from text such as `normal:0,1`."""

from __future__ import annotations

import difflib

from verify.core.errors import InputError, quoted
from verify.core.exact import parse_number
from verify.laws.base import Law
from verify.laws.bernoulli import Bernoulli
from verify.laws.beta import Beta
from verify.laws.binomial import Binomial
from verify.laws.categorical import Categorical
from verify.laws.exponential import Exponential
from verify.laws.gamma import Gamma
from verify.laws.normal import Normal
from verify.laws.parameters import parameter_text
from verify.laws.poisson import Poisson

_CLASSES: tuple[type[Law], ...] = (
    Normal,
    Exponential,
    Gamma,
    Beta,
    Bernoulli,
    Binomial,
    Poisson,
    Categorical,
)
FAMILIES = {family.family: family for family in _CLASSES}
_OTHER_NAMES = {"gaussian": "normal", "gauss": "normal", "n": "normal", "exp": "exponential"}


def spelling(family: str) -> str:
    """For example `normal:MEAN,SD`."""
    return FAMILIES[family].spelling()


def parse_law(text: object) -> Law:
    """Read `FAMILY:NUMBER,...`, or raise `InputError`."""
    if not isinstance(text, str):
        raise InputError(f"a law is text such as 'normal:0,1', not {quoted(text)}")
    name, _, arguments = text.partition(":")
    family = name.strip().lower()
    if family not in FAMILIES:
        raise InputError(_unknown_family(family))
    law = FAMILIES[family].read(text, arguments)
    for value in law.parameters:  # as a certificate holds it
        parse_number(parameter_text(value), f"a parameter of {quoted(text)}, written out,")
    return law


def _unknown_family(family: str) -> str:
    stem = family.partition("(")[0][:40]
    nearest = difflib.get_close_matches(stem, [*FAMILIES, *_OTHER_NAMES], n=1)
    if nearest:
        hint = f"did you mean {spelling(_OTHER_NAMES.get(nearest[0], nearest[0]))}?"
    else:
        hint = f"use one of {', '.join(map(spelling, FAMILIES))}"
    return f"unknown family {quoted(family)}: {hint}"
