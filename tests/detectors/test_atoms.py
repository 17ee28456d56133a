"""Data with a density whose likelihood ratio has atoms, or is 0."""

from fractions import Fraction

import numpy as np
import pytest

import verify
from tests.detectors.test_detector_rules import agrees
from verify.certify.grid import Grid
from verify.core.precision import working_precision
from verify.detectors.step_tables import CELL_PRECISION, _pre_cdf
from verify.models.arguments import resolve_model


def test_an_atom_on_an_edge_is_in_the_cell_below_it():
    """log L = 0.9 is 30 steps of 0.03, but in floats 30 * 0.03 falls short of it."""
    model, step = resolve_model("laplace:0,1", "laplace:0.9,1", None), Fraction(3, 100)
    grid = Grid(step=step, first=-20, size=40, scale=40)
    with working_precision(CELL_PRECISION):
        exact = [float(pre) for pre, _ in model.enclose([k * step for k in range(-39, 40)])]
    assert _pre_cdf(model, grid) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize(
    ("pre", "post", "arl"),
    [
        ("laplace:0,1", "laplace:0.9,1", 10),
        ("laplace:0,1", "laplace:0.9,1", 1.5),
        ("uniform:0,2", "uniform:0,1", 1.5),
        ("uniform:0,2", "uniform:0,1", 10),
    ],
)
def test_the_detector_has_its_certified_arl(pre, post, arl):
    detector = verify.detector(pre, post, arl, rtol="1e-2", seed=1)
    xs = detector.laws[0].floats.rvs(50_000, random_state=1)
    alarms = detector.run(xs, restart=True)
    assert agrees(np.diff(alarms, prepend=0), arl)
    detector.reset(seed=1)
    assert [n for n, x in enumerate(xs[:2000], 1) if detector.update(x)] == [
        n for n in alarms if n <= 2000
    ]
