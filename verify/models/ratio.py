"""log L as an exact formula in the observation, and the model of two named laws."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from flint import arb

from verify.core.errors import InputError
from verify.core.exact import rational_bounds
from verify.laws.arithmetic.balls import BALLS
from verify.laws.base import ContinuousLaw, CountLaw, Law, Piece
from verify.laws.formula import Formula, X
from verify.models.base import Model


class Pair(Model):
    """A change from one law to another that gives no mass where the first gives none."""

    def __init__(self, before: Law, after: Law) -> None:
        self._laws, self.pre, self.post = (before, after), str(before), str(after)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pair) and (type(self), self.laws) == (type(other), other.laws)

    def __hash__(self) -> int:
        return hash((self.pre, self.post))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.pre} -> {self.post})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.laws

    @property
    def laws(self) -> tuple[Law, Law]:
        return self._laws

    def affine_log_ratio(self) -> tuple[arb, arb] | None:
        if (formula := affine_formula(*self.laws)) is None:
            return None
        return formula.coefficient(X).value(BALLS), formula.value(BALLS)

    def _below_one(self, zero_mass: arb) -> tuple[Fraction, Fraction]:
        least, most = rational_bounds(zero_mass)
        if most >= 1:
            raise InputError(
                f"the outcomes of {self.post} are all but impossible under {self.pre}, so one "
                "observation settles the matter; check the laws' units"
            )
        return max(least, Fraction(0)), most


def ratio_pieces(before: ContinuousLaw, after: ContinuousLaw) -> list[Piece]:
    """log L on the second law's support, from left to right. Elsewhere L = 0."""
    pieces = []
    for new in after.log_density():
        for old in before.log_density():
            low = max((end for end in (old.low, new.low) if end is not None), default=None)
            high = min((end for end in (old.high, new.high) if end is not None), default=None)
            if low is None or high is None or low < high:
                pieces.append(Piece(low, high, new.formula - old.formula))
    return pieces


def affine_formula(before: Law, after: Law) -> Formula | None:
    """log L, if it is one affine function of x on the whole support."""
    formulas = []
    if isinstance(before, CountLaw) and isinstance(after, CountLaw):
        formulas = [after.log_mass() - before.log_mass()]
    elif isinstance(before, ContinuousLaw) and isinstance(after, ContinuousLaw):
        formulas = [piece.formula for piece in ratio_pieces(before, after)]
    if before.support == after.support and len(formulas) == 1 and formulas[0].depends_only_on(X):
        return formulas[0]
    return None


def common_units(before: ContinuousLaw, after: ContinuousLaw) -> tuple[Fraction, Fraction]:
    """An origin and a unit that both families allow: the narrower law's, as far as may be."""
    origin, unit = min((before.units, after.units), key=lambda units: units[1])
    for units in ((origin, unit), (Fraction(0), unit)):
        if before.in_units(*units) and after.in_units(*units):
            return units
    return Fraction(0), Fraction(1)


def in_common_units(
    before: ContinuousLaw, after: ContinuousLaw
) -> tuple[ContinuousLaw, ContinuousLaw]:
    units = common_units(before, after)
    return before.in_units(*units) or before, after.in_units(*units) or after


def reduced(before: ContinuousLaw, after: ContinuousLaw) -> tuple[ContinuousLaw, ContinuousLaw]:
    """The laws of a one-to-one function of X that both know, if any. L has the same law."""
    old, new = before.reductions(), after.reductions()
    return next(((law, new[key]) for key, law in old.items() if key in new), (before, after))
