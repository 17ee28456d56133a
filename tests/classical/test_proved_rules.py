"""`evaluate --digits`, and the gaps that `compare` proves."""

import json
from fractions import Fraction
from itertools import islice

import pytest
from flint import arb, ctx
from mpmath import mp

import verify
from verify.certify.conditions import Rejected
from verify.certify.quadrature.classical import (
    CusumChart,
    ShiryaevRobertsChart,
    Step,
    gap,
    interval,
)
from verify.certify.quadrature.kernel import Scheme
from verify.classical.proved import with_proved_gap
from verify.search.quadrature.classical import _evaluator, enclose

UNIT = "normal:0,1", "normal:1,1"
FLAGS = "--pre", UNIT[0], "--post", UNIT[1]


@pytest.mark.parametrize(
    ("post", "rule", "threshold", "head_start"),
    [
        ("normal:1,1", "cusum", "148.4131591", None),
        ("normal:-0.5,1", "cusum", 12, 4),
        ("normal:3,1", "cusum", "1.001", "0.5"),
        ("normal:1,1", "sr", "562.541", "4.66"),
        ("normal:0.4,1", "sr", 30, 25),
        ("normal:2,1", "sr", "1/3", None),
    ],
)
def test_the_intervals_hold_the_independent_estimates(post, rule, threshold, head_start):
    options = {"threshold": threshold, "head_start": head_start, "change_times": "0,3,17,5000"}
    found = verify.evaluate("normal:0,1", post, rule, digits=15, **options)
    bounds, floats = found.bounds, verify.evaluate("normal:0,1", post, rule, **options)
    assert found.reached
    assert bounds.threshold == Fraction(threshold)
    pairs = [
        (floats.arl, bounds.arl),
        (floats.risk, bounds.risk),
        (floats.steady_state_delay, bounds.steady_state_delay),
        *zip(floats.delays.values(), bounds.delays.values(), strict=True),
    ]
    for estimate, (lower, upper) in pairs:
        assert 0 < upper - lower <= lower / 10**15
        assert estimate == pytest.approx(float(lower), rel=1e-8)


def test_a_cusum_threshold_below_one_gives_a_geometric_run_length():
    bounds = verify.evaluate(*UNIT, "cusum", threshold="1/2", digits=50).bounds
    with mp.workdps(70):
        for ends, drift in ((bounds.arl, -0.5), (bounds.risk, 0.5)):
            assert ends.lower < Fraction(str(1 / mp.ncdf(mp.log(2) + drift))) < ends.upper


@pytest.mark.parametrize("kind", [CusumChart, ShiryaevRobertsChart])
@pytest.mark.parametrize("error", [1e-3, 1e-5, 1e-8])
def test_few_nodes_widen_the_enclosures_around_the_truth(kind, error):
    def figures(error):
        evaluator = _evaluator(kind(Fraction(1), Fraction(9), Fraction(2)), error, 100)
        return [evaluator.arl(), *(x for late in islice(evaluator.delays(), 4) for x in late)]

    with ctx.workprec(100):
        pairs = zip(figures(error), figures(1e-22), strict=True)
        assert all(wide.contains(true) and true.rad() < 1e-18 for wide, true in pairs)


@pytest.mark.parametrize("kind", [CusumChart, ShiryaevRobertsChart])
def test_a_coarse_step_holds_the_chance_of_going_on(kind):
    chart = kind(Fraction(1), Fraction(9), Fraction(0))
    step = Step(chart, Scheme(53, 3, Fraction(1), Fraction(1)), 2, changed=False)
    exact = (-(arb(9).log() + arb(1) / 2) / arb(2).sqrt()).erfc() / 2
    assert step.expect([arb(1)] * 9, arb(1))[-1].contains(exact)


def test_delays_that_have_not_settled_give_wider_intervals():
    chart = ShiryaevRobertsChart(Fraction(1, 2), Fraction(200), Fraction(150))
    hasty, full = (enclose(chart, 100, (400,), 9, seconds) for seconds in (0.03, 100))
    assert full.relative_width < 1e-9 < hasty.relative_width
    for wide, true in ((hasty.risk, full.risk), (hasty.delays[400], full.delays[400])):
        assert wide.lower <= true.lower < true.upper <= wide.upper


def test_a_start_above_the_threshold_is_rejected():
    chart = ShiryaevRobertsChart(Fraction(1), Fraction(2), Fraction(3))
    with pytest.raises(Rejected, match="start"):
        Step(chart, Scheme(64, 10, Fraction(1), Fraction(2)), 4, changed=False)


