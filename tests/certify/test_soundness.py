"""False claims are rejected, and each condition of the checker is what stops one."""

import ast
import copy
import inspect
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import verify
from tests.support.reference import minimax_rows
from verify.certify import conditions, grid, lower, upper
from verify.certify.certificate import read_certificate
from verify.certify.fixed import CAPACITY
from verify.certify.grid import Grid
from verify.search.grid.encoding import grid_fields, vector_text

ROWS = {(row.post, row.arl): row for row in minimax_rows()}
NORMAL, KNOWN = ROWS["normal:1,1", "10"], ROWS["exponential:2", "2"]
CHECKER_MODULES = grid, lower, upper


def altered(document, changes):
    """A copy with each dotted path set to a value, or to a function of its old value."""
    document = copy.deepcopy(document)
    for path, value in changes.items():
        *parents, key = path.split(".")
        holder = document
        for parent in parents:
            holder = holder[parent]
        holder[key] = value(holder[key]) if callable(value) else value
    return document


def each(function):
    return lambda text: " ".join(str(function(int(entry))) for entry in text.split())


@pytest.mark.parametrize(
    "changes",
    [
        {"claim.lower": "2.330471"},
        {"claim.upper": "2.330470"},
        {"claim.lower": "3", "claim.upper": "4"},
        {"claim.lower": "11", "claim.upper": "12"},
        {"claim.lower": "1", "claim.upper": "1"},
        {"claim.lower": "-2", "claim.upper": "-1"},
        {"claim.lower": "1e300"},
        {"arl": "10.01"},
        {"arl": "9.99"},
        {"model.post": "normal:1.001,1"},
        {"model.post": "normal:0.999,1"},
        {"model.pre": "normal:0,1.01"},
        {"model.pre": "exponential:1", "model.post": "exponential:2"},
        {"witnesses.lower": None},
        {"witnesses.upper": None},
    ],
    ids=str,
)
def test_an_altered_certificate_is_rejected(document, changes):
    verdict = verify.check(altered(document, changes))
    assert not verdict
    assert verdict.lower is None
    assert "not proved" in verdict.reason


@pytest.mark.parametrize(
    "changes",
    [
        {"claim.lower": "2", "claim.upper": "5/2"},
        {"model.pre": "normal:7,3", "model.post": "normal:4,3"},
    ],
    ids=["a wider claim", "other units"],
)
def test_an_alteration_that_stays_true_is_accepted(document, changes):
    assert verify.check(altered(document, changes)).valid


def test_the_witness_of_a_trivial_side_is_dropped(document):
    unchecked = altered(document, {"claim.upper": "10", "witnesses.upper.tail.survival": "7"})
    assert verify.check(unchecked).valid
    assert read_certificate(unchecked).upper_witness is None


def test_a_vanishing_mass_ends_the_walk(document):
    changes = {"witnesses.upper.tail.boundary": "0.05", "witnesses.upper.tail.settling_steps": 1000}
    certificate = read_certificate(altered(document, changes))
    rule = certificate.upper_witness
    automaton = upper.Automaton(certificate.model, rule.grid, rule.offset)
    assert 10 < len(list(upper.masses(automaton, rule))) < 200


def with_dual(document, small_grid, risk):
    """Claim `risk` with the least tail value that the checker's own step sustains on a grid."""
    certificate = read_certificate(document)
    multiplier = certificate.lower_witness.multiplier
    chords = lower.Chords(certificate.model, small_grid)
    value, previous = np.zeros(small_grid.size + 1, dtype=np.int64), None
    while not np.array_equal(value, previous):
        previous, value = value, chords.bellman(value, multiplier + Fraction(risk) - 1, Fraction(1))
    return altered(
        document,
        {
            "claim.lower": risk,
            "witnesses.lower.grid": grid_fields(small_grid),
            "witnesses.lower.weights": lambda weights: weights[:1],
            "witnesses.lower.tail_value": vector_text(value),
        },
    )


FALSE_LOWER = {
    "claim.lower": lambda text: str(Fraction(text) + Fraction("0.01")),
    "witnesses.lower.multiplier": lambda text: str(Fraction(text) - Fraction("0.01")),
}
FALSE_UPPER = {"claim.upper": "2.32"}
STATIONARY = {"witnesses.upper.weights": [], "witnesses.upper.boundaries": []}

