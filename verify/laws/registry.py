"""Every family, and the reading of a law from text such as `normal:0,1`."""

from __future__ import annotations

from verify.core.errors import InputError, quoted
from verify.core.exact import parse_number
from verify.laws.base import Law
from verify.laws.bernoulli import Bernoulli
from verify.laws.beta import Beta
from verify.laws.binomial import Binomial
from verify.laws.categorical import Categorical
from verify.laws.cauchy import Cauchy
from verify.laws.density.from_sympy import is_sympy, sympy_text
from verify.laws.density.law import Density
from verify.laws.exponential import Exponential
from verify.laws.frozen import frozen_text, is_scipy
from verify.laws.gamma import Gamma
from verify.laws.geometric import Geometric
from verify.laws.laplace import Laplace
from verify.laws.logistic import Logistic
from verify.laws.lognormal import Lognormal
from verify.laws.negbinomial import NegativeBinomial
from verify.laws.normal import Normal
from verify.laws.parameters import parameter_text
from verify.laws.pareto import Pareto
from verify.laws.poisson import Poisson
from verify.laws.rayleigh import Rayleigh
from verify.laws.t import Student
from verify.laws.uniform import Uniform
from verify.laws.weibull import Weibull

_CLASSES: tuple[type[Law], ...] = (
    Normal,
    Exponential,
    Gamma,
    Beta,
    Lognormal,
    Weibull,
    Rayleigh,
    Laplace,
    Logistic,
    Cauchy,
    Student,
    Pareto,
    Uniform,
    Bernoulli,
    Binomial,
    Poisson,
    NegativeBinomial,
    Geometric,
    Categorical,
    Density,
)
FAMILIES = {family.family: family for family in _CLASSES}
_OTHER_NAMES = {
    "gaussian": "normal",
    "gauss": "normal",
    "n": "normal",
    "exp": "exponential",
    "student": "t",
    "studentt": "t",
    "nbinom": "negbinomial",
    "negativebinomial": "negbinomial",
    "chi2": "gamma",
    "chisquared": "gamma",
    "erlang": "gamma",
}


def spelling(family: str) -> str:
    """For example `normal:MEAN,SD`."""
    return FAMILIES[family].spelling()


def parse_law(text: object) -> Law:
    """Read `FAMILY:...`, a frozen scipy law or a sympy density, or raise `InputError`."""
    if is_scipy(text):
        text = frozen_text(text, _CLASSES)
    elif is_sympy(text):
        text = sympy_text(text)
    if not isinstance(text, str):
        raise InputError(
            f"a law is text such as 'normal:0,1', or a frozen scipy law, not {quoted(text)}"
        )
    name, _, arguments = text.partition(":")
    family = name.strip().lower()
    if family not in FAMILIES:
        raise InputError(_unknown_family(family))
    law = FAMILIES[family].read(text, arguments)
    for value in law.parameters:  # as a certificate holds it
        parse_number(parameter_text(value), f"a parameter of {quoted(text)}, written out,")
    return law


def reading_rows(pre: str, post: str) -> list[tuple[str, str]]:
    """For a result's text: how parameters that are easily confused were read, and the premises."""
    laws, rows = _named_laws(pre, post), []
    if any(law.reading() for law in laws):
        rows.append(("read as", " -> ".join(law.reading() or str(law) for law in laws)))
    return rows + [("premise", premise) for premise in premises(pre, post)]


def premises(pre: str, post: str) -> list[str]:
    return [law.premise for law in _named_laws(pre, post) if law.premise]


def _named_laws(*texts: str) -> list[Law]:
    """None for a `CustomModel`."""
    return [parse_law(text) for text in texts if text.partition(":")[0] in FAMILIES]


def _unknown_family(family: str) -> str:
    import difflib

    stem = family.partition("(")[0][:40]
    nearest = difflib.get_close_matches(stem, [*FAMILIES, *_OTHER_NAMES], n=1)
    if nearest:
        hint = f"did you mean {spelling(_OTHER_NAMES.get(nearest[0], nearest[0]))}?"
    else:
        hint = f"use one of {', '.join(map(spelling, FAMILIES))}"
    return f"unknown family {quoted(family)}: {hint}"
