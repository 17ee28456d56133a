"""`evaluate` against reference values, closed forms, exact enumeration and simulation."""

import csv
import json
import math
import pickle
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from scipy.special import ndtr

import verify
from tests.support.classical_sweep import Case, figures, finer_figures, random_rule, simulate
from tests.support.reference import DATA
from verify.classical import atoms, orbits
from verify.classical.evaluation import estimate_text
from verify.detectors.classical import QuasiStationaryStart
from verify.models.pairs import parse_model

UNIT_SHIFT = "normal:0,1", "normal:1,1"
COIN = "bernoulli:1/4", "bernoulli:1/2"


def reference_rules():
    """Values from Sven Knoth's R package spc 0.6.7, run to convergence, grouped by rule."""
    groups = defaultdict(list)
    with open(DATA / "classical.csv", newline="") as file:
        for row in csv.DictReader(file):
            groups[Case(*(row[key] or None for key in Case._fields))].append(row)
    return groups.items()


def assert_within_errors(result, expected):
    found = figures(result)
    for name, value in expected.items():
        assert abs(found[name][0] - value) <= found[name][1], name


@pytest.mark.parametrize(("case", "rows"), reference_rules())
def test_reference_rows(case, rows):
    found = figures(verify.evaluate(**case._asdict()))
    mean_shift = case.post.startswith("normal") and case.post.endswith(",1")
    for row in rows:
        quantity, text = row["quantity"], row["value"]
        value, error = found[int(row["change_time"]) if quantity == "delay" else quantity]
        limit = quantity == "steady_state_delay"
        assert value == pytest.approx(float(text), rel=1e-8 if mean_shift and not limit else 1e-5)
        if not limit:
            assert abs(value - float(text)) <= error + 10.0 ** -len(text.partition(".")[2])


def test_cases_that_defeat_a_fixed_resolution():
    weak = partial(verify.evaluate, "normal:0,1", "normal:0.1,1", "sr")
    assert weak(threshold="943.41").arl == pytest.approx(1000.28, abs=0.005)
    assert weak(arl=10).threshold == pytest.approx(9.13, abs=0.005)
    assert verify.evaluate(*UNIT_SHIFT, "sr", arl=10).threshold == pytest.approx(5.16, abs=0.005)


def test_control_chart_terms_and_a_fall_in_the_mean():
    rise, fall = (
        verify.evaluate("normal:10,2", post, "cusum", threshold=math.exp(5))
        for post in ("normal:12,2", "normal:8,2")
    )
    assert rise.arl == pytest.approx(930.887, abs=5e-4)
    assert figures(rise) == figures(fall)
    assert "k = 0.5, h = 5 " in str(rise)


def test_cusum_below_one_is_a_shewhart_rule():
    result = verify.evaluate(*UNIT_SHIFT, "cusum", arl=2)
    assert result.threshold == pytest.approx(math.exp(-0.5), rel=1e-9)
    assert_within_errors(result, {"risk": 1 / ndtr(1), 5: 1 / ndtr(1)})


@pytest.mark.parametrize("head_start", [0, 0.6])
def test_closed_forms_for_a_doubled_rate(head_start):
    # L is uniform on (0, 2), so below a threshold of 2 a surviving statistic is uniform.
    a = 1.5
    limit = 1 / (1 - (math.log(1 + a) + 1 / (1 + a) - 1) / 2)
    run = 1 / (1 - math.log(1 + a) / 2)
    first = 1 + limit * (a / 2 / (1 + head_start)) ** 2
    late = 1 + limit * a**2 / 4 / (1 + a)
    rule = partial(verify.evaluate, "exponential:1", "exponential:2", threshold=a)
    assert_within_errors(
        rule("sr", head_start=head_start),
        {"arl": 1 + run * a / 2 / (1 + head_start), 0: first, 1: late, "risk": max(first, late)},
    )
    assert_within_errors(rule("srp"), {"arl": run, "risk": late, 50: late})


