"""One step of the statistic under a normal mean shift, by Gauss-Legendre quadrature in Arb.

This is part 2 of docs/proof-quadrature.md. Everything runs at the current Arb precision.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, repeat
from operator import mul

from flint import arb, arb_mat

from verify.certify.conditions import Rejected, require
from verify.core.exact import ball
from verify.core.pulse import pulse
from verify.models.base import Model

Balls = Sequence[arb]

MAX_ANGLE = 3  # below pi, where log(w + e^u) stops being analytic
_UNIT = arb(0, 1)


def within(radius: arb) -> arb:
    """A ball around 0 that holds every number no larger in size than a point of `radius`."""
    return _UNIT * radius


def largest(balls: Iterable[arb]) -> arb:
    """An exact number that is at least the size of every point of every ball."""
    sizes = [value.abs_upper() for value in balls]
    require(all(size.is_finite() for size in sizes), "an enclosure is unbounded")
    return max(sizes)


def dot(left: Iterable[arb], right: Iterable[arb]) -> arb:
    """The sum of products, as far as the shorter factor goes."""
    return sum(map(mul, left, right), arb(0))


def shift_of(model: Model) -> Fraction:
    """theta > 0. The law of L is the same for a rise and a fall of the mean."""
    if model.normal_shift is None:
        raise Rejected("a quadrature witness holds only for a normal mean shift")
    return model.normal_shift


@dataclass(frozen=True)
class Scheme:
    """A Gauss rule for one panel. Lengths are in standard deviations of log L."""

    precision: int  # of the balls, in bits
    order: int  # q
    half_width: Fraction  # a
    height: Fraction  # y, the half minor axis of the ellipse in the error bound


def rule_error(order: int, half_width: arb, height: arb) -> arb:
    """epsilon: the error of any number of panels, for an integrand of size 1."""
    half_length = (half_width * half_width + height * height).sqrt()
    decay = half_width / (half_length + height)  # 1 / rho
    overlap = (1 + half_length + half_width) / 2
    growth = (height * height + 2 * order * decay.log()).exp()
    return 16 * overlap * growth / (3 * (1 - decay * decay))


class Panels:
    """`count` equal panels that end at a boundary B, in the variable t = log(s / B) / theta."""

    def __init__(
        self, shift: Fraction, order: int, half_width: arb, height: Fraction, count: int
    ) -> None:
        require(half_width > 0 and height > 0, "the panels' half width or height is not positive")
        require(shift * height <= MAX_ANGLE, "the ellipse is too high for this shift")
        roots = [arb.legendre_p_root(order, k, weight=True) for k in range(order)]
        self.theta, self.order, self.count = ball(shift), order, count
        self.width = 2 * half_width
        self.offsets = [half_width * (root - 1) for root, _ in roots]
        nodes = [offset - p * self.width for p in range(count) for offset in self.offsets]
        scale = half_width / (2 * arb.pi()).sqrt()
        self.factors = [
            scale * weight * (-t * t / 2).exp()
            for t, (_, weight) in zip(nodes, roots * count, strict=True)
        ]
        self._ratios = [(self.theta * t).exp() for t in nodes]
        self.error = rule_error(order, half_width, ball(height))

    @classmethod
    def of(cls, shift: Fraction, scheme: Scheme, count: int) -> Panels:
        return cls(shift, scheme.order, ball(scheme.half_width), scheme.height, count)

    def nodes(self, boundary: arb) -> list[arb]:
        """The values of s, panel by panel from the boundary down."""
        return [boundary * ratio for ratio in self._ratios]


class Kernel:
    """The matrix W for g -> E[g(L m); L m <= B], from each m of `sources` to the nodes below B.

    Its entries are Gauss weights times phi(t - z), where z is the mean of t. They are never
    formed: with t = offset - p width, exp(t z) is a factor for the offset times one for p.
    """

    def __init__(self, panels: Panels, sources: Balls, boundary: arb, *, changed: bool) -> None:
        pulse()
        theta = panels.theta
        drift = theta / 2 if changed else -theta / 2
        self._panels = panels
        self.means = [(source / boundary).log() / theta + drift for source in sources]
        self._by_offset = arb_mat(
            [[(z * offset).exp() for offset in panels.offsets] for z in self.means]
        )
        self._by_panel = [
            _geometric((-z * z / 2).exp(), (-z * panels.width).exp(), panels.count)
            for z in self.means
        ]
        depth = panels.count * panels.width
        self.slack = [panels.error + _mass_below(z + depth) for z in self.means]

    def apply(self, values: Balls) -> list[arb]:
        """W times the values at the nodes. Entries after the nodes are ignored."""
        pulse()
        panels = self._panels
        weighted = arb_mat(panels.count, panels.order, list(map(mul, panels.factors, values)))
        sums = (self._by_offset * weighted.transpose()).tolist()
        return list(map(dot, sums, self._by_panel))

    def expect(self, values: Balls, size: arb) -> list[arb]:
        """E[g(L m); L m <= B] for each source, for a regular g of at most this size."""
        error = within(size)
        return [
            value + slack * error
            for value, slack in zip(self.apply(values), self.slack, strict=True)
        ]

    def push(self, masses: Balls) -> list[arb]:
        """The masses at the sources times W."""
        scaled = arb_mat(
            [
                [mass * factor for factor in row]
                for mass, row in zip(masses, self._by_panel, strict=True)
            ]
        )
        sums = (scaled.transpose() * self._by_offset).entries()
        return list(map(mul, self._panels.factors, sums))


def _geometric(first: arb, ratio: arb, count: int) -> list[arb]:
    return list(accumulate(repeat(ratio, count - 1), mul, initial=first))


def _mass_below(distance: arb) -> arb:
    """At least the probability that a standard normal variable is below -distance."""
    return (-distance * distance / 2).exp() if distance > 0 else arb(1)
