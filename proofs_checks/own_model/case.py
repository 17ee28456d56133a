"""A user's model and ARL, with the quantities that several checks need."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from proofs_checks.comparisons import Comparison, compare
from proofs_checks.drawing import categorical
from proofs_checks.laws import Laws
from proofs_checks.template import NotApplicable, Skipped
from verify.api.bound import bound
from verify.api.crossing import crossing
from verify.core.bound import Bound
from verify.core.clock import Progress
from verify.core.exact import number_text, round_down
from verify.core.memo import cached_property
from verify.core.precision import working_precision
from verify.models.base import Floor, Model
from verify.truncated.answers import Crossing

RTOL = "1e-3"
SECONDS = 10  # for each search; a wider bracket is still valid
MOST_SHORT_ARL = 10  # the truncated problem needs an order of several times the ARL
_MOST_OUTCOMES = 4  # on which all histories are listed
_CELL_UNITS = 10**6
_LEAST_LOG_FLOOR = Fraction(-64)
# A floor is an edge: these two quantiles of log L lie together there. Under a normal mean shift
# they are 2.5 times the shift apart, and no shift is below 0.01.
_NEGLIGIBLE, _SHARP_EDGE = (1e-14, 1e-24), 5e-3
_HALVINGS = 40
_BITS = 128


@dataclass(frozen=True, eq=False)
class Case:
    model: Model
    arl: Fraction
    progress: Progress | None = None
    _values: dict[tuple[Fraction, str], Bound] = field(default_factory=dict)
    _crossings: dict[int, Crossing] = field(default_factory=dict)

    def to_dict(self) -> dict[str, str]:
        return {"pre": self.model.pre, "post": self.model.post, "arl": number_text(self.arl)}

    @property
    def short_arl(self) -> Fraction:
        return min(self.arl, Fraction(MOST_SHORT_ARL))

    @property
    def orders(self) -> tuple[int, int]:
        """A short order and a long one, for `short_arl`."""
        return 2 * math.ceil(self.short_arl), 6 * math.ceil(self.short_arl)

    def value(self, arl: Fraction, method: str = "") -> Bound:
        """V_P, by a search that uses none of the closed forms under test."""
        if (arl, method) not in self._values:
            self._values[arl, method] = bound(
                model=self.model,
                arl=arl,
                rtol=RTOL,
                method=method or ("auto" if self.model.normal_shift else "grid"),
                time_limit=SECONDS,
                progress=self.progress,
            )
        return self._values[arl, method]

    def crossing(self, order: int) -> Crossing:
        """r_{gamma,N} at `short_arl`."""
        if order not in self._crossings:
            self._crossings[order] = crossing(
                model=self.model,
                arl=self.short_arl,
                order=order,
                rtol=RTOL,
                time_limit=SECONDS,
                progress=self.progress,
            )
        return self._crossings[order]

    @cached_property
    def exact_laws(self) -> Laws | None:
        """The model itself, if it has a few outcomes with exact probabilities."""
        if (finite := self.model.finite) is None:
            return None
        pairs = zip(finite.pre_probabilities, finite.post_probabilities, strict=True)
        possible = [pair for pair in pairs if pair[0]]
        if len(possible) > _MOST_OUTCOMES:
            return None
        return Laws(*map(categorical, zip(*possible, strict=True)))

    @cached_property
    def laws(self) -> Laws:
        """The model, or the chances that L is low, middling or high, to six places."""
        if self.exact_laws is not None:
            return self.exact_laws
        cuts = np.append(0, np.geomspace(1e-5, 60, 200))
        pre, post = self.model.cdfs(cuts)
        high = min(int(np.searchsorted(post, (1 + post[0]) / 2)), len(cuts) - 1)
        cells = np.diff([[0, cdf[0], cdf[high], 1] for cdf in (pre, post)])
        units = np.rint(cells * _CELL_UNITS).astype(int)
        return Laws(*map(categorical, units[:, units.any(axis=0)].clip(1).tolist()))

    @cached_property
    def floor(self) -> Floor:
        """Bounds on c > 0, and a lower bound on beta. Where c is no atom, it is an estimate."""
        if (proved := self.model.floor()).least:
            return proved
        if not self.model.certifiable:
            raise Skipped("A floor under the likelihood ratio needs a model with enclosures.")
        with working_precision(_BITS):
            deepest = self.model.enclose([_LEAST_LOG_FLOOR])[0][0]
            if not (deepest > 0 or deepest < min(_NEGLIGIBLE)):
                raise Skipped("The enclosures are too wide to find a floor under the ratio.")
            near, far = (None, None) if deepest > 0 else map(self._log_quantile, _NEGLIGIBLE)
        if near is None or far is None or near - far > _SHARP_EDGE:
            raise NotApplicable(
                "The likelihood ratio shows no floor $c > 0$, and $c = 0$ says only that "
                r"$J_P \ge 1$."
            )
        c = round_down(Fraction(math.exp(far)), 9)
        return Floor(c, c, Fraction(0))

    def _log_quantile(self, mass: float) -> Fraction:
        """The largest log t at which P_inf(L <= t) is surely below `mass`."""
        low, high = _LEAST_LOG_FLOOR, Fraction(0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            below = self.model.enclose([middle])[0][0] < mass
            low, high = (middle, high) if below else (low, middle)
        return low


def at_most(label: str, computed: object, claimed: object) -> Comparison:
    """An order between brackets around numbers that may be equal. Then they can only meet."""
    found = compare(label, computed, "<=", claimed)
    return compare(label, computed, "meets", claimed) if found.holds is None else found


def eventually(comparison: Comparison) -> Comparison:
    """What the paper claims only for large orders is not refuted at one order."""
    return comparison if comparison else replace(comparison, holds=None)
