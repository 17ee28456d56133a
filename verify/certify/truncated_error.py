"""Enclosures of delta_r and of the truncation error eps_N(r) (docs/proof-truncated.md, part 2).

Y is 1 / (L_1 ... L_m). delta = tau_m(1/2) is its mean over its lower half, after the change.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import TypeVar

import numpy as np
from flint import arb

from verify.certify.conditions import require
from verify.certify.cost import Cost
from verify.certify.fixed import ONE, Integers, convolve
from verify.certify.grid import PRECISION
from verify.core.exact import ball, floor_of, rational_bounds
from verify.core.memo import remembered
from verify.core.precision import working_precision
from verify.core.pulse import pulse
from verify.models.base import Model

MAX_BLOCK = 20_000  # m, for every model but a normal mean shift
_LEAST_EXPONENT = 391  # a smaller delta would make eps_N too long to print
_MAX_PRODUCTS = 200_000  # of short fractions, in listing the values of Y
_CELLS, _ROUGH_CELLS = 1 << 13, 1 << 7  # of the lattice, for a short block
_NANOSECONDS_PER_FACTOR = 200_000  # of Y, in its lattice law
_POINTS_PER_PULSE = 256
_REACHES = [Fraction(2) ** k for k in range(-12, 8)]  # candidates for the largest |log L|

Law = list[tuple[arb, arb]]  # values of Y, about in rising order, and their post-change masses
_T = TypeVar("_T")


def block_length(risk: Fraction) -> int:
    """m_r: the least m >= 1 with m + 1 >= 2 r."""
    return max(math.ceil(2 * risk - 1), 1)


def transfer_cost(risk: Fraction) -> Cost:
    """At most about that of enclosing delta: the lattice is priced as a table of as many points."""
    factors = min(block_length(risk), MAX_BLOCK)
    lattice = Fraction(1, _CELLS // 4), _CELLS // 2
    return Cost(factors * _NANOSECONDS_PER_FACTOR, tables=frozenset([lattice]))


def enclose_truncation_error(
    model: Model, risk: Fraction, order: int, bits: int = PRECISION, rough: bool = False
) -> tuple[Fraction, Fraction]:
    """Bounds on eps_N(r) = (m / delta) (1 - delta)^floor(N / m), or `Rejected`."""
    block = block_length(risk)
    with working_precision(bits):
        most, least = (
            rational_bounds(block / ball(delta) * (ball(-delta).log1p() * (order // block)).exp())
            for delta in enclose_transfer(model, block, bits, rough)
        )
    return least[0], most[1]


@remembered(16)
def enclose_transfer(
    model: Model, block: int, bits: int = PRECISION, rough: bool = False
) -> tuple[Fraction, Fraction]:
    """Positive bounds on tau_m(1/2) for m = `block`, or `Rejected`. `rough` ones are quick."""
    with working_precision(bits):
        if model.normal_shift:
            least = most = (ball(model.normal_shift) * (arb(block) / 2).sqrt()).erfc() / 2
        else:
            require(block <= MAX_BLOCK, f"the block length is above the limit of {MAX_BLOCK:,}")
            listed, cells = (None, _ROUGH_CELLS) if rough else (_listed_law(model, block), _CELLS)
            law, excess = (listed, arb(1)) if listed else _lattice_law(model, block, cells)
            least, most = _lower_half_mean(law)
            most *= excess
        require(
            least > arb(10) ** -_LEAST_EXPONENT,
            f"delta is not shown to exceed 1e-{_LEAST_EXPONENT}",
        )
        return rational_bounds(least)[0], rational_bounds(most.min(arb(1) / 2))[1]


def _lower_half_mean(law: Law) -> tuple[arb, arb]:
    """At most sup_s E min(s, Y) - s / 2, and at least the mean of Y over some half of the mass."""
    half = arb(1) / 2
    totals = list(accumulate((mass for _, mass in _pulsed(law)), initial=arb(0)))
    require(totals[-1] > half, "too little of the likelihood ratio's law is enclosed")
    median = next(y for (y, _), total in zip(law, totals[1:], strict=True) if total > half)
    least = sum((mass * y.min(median) for y, mass in _pulsed(law)), -median / 2)
    shares = (after.min(half) - before.min(half) for before, after in pairwise(totals))
    rows = zip(_pulsed(law), shares, totals, strict=False)
    return least, sum((y * share for (y, _), share, total in rows if not total > half), arb(0))


def _listed_law(model: Model, block: int) -> Law | None:
    """The law of Y, outcome by outcome, where that is short."""
    if pooled := model.pooled(block):
        atoms = sorted(pooled.atoms(), key=lambda atom: -atom.least_log)
        return [(atom.pre / atom.post, atom.post) for atom in atoms]
    if model.finite is None:
        return None
    pairs = zip(model.finite.pre_probabilities, model.finite.post_probabilities, strict=True)
    outcomes = [(p / q, ball(q)) for p, q in _pulsed(pairs) if q > 0]
    bits = block * max((y.numerator * y.denominator).bit_length() for y, _ in _pulsed(outcomes))
    law, products = {Fraction(1): arb(1)}, 0
    for _ in range(block):
        pulse()
        products += len(law) * len(outcomes) * (1 + bits // 4096)
        if products > _MAX_PRODUCTS:
            return None
        longer: dict[Fraction, arb] = defaultdict(arb)
        for y, mass in law.items():
            for factor, q in outcomes:
                longer[y * factor] += mass * q
        law = longer
    return [(ball(y), law[y]) for y in sorted(law)]


def _lattice_law(model: Model, block: int, cells: int) -> tuple[Law, arb]:
    """Y with each factor spread to the ends of its cell; and by how much the true Y exceeds it."""
    low, high = _log_range(model)
    cells = max(cells // math.isqrt(1 + block // 16), cells // 16)
    step = (high - low) / cells
    one_step = _spread(model, [low + k * step for k in range(cells + 1)])
    first, masses = 0, np.array([ONE])
    for digit in f"{block:b}":
        pulse()
        first, masses = 2 * first, convolve(masses, masses)
        if digit == "1":
            masses = convolve(masses, one_step)
        support = np.flatnonzero(masses)
        require(len(support) > 0, "too little of the likelihood ratio's law is enclosed")
        first, masses = first + int(support[0]), masses[support[0] : support[-1] + 1]
    law = [
        (ball(-block * low - (first + k) * step).exp(), arb(int(masses[k])) / ONE)
        for k in _pulsed(np.flatnonzero(masses)[::-1].tolist())
    ]
    return law, ball(block * step).exp()


def _log_range(model: Model) -> tuple[Fraction, Fraction]:
    """Where log L nearly always lies after the change. Any range gives valid bounds."""
    rare = arb(2) ** -36
    below = zip(_REACHES, model.enclose([-reach for reach in _REACHES]), strict=True)
    above = zip(_REACHES, model.enclose(_REACHES), strict=True)
    return (
        -next((reach for reach, (_, post) in below if post < rare), _REACHES[-1]),
        next((reach for reach, (_, post) in above if 1 - post < rare), _REACHES[-1]),
    )


def _spread(model: Model, log_t: list[Fraction]) -> Integers:
    """Post-change masses on the points t, which raise no concave nondecreasing mean of 1 / L."""
    balls: list[tuple[arb, arb]] = []
    for start in range(0, len(log_t), _POINTS_PER_PULSE):
        pulse()
        balls += model.enclose(log_t[start : start + _POINTS_PER_PULSE])
    pre, post = zip(*balls, strict=True)
    y = [ball(-value).exp() for value in log_t]
    masses = np.zeros(len(log_t), dtype=np.int64)
    for k in range(1, len(log_t)):
        in_cell = post[k] - post[k - 1]
        at_larger_y = (pre[k] - pre[k - 1] - in_cell * y[k]) / (y[k - 1] - y[k])
        total = floor_of(in_cell * ONE) if in_cell > 0 else 0
        share = min(floor_of(at_larger_y * ONE), total) if at_larger_y > 0 else 0
        masses[k - 1] += share
        masses[k] += total - share
    return masses


def _pulsed(entries: Iterable[_T]) -> Iterator[_T]:
    """A long block gives Y half a million values, and the time limit holds among them too."""
    for count, entry in enumerate(entries):
        if count % _POINTS_PER_PULSE == 0:
            pulse()
        yield entry
