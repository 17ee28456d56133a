"""The Laplace family: the density is exp(-|x - LOCATION| / SCALE) / (2 SCALE)."""

from __future__ import annotations

from verify.laws.arithmetic import Arithmetic, Function, Variable
from verify.laws.base import (
    ContinuousLaw,
    Piece,
)
from verify.laws.formula import (
    X,
    log,
    score,
)
from verify.laws.parameters import LOCATION, SCALE


class Laplace(ContinuousLaw):
    family, example, scipy_name = "laplace", "1,2", "laplace"
    signature = (LOCATION, SCALE)

    def log_density(self) -> list[Piece]:
        location, scale = self.parameters
        z, peak = (X - location) / scale, -log(2 * scale)
        return [Piece(None, location, peak + z), Piece(location, None, peak - z)]

    def cdf(self, m: Arithmetic, variable: Variable) -> Function:
        z = score(m, variable, *self.parameters)
        standard = m.symmetric_cdf(lambda size: m.exp(-size) / 2)
        return lambda y: standard(z(y))
