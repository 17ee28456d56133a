"""Cells that cover the second law's support, and the refusals that they show to be due."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import NamedTuple

from flint import arb

from verify.core.errors import InputError, quoted
from verify.core.precision import working_precision
from verify.core.pulse import pulse
from verify.laws.base import End, Law
from verify.laws.density.integral import WIDEST
from verify.laws.density.partition import (
    FARTHEST,
    LEAST_PRECISION,
    Cell,
    magnitude,
    partition,
    point_text,
    precision_for,
)
from verify.laws.density.ranges import ZERO, greater, lesser
from verify.models.density.cells import Level, Loose, describe
from verify.models.density.sources import Source, source_of

_TOLERANCE = -70  # log2 of the doubt in a cell: the checker's tables have 62 bits
_NOTICED = -64  # log2 of the least mass on which the supports are compared
_PROBES = Fraction(382, 1009), Fraction(709, 1013)  # unlikely places for isolated zeros
_SAME = Fraction(1, 10**12)  # of log L, for laws that count as identical


class Cover(NamedTuple):
    """Disjoint events, outside which L = 0; and a ball that contains P_inf(L = 0)."""

    cells: list[Level]
    loose: list[Loose]
    zero_mass: arb


def cover(before: Law, after: Law) -> Cover:
    with working_precision(LEAST_PRECISION):  # the cells must not depend on the caller's
        pre, post = sources = source_of(before), source_of(after)
        tolerance = max(_TOLERANCE, *(magnitude(source.unplaced) + 2 for source in sources))
    low, high = post.support
    first, last = -FARTHEST if low is None else low, FARTHEST if high is None else high
    anchors = sorted({Fraction(0), *(e for s in sources for e in s.support if e is not None)})
    inner = (x for x in (*anchors, *pre.cuts, *post.cuts) if first < x < last)
    cells = partition(
        sorted({first, last, *inner}),
        anchors,
        partial(describe, sources),
        lambda: tolerance,
        (pre.nodes + post.nodes) // 2,
    )
    _require_inner_support(cells, pre, post)
    _require_narrow(cells, before, after)
    beyond: list[tuple[End, End]] = [*post.fringes]
    beyond += [(None, first)] * (low is None) + [(last, None)] * (high is None)
    with working_precision(LEAST_PRECISION):
        levels = [cell.content for cell in cells if isinstance(cell.content, Level)]
        outer = [Loose(pre.most_mass(*ends), post.most_mass(*ends)) for ends in beyond]
        loose = [cell.content for cell in cells if isinstance(cell.content, Loose)] + outer
        _require_a_change(levels, before, after)

        unseen = 1 - sum((level.pre for level in levels), ZERO)
        least = unseen - sum(cell.pre for cell in loose if not cell.post.is_zero())
        most = _most_at_zero(cells, pre, post) + sum(cell.pre for cell in outer)
        return Cover(
            levels, loose, greater(least.lower(), ZERO).union(lesser(unseen.upper(), most.upper()))
        )


def _most_at_zero(cells: list[Cell[Level | Loose]], pre: Source, post: Source) -> arb:
    """At least the mass before the change outside the second support, or where L may be 0."""
    low, high = post.support
    total = ZERO if low is None else pre.most_mass(None, low)
    total += ZERO if high is None else pre.most_mass(high, None)
    for cell in cells:
        if isinstance(cell.content, Loose) and not post.positive(cell.low, cell.high):
            total += cell.content.pre
    return total


def _require_inner_support(cells: list[Cell[Level | Loose]], pre: Source, post: Source) -> None:
    faults: list[tuple[Fraction, Fraction]] = []
    for low, high, _, content in cells:
        if isinstance(content, Level) or magnitude(content.post) < _NOTICED:
            continue
        pulse()
        with working_precision(4 * precision_for(low, high)):
            points = (low + (high - low) * share for share in _PROBES)
            if all(post.positive(x, x) and not pre.positive(x, x) for x in points):
                faults.append((faults.pop()[0] if faults and faults[-1][1] == low else low, high))
    if faults:
        ends = (
            point_text(end) if abs(end) < FARTHEST else "-" * (end < 0) + "inf" for end in faults[0]
        )
        raise InputError(
            f"the laws have different supports: the first density is 0, or cannot be told from 0, "
            f"on ({', '.join(ends)}), so values there are possible only after the change and the "
            "likelihood ratio is not defined; choose a pre-change law that covers them"
        )


def _require_narrow(cells: list[Cell[Level | Loose]], before: Law, after: Law) -> None:
    worst = max(cells, key=lambda cell: cell.error)
    place = point_text((worst.low + worst.high) / 2, 6)
    if sum(2.0 ** min(cell.error, 0) for cell in cells) > 2.0**WIDEST:
        raise InputError(
            f"the likelihood ratio of {quoted(after)} to {quoted(before)} cannot be resolved "
            f"within the limit on work: it turns too often, or has too much mass, near x = "
            f"{place}; simplify it, or narrow its range"
        )


def _require_a_change(levels: list[Level], before: Law, after: Law) -> None:
    if sum(level.pre for level in levels if max(-level.least, level.most) < _SAME) > 1 - 1e-9:
        raise InputError(
            f"the laws {before} and {after} are identical, or all but so, and there is no change "
            "to detect; give a different post-change law"
        )
    if not levels:
        raise InputError(
            f"the outcomes of {after} are all but impossible under {before}, so one observation "
            "settles the matter; check the laws' units"
        )
