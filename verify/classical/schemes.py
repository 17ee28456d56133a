"""The method that suits a model, and the refinement that gives each figure its error estimate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

from verify.classical import normal
from verify.classical.chains import Chain
from verify.classical.rules import Recursion
from verify.models.arguments import MIN_STRENGTH, detectable_strength
from verify.models.base import Model
from verify.models.continuous import NormalShift
from verify.models.discrete import DiscreteModel

LEVELS = 4
_MAX_NORMAL_SPAN = 430  # standard deviations of log L; past it, collocation is cheaper


class Estimate(NamedTuple):
    value: float
    error: float  # absolute


@dataclass(frozen=True)
class Scheme:
    """`chain(recursion, level)` is finer at each level, and refining stops at `rtol`."""

    chain: Callable[[Recursion, int], Chain]
    strength: float
    rtol: float
    floor: float  # the relative error that no level removes
    discrete: bool = False
    erratic: bool = False  # whether two levels may agree by chance

    def estimate(self, values: Sequence[float], steps: float) -> Estimate:
        """From one figure's values at successive levels. It is a sum over about `steps` steps."""
        change = abs(values[-1] - values[-2])
        if self.erratic:
            earlier = abs(values[-2] - values[-3]) if len(values) > 2 else 1000 * change
            if self.discrete and len(values) > 3:
                # A likely state next to a small jump can mislead three levels alike.
                earlier = max(earlier, min(abs(values[-3] - values[-4]) / 12, 100 * earlier))
            change = 3 * max(change, earlier / (5 if self.discrete else 30))
        return Estimate(values[-1], change + abs(values[-1]) * self.rounding(steps))

    def rounding(self, steps: float) -> float:
        return self.floor + 2e-15 * abs(steps)

    def suffices(self, estimate: Estimate, steps: float) -> bool:
        return estimate.error <= abs(estimate.value) * (self.rtol + 4 * self.rounding(steps))


@lru_cache(maxsize=16)
def scheme_for(model: Model) -> Scheme:
    if isinstance(model, NormalShift) and (shift := abs(float(model.shift))) >= MIN_STRENGTH:
        return Scheme(partial(_normal_chain, model, shift), shift, 2e-9, 2e-11)
    return _general_scheme(model)


def _normal_chain(model: Model, shift: float, recursion: Recursion, level: int) -> Chain:
    if recursion.log_threshold > _MAX_NORMAL_SPAN * shift:
        return _general_scheme(model).chain(recursion, level)
    return normal.NormalChain(shift, recursion, level)


@lru_cache(maxsize=16)
def _general_scheme(model: Model) -> Scheme:
    from verify.classical.atoms import AtomChain, Atoms
    from verify.classical.collocation import fitted_chain
    from verify.classical.increments import tabulate

    strength = detectable_strength(model)
    if isinstance(model, DiscreteModel):
        atoms = model.rough_atoms
    else:
        law = tabulate(model, strength)
        if (found := law.atoms()) is None:
            fitted = partial(fitted_chain, law, strength)
            return Scheme(fitted, strength, 1e-7, law.error, erratic=True)
        atoms = found
    chain = partial(AtomChain, Atoms(*atoms).likely())
    return Scheme(chain, strength, 1e-6, 1e-9, discrete=True, erratic=True)
