"""What `evaluate` returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from verify.classical.delays import DEFAULT_CHANGE_TIMES, Profile, parse_change_times, profile
from verify.classical.design import best_head_start, calibrate
from verify.classical.rules import Rule, ShiryaevRoberts
from verify.classical.schemes import LEVELS, Estimate, Scheme, guarded
from verify.core.memo import cached_property
from verify.core.results import Readable, model_text
from verify.models.base import Model

STATUS = "floating-point estimates, not certified"


class Delays(NamedTuple):
    risk: Estimate
    worst_time: int | None
    limit: Estimate | None
    by_time: dict[int, Estimate | None]


def refined_delays(scheme: Scheme, rule: Rule, times: Sequence[int], miss: float) -> Delays:
    """Raise the resolution until every delay has settled.

    `miss` is how far, relatively, tuning left the ARL from its target. It counts as an error.
    """
    profiles: list[Profile] = []
    for level in range(LEVELS):
        with guarded():
            chain = scheme.chain(rule, level)
            profiles.append(profile(chain, rule.start, times, scheme.rtol / 30))
        if level:
            found = _estimates(scheme, profiles, times, bool(rule.start))
            figures = found.risk, found.limit, *found.by_time.values()
            if all(scheme.suffices(each, each.value) for each in figures if each is not None):
                break
    return _estimates(replace(scheme, floor=scheme.floor + miss), profiles, times, bool(rule.start))


def _estimates(
    scheme: Scheme, profiles: Sequence[Profile], times: Sequence[int], head_start: bool
) -> Delays:
    last = profiles[-1]

    def estimate(values: Sequence[float | None], time: float) -> Estimate | None:
        if values[-1] is None:
            return None
        value, error = scheme.estimate([each or 1.0 for each in values], last.risk)
        return Estimate(value, error + (last.unsettled if time > last.followed else 0))

    risk = estimate([each.risk for each in profiles], math.inf if head_start else 0)
    assert risk is not None
    by_time = {
        time: estimate([each.delays[index] for each in profiles], time)
        for index, time in enumerate(times)
    }
    return Delays(risk, last.worst_time, estimate([each.limit for each in profiles], 0), by_time)


def estimate_text(value: float, error: float, digits: int = 10) -> str:
    """The digits that the error leaves meaningful, and an error that covers their rounding."""
    leading = math.floor(math.log10(max(value, error)))
    places = max(min(-math.floor(math.log10(error)), digits - 1 - leading), 0)
    shown = f"{value:.{places}f}"
    error += abs(float(shown) - value)
    unit = 10.0 ** math.floor(math.log10(error))
    return f"{shown} +/- {math.ceil(error / unit) * unit:.0e}"


@dataclass(frozen=True, repr=False)
class Evaluation(Readable):
    """A classical rule's ARL and delays, in floating point. docs/classical.md defines them.

    The delays are computed when first read, so a threshold or an ARL alone is cheap.
    """

    _model: Model
    _scheme: Scheme
    _rule: Rule
    threshold: float
    _arl: Estimate
    _change_times: tuple[int, ...] = ()
    _target_arl: float | None = None

    @property
    def rule(self) -> str:
        return self._rule.name

    @property
    def model(self) -> dict[str, str]:
        """The laws `pre` and `post`."""
        return {"pre": self._model.pre, "post": self._model.post}

    @property
    def certified(self) -> bool:
        return False

    @property
    def head_start(self) -> float | None:
        """The statistic at time 0; None for SRP, which draws it."""
        return self._rule.initial_statistic

    @property
    def arl(self) -> float:
        return self._arl.value

    @property
    def _stopped(self) -> Rule:
        return self._rule.at(math.log(self.threshold))

    @cached_property
    def _delays(self) -> Delays:
        return self._estimated_delays()

    def _estimated_delays(self) -> Delays:
        miss = 0.0 if self.note else abs(self.arl / (self._target_arl or self.arl) - 1)
        return refined_delays(self._scheme, self._stopped, self._change_times, miss)

    @property
    def risk(self) -> float:
        """Pollak's risk: the supremum of the delay over all change times."""
        return self._delays.risk.value

    @property
    def worst_change_time(self) -> int | None:
        """Where the supremum is attained; None if it is the limit."""
        return self._delays.worst_time

    @property
    def delays(self) -> dict[int, float | None]:
        """D_nu by change time; None where the rule has surely stopped by then."""
        return {time: each and each.value for time, each in self._delays.by_time.items()}

    @property
    def steady_state_delay(self) -> float | None:
        """The limit of D_nu; None if the rule surely stops by some fixed time."""
        return self._delays.limit and self._delays.limit.value

    @property
    def errors(self) -> dict[str, Any]:
        """The estimated absolute error of each figure, under that figure's name."""
        found = self._delays
        return {
            "arl": self._arl.error,
            "risk": found.risk.error,
            "delays": {time: each and each.error for time, each in found.by_time.items()},
            "steady_state_delay": found.limit and found.limit.error,
        }

    @property
    def error_estimate(self) -> float:
        """The largest estimated relative error of any figure."""
        found = self._delays
        figures = self._arl, found.risk, found.limit, *found.by_time.values()
        return max(each.error / each.value for each in figures if each is not None)

    @property
    def note(self) -> str | None:
        """Says which ARL was reached, if it is not the one asked for."""
        target = self._target_arl
        if target is None or abs(self.arl - target) <= 1e-5 * target + self._arl.error:
            return None
        return (
            f"{self._rule.title}'s ARL jumps with the threshold: {target:.10g} was asked for, "
            f"and {self.arl:.7g} is reached"
        )

    def delays_at(self, change_times: Sequence[int]) -> dict[int, float | None]:
        """D_nu at other change times."""
        return replace(self, _change_times=parse_change_times(change_times)).delays

    @property
    def control_chart(self) -> dict[str, float] | None:
        """CuSum's reference value k and decision interval h in sd, on a normal mean shift."""
        shift = self._model.normal_shift
        return None if shift is None else self._stopped.control_chart(float(shift))

    def to_dict(self) -> dict[str, Any]:
        """What `pollak evaluate --json` prints."""
        errors = self.errors
        errors["delays"] = {str(time): error for time, error in errors["delays"].items()}
        return {
            "rule": self.rule,
            "threshold": self.threshold,
            "head_start": self.head_start,
            "arl": self.arl,
            "risk": self.risk,
            "worst_change_time": self.worst_change_time,
            "delays": {str(time): delay for time, delay in self.delays.items()},
            "steady_state_delay": self.steady_state_delay,
            "error_estimate": self.error_estimate,
            "errors": errors,
            "certified": self.certified,
            "control_chart": self.control_chart,
            "model": self.model,
            "note": self.note,
        }

    def headline(self) -> str:
        return f"{self._rule.title}: ARL about {self.arl:.6g}, Pollak risk about {self.risk:.6g}"

    def rows(self) -> list[tuple[str, str]]:
        def text(estimate: Estimate | None) -> str:
            return estimate_text(*estimate) if estimate else "none: the rule has stopped by then"

        found = self._delays
        rows = [
            ("model", model_text(self._model.pre, self._model.post)),
            ("status", STATUS),
            ("threshold", f"{self.threshold:.12g}"),
        ]
        if chart := self.control_chart:
            rows.append(("control chart", "k = {k:.6g}, h = {h:.6g} (in sd)".format(**chart)))
        if self._rule.head_start:
            rows.append(("head start", f"{self.head_start:.12g}"))
        asked = f" ({self._target_arl:.10g} falls in a jump)" if self.note else ""
        where = "in the limit" if found.worst_time is None else f"at change time {found.worst_time}"
        if self.head_start is None:
            where = "at every change time"
        return [
            *rows,
            ("ARL", text(self._arl) + asked),
            ("risk", f"{text(found.risk)}, {where}"),
            *((f"delay at {time}", text(delay)) for time, delay in found.by_time.items()),
            ("steady state", text(found.limit)),
        ]


def tuned(
    model: Model,
    scheme: Scheme,
    rule: Rule,
    arl: float,
    times: tuple[int, ...] = DEFAULT_CHANGE_TIMES,
) -> Evaluation:
    """The rule with its threshold tuned to `arl`."""
    return Evaluation(model, scheme, rule, *calibrate(scheme, rule, arl), times, arl)


def tuned_head_start(plain: Evaluation, arl: float) -> Evaluation:
    """The best SR-r at `arl`, from SR at `arl`. Where ARLs jump, SR itself can be the best."""
    rule = ShiryaevRoberts(best_head_start(plain._scheme, arl))
    found = tuned(plain._model, plain._scheme, rule, arl, plain._change_times)
    return min(found, plain, key=lambda each: each.risk)
