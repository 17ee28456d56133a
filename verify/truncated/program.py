"""Gamma_N(r) and r_{gamma,N} from the linear program over all histories, in exact rationals."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from verify.certify.frontier import CrossingProof, FrontierProof
from verify.certify.frontier_tree import TreeRule
from verify.core.bracket import Bracket
from verify.core.exact import Number, number_text
from verify.core.memo import cached_property
from verify.core.results import Readable
from verify.models.discrete import FiniteModel
from verify.rules.inputs import History, finite_model, risk_level, target_arl, whole
from verify.rules.process import SurvivalProcess, exact_text, short_text
from verify.truncated.answers import MAX_PLACES, require_order
from verify.truncated.duality import ExactBellman, first_few, solved_bellman
from verify.truncated.histories import MAX_HISTORIES, HistoryTree
from verify.truncated.simplex import Optimum, optimum


@dataclass(frozen=True, repr=False, eq=False)
class TreeSolution(Readable):
    """A saddle pair of Theorem 6.2: `process` is y*, and `bellman` is the recursion for omega*.

    `value` is Gamma_N(r), the ARL of y*. `dual_value` is D_N(omega*), and equals it.
    """

    process: SurvivalProcess
    bellman: ExactBellman
    _survival: dict[History, Fraction] = field(repr=False)

    @property
    def value(self) -> Fraction:
        return Fraction(self.process.arl)

    @property
    def dual_value(self) -> Fraction:
        return self.bellman.dual_value

    @property
    def weights(self) -> tuple[Fraction, ...]:
        return self.bellman.weights

    @property
    def boundaries(self) -> tuple[Fraction, ...]:
        return self.bellman.boundaries

    @cached_property
    def tie_kernel(self) -> dict[History, Fraction]:
        """The chance of going on, for each history that y* reaches with M_n = b_{n,N}."""
        survival, boundaries = {(): Fraction(1), **self._survival}, self.boundaries
        outcomes = [x for x, p in enumerate(self.process._model.pre_probabilities) if p]
        return {
            (*past, x): survival.get((*past, x), 0) / value
            for past, value in survival.items()
            if len(past) < len(boundaries)
            for x in outcomes
            if self.bellman.statistic((*past, x)) == boundaries[len(past)]
        }

    def to_dict(self) -> dict[str, Any]:
        kernel = [
            {"history": list(history), "continuation": exact_text(chance)}
            for history, chance in self.tie_kernel.items()
        ]
        return {"value": exact_text(self.value), **self.bellman.to_dict(), "tie_kernel": kernel}

    def headline(self) -> str:
        name = f"Gamma_{self.bellman.order}({short_text(self.bellman.risk)})"
        return f"{name} is {short_text(self.value)}"

    def rows(self) -> list[tuple[str, str]]:
        ties = [f"{history}: {short_text(chance)}" for history, chance in self.tie_kernel.items()]
        status = ("status", "exact; the primal and dual values are the same fraction")
        return [*self.bellman.rows(), ("tie kernel", first_few(ties)), status]


@dataclass(frozen=True, repr=False, eq=False)
class TreeCrossing(Bracket, Readable):
    """lower <= r_{gamma,N} <= upper, proved in exact rationals.

    `solution` is the program at risk `upper`, whose value is at least `arl`.
    """

    arl: Fraction
    lower: Fraction
    upper: Fraction
    solution: TreeSolution

    def to_dict(self) -> dict[str, Any]:
        return {
            "lower": number_text(self.lower),
            "upper": number_text(self.upper),
            "arl": number_text(self.arl),
            "solution": self.solution.to_dict(),
        }

    def headline(self) -> str:
        name = f"r_{{{number_text(self.arl)},{self.solution.bellman.order}}}"
        return f"{number_text(self.lower)} <= {name} <= {number_text(self.upper)}"

    def rows(self) -> list[tuple[str, str]]:
        return self.solution.bellman.rows()


def tree_frontier(pre: str, post: str, risk: Number, order: int) -> TreeSolution:
    """Gamma_N(r) for N = `order`, with an exact optimal rule and dual weights (Theorem 6.2).

    >>> tree_frontier("bernoulli:1/4", "bernoulli:1/2", risk=2, order=3).value
    Fraction(5, 2)
    """
    model, r = finite_model(pre, post), risk_level(risk)
    tree = HistoryTree(model, whole(order, "the order", 1, 10**18))
    return _solution(model, tree, r, optimum(tree, r))


def tree_crossing(pre: str, post: str, arl: Number, order: int, places: int = 12) -> TreeCrossing:
    """r_{gamma,N} of Lemma 5.2, the least r with Gamma_N(r) >= gamma, to `places` decimal places.

    >>> tree_crossing("bernoulli:1/4", "bernoulli:1/2", arl=3, order=4, places=3).headline()
    '2.161 <= r_{3,4} <= 2.162'
    """
    model, gamma = finite_model(pre, post), target_arl(arl)
    order = whole(order, "the order", 1, 10**18)
    places = whole(places, "the number of places", 1, MAX_PLACES)
    require_order(gamma, order)
    tree, proof = HistoryTree(model, order), CrossingProof(model, gamma, order)
    risk, best = solve_crossing(proof, tree, places)
    return TreeCrossing(gamma, *proof.bracket, _solution(model, tree, risk, best))


def solve_frontier(proof: FrontierProof, tree: HistoryTree, best: Optimum) -> None:
    """Hand the program's rule and weights to the checker."""
    proof.add_rule(TreeRule(tree.order, tree.mixture(best.shares)))
    proof.add_weights(best.weights, None)


