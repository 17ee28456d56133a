"""What the cells need of either law, whether it is written or named."""

from __future__ import annotations

from abc import ABC, abstractmethod
from fractions import Fraction

from flint import arb, arb_poly, ctx

from verify.core.exact import ball
from verify.laws.arithmetic import Function
from verify.laws.arithmetic.balls import SERIES
from verify.laws.base import ContinuousLaw, End, Law
from verify.laws.density.expression import Undefined
from verify.laws.density.integral import integral_of
from verify.laws.density.law import Density
from verify.laws.density.ranges import ONE, RANGES, ZERO, Range, defined, lesser, never_zero
from verify.laws.density.taylor import taylor_model
from verify.models.branches import end_cdfs

_NODES_OF_A_FORMULA = 10  # about, for the limit on work


class Source(ABC):
    """A law whose density is f / total."""

    total: arb = ONE
    unplaced: arb = ZERO  # a probability below which `most_mass` may not see
    cuts: tuple[Fraction, ...] = ()  # no cell may hold one of these inside
    fringes: tuple[tuple[Fraction, Fraction], ...] = ()  # its mass outside `support` is in these
    nodes: int = _NODES_OF_A_FORMULA
    support: tuple[End, End]

    @abstractmethod
    def model(self, low: Fraction, high: Fraction) -> arb_poly | None:
        """The Taylor model of f, where that is positive, on a cell within the support."""

    @abstractmethod
    def most_mass(self, low: End, high: End) -> arb:
        """An exact number at least the probability of any interval."""

    @abstractmethod
    def positive(self, low: Fraction, high: Fraction) -> bool:
        """Whether the density is shown to be positive on a cell, or at a point."""


def source_of(law: Law) -> Source:
    if isinstance(law, Density):
        return _Written(law)
    assert isinstance(law, ContinuousLaw)
    return _Named(law)


class _Written(Source):
    def __init__(self, law: Density) -> None:
        self._curve, self._integral = law.curve, integral_of(law.curve)
        self.support, self.fringes, self.nodes = law.support, law.curve.fringes, law.curve.tree.size
        self.total = self._integral.total
        self.unplaced = self._integral.unplaced / self.total

    def model(self, low: Fraction, high: Fraction) -> arb_poly | None:
        return self._curve.model(low, high)

    def most_mass(self, low: End, high: End) -> arb:
        return _at_most_one(self._integral.most_mass(low, high) / self.total)

    def positive(self, low: Fraction, high: Fraction) -> bool:
        try:
            tree, x = self._curve.tree, Range.of(low, high)
            return RANGES.value(tree, x).low >= 0 and never_zero(tree, x) and defined(tree, x)
        except Undefined:
            return False


class _Named(Source):
    """It is evaluated in its own units, in which its formula does not cancel."""

    def __init__(self, law: ContinuousLaw) -> None:
        standard = law.in_units(*law.units)
        self._origin, self._unit = law.units if standard else (Fraction(0), Fraction(1))
        self._law, self.support = standard or law, law.support
        self._pieces = self._law.log_density()
        self._formulas: dict[tuple[int, int], Function] = {}  # by piece and precision
        lows = (piece.low for piece in self._pieces[1:] if piece.low is not None)
        self.cuts = tuple(self._origin + self._unit * low for low in lows)

    def model(self, low: Fraction, high: Fraction) -> arb_poly | None:
        key = sum(cut <= low for cut in self.cuts), ctx.prec
        if key not in self._formulas:
            self._formulas[key] = self._pieces[key[0]].formula.compiled(SERIES, SERIES.plain())
        log_density = self._formulas[key]
        return taylor_model(lambda z: (0 * z + log_density(z)).exp(), *map(self._z, (low, high)))

    def most_mass(self, low: End, high: End) -> arb:
        least, most = self.support
        low = max((end for end in (low, least) if end is not None), default=None)
        high = min((end for end in (high, most) if end is not None), default=None)
        if low is not None and high is not None and low >= high:
            return ZERO
        below, up_to = end_cdfs(self._law, *(e if e is None else self._z(e) for e in (low, high)))
        return _at_most_one(up_to - below)

    def positive(self, low: Fraction, high: Fraction) -> bool:
        return True

    def _z(self, x: Fraction) -> Fraction:
        return (x - self._origin) / self._unit


def _at_most_one(probability: arb) -> arb:
    return lesser(Range.between(probability, probability).high, ball(1))
