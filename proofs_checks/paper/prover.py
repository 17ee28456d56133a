"""Symbolic evidence is as good as the prover, so it is tried on claims with known answers."""

from __future__ import annotations

import sympy as sp

from proofs_checks.comparisons import Comparison, compare
from verify.symbolic import Range, prove

_x, _y = sp.symbols("x y")
_NEARLY = sp.Rational(99, 100)

# For each of the prover's arguments, a true claim and a near miss, for positive x and y.
_PAIRS = (
    (2 * _x <= 1 + _x**2, 2 * _x < 1 + _x**2),
    (1 + _x**2 >= 2 * _x, _NEARLY + _x**2 >= 2 * _x),
    (_x < 1 + _x**3, _x < _NEARLY * _x + _x**3),
    (_x**2 + _y**2 > _x * _y, _x**2 + _y**2 > 2 * _x * _y),
    (sp.log(1 + _x) < _x, sp.log(1 + _x) < _NEARLY * _x),
    (sp.log(1 + _x) > _x / (1 + _x), sp.log(1 + _x) > _x / (_NEARLY + _x)),
    (sp.exp(-_x) < 1 / (1 + _x), sp.exp(-_x) < _NEARLY / (1 + _x)),
    (sp.exp(_x) > 1 + _x, sp.exp(_x) > 1 + _x / _NEARLY),
    (sp.sqrt(1 + _x) < 1 + _x / 2, sp.sqrt(1 + _x) < 1 + _NEARLY * _x / 2),
    (sp.erfc(_x) < 1, sp.erfc(_x) < _NEARLY),
)


def prover_is_sound() -> Comparison:
    ranges = Range(_x, 0), Range(_y, 0)
    found = [[prove(claim, *ranges).status for claim in pair] for pair in _PAIRS]
    label = "The prover: true claims proved, each with a near miss refuted"
    return compare(label, found.count(["proved", "refuted"]), "==", len(_PAIRS))
