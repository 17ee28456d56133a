"""The instances and small constructions that several checks share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

from proofs_checks.comparisons import Comparison, from_claim
from proofs_checks.drawing import DrawnProcess, drawn
from proofs_checks.laws import Laws
from verify import symbolic, truncated
from verify.api.bound import bound
from verify.core.bound import Bound
from verify.rules import SurvivalProcess

Formula = Callable[..., Any]  # works on fractions and on symbols alike

BERNOULLI = Laws("bernoulli:1/4", "bernoulli:1/2")  # the paper's example: c = 2/3, beta = 3/4
TERNARY = Laws("categorical:1/2,3/10,1/5", "categorical:1/5,3/10,1/2")
NOT_EQUIVALENT = Laws("categorical:1/2,1/4,1/4", "categorical:0,1/2,1/2")  # c = 0, beta = 1/2
NORMAL = Laws("normal:0,1", "normal:1,1")

HALF = Fraction(1, 2)
MORE, LESS = Fraction(101, 100), Fraction(99, 100)  # for false variants that miss by 1%

optimum = lru_cache(maxsize=256)(truncated.tree_frontier)


class Estimate(NamedTuple):
    """A number that `compare` takes with its error."""

    value: Any
    error: Any


def frontier(laws: Laws, risk: Fraction, order: int) -> Fraction:
    """Gamma_N(r)."""
    return optimum(*laws, risk, order).value


@cache
def certified_value(laws: Laws, arl: int) -> Bound:
    """A proved bracket for V_P, from dual weights and a rule; it uses no closed form."""
    return bound(*laws, arl, rtol="1e-3", method="auto" if laws == NORMAL else "grid")


def truncation_error(laws: Laws, risk: Fraction, order: int) -> Fraction:
    """eps_N(r), exactly."""
    block = truncated.block_length(risk)
    delta = laws.transfer_modulus(block, HALF)
    return block / delta * (1 - delta) ** (order // block)


def precise_error(laws: Laws, risk: Fraction, order: int) -> truncated.Approximation:
    """eps_N(r), as users get it from mpmath."""
    return truncated.truncation_error(*laws, risk, order, digits=30)


def example_rule(lasting: bool) -> DrawnProcess:
    """A rule on `TERNARY` that randomises and depends on the order of the observations."""
    chances = {
        history: Fraction(6 - (history[0] + 2 * sum(history[1:]) + n) % 5, 6)
        for n in (1, 2, 3)
        for history in TERNARY.histories(n)
    }
    tail = tuple(Fraction(k * lasting, 6) for k in (5, 3, 1))
    return drawn(TERNARY, chances, 3, tail)


def floor_rule(laws: Laws, arl: Fraction) -> SurvivalProcess:
    """The rule of Theorem 7.3: go on only where Lambda = c, and there with chance rho / beta."""
    chance = (1 - 1 / arl) / laws.floor_mass
    return SurvivalProcess.stationary(*laws, [chance * (x == laws.floor) for x in laws.ratios])


def floor_value(laws: Laws, arl: Fraction) -> Fraction:
    """R_c(gamma), as derived."""
    return _fraction(symbolic.floor_bound(laws.floor, arl)["bound"])


def floor_frontier(laws: Laws, risk: Fraction) -> Fraction:
    """The bound of Lemma M.2 on the ARL at risk r, as derived: Gamma(r) if the floor is sharp."""
    return _fraction(symbolic.extremal_sequence(laws.floor, risk)["arl_bound"])


def floor_weights(laws: Laws, risk: Fraction, order: int) -> list[Fraction]:
    """Dual weights under which going on along the floor gains nothing, and elsewhere loses."""
    first = 1 / (1 - (1 - laws.floor) * risk)
    return [first, *[(1 - laws.floor) * first] * (order - 1)]


def delays(process: SurvivalProcess, times: range) -> list[Fraction | float]:
    return [process.delay(nu) for nu in times]


def derived(
    derivation: symbolic.Derivation, name: str, label: str, claimed: Any = None
) -> Comparison:
    """A derived result beside the `claimed` formula: by default, the one the derivation states."""
    formula = derivation[name].stated if claimed is None else claimed
    return from_claim(label, derivation.compare(name, formula))


def argument(derivation: symbolic.Derivation) -> Iterator[Comparison]:
    """The inequalities and identities that a derivation rests on; its lemmas in one line."""
    inherited = [bool(claim.verdict) for name, claim in derivation.claims.items() if "." in name]
    for name, claim in derivation.claims.items():
        if "." not in name and name not in derivation.results:
            yield from_claim(f"Step: {claim.meaning}", claim)
    if inherited:
        yield all_proved("Steps proved in the lemmas it uses", inherited)


def all_proved(label: str, verdicts: list[bool]) -> Comparison:
    return Comparison(label, sum(verdicts), "==", len(verdicts), "symbolic", all(verdicts) or None)


def in_brief(derivation: symbolic.Derivation) -> Comparison:
    """A whole derivation in one line."""
    verdicts = [bool(claim.verdict) for claim in derivation.claims.values()]
    return all_proved(f"{derivation.title} ({derivation.source}): steps proved", verdicts)


def _fraction(formula: symbolic.Formula) -> Fraction:
    return Fraction(formula.expression.p, formula.expression.q)
