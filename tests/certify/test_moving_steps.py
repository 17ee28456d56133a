"""The steps on moving nodes round as docs/proof-moving.md says, up to the reader's limits."""

import random
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor

import numpy as np
import pytest

from verify.certify.moving.lower import Bellman
from verify.certify.moving.nodes import Nodes
from verify.certify.moving.upper import Chances, Step
from verify.models.pairs import parse_model

M, C, Z, SIZE = 2**62, 2**31, 2**40, 7
RARE = Fraction(1, 3 * 10**7)
PRE = Fraction(2, 3), Fraction(1, 3) - RARE, RARE
POST = Fraction(1, 7), Fraction(3, 7), Fraction(3, 7)  # L is about 0.2, 1.3 and 1.3e7
MODEL = parse_model(*(f"categorical:{','.join(map(str, law))}" for law in (PRE, POST)))
CUTS = Fraction(0), Fraction(14)


def draw(rng, count, most):
    return np.array([rng.choice([0, most, rng.randint(0, most)]) for _ in range(count)])


def extreme_nodes(rng):
    frames = [np.sort(draw(rng, SIZE - 1, Z - 1)) for _ in range(2)]
    anchors, weights = draw(rng, 3, Z - 1), draw(rng, 3, Z - 1)
    ratios = np.array([0, rng.randrange(Z), 2**60 - 1])
    return Nodes(frames, rng.choice([0, rng.randrange(Z)]), anchors, weights, CUTS, ratios)


def read(vector, b, s):
    here, above = [*vector.tolist(), 0][b : b + 2]
    return here + ceil(Fraction((above - here) * int(s), C))


@pytest.mark.parametrize("seed", range(20))
def test_the_dual_step(seed):
    rng = random.Random(seed)
    nodes, future = extreme_nodes(rng), draw(rng, SIZE, 2**60)
    reward = 2**60 - Fraction(1, 2)
    p, b, s = nodes.landing(seed)
    shares = [high - low for low, high in pairwise(ceil(M * sum(PRE[:i])) for i in range(4))]

    def term(i, j):
        value = max(0, ceil(reward) - int(p[i, j]) + read(future, b[i, j], s[i, j]))
        return ceil(Fraction(shares[i] * value, M))

    expected = [sum(term(i, j) for i in range(3)) for j in range(SIZE)]
    assert Bellman(MODEL, nodes).earlier(future, seed, reward).tolist() == expected


@pytest.mark.parametrize("seed", range(20))
def test_the_steps_of_the_rule(seed):
    rng = random.Random(seed)
    _, b, s = extreme_nodes(rng).landing(seed)
    go, delay = draw(rng, 3 * SIZE, C).reshape(3, SIZE), draw(rng, SIZE, 2**61 - 4)
    mass = np.diff(np.sort([0, *draw(rng, SIZE - 1, M), M]))
    later, earlier = [0] * (SIZE + 1), [Z] * SIZE
    for i, j in np.ndindex(3, SIZE):
        coin, share = int(go[i, j]), int(s[i, j])
        on = int(mass[j]) * floor(M * PRE[i]) // M * coin // C
        later[b[i, j]] += on * (C - share) // C
        later[b[i, j] + 1] += on * share // C
        left = ceil(Fraction(coin * read(delay, b[i, j], share), C))
        earlier[j] += ceil(Fraction(ceil(M * POST[i]) * left, M))
    chances, step = Chances(MODEL, CUTS), Step(go, b, s)
    assert [*chances.advance(mass, step).tolist(), 0] == later
    assert chances.earlier_delay(delay, step).tolist() == earlier
