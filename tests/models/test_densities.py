"""Parts 5 to 7 of docs/proof-densities.md: the law of L for a written density."""

import math
import pickle
import random
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from flint import arb

from tests.support.densities import to_mpf
from tests.support.written import holds
from verify import InputError
from verify.certify.grid import Grid, tabulate
from verify.core.precision import working_precision
from verify.core.pulse import on_pulse
from verify.detectors import step_tables
from verify.laws.registry import parse_law
from verify.models.density import cells, cover, ties
from verify.models.density.cells import Level, Loose
from verify.models.density.guesses import RoughSlopes
from verify.models.density.sums import Sums
from verify.models.density.table import Table
from verify.models.observations import Impossible, observations_of
from verify.models.pairs import parse_model

NORMAL = "density:-inf,inf:exp(-x^2/2)/sqrt(2*pi)"
LAPLACE = "density:-inf,inf:exp(-abs(x))/2", "density:-inf,inf:exp(-abs(x-1))/2"
LEVELS = [Fraction(k, 37) for k in range(-150, 150, 7)] + [Fraction(k) for k in (-30, -1, 0, 1, 30)]


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(60), working_precision(128):
        yield


def clip(value, low=0, high=1):
    return min(max(value, mp.mpf(low)), mp.mpf(high))


def parabola(t):
    """L = 3 (1 - x^2) / 2 on (-1, 1)."""
    edge = mp.sqrt(clip(1 - 2 * t / 3))
    return 1 - edge, 1 - (3 * edge - edge**3) / 2


def wave(t):
    """L = 1 + cos x over two periods."""
    edge = mp.acos(clip(t - 1, -1))
    return 1 - edge / mp.pi, 1 - (edge + mp.sin(edge)) / mp.pi


def kink(t):
    """L = |x - 0.3| / 0.29 on (0, 1)."""
    sides = [clip(t * mp.mpf("0.29"), 0, side) for side in ("0.3", "0.7")]
    return sum(sides), sum(side**2 for side in sides) / mp.mpf("0.58")


def ramp(t):
    """L = 8 max(x - 1/2, 0) on (0, 1)."""
    return (1 + clip(t / 4)) / 2, clip(t / 4) ** 2


def pole(t):
    """From 3 x^2 / 2 to 1/2 on (-1, 1), so L = 1 / (3 x^2)."""
    edge = clip(1 / mp.sqrt(3 * t))
    return 1 - edge**3, 1 - edge


def shelf(t):
    """L = 2/3 on (-1, 0), and 2 (1 + 2 x) / 3 on (0, 1)."""
    edge = clip((3 * t / 2 - 1) / 2)
    return ((1 + edge) / 2, (1 + edge + edge**2) / 3) if 3 * t >= 2 else (mp.mpf(0),) * 2


TRUTHS = {
    ("uniform:-1,1", "density:-1,1:7-7*x^2"): parabola,
    ("density:0,4*pi:1", "density:0,4*pi:1+cos(x)"): wave,
    ("uniform:0,1", "density:0,1:abs(x-0.3)"): kink,
    ("uniform:0,1", "density:0,1:abs(x-0.5)+x-0.5"): ramp,
    ("density:-1,1:x^2", "uniform:-1,1"): pole,
    ("uniform:-1,1", "density:-1,1:1+x+abs(x)"): shelf,
    ("uniform:0,1", "density:0,1:-log(x)"): lambda t: (-mp.expm1(-t), 1 - (1 + t) * mp.exp(-t)),
    ("uniform:0,4", "density:1,2:5"): lambda t: (mp.mpf(0.75 + 0.25 * (t >= 4)), mp.mpf(t >= 4)),
}


def require_truth(enclosures, truth, levels):
    for level, balls in zip(levels, enclosures, strict=True):
        for ball, value in zip(balls, truth(mp.exp(to_mpf(level))), strict=True):
            assert holds(ball, value), (level, ball, value)


