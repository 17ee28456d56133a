"""The conditions behind the brackets on Gamma_N and r_{gamma,N}, and behind eps_N."""

import pytest
from flint import arb

import verify
from tests.models.test_custom_models import FLOATS
from verify.certify import truncated_error
from verify.certify.fixed import Rejected
from verify.models.pairs import parse_model
from verify.search.truncated import sandwich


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
