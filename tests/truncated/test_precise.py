"""The mpmath values: against closed forms, plain quadrature and the checker's enclosures."""

import doctest
import math
import subprocess
import sys
from fractions import Fraction as F
from itertools import product

import mpmath as mp
import pytest
from flint import ctx as arb_context

import verify.truncated
from verify import InputError
from verify.certify.grid import Grid
from verify.certify.truncated import dual_value_above
from verify.certify.truncated_error import enclose_transfer, enclose_truncation_error
from verify.core.exact import rational_bounds
from verify.models.pairs import parse_model
from verify.models.precise import new_context, real, smooth_law
from verify.truncated import (
    bellman,
    block_length,
    contraction,
    exact_bellman,
    gaussian_order,
    least_order,
    transfer_modulus,
    truncation_error,
)

COIN = "bernoulli:1/4", "bernoulli:1/2"
DIE = "categorical:0.5,0.3,0.2", "categorical:0.2,0.3,0.5"
ZERO_RATIO = "categorical:1/2,1/4,1/4", "categorical:1/4,0,3/4"
NORMAL = "normal:0,1", "normal:1,1"
FASTER = "exponential:1", "exponential:2"
POISSON = "poisson:1", "poisson:2"
SMOOTH = [
    NORMAL,
    FASTER,
    FASTER[::-1],
    ("normal:0,1", "normal:0,2"),
    ("normal:0,1", "normal:1,0.5"),
    ("gamma:2,1", "gamma:3,1"),
    ("gamma:0.3,1", "gamma:1,2"),
    ("beta:2,3", "beta:3,2"),
    ("beta:1,1", "beta:2,2"),
    ("beta:0.4,2", "beta:0.4,5"),
]
DISCRETE = [
    COIN,
    COIN[::-1],
    DIE,
    ZERO_RATIO,
    POISSON,
    POISSON[::-1],
    ("binomial:5,.2", "binomial:5,.4"),
]
WEIGHTS = [F(6, 5), F(2, 5), F(0), F(3, 10), F(1, 10)]


def exact(number):
    return number if isinstance(number, F) else F(*map(int, mp.libmp.to_rational(number._mpf_)))


def assert_holds(found, truth, digits):
    """The digits that `found` claims are at least `digits`, and are right."""
    assert found.digits >= digits
    assert abs(exact(found.value) - exact(truth)) <= exact(found.error)
    assert exact(found.error) * 10**found.digits <= abs(exact(found.value))


@pytest.mark.parametrize(
    "laws", [*SMOOTH, ("beta:1e4,1e4", "beta:1e4,9800"), ("gamma:1e4,1", "gamma:1e4,1.01")]
)
def test_the_distribution_function_lies_in_its_enclosure(laws):
    model, ctx = parse_model(*laws), new_context(50)
    log_t = [F(k, 7) for k in (-30, -4, -1, 0, 2, 5, 20)]
    values = smooth_law(ctx, model).pre_cdf([real(ctx, x) for x in log_t])
    with arb_context.workprec(128):
        for value, (enclosure, _) in zip(values, model.enclose(log_t), strict=True):
            least, most = rational_bounds(enclosure)
            assert (
                least - F(1, 10**40) <= exact(value) <= most + F(1, 10**40) < least + F(1, 10**18)
            )


@pytest.mark.parametrize(("block", "power"), [(1, F(1, 2)), (4, F(1, 100)), (4, F(9, 10))])
def test_tau_is_the_best_test_on_all_histories(block, power):
    pre, post = [F(1, 2), F(3, 10), F(1, 5)], [F(1, 5), F(3, 10), F(1, 2)]
    masses = [
        tuple(math.prod(law[x] for x in history) for law in (pre, post))
        for history in product(range(3), repeat=block)
    ]
    # The dual of the linear program that defines tau.
    truth = max(
        s * power - sum(max(s * q - p, 0) for p, q in masses) for s in {p / q for p, q in masses}
    )
    assert_holds(transfer_modulus(*DIE, block, power, 40), truth, 40)


def test_tau_by_counts_equals_tau_by_outcomes():
    for p, q in (("1/4", "1/2"), ("1/2", "1/4")):
        listed = (f"categorical:{1 - F(x)},{x}" for x in (p, q))
        truth = transfer_modulus(*listed, 600, 0.3, 60).value
        assert_holds(
            transfer_modulus(f"binomial:3,{p}", f"binomial:3,{q}", 200, 0.3, 30), truth, 30
        )


def test_tau_on_a_steep_kink():
    assert_holds(contraction("bernoulli:1e-300", "bernoulli:1/2", 1), F(1, 10**300), 15)