@pytest.mark.parametrize("laws", TRUTHS, ids=" ".join)
def test_enclosures_hold_the_truth_closely(laws):
    model, rng = parse_model(*laws), random.Random(5)
    for bits in (53, 128, rng.randrange(129, 400)):
        levels = LEVELS + [Fraction(rng.uniform(-5, 2)) for _ in range(20)]
        with working_precision(bits):
            enclosures = model.enclose(levels)
        require_truth(enclosures, TRUTHS[laws], levels)
        assert max(ball.rad() for balls in enclosures for ball in balls) < 1e-17
    rough = model.cdfs(np.array(levels, dtype=float))
    assert np.transpose(rough) == pytest.approx(np.array(enclosures, dtype=float), abs=1e-13)
    least, most = map(to_mpf, model.zero_mass())
    assert least <= TRUTHS[laws](mp.mpf("1e-200"))[0] + 1e-50 and most - least < 1e-9
    assert TRUTHS[laws](mp.mpf("1e-200"))[0] <= most


@pytest.mark.parametrize("tolerance", [-2, -6, -14])
@pytest.mark.parametrize("laws", TRUTHS, ids=" ".join)
def test_coarse_cells_hold_the_truth_too(laws, tolerance, monkeypatch):
    """Here the loose cells, the levels and the remainders are large enough to be missed."""
    monkeypatch.setattr(cover, "_TOLERANCE", tolerance)
    monkeypatch.setattr(cover, "WIDEST", 9)
    monkeypatch.setattr(cover, "_require_a_change", lambda *_: None)
    monkeypatch.setattr(cells, "REACH", 2)
    monkeypatch.setattr("verify.models.density.sums.REACH", 2)
    table = Table(*map(parse_law, laws))
    require_truth(table.sums.enclose(LEVELS), TRUTHS[laws], LEVELS)
    assert holds(table.zero_mass, TRUTHS[laws](mp.mpf("1e-200"))[0])


def test_the_fringe_of_an_irrational_end_counts(monkeypatch):
    monkeypatch.setattr("verify.laws.density.reading._END_DECIMALS", 10**13)
    table = Table(parse_law("uniform:0,4"), parse_law("density:0,pi:1"))
    ((pre, _),) = table.sums.enclose([Fraction(0)])
    assert holds(pre, 1 - mp.pi / 4) and holds(table.zero_mass, 1 - mp.pi / 4)


def test_what_lies_past_the_cells_counts(monkeypatch):
    """L is 0 past 1 in the first pair, and e^x / x^2 there in the second."""
    monkeypatch.setattr(cover, "FARTHEST", Fraction(2))
    before = parse_law("exponential:1")
    table = Table(before, parse_law("density:0,inf:(abs(1-x)+1-x)*exp(1-x)/2"))
    assert holds(table.zero_mass, mp.exp(-1))
    ((pre, _),) = Table(before, parse_law("density:1,inf:x^-2")).sums.enclose([Fraction(0)])
    assert holds(pre, 1 - mp.exp(-1))


@pytest.mark.parametrize("guess", [-1.0, 0.3, math.nan])
def test_a_poor_guess_only_widens_a_ball(guess, monkeypatch):
    def crossings(self, cells, levels):
        return np.full(len(cells), guess), np.ones(len(cells))

    monkeypatch.setattr(RoughSlopes, "crossings", crossings)
    laws = "uniform:-1,1", "density:-1,1:7-7*x^2"
    require_truth(parse_model(*laws).enclose(LEVELS), parabola, LEVELS)


def test_levels_that_round_to_one_float_are_told_apart():
    hair, half = Fraction(1, 10**30), arb(0.5)
    sums = Sums([Level(1 + hair, 1 + 3 * hair, half, half / 2)], [], RoughSlopes([]))
    below, within, above = sums.enclose([1 + k * hair for k in (0, 2, 3)])
    assert below == (half, 0) and above == (1, half / 2)
    assert all(ball.contains(a.union(b)) for ball, a, b in zip(within, below, above, strict=True))


def test_a_loose_cell_may_hold_any_ratio():
    tiny = 2.0**-60
    for pre, post in ((0.5, tiny), (tiny, 0.5), (0.25, 0.5)):
        sums, log_t = Sums([], [Loose(arb(pre), arb(post))], RoughSlopes([])), math.log(post / pre)
        below, above = sums.enclose([Fraction(log_t - 0.01), Fraction(log_t + 0.01)])
        assert below[0].contains(1 - arb(pre)) and below[1].contains(0)
        assert above[0].contains(1) and above[1].contains(arb(post))


