"""Intervals on which L is constant, and may equal a node (docs/proof-densities.md, part 7).

No ball can tell on which side of the node such an atom lies. So it is placed on one side, and the
balls are widened to hold a less informative model and a more informative one that have it there.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import arb

from verify.core.exact import ball
from verify.laws.density.ranges import INFINITY, Range, lesser
from verify.models.density.cells import Level

_NODE_DENOMINATOR = 10**9  # a log L that a user's text makes rational has a shorter one
_LIGHTEST = 2.0**-46  # a lighter atom does little harm on a node
_GREATEST_COST = arb(2.0**-44)  # of placing an atom; a few thousand of them are still far below 1/2
_DONORS = 100  # the heaviest events, which are tried
_NUDGE = 1e-13  # puts an atom above a node, for floats that are a few roundings off


class Tie(NamedTuple):
    """An atom, the same with one value of log L, and at least the probability that this moves."""

    atom: Level
    placed: Level
    cost: arb
    rough_log: float  # on the same side of the node as the placed atom


def merged(cells: Sequence[Level]) -> list[Level]:
    """One event for each run of cells whose ranges of log L overlap."""
    events: list[Level] = []
    for cell in sorted(cells, key=lambda cell: cell.least):
        if events and cell.least <= events[-1].most:
            last = events.pop()
            most, pre, post = max(last.most, cell.most), last.pre + cell.pre, last.post + cell.post
            cell = Level(last.least, most, pre, post, flat=True)
        events.append(cell)
    return events


def ties_among(atoms: list[Level], others: list[Level], zero_mass: arb) -> list[Tie]:
    """The atoms whose log L seems to be rational. `zero_mass` is at most P_inf(L = 0)."""
    donors = sorted(atoms + others, key=lambda event: -float(event.pre + event.post))[:_DONORS]
    ties = []
    for atom in atoms:
        value = ((atom.least + atom.most) / 2).limit_denominator(_NODE_DENOMINATOR)
        if atom.least <= value <= atom.most and atom.pre + atom.post > _LIGHTEST:
            down, up = costs(atom, donors, zero_mass)
            above = float(value) + _NUDGE * max(abs(float(value)), 1)
            for cost, place, rough in ((down, atom.least, float(value)), (up, atom.most, above)):
                if cost < _GREATEST_COST:
                    ties.append(Tie(atom, replace(atom, least=place, most=place), cost, rough))
                    break
    return ties


def costs(atom: Level, donors: Sequence[Level], zero_mass: arb) -> tuple[arb, arb]:
    """At least the probability that moves when the atom is put at its least L, or its greatest."""
    least, most = ball(atom.least).exp(), ball(atom.most).exp()
    lower = [zero_mass * least, *(d.pre * (least - ball(d.most).exp()) for d in donors)]
    higher = [d.pre * (ball(d.least).exp() - most) for d in donors]

    def cost(pulls: list[arb]) -> arb:
        best = INFINITY
        for pull in pulls:
            if pull > 0:
                moved = 2 * (most - least) / pull + 3 * ball(atom.most - atom.least)
                best = lesser(best, Range.between(moved, moved).high)
        return best

    return cost(lower), cost(higher)
