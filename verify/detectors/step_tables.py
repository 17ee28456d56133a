"""The certified rule of an automaton witness, as one table for each time (docs/proof.md, part 3).

A step has up to five independent coins: the boundary's, the rounding's, the thinning's, the
completion's and the calibration's. A table holds the probabilities of their three joint outcomes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from verify.certify.fixed import SURE, Integers
from verify.certify.grid import Grid
from verify.certify.upper import Automaton, RuleWitness, Step, masses, tail_share
from verify.core.arrays import Floats
from verify.core.precision import working_precision
from verify.models.base import Model
from verify.models.discrete import atom_cdfs

CELL_PRECISION = 256
RARE = 1e-12  # states with less pre-change mass than this, together, are not thinned


class Stage(NamedTuple):
    """By cell: the node to move to, and the probabilities to go on one node higher, and at all.

    The last entry stands for all higher cells too.
    """

    node: Integers
    higher: Floats
    go_on: Floats


class Thinning:
    """The automaton's steps with the coins that thin its law to the checker's mu_n."""

    def __init__(self, model: Model, witness: RuleWitness) -> None:
        self._witness, self._size = witness, witness.grid.size
        self._automaton = Automaton(model, witness.grid, witness.offset)
        cdf = _pre_cdf(model, witness.grid)
        self._first_cell = cdf[self._size - 1 :: -1]
        self._length = 1 << (2 * self._size).bit_length()
        self._cells = np.fft.rfft(np.diff(cdf), self._length)
        self.arl = Fraction(0)  # of the thinned rule, once `stages` is exhausted
        self.dies_out = True

    def start(self) -> Integers:
        """The law of the state at time 0, up to a factor."""
        witness = self._witness
        if witness.weights:
            return self._automaton.start(witness.weights[0])
        assert witness.tail is not None
        return witness.tail.mass

    def stages(self) -> Iterator[Stage]:
        """The steps to time 1, 2, .... The last one repeats for ever, unless the rule dies out."""
        witness, tail, horizon = self._witness, self._witness.tail, len(self._witness.weights)
        step = None
        earlier, earlier_unit = np.zeros(0), Fraction(0)
        for time, (mass, unit) in enumerate(self._laws()):
            if time > 0:
                if step is None or time <= horizon:
                    step = witness.step(self._automaton, time)
                yield self._thinned(step, earlier, mass.astype(float) * float(unit / earlier_unit))
            earlier, earlier_unit = mass.astype(float), unit
            self.arl += int(mass.sum()) * unit
        self.last_law = mass, unit
        if tail is not None and mass is tail.mass:
            self.dies_out = False
            self.arl += int(mass.sum()) * unit * tail.survival / (1 - tail.survival)
            step = witness.step(self._automaton, horizon + 1)
            yield self._thinned(step, earlier, earlier * float(tail.survival))

    def _laws(self) -> Iterator[tuple[Integers, Fraction]]:
        """mu_0, mu_1, ... while they are not zero; mu_J is the tail's own vector."""
        witness, tail = self._witness, self._witness.tail
        if tail is None:
            yield from masses(self._automaton, witness)
        elif not witness.weights:
            yield tail.mass, Fraction(1, int(tail.mass.sum()))
        else:
            for time, (mass, unit) in enumerate(masses(self._automaton, witness)):
                if time < len(witness.weights) - 1 + tail.settling_steps:
                    yield mass, unit
                elif share := tail_share(mass, tail):
                    yield tail.mass, share * unit

    def _thinned(self, step: Step, earlier: Floats, later: Floats) -> Stage:
        """The step that takes the law `earlier` to the law `later`."""
        size = self._size
        spread = np.fft.irfft(np.fft.rfft(earlier, self._length) * self._cells, self._length)
        in_cells = np.append(earlier @ self._first_cell, spread[size - 1 : 2 * size - 2].clip(0))
        higher = step.go_on / SURE * (step.go_higher / SURE)
        lower = step.go_on / SURE - higher
        flow = np.bincount(step.node, in_cells * lower, size + 1)
        flow += np.bincount(step.node + 1, in_cells * higher, size + 1)

        # The checker rounds the rarest masses to 0. Thinning those states would answer an
        # outlier with an alarm, even one that speaks against a change.
        order = np.argsort(flow)
        common = order[np.cumsum(flow[order]) > RARE * later.sum()]
        keep = np.ones(size + 1)
        keep[common] = np.minimum(np.append(later, 0)[common] / flow[common], 1)

        higher *= keep[step.node + 1]
        go_on = higher + lower * keep[step.node]
        live = len(np.trim_zeros(step.go_on, "b"))
        return Stage(*(np.append(column[:live], 0) for column in (step.node, higher, go_on)))


def _pre_cdf(model: Model, grid: Grid) -> Floats:
    """F_inf(exp(k step)) for -size < k < size."""
    size = grid.size
    levels = np.arange(1 - size, size).astype(float) * float(grid.step)
    if not model.has_atoms:
        return model.cdfs(levels)[0]
    smooth = 0 if model.discrete else model.cdfs(levels)[0] - atom_cdfs(model, levels)[0]
    mass = np.zeros(2 * size)  # an atom can lie on a cell's edge, so floats must not place it
    mass[0] = float(model.zero_mass()[0])
    with working_precision(CELL_PRECISION):
        for atom in model.untied_atoms():
            k = math.ceil(atom.least_log / grid.step)
            mass[min(max(k, 1 - size), size) + size - 1] += float(atom.pre)
    return np.cumsum(mass)[:-1] + smooth