@pytest.mark.parametrize(
    ("written", "named"),
    [
        (("exponential:1", "density:0,inf:x*exp(-x)"), ("exponential:1", "gamma:2,1")),
        (("density:0,1:3", "density:0,1:(1-x)^-0.5"), ("uniform:0,1", "beta:1,0.5")),
        ((NORMAL, "normal:1,2"), ("normal:0,1", "normal:1,2")),
        (("normal:0,1", "density:-inf,inf:1/(pi*(1+x^2))"), ("normal:0,1", "cauchy:0,1")),
        (("laplace:1,2", NORMAL), ("laplace:1,2", "normal:0,1")),
        (LAPLACE, ("laplace:0,1", "laplace:1,1")),
        (("t:5,3,1/2", "density:0,6:1"), ("t:5,3,1/2", "uniform:0,6")),  # its pieces move with it
    ],
    ids=" ".join,
)
def test_a_density_agrees_with_its_named_twin(written, named):
    ours, theirs = parse_model(*written), parse_model(*named)
    for level, *pairs in zip(LEVELS, ours.enclose(LEVELS), theirs.enclose(LEVELS), strict=True):
        for a, b in zip(*pairs, strict=True):
            assert a.overlaps(b) and (a.rad() < 1e-17 or (written == LAPLACE and abs(level) == 1))
    xs = np.array([-900, -2, 0, 1e-9, 0.25, 0.9, 2, 3, 900.0])
    mine, twin = (observations_of(model, None) for model in (ours, theirs))
    with np.errstate(all="ignore"):
        logs = mine.many(xs)
        assert logs.clip(-1e9) == pytest.approx(twin.many(xs).clip(-1e9), abs=1e-9, nan_ok=True)
    assert all(mine.one(x) == log for x, log in zip(xs, logs, strict=True) if not np.isnan(log))
    assert pickle.loads(pickle.dumps(mine)).one(0.25) == mine.one(0.25)


def test_observations_at_and_beyond_the_ends():
    both_infinite = observations_of(parse_model("beta:0.5,1", "density:0,1:(1+x)/sqrt(x)"), None)
    assert both_infinite.one(0.0) == pytest.approx(math.log(3 / 4))
    with pytest.raises(Impossible, match="outside the range"):
        both_infinite.one(1.5)
    with pytest.raises(Impossible, match="both densities are 0"):
        observations_of(parse_model("density:0,1:x", "beta:3,1"), None).one(0.0)
    assert observations_of(parse_model("uniform:0,4", "density:1,2:5"), None).one(3) == -math.inf


def test_a_tie_is_placed_on_the_side_that_a_garbling_can_reach():
    """Nothing has a lower L than the atom at -1, so it goes above its node."""
    model = parse_model(*LAPLACE)
    (pre, post), (all_pre, all_post) = model.enclose_untied([Fraction(-1), Fraction(1)])
    assert pre.contains(0) and post.contains(0) and all_pre.contains(1) and all_post.contains(1)
    assert 0 < model.table.blur.rad() <= min(pre.rad(), post.rad()) < 1e-18
    assert model.cdfs(np.array([-1.0, 1.0]))[0] == pytest.approx([0, 1], abs=1e-12)
    observations = observations_of(model, None)
    assert -1 < observations.atom_logs()[observations.one(-3.7)] < -1 + Fraction(1, 10**18)
    assert model.has_atoms and model.discrete is None


def test_the_cost_of_the_ties_widens_the_tables(monkeypatch):
    model = parse_model(*LAPLACE)
    monkeypatch.setattr(model.table, "blur", arb(0, 0.125))
    assert all(ball.rad() >= 0.125 for ball in model.enclose_untied([Fraction(0)])[0])


def test_a_detector_thins_with_each_tie_where_the_tables_have_it():
    model, grid = parse_model(*LAPLACE), Grid(Fraction(1, 4), 0, 6, 30)
    checked = tabulate(model, grid.step, grid.size).pre_cdf / 2**62
    assert step_tables._pre_cdf(model, grid) == pytest.approx(checked, abs=1e-12)


