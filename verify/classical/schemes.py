"""The method that suits a model, and the refinement that gives each figure its error estimate."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from verify.classical import normal
from verify.classical.chains import Chain
from verify.classical.chart import ControlChart
from verify.classical.delays import Profile, profile
from verify.classical.rules import Rule
from verify.classical.run_length import ChainSurvival, LogSurvival
from verify.classical.scores import (
    Line,
    Score,
    log_ratio_line,
    score_atoms,
    score_cdf,
    typical_size,
)
from verify.core.arrays import Floats
from verify.core.errors import InputError
from verify.core.memo import cached_property, remembered
from verify.laws.base import Law
from verify.models.arguments import MIN_STRENGTH, detectable_strength
from verify.models.base import Model

if TYPE_CHECKING:
    from verify.classical.cycles import Cycles, Lattice
    from verify.classical.increments import Cdfs

LEVELS = 4
MAX_MEAN_TIME = 1e12  # past it, rounding errors swamp the chance of an alarm
_MAX_NORMAL_SPAN = 430  # standard deviations of log L; past it, collocation is cheaper


class Unsolved(InputError):
    """The input is valid, but the numerical method failed on it."""


@contextmanager
def guarded() -> Iterator[None]:
    """Overflows pass in silence, as results are tested. A solver's failure gets a message."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except (ArithmeticError, RuntimeError, ValueError) as error:
        raise Unsolved(
            "the equations of this rule are too ill-conditioned to solve; lower the threshold or "
            "the ARL, or pool the observations in batches"
        ) from error


class Estimate(NamedTuple):
    value: float
    error: float  # absolute


@dataclass(frozen=True, eq=False)
class Scheme:
    """`chain(rule, level)` is finer at each level, and refining stops at `rtol`."""

    chain: Callable[[Rule, int], Chain]
    strength: float
    rtol: float
    floor: float  # the relative error that no level removes
    discrete: bool = False
    erratic: bool = False  # whether two levels may agree by chance
    lattice: Lattice | None = None  # the score's law, if that is affine in a count
    rare: bool = False  # whether one outcome nearly always comes

    def suited(self, rule: Rule) -> Scheme:
        """The exact sums, if they serve this rule at about its threshold."""
        lattice = self.lattice
        if lattice is None or not rule.renews or not lattice.affordable(rule.log_threshold):
            return self
        return _CycleScheme(self.chain, self.strength, 1e-9, 2e-10, True, False, lattice)

    @remembered(LEVELS)
    def kept_chain(self, rule: Rule, level: int) -> Chain:
        return self.chain(rule, level)

    def mean_time(self, rule: Rule, level: int, changed: bool) -> float:
        """E T under one law from the start; infinite where it is too large to compute."""
        # The quadrature's chains take less time to build again than their memory does to map.
        chain = (self.kept_chain if self.erratic else self.chain)(rule, level)
        if not 0.5 < (chain.post if changed else chain.pre).mean_time[0] < 100 * MAX_MEAN_TIME:
            return math.inf
        return max(chain.mean_time(rule.start, changed), 1.0)

    def profile(self, rule: Rule, level: int, times: Sequence[int]) -> Profile:
        rtol = self.rtol / (5 if self.discrete else 30)
        return profile(self.kept_chain(rule, level), rule.start, times, rtol)

    def log_survival(self, rule: Rule, level: int, changed: bool) -> LogSurvival:
        return ChainSurvival(self.kept_chain(rule, level), rule.start, changed, self.rtol)

    def refined(self, mean_time: Callable[[int], float]) -> tuple[Estimate, int]:
        """From a mean time by level, its estimate and the level that gave it."""
        values = [mean_time(0)]
        for level in range(1, LEVELS):
            values.append(mean_time(level))
            estimate = self.estimate(values, values[-1])
            if values[-1] > MAX_MEAN_TIME or self.suffices(estimate, estimate.value):
                break
        return estimate, level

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


