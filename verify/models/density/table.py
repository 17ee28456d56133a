"""All that is computed once for a pair with a written density."""

from __future__ import annotations

from functools import lru_cache
from itertools import accumulate

import numpy as np
from flint import arb

from verify.core.arrays import Floats
from verify.core.precision import working_precision
from verify.laws.base import Law
from verify.laws.density.partition import LEAST_PRECISION
from verify.laws.density.ranges import ZERO
from verify.models.density.cells import Level, Slope
from verify.models.density.cover import cover
from verify.models.density.guesses import RoughSlopes, meetings
from verify.models.density.sums import Sums
from verify.models.density.ties import merged, ties_among

_LIGHTEST_ATOM = 1e-7  # a lighter flat event is most likely the tip of a turning point
_ROUNDING = 1e-17  # a smaller mass at L = 0 is the cells' own error


class Table:
    """`sums` gives the true F_inf and F_0, and `untied` those with each tie placed.

    `atoms` go by their log L as a float; `placed_logs` has the value that `untied` gives each.
    """

    def __init__(self, before: Law, after: Law) -> None:
        cells, loose, zero_mass = cover(before, after)
        slopes = [cell for cell in cells if isinstance(cell, Slope)]
        others = slopes + [cell for cell in cells if not (cell.flat or isinstance(cell, Slope))]
        with working_precision(LEAST_PRECISION):
            flats = merged([cell for cell in cells if cell.flat])
            ties = {tie.atom: tie for tie in ties_among(flats, others, zero_mass.lower())}
            placed = [ties[flat].placed if flat in ties else flat for flat in flats]
            self.blur = arb(0, sum((tie.cost for tie in ties.values()), ZERO).upper())
            self.zero_mass = zero_mass + self.blur

            self._slopes = RoughSlopes(slopes)
            self.sums = Sums(others + flats, loose, self._slopes)
            self.untied = Sums(others + placed, loose, self._slopes) if ties else self.sums

            logs = [ties[flat].rough_log if flat in ties else float(flat.most) for flat in flats]
            heavy = [i for i, flat in enumerate(flats) if flat.pre + flat.post > _LIGHTEST_ATOM]
            self.atoms = {logs[i]: flats[i] for i in heavy}
            self.placed_logs = {logs[i]: placed[i].least for i in heavy}
            tops = np.array([float(event.most) for event in others] + logs)
            self._slope_tops = np.nextafter(tops[: len(slopes)], -np.inf)
            self._slope_bottoms = np.minimum([float(s.least) for s in slopes], self._slope_tops)
            self._tops, self._totals = np.sort(tops), _running_totals(others + flats, tops)

    def cdfs(self, log_t: Floats) -> tuple[Floats, Floats]:
        """In floating point, with each tie placed."""
        levels = np.ravel(log_t)
        totals = self._totals[:, np.searchsorted(self._tops, levels, side="right")]
        for cells, points in meetings(self._slope_bottoms, self._slope_tops, levels):
            for total, part in zip(totals, self._slopes.masses(cells, levels[points]), strict=True):
                np.add.at(total, points, part)
        pre, post = (total.clip(0, 1).reshape(np.shape(log_t)) for total in totals)
        return pre, post


def _running_totals(events: list[Level], tops: Floats) -> Floats:
    """Under each law, the mass below all events, and up to each in the order of `tops`."""
    rising = [events[i] for i in np.argsort(tops)]
    rest = 1 - sum((event.pre for event in events), ZERO)
    pre = accumulate((event.pre for event in rising), initial=rest if rest > _ROUNDING else ZERO)
    post = accumulate((event.post for event in rising), initial=ZERO)
    return np.array([list(map(float, pre)), list(map(float, post))])


@lru_cache(maxsize=8)  # laws are immutable, and the work is done at precisions of its own
def table_of(before: Law, after: Law) -> Table:
    return Table(before, after)
