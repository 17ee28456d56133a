"""The law of what a rule adds up, its score, when the observations follow any given law."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from verify.core.arrays import Floats
from verify.core.errors import InputError
from verify.core.precision import working_precision
from verify.core.pulse import pulse
from verify.laws.base import Law
from verify.models.base import Model

_FAR = 1e3  # a score beyond this acts like an infinite one
_FLAT = 1e-12  # a smaller change of the score is taken for rounding
_TAIL = 1e-22  # the mass of counts that may be left out
_MAX_OUTCOMES = 10**6
_ODDS = np.linspace(-38, 38, 2001)  # log odds of the quantiles at which turns are sought

Line = tuple[Fraction, Fraction]


class Score(NamedTuple):
    """A function of the observations; nan for an impossible one. `line` is its slope and offset."""

    many: Callable[[Floats], Floats]
    line: Line | None

    @classmethod
    def of_line(cls, slope: Fraction, offset: Fraction) -> Score:
        return cls(np.polynomial.Polynomial([float(offset), float(slope)]), (slope, offset))


def log_ratio_line(model: Model) -> Line | None:
    """The slope and offset of log L, to a float's precision, if it is affine in x."""
    with working_precision(128):
        line = model.affine_log_ratio()
        return line and (Fraction(float(line[0])), Fraction(float(line[1])))


def outcomes(laws: Sequence[Law]) -> tuple[Floats, Floats]:
    """The counts that any of the laws is likely to give, and by law their probabilities."""
    ranges = []
    for law in laws:
        floats, reach = law.floats, 8
        mean, last = int(floats.mean()), law.support[1]
        while floats.sf(mean + reach) + floats.cdf(mean - reach) > _TAIL:
            if (reach := 2 * reach) > _MAX_OUTCOMES:
                raise InputError(f"{law} has too many likely outcomes; use a continuous law")
            if last is not None and reach > last:
                break
        ranges.append(np.arange(max(mean - reach, 0), int(min(mean + reach, last or np.inf)) + 1))
    counts = np.unique(np.concatenate(ranges)).astype(float)
    chances = np.array([law.floats.pmf(counts) for law in laws])
    used = chances.any(axis=0)
    return counts[used], chances[:, used] / chances.sum(axis=1, keepdims=True)


def score_atoms(laws: Sequence[Law], score: Score) -> tuple[Floats, ...]:
    """For laws of counts, the scores in rising order, and their probabilities under each law."""
    counts, chances = outcomes(laws)
    scores = score.many(counts)
    order = np.argsort(scores)[: np.count_nonzero(~np.isnan(scores))]
    return scores[order], *chances[:, order]


def quantiles(law: Law) -> Floats:
    """Rising points that reach far into both tails of a continuous law."""
    floats, tails = law.floats, expit(_ODDS[_ODDS <= 0])
    points = np.unique(np.concatenate([floats.ppf(tails), floats.isf(tails)]))
    low, high = floats.support()
    return points[(points > low) & (points < high)]


def require_readable(law: Law, log_ratios: Callable[[Floats], Floats], model: Model) -> None:
    """Refuse a law that gives values which a detector for the model would refuse."""
    if law.counts:
        points, (chances,) = outcomes([law])
    else:
        points = quantiles(law)
        chances = np.diff(law.floats.cdf(points), prepend=0)
    impossible = np.isnan(log_ratios(points))
    if not len(points) or chances[impossible].sum() > 1e-15:
        example = f", such as {points[(chances * impossible).argmax()]:.6g}" if len(points) else ""
        raise InputError(
            f"the true law {law} gives values that {model.pre} cannot{example}, so the rule is "
            "not defined on them; choose a law on the same outcomes"
        )


def typical_size(law: Law, score: Score) -> float:
    """About the root mean square of the score, its far tails aside."""
    if law.counts:
        scores, chances = score_atoms([law], score)
    else:
        scores = score.many(law.floats.ppf(np.linspace(0.005, 0.995, 100)))
        chances = np.full(100, 0.01)
    return float(np.sqrt(np.nansum(chances * scores.clip(-4, 4) ** 2)))


def score_cdf(law: Law, score: Score) -> Callable[[Floats], Floats]:
    """The distribution function of the score."""
    if law.counts:
        scores, chances = score_atoms([law], score)
        totals = np.append(0, np.cumsum(chances))
        return lambda levels: totals[np.searchsorted(scores, levels, side="right")]

    def bounded(xs: Floats) -> Floats:
        return score.many(xs).clip(-_FAR, _FAR)

    cdf, points = law.floats.cdf, quantiles(law)
    points = points[~np.isnan(bounded(points))]
    turns = _turns(bounded, points)
    points = np.union1d(points, turns)
    branches = [
        points[(points >= low) & (points <= high)]
        for low, high in pairwise([points[0], *turns, points[-1]])
    ]

    def below(levels: Floats) -> Floats:
        total = np.zeros(len(levels))
        for xs in branches:
            pulse()
            # The mass beyond the outermost points goes with them.
            masses = np.where(xs == points[0], 0, np.where(xs == points[-1], 1, cdf(xs)))
            values = bounded(xs)
            way = 1 if values[0] <= values[-1] else -1
            xs, masses, values = xs[::way], masses[::way], np.maximum.accumulate(values[::way])
            cell = np.searchsorted(values, levels, side="right")
            inside = (cell > 0) & (cell < len(xs))
            reached = masses[np.where(cell > 0, -1, 0)]
            ends = xs[cell[inside] - 1], xs[cell[inside]]
            reached[inside] = cdf(_crossings(bounded, *ends, levels[inside]))
            total += way * (reached - masses[0])
        return total

    return below


def _turns(function: Callable[[Floats], Floats], points: Floats) -> list[float]:
    """The local extremes that the points show, each found by zooming in."""
    changes = np.diff(function(points))
    moving = np.flatnonzero(np.abs(changes) > _FLAT)
    turns = []
    for before, after in pairwise(moving):
        if changes[before] * changes[after] < 0:
            low, high = points[before], points[after + 1]
            for _ in range(20):
                xs = np.linspace(low, high, 17)
                best = int(np.nanargmax(np.sign(changes[before]) * function(xs)))
                low, high = xs[max(best - 1, 0)], xs[min(best + 1, 16)]
            turns.append(float(xs[best]))
    return sorted(turns)


def _crossings(
    function: Callable[[Floats], Floats], below: Floats, above: Floats, levels: Floats
) -> Floats:
    """Where the function passes each level, by bisection: it may jump, or be flat."""
    for _ in range(54):
        middle = (below + above) / 2
        under = function(middle) <= levels
        below, above = np.where(under, middle, below), np.where(under, above, middle)
    return below
