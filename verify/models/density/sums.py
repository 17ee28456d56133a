"""F_inf and F_0 as sums over the cells of a pair (docs/proof-densities.md, part 6)."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np
from flint import arb

from verify.core.exact import ball
from verify.laws.density.partition import magnitude
from verify.laws.density.ranges import ONE, ZERO, lesser
from verify.models.density.cells import REACH, Level, Loose, Slope
from verify.models.density.guesses import RoughSlopes, meetings


class Sums:
    """Over disjoint events, outside which L = 0. The slopes come first, as they do in `rough`."""

    def __init__(self, events: list[Level], loose: list[Loose], rough: RoughSlopes) -> None:
        self._events, self._rough = events, rough
        self._leasts = np.array([float(event.least) for event in events])
        self._mosts = np.array([float(event.most) for event in events])
        falling = sorted(events, key=lambda event: -event.least)
        rising = sorted(events, key=lambda event: event.most)
        self._pre_above = list(accumulate((event.pre for event in falling), initial=ZERO))
        self._post_below = list(accumulate((event.post for event in rising), initial=ZERO))

        # Either of two bounds holds for a loose cell's share. Take the one that is mostly less.
        self._pre_fixed = self._pre_over_t = self._post_fixed = self._post_times_t = ZERO
        for pre, post in loose:
            excess = magnitude(post) - magnitude(pre)
            if excess < -REACH:
                self._pre_over_t += post
            else:
                self._pre_fixed += pre
            if excess > REACH:
                self._post_times_t += pre
            else:
                self._post_fixed += post

    def enclose(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        """Rounding is monotone, so a strict order of two floats holds for their rationals."""
        levels, t = np.array([float(x) for x in log_t]), [ball(x).exp() for x in log_t]
        wholly_above = np.searchsorted(np.sort(-self._leasts), -levels, side="left")
        wholly_below = np.searchsorted(np.sort(self._mosts), levels, side="left")
        above = [self._pre_above[count] for count in wholly_above.tolist()]
        below = [self._post_below[count] for count in wholly_below.tolist()]
        for cells, points in meetings(self._leasts, self._mosts, levels):
            sloped = cells < self._rough.count
            places, gains = self._rough.crossings(cells[sloped], levels[points[sloped]])
            guesses = zip(places.tolist(), gains.tolist(), strict=True)
            for cell, i in zip(cells.tolist(), points.tolist(), strict=True):
                event = self._events[cell]
                if isinstance(event, Slope):
                    pre, post = event.crossing_shares(t[i], *next(guesses))
                else:
                    pre, post = event.shares(log_t[i])
                above[i], below[i] = above[i] + pre, below[i] + post
        return [
            (
                1 - pre - _up_to(self._pre_fixed + self._pre_over_t / level),
                post + _up_to(self._post_fixed + self._post_times_t * level),
            )
            for pre, post, level in zip(above, below, t, strict=True)
        ]


def _up_to(probability: arb) -> arb:
    return ZERO.union(lesser(probability.upper(), ONE) if probability.is_finite() else ONE)
