"""A block of the tables that is filled from its ends is as good as one done point by point."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb

from verify.certify import grid
from verify.models.pairs import parse_model


@pytest.mark.parametrize(
    "laws",
    [
        ("normal:0,1", "normal:0.1,1"),
        ("normal:0,1", "normal:30,1"),
        ("exponential:1", "exponential:1.1"),
        ("bernoulli:0.3", "bernoulli:0.9"),
        ("categorical:0.5,0.3,0.2", "categorical:0.4,0.6,0"),
    ],
    ids=str,
)
def test_flat_blocks_change_no_bound_that_is_used(monkeypatch, laws):
    model, step, size = parse_model(*laws), Fraction(1, 37), 150
    monkeypatch.setattr(grid, "_BLOCK", 7)
    by_blocks = vars(grid.tabulate(model, step, size))
    monkeypatch.setattr(grid, "_FLAT", arb(-1))
    for name, by_points in vars(grid.tabulate(model, step, size)).items():
        used = slice(size if name == "origin_ramp" else None)
        assert np.array_equal(np.ravel(by_blocks[name])[used], np.ravel(by_points)[used]), name


def test_the_ends_of_a_block_bound_it_even_where_it_is_not_flat(monkeypatch):
    model, step, size = parse_model("normal:0,1", "normal:1,1"), Fraction(1, 9), 30
    monkeypatch.setattr(grid, "_BLOCK", 7)
    by_points = grid.tabulate(model, step, size)
    monkeypatch.setattr(grid, "_FLAT", arb(2))
    by_blocks = grid.tabulate(model, step, size)
    for name in ("pre_cdf", "pre_cell", "post_cdf", "post_cell"):
        assert (getattr(by_blocks, name) <= getattr(by_points, name)).all(), name
    for name in ("origin_ramp", "ramp"):
        assert (getattr(by_blocks, name) >= getattr(by_points, name)).all(), name
    lost_at_a_point = int((by_points.post_cdf - by_blocks.post_cdf).max())
    assert by_blocks.post_shortfall >= lost_at_a_point + sum(by_points.post_cell.tolist())
