"""Charts given by k and h, true laws, the run length's law, and CuSum on counts."""

import csv
import json
import math
import pickle
from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import verify
from tests.support.reference import DATA
from verify.classical.cycles import Lattice
from verify.detectors.classical import QuasiStationaryStart
from verify.laws.registry import parse_law
from verify.models.pairs import parse_model

UNIT_SHIFT = "normal:0,1", "normal:1,1"


def rows(name):
    with open(DATA / name, newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("row", rows("charts.csv"))
def test_textbook_charts(row):
    """From Sven Knoth's spc, and the R package surveillance."""
    result = verify.evaluate(**{key: text or None for key, text in row.items() if key != "value"})
    found = result.alarm_within if row["within"] else result.true[0]["mean"]
    assert found == pytest.approx(float(row["value"]), rel=1e-9)


@pytest.mark.parametrize("row", rows("count_cusum.csv"))
def test_cusum_on_counts_is_exact(row):
    result = verify.evaluate(row["pre"], row["post"], "cusum", threshold=row["threshold"])
    expected = float(row["arl"]), float(row["delay_at_0"])
    assert (result.arl, result.risk) == pytest.approx(expected, rel=1e-9)
    assert result.error_estimate <= 1e-8


def whole_matrix(law, k, h, sign, parts):
    """Brook and Evans's chain on the multiples of 1 / parts."""
    size, floats = math.ceil(Fraction(h) * parts), parse_law(law).floats
    matrix = np.zeros((size, size))
    for count, chance in enumerate(floats.pmf(np.arange(200))):
        move = int(sign * (count - Fraction(k)) * parts)
        for state in range(min(size, size - move)):
            matrix[state, max(state + move, 0)] += chance
    return matrix


@pytest.mark.parametrize("by_cycles", [True, False])
@pytest.mark.parametrize(
    ("pre", "post", "true", "k", "h", "start", "sign", "parts"),
    [
        ("poisson:4", "poisson:2", "poisson:3", "2.9", "5.8", "2.9", -1, 10),
        ("poisson:0.5", "poisson:1.5", "binomial:3,0.3", "0.9", "3.85", "0", 1, 10),
        ("poisson:4", "poisson:7", "poisson:12", "3.5", "9", "0.5", 1, 2),
        ("bernoulli:0.02", "bernoulli:0.05", "bernoulli:0.1", "1/30", "2", "1.9", 1, 30),
        ("bernoulli:0.98", "bernoulli:0.9", "bernoulli:0.95", "0.95", "1.9", "0", -1, 20),
        ("binomial:10,0.5", "binomial:10,0.7", "binomial:10,0.6", "6", "1", "0", 1, 1),
        ("categorical:.5,.4,.1", "categorical:.4,.2,.4", "bernoulli:0.9", "0.8", "3", "1", 1, 5),
    ],
)
def test_counts_against_the_whole_matrix(
    monkeypatch, by_cycles, pre, post, true, k, h, start, sign, parts
):
    if not by_cycles:
        monkeypatch.setattr(Lattice, "affordable", lambda *_: False)
    result = verify.evaluate(pre, post, k=k, h=h, head_start=start, true=true, within=30)
    matrices = [whole_matrix(law, k, h, sign, parts) for law in (pre, post, true)]
    identity, first = np.eye(len(matrices[0])), int(Fraction(start) * parts)
    run, delay, under = (np.linalg.inv(identity - matrix).sum(axis=1) for matrix in matrices)
    laws, true_laws = [identity[first]], [identity[first]]
    for _ in range(int(4 * run[0]) + 300):
        laws.append(laws[-1] @ matrices[0])
        true_laws.append(true_laws[-1] @ matrices[2])
    survival = np.sum(laws, axis=1)
    delays = np.array(laws) @ delay / survival
    close = partial(pytest.approx, rel=1e-9 if by_cycles else 1e-6)
    assert (result.arl, result.true[0]["mean"]) == close((run[first], under[first]))
    assert (result.risk, result.steady_state_delay) == close((delays.max(), delays[-1]))
    assert result.delays == close({time: delays[time] for time in result.delays})
    assert result.alarm_within == close(1 - survival[30])
    for found, alive in (
        (result.quantiles, survival),
        (result.true[0]["quantiles"], np.sum(true_laws, axis=1)),
    ):
        assert found == {share: np.argmax(1 - alive >= share) for share in found}


def test_a_chart_with_the_ratios_own_k_is_the_classical_cusum():
    for pre, post, k, slope in [
        ("normal:10,2", "normal:7,2", 0.75, 1.5),
        ("exponential:1", "exponential:3", math.log(3) / 2, 2),
        ("exponential:0.01", "exponential:0.005", 200 * math.log(2), 0.005),
    ]:
        chart = verify.evaluate(pre, post, k=k, h=3 / slope, head_start=1 / slope, within=50)
        rule = verify.evaluate(
            pre, post, "cusum", threshold=math.exp(3), head_start=math.e, within=50
        )
        for name in ("arl", "risk", "steady_state_delay", "alarm_within", "median"):
            assert getattr(chart, name) == pytest.approx(getattr(rule, name), rel=1e-7)


def test_an_arl_tunes_h():
    assert verify.evaluate(*UNIT_SHIFT, k=0.5, arl="930.887012064").threshold == pytest.approx(5)
    counts = verify.evaluate("poisson:4", "poisson:7", k=5, arl=400)
    assert counts.control_chart == {"k": 5, "h": 10} and "421.6501 is reached" in counts.note


def test_a_shewhart_rule_has_a_geometric_run_length():
    chance = ndtr(-math.log(0.9) - 0.5)
    result = verify.evaluate(*UNIT_SHIFT, "cusum", threshold=0.9, within=3, true="normal:-3,2")
    assert result.alarm_within == pytest.approx(1 - (1 - chance) ** 3, rel=1e-10)
    assert result.quantiles == {q: stats.geom(chance).ppf(q) for q in result.quantiles}
    assert result.true[0]["mean"] == pytest.approx(1 / ndtr((-3.5 - math.log(0.9)) / 2), rel=1e-9)


@pytest.mark.parametrize(
    ("pre", "post", "true", "rule"),
    [
        ("normal:0,1", "normal:0.5,0.5", "normal:0.2,0.8", "sr"),
        ("normal:0,1", "normal:0,2", "gamma:2,2", "cusum"),
        ("normal:0,1", "normal:1,1", "poisson:0.5", "sr"),
        ("laplace:0,1", "laplace:1,1", "logistic:0.5,1", "cusum"),
        ("exponential:1", "exponential:2", "gamma:2,3", "srp"),
        ("poisson:3", "poisson:1", "binomial:6,0.3", "srp"),
        ("categorical:0.5,0.3,0.2", "categorical:0,0.4,0.6", "binomial:2,0.6", "cusum"),
    ],
)
def test_a_true_law_against_simulation(pre, post, true, rule):
    result = verify.evaluate(pre, post, rule, threshold=12, true=[true, pre], within=10)
    assert result.true[1]["mean"] == result.arl
    rng, size = np.random.default_rng(1), 10_000
    before, after = (parse_law(law).floats for law in (pre, post))
    density = "logpmf" if parse_law(pre).counts else "logpdf"
    starts = np.zeros(size)
    if rule == "srp":
        starts = np.array(
            [*map(QuasiStationaryStart(parse_model(pre, post), 12), rng.random(size))]
        )

    def run_lengths(law):
        statistic, lengths, floats = starts, Counter(), parse_law(law).floats
        while len(statistic):
            data = floats.ppf(rng.random(len(statistic)))
            ratio = np.exp(getattr(after, density)(data) - getattr(before, density)(data))
            statistic = ratio * (np.maximum(statistic, 1) if rule == "cusum" else 1 + statistic)
            lengths[len(lengths) + 1] = np.count_nonzero(statistic >= 12 - 1e-9)
            statistic = statistic[statistic < 12 - 1e-9]
        return np.array([*lengths.elements()])

    lengths, (found, _) = run_lengths(true), result.true
    assert abs(lengths.mean() - found["mean"]) < 4 * lengths.std() / math.sqrt(size)
    assert (lengths < found["median"]).mean() < 0.52 > (lengths > found["median"]).mean()
    assert (run_lengths(pre) <= 10).mean() == pytest.approx(result.alarm_within, abs=0.02)


def test_the_chances_of_no_alarm_add_up_to_the_arl():
    rule = partial(verify.evaluate, "normal:0,1", "normal:0.3,1", "sr", threshold=6, head_start=1)
    total = 1 + sum(1 - rule(within=count).alarm_within for count in range(1, 80))
    assert total == pytest.approx(rule().arl, rel=1e-9)


def test_a_custom_model_reads_a_true_law_through_log_ratio():
    model = verify.CustomModel(
        "shift", lambda t: ndtr(math.log(t) + 0.5), lambda t: ndtr(math.log(t) - 0.5)
    )
    options = {"model": model, "rule": "cusum", "threshold": math.exp(5), "true": "normal:0.25,1"}
    result = verify.evaluate(**options, log_ratio=lambda x: x - 0.5)
    assert result.true[0]["mean"] == pytest.approx(141.687745217, rel=1e-9)
    with pytest.raises(verify.InputError, match="pass log_ratio"):
        verify.evaluate(**options)


def test_the_command(pollak):
    arguments = "evaluate --pre poisson:4 --post poisson:7 --rule cusum --k 5 --h 10 --within 1"
    arguments = *arguments.split(), "--true", "poisson:5.5", "--true", "poisson:0.1"
    found = json.loads(pollak(*arguments, "--json")[1])
    assert found["alarm_within"] == pytest.approx(stats.poisson(4).sf(14), rel=1e-9)
    assert [(each["law"], each["mean"]) for each in found["true"]] == [
        ("poisson:5.5", pytest.approx(15.1731369699)),
        ("poisson:0.1", None),
    ]
    assert found["median"] == found["quantiles"]["0.5"]
    text = pollak(*arguments)[1]
    assert "k = 5, h = 10 (in the data's units, for a rise)" in text and "above 1e+12" in text


def test_a_chart_travels_between_processes():
    for laws in (UNIT_SHIFT, ("poisson:0.2", "poisson:1"), ("exponential:3", "exponential:1")):
        result = verify.evaluate(*laws, k=0.5, h=2)
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("pre", "post", "k", "h", "data", "alarms"),
    [
        ("poisson:0.5", "poisson:1.5", "0.9", "0.3", [1, 1, 1, 0, 1], [3]),  # floats fall short
        ("poisson:4", "poisson:2", "2.9", "4.8", [5, 0, 1, 0, 2, 1], [3, 6]),
        ("normal:10,2", "normal:8,2", "0.5", "2", [7, 20, 7, 7, 7], [4]),
        ("exponential:1", "exponential:2", "0.7", "1", [0.1, 0.4, 5, 0.2, 0.2], [5]),
    ],
)
def test_the_detector_stops_on_a_tie(pre, post, k, h, data, alarms):
    chart = verify.evaluate(pre, post, k=k, h=h)
    first, second = verify.detector(chart), verify.detector(chart)
    assert first.run(np.array(data, dtype=float), restart=True) == alarms
    for row, x in enumerate(data, 1):
        assert second.update(x) == (row in alarms) == (second.statistic > second.boundary - 1e-9)
        second.restore(second.to_json())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--h 5", "needs its reference value"),
        ("--k 0.5", "either h or an ARL"),
        ("--k 0.5 --h 5 --arl 100", "not both"),
        ("--k 0.5 --h 5 --threshold 5", "not both"),
        ("--k 0.5 --h 5 --digits 5", "not both"),
        ("--k 0.5 --h 5 --rule sr", "describe a CuSum chart"),
        ("--k 0.5 --h=-5", "must be positive"),
        ("--k 0.5 --h 5 --head-start 5", "not below the threshold"),
        ("--k 0.5 --h 50", "above the limit"),
        ("--k 1e200 --h 5", "past the limits"),
        ("--k 0.5 --arl 2", "raise the ARL"),
        ("--k 0.5 --h 5 --post normal:0,2", "for a normal mean shift"),
        ("--k 1 --h 5 --pre bernoulli:0.1 --post bernoulli:0.2", "only one way"),
        ("--k 1 --h 5 --pre categorical:.3,.4,.3 --post categorical:.4,.2,.4", "same mean"),
        ("--k 0.5 --h 5 --within 0", "number of observations"),
        ("--k 0.5 --h 5 --true normal", "number of parameters"),
        ("--k 5 --h 5 --pre poisson:4 --post poisson:7 --true normal:5,2", "poisson:4 cannot"),
        ("--k 2 --h 5 --pre exponential:1 --post exponential:0.5 --true normal:1,1", "cannot"),
        ("--arl 10", "name a rule"),
    ],
)
def test_bad_input(pollak, arguments, message):
    model = "--pre", UNIT_SHIFT[0], "--post", UNIT_SHIFT[1]
    status, output, errors = pollak("evaluate", *model, *arguments.split())
    assert (status, output) == (2, "")
    assert message in errors