@pytest.mark.parametrize(("block", "power"), [(1, "0.5"), (2, "1e-6"), (9, "0.999"), (60, "0.5")])
@pytest.mark.parametrize(
    ("laws", "shape", "rate"),
    [(FASTER, 1, 2), (FASTER[::-1], 1, 0.5), (("normal:0,1", "normal:0,2"), 0.5, 0.25)],
)
def test_tau_where_the_sum_is_a_gamma_variable(laws, shape, rate, block, power):
    with mp.workdps(50):

        def rejected(log_x):
            ends = (0, mp.exp(log_x)) if rate > 1 else (mp.exp(log_x), mp.inf)
            return mp.gammainc(shape * block, *ends, regularized=True)

        low, high = mp.mpf(-40), mp.mpf(8)
        for _ in range(125):
            middle = (low + high) / 2
            too_far = (rejected(middle) > mp.mpf(power)) == (rate > 1)
            low, high = (low, middle) if too_far else (middle, high)
        truth = rejected(low - mp.log(rate))
    assert_holds(transfer_modulus(*laws, block, power, 20), truth, 20)


def test_tau_for_a_normal_shift():
    with mp.workdps(250):
        assert_holds(contraction("normal:3,2", "normal:2,2", 5, 100), mp.ncdf(-1.5), 100)
        found = transfer_modulus(*NORMAL, 4, mp.ncdf(-9), 100)
        assert_holds(found, mp.ncdf(-11), 100)


@pytest.mark.parametrize("laws", [NORMAL, FASTER, SMOOTH[4], SMOOTH[5], SMOOTH[7], *DISCRETE])
def test_delta_and_the_truncation_error_lie_in_their_enclosures(laws):
    model, risk = parse_model(*laws), F(5, 2)
    for found, (least, most) in [
        (contraction(*laws, risk, 12), enclose_transfer(model, block_length(risk), 128)),
        (truncation_error(*laws, risk, 50, 12), enclose_truncation_error(model, risk, 50)),
    ]:
        assert found.reached and most < least * F(12, 10)
        assert least - exact(found.error) <= exact(found.value) <= most + exact(found.error)


@pytest.mark.parametrize("laws", [*SMOOTH, *DISCRETE])
def test_the_dual_value_lies_just_below_the_checkers_bound(laws):
    found = bellman(*laws, 3, WEIGHTS, digits=8).dual_value
    grid = Grid(F(1, 64), -400, 520, 50)
    above = dual_value_above(parse_model(*laws), grid, F(3), WEIGHTS)
    assert found.reached
    assert above * F(9995, 10000) < exact(found.value) <= above + exact(found.error)


def test_example_5_4_and_the_least_order():
    assert gaussian_order(0.5, 5, "1e-2") == gaussian_order(-0.5, 5, 0.01) == 1375
    assert [block_length(r) for r in (1, 1.01, 1.5, 5)] == [1, 2, 2, 9]
    assert least_order(*NORMAL, "9.6444898", "1e-3") // 10**6 == 63
    for laws in (COIN, NORMAL, FASTER):
        order = least_order(*laws, 40, "1e-3")
        before, at = (truncation_error(*laws, 40, n, 40).value for n in (order - 1, order))
        assert exact(at) < F(1, 1000) <= exact(before)
    # At risk 1, eps_N is 4 (3/4)^N.
    assert [least_order(*COIN, 1, error) for error in (100, 3.1, 3, 2.25)] == [1, 1, 2, 3]


def test_the_truncation_error_keeps_its_digits_at_a_huge_order():
    with mp.workdps(120):
        truth = mp.log(4) + 10**60 * mp.log(0.75)
        assert abs(mp.log(truncation_error(*COIN, 1, 10**60).value) - truth) < 1e-15


@pytest.mark.parametrize("laws", [COIN, DIE, ZERO_RATIO])
@pytest.mark.parametrize(("effort", "digits"), [(1, 60), ("1e-6", 2), ("1e-4", 10)])
def test_the_discrete_recursion_against_exact_rationals(laws, effort, digits):
    weights = [F(1), *(F(k % 4, 9) for k in range(9))]
    truth, found = exact_bellman(*laws, 4, weights), bellman(*laws, 4, weights, 60, effort)
    assert found.reached == (effort == 1)
    assert_holds(found.dual_value, truth.dual_value, digits)
    assert_holds(found.value(2, 0), truth.value(2, 0), digits)
    assert_holds(found.advantage(1, 50), truth.advantage(1, 50), digits)
    assert found.value(1, 50).value == found.value(10, 0).value == 0
    for boundary, true_boundary in zip(found.boundaries, truth.boundaries, strict=True):
        assert_holds(boundary, true_boundary, digits)