def test_risk_is_a_supremum_between_the_listed_times():
    rule = partial(verify.evaluate, "normal:0,1", "normal:0.05,1", "sr", threshold=1e5)
    sparse = rule(head_start=1400, change_times=[0])
    delays = rule(head_start=1400, change_times=range(1500)).delays
    assert sparse.worst_change_time == max(delays, key=delays.get) > 100
    assert sparse.risk == pytest.approx(max(delays.values()), rel=1e-9)
    assert sparse.risk > max(delays[0], sparse.steady_state_delay) + 0.01


def exact_mean_time(cusum, threshold, start, change_time):
    """For COIN, by following every value of the statistic in exact arithmetic."""
    law, time, total, alive = {Fraction(start): 1.0}, 0, 0.0, 1.0
    while (mass := sum(law.values())) > 1e-11:
        alive = mass if time == change_time else alive
        changed = change_time is not None and time >= change_time
        total += mass if changed or change_time is None else 0
        p, moved = 0.5 if changed else 0.25, Counter()
        for statistic, weight in law.items():
            factor = max(statistic, 1) if cusum else 1 + statistic
            for ratio, chance in ((2, p), (Fraction(2, 3), 1 - p)):
                if factor * ratio < threshold and weight > 1e-15:
                    moved[factor * ratio] += weight * chance
        law, time = moved, time + 1
    return total / alive


@pytest.mark.parametrize(
    ("rule", "threshold", "start"),
    [
        ("cusum", "4", 1),
        ("cusum", "4.0001", 1),
        ("cusum", "16/3", 2),
        ("sr", "4", 0),
        ("sr", "4", 1),
    ],
)
def test_discrete_rules_stop_on_a_tie(rule, threshold, start):
    result = verify.evaluate(*COIN, rule, threshold=threshold, head_start=start)
    exact = partial(exact_mean_time, rule == "cusum", Fraction(threshold), start)
    assert_within_errors(result, {"arl": exact(None), 0: exact(0), 2: exact(2)})


def test_a_jump_in_the_arl_is_reported(pollak):
    model = "--pre", COIN[0], "--post", COIN[1], "--rule", "cusum", "--json"
    status, output, errors = pollak("evaluate", *model, "--arl", 10, "--change-times", "5,0")
    found = json.loads(output)
    assert (status, list(found["delays"]), found["certified"]) == (0, ["0", "5"], False)
    assert found["arl"] == pytest.approx(92 / 7) and "13.14286 is reached" in errors
    assert verify.evaluate(*COIN, "cusum", threshold=found["threshold"]).arl == found["arl"]
    assert verify.evaluate(*COIN, "cusum", threshold=2).arl == pytest.approx(4)


def test_a_rule_that_surely_stops_has_no_late_delays():
    # L >= 1/2, so the statistic is at least 1/2, 3/4, 7/8, 15/16.
    result = verify.evaluate(
        "exponential:1", "exponential:1/2", "sr", threshold=0.9, change_times=[3, 4]
    )
    assert result.delays == {3: pytest.approx(1), 4: None}
    assert result.steady_state_delay is None
    assert "has stopped" in str(result)


@pytest.mark.parametrize("rule", ["cusum", "sr", "srp"])
@pytest.mark.parametrize("shift", [0.2, 3])
def test_collocation_agrees_with_quadrature(rule, shift):
    model = verify.CustomModel(
        "shift",
        lambda t: ndtr(math.log(t) / shift + shift / 2),
        lambda t: ndtr(math.log(t) / shift - shift / 2),
    )
    known = figures(verify.evaluate("normal:0,1", f"normal:{shift},1", rule, threshold=200))
    custom = verify.evaluate(model=model, rule=rule, threshold=200)
    assert_within_errors(custom, {name: value for name, (value, _) in known.items()})


