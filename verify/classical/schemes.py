"""The method that suits a model, and the refinement that gives each figure its error estimate."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from verify.classical import normal
from verify.classical.chains import Chain
from verify.classical.rules import Rule
from verify.core.errors import InputError
from verify.core.memo import cached_property
from verify.models.arguments import MIN_STRENGTH, detectable_strength
from verify.models.base import Model

LEVELS = 4
_MAX_NORMAL_SPAN = 430  # standard deviations of log L; past it, collocation is cheaper


@contextmanager
def guarded() -> Iterator[None]:
    """Overflows pass in silence, as results are tested. A solver's failure gets a message."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (ArithmeticError, RuntimeError, np.linalg.LinAlgError) as error:
        raise InputError(
            "the equations of this rule are too ill-conditioned to solve; lower the threshold or "
            "the ARL, or pool the observations in batches"
        ) from error


class Estimate(NamedTuple):
    value: float
    error: float  # absolute


@dataclass(frozen=True)
class Scheme:
    """`chain(rule, level)` is finer at each level, and refining stops at `rtol`."""

    chain: Callable[[Rule, int], Chain]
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


def scheme_for(model: Model) -> Scheme:
    """It holds all that it needs of the model, so later changes to a custom one do not reach it."""
    if (shift := float(model.normal_shift or 0)) >= MIN_STRENGTH:
        return Scheme(_NormalChains(model, shift), shift, 2e-9, 2e-11)
    return _general_scheme(model)


@dataclass
class _NormalChains:
    model: Model
    shift: float

    def __call__(self, rule: Rule, level: int) -> Chain:
        if rule.log_threshold > _MAX_NORMAL_SPAN * self.shift:
            return self._general.chain(rule, level)
        return normal.NormalChain(self.shift, rule, level)

    @cached_property
    def _general(self) -> Scheme:
        return _general_scheme(self.model)


def _general_scheme(model: Model) -> Scheme:
    from verify.classical.atoms import AtomChain, Atoms
    from verify.classical.collocation import fitted_chain
    from verify.classical.increments import tabulate

    strength = detectable_strength(model)
    if model.discrete is not None:
        atoms = model.discrete.rough_atoms
    else:
        law = tabulate(model, strength)
        if (found := law.atoms()) is None:
            fitted = partial(fitted_chain, law, strength)
            return Scheme(fitted, strength, 1e-7, law.error, erratic=True)
        atoms = found
    chain = partial(AtomChain, Atoms(*atoms).likely())
    return Scheme(chain, strength, 1e-6, 1e-9, discrete=True, erratic=True)
