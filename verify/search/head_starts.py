"""Cuts for the bound on every SR-r rule: halve the interval of thresholds that proves the least."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from verify.certify.certificate import Certificate, read_certificate
from verify.certify.head_starts import CAP, Cut, HeadStartWitness, SrRClass
from verify.certify.quadrature.tail import BOTTOM, TOP
from verify.core.arrays import Floats
from verify.core.bound import Bound
from verify.core.clock import Clock
from verify.core.exact import number_text, round_down
from verify.core.options import MAX_ARL
from verify.models.base import Model
from verify.numerics.chains import resolvent
from verify.numerics.roots import rising_root
from verify.search.driver import Rated, Search, Stage, first_proved
from verify.search.endings import FINISHED, OUT_OF_TIME, PastLimit
from verify.search.minimax import minimax_bound
from verify.search.quadrature.scheme import Gauss, cheapest, precision_for, tail_depth

_GAP_SHARE = 0.9  # of the best SR-r rule's gap to V_P is proved; the cuts grow as 1 / (1 - share)
_MAX_CUTS = 5000
_MAX_CHANGE_TIME = 5000
_SEARCH_ERROR = 1e-10  # the checker's bound on a rule's error, which is far above the true one
_CAUTIONS = (1, 1e6)  # by which the rule's error is divided
_GROWTH = 1.3  # of the number of cuts, from one stage to the next


class _Threshold:
    """The checker's vectors for a threshold, in floating point."""

    def __init__(self, gauss: Gauss, error: float, top: float, cap: float = 0) -> None:
        self.top, self.cap = top, cap
        self.gauss = gauss.reaching(tail_depth(gauss.theta, top, error))

    def states(self) -> Floats:
        return np.append(self.top * self.gauss.ratios[:-1], [self.cap, self.top, 0])

    def moves(self, states: Floats, *, changed: bool) -> Floats:
        """From these states to the threshold's own."""
        means = self.gauss.means(1 + states, self.top, changed=changed)
        return np.pad(self.gauss.densities(means) * self.gauss.weights, ((0, 0), (0, 2)))

    def run_length(self, *, changed: bool) -> Floats:
        moves = self.moves(self.states(), changed=changed)
        return resolvent(moves)(np.ones(len(moves)))

    def with_cap(self, arl: float) -> _Threshold:
        """Set the cap to the head start with this ARL, or to 0 if there is none."""
        lengths = self.run_length(changed=False)

        def shortfall(log_source: float) -> float:
            return arl - 1 - float(self.moves(np.expm1([log_source]), changed=False)[0] @ lengths)

        if shortfall(0) < 0:
            guess, theta = math.log1p(self.top), self.gauss.theta
            self.cap = math.expm1(rising_root(shortfall, guess, theta, 1e-14, (0, math.inf)))
        self.delay = self.run_length(changed=True)
        return self


class _Interval(NamedTuple):
    """By change time: the checker's bound on the delay, and how it magnifies a rule's error."""

    low: _Threshold
    high: _Threshold
    delays: Floats
    magnification: Floats
    least_risk: float

    @classmethod
    def between(cls, low: _Threshold, high: _Threshold, enough: float, clock: Clock) -> _Interval:
        states = high.states()
        before = high.moves(states, changed=False)
        delay, alive = 1 + low.moves(states, changed=True) @ low.delay, np.ones(len(states))
        delays, magnification, largest = [], [], 1.0
        for _ in range(_MAX_CHANGE_TIME):
            clock.check()
            delays.append(delay[CAP] / alive[CAP])
            magnification.append(1 / alive[CAP])
            largest = max(largest, delays[-1])
            if largest >= min(enough, delay[BOTTOM] * (1 - 1e-9)):  # no later delay is larger
                break
            delay, alive = before @ delay, before @ alive
            delay, alive = delay / alive[BOTTOM], alive / alive[BOTTOM]
        return cls(low, high, np.array(delays), np.maximum.accumulate(magnification), largest)

    def change_time(self, level: float) -> int:
        """The first that proves `level`."""
        return int((self.delays >= level).argmax())


_Cover = list[_Interval]


