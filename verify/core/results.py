"""What `bound` and `check` return."""

from __future__ import annotations

import html
import json
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

from verify.core.errors import InputError
from verify.core.exact import number_text, round_up
from verify.core.files import PathLike, write_atomically


class Readable:
    """A result that prints as a headline and labelled rows, in a terminal or a notebook."""

    def headline(self) -> str:
        raise NotImplementedError

    def rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __str__(self) -> str:
        rows = self.rows()
        width = max((len(label) for label, _ in rows), default=0)
        return "\n".join(
            [self.headline(), *(f"  {label:<{width}}  {text}" for label, text in rows)]
        )

    __repr__ = __str__

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'.format
        rows = "".join(
            f"<tr>{cell('th', html.escape(label))}{cell('td', html.escape(text))}</tr>"
            for label, text in self.rows()
        )
        return f"<p><strong>{html.escape(self.headline())}</strong></p><table>{rows}</table>"


def _bracket_text(lower: Fraction, arl: Fraction, upper: Fraction) -> str:
    return f"{number_text(lower)} <= V_P({number_text(arl)}) <= {number_text(upper)}"


def model_text(pre: str, post: str) -> str:
    return pre if pre == post else f"{pre} -> {post}"


def width_text(width: Fraction) -> str:
    """Rounded up to two digits. A width can be too small for a float."""
    if not width:
        return "0"
    rounded = round_up(width, 2)
    digits, _, exponent = f"{Decimal(rounded.numerator) / rounded.denominator:.1e}".partition("e")
    return f"{digits}e{int(exponent):+03d}"


@dataclass(frozen=True, repr=False)
class Bound(Readable):
    """A bracket lower <= V_P(arl) <= upper: proved if `certified`, else an estimate.

    `weights` are w_0..w_{K-1} and `boundaries` are B_1..B_{K-1} of the rule that attains `upper`.
    From time K on its weight is 1 and its boundary is `tail_boundary`; where that is None, it
    ends with the geometric completion. docs/certificate.md and docs/proof-quadrature.md define
    the rule in full.
    """

    pre: str
    post: str
    arl: Fraction
    lower: Fraction
    upper: Fraction
    certified: bool
    rtol: Fraction
    weights: tuple[Fraction, ...]
    boundaries: tuple[Fraction, ...]
    tail_boundary: Fraction | None
    certificate: dict[str, Any] | None = field(compare=False)
    note: str | None = None  # why the width asked for was not reached

    @property
    def relative_width(self) -> Fraction:
        """(upper - lower) / lower."""
        return (self.upper - self.lower) / self.lower

    @property
    def reached(self) -> bool:
        """Whether the width asked for was met."""
        return self.relative_width <= self.rtol

    def save(self, path: PathLike) -> None:
        """Write the certificate, atomically."""
        if self.certificate is None:
            raise InputError("an estimate has no certificate to save; give the model enclosures")
        write_atomically(path, json.dumps(self.certificate, indent=1) + "\n")

    def to_dict(self) -> dict[str, Any]:
        """What `pollak bound --json` prints."""
        return {
            "lower": number_text(self.lower),
            "upper": number_text(self.upper),
            "certified": self.certified,
            "reached": self.reached,
            "relative_width": width_text(self.relative_width),
            "model": {"pre": self.pre, "post": self.post},
            "arl": number_text(self.arl),
            "note": self.note,
        }

    def headline(self) -> str:
        bracket = _bracket_text(self.lower, self.arl, self.upper)
        return bracket if self.certified else f"estimate: {bracket}"

    def rows(self) -> list[tuple[str, str]]:
        outcome = "reached" if self.reached else "NOT reached"
        target = f"{float(self.rtol):g}" if float(self.rtol) else width_text(self.rtol)
        status = "certified" if self.certified else "not certified; the width is the error estimate"
        rows = [
            ("model", model_text(self.pre, self.post)),
            ("status", status),
            ("width", f"{width_text(self.relative_width)} relative ({target} {outcome})"),
        ]
        if self.weights:
            rows.append(
                ("weights", _sequence_text(self.weights, self.tail_boundary and Fraction(1)))
            )
        if self.boundaries or self.tail_boundary:
            rows.append(("boundaries", _sequence_text(self.boundaries, self.tail_boundary)))
        return rows


def _sequence_text(values: tuple[Fraction, ...], limit: Fraction | None) -> str:
    shown = [f"{float(value):.6g}" for value in values[:4]]
    if len(values) > 4:
        shown.append(f"... ({len(values)} in all)")
    if limit is not None:
        shown.append(f"{'then' if values else 'always'} {float(limit):.6g}")
    return ", ".join(shown)


@dataclass(frozen=True, repr=False)
class Check(Readable):
    """The verdict on a certificate; true in an `if` only when it is valid.

    `lower` and `upper` are the proved bounds. For a rejected certificate they are None, and
    `reason` names the condition that failed.
    """

    valid: bool
    lower: Fraction | None
    upper: Fraction | None
    reason: str | None
    pre: str
    post: str
    arl: Fraction

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        """What `pollak check --json` prints."""
        return {
            "valid": self.valid,
            "lower": None if self.lower is None else number_text(self.lower),
            "upper": None if self.upper is None else number_text(self.upper),
            "reason": self.reason,
            "model": {"pre": self.pre, "post": self.post},
            "arl": number_text(self.arl),
        }

    def headline(self) -> str:
        if self.lower is None or self.upper is None:
            return f"REJECTED: {self.reason}"
        return f"valid: {_bracket_text(self.lower, self.arl, self.upper)}"

    def rows(self) -> list[tuple[str, str]]:
        return [("model", model_text(self.pre, self.post))]