def test_noisy_distribution_functions_widen_the_error():
    def noisy(mean):
        return lambda t: round(ndtr(math.log(t) - mean), 10)

    model = verify.CustomModel("ten decimals", noisy(-0.5), noisy(0.5))
    result = verify.evaluate(model=model, rule="sr", threshold=1e6)
    assert_within_errors(result, {"arl": verify.evaluate(*UNIT_SHIFT, "sr", threshold=1e6).arl})


def test_a_custom_model_may_be_discrete():
    model = verify.CustomModel(
        "coin",
        lambda t: 0.75 * (t >= 2 / 3) + 0.25 * (t >= 2),
        lambda t: 0.5 * (t >= 2 / 3) + 0.5 * (t >= 2),
    )
    result = verify.evaluate(model=model, rule="cusum", threshold=4)
    assert_within_errors(result, {"arl": exact_mean_time(True, 4, 1, None)})


@pytest.mark.parametrize(
    ("seed", "discrete"),
    [*((seed, False) for seed in (2, 6, 13, 20, 48)), (1, True), (9, True), (115, True)],
)
def test_errors_cover_a_finer_resolution(seed, discrete):
    case = random_rule(seed, discrete)
    assert_within_errors(case.evaluate(), finer_figures(case))


@pytest.mark.parametrize(
    "case",
    [
        Case("bernoulli:0.0004", "bernoulli:0.0009", "sr", 3500, 1200),
        Case("poisson:0.002", "poisson:0.0008", "sr", 1500, 620),
    ],
)
def test_rare_events_keep_their_accuracy(monkeypatch, case):
    """Against a chain that takes every step, and has the jumps of later events too."""
    result = case.evaluate()
    assert result.error_estimate < 2e-4
    monkeypatch.setattr(orbits, "_SLOW", 0)
    monkeypatch.setattr(atoms, "_VERY_RARE", 0)
    plain = figures(case.evaluate())
    for name, (value, error) in figures(result).items():
        assert abs(value - plain[name][0]) <= error + plain[name][1], name


def test_merging_many_outcomes_stays_within_the_error(monkeypatch):
    monkeypatch.setattr(atoms, "_MAX_STATES", 1024)
    case = Case("poisson:400", "poisson:430", "sr", 10, None)
    whole = case.evaluate().computed()
    monkeypatch.setattr(atoms, "_FIRST_ATOMS", 15)
    assert_within_errors(case.evaluate(), {"arl": whole.arl, "risk": whole.risk})


@pytest.mark.parametrize(
    "case",
    [
        Case("normal:0,1", "normal:0.5,0.5", "sr", 20, 3),
        Case("beta:2,2", "beta:6,5", "cusum", 6, 2),
        Case("gamma:0.5,1", "gamma:0.5,3", "sr", 15, None),
        Case("poisson:3", "poisson:1", "srp", 12, None),
        Case("categorical:0.5,0.3,0.2", "categorical:0,0.4,0.6", "sr", 15, 1),
        Case("laplace:0,1", "laplace:1,1", "sr", 8, 1),
        Case("laplace:0,1", "laplace:1,1", "cusum", math.exp(2), None),
        Case("laplace:0,1", "laplace:1,1", "cusum", math.exp(2 + 5e-10), None),
        Case("exponential:1", "uniform:0,2", "srp", 6, None),
        Case("poisson:4", "negbinomial:4,2", "cusum", 3, None),
    ],
)
def test_simulation_agrees(case):
    result = case.evaluate()
    starts = np.full(20_000, case.head_start or 0.0)
    if case.rule == "srp":
        quantile = QuasiStationaryStart(parse_model(case.pre, case.post), case.threshold)
        starts = [quantile((k + 0.5) / len(starts)) for k in range(len(starts))]
    for time, value in ((None, result.arl), (0, result.delays[0]), (3, result.delays[3])):
        mean, error = simulate(case, time, starts)
        assert abs(mean - value) < 4 * error


