"""What `compare` returns."""

from __future__ import annotations

import html
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from verify.certify.head_starts import SrRClass
from verify.certify.quadrature.classical import Gap
from verify.classical.evaluation import STATUS, Evaluation, estimate_text
from verify.core.bound import Bound
from verify.core.exact import number_text
from verify.core.results import Readable, model_text
from verify.laws.registry import premises, reading_rows
from verify.report.delays import LABELS, delay_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Comparison(Readable):
    """The bracket `value` on V_P, and the `rules` "cusum", "sr", "sr_r" and "srp" at its ARL.

    A user's chart is the rule "chart". A rule that was not finished is left out; `notes` say why.
    """

    value: Bound
    rules: dict[str, Evaluation]
    _gaps: dict[str, Gap | None]
    _left_out: dict[str, str]
    sr_r_class: SrRClass | None = None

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
        notes = (
            self.value.note,
            *(rule.note for rule in self.rules.values()),
            *(f"{LABELS[name]} is left out: {why}" for name, why in self._left_out.items()),
            None if self.sr_r_class is None else self.sr_r_class.note,
        )
        return list(dict.fromkeys(note for note in notes if note is not None))

    def figure(self) -> Figure:
        """The delay of each rule against the change time, as a matplotlib figure."""
        return delay_figure(self.rules, self.value)

    def to_dict(self) -> dict[str, Any]:
        """What `pollak compare --json` prints."""
        rules = {}
        for name, rule in self.rules.items():
            (percent, error), gap = self._excess(rule), self._gaps[name]
            rules[name] = rule._summary() | {
                "excess_percent": percent,
                "excess_error": error,
                "proved_gap": gap and gap.to_dict(),
            }
        found = {"value": self.value.to_dict(), "rules": rules, "notes": self.notes}
        if self.sr_r_class is not None:
            found["sr_r_class"] = self.sr_r_class.to_dict()
        if stated := premises(self.value.pre, self.value.post):
            found["premises"] = stated
        return found

    def headline(self) -> str:
        return self.value.headline()

    def _preamble(self) -> list[tuple[str, str]]:
        proved = "certified" if self.value.certified else "not certified"
        rows = [
            ("model", model_text(self.value.pre, self.value.post)),
            *reading_rows(self.value.pre, self.value.post),
            ("status", f"V_P is {proved}; outside the column 'proved', the rest are {STATUS}"),
        ]
        if chart := self.rules.get("chart"):
            rows.append(("chart", str(chart._rule.terms(None))))
        if self.sr_r_class is not None:
            rows.append(("every SR-r", f"with at least this ARL, {self.sr_r_class.headline()}"))
        return rows

    def _table(self) -> list[list[str]]:
        table = [["rule", "excess", "proved", "risk", "ARL", "threshold", "head start"]]
        for name, rule in self.rules.items():
            gap, started = self._gaps[name], name == "sr_r" or rule._rule.head_start
            table.append(
                [
                    LABELS[name],
                    estimate_text(*self._excess(rule), digits=4).replace(" ", "% ", 1),
                    f">= {number_text(gap.percent)}%" if gap else "no",
                    estimate_text(rule.risk, rule.errors["risk"], digits=7),
                    estimate_text(rule.arl, rule.errors["arl"], digits=7),
                    f"{rule.threshold:.12g}",
                    f"{rule.head_start:.9g}" if started else "",
                ]
            )
        return table

    def rows(self) -> list[tuple[str, str]]:
        table = self._table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)][1:]
        lines = [(row[0], "  ".join(map(str.ljust, row[1:], widths)).rstrip()) for row in table]
        return self._preamble() + lines

    def _repr_html_(self) -> str:
        head, *body = self._table()
        return (
            f"<p><strong>{html.escape(self.headline())}</strong></p>"
            + "".join(f"<p>{name}: {html.escape(text)}</p>" for name, text in self._preamble())
            + f"<table><thead>{_html_row(head, len(head))}</thead>"
            + f"<tbody>{''.join(_html_row(row, 1) for row in body)}</tbody></table>"
            + "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        )


def _html_row(cells: list[str], headings: int) -> str:
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    tags = ["th"] * headings + ["td"] * (len(cells) - headings)
    return f"<tr>{''.join(map(cell, tags, map(html.escape, cells)))}</tr>"
