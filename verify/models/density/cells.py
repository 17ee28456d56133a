"""What is known of L on one cell (docs/proof-densities.md, part 5)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb, arb_poly

from verify.core.exact import rational_bounds
from verify.laws.density.partition import magnitude
from verify.laws.density.ranges import ONE, ZERO, lesser
from verify.laws.density.taylor import WHOLE_CELL, whole_integral
from verify.models.density.sources import Source

# These only judge which description of a cell is best. Each is a log2.
REACH = 50  # of the greatest t that matters, and of 1 / the least
_FLAT = -66  # of a range of log L that is as good as one value
_CHANCE_OF_A_NODE = -24  # the weight of a doubt that matters only if a node of the grid meets it

_LOG_BLUR = arb(0, 2.0**-120)  # keeps the rational bounds on log L short


class Loose(NamedTuple):
    """Upper bounds on a cell's masses before and after the change. L may be anything."""

    pre: arb
    post: arb

    @property
    def error(self) -> float:
        lighter, heavier = sorted(map(magnitude, self))
        return min(heavier, lighter + REACH)


@dataclass(frozen=True, eq=False)
class Level:
    """An event with these masses, on which least <= log L <= most."""

    least: Fraction
    most: Fraction
    pre: arb
    post: arb
    flat: bool = False

    def shares(self, log_t: Fraction) -> tuple[arb, arb]:
        """P_inf(L > t) and P_0(L <= t), on the event."""
        if log_t >= self.most:
            return ZERO, self.post
        if log_t < self.least:
            return self.pre, ZERO
        return self.pre.union(ZERO), self.post.union(ZERO)


class Slope(Level):
    """A cell on which L is strictly monotone. `run` contains ds / dL everywhere on it."""

    def __init__(self, level: Level, pre: arb_poly, post: arb_poly, run: arb, rises: bool) -> None:
        super().__init__(level.least, level.most, level.pre, level.post)
        self.densities, self.rises, self._run = (pre, post), rises, run
        self._integrals = pre.integral(), post.integral()
        top = arb(1 if rises else -1)
        self._pre_top, self._post_bottom = self._integrals[0](top), self._integrals[1](-top)

    def crossing_shares(self, t: arb, guess: float, gain: float) -> tuple[arb, arb]:
        """As `shares`, from guesses at where L = t and at ds / d log L there."""
        pre, post = self.densities
        s = arb(guess)
        s = (s - (post(s) / (pre(s) * t) - 1) * gain).mid()
        s = s if -1 < s < 1 else ONE if s > 0 else -ONE
        s = (s - (post(s) / pre(s) - t) * self._run).max(-ONE).min(ONE)
        above, below = (
            self._pre_top - self._integrals[0](s),
            self._integrals[1](s) - self._post_bottom,
        )
        return (above, below) if self.rises else (-above, -below)


def describe(
    sources: tuple[Source, Source], low: Fraction, high: Fraction
) -> tuple[float, Loose | Level]:
    """The best description of a cell, after log2 of the mass that it leaves in doubt."""
    models = [source.model(low, high) for source in sources]
    bounds, tight = [], []
    for source, model in zip(sources, models, strict=True):
        values = model(WHOLE_CELL) if model is not None else None
        tight.append(values is not None and values > 0)
        most = ONE if values is None else (2 * values.abs_upper() / source.total).upper()
        bounds.append(most if tight[-1] else lesser(most, source.most_mass(low, high)))
    loose, (pre, post) = Loose(*bounds), models
    if pre is None or post is None or not all(tight):
        return loose.error, loose
    error, smooth = _smooth(pre, post, sources[0].total, sources[1].total)
    return (error, smooth) if smooth and error < loose.error else (loose.error, loose)


def _smooth(
    pre: arb_poly, post: arb_poly, pre_total: arb, post_total: arb
) -> tuple[float, Level | None]:
    """For two positive models. The totals come in last, as no finer cell would sharpen them."""
    masses, totals = (whole_integral(pre), whole_integral(post)), (pre_total, post_total)
    weight = max(magnitude(m / total) for m, total in zip(masses, totals, strict=True))
    error = max(magnitude(m.rad() / total) for m, total in zip(masses, totals, strict=True))

    centre, heights = (post[0] / pre[0]).mid(), pre(WHOLE_CELL)
    wronskian = (post.derivative() * pre - post * pre.derivative())(WHOLE_CELL)
    monotone = abs(wronskian.mid()) > 2 * wronskian.rad()
    ends = post(-ONE) / pre(-ONE), post(ONE) / pre(ONE)
    if monotone:
        logs = ends[0].log().union(ends[1].log())
    else:
        logs = (centre + (post - pre * centre)(WHOLE_CELL) / heights).log()
    if not (logs.is_finite() and abs(logs) < 2**64):
        return math.inf, None
    spread, run = magnitude(logs.rad()), heights * heights / wronskian
    flat = spread < _FLAT
    if not flat:
        unsure = magnitude((ends[0].rad() + ends[1].rad()) * run) if monotone else 0
        error = max(error, weight + min(unsure, 0) + min(max(spread, _CHANCE_OF_A_NODE), 0))
    scale = pre_total / post_total
    least, most = rational_bounds(logs + scale.log() + _LOG_BLUR)
    level = Level(least, most, masses[0] / pre_total, masses[1] / post_total, flat)
    if flat or not monotone:
        return error, level
    return error, Slope(
        level, pre * (1 / pre_total), post * (1 / post_total), run / scale, wronskian > 0
    )
