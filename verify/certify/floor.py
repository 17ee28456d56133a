"""Exact values from a floor under the likelihood ratio (docs/proof.md, part 5)."""

from __future__ import annotations

from fractions import Fraction

from verify.certify.conditions import require
from verify.certify.cost import Cost
from verify.models.base import Model


def floor_value(c: Fraction, arl: Fraction) -> Fraction:
    """R_c(gamma) of Theorem 7.2, which rises with c."""
    return arl / (c + (1 - c) * arl)


class FloorBound:
    """Theorem 7.2: L >= c gives V_P >= R_c."""

    def cost(self, risk: Fraction) -> Cost:
        return Cost()

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        require(risk <= floor_value(model.floor().least, arl), "F1: it is above the floor bound")


class FloorRule:
    """Theorem 7.3: go on only where L = c, with probability (1 - 1/gamma) / beta."""

    weights: tuple[Fraction, ...] = ()
    boundaries: tuple[Fraction, ...] = ()
    tail_boundary: Fraction | None = None

    def cost(self, risk: Fraction) -> Cost:
        return Cost()

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        floor = model.floor()
        require(1 - 1 / arl <= floor.mass, "F2: the floor holds too little mass for this ARL")
        require(risk >= floor_value(floor.most, arl), "F3: it is below the floor rule's delay")
