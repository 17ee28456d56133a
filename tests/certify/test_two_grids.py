"""The witnesses on two grids: each condition stops a false claim, and the rule has its figures."""

import math
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import verify
from tests.certify.test_soundness import altered, each
from tests.detectors.test_detector_rules import agrees, delays, draws, run_lengths, saved
from verify.api.check import load
from verify.certify import conditions, lower, two_grids, upper
from verify.core.exact import number_text, round_down, round_up

# The saved certificate proves 9.37 <= V_P(30) <= 9.392102.
FALSE_LOWER = {
    "claim.lower": "9.4",
    "witnesses.lower.multiplier": lambda text: str(Fraction(text) - Fraction("0.03")),
}
ONE_WEIGHT = {"witnesses.lower.weights": lambda weights: weights[:1]}
TAIL = "witnesses.upper.stationary.tail"
FORGERIES = [
    ("G1", FALSE_LOWER | ONE_WEIGHT | {"witnesses.lower.early_grid.scale": 51}),
    ("G2", FALSE_LOWER | ONE_WEIGHT | {"witnesses.lower.early_grid.size": 120}),
    ("L1", FALSE_LOWER | {"witnesses.lower.weights": ["-100"]}),
    ("L2", FALSE_LOWER | {"witnesses.lower.tail_value": each(lambda _: 0)}),
    ("L4", FALSE_LOWER),
    ("U1", {"arl": "100", "claim.lower": "1", f"{TAIL}.survival": "0.999"}),
    ("U2", {"claim.upper": "9.3", f"{TAIL}.delay": each(lambda entry: entry // 2)}),
    ("G4", {"arl": "31", "claim.lower": "1"}),
    ("G5", {"claim.upper": "9.36"}),
    # A smaller head start lengthens the ARL, and only the early delays show what that costs.
    (
        "G5",
        {
            "arl": "31",
            "claim.lower": "1",
            "witnesses.upper.early.weights": lambda weights: ["5", *weights[1:]],
        },
    ),
]


@pytest.mark.parametrize(("label", "changes"), FORGERIES)
def test_without_its_condition_a_false_claim_would_pass(monkeypatch, label, changes):
    forged = altered(saved("two-grids"), changes)
    assert f"not proved: {label}: " in verify.check(forged).reason

    def lenient(condition, why):
        conditions.require(condition or why.startswith(label), why)

    for module in (lower, upper, two_grids):
        monkeypatch.setattr(module, "require", lenient)
    assert verify.check(forged).valid


def test_a_rule_that_never_reaches_its_handover_is_rejected():
    changes = {"witnesses.upper.early.boundaries": lambda boundaries: [*boundaries[:-1], "0"]}
    assert "G3" in verify.check(altered(saved("two-grids"), changes)).reason


def test_each_part_of_a_handover_must_have_its_shape():
    document = saved("two-grids")
    early, stationary = (document["witnesses"]["upper"][part] for part in ("early", "stationary"))
    both = stationary | {key: early[key] for key in ("weights", "boundaries")}
    single = early | {"weights": ["2"], "boundaries": []}
    for part, rule in [("early", both), ("early", single), ("stationary", both)]:
        with pytest.raises(verify.InputError, match=f"witnesses.upper.{part} must have"):
            verify.check(altered(document, {f"witnesses.upper.{part}": rule}))


LAWS = st.lists(st.sampled_from([0, 1, 2, 7, 2**59 - 1, 2**59]), min_size=1, max_size=8).filter(any)


@given(LAWS, LAWS, st.data())
def test_the_delay_at_the_handover_is_the_mean_over_the_same_quantiles(mass, law, data):
    delay = [data.draw(st.integers(0, 2**61 - 1)) for _ in law]
    tail = upper.TailWitness(1, 1, Fraction(1, 2), np.array(law), np.array(delay))
    early, late = (
        list(pairwise(Fraction(end, sum(masses)) for end in accumulate(masses, initial=0)))
        for masses in (mass, law)
    )
    for (a, b), found in zip(early, two_grids.delay_at_handover(np.array(mass), tail), strict=True):
        shared = [max(min(b, high) - max(a, low), 0) for low, high in late]
        total = sum(length * value for length, value in zip(shared, delay, strict=True))
        assert int(found) == math.ceil(total / (b - a)) if b > a else found in delay


def far_from_its_tail():
    """A rule whose handover moves the state a long way, with the claim that it supports."""
    early = {"weights": ["1", "1", "0.5"], "boundaries": ["20", "3"]}
    document = altered(saved("two-grids"), {"witnesses.upper.early": lambda rule: rule | early})
    certificate = load(document)
    arl, bounds = certificate.upper_witness.evaluate(certificate.model)
    claim = {"lower": "1", "upper": number_text(round_up(max(bounds), 9))}
    return document | {"arl": number_text(round_down(arl, 9)), "claim": claim}, arl, bounds


def test_the_detector_has_the_certified_figures():
    document, arl, bounds = far_from_its_tail()
    detector = verify.detector(document, seed=1)
    assert agrees(run_lengths(detector), float(arl))
    for change_time in (0, 1, 3):
        assert agrees(delays(detector, change_time), float(bounds[change_time]))


def test_the_detector_is_calibrated_to_a_smaller_arl():
    document, arl, _ = far_from_its_tail()
    detector = verify.detector(document | {"arl": "20"}, seed=1)
    assert arl > 22 and agrees(run_lengths(detector), 20)


def test_the_detector_gives_the_same_alarms_one_by_one_and_across_saved_states():
    xs = draws("exponential:1", 400, 1)
    expected = verify.detector(saved("two-grids"), seed=1).run(xs, restart=True)
    detector, alarms = verify.detector(saved("two-grids"), seed=1), []
    for start in range(0, len(xs), 5):
        alarms += list(detector.run(xs[start : start + 5], restart=True))
        state = detector.to_json()
        detector.reset()
        detector.restore(state)
    assert len(alarms) > 5 and alarms == list(expected)
