"""The quadrature checker: its enclosures hold the truth, and each condition is needed."""

import copy
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import islice

import numpy as np
import pytest
from flint import arb, ctx

import verify
from tests.support.quadrature_mpmath import dual_value
from verify.api.check import load
from verify.certify.conditions import Rejected
from verify.certify.quadrature.kernel import Kernel, Panels, largest
from verify.certify.quadrature.tail import Tail, advantage, run_length
from verify.certify.quadrature.upper import Performance, _Law
from verify.core.exact import ball, number_text
from verify.search.quadrature.scheme import Gauss
from verify.search.quadrature.sweep import Sweep
from verify.search.quadrature.witnesses import Layout, Solution

ONE, TEN = Fraction(1), Fraction(10)


@cache
def bracket(digits):
    return verify.bound("normal:0,1", "normal:1,1", 10, digits=digits, method="quadrature")


def solution_of(witness):
    return Solution(witness.weights, witness.boundaries, witness.tail_boundary, ONE)


def layout(order=24, panels=5, tail_panels=5, precision=100):
    early, late = (Gauss(1.0, order, 1.25, 2.5, count) for count in (panels, tail_panels))
    return Layout(ONE, early, late, precision, 40)


def enclose_dual(dual, risk):
    with ctx.workprec(dual.scheme.precision):
        return dual.enclose(ONE, TEN, risk)[0]


def figures(rule):
    with ctx.workprec(rule.scheme.precision):
        found = Performance(rule, ONE)
        late = [value for delays in islice(found.late_delays(), 5) for value in delays]
        return [found.arl, *found.early_delays, *late]


COARSE = [
    *({"order": order} for order in (8, 9, 10, 12)),
    {"panels": 3},
    {"tail_panels": 3},
    *({"precision": bits} for bits in (24, 32, 40)),
]


@pytest.mark.parametrize("changed", [False, True])
@pytest.mark.parametrize(("order", "count"), [(2, 6), (4, 6), (8, 1), (8, 3), (16, 6), (30, 8)])
def test_one_step_holds_the_normal_distribution_function(order, count, changed):
    with ctx.workprec(120):
        panels, top = Panels(ONE / 2, order, arb(1), Fraction(3, 2), count), arb(7)
        sources = [arb(1) / 10, arb(1), arb(7), arb(40)]
        kernel = Kernel(panels, sources, top, changed=changed)
        means = kernel.expect([arb(1)] * (order * count), arb(1))
        for source, mean in zip(sources, means, strict=True):
            score = 2 * (top / source).log() + (-1 if changed else 1) * arb(1) / 4
            assert mean.contains((-score / arb(2).sqrt()).erfc() / 2)
        assert order < 30 or means[2].rad() < 1e-25


def test_a_high_ellipse_pays_for_the_integrand_s_growth():
    with ctx.workprec(120):
        panels = Panels(ONE / 10, 4, arb(2), Fraction(25), 4)
        (mean,) = Kernel(panels, [arb(1)], arb(1), changed=False).expect([arb(1)] * 16, arb(1))
        assert mean.contains((-arb(1) / 20 / arb(2).sqrt()).erfc() / 2)


@pytest.mark.parametrize(("guess", "slack"), [("5/4", "0"), ("2", "1/4")])
def test_the_run_length_allows_for_the_worst_that_its_lemma_admits(guess, slack):
    """For W = 1/2, the equation f = 1 + W f + slack (1 + f) is just within the error allowed."""
    guess, slack = Fraction(guess), Fraction(slack)
    found, _ = run_length(lambda values: [values[0] / 2], [ball(slack)], [guess])
    worst = ball((1 + slack) / (ONE / 2 - slack))
    assert found.values[0].contains(worst)
    assert found.size >= 1 + worst


def test_few_nodes_widen_the_tail_s_reward():
    solution, rewards = solution_of(load(bracket(6)).lower_witness), []
    for dual in (layout(order=8).dual(solution), layout().dual(solution)):
        with ctx.workprec(100):
            tail = Tail(Panels.of(ONE, dual.scheme, dual.tail_panels), dual.tail_boundary)
            rewards.append(advantage(tail, dual.run_length, dual.reward, dual.advantage)[1])
    assert rewards[0].contains(rewards[1])


