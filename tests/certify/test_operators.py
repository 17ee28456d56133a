"""One step of each side of the checker lies on the right side of the true value, and close."""

from fractions import Fraction

import mpmath as mp
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.densities import to_mpf
from verify.certify.fixed import SURE
from verify.certify.grid import Grid
from verify.certify.lower import Chords
from verify.certify.upper import DELAY_UNIT, Automaton
from verify.models.pairs import parse_model

MODEL = parse_model("normal:0,1", "normal:1,1")
GRID = Grid(Fraction(2, 5), -3, 9, 50)
PRE, POST = 1, -1
vectors = st.lists(st.integers(0, 2**58), min_size=GRID.size, max_size=GRID.size)
amounts = st.fractions(0, 9, max_denominator=100)


def nodes():
    return [mp.exp((GRID.first + i) * to_mpf(GRID.step)) for i in range(GRID.size)]


def cdf(law, t):
    return mp.ncdf(mp.log(t) + law / 2) if t > 0 else 0


def kernel(law, step):
    """The automaton's true transition probabilities."""
    x, matrix = nodes(), mp.zeros(GRID.size, GRID.size + 1)
    for j, state in enumerate(x):
        for i, (low, high) in enumerate(zip([0, *x], x, strict=False)):
            going_on = (cdf(law, high / state) - cdf(law, low / state)) * int(step.go_on[i]) / SURE
            higher = mp.mpf(int(step.go_higher[i])) / SURE
            matrix[j, int(step.node[i])] += going_on * (1 - higher)
            matrix[j, int(step.node[i]) + 1] += going_on * higher
    return matrix[:, : GRID.size]


@settings(max_examples=25)
@given(vectors, amounts, amounts)
def test_mass_is_rounded_down_and_delay_up(vector, weight, boundary):
    automaton = Automaton(MODEL, GRID, Fraction(1, 2))
    step = automaton.step(weight, boundary)
    flow, delay = (
        f(np.array(vector), step).tolist() for f in (automaton.advance, automaton.earlier_delay)
    )
    with mp.workdps(40):
        true_flow = kernel(PRE, step).T * mp.matrix(vector)
        true_delay = kernel(POST, step) * mp.matrix(vector) + DELAY_UNIT
        assert all(0 <= true - mine < 40 for true, mine in zip(true_flow, flow, strict=True))
        assert all(0 <= mine - true < 10 for true, mine in zip(true_delay, delay, strict=True))


@given(st.integers(0, GRID.size - 1), st.integers(1, 2**55))
def test_chords_reproduce_a_hinge_at_a_node(corner, slope):
    """U(s) = slope (x - s)+ equals its chords, and E U(L m) = slope m G(x / m)."""
    with mp.workdps(40):
        x = nodes()
        value = [int(mp.ceil(slope * max(x[corner] - s, 0))) for s in [0, *x]]
        bounds = Chords(MODEL, GRID).expectation(np.array(value)).tolist()
        for m, bound in zip(x, bounds[1:], strict=True):
            t = x[corner] / m
            assert 0 <= bound - slope * m * (t * cdf(PRE, t) - cdf(POST, t)) < 6


@given(st.fractions(1, 8, max_denominator=100), amounts)
def test_a_bellman_step_is_above_the_true_one(reward, weight):
    with mp.workdps(40):
        x, unit = nodes(), 2**GRID.scale
        corner = x[5]
        value = np.array([int(mp.ceil(unit * max(corner - s, 0))) for s in [0, *x]])
        bounds = Chords(MODEL, GRID).bellman(value, reward, weight).tolist()

        def true_value(s, m):
            future = corner * cdf(PRE, corner / m) - m * cdf(POST, corner / m) if m else corner
            return unit * max(to_mpf(reward) - s + future, 0)

        for s, bound in zip([0, *x], bounds, strict=True):
            m = to_mpf(weight) + s
            point_below = max(point for point in [0, *x] if point < m or point == 0)
            assert true_value(s, m) <= bound <= true_value(s, point_below) + 10
