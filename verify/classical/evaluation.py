"""What `evaluate` returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from verify.classical.delays import DEFAULT_CHANGE_TIMES, parse_change_times
from verify.classical.design import best_head_start, calibrate
from verify.classical.figures import Delays, RunLength, refined_delays
from verify.classical.rules import Rule, ShiryaevRoberts
from verify.classical.run_length import quantiles
from verify.classical.schemes import MAX_MEAN_TIME, Estimate, Scheme, guarded
from verify.core.memo import cached_property, fresh_memory
from verify.core.results import Readable, model_text
from verify.laws.registry import parse_law, premises, reading_rows
from verify.models.base import Model

STATUS = "floating-point estimates, not certified"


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
    _true: tuple[tuple[str, RunLength | None], ...] = ()
    within: int | None = None
    _alarm_within: Estimate | None = None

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

    @cached_property
    def _method(self) -> Scheme:
        return self._scheme.suited(self._rule)

    @cached_property
    def _delays(self) -> Delays:
        return self._estimated_delays()

    def _estimated_delays(self) -> Delays:
        miss = 0.0 if self.note else abs(self.arl / (self._target_arl or self.arl) - 1)
        return refined_delays(self._method, self._rule, self._change_times, miss)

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

    @cached_property
    def quantiles(self) -> dict[float, int]:
        """By share, the least n by which that share of runs has had a false alarm."""
        with guarded():
            return quantiles(self._method.log_survival(self._rule, self._delays.level, False))

    @property
    def median(self) -> int:
        """The median time to a false alarm."""
        return self.quantiles[0.5]

    @property
    def alarm_within(self) -> float | None:
        """The chance of a false alarm in the first `within` observations."""
        return self._alarm_within and self._alarm_within.value

    @property
    def true(self) -> list[dict[str, Any]]:
        """By true `law`, the run length's `mean`, `median` and `quantiles`; None past 1e12."""
        return [
            {
                "law": law,
                "mean": found and found.mean.value,
                "median": found and found.quantiles[0.5],
                "quantiles": found and found.quantiles,
            }
            for law, found in self._true
        ]

    @property
    def errors(self) -> dict[str, Any]:
        """The estimated absolute error of each figure, under that figure's name."""
        found = self._delays
        return {
            "arl": self._arl.error,
            "risk": found.risk.error,
            "delays": {time: each and each.error for time, each in found.by_time.items()},
            "steady_state_delay": found.limit and found.limit.error,
            "alarm_within": self._alarm_within and self._alarm_within.error,
            "true": [run and run.mean.error for _, run in self._true],
        }

    @property
    def error_estimate(self) -> float:
        """The largest estimated relative error of any mean time."""
        found = self._delays
        figures = self._arl, found.risk, found.limit, *found.by_time.values()
        means = (run.mean for _, run in self._true if run)
        return max(each.error / each.value for each in (*figures, *means) if each is not None)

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

    @guarded()
    def rough_delays(self, change_times: Sequence[int]) -> list[float | None]:
        """D_nu at one modest resolution, for a figure."""
        return self._method.profile(self._rule, 1, change_times).delays

    def computed(self) -> Self:
        """Compute the delays now, and not when they are first read."""
        _ = self._delays
        return self

    @property
    def control_chart(self) -> dict[str, float] | None:
        """CuSum's reference value k and decision interval h as given, or on a normal mean shift."""
        return self._rule.control_chart(self._model.normal_shift)

    @fresh_memory()
    def to_dict(self) -> dict[str, Any]:
        """What `pollak evaluate --json` prints."""
        return self._summary() | {
            "median": self.median,
            "quantiles": _by_text(self.quantiles),
            "within": self.within,
            "alarm_within": self.alarm_within,
            "true": [each | {"quantiles": _by_text(each["quantiles"])} for each in self.true],
        }

    def _summary(self) -> dict[str, Any]:
        """All but the law of the run length."""
        errors = self.errors
        errors["delays"] = _by_text(errors["delays"])
        return {
            "rule": self.rule,
            "threshold": self.threshold,
            "head_start": self.head_start,
            "arl": self.arl,
            "risk": self.risk,
            "worst_change_time": self.worst_change_time,
            "delays": _by_text(self.delays),
            "steady_state_delay": self.steady_state_delay,
            "error_estimate": self.error_estimate,
            "errors": errors,
            "certified": self.certified,
            "control_chart": self.control_chart,
            "model": self.model,
            "note": self.note,
        } | ({"premises": stated} if (stated := self._premises()) else {})

    def _premises(self) -> list[str]:
        stated = premises(self._model.pre, self._model.post)
        return list(
            dict.fromkeys(stated + [p for law, _ in self._true for p in premises(law, law)])
        )

    def headline(self) -> str:
        return f"{self._rule.title}: ARL about {self.arl:.6g}, Pollak risk about {self.risk:.6g}"

    @fresh_memory()
    def rows(self) -> list[tuple[str, str]]:
        def text(estimate: Estimate | None) -> str:
            return estimate_text(*estimate) if estimate else "none: the rule has stopped by then"

        found = self._delays
        rows = [
            ("model", model_text(self._model.pre, self._model.post)),
            *reading_rows(self._model.pre, self._model.post),
            ("status", STATUS),
            ("threshold", f"{self.threshold:.12g}"),
        ]
        if terms := self._rule.terms(self._model.normal_shift):
            rows.append(("control chart", terms))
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
            *self._run_length_rows(),
        ]

    def _run_length_rows(self) -> list[tuple[str, str]]:
        shares = ", ".join(
            f"{share:.0%} by {time}" for share, time in self.quantiles.items() if share != 0.5
        )
        rows = [("run length", f"median {self.median}; of false alarms, {shares}")]
        if self._alarm_within is not None:
            chance = estimate_text(*self._alarm_within)
            rows.append((f"within {self.within}", f"a false alarm has the chance {chance}"))
        for law, run in self._true:
            mean = f"above {MAX_MEAN_TIME:g}, or infinite"
            if run is not None:
                mean = f"{estimate_text(*run.mean)}, median {run.quantiles[0.5]}"
            reading = f" ({words})" if (words := parse_law(law).reading()) else ""
            rows.append(("true law", f"{law}{reading}: mean run length {mean}"))
        return rows


def _by_text(figures: dict[Any, Any] | None) -> dict[str, Any] | None:
    """JSON's keys are text."""
    return None if figures is None else {str(key): value for key, value in figures.items()}


def tuned(
    model: Model,
    scheme: Scheme,
    rule: Rule,
    arl: float,
    times: tuple[int, ...] = DEFAULT_CHANGE_TIMES,
) -> Evaluation:
    """The rule with its threshold tuned to `arl`."""
    threshold, reached = calibrate(scheme, rule, arl)
    return Evaluation(model, scheme, rule.stopped_at(threshold), threshold, reached, times, arl)


def tuned_head_start(plain: Evaluation, arl: float) -> Evaluation:
    """The best SR-r at `arl`, from SR at `arl`. Where ARLs jump, SR itself can be the best."""
    rule = ShiryaevRoberts(best_head_start(plain._scheme, arl))
    found = tuned(plain._model, plain._scheme, rule, arl, plain._change_times)
    return min(found, plain, key=lambda each: each.risk)