@pytest.mark.parametrize(("laws", "digits"), [(NORMAL, 20), (FASTER, 18), (SMOOTH[3], 10)])
def test_the_continuous_recursion_against_quadrature(laws, digits):
    """Order 3 with r = 3 and weights 1, 1/4, 1/2, so that W_2(1/2 + s) = (2 - s)+."""

    def shortfall(t):  # E_inf (t - L)+
        if laws == NORMAL:
            return t * mp.ncdf(mp.log(t) + 0.5) - mp.ncdf(mp.log(t) - 0.5)
        if laws == FASTER:
            return t * t / 4 if t < 2 else t - 1
        x = mp.sqrt(max(mp.log(2 * t), 0) * 4 / 3)
        return t * mp.erf(x) - mp.erf(x / 2)

    def advantage(m):
        return 1.75 - m + m * shortfall(2 / m)

    with mp.workdps(32):
        boundary = mp.findroot(advantage, 2)
        top = boundary - 0.25
        if laws == NORMAL:
            points = [-14, -6, -2, mp.log(top)]
            later = mp.quad(lambda u: advantage(0.25 + mp.exp(u)) * mp.npdf(u, -0.5), points)
        elif laws == FASTER:
            later = mp.quad(lambda s: advantage(0.25 + s) / 2, [0, 0.75, min(top, 2)])
        else:
            points = [0, mp.sqrt(mp.log(2 * top) * 8 / 3)]
            later = mp.quad(
                lambda x: advantage(0.25 + mp.exp(3 * x * x / 8) / 2) * 2 * mp.npdf(x), points
            )
        dual_value, at_half = 3 + later, advantage(mp.mpf(0.5))
    found = bellman(*laws, 3, [1, 0.25, 0.5], digits)
    assert_holds(found.dual_value, dual_value, digits)
    assert_holds(found.boundaries[0], boundary, digits)
    assert_holds(found.value(1, 0.5), at_half, digits)
    assert_holds(found.advantage(1, 0), F(15, 4), digits)
    assert found.reached and f"{digits} digits hold" in str(found)


@pytest.mark.parametrize("shift", ["0.1", "-2"])
def test_the_normal_kernel_agrees_with_the_general_one(shift, monkeypatch):
    def numbers():
        found = bellman("normal:0,1", f"normal:{shift},1", 3, [1.2, 0, 0.3], digits=16)
        assert found.reached
        return [found.dual_value, *found.boundaries, *(found.value(1, m) for m in (0, "1e-9"))]

    quick = numbers()
    monkeypatch.setattr("verify.truncated.normal_kernel._MAX_SHIFT", 0)
    for ours, general in zip(quick, numbers(), strict=True):
        assert abs(ours.value - general.value) <= ours.error + general.error


def test_too_little_effort_gives_fewer_digits_and_says_so():
    found = bellman(*NORMAL, 3, WEIGHTS, digits=50, effort=0.001)
    assert not found.reached and 8 <= found.digits < 20
    assert "fewer than asked for" in str(found) and found.to_dict()["reached"] is False


def test_orders_one_and_two():
    for laws in (NORMAL, COIN):
        assert_holds(bellman(*laws, 3, [2], 30).dual_value, F(5), 30)
        assert_holds(bellman(*laws, 3, [0, 1]).dual_value, F(4), 10)


def test_global_precision_is_neither_read_nor_changed():
    def results():
        numbers = [truncation_error(*laws, 2, 9, 20) for laws in (NORMAL, FASTER, POISSON)]
        numbers += [bellman(*laws, 2, [1, 0.1]).dual_value for laws in (NORMAL, POISSON)]
        return [(exact(number.value), number.to_dict()) for number in numbers]

    expected = results()
    assert mp.mp.prec == 53
    with mp.workprec(7):
        assert results() == expected
        assert mp.mp.prec == 7


def test_the_manual_shows_what_the_code_prints():
    failed, attempted = doctest.testfile("../../docs/paper-objects.md")
    assert attempted and not failed


def test_names_are_loaded_on_first_use():
    assert all(hasattr(verify.truncated, name) for name in dir(verify.truncated))
    program = "import sys, verify.truncated; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bellman(*NORMAL, 0.5, [1]), "at least 1"),
        (lambda: bellman(*NORMAL, 2, [1, -0.1]), "negative"),
        (lambda: bellman(*NORMAL, 2, [1e40]), "past the limit"),
        (lambda: bellman(*NORMAL, 2, [1], digits=0), "digits"),
        (lambda: bellman(*NORMAL, 2, [1], effort=0), "effort"),
        (lambda: bellman(*NORMAL, 2, [1, 1, 1], effort=1e-6), "raise the effort"),
        (lambda: bellman("normal:0,1", "normal:1e-5,1", 2, [1, 1]), "too close"),
        (lambda: bellman(*ZERO_RATIO[::-1], 2, [1]), "only after"),
        (lambda: transfer_modulus(*COIN, 3, 1), "between 0 and 1"),
        (lambda: transfer_modulus(*COIN, 0, 0.5), "block length"),
        (lambda: transfer_modulus(*DIE, 10**4, 0.5), "merge outcomes"),
        (lambda: contraction(*POISSON, "1e300"), "past the limit"),
        (lambda: truncation_error(*COIN, 0.99, 5), "at least 1"),
        (lambda: truncation_error(*COIN, 2, 0), "order"),
        (lambda: least_order(*COIN, 2, 0), "positive"),
        (lambda: least_order(*NORMAL, 1000, 0.1), r"about 2\.7\d+e\+442"),
        (lambda: gaussian_order(0, 5, 0.1), "not be 0"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
