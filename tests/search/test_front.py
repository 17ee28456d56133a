"""The search for falls of rare events: its sweeps, its equations, and its brackets."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import verify
from verify.core.clock import Clock
from verify.models.pairs import parse_model
from verify.search.front.coarse import Coarse
from verify.search.front.equations import Cut, Equations
from verify.search.front.guess import Front
from verify.search.front.search import FrontSearch
from verify.search.front.solver import iterates
from verify.search.front.walk import Walk
from verify.search.moving.equations import Rule
from verify.search.moving.ladder import Ladder
from verify.search.moving.outcomes import Outcomes
from verify.search.moving.solver import Setting, Solver

ARL = 60


@pytest.fixture(scope="module")
def start():
    """Equations for a Poisson fall, and a point near their solution."""
    solver = Solver(Outcomes.of(parse_model("poisson:0.06", "poisson:0.02").discrete, 1e-6), ARL)
    first = solver.first.on(solver.first.basis.extended(100), 1)
    with np.errstate(all="ignore"):
        front = Front.near(solver.solve(Setting(0.06, 0.06), first, 1e-3, 1e-3, None))
    ladder = Ladder(solver.outcomes, 0.02, 0.05, 8)
    return Equations(ladder, ARL, front.horizon, 300), front


def test_a_walk_conserves_mass_and_moves_the_mean_by_the_weight(start):
    equations, front = start
    walk = Walk(equations.ladder, np.append(front.weights, 1)[:, None])
    mass = np.eye(walk.shape[1])[[walk.start]]
    for time in range(12):
        mass = walk.advance(time, mass)
    assert mass.sum() == pytest.approx(1, rel=1e-12)
    mean = mass @ (walk.rungs[12] + walk.anchors[12]) / walk.unit
    assert mean == pytest.approx(front.weights[:12].sum(), rel=1e-5)


def test_a_batch_gives_what_its_members_do_alone(start):
    equations, front = start
    batch = np.tile(front.unknowns[:, None], 3)
    batch[front.horizon + 40, 1] -= 0.01
    batch[-2, 2] += 0.01
    together = equations.residuals(batch)
    for member in range(3):
        alone = equations.residuals(batch[:, [member]])[:, 0]
        assert together[:, member] == pytest.approx(alone, abs=1e-9)
    assert np.abs(np.diff(together)).max(axis=0).min() > 1e-3


def test_the_solution_is_an_equaliser_on_the_checkers_nodes(start):
    equations, front = start
    coarse = Coarse.even(front.horizon, 40).differentiated(equations, front.unknowns)
    points = iterates(equations, front.unknowns, coarse)
    errors = [(point := next(points)).error for _ in range(16)]
    assert errors[0] > 1e-3 and errors[-1] < 1e-6
    front = replace(front, unknowns=point.unknowns)
    cut = Cut(replace(equations, firm=True), front.unknowns[:, None])
    rule = Rule(cut.problem(), front.risk)
    excess = rule.delays[:-1] / front.risk - 1
    assert rule.arl == pytest.approx(ARL, rel=1e-5)
    assert np.abs(excess[front.weights > 0.01]).max() < 1e-5
    assert excess.max() < 1e-5 and excess.min() < -0.01  # slack, where the weights are 0


def test_a_longer_horizon_goes_on_as_the_tail_does(start):
    _, front = start
    longer = front.on(front.horizon + 10, 1)
    assert longer.weights[: front.horizon] == pytest.approx(front.weights)
    assert (longer.weights[front.horizon :] == 1).all()
    assert np.diff(longer.unknowns[-12:-2]) == pytest.approx(math.log1p(-front.hazard))


@pytest.mark.parametrize(
    ("pre", "post", "arl", "low", "high"),
    [  # the ends are certified with soft rules
        ("poisson:0.02", "poisson:0.005", 200, "72.9756036", "72.980478"),
        ("bernoulli:0.00602", "bernoulli:0.002197", 308, "163.429068", "163.48712"),
    ],
)
def test_a_fall_reaches_the_default_width(pre, post, arl, low, high):
    found = verify.bound(pre, post, arl, time_limit=600)
    assert found.method == "grid, front" and found.reached and verify.check(found).valid
    assert found.lower <= Fraction(high) and Fraction(low) <= found.upper


def test_the_first_weights_get_knots_at_a_large_arl():
    found = verify.bound("bernoulli:0.114", "bernoulli:0.03878", 13700, method="front")
    assert found.reached and found.weights[1] > 0.5


def test_a_search_that_gives_up_leaves_its_time_to_soft_rules(monkeypatch):
    monkeypatch.setattr(FrontSearch, "stages", lambda _: iter([]))
    found = verify.bound("bernoulli:0.12", "bernoulli:0.03", 25, rtol="1e-3")
    assert found.method == "front, moving-nodes" and found.reached


def test_a_hurried_search_does_not_claim_a_bracket_that_others_would_not_find(monkeypatch):
    def bound():
        return verify.bound("bernoulli:0.12", "bernoulli:0.03", 25, rtol="1e-3", method="front")

    assert bound().reached
    stage = FrontSearch._stage
    monkeypatch.setattr(
        FrontSearch, "_stage", lambda self, *found: self.affords(1e9) or stage(self, *found)
    )
    hurried = bound()
    assert "time limit" in hurried.note and hurried.relative_width < Fraction("1.1e-3")


def test_too_many_cells_are_named_as_the_limit(monkeypatch):
    monkeypatch.setattr("verify.search.front.search.MAX_CELLS", 15_000)
    model = parse_model("bernoulli:0.12", "bernoulli:0.03").discrete
    plans = FrontSearch(model, 25, 1e-5, Clock(600)).plans()
    assert "limit of" in plans.ending.note and plans.rules and plans.duals


@pytest.mark.parametrize(
    "laws", [("bernoulli:0.01", "bernoulli:0.02"), ("normal:0,1", "normal:1,1")], ids=str
)
def test_other_changes_are_refused(laws):
    with pytest.raises(verify.InputError, match="rare event that becomes rarer"):
        verify.bound(*laws, 100, method="front")
