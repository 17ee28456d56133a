"""What every family in the registry must supply, against scipy and across the arithmetics."""

import pickle
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from flint import arb, ctx

import verify.laws
from verify import InputError
from verify.laws.arithmetic.balls import BALLS
from verify.laws.arithmetic.floats import FLOATS
from verify.laws.arithmetic.precise import Precise
from verify.laws.base import ContinuousLaw, CountLaw, Summable
from verify.laws.registry import FAMILIES, parse_law
from verify.models.precise import new_context

LAWS = [parse_law(f"{name}:{family.example}") for name, family in FAMILIES.items()]
LEVELS = [1e-6, 0.02, 0.3, 0.5, 0.8, 0.9999]


def laws(kind):
    return pytest.mark.parametrize("law", [law for law in LAWS if isinstance(law, kind)], ids=str)


def in_each_arithmetic(make, x):
    """The value of the function `make(arithmetic, variable)`, on which all three must agree."""
    precise = Precise(new_context(50))
    sharp = make(precise, precise.plain())(precise.number(Fraction(x)))
    with ctx.workprec(128):
        enclosure = make(BALLS, BALLS.plain())(arb(x))
        assert enclosure.rad() < 1e-27
        assert enclosure.overlaps(arb(str(sharp), 1e-42))
    assert make(FLOATS, FLOATS.plain())(np.float64(x)) == pytest.approx(float(sharp), abs=1e-12)
    return float(sharp)


@laws(object)
def test_a_family_has_a_module_and_is_written_back(law):
    assert f"{type(law).__module__}.".startswith(f"verify.laws.{law.family}.")
    assert parse_law(str(law)) == law == pickle.loads(pickle.dumps(law))
    assert law.spelling().startswith(f"{law.family}:")
    assert law.reading().isprintable()
    law.require_limits()
    with pytest.raises(InputError, match=law.family):
        parse_law(f"{law.family}:")


def test_every_family_module_is_registered():
    modules = Path(verify.laws.__file__).parent.glob("*.py")
    assert {path.stem for path in modules if "    family, " in path.read_text()} <= set(FAMILIES)


@laws(object)
def test_the_support_is_scipys(law):
    low, high = law.support
    ends = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    assert ends == pytest.approx(law.floats.support())


@laws(ContinuousLaw)
def test_a_density_and_its_distribution_function(law):
    pieces = law.log_density()
    assert all(left.high == right.low for left, right in pairwise(pieces))
    for level, x in zip(LEVELS, law.floats.ppf(LEVELS).tolist(), strict=True):
        piece = next(piece for piece in pieces if piece.high is None or x < piece.high)
        assert in_each_arithmetic(piece.formula.compiled, x) == pytest.approx(law.floats.logpdf(x))
        assert in_each_arithmetic(law.cdf, x) == pytest.approx(level)


@laws(ContinuousLaw)
def test_a_change_of_units_is_exact(law):
    assert law.in_units(Fraction(0), Fraction(1)) == law
    for origin, unit in (law.units, (Fraction(0), Fraction(7, 3)), (Fraction(-2), Fraction(5))):
        if moved := law.in_units(origin, unit):
            x = (law.floats.ppf(0.3) - float(origin)) / float(unit)
            assert in_each_arithmetic(moved.cdf, x) == pytest.approx(0.3)


@laws(CountLaw)
def test_probabilities_of_counts(law):
    for outcome in range(15):
        mass = law.floats.pmf(outcome)
        assert law.possible(outcome) == (mass > 0)
        if mass:
            log_mass = in_each_arithmetic(law.log_mass().compiled, outcome)
            assert np.exp(log_mass) == pytest.approx(mass)
    assert all(map(law.possible, law.floats.rvs(20, random_state=1).tolist()))
    if law.exact:
        assert sum(law.probabilities()) == 1
        assert list(map(float, law.probabilities())) == pytest.approx(
            law.floats.pmf(range(law.last + 1))
        )


@laws(Summable)
def test_sums_of_counts(law):
    masses = law.floats.pmf(range(9))
    assert float(law.mean) == pytest.approx(law.floats.mean())
    assert float(law.growth(1)) == pytest.approx(masses[2] / masses[1])
    assert law.total(2).floats.pmf(range(9)) == pytest.approx(np.convolve(masses, masses)[:9])


def test_the_registry_loads_nothing_heavy():
    program = "import sys, verify.laws.registry; print({'numpy', 'flint'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
