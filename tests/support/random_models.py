"""Seeded random models, and the consistency that their brackets must show."""

import math
import random
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import verify
from verify.models.base import signal_strength
from verify.models.pairs import parse_model


class Case(NamedTuple):
    laws: tuple[str, str]
    in_other_units: tuple[str, str]
    arl: Fraction


def random_case(seed):
    """Changes from about 0.05 to 8 standard deviations, and an ARL from 1.01 to 1e6."""
    rng = random.Random(seed)
    while True:
        laws, in_other_units = _random_laws(rng)
        if laws[0] != laws[1] and 0.05 <= signal_strength(parse_model(*laws)) <= 8:
            break
    excess = rng.choices([Fraction(1, 100), _spread(rng, 0.01, 9e5), 999_999], [1, 18, 1])[0]
    return Case(laws, in_other_units, Fraction(1 + excess))


def random_discrete_case(seed):
    """Changes of 0.2 sd and more. One ARL in three is just above the floor theorem's range."""
    rng = random.Random(seed)
    while True:
        laws, relabelled = _random_counts(rng)
        if laws[0] != laws[1] and 0.2 <= signal_strength(model := parse_model(*laws)) <= 8:
            break
    exact_up_to = Fraction(f"{1 / (1 - float(model.floor().mass)):.6g}")
    if seed % 3 == 0:
        return Case(laws, relabelled, exact_up_to * (1 + _spread(rng, 0.002, 0.2)))
    return Case(laws, relabelled, exact_up_to * (1 + _spread(rng, 0.2, 1e4)))


def _random_counts(rng):
    def probabilities(count):
        cuts = sorted(rng.sample(range(1, 50), count - 1))
        return [Fraction(b - a, 50) for a, b in pairwise([0, *cuts, 50])]

    family = rng.choice(["bernoulli", "binomial", "poisson", "categorical"])
    if family == "poisson":
        rate = _spread(rng, 0.1, 30)
        pairs = others = [(rate,), (rate * _spread(rng, 0.2, 5),)]
    elif family == "categorical":
        count = rng.randint(3, 6)
        pairs = [probabilities(count), probabilities(count)]
        others = [law[::-1] for law in pairs]
    else:
        trials = [rng.randint(2, 30)] if family == "binomial" else []
        pairs = [(*trials, probabilities(2)[0]) for _ in range(2)]
        others = [(*trials, 1 - law[-1]) for law in pairs]
    return _written(family, pairs), _written(family, others)


def _written(family, laws):
    return tuple(f"{family}:{','.join(map(str, law))}" for law in laws)


def _spread(rng, low, high):
    return Fraction(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def _random_laws(rng):
    def changed(value):
        return value * Fraction(f"{math.exp(rng.choice([-1, 1]) * _spread(rng, 0.04, 2)):.3g}")

    family = rng.choice(["normal", "normal", "exponential", "gamma", "beta"])
    first_moves, second_moves = rng.choice([(True, False), (False, True), (True, True)])
    a, b, unit = _spread(rng, 0.3, 30), _spread(rng, 0.3, 30), _spread(rng, 1e-3, 1e3)
    new_a, new_b = changed(a) if first_moves else a, changed(b) if second_moves else b
    if family == "normal":
        new_a = a + first_moves * rng.choice([-1, 1]) * b * _spread(rng, 0.05, 5)
        pairs = [(a, b), (new_a, new_b)]
        others = [(32 - unit * mean, unit * sd) for mean, sd in pairs]
    elif family == "exponential":
        pairs = [(b,), (changed(b),)]
        others = [(rate / unit,) for (rate,) in pairs]
    else:
        pairs = [(a, b), (new_a, new_b)]
        others = [(x, y / unit) if family == "gamma" else (y, x) for x, y in pairs]
    return _written(family, pairs), _written(family, others)


def faults(case, rtol):
    """What is wrong with the brackets at the ARL, at a nearby smaller one, and in other units."""
    here = verify.bound(*case.laws, case.arl, rtol=rtol)
    smaller = verify.bound(*case.in_other_units, 1 + (case.arl - 1) * Fraction(9, 10), rtol=rtol)
    converted = verify.bound(*case.in_other_units, case.arl, rtol=rtol)
    conditions = {
        "width not reached": all(b.certified and b.reached for b in (here, smaller, converted)),
        "falls as the ARL rises": smaller.lower <= here.upper,
        "depends on the units": converted.lower <= here.upper and here.lower <= converted.upper,
    }
    return [fault for fault, holds in conditions.items() if not holds]