class _CycleScheme(Scheme):
    @remembered(2)
    def _cycles(self, rule: Rule, level: int) -> Cycles:
        from verify.classical.cycles import Cycles

        assert self.lattice is not None
        return Cycles(self.lattice, rule, level)

    def mean_time(self, rule: Rule, level: int, changed: bool) -> float:
        return self._cycles(rule, level).mean_time(changed)

    def profile(self, rule: Rule, level: int, times: Sequence[int]) -> Profile:
        return self._cycles(rule, level).profile(times, self.rtol)

    def log_survival(self, rule: Rule, level: int, changed: bool) -> LogSurvival:
        return self._cycles(rule, level).log_survival(changed)

    def rounding(self, steps: float) -> float:
        return self.floor  # every sum is of positive terms


def scheme_for(model: Model) -> Scheme:
    """It holds all that it needs of the model, so later changes to a custom one do not reach it."""
    if (shift := float(model.normal_shift or 0)) >= MIN_STRENGTH:
        means = -(shift**2) / 2, shift**2 / 2
        return _normal_scheme(means, shift, partial(_log_ratio_scheme, model))
    return _log_ratio_scheme(model)


def chart_scheme(model: Model, chart: ControlChart) -> Scheme:
    assert model.laws is not None
    general = partial(score_scheme, model.laws, chart.score)
    if (shift := model.normal_shift) is None:
        return general()
    means = float(-chart.k * chart.unit), float((shift - chart.k) * chart.unit)
    return _normal_scheme(means, float(chart.unit), general)


def score_scheme(laws: tuple[Law, Law], score: Score) -> Scheme:
    """For any score, with observations from any two laws."""
    strength = max(min(typical_size(law, score) for law in laws), MIN_STRENGTH)
    if all(law.counts for law in laws):
        return _atom_scheme(score_atoms(laws, score), strength, score.line)
    cdfs = {law: score_cdf(law, score) for law in set(laws)}

    def both(levels: Floats) -> tuple[Floats, Floats]:
        values = {law: cdf(levels) for law, cdf in cdfs.items()}
        return values[laws[0]], values[laws[1]]

    return _tabulated_scheme(both, strength, is_log_ratio=False)


def _log_ratio_scheme(model: Model) -> Scheme:
    strength = detectable_strength(model)
    if model.discrete is not None:
        return _atom_scheme(model.discrete.rough_atoms, strength, log_ratio_line(model))
    jumps = model.rough_atoms[0].tolist() if model.has_atoms else []
    return _tabulated_scheme(model.cdfs, strength, is_log_ratio=True, jumps=jumps)


def _normal_scheme(means: tuple[float, float], sd: float, general: Callable[[], Scheme]) -> Scheme:
    return Scheme(_NormalChains(means, sd, general), sd, 2e-9, 2e-11)


@dataclass
class _NormalChains:
    means: tuple[float, float]
    sd: float
    make_general: Callable[[], Scheme]

    def __call__(self, rule: Rule, level: int) -> Chain:
        if rule.log_threshold > _MAX_NORMAL_SPAN * self.sd:
            return self._general.chain(rule, level)
        return normal.NormalChain(self.means, self.sd, rule, level)

    @cached_property
    def _general(self) -> Scheme:
        return self.make_general()


def _tabulated_scheme(
    cdfs: Cdfs, strength: float, is_log_ratio: bool, jumps: Sequence[float] = ()
) -> Scheme:
    from verify.classical.collocation import FittedChains
    from verify.classical.increments import tabulate

    law = tabulate(cdfs, strength, is_log_ratio, jumps)
    if (atoms := law.atoms()) is not None:
        return _atom_scheme(atoms, strength, None)
    # More digits are asked for where they come cheaply.
    rtol = 4e-5 if law.has_atoms else 1e-7 if is_log_ratio or len(law.corners) > 1 else 5e-9
    return Scheme(FittedChains(law, strength), strength, rtol, law.error, erratic=True)


def _atom_scheme(atoms: Sequence[Floats], strength: float, line: Line | None) -> Scheme:
    from verify.classical.atoms import AtomChain, Atoms
    from verify.classical.cycles import Lattice

    likely, lattice = Atoms(*atoms).likely(), line and Lattice.of(line, atoms)
    rare = likely.usual is not None
    # With rare events each level costs seconds, and all leave out the same smallest jumps.
    rtol, floor = (3e-5, 2e-6) if rare else (1e-6, 1e-9)
    return Scheme(partial(AtomChain, likely), strength, rtol, floor, True, True, lattice, rare)
