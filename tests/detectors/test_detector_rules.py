"""Simulation through the detector's interface gives the certified ARL and delays."""

import json
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy import stats

import verify
from tests.support.reference import DATA
from verify.api.check import load
from verify.certify.upper import evaluate_rule
from verify.core.exact import number_text, round_down, round_up
from verify.detectors import automaton, storage
from verify.laws.registry import parse_law

RUNS = 10_000


def saved(name):
    return json.loads((DATA / "certificates" / f"v1-{name}.json").read_text())


def draws(law, count, seed):
    law = parse_law(law)
    a, b = float(law.parameters[0]), float(law.parameters[-1])
    return {
        "normal": lambda: stats.norm(a, b),
        "exponential": lambda: stats.expon(0, 1 / a),
        "gamma": lambda: stats.gamma(a, 0, 1 / b),
        "beta": lambda: stats.beta(a, b),
        "bernoulli": lambda: stats.bernoulli(a),
        "poisson": lambda: stats.poisson(a),
    }[law.family]().rvs(count, random_state=seed)


def run_lengths(detector):
    detector.reset()
    xs = draws(detector.to_dict()["model"]["pre"], min(int(10 * RUNS * detector.arl), 500_000), 1)
    return np.diff(detector.run(xs, restart=True), prepend=0)


def delays(detector, change_time):
    pre, post = detector.to_dict()["model"].values()
    before = draws(pre, (RUNS, change_time), 2).tolist()
    after, found = iter(draws(post, int(2 * RUNS * detector.risk), 3).tolist()), []
    for xs in before:
        detector.reset()
        if not any(map(detector.update, xs)):
            found.append(next(n for n, x in enumerate(after, 1) if detector.update(x)))
    return np.array(found)


def agrees(sample, value):
    return len(sample) > 500 and abs(sample.mean() - value) < 4 * stats.sem(sample)


def claimed(document, arl=None):
    """The certificate with the claim that its altered rule supports, and that rule's figures."""
    document["claim"], document["arl"] = {"lower": "1", "upper": "1"}, "2"
    certificate = load(document)
    rule_arl, bounds = evaluate_rule(certificate.model, certificate.upper_witness)
    document["arl"] = number_text(arl or round_down(rule_arl, 9))
    document["claim"]["upper"] = number_text(round_up(max(bounds), 9))
    return document, rule_arl, bounds


def by_hand(weights, boundaries, tail=None):
    """A rule for bernoulli:1/4 -> bernoulli:1/2 on a coarse grid, whose coins matter."""
    grid = {"step": "0.3", "first": -4, "size": 14, "scale": 50}
    rule = {"kind": "automaton", "grid": grid, "offset": "0.5", "tail": tail}
    rule |= {"weights": weights, "boundaries": boundaries}
    model = {"pre": "bernoulli:1/4", "post": "bernoulli:1/2"}
    return {"format_version": 1, "model": model, "witnesses": {"lower": None, "upper": rule}}


@cache
def truncated():
    return verify.bound("bernoulli:1/4", "bernoulli:1/2", 4, rtol="0.1", method="truncated")


@pytest.mark.parametrize(
    "name", ["normal", "bernoulli-ramps", "beta-stationary", "gamma-no-tail", "truncated"]
)
def test_an_automaton_has_its_certified_figures(name):
    source = truncated() if name == "truncated" else saved(name)
    detector, certificate = verify.detector(source, seed=1), load(source)
    assert (detector.certified, detector.arl) == (True, certificate.arl)
    rule_arl, bounds = evaluate_rule(certificate.model, certificate.upper_witness)
    assert agrees(run_lengths(detector), float(detector.arl))
    calibrated = 1 + (bounds[0] - 1) * (detector.arl - 1) / (rule_arl - 1)
    assert agrees(delays(detector, 0), float(calibrated))
    assert agrees(delays(detector, 2), float(bounds[min(2, len(bounds) - 1)]))
    assert max(bounds) <= detector.risk


def test_completion_keeps_the_arl_and_gives_late_changes_the_risk():
    document, rule_arl, bounds = claimed(by_hand(["2", "1", "1"], ["3", "3"]))
    document["claim"]["upper"] = "2.2"
    detector = verify.detector(document, seed=1)
    lengths = run_lengths(detector)
    assert agrees(lengths, float(rule_arl)) and lengths.max() > 10
    assert agrees(delays(detector, 1), float(bounds[1]))
    for change_time in (2, 3):
        assert agrees(delays(detector, change_time), 2.2)


@pytest.mark.parametrize("name", ["normal", "beta-stationary"])
def test_calibration_gives_the_stated_arl_and_keeps_later_delays(name):
    original = load(saved(name))
    arl = (original.arl + original.upper) / 2
    document, _, bounds = claimed(saved(name), arl)
    detector = verify.detector(document, seed=1)
    assert agrees(run_lengths(detector), float(arl))
    assert agrees(delays(detector, 1), float(bounds[min(1, len(bounds) - 1)]))