def test_a_law_s_error_counts_in_its_survival():
    assert _Law([arb(1) / 2], arb(1) / 4).survival().contains(arb(3) / 4)


def test_mpmath_lands_inside_the_dual_enclosure():
    found = load(bracket(6))
    dual, risk = found.lower_witness, found.lower
    expected = arb(str(dual_value(ONE, TEN, risk, dual.weights, dual.tail_boundary)))
    assert enclose_dual(dual, risk).contains(expected)
    sharper = enclose_dual(layout(order=16, panels=4).dual(solution_of(dual)), risk)
    assert sharper.contains(expected)
    assert sharper.rad() < 1e-9 < -expected


@pytest.mark.parametrize("coarse", COARSE, ids=str)
def test_few_nodes_or_bits_widen_every_enclosure_around_the_truth(coarse):
    found = load(bracket(6))
    solution = solution_of(found.upper_witness)
    true = enclose_dual(layout().dual(solution), found.lower), *figures(layout().rule(solution))
    poor = layout(**coarse)
    wide = enclose_dual(poor.dual(solution), found.lower), *figures(poor.rule(solution))
    assert all(outer.contains(inner) for outer, inner in zip(wide, true, strict=True))
    assert max(value.rad() for value in true) < 1e-15 < wide[0].rad()


@pytest.mark.parametrize("order", [1, 2, 4, 6, 9, 14])
@pytest.mark.parametrize("precision", [8, 20, 64])
def test_no_coarse_witness_proves_a_false_claim(order, precision):
    truth, found = bracket(11), load(bracket(6))
    solution, poor = solution_of(found.upper_witness), layout(order, 4, 4, precision)
    with pytest.raises(Rejected):
        poor.dual(solution).prove(found.model, TEN, truth.upper)
    with pytest.raises(Rejected):
        poor.rule(solution).prove(found.model, TEN, truth.lower)


@pytest.mark.parametrize("factor", ["0.9", "0.999", "1.001", "1.05"])
def test_inexact_boundaries_are_paid_for(factor):
    found = load(bracket(6))
    dual = layout().dual(solution_of(found.lower_witness))
    moved = replace(dual, boundaries=tuple(b * Fraction(factor) for b in dual.boundaries))
    assert enclose_dual(moved, found.lower).contains(enclose_dual(dual, found.lower).mid())


def test_inexact_guesses_of_the_tail_are_paid_for():
    solution = solution_of(load(bracket(6)).lower_witness)
    dual, error = layout().dual(solution), Fraction(1001, 1000)
    lengths, guess = ([error * v for v in vector] for vector in (dual.run_length, dual.advantage))
    with ctx.workprec(100):
        tail = Tail(Panels.of(ONE, dual.scheme, dual.tail_panels), dual.tail_boundary)
        kernel = tail.kernel(changed=False)
        length, _ = run_length(kernel.apply, kernel.slack, lengths)
        values, reward = advantage(tail, lengths, dual.reward * error, guess)
        balls = *length.values, *values.values, reward
        exact = *dual.run_length, *dual.advantage, dual.reward
        assert all(wide.contains(ball(value)) for wide, value in zip(balls, exact, strict=True))


def test_floor_and_ceiling_hold_every_later_delay():
    rule = layout().rule(Solution((Fraction(3),), (), Fraction(6), ONE))
    with ctx.workprec(100):
        late = list(islice(Performance(rule, ONE).late_delays(), 12))
    for j, bounds in enumerate(late):
        assert all(bounds.floor < later.delay < bounds.ceiling for later in late[j:])


def test_a_late_delay_cannot_hide_behind_the_early_ones():
    """From a high head start D_0 is small, and the delays rise to their limit."""
    rule, model = layout().rule(Solution((Fraction(6),), (), TEN, ONE)), load(bracket(6)).model
    rule.prove(model, TEN, Fraction(3))
    with pytest.raises(Rejected, match="delay in the tail"):
        rule.prove(model, TEN, Fraction(5, 2))


