"""The paper's constructions of one stopping rule from another."""

from __future__ import annotations

from fractions import Fraction

from verify.core.errors import InputError, quoted
from verify.core.exact import Number
from verify.rules.automaton import Automaton, scaled, with_one_tail
from verify.rules.descriptions import MAX_HORIZON
from verify.rules.inputs import probability, risk_level, target_arl, whole
from verify.rules.process import SurvivalProcess, short_text


def complete(process: SurvivalProcess, risk: Number) -> SurvivalProcess:
    """The geometric completion of Lemma 4.7, for a rule that dies out at time N >= 2.

    At time N - 1 it survives a further coin of chance 1/r, and then goes on with chance 1 - 1/r
    at each step. The ARL and D_nu for nu <= N - 2 are kept, and every later D_nu is r. A rule
    that never dies out is returned as it is.

    >>> y = SurvivalProcess.stationary("bernoulli:1/4", "bernoulli:1/2", [1, 0])  # stop at a 1
    >>> short = truncate(y, 2)
    >>> complete(short, 3).arl == short.arl, complete(short, 3).delay(5)
    (True, Fraction(3, 1))
    """
    automaton, r = automaton_of(process), risk_level(risk)
    end = process.extinction_time
    if end is None:
        return process
    if r == 1:
        raise InputError("the completion needs a risk above 1: a tail of mean 1 dies out at once")
    if end == 1:
        raise InputError(
            "a rule that always stops at time 1 has no completion; give one with an ARL above 1"
        )
    *early, last = automaton.first_layers(end - 1)
    tail = (1 - 1 / r,) * _alphabet_size(automaton)
    return SurvivalProcess(process._model, with_one_tail([*early, scaled(last, 1 / r)], tail))


def calibrate(process: SurvivalProcess, arl: Number) -> SurvivalProcess:
    """Lemma 4.8: lower the ARL from a to gamma by stopping at time 1 unless a coin says go on.

    The coin has chance (gamma - 1) / (a - 1). D_nu is kept for nu >= 1, and D_0 does not rise.

    >>> y = SurvivalProcess.stationary("bernoulli:1/4", "bernoulli:1/2", [1, 0])  # stop at a 1
    >>> calibrate(y, 3).headline()
    'survival process with ARL 3 and J_P 2'
    """
    automaton, gamma = automaton_of(process), target_arl(arl)
    if isinstance(process.arl, float):
        raise InputError("a rule with an infinite ARL cannot be calibrated; truncate it first")
    if process.arl < gamma:
        raise InputError(
            f"calibration only lowers the ARL, and this rule's is {short_text(process.arl)}, below "
            f"{quoted(arl)}; ask for a lower one, or raise it with shift"
        )
    first = scaled(automaton.layer(0), (gamma - 1) / (process.arl - 1))
    layers = (first, *automaton.layers[1:])
    return SurvivalProcess(process._model, Automaton(layers, automaton.tails))


def truncate(process: SurvivalProcess, order: int) -> SurvivalProcess:
    """The rule min(T, N) of section 5.1: y_n is kept for n < N and is 0 from then on.

    >>> y = SurvivalProcess.stationary("bernoulli:1/4", "bernoulli:1/2", [1, 0])  # stop at a 1
    >>> truncate(y, 3).arl
    Fraction(37, 16)
    """
    automaton = automaton_of(process)
    layers = automaton.first_layers(whole(order, "the order", 1, MAX_HORIZON + 1) - 1)
    stop = (Fraction(0),) * _alphabet_size(automaton)
    return SurvivalProcess(process._model, with_one_tail(layers, stop))


def shift(process: SurvivalProcess) -> SurvivalProcess:
    """The rule 1 + T of appendix K, which ignores one observation and then runs `process`.

    >>> y = SurvivalProcess.stationary("bernoulli:1/4", "bernoulli:1/2", [1, 0])  # stop at a 1
    >>> shift(y).headline()
    'survival process with ARL 5 and J_P 3'
    """
    automaton = automaton_of(process)
    wait = (tuple((x, 0, Fraction(1)) for x in range(_alphabet_size(automaton))),)
    return SurvivalProcess(process._model, Automaton((wait, *automaton.layers), automaton.tails))


def mix(first: SurvivalProcess, second: SurvivalProcess, weight: Number) -> SurvivalProcess:
    """The rule that draws at time 0: `second` with probability `weight`, else `first`.

    Its survival process is the same mixture of theirs, as appendices E and K use.

    >>> y = SurvivalProcess.stationary("bernoulli:1/4", "bernoulli:1/2", [1, 0])  # stop at a 1
    >>> mix(y, shift(y), "1/2").arl
    Fraction(9, 2)
    """
    one, other = automaton_of(first), automaton_of(second)
    share = probability(weight, "the mixture's weight")
    laws = [(p._model.pre_probabilities, p._model.post_probabilities) for p in (first, second)]
    if laws[0] != laws[1]:
        raise InputError("the two rules have different laws; build both from the same pre and post")
    depth = max(len(one.layers), len(other.layers), 1)
    ours, theirs = one.first_layers(depth), other.first_layers(depth)
    offsets = [*map(len, ours[1:]), len(one.tails)]
    start = (scaled(ours[0], 1 - share)[0] + scaled(theirs[0], share, offsets[0])[0],)
    later = (ours[n] + scaled(theirs[n], Fraction(1), offsets[n]) for n in range(1, depth))
    return SurvivalProcess(first._model, Automaton((start, *later), one.tails + other.tails))


def shifted_mixture(process: SurvivalProcess, order: int) -> SurvivalProcess:
    """Theorem 5.3: min(T, N), shifted with probability e_N, the ARL that truncation lost.

    It has the ARL of `process`, dies out by time N + 1, and its worst delay is at most e_N more.

    >>> y = SurvivalProcess.stationary("bernoulli:1/4", "bernoulli:1/2", [1, 0])  # stop at a 1
    >>> restored = shifted_mixture(y, 6)
    >>> restored.arl, restored.extinction_time
    (Fraction(4, 1), 7)
    """
    truncated = truncate(process, order)
    if isinstance(process.arl, float):
        raise InputError("the rule's ARL is infinite, so no mixture restores it; give a finite one")
    lost = process.arl - truncated.arl
    if lost > 1:
        raise InputError(
            f"truncation at order {order} loses an ARL of {short_text(lost)}, and a shift restores "
            "at most 1; raise the order"
        )
    return mix(truncated, shift(truncated), lost)


def automaton_of(process: object) -> Automaton:
    if not isinstance(process, SurvivalProcess):
        raise InputError(f"give a verify.rules.SurvivalProcess, not {quoted(process)}")
    return process._automaton


def _alphabet_size(automaton: Automaton) -> int:
    return len(automaton.tails[0])
