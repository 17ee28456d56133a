"""The frontier at a small risk, where it has a closed form (docs/proof-truncated.md, part 5)."""

from __future__ import annotations

from fractions import Fraction

from verify.certify.grid import PRECISION
from verify.core.errors import InputError
from verify.core.exact import ball, rational_bounds
from verify.core.precision import working_precision
from verify.models.base import Model
from verify.models.custom import CustomModel
from verify.models.discrete import DiscreteModel
from verify.search.truncated.sandwich import Ends

_EXACT_BITS = 1400  # more than any printed number has
_NEARLY_ZERO = Fraction(-200)  # log t


def floor_ends(model: Model, risk: Fraction) -> Ends | None:
    """Where Theorem 7.3 is sharp, Gamma(r) = c r / (1 - (1 - c) r) for r > 1; elsewhere None."""
    if not isinstance(model, DiscreteModel):
        return None
    floor = model.floor()
    if not (1 - floor.least) * risk < 1:
        return None
    lower, upper = (c * risk / (1 - (1 - c) * risk) for c in (floor.most, floor.least))
    return Ends(lower, upper) if 1 - 1 / lower <= floor.mass else None


def unit_risk_ends(model: Model, order: int | None) -> Ends:
    """Gamma(1) or Gamma_N(1). Such a rule goes on only at outcomes that rule out a change."""
    least = most = model.pre_only_mass if isinstance(model, DiscreteModel) else Fraction(0)
    if isinstance(model, CustomModel) and model.certifiable:
        with working_precision(PRECISION):
            ((mass, _),) = model.enclose([_NEARLY_ZERO])
            if not mass < 1:
                raise InputError("the model's pre_enclosure is not below 1 near t = 0; narrow it")
            most = max(rational_bounds(mass)[1], least)
    return Ends(_mean_run(least, order)[0], _mean_run(most, order)[1])


def _mean_run(chance: Fraction, order: int | None) -> tuple[Fraction, Fraction]:
    """Bounds on the sum of chance^n over n < order."""
    if order is None or not chance:
        return 1 / (1 - chance), 1 / (1 - chance)
    if order * chance.denominator.bit_length() <= _EXACT_BITS:
        exact = (1 - chance**order) / (1 - chance)
        return exact, exact
    with working_precision(_EXACT_BITS + chance.denominator.bit_length()):
        return rational_bounds((1 - ball(chance) ** order) / ball(1 - chance))