def solve_crossing(
    proof: CrossingProof, tree: HistoryTree, places: int
) -> tuple[Fraction, Optimum]:
    """Narrow the bracket to one unit in the last place. The result is the optimum at its top."""
    gamma, unit = proof.arl, Fraction(1, 10**places)
    lower, upper = Fraction(1), gamma  # Lemma 5.2
    found = {lower: optimum(tree, lower)}
    if found[lower].value >= gamma:  # possible only if L can be 0
        upper = lower
    latest, widths = lower, [math.inf] * 3
    while upper - lower > unit:
        guess = _newton_step(tree, latest, found[latest], gamma)
        if not lower - unit <= guess <= upper + unit or 2 * abs(guess - latest) > widths[-3]:
            guess = (lower + upper) / 2
        step = min(max(round(guess / unit), lower // unit + 1), math.ceil(upper / unit) - 1) * unit
        widths.append(float(abs(step - latest)))
        latest = step
        found[latest] = optimum(tree, latest)
        lower, upper = (lower, latest) if found[latest].value >= gamma else (latest, upper)
    if lower > 1:
        proof.add_weights(found[lower].weights, None, lower)
    best = found.get(upper) or optimum(tree, upper)
    proof.add_rule(TreeRule(tree.order, tree.mixture(best.shares)))
    return upper, best


def _newton_step(tree: HistoryTree, risk: Fraction, best: Optimum, gamma: Fraction) -> Fraction:
    """The Lagrangian is linear in r, and its slope at the optimum is that of Gamma_N."""
    slope = -sum(
        share * weight * excess
        for share, rule in best.shares
        for weight, excess in zip(best.weights, tree.performance(rule, risk + 1)[1], strict=True)
    )
    return risk + (gamma - best.value) / slope if slope else Fraction(0)


def _solution(model: FiniteModel, tree: HistoryTree, risk: Fraction, best: Optimum) -> TreeSolution:
    """The saddle pair, once the checker has shown that its two values meet."""
    proof = FrontierProof(model, risk, tree.order)
    solve_frontier(proof, tree, best)
    survival = tree.mixture(best.shares)
    process = SurvivalProcess.from_values(model.pre, model.post, survival)
    bellman = solved_bellman(model, risk, best.weights, tree.order * MAX_HISTORIES)
    if not proof.lower == proof.upper == process.arl == bellman.dual_value:
        raise ArithmeticError("the exact primal and dual disagree; please report this as a bug")
    return TreeSolution(process, bellman, survival)
