"""Error terms of docs/proof-densities.md that are too small to see unless they are magnified."""

from fractions import Fraction

from flint import arb

from verify.core.precision import working_precision
from verify.laws.registry import parse_law
from verify.models.density import cover
from verify.models.density.cells import Loose, describe
from verify.models.density.sources import source_of
from verify.models.density.table import Table
from verify.models.pairs import parse_model


def test_what_lies_past_the_farthest_cell_is_bounded(monkeypatch):
    """L = x, so F_0(t) = 1 - (1 + t) e^-t."""
    monkeypatch.setattr(cover, "FARTHEST", Fraction(2))
    table = Table(parse_law("exponential:1"), parse_law("density:0,inf:x*exp(-x)"))
    with working_precision(128):
        ((pre, post),), t = table.sums.enclose([Fraction(2)]), arb(2).exp()
        assert pre.contains(1 - (-t).exp()) and post.contains(1 - (1 + t) * (-t).exp())


def test_untied_balls_are_widened_by_the_cost_of_the_ties(monkeypatch):
    model = parse_model("uniform:0,1", "density:0,1:1+x")
    monkeypatch.setattr(model.table, "blur", arb(0, 0.125))
    with working_precision(128):
        assert all(ball.rad() >= 0.125 for ball in model.enclose_untied([Fraction(0)])[0])


def test_a_cell_is_loose_unless_both_models_are_positive():
    """Here the ratio is monotone and positive, but both expressions are negative: f is 0."""
    sources = tuple(source_of(parse_law(f"density:0,1:{text}")) for text in ("x", "x*(9+x)"))
    with working_precision(192):
        assert isinstance(describe(sources, Fraction(-1), Fraction(-63, 64))[1], Loose)
