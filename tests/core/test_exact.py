from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

from verify import InputError
from verify.core.exact import ceiling_of, floor_of, number_text, parse_number, round_down, round_up


@pytest.mark.parametrize(
    ("value", "expected"),
    [("0.1", "1/10"), (0.1, "1/10"), (" 1/4 ", "1/4"), ("1e4", 10000), (np.float64(-0.5), "-1/2")],
)
def test_numbers_are_read_exactly(value, expected):
    assert parse_number(value, "x") == Fraction(expected)


@pytest.mark.parametrize(
    "value",
    [
        "nan",
        "inf",
        "",
        "1/0",
        "1e999999999",
        "9" * 500,
        "1,5",
        "1_0",
        "2**3",
        True,
        None,
        float("nan"),
    ],
)
def test_other_text_is_refused(value):
    with pytest.raises(InputError, match="the ARL"):
        parse_number(value, "the ARL")


@given(st.fractions(), st.integers(1, 30))
def test_text_is_exact_and_rounding_is_outward(value, digits):
    assert Fraction(number_text(value)) == value
    below, above = round_down(value, digits), round_up(value, digits)
    assert below <= value <= above
    assert above - below <= abs(value) * Fraction(10) ** (2 - digits)
    assert "/" not in number_text(below)


def test_integer_bounds_cover_the_whole_ball():
    assert (floor_of(arb(5, 0.25)), ceiling_of(arb(5, 0.25))) == (4, 6)
    assert (floor_of(arb(-5.5)), ceiling_of(arb(-5.5))) == (-6, -5)
    assert floor_of(arb(2**80)) == ceiling_of(arb(2**80)) == 2**80