def test_a_result_travels_between_processes():
    result = verify.evaluate(*UNIT_SHIFT, "srp", arl=100)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize("digits", [None, 5])
def test_every_figure_in_the_json_is_an_attribute(digits):
    result = verify.evaluate(*UNIT_SHIFT, "cusum", threshold=math.exp(4), digits=digits)
    assert result.control_chart == pytest.approx({"k": 0.5, "h": 4})
    for key, value in result.to_dict().items():
        if key != "bounds":
            assert json.loads(json.dumps(getattr(result, key))) == value, key


def test_sr_r_is_accepted_wherever_a_rule_is_named():
    best = verify.evaluate(*UNIT_SHIFT, "sr_r", arl=10)
    assert (best.head_start, best.threshold) == pytest.approx((1.389, 5.931), abs=5e-4)
    given = verify.evaluate(*UNIT_SHIFT, "SR-r", arl=10, head_start=0)
    assert given.risk == verify.evaluate(*UNIT_SHIFT, "sr", arl=10).risk
    assert verify.detector(*UNIT_SHIFT, 10, rule="sr_r").risk == best.risk
    assert len(verify.detect([0, 9], *UNIT_SHIFT, 10, rule="sr_r").alarms) == 1


def test_a_result_is_of_the_model_as_it_was_at_the_call():
    shift = 1
    model = verify.CustomModel(
        "changing",
        lambda t: ndtr(math.log(t) / shift + shift / 2),
        lambda t: ndtr(math.log(t) / shift - shift / 2),
    )
    results = {1: verify.evaluate(model=model, rule="sr", threshold=50)}
    shift = 2
    results[2] = verify.evaluate(model=model, rule="sr", threshold=50)
    for size, result in results.items():
        known = verify.evaluate("normal:0,1", f"normal:{size},1", "sr", threshold=50)
        assert_within_errors(result, {"arl": known.arl, "risk": known.risk})


def test_threads_may_share_a_result():
    rule = partial(verify.evaluate, "normal:0,1", "normal:0.3,1", "sr", threshold=500)
    times = [[10 * k, 300 + k] for k in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rule().delays_at, times)) == [rule().delays_at(t) for t in times]


def test_printed_error_covers_the_rounding():
    assert estimate_text(12.34567, 0.00296) == "12.346 +/- 4e-03"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--rule sr", "either a threshold or an ARL"),
        ("--rule sr --threshold 5 --arl 5", "not both"),
        ("--rule ewma --arl 5", "cusum, sr or srp"),
        ("--rule sr_r --threshold 5", "needs a head start"),
        ("--rule sr --threshold 0", "must be positive"),
        ("--rule cusum --threshold=-1", "must be positive"),
        ("--rule sr --threshold 1e400", "past the limits"),
        ("--rule sr --threshold nan", "finite number"),
        ("--rule cusum --threshold 1e12", "above the limit"),
        ("--rule sr --arl 1", "greater than 1"),
        ("--rule sr --threshold 5 --head-start 5", "not below the threshold"),
        ("--rule sr --threshold 5 --head-start=-1", "statistic at time 0"),
        ("--rule sr --arl 2 --head-start 1000", "lower the head start or raise the ARL"),
        ("--rule srp --arl 5 --head-start 1", "draws its own start"),
        ("--rule sr --arl 5 --change-times 0,1.5", "a change time counts"),
        ("--rule sr --arl 5 --post normal:30,1", "no threshold"),
        ("--rule sr --arl 5 --post normal:0.001,1", "too close"),
        ("--rule srp --threshold 0.9 --pre exponential:2 --post exponential:1", "does not exist"),
    ],
)
def test_bad_input(pollak, arguments, message):
    model = "--pre", UNIT_SHIFT[0], "--post", UNIT_SHIFT[1]
    status, output, errors = pollak("evaluate", *model, *arguments.split())
    assert (status, output) == (2, "")
    assert message in errors
