"""The conditions behind the brackets on Gamma_N and r_{gamma,N}, and behind eps_N."""

from fractions import Fraction as F

import pytest
from flint import arb

import verify
from tests.models.test_custom_models import FLOATS
from verify.api.check import load
from verify.certify import truncated_error
from verify.certify.conditions import Rejected
from verify.certify.floor import FloorBound, FloorRule
from verify.certify.frontier import CrossingProof, FrontierProof
from verify.certify.frontier_tree import TreeRule
from verify.core.bracket import Interval
from verify.core.clock import OutOfTime
from verify.core.pulse import on_pulse
from verify.models.base import Floor
from verify.models.pairs import parse_model
from verify.search.truncated import sandwich

COIN = parse_model("bernoulli:1/4", "bernoulli:1/2")
AFTER_ZEROS = TreeRule(3, {(0,): F(1), (0, 0): F(1)})  # ARL 37/16, and D_0 = 7/4


def test_a_tree_rule_proves_its_own_figures():
    frontier, crossing = FrontierProof(COIN, F(7, 4), 3), CrossingProof(COIN, F(37, 16), 3)
    frontier.add_rule(AFTER_ZEROS)
    crossing.add_rule(AFTER_ZEROS)
    assert (frontier.lower, crossing.upper) == (F(37, 16), F(7, 4))


@pytest.mark.parametrize(
    ("label", "proof", "evidence", "arguments"),
    [
        ("T1", FrontierProof(COIN, F(2), 3), "add_weights", ([F(1), F(-1), F(0)], None)),
        ("T5", FrontierProof(COIN, F(7, 4), 2), "add_rule", (AFTER_ZEROS,)),
        ("T6", FrontierProof(COIN, F(2), 3), "add_weights", ([F(0), F(0)], None)),
        ("T6", FrontierProof(COIN, F(3), None), "add_weights", ([F(0), F(0)], None)),
        ("T7", FrontierProof(COIN, F("1.749"), 3), "add_rule", (AFTER_ZEROS,)),
        ("T8", CrossingProof(COIN, F("2.313"), 3), "add_rule", (AFTER_ZEROS,)),
        ("T9", CrossingProof(COIN, F(2), 3), "add_weights", ([F(0)] * 3, None, F(2))),
        ("T10", FrontierProof(COIN, F(2), 3), "add_rule", (TreeRule(3, {(0,): F(2)}),)),
        ("T10", FrontierProof(COIN, F(2), 3), "add_rule", (TreeRule(3, {(1,): F(-1)}),)),
        ("T11", FrontierProof(COIN, F(4), 5), "add_minimax", (F(10), Interval(F(3), F("3.7")))),
        ("an estimate", FrontierProof(COIN, F(2), 3), "add_estimate", (Interval(F(3), F(3)),)),
    ],
)
def test_a_failed_condition_is_named_and_changes_nothing(label, proof, evidence, arguments):
    before = proof.lower, proof.upper
    with pytest.raises(Rejected, match=f"^{label}[: ]"):
        getattr(proof, evidence)(*arguments)
    assert (proof.lower, proof.upper) == before


def test_an_automaton_with_a_tail_is_of_no_order():
    result = verify.bound("exponential:1", "exponential:3", 5, rtol="1e-2", method="grid")
    certificate = load(result)
    assert certificate.upper_witness.tail is not None
    with pytest.raises(Rejected, match="T5"):
        CrossingProof(certificate.model, F(5), 1000).add_rule(certificate.upper_witness)


def test_a_bracket_on_the_minimax_value_that_holds_the_risk_says_nothing():
    proof = FrontierProof(COIN, F(3), None)
    proof.add_minimax(F(7), Interval(F(3), F(3)))
    assert (proof.lower, proof.upper) == (3, None)