@pytest.mark.parametrize("hole", ["sqrt({})", "log({})", "({})^-0.5*1e-9"])
def test_a_hole_that_the_probes_miss_counts_as_a_ratio_of_zero(hole):
    hole = hole.format("(x-0.6)*(x-0.61)")
    least, most = parse_model("uniform:0,1", f"density:0,1:exp(-1000*x-abs({hole}))").zero_mass()
    assert least <= Fraction(1, 100) <= most


def test_a_crossing_is_found_where_floats_see_no_slope():
    model = parse_model(*(f"density:0,1:1+5*exp(-1000*(x-{peak})^2)" for peak in (0.3, 0.7)))
    ((pre, post),) = model.enclose_untied([Fraction(0)])
    assert max(pre.rad(), post.rad()) < 1e-11
    assert model.cdfs(np.zeros(1))[0] == pytest.approx(float(pre), abs=1e-10)


def test_the_cost_of_a_tie_covers_both_models_of_the_lemma():
    spread = Fraction(1, 10**6)
    atom = Level(-spread, spread, arb(0.75), arb(0.75), flat=True)
    low = Level(Fraction(-1), Fraction(-1), arb(0.125), arb(0.125) / arb(1).exp())
    high = Level(Fraction(2), Fraction(2), arb(0.01), arb(0.01) * arb(2).exp())
    down, up = map(float, ties.costs(atom, [atom, low, high], arb(0)))
    least, most = math.exp(-spread), math.exp(spread)
    for cost, donor, place, worst in ((down, low, least, most), (up, high, most, least)):
        share = (cost - 2 * (most / least - 1)) / 2  # after the split, and with half of the donor
        ratio = (worst + share * float(donor.post)) / (1 + share * float(donor.pre))
        assert (ratio - place) * (worst - place) < 0
    assert not any(cost.is_finite() for cost in ties.costs(atom, [atom], arb(0)))
    assert [cost.is_finite() for cost in ties.costs(atom, [], arb(0.25))] == [True, False]
    assert ties.ties_among([atom], [low, high], arb(0)) == []  # it would move too much


def test_merged_cells_keep_their_masses_and_bounds():
    spans = (0, 3), (1, 2), (5, 6)
    first, second = ties.merged([Level(*map(Fraction, s), arb(1), arb(2), True) for s in spans])
    assert (first.least, first.most, first.pre, first.post, second.least) == (0, 3, 2, 4, 5)


def test_a_step_function_is_discrete():
    (atom,) = parse_model("uniform:0,4", "density:1,2:5").discrete.atoms()
    assert to_mpf(atom.least_log) < mp.log(4) < to_mpf(atom.most_log)
    assert atom.pre.contains(0.25) and atom.post.contains(1)


@pytest.mark.parametrize(
    ("pre", "post", "words"),
    [
        ("uniform:0,1", "density:0,2:x", r"values in \(1, 2\) are possible only after"),
        ("density:0,inf:exp(-x)", "normal:0,1", r"values in \(-inf, 0\)"),
        ("density:0,1:abs(x-0.3)+x-0.3", "uniform:0,1", r"on \(0, 0.3\)"),
        ("poisson:1", "density:0,1:x", "two laws of counts"),
        ("density:0,1:x", "density:0,1:x", "identical"),
        ("density:0,1:x", "beta:2,1", "identical"),
        ("normal:0,1", "density:100,101:1", "all but impossible"),
    ],
)
def test_pairs_that_are_refused(pre, post, words):
    with pytest.raises(InputError, match=words):
        parse_model(pre, post).zero_mass()


def test_the_cells_are_made_at_first_use_and_can_be_interrupted():
    def stop():
        raise TimeoutError

    with on_pulse(stop):
        model = parse_model("uniform:0,1", "density:0,1:5+x")
        assert model.default_rtol == "1e-4"
        with pytest.raises(TimeoutError):
            model.enclose([Fraction(0)])
    assert model.enclose([Fraction(0)])[0][0].contains(0.5)
