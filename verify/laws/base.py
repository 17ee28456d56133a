"""What a family supplies. docs/models.md shows how to add one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Self

from verify.core.errors import InputError, quoted
from verify.laws.arithmetic import Arithmetic, Function, Value, Variable
from verify.laws.formula import LOG_REST, LOG_X, Formula
from verify.laws.parameters import Parameter, Role, parameter_text, read_parameters

End = Fraction | None  # of an interval; None is infinite


@dataclass(frozen=True)
class Law(ABC):
    """One law of a family, with exact parameters."""

    parameters: tuple[Fraction, ...]

    family: ClassVar[str]
    signature: ClassVar[tuple[Parameter, ...]]
    example: ClassVar[str]  # valid parameters, as text
    counts: ClassVar[bool]  # whether the outcomes are 0, 1, 2, ...
    scipy_name: ClassVar[str]

    def __str__(self) -> str:
        return f"{self.family}:{','.join(map(parameter_text, self.parameters))}"

    @classmethod
    def spelling(cls) -> str:
        """For example `normal:MEAN,SD`."""
        return f"{cls.family}:{','.join(p.name.upper() for p in cls.signature)}"

    @classmethod
    def read(cls, text: str, arguments: str) -> Self:
        """The law that `text` spells, of which `arguments` follows the colon; or `InputError`."""
        return cls(read_parameters(cls.signature, text, arguments, cls.spelling()))

    def reading(self) -> str:
        """The parameters in words, where a rate could be taken for a scale; otherwise nothing."""
        in_doubt = any(p.inverse or p.name == "scale" for p in self.signature)
        return self._named() if in_doubt else ""

    @property
    def premise(self) -> str | None:
        """What a result about this law takes on trust, if anything."""
        return None

    def _named(self) -> str:
        return ", ".join(
            f"{p.name} {parameter_text(value)}"
            + "".join(f" ({name} {parameter_text(1 / value)})" for name in p.inverse[:1])
            for p, value in zip(self.signature, self.parameters, strict=True)
        )

    def require_limits(self) -> None:
        for parameter, value in zip(self.signature, self.parameters, strict=False):
            if parameter.limits and not parameter.limits[0] <= value <= parameter.limits[1]:
                least, most = parameter.limits
                raise InputError(
                    f"{parameter.meaning} in {quoted(self)} is past the limits: keep it from "
                    f"{float(least):g} to {int(most):,}, or use a law that is a close stand-in"
                )

    @property
    @abstractmethod
    def support(self) -> tuple[End, End]:
        """The least and the greatest outcome."""

    def scipy_arguments(self) -> tuple[Fraction | int, ...]:
        """The arguments of `scipy_name` in scipy.stats."""
        return self.parameters

    @classmethod
    def from_scipy(cls, *arguments: Fraction) -> tuple[Fraction, ...]:
        """The parameters, from all of scipy's: the shapes, loc and (but for counts) scale."""
        return arguments[: len(cls.signature)]

    @property
    def floats(self) -> Any:
        """The law as a frozen scipy.stats distribution, in the user's units."""
        from scipy import stats

        return getattr(stats, self.scipy_name)(
            *(a if isinstance(a, int) else float(a) for a in self.scipy_arguments())
        )


class Piece(NamedTuple):
    """An open interval, and a formula that is analytic on it."""

    low: End
    high: End
    formula: Formula


class ContinuousLaw(Law):
    """A law with a density, which is positive inside its support."""

    counts = False

    @abstractmethod
    def log_density(self) -> list[Piece]:
        """Adjacent pieces that make up the support, from left to right."""

    @abstractmethod
    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        """P(X <= x) inside the support, as a function of the variable's coordinate."""

    @property
    def support(self) -> tuple[End, End]:
        pieces = self.log_density()
        return pieces[0].low, pieces[-1].high

    def vanishes_at(self, end: Fraction) -> bool:
        """Whether the density tends to 0 at this end of the support."""
        piece = self.log_density()[0 if end == self.support[0] else -1]
        power = piece.formula.coefficient(LOG_REST if end else LOG_X)
        return end in (0, 1) and power.rational_part > 0

    def reductions(self) -> dict[Hashable, ContinuousLaw]:
        """The laws of one-to-one functions of X, by a key that names the function."""
        return {}

    @property
    def units(self) -> tuple[Fraction, Fraction]:
        """An origin and a unit in which the law is of a standard size."""
        roles = {p.role: v for p, v in zip(self.signature, self.parameters, strict=False)}
        unit = 1 / roles[Role.RATE] if Role.RATE in roles else roles.get(Role.SCALE, Fraction(1))
        return roles.get(Role.LOCATION, Fraction(0)), unit

    def in_units(self, origin: Fraction, unit: Fraction) -> Self | None:
        """The law of (X - origin) / unit, or None if that is not of this family."""
        roles = {parameter.role for parameter in self.signature}
        if Role.LOCATION not in roles and (
            origin or (unit != 1 and not roles & {Role.SCALE, Role.RATE})
        ):
            return None
        pairs = zip(self.signature, self.parameters, strict=True)
        return type(self)(tuple(p.in_units(value, origin, unit) for p, value in pairs))


Coefficients = Callable[[Formula], Value]  # from a shape to the number that multiplies it


class ExponentialFamily(ContinuousLaw):
    """A family with two shapes and any coefficients: E L^z has a closed form, for mpmath."""

    shapes: ClassVar[tuple[Formula, Formula]]

    @staticmethod
    @abstractmethod
    def log_integral(m: Arithmetic, coefficient: Coefficients) -> Value:
        """Of exp(the sum of the shapes times their coefficients), over the support."""

    @staticmethod
    @abstractmethod
    def turning_point(coefficient: Coefficients) -> Fraction | None:
        """The x inside the support at which that sum has slope 0, for rational coefficients."""


class CountLaw(Law):
    """A law on 0, 1, 2, ...."""

    counts = True

    @property
    def last(self) -> int | None:
        """The greatest outcome, if there is one."""
        return None

    @property
    def support(self) -> tuple[End, End]:
        return Fraction(0), None if self.last is None else Fraction(self.last)

    @property
    def gaps(self) -> tuple[int, ...]:
        """The impossible outcomes below the last."""
        return ()

    def possible(self, outcome: int) -> bool:
        return self.last is None or outcome <= self.last

    @abstractmethod
    def log_mass(self) -> Formula:
        """log P(X = x), for each possible outcome x."""

    @property
    def exact(self) -> bool:
        """Whether the probabilities are finitely many fractions, of a manageable length."""
        return False

    def probabilities(self) -> tuple[Fraction, ...]:
        """Those of 0, 1, ..., for an exact law."""
        raise NotImplementedError


class Summable(CountLaw):
    """A unimodal law of counts whose family is closed under sums."""

    @property
    @abstractmethod
    def mean(self) -> Fraction: ...

    @abstractmethod
    def growth(self, outcome: int) -> Fraction:
        """P(X = outcome + 1) / P(X = outcome)."""

    @abstractmethod
    def total(self, block: int) -> Summable:
        """The law of the sum of `block` observations."""
