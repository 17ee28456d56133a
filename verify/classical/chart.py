"""Page's CuSum chart in its users' terms: a reference value K and a decision interval H."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

from verify.classical.rules import CuSum
from verify.classical.scores import Score, log_ratio_line
from verify.core.errors import InputError, quoted
from verify.core.exact import number_text, parse_number
from verify.models.base import Model

_MAX_STATE = 10  # `unit` keeps H below this, which is the size that the chains are made for
_MAX_SIZE = 10**100  # of K and H, and of 1 / H


@dataclass(frozen=True, kw_only=True)
class ControlChart(CuSum):
    """S = max(0, S + slope x + offset) from S = `first`, stopped at S >= `h`.

    The chain's state is `unit` times S. K need not be the likelihood ratio's own.
    """

    k: Fraction
    h: Fraction
    first: Fraction
    slope: Fraction
    offset: Fraction
    unit: Fraction
    standardised: bool  # whether K and H are in standard deviations
    counts: bool

    chart = None  # the checker takes a rational threshold on the scale of L
    label = "CuSum chart"

    @property
    def score(self) -> Score:
        return Score.of_line(self.unit * self.slope, self.unit * self.offset)

    @property
    def denominator(self) -> int:
        """On counts, S is a whole number of these parts."""
        return math.lcm(self.k.denominator, self.first.denominator)

    @property
    def initial_statistic(self) -> float:
        return self.head_start

    @property
    def start(self) -> float:
        return float(self.unit * self.first)

    @property
    def exact_range(self) -> tuple[Fraction, Fraction]:
        return self.unit * self.first, self.unit * self.h

    def at(self, log_threshold: float) -> Self:
        return replace(self, log_threshold=log_threshold, h=Fraction(log_threshold) / self.unit)

    def stopped_at(self, threshold: Fraction | float) -> Self:
        h = Fraction(str(threshold))
        return replace(self, log_threshold=float(self.unit * h), h=h)

    @property
    def threshold(self) -> float:
        return float(self.h)

    def rounder_thresholds(self) -> Iterator[float]:
        if self.counts and (self.denominator <= 1000 and 1000 % self.denominator == 0):
            yield math.ceil(self.h * self.denominator) / self.denominator
        yield from super().rounder_thresholds()

    @property
    def starts_in_alarm(self) -> bool:
        return self.first >= self.h

    def control_chart(self, shift: Fraction | None) -> dict[str, float]:
        return {"k": float(self.k), "h": float(self.h)}

    def terms(self, shift: Fraction | None) -> str:
        units = "sd" if self.standardised else "the data's units"
        side = "rise" if self.slope > 0 else "fall"
        return f"k = {number_text(self.k)}, h = {self.threshold:.12g} (in {units}, for a {side})"


def control_chart(model: Model, k: object, h: object, first: Fraction) -> ControlChart:
    """The chart that watches for the model's change. Without `h`, its H is yet to be tuned."""
    if k is None:
        raise InputError("a chart needs its reference value k as well as h")
    reference = parse_number(k, "the reference value k")
    limit = Fraction(0) if h is None else parse_number(h, "the decision interval h")
    if h is not None and limit <= 0:
        raise InputError(
            f"the decision interval h must be positive, not {quoted(h)}; the laws say whether the "
            "chart watches for a rise or a fall"
        )
    if max(abs(reference), limit, 1 / (limit or 1)) > _MAX_SIZE:
        raise InputError("k or h is past the limits, 1e-100 to 1e100; use other units")
    line = log_ratio_line(model)
    if model.laws is None or (line is None and not model.laws[0].counts):
        raise InputError(
            "k and h are for a normal mean shift, for counts and for exponential data; "
            "for other laws give a threshold on the scale of the likelihood ratio"
        )
    before, after = model.laws
    rise = line[0] if line else after.floats.mean() - before.floats.mean()
    if not line and abs(rise) < 1e-12 * before.floats.std():
        raise InputError("the two laws have the same mean, so a chart has no direction to watch")
    sign = Fraction(1 if rise > 0 else -1)
    if shift := model.normal_shift:
        mean, sd = before.parameters
        slope, offset, unit = sign / sd, -sign * mean / sd - reference, min(shift, Fraction(1))
    else:
        least, most = before.support
        if (least is not None and reference <= least) or (most is not None and reference >= most):
            raise InputError(
                f"with k = {number_text(reference)} the chart can move only one way under "
                f"{before}; k is in the data's units here, and usually lies between the two means"
            )
        slope, offset = sign, -sign * reference
        unit = Fraction(min(abs(float(line[0])) if line else math.inf, 1 / before.floats.std()))
    return ControlChart(
        float(first),
        k=reference,
        h=limit,
        first=first,
        slope=slope,
        offset=offset,
        unit=min(unit, _MAX_STATE / limit) if limit else unit,
        standardised=bool(shift),
        counts=before.counts,
    )
