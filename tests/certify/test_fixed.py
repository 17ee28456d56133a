"""The 64-bit routines against Python's unbounded integers."""

import math
from fractions import Fraction
from itertools import permutations
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verify.certify import fixed
from verify.certify.fixed import ONE, SURE

entries = st.one_of(
    st.sampled_from([0, 1, SURE - 1, SURE, ONE - SURE, ONE - 1, ONE]), st.integers(0, ONE)
)
vectors = st.lists(entries, min_size=1, max_size=8)
coins = st.one_of(st.sampled_from([0, 1, SURE - 1, SURE]), st.integers(0, SURE))


@given(st.integers(-ONE, ONE), coins)
def test_coins_round_in_the_stated_direction(value, coin):
    exact, arguments = Fraction(value * coin, SURE), (np.array([value]), np.array([coin]))
    assert fixed.times_coin(*arguments)[0] == math.floor(exact)
    assert fixed.times_coin_up(*arguments)[0] == math.ceil(exact)


@pytest.mark.parametrize("few_terms", [0, 8], ids=["long integers", "term by term"])
@settings(max_examples=200)
@given(vectors, vectors)
def test_convolution_and_dot_are_exact(few_terms, cuts, values):
    weights = np.diff([0, *sorted(cuts)])
    exact = np.convolve(weights.astype(object), np.array(values, dtype=object))
    with mock.patch.object(fixed, "_FEW_TERMS", few_terms):
        for factors in permutations([weights, np.array(values)]):
            assert fixed.convolve(*factors).tolist() == [c // ONE for c in exact]
    assert fixed.total(np.array(values)) == sum(values)
    assert fixed.dot(np.array(values), np.array(values)) == sum(v * v for v in values)


@pytest.mark.parametrize("bits", range(1, 63))
def test_a_coefficient_that_fills_its_slot_does_not_carry(bits):
    weights = np.full(16, ONE // 16)
    for top in (2**bits - 1, 2**bits):  # the largest coefficient is top * ONE
        values = np.array([0, *[top] * 40, 1, 0])
        exact = np.convolve(weights.astype(object), values.astype(object))
        assert fixed.convolve(weights, values).tolist() == [c // ONE for c in exact]


@settings(max_examples=300)
@given(vectors, entries)
def test_a_located_point_is_at_most_the_true_one(nodes, point):
    nodes = [0, *sorted(nodes)]
    (index,), (coin,) = fixed.locate(np.array(nodes), np.array([point]))
    if point >= nodes[-1]:
        assert (index, coin) == (len(nodes) - 1, 0)
    else:
        assert nodes[index] <= point < nodes[index + 1]
        assert coin == (point - nodes[index]) * SURE // (nodes[index + 1] - nodes[index])


@given(entries, entries, coins)
def test_interpolation_rounds_up(left, right, coin):
    result = fixed.interpolate_up(np.array([left, right]), np.array([0]), np.array([coin]))
    assert result[0] == math.ceil(left + Fraction((right - left) * coin, SURE))