# Each forgery makes a false claim, and only the named condition stands in its way.
FORGERIES = {
    "a dual weight is negative": FALSE_LOWER | {"witnesses.lower.weights": ["-100"]},
    "the tail value is not a supersolution": FALSE_LOWER
    | {"witnesses.lower.tail_value": each(lambda _: 0)},
    "the dual value is not negative": FALSE_LOWER,
    "the tail value does not vanish at the last node": lambda document: with_dual(
        document, Grid(Fraction(1, 20), -60, 80, 40), "2.34"
    ),
    "the rule's ARL is not shown to reach the stated ARL": {"arl": "20", "claim.lower": "1"},
    "a delay of the rule is not shown to be within the claim": FALSE_UPPER,
    "the tail's mass is not sustained": STATIONARY
    | {
        "arl": "1000",
        "claim.lower": "1",
        "claim.upper": "3",
        "witnesses.upper.tail.survival": "0.9999",
    },
    "the tail's delay is not a supersolution": STATIONARY
    | {
        "claim.upper": "2",
        "arl": "9",
        "claim.lower": "1",
        "witnesses.upper.tail.delay": each(lambda entry: entry // 2),
    },
}

# The proof and the 64-bit arithmetic need these too.
PREMISES = {
    "the multiplier is negative": {"witnesses.lower.multiplier": "-1/10"},
    "an early value does not vanish at the last node": {"witnesses.lower.weights": ["2.4", "10"]},
    "a grid node does not fit in 61 bits": {"witnesses.lower.grid.scale": 61},
    "a reward does not fit in 61 bits": {"witnesses.lower.multiplier": "1e9"},
    "a value does not fit in 61 bits": {
        "witnesses.lower.tail_value": lambda text: (
            f"{CAPACITY - 1} " * (len(text.split()) - 1) + "0"
        )
    },
    "a delay does not fit in 61 bits": {
        "witnesses.upper.tail.delay": each(lambda _: CAPACITY - 1),
        "witnesses.upper.tail.boundary": "1e6",
        "witnesses.upper.grid.step": "0.03",
        "witnesses.upper.grid.scale": 20,
    },
    "a ramp holds a probability above 1": {"witnesses.upper.tail.ramp": f"0 {2**31 + 1} 0"},
    "the offset is not between 0 and 1": {"witnesses.upper.offset": "2"},
    "the tail's survival rate is not between 0 and 1": {"witnesses.upper.tail.survival": "1"},
    "the tail's total mass is out of range": {
        "witnesses.upper.tail.mass": each(lambda _: CAPACITY - 1)
    },
}


@pytest.mark.parametrize("reason", FORGERIES)
def test_without_its_condition_a_forgery_would_pass(document, monkeypatch, reason):
    forgery = FORGERIES[reason]
    forged = forgery(document) if callable(forgery) else altered(document, forgery)
    assert verify.check(forged).reason.endswith(reason)

    def lenient(condition, why):
        conditions.require(condition or why.endswith(reason), why)

    for module in CHECKER_MODULES:
        monkeypatch.setattr(module, "require", lenient)
    assert verify.check(forged).valid


@pytest.mark.parametrize("reason", PREMISES)
def test_a_broken_premise_is_named(document, reason):
    assert verify.check(altered(document, PREMISES[reason])).reason.endswith(reason)


def test_every_condition_has_a_test():
    reasons = {
        node.args[1].value.partition(": ")[2]
        for module in CHECKER_MODULES
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "require"
    }
    assert reasons == {*FORGERIES, *PREMISES}


def test_lumping_the_mass_below_the_first_node_would_prove_too_much(monkeypatch):
    honest = verify.bound("exponential:1", "exponential:3", 50, rtol="1e-3").certificate
    false_claim, high_start = "4.96", Grid(Fraction(1, 100), 0, 500, 40)
    assert Fraction(false_claim) > ROWS["exponential:3", "50"].high
    assert verify.check(with_dual(honest, high_start, false_claim)).reason.endswith("not negative")

    with_origin = lower.Chords.expectation
    monkeypatch.setattr(
        lower.Chords,
        "expectation",
        lambda self, value: with_origin(self, np.append(value[1], value[1:])),
    )
    assert verify.check(with_dual(honest, high_start, false_claim)).valid


factors = st.builds(
    lambda digit, power: 1 + Fraction(digit, 10**power), st.integers(-9, 9), st.integers(1, 9)
)


def scaled(factor):
    return lambda text: str(Fraction(text) * factor)


def perturbed(data, texts):
    return [scaled(data.draw(factors))(text) for text in texts]


@pytest.fixture(params=["known_bound", "normal_bound"], scope="module")
def case(request):
    row = KNOWN if request.param == "known_bound" else NORMAL
    return request.getfixturevalue(request.param).certificate, row


@given(data=st.data())
def test_no_dual_witness_proves_more_than_the_value(case, data):
    """The claim is just false, and the tail's reward is kept, so the last inequality decides."""
    document, row = case
    claim, tail_factor = row.high + Fraction(1, 10**12), data.draw(factors)
    raised_by = claim - Fraction(document["claim"]["lower"])
    changes = {
        "claim.lower": str(claim),
        "witnesses.lower.multiplier": lambda text: str(Fraction(text) - raised_by),
        "witnesses.lower.weights": lambda texts: perturbed(data, [*texts, "1", "1"]),
    }
    if data.draw(st.booleans()):
        changes["witnesses.lower.tail_value"] = each(lambda entry: int(entry * tail_factor))
        changes["witnesses.lower.multiplier"] = scaled(data.draw(factors))
    assert "lower bound" in verify.check(altered(document, changes)).reason


@settings(max_examples=80)
@given(data=st.data())
def test_no_rule_beats_the_value(case, data):
    document, row = case
    changes = {
        "witnesses.upper.weights": lambda texts: perturbed(data, texts),
        "witnesses.upper.boundaries": lambda texts: perturbed(data, texts),
    }
    if document["witnesses"]["upper"]["tail"] and data.draw(st.booleans()):
        factor = data.draw(factors)
        field = data.draw(st.sampled_from(["boundary", "survival", "mass", "delay"]))
        vector = each(lambda entry: int(entry * factor))
        changes[f"witnesses.upper.tail.{field}"] = (
            vector if field in ("mass", "delay") else scaled(factor)
        )
    forged = altered(document, changes | {"claim.lower": "1", "claim.upper": str(row.low)})
    assert "upper bound" in verify.check(forged).reason