def test_a_memoryless_chart_has_no_panels():
    chart = CusumChart(Fraction(1), Fraction(1, 2), Fraction(0))
    with pytest.raises(Rejected, match="no room"):
        Step(chart, Scheme(64, 10, Fraction(1), Fraction(2)), 4, changed=False)


def test_the_command_tunes_a_threshold_to_all_the_digits(pollak):
    arguments = "evaluate", *FLAGS, "--rule", "cusum", "--arl", 100, "--digits", 25
    result = json.loads(pollak(*arguments, "--json")[1])
    lower, upper = map(Fraction, result["bounds"]["arl"].values())
    assert (result["certified"], result["reached"]) == (True, True)
    assert 100 <= lower < upper < 100 + Fraction(100, 10**25)
    assert result["bounds"]["risk"]["upper"] in pollak(*arguments)[1].splitlines()[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--rule", "srp"), "only for cusum and sr"),
        (("--post", "normal:0,2"), "only for a normal mean shift"),
        (("--digits", 101), "at most 100"),
        (("--digits", -1), "whole number"),
        (("--post", "normal:0.02,1", "--threshold", 1000, "--digits", 100), "past the limits"),
    ],
)
def test_what_cannot_be_proved_is_refused(pollak, flags, message):
    basic = "--rule", "sr", "--threshold", 60, "--digits", 9
    status, output, error = pollak("evaluate", *FLAGS, *basic, *flags)
    assert (status, output) == (2, "")
    assert message in error


def test_compare_says_which_gaps_are_proved():
    result = verify.compare(*UNIT, 10)
    proved, rules = result.proved_excess_percent, result.to_dict()["rules"]
    assert proved["srp"] is rules["srp"]["proved_gap"] is None
    for name in ("cusum", "sr", "sr_r"):
        assert 0.99 * result.excess_percent[name] < proved[name] < result.excess_percent[name]
        assert Fraction(rules[name]["proved_gap"]["arl"]["upper"]) <= 10
        assert_inside(rules[name], rules[name]["proved_gap"])
        assert f"  {rules[name]['proved_gap']['threshold']}" in str(result)
    assert str(result).count(">= ") == 3


def test_no_gap_is_claimed_inside_the_bracket_or_for_a_larger_arl():
    rough = verify.bound(*UNIT, 10, digits=2)

    def proved(**options):
        return with_proved_gap(verify.evaluate(*UNIT, "sr", **options), rough)[1]

    assert proved(arl=10, head_start="1.389") is None
    assert proved(arl=11) is None
    assert proved(arl=10).percent > 10


def test_a_gap_needs_both_of_its_conditions():
    bounds = verify.evaluate(*UNIT, "sr", threshold=5, digits=5).bounds
    assert gap(bounds, bounds.arl.upper, bounds.risk.lower / 2).percent == 100
    assert gap(bounds, bounds.arl.lower, bounds.risk.lower / 2) is None
    assert gap(bounds, bounds.arl.upper, bounds.risk.lower) is None


def assert_inside(figures, bounds):
    assert figures["threshold"] == float(bounds["threshold"])
    pairs = [(figures[key], bounds[key]) for key in ("arl", "risk", "steady_state_delay")]
    pairs += [(delay, bounds["delays"][time]) for time, delay in figures["delays"].items()]
    for figure, ends in pairs:
        assert Fraction(ends["lower"]) <= figure <= Fraction(ends["upper"])


@pytest.mark.parametrize(
    ("rule", "options"),
    [
        ("cusum", {"arl": "1e8", "digits": 10}),
        ("sr", {"arl": 500, "head_start": "1/3", "digits": 12}),
        ("sr_r", {"arl": 50, "digits": 3}),
        ("sr", {"threshold": "1e7", "digits": 11}),
    ],
)
def test_every_figure_of_a_certified_result_lies_inside_its_bounds(rule, options):
    result = verify.evaluate(*UNIT, rule, **options)
    assert_inside(result.to_dict(), result.to_dict()["bounds"])
    assert result.delays_at([5, 6])[5] == result.delays[5]


def test_a_chart_that_starts_high_is_not_taken_for_memoryless():
    with pytest.raises(Rejected, match="cannot start above 1"):
        CusumChart(Fraction(1), Fraction(1, 2), Fraction(3)).geometric_mean(changed=False)


@pytest.mark.parametrize(("low", "high"), [(arb(1, 2), arb(3)), (arb(1), arb.nan())])
def test_an_enclosure_that_is_too_wide_gives_no_interval(low, high):
    with pytest.raises(Rejected, match="too wide"):
        interval(low, high)
