"""The tree of all observation histories of length below N, and the linear program on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import product

import numpy as np
from numpy.typing import NDArray

from verify.core.errors import InputError
from verify.models.base import Model
from verify.models.discrete import FiniteModel
from verify.rules.inputs import History

MAX_HISTORIES = 20_000
MAX_BITS = 8_000_000  # histories x bits of their probabilities
_SECONDS_PER_HISTORY = 1e-4  # of full length, in one program
_NEGLIGIBLE = 1e-9  # in HiGHS's answer, which is only a guess

PureRule = list[NDArray[np.bool_]]  # for each time, whether each history survives


def small_tree(model: Model, order: int) -> HistoryTree | None:
    """The tree, if the alphabet is finite and the tree within the limits."""
    try:
        return None if model.finite is None else HistoryTree(model.finite, order)
    except InputError:
        return None


class HistoryTree:
    """Histories of outcomes that can occur, in lexicographic order at each time 0..N-1."""

    def __init__(self, model: FiniteModel, order: int) -> None:
        self.order = order
        self._outcomes = [x for x, p in enumerate(model.pre_probabilities) if p]
        laws = model.pre_probabilities, model.post_probabilities
        common = math.lcm(*(p.denominator for law in laws for p in law))
        self._require_small(common.bit_length())
        pre, post = (
            np.array([int(law[x] * common) for x in self._outcomes], dtype=object) for law in laws
        )
        self._unit = common ** (order - 1)
        # _masses[n][nu, h] / _unit is the probability of the history h under a change at nu <= n.
        self._masses = [np.array([[self._unit]], dtype=object)]
        for _ in range(1, order):
            earlier = self._masses[-1] // common
            self._masses.append(np.vstack([np.kron(earlier, post), np.kron(earlier[-1], pre)]))

    def _require_small(self, bits: int) -> None:
        width, size = len(self._outcomes), 0
        for n in range(1, self.order):
            size += width**n
            if size > MAX_HISTORIES or size * n * bits > MAX_BITS:
                raise InputError(
                    f"the tree of order {self.order} is too large: the limits of "
                    f"{MAX_HISTORIES:,} histories and {MAX_BITS:,} bits allow order {n} for this "
                    "model; for a certified bracket at a higher order, use `pollak frontier "
                    "--order` or `pollak crossing` (verify.frontier, verify.crossing)"
                )

    @property
    def seconds(self) -> float:
        """About the time of solving the program once."""
        return _SECONDS_PER_HISTORY * int(self._masses[-1].shape[1])

    def stop_at_once(self) -> PureRule:
        return [np.full(masses.shape[1], n == 0) for n, masses in enumerate(self._masses)]

    def performance(self, rule: PureRule, risk: Fraction) -> tuple[Fraction, list[Fraction]]:
        """ARL_N, and A_nu - r q_nu for each nu."""
        sums = [m[:, alive].sum(axis=1) for m, alive in zip(self._masses, rule, strict=True)]
        excess = [
            (sum(row[nu] for row in sums[nu:]) - risk * sums[nu][nu]) / self._unit
            for nu in range(self.order)
        ]
        return Fraction(sum(row[-1] for row in sums), self._unit), excess

    def best_rule(self, risk: Fraction, weights: Sequence[Fraction]) -> PureRule:
        """A rule that maximises the Lagrangian, by backward induction in integers."""
        scale = risk.denominator * math.lcm(*(w.denominator for w in weights))
        omega = np.array([int(w * scale) for w in weights], dtype=object)
        goes_on: PureRule = []
        later = np.zeros(1, dtype=object)
        for n in range(self.order - 1, 0, -1):
            masses = self._masses[n]
            gain = int(scale + risk * omega[n]) * masses[n] - omega[: n + 1] @ masses + later
            goes_on.append(gain > 0)
            later = np.where(goes_on[-1], gain, 0).reshape(-1, len(self._outcomes)).sum(axis=1)
        return self._surviving(goes_on[::-1])

    def guessed_rules(self, risk: Fraction) -> list[PureRule]:
        """The level sets of HiGHS's optimal y, of which that y is a mixture."""
        from scipy import sparse
        from scipy.optimize import linprog

        sizes = [masses.shape[1] for masses in self._masses]
        starts = np.cumsum([0, *sizes])
        size, r = int(starts[-1]), float(min(risk, Fraction(self.order)))
        arl, excess = np.zeros(size), np.zeros((self.order, size))
        for n, masses in enumerate(self._masses):
            # Scaled up, as HiGHS's tolerances are absolute and late histories are rare.
            chances = size * (masses / self._unit).astype(float)
            level = slice(starts[n], starts[n + 1])
            arl[level], excess[: n + 1, level] = chances[n], chances
            excess[n, level] -= r * chances[n]
        nodes = sparse.identity(size, format="csr")
        never_rises = nodes[1:] - nodes[np.arange(size - 1) // len(self._outcomes)]
        rows = sparse.vstack([sparse.csr_matrix(excess), never_rises])
        bounds = [(1, 1)] + [(0, 1)] * (size - 1)
        found = linprog(-arl, rows, np.zeros(rows.shape[0]), bounds=bounds, method="highs")
        if found.x is None:
            return []
        values = np.unique(np.append(found.x, 0))
        cuts = ((values[1:] + values[:-1]) / 2)[np.diff(values) > _NEGLIGIBLE]
        return [self._surviving(np.split(found.x > cut, starts[1:-1])[1:]) for cut in cuts]

    def mixture(self, shares: Sequence[tuple[Fraction, PureRule]]) -> dict[History, Fraction]:
        """The positive values of y for the rule that draws one of the pure rules at time 0."""
        values: dict[History, Fraction] = {}
        for n in range(1, self.order):
            patterns = [*map(tuple, np.transpose([rule[n] for _, rule in shares]).tolist())]
            totals = {
                pattern: sum(s for (s, _), alive in zip(shares, pattern, strict=True) if alive)
                for pattern in set(patterns)
            }
            histories = zip(product(self._outcomes, repeat=n), patterns, strict=True)
            values.update((h, Fraction(totals[key])) for h, key in histories if totals[key])
        return values

    def _surviving(self, goes_on: PureRule) -> PureRule:
        rule = [np.array([True])]
        for level in goes_on:
            rule.append(level & np.repeat(rule[-1], len(self._outcomes)))
        return rule