@pytest.mark.parametrize(
    ("question", "value", "stages", "factor"),
    [
        (verify.frontier, 2, "FrontierStages", 1.2),
        (verify.crossing, 5, "CrossingStages", 1.2),
        (verify.crossing, 5, "CrossingStages", 0.8),
    ],
    ids=["the rule's delay is too long", "D_N is too large", "the rule's ARL is too short"],
)
def test_a_search_for_another_question_is_not_believed(
    monkeypatch, question, value, stages, factor
):
    def bracket():
        return question("normal:0,1", "normal:1,1", value, 20, rtol="1e-2")

    honest, search = bracket(), getattr(sandwich, stages)
    monkeypatch.setattr(sandwich, stages, lambda model, x, *rest: search(model, factor * x, *rest))
    misled = bracket()
    assert honest.reached
    assert misled.lower <= honest.upper
    assert honest.lower <= misled.upper


def test_the_floor_closes_the_frontier_only_while_its_rule_exists():
    """c = 2/3 has the mass 3/4, which lasts up to an ARL of 4, where R_c = 2."""
    assert FrontierProof(COIN, F(2), None).bracket == (4, 4)
    assert FrontierProof(COIN, F("2.001"), None).upper is None


def test_each_use_of_an_enclosed_floor_takes_its_safe_end(monkeypatch):
    """At an ARL of 2, R_c is 4/3 for c = 1/2, and 8/5 for c = 3/4."""
    monkeypatch.setattr(type(COIN), "floor", lambda _: Floor(F(1, 2), F(3, 4), F(3, 4)))
    assert FrontierProof(COIN, F(4, 3), None).bracket == (F(3, 2), 2)
    FloorBound().prove(COIN, F(2), F(4, 3))
    FloorRule().prove(COIN, F(2), F(8, 5))
    with pytest.raises(Rejected, match="F1"):
        FloorBound().prove(COIN, F(2), F("1.334"))
    with pytest.raises(Rejected, match="F3"):
        FloorRule().prove(COIN, F(2), F("1.599"))


def test_each_end_of_the_unit_risk_takes_its_end_of_the_zero_mass(monkeypatch):
    monkeypatch.setattr(type(COIN), "zero_mass", lambda _: (F(1, 4), F(1, 2)))
    assert FrontierProof(COIN, F(1), 2).bracket == (F(5, 4), F(3, 2))
    assert CrossingProof(COIN, F(5, 4), 2).upper == 1
    assert CrossingProof(COIN, F(3, 2), 2).upper == F(3, 2)


@pytest.mark.parametrize(
    ("laws", "delta"),
    [
        (("uniform:0,2", "uniform:0,1"), F(1, 32)),  # Y = 1/16
        (("geometric:1/2", "bernoulli:1/2"), F(21, 256)),  # log2 Y = -binomial(4, 1/2)
    ],
)
def test_delta_where_some_outcomes_rule_out_the_change(laws, delta):
    """For the counts log L is affine, and yet a block's total does not fix its ratio."""
    least, most = truncated_error.enclose_transfer(parse_model(*laws), 4)
    assert 0.9 * delta < least <= delta <= most


def test_time_may_run_out_while_a_law_is_summed():
    def stop():
        raise OutOfTime

    with on_pulse(stop), pytest.raises(OutOfTime):
        truncated_error._lower_half_mean([(arb(1), arb(1))])


def test_a_block_past_the_limit_is_refused():
    model = parse_model("poisson:1", "poisson:1.01")
    with pytest.raises(Rejected, match="block length"):
        truncated_error.enclose_transfer(model, truncated_error.MAX_BLOCK + 1)


def test_a_law_with_under_half_its_mass_has_no_lower_half():
    with pytest.raises(Rejected, match="too little"):
        truncated_error._lower_half_mean([(arb(1), arb(1) / 4)])


def test_enclosures_that_say_nothing_give_no_lattice():
    model = verify.CustomModel("vague", *FLOATS, lambda t: arb.nan(), lambda t: arb.nan())
    with pytest.raises(Rejected, match="too little"):
        truncated_error.enclose_transfer(model, 3)