def scaled(factor):
    return lambda text: number_text(Fraction(text) * Fraction(factor))


def all_scaled(factor):
    return lambda texts: list(map(scaled(factor), texts))


def entry(index, text):
    return lambda texts: [*texts[:index], text, *texts[index:][1:]]


def altered(path, change):
    document = parent = copy.deepcopy(bracket(6).certificate)
    *parents, key = (
        path.replace("LOWER", "witnesses.lower").replace("UPPER", "witnesses.upper").split(".")
    )
    for name in parents:
        parent = parent[name]
    parent[key] = change(parent[key]) if callable(change) else change
    return document


@pytest.mark.parametrize(
    ("path", "change", "reason"),
    [
        ("claim.lower", scaled("1.000001"), "dual value is not shown"),
        ("claim.lower", "9", "multiplier"),
        ("claim.upper", scaled("0.999999"), "delay at change time 0"),
        ("arl", "10.00001", "ARL is not shown"),
        ("arl", "9.9999", "dual value is not shown"),
        ("model.post", "normal:1,1.001", "only for a normal mean shift"),
        ("model.post", "normal:0.999,1", "is not proved"),
        ("UPPER.tail.settling_steps", 2, "not settled"),
        ("UPPER.tail.delay", all_scaled(3), "too far from its equation"),
        ("UPPER.tail.delay", entry(0, "0"), "run length is not positive"),
        ("LOWER.tail.advantage", entry(-2, "1e-30"), "not 0 at the tail's boundary"),
        ("LOWER.boundaries", entry(0, "1"), "too far from the Bellman"),
        *(
            (f"{side}.{field}", change, reason)
            for side in ("LOWER", "UPPER")
            for field, change, reason in [
                ("weights", entry(1, "-1e-9"), "weight is negative"),
                ("weights", entry(0, "0"), "first weight"),
                ("boundaries", entry(0, "0"), "a boundary is not positive"),
                ("tail.boundary", "-1", "tail's boundary"),
                ("tail.run_length", all_scaled(-1), "run length is not positive"),
                ("height", "3.01", "too high"),
                ("height", "0", "not positive"),
                ("height", "0.1", "too coarse"),
                ("half_width", "-1", "not positive"),
                ("half_width", "1e300", "is not proved"),
                ("precision", 8, "is not proved"),
            ]
        ),
    ],
)
def test_an_altered_certificate_is_rejected(path, change, reason):
    assert reason in verify.check(altered(path, change)).reason


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("LOWER.precision", 10**6),
        ("LOWER.order", 201),
        ("UPPER.panels", 300),
        ("UPPER.tail.panels", 0),
        ("UPPER.tail.settling_steps", 10**6),
        ("UPPER.weights", ["1"] * 100_001),
        ("UPPER.weights", []),
        ("LOWER.boundaries", []),
        ("LOWER.tail.advantage", lambda texts: texts[1:]),
        ("UPPER.tail.delay", lambda texts: [*texts, "1"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_certificate_past_the_limits_is_refused(path, change):
    with pytest.raises(verify.InputError, match=path.rpartition(".")[2]):
        verify.check(altered(path, change))


def test_an_undefined_ball_is_never_dropped_from_a_maximum():
    with pytest.raises(Rejected):
        largest([arb(1), arb("nan"), arb(2)])


def test_the_jacobian_matches_finite_differences():
    gauss = Gauss(1.0, 19, 1.84, 2.99, 3)
    point = np.array([2.4, 0.9, 0.5, 1.1, np.log(5.9), np.log(1.3)])

    def outputs(unknowns):
        sweep = Sweep(gauss, gauss, unknowns)
        return np.append(sweep.residual(10), np.log(sweep.boundaries[1:]))

    jacobian, boundaries = Sweep(gauss, gauss, point).derivatives()
    slopes = [(outputs(point + h) - outputs(point - h)) / 2e-6 for h in 1e-6 * np.eye(6)]
    assert np.abs(np.vstack([jacobian, boundaries[1:]]) - np.transpose(slopes)).max() < 1e-7
