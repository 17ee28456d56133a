"""How every result prints, in a terminal and in a notebook."""

from __future__ import annotations

import html
from decimal import Decimal
from fractions import Fraction

from verify.core.exact import number_text, round_up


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


def bracket_text(lower: Fraction, arl: Fraction, upper: Fraction) -> str:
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