class _Halving(Search[_Cover, None]):
    """The lower end is what a cover proves; the upper, the least risk of a rule at some cut."""

    def __init__(self, shift: float, value: Bound, far_arl: Fraction, clock: Clock) -> None:
        super().__init__((float(value.lower), math.inf), 0, clock)
        self._shift, self._value, self._far_arl = shift, float(value.upper), float(far_arl)
        arl = float(value.arl)
        # The checker must see the ARL from a cap below gamma, and floats lose a factor gamma.
        self._margin = 1e-9 * (arl - 1) + 3e-14 * arl * self._far_arl / min(shift, 1)
        self._arl, self.best = arl - self._margin, math.inf

    def _rule_for(self, error: float, top: float) -> Gauss:
        return cheapest(self._shift, error, tail_depth(self._shift, top, error))

    def _threshold_for(self, arl: float, state: int) -> float:
        """The threshold at which the ARL from this state is `arl`."""

        def excess(log_top: float) -> float:
            self.clock.check()
            rule = _Threshold(self._gauss, _SEARCH_ERROR, math.exp(log_top))
            return math.log(rule.run_length(changed=False)[state] / arl)

        guess = math.log(arl) - self._shift**2 / 2
        return math.exp(rising_root(excess, guess, self._shift, 1e-9 * min(self._shift, 1)))

    def _cut(self, top: float) -> _Threshold:
        cut = _Threshold(self._gauss, _SEARCH_ERROR, top).with_cap(self._arl)
        self.best = min(self.best, self._between(cut, cut).least_risk)
        return cut

    def _between(self, low: _Threshold, high: _Threshold) -> _Interval:
        return _Interval.between(low, high, self.best, self.clock)

    def stages(self) -> Iterator[Stage[_Cover, None]]:
        self._gauss = self._rule_for(_SEARCH_ERROR, self._arl)
        first = self._cut(self._threshold_for(1 + 0.99 * (self._arl - 1), BOTTOM))
        last = self._cut(self._threshold_for(1.01 * self._far_arl, TOP))
        cover, reported = [self._between(first, last)], 0
        while self.best > self._value:
            worst = min(range(len(cover)), key=lambda index: cover[index].least_risk)
            low, high, _, _, level = cover[worst]
            done = level >= self._value + _GAP_SHARE * (self.best - self._value)
            if done or len(cover) >= _GROWTH * reported:
                reported = len(cover)
                yield Stage(Rated(level, [*cover]), Rated(self.best, None), f"{reported} cuts")
            if done:
                return
            if len(cover) >= _MAX_CUTS:
                raise PastLimit(f"{_MAX_CUTS:,} intervals of thresholds")
            middle = self._cut(math.sqrt(low.top * high.top))
            cover[worst : worst + 1] = self._between(low, middle), self._between(middle, high)

    def _plan(self, cover: _Cover, caution: float) -> tuple[list[int], float, Gauss]:
        """The change times, and an error and a rule that cost the bound next to nothing."""
        level = min(interval.least_risk for interval in cover)
        times = [interval.change_time(level) for interval in cover]
        pairs = zip(cover, times, strict=True)
        magnification = max((1 + time) * each.magnification[time] for each, time in pairs)
        for_delays = (level - self.trivial[0]) / (1000 * magnification * level**2)
        for_caps = self._margin / (10 * cover[-1].high.run_length(changed=False).max() ** 2)
        error = min(for_delays, for_caps) / caution
        return times, error, self._rule_for(error, cover[len(cover) // 2].high.top)

    def check_seconds(self, lower: _Cover | None, upper: None) -> float:
        if lower is None:
            return 0
        times, error, gauss = self._plan(lower, 1)
        bits = precision_for(error)
        kernels = 5 * len(times) * gauss.step_seconds(bits)
        return kernels + sum(times) * gauss.settling_seconds(bits)

    def witness(self, cover: _Cover, caution: float, beyond: Certificate) -> HeadStartWitness:
        times, error, gauss = self._plan(cover, caution)
        cuts = []
        for rough, time in zip([cover[0].low, *(i.high for i in cover)], [0, *times], strict=True):
            rule = _Threshold(gauss, error, rough.top, rough.cap)
            guesses = ([*map(Fraction, rule.run_length(changed=c).tolist())] for c in (False, True))
            top, cap = Fraction(rule.top), Fraction(rule.cap)
            cuts.append(Cut(top, cap, time, rule.gauss.count, *guesses))
        return HeadStartWitness(gauss.scheme(precision_for(error)), cuts, beyond)


def bound_all_head_starts(model: Model, value: Bound, clock: Clock) -> SrRClass:
    """The best bound that the checker accepts. No rule beats V_P, so `value.lower` serves."""

    def unproved(cause: str) -> SrRClass:
        return SrRClass(value, value.lower, f"the SR-r rules are not separated from V_P {cause}")

    if model.normal_shift is None:
        return unproved("because only a normal mean shift is served; their bound is that of V_P")
    if clock.remaining <= 0:
        return unproved(f"{OUT_OF_TIME.reason}; raise the time limit")
    clock.report("bounding V_P for the highest thresholds")
    far_arl = min(2 * value.arl, Fraction(MAX_ARL))
    far = minimax_bound(model, far_arl, (1 - 1 / value.upper) / 100, Clock(clock.remaining / 3))
    beyond = read_certificate(far.certificate or {}, model)
    search = _Halving(float(model.normal_shift), value, far_arl, clock)
    ending = search.run()

    def proved(rated: Rated[_Cover], caution: float) -> Fraction:
        return search.witness(rated.candidate, caution, beyond).least_risk(value.arl)

    clock.report("proving the bound on every SR-r rule")
    with clock.enforced():
        rough, _ = first_proved(search.insurance()[0], proved, _CAUTIONS)
        least, verdict = first_proved(search.lowers, proved, _CAUTIONS)
    lower = max(round_down(least or rough or 0, len(number_text(value.lower))), value.lower)
    ending = verdict if ending == FINISHED else ending
    if lower > value.upper:
        stopped = f"the bound on every SR-r rule stopped short of their best risk {ending.reason}"
        return SrRClass(value, lower, None if ending == FINISHED else stopped)
    if search.best <= value.upper:
        return unproved("because the best of them seems to lie within its bracket; lower rtol")
    if far.lower <= value.upper:
        return unproved(f"because V_P({number_text(far_arl)}) is not shown to lie above it")
    return unproved(ending.reason + ("; raise the time limit" if ending == OUT_OF_TIME else ""))
