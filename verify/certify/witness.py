"""What the checker asks of every kind of witness."""

from __future__ import annotations

from fractions import Fraction
from typing import Protocol

from verify.certify.cost import Cost
from verify.models.base import Model


class LowerWitness(Protocol):
    def cost(self, risk: Fraction) -> Cost:
        """About what `prove` takes."""

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        """Return only if V_P(arl) >= risk, for risk > 1. Otherwise raise `Rejected`."""


class UpperWitness(Protocol):
    """A rule. Its weights w_0.. and boundaries B_1.. are shown in results."""

    @property
    def weights(self) -> tuple[Fraction, ...]: ...

    @property
    def boundaries(self) -> tuple[Fraction, ...]: ...

    @property
    def tail_boundary(self) -> Fraction | None: ...

    def cost(self, risk: Fraction) -> Cost:
        """About what `prove` takes."""

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        """Return only if V_P(arl) <= risk. Otherwise raise `Rejected`."""
