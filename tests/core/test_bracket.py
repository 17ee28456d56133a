"""The bracket type."""

import pickle
import random
from fractions import Fraction

import pytest

from verify import InputError
from verify.core.bracket import Interval

THIRDS = Interval(Fraction(1, 3), Fraction(2, 3))


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        (".4f", "[0.3333, 0.6667]"),
        (".0f", "[0, 1]"),
        ("f", "[0.333333, 0.666667]"),
        (".2e", "[3.33e-01, 6.67e-01]"),
        (".3g", "[0.333, 0.667]"),
        (".3", "[0.333, 0.667]"),
        (">12.1f", "  [0.3, 0.7]"),
    ],
)
def test_formats(spec, text):
    assert format(THIRDS, spec) == text


def test_a_format_rounds_outward_and_one_end_is_what_a_float_prints():
    draw = random.Random(1)
    for _ in range(2000):
        value = draw.choice([0.0, 1.0, 9.9999999, draw.uniform(-1, 1)]) * 10 ** draw.randint(-9, 9)
        spec = f".{draw.randint(0, 12)}{draw.choice('efg')}"
        ends = format(Interval(Fraction(value), Fraction(value)), spec)[1:-1].split(", ")
        assert Fraction(ends[0]) <= Fraction(value) <= Fraction(ends[1])
        nearest = format(value, spec)
        assert (nearest if float(nearest) else nearest.lstrip("-")) in ends


def test_a_format_keeps_digits_that_a_float_lacks():
    tiny = Fraction(1, 3 * 10**500)
    assert f"{Interval(tiny, tiny):.1e}" == "[3.3e-501, 3.4e-501]"
    assert f"{THIRDS:.40f}" == f"[0.{'3' * 40}, 0.{'6' * 39}7]"


def test_an_unknown_format_names_the_known_ones():
    with pytest.raises(InputError, match=r"\.4f"):
        format(THIRDS, "d")


def test_an_interval_is_a_pair():
    lower, upper = THIRDS
    assert THIRDS == (lower, upper) == pickle.loads(pickle.dumps(THIRDS))
    assert THIRDS.relative_width == 1
    assert THIRDS.rounded(2) == (Fraction("0.33"), Fraction("0.67"))
    assert f"{THIRDS}".startswith("Interval(lower=")
