"""What `compare` returns."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from verify.certify.quadrature.classical import Gap
from verify.classical.evaluation import STATUS, Evaluation, estimate_text
from verify.classical.rules import RULES
from verify.core.bound import Bound
from verify.core.exact import number_text
from verify.core.results import Readable
from verify.report.delays import delay_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LABELS = {name: kind.label for name, kind in RULES.items()}


@dataclass(frozen=True, repr=False)
class Comparison(Readable):
    """The bracket `value` on V_P, and the `rules` "cusum", "sr", "sr_r" and "srp" at its ARL."""

    value: Bound
    rules: dict[str, Evaluation]
    _gaps: dict[str, Gap | None]

    @property
    def excess_percent(self) -> dict[str, float]:
        """By rule, how far its risk lies above the middle of the bracket, in per cent."""
        return {name: self._excess(rule)[0] for name, rule in self.rules.items()}

    @property
    def proved_excess_percent(self) -> dict[str, Fraction | None]:
        """By rule, a proved lower bound on its excess in per cent, or None where there is none."""
        return {name: gap and gap.percent for name, gap in self._gaps.items()}

    def _excess(self, rule: Evaluation) -> tuple[float, float]:
        """The excess, and an error that covers both the risk's and the whole bracket."""
        lower, upper = float(self.value.lower), float(self.value.upper)
        ratio = 2 * rule.risk / (lower + upper)
        most = (rule.risk + rule.errors["risk"]) / lower
        return 100 * max(ratio - 1, 0), 100 * (most - ratio)

    @property
    def notes(self) -> list[str]:
        notes = self.value.note, *(rule.note for rule in self.rules.values())
        return list(dict.fromkeys(note for note in notes if note is not None))

    def figure(self) -> Figure:
        """The delay of each rule against the change time, as a matplotlib figure."""
        return delay_figure({LABELS[name]: rule for name, rule in self.rules.items()}, self.value)

    def to_dict(self) -> dict[str, Any]:
        """What `pollak compare --json` prints."""
        rules = {}
        for name, rule in self.rules.items():
            (percent, error), gap = self._excess(rule), self._gaps[name]
            rules[name] = rule.to_dict() | {
                "excess_percent": percent,
                "excess_error": error,
                "proved_gap": gap and gap.to_dict(),
            }
        return {"value": self.value.to_dict(), "rules": rules}

    def headline(self) -> str:
        return self.value.headline()

    def rows(self) -> list[tuple[str, str]]:
        table = [["excess", "proved", "risk", "ARL", "threshold", "head start"]]
        for name, rule in self.rules.items():
            gap = self._gaps[name]
            table.append(
                [
                    estimate_text(*self._excess(rule), digits=4).replace(" ", "% ", 1),
                    f">= {number_text(gap.percent)}%" if gap else "no",
                    estimate_text(rule.risk, rule.errors["risk"], digits=7),
                    estimate_text(rule.arl, rule.errors["arl"], digits=7),
                    f"{rule.threshold:.12g}",
                    f"{rule.head_start:.9g}" if RULES[name].tunes_head_start else "",
                ]
            )
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        proved = "certified" if self.value.certified else "not certified"
        return [
            self.value.rows()[0],
            ("status", f"V_P is {proved}; outside the column 'proved', the rest are {STATUS}"),
            *zip(["rule", *(LABELS[name] for name in self.rules)], lines, strict=True),
        ]
