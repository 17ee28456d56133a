"""Each condition of the witnesses on moving nodes is what stops a false claim, or is named."""

import ast
import inspect
import json
import random
from fractions import Fraction

import numpy as np
import pytest

import verify
from tests.certify.test_soundness import altered, each
from tests.support.reference import DATA
from verify.api.check import load
from verify.certify import conditions
from verify.certify.fixed import times_chance
from verify.certify.moving import lower, nodes, upper

MODULES = nodes, lower, upper
RISE = json.loads((DATA / "certificates/v1-moving-rise.json").read_text())  # V_P is about 48
LOWER, UPPER, Z = "witnesses.lower", "witnesses.upper", 2**40
TAIL_WEIGHT = int(RISE["witnesses"]["lower"]["nodes"]["weights"].split()[-1])


def raised_to(claim):
    """A false lower bound, with the tail's reward as it was."""
    rise = (Fraction(claim) - Fraction(RISE["claim"]["lower"])) * TAIL_WEIGHT
    return {"claim.lower": claim, f"{LOWER}.multiplier": lambda text: str(Fraction(text) - rise)}


def last(value):
    return lambda text: f"{text.rpartition(' ')[0]} {value}"


FORGERIES = {
    "D2: the ratios do not rise from 0": raised_to("49")
    | {
        f"{LOWER}.nodes.cuts": lambda cuts: ["0.001", cuts[1]],
        f"{LOWER}.nodes.ratios": lambda text: f"{Z} {Z} {text.split()[-1]}",
    },
    "D3: a ratio is above the least L of its class": raised_to("49")
    | {f"{LOWER}.nodes.ratios": last(4 * Z)},
    "D5: the tail's value rises in one period": raised_to("49")
    | {f"{LOWER}.tail_value": each(lambda entry: 0)},
    "D6: the dual value is not negative": raised_to("49"),
    "A4: the tail's mass is not sustained": {"arl": "2000", f"{UPPER}.survival": "0.9999"},
    "A5: the tail's delay rises in one period": {
        "claim.upper": "47",
        f"{UPPER}.delay": each(lambda entry: Z),
    },
    "A6: a delay is above the claim": {"claim.upper": "47"},
    "A7: the ARL is below the claim": {"arl": "2000"},
}
PREMISES = {
    "N1: a frame falls": {f"{LOWER}.nodes.frames": lambda texts: [last(0)(t) for t in texts]},
    "N2: the cuts do not rise": {f"{LOWER}.nodes.cuts": lambda cuts: cuts[::-1]},
    "N3: the horizon is no multiple of the period": {
        f"{LOWER}.nodes.{key}": lambda text: f"{text} 1" for key in ("weights", "anchors")
    },
    "D1: the multiplier is negative": {f"{LOWER}.multiplier": "-1"},
    "D4: a value is too large for the integers": {f"{LOWER}.multiplier": "1e19"},
    "A1: a ramp runs past the last node": {f"{UPPER}.ramps": lambda texts: ["99 1", *texts[1:]]},
    "A1: a coin is above 1": {f"{UPPER}.keeps": last(2**31 + 1)},
    "A2: a delay is too large for the integers": {f"{UPPER}.delay": each(lambda _: 2**61 - 1)},
    "A3: the tail's survival or mass is out of range": {f"{UPPER}.survival": "1"},
}


@pytest.mark.parametrize("reason", FORGERIES)
def test_without_its_condition_a_forgery_would_pass(monkeypatch, reason):
    forged = altered(RISE, FORGERIES[reason])
    assert verify.check(forged).reason.endswith(reason)
    for module in MODULES:
        monkeypatch.setattr(
            module, "require", lambda holds, why: conditions.require(holds or why == reason, why)
        )
    assert verify.check(forged).valid


@pytest.mark.parametrize(
    ("reason", "changes"),
    [
        *PREMISES.items(),
        ("D2", {f"{LOWER}.nodes.ratios": last(1)}),
        ("N1", {f"{UPPER}.nodes.frames": lambda texts: [last(0)(t) for t in texts]}),
        ("A1: a coin", {f"{UPPER}.ramps": lambda texts: [f"0 {2**31 + 1}", *texts[1:]]}),
        ("A3", {f"{UPPER}.mass": each(lambda entry: 2**60)}),
        ("A3", {f"{UPPER}.survival": "-1"}),
    ],
)
def test_a_broken_premise_is_named(reason, changes):
    assert f": {reason}" in verify.check(altered(RISE, changes)).reason


def test_every_condition_has_a_test():
    reasons = {
        node.args[1].value
        for module in MODULES
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "require"
    }
    assert reasons == {*FORGERIES, *PREMISES}


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("nodes.weights", last(Z)),
        ("nodes.anchors", last(Z)),
        ("nodes.frames", lambda texts: [last(Z)(t) for t in texts]),
        ("nodes.frames", lambda texts: ["1", *texts[1:]]),
        ("nodes.ratios", last(2**60)),
        ("nodes.origin", Z),
        ("nodes.cuts", ["201"]),
        ("settling_periods", 10**6),
    ],
)
def test_a_field_past_its_limit_is_refused(path, value):
    with pytest.raises(verify.InputError, match=path):
        verify.check(altered(RISE, {f"{UPPER}.{path}": value}))


def test_a_product_with_a_chance_is_exact_at_the_ends_of_its_range():
    rng = random.Random(1)
    ends = [0, 1, 2**31 - 1, 2**31, 2**62 - 1, 2**62, *(rng.getrandbits(62) for _ in range(20))]
    values = [*ends, *(-value for value in ends if value < 2**62)]
    found = times_chance(np.array(values)[:, None], np.array(ends))
    assert found.tolist() == [[value * chance >> 62 for chance in ends] for value in values]


@pytest.mark.parametrize("seed", range(4))
def test_landings_are_those_of_the_specification(seed):
    rng = random.Random(seed)

    def draw(count, bits):
        return np.array([rng.choice([0, 2**bits - 1, rng.getrandbits(bits)]) for _ in range(count)])

    frames, ratios = [np.sort(draw(9, 40)) for _ in range(2)], np.append(draw(6, 41), draw(3, 60))
    moving = nodes.Nodes(frames, rng.getrandbits(39), draw(3, 40), draw(3, 40), (), ratios)
    for time in range(5):
        there, landing = moving.at(time + 1).tolist(), moving.landing(time)
        for i, j in np.ndindex(9, 10):
            p = int(ratios[i]) * (moving.weight(time) + int(moving.at(time)[j])) // Z
            b = max(index for index, node in enumerate(there) if node <= p)
            s = 0 if b == 9 else 2**31 * (p - there[b]) // (there[b + 1] - there[b])
            assert [part[i, j] for part in landing] == [p, b, s]


def test_the_rule_shows_its_weights_in_units_of_the_tails():
    rule = load(RISE).upper_witness
    assert len(rule.weights) == len(rule.boundaries) + 1
    assert 0.5 < rule.weights[-1] < 2 < rule.weights[0] < rule.tail_boundary
