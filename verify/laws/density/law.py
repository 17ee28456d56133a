"""The law `density:LO,HI:EXPR`. Reading it is quick; it is integrated at its first use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from verify.core.errors import InputError, quoted
from verify.laws.base import End, Law

if TYPE_CHECKING:
    from verify.laws.density.curve import Curve


@dataclass(frozen=True)
class Density(Law):
    """On a finite range any positive multiple of a density; on an infinite one, a density."""

    curve: Curve

    family, example, signature, counts = "density", "0,inf:x*exp(-x)", (), False

    def __str__(self) -> str:
        return self.curve.text

    @classmethod
    def spelling(cls) -> str:
        return "density:LO,HI:EXPR"

    @classmethod
    def read(cls, text: str, arguments: str) -> Self:
        from verify.laws.density.reading import read_curve  # it loads Arb, as --help must not

        ends, colon, expression = arguments.partition(":")
        if not colon or ends.count(",") != 1 or not expression.strip():
            raise InputError(
                f"{quoted(text)} needs a range and an expression: write {cls.spelling()}, "
                f"such as density:{cls.example}"
            )
        low, high = ends.split(",")
        return cls((), read_curve(low, high, expression))

    @property
    def support(self) -> tuple[End, End]:
        return self.curve.low, self.curve.high

    @property
    def premise(self) -> str | None:
        return None if self.curve.bounded else f"{self} integrates to 1"

    @property
    def floats(self) -> Any:
        from verify.laws.density.distribution import distribution_of

        return distribution_of(self.curve)