def test_large_thinning_gives_the_certified_survival():
    document = saved("normal")
    document["witnesses"]["upper"]["tail"] |= {"settling_steps": 1, "survival": "0.8"}
    document, rule_arl, bounds = claimed(document)
    detector = verify.detector(document, seed=1)
    lengths = run_lengths(detector)
    assert rule_arl < 7 and agrees(lengths, float(rule_arl))
    assert agrees(lengths[lengths > 2] - 2, 1 / (1 - 0.8))
    assert delays(detector, 3).mean() < bounds[-1]


def test_a_tail_with_no_share_is_completed():
    """The tail's law has a state that the first steps cannot reach."""
    document = saved("bernoulli-ramps")
    rule = document["witnesses"]["upper"]
    rule |= {"weights": rule["weights"][:3], "boundaries": rule["boundaries"][:2]}
    rule["tail"]["settling_steps"] = 3
    del rule["ramps"]
    document, rule_arl, _ = claimed(document)
    assert rule_arl <= 5
    lengths = run_lengths(verify.detector(document, seed=1))
    assert agrees(lengths, float(rule_arl)) and lengths.max() > 10


def test_an_atom_on_a_cell_edge_falls_in_the_lower_cell():
    """log L(0) is -0.3 = -3 h exactly, which floats would put at -2.9999999999999996 h."""
    document = by_hand(["1", "0.5", "1"], ["0.7409", "9"])
    document["model"] = {"pre": "poisson:0.1", "post": "poisson:0.4"}
    document["witnesses"]["upper"]["grid"] |= {"step": "0.1", "first": -10, "size": 40}
    document, rule_arl, _ = claimed(document)
    assert rule_arl > 2.5
    assert agrees(run_lengths(verify.detector(document, seed=1)), float(rule_arl))


@pytest.mark.parametrize("name", ["floor", "exponential"])
def test_closed_form_rules_are_equalisers(name):
    detector = verify.detector(saved(name), seed=1)
    assert agrees(run_lengths(detector), float(detector.arl))
    for change_time in (0, 1):
        assert agrees(delays(detector, change_time), float(detector.risk))


def test_a_quadrature_rule():
    result = verify.bound("normal:5,2", "normal:3,2", 10, rtol="1e-5", method="quadrature")
    detector = verify.detector(result, seed=1)
    assert agrees(run_lengths(detector), 10)
    for change_time in (0, 1, 4):
        assert agrees(delays(detector, change_time), float(result.upper))


def test_a_trivial_upper_bound_has_the_geometric_rule():
    document = saved("normal")
    document["claim"]["upper"] = "50"
    detector = verify.detector(document, seed=1)
    assert detector.risk == 10 and "ignores the data" in detector.to_dict()["note"]
    assert agrees(run_lengths(detector), 10) and agrees(delays(detector, 1), 10)


@pytest.mark.parametrize(
    ("pre", "post", "rule", "head_start"),
    [
        ("normal:0,1", "normal:0.5,1", "cusum", None),
        ("normal:0,1", "normal:0.5,1", "sr", None),
        ("normal:0,1", "normal:0.5,1", "sr", 4),
        ("normal:0,1", "normal:0.5,1", "srp", None),
        ("exponential:2", "exponential:1", "srp", None),
        ("bernoulli:0.5", "bernoulli:0.1", "srp", None),
        ("poisson:2", "poisson:1", "cusum", 2),
    ],
)
def test_classical_rules_have_the_evaluated_figures(pre, post, rule, head_start):
    figures = verify.evaluate(pre, post, rule, arl=12, head_start=head_start)
    detector = verify.detector(figures, seed=1)
    assert (detector.certified, detector.arl, detector.risk) == (False, figures.arl, figures.risk)
    assert agrees(run_lengths(detector), figures.arl)
    for change_time in (0, 2):
        assert agrees(delays(detector, change_time), figures.delays[change_time])


@pytest.mark.parametrize("power", range(1, 8))
def test_cusum_stops_on_reaching_its_threshold(power):
    threshold = Fraction(7, 5) ** power
    detector = verify.detector("bernoulli:0.5", "bernoulli:0.7", rule="cusum", threshold=threshold)
    assert detector.run([1] * 9) == [power]


def test_tables_in_a_file_give_the_same_alarms(monkeypatch):
    xs = draws("normal:0,1", 5000, 1)
    in_memory = verify.detector(saved("normal"), seed=1).run(xs, restart=True)
    monkeypatch.setattr(storage, "MAX_IN_MEMORY", 0)
    assert verify.detector(saved("normal"), seed=1).run(xs, restart=True) == in_memory


def test_a_huge_rule_is_refused_before_it_is_checked(monkeypatch):
    monkeypatch.setattr(automaton, "MAX_NODE_STEPS", 1000)
    with pytest.raises(verify.InputError, match="limit of 1,000 nodes x steps"):
        verify.detector(saved("normal") | {"arl": "11"})
