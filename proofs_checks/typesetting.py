"""The values in a check's lines as HTML, with no mathematics left in ASCII."""

from __future__ import annotations

import re
from decimal import Context, Decimal
from html import escape

import sympy as sp

from verify.report.formulas import mathml, rich

_FRACTION = re.compile(r"(?<![\w./])(-?\d+)/(\d+)(?![\w./])")
_EXPONENT = re.compile(r"(?<=\d)[eE]\+?(-?)0*(\d+)")
_NUMBERS = re.compile(r"[-\d/(), .]+(\(\d+ in all\)\))?")
_SIGNS = {"+/-": "±", "...": "…", "about ": "≈ ", "->": "→"}
_SHORT_FRACTION = 5  # characters, as in 11/12, that need no decimals beside them
_DECIMALS = Context(prec=6)


def prose(text: str) -> str:
    return rich(text.replace(" -> ", " → "))


def value(text: str, latex: str | None = None) -> str:
    """A number, bracket or list from its `text`, and an expression from its `latex`."""
    if latex and not _NUMBERS.fullmatch(text):
        return mathml(latex)
    for ascii_sign, sign in _SIGNS.items():
        text = text.replace(ascii_sign, sign)
    text = _FRACTION.sub(_with_decimals, escape(re.sub(r"\binf\b", "∞", text)))
    text = _EXPONENT.sub(r"&times;10<sup>\1\2</sup>", text)
    return re.sub(r"-(?=[\d∞])", "&minus;", text)


def assignment(name: str, text: str) -> str:
    """One part of a counterexample. A drawn rule is code, and is folded away."""
    if name == "entry":
        return f"entry {escape(text)}"
    if _NUMBERS.fullmatch(text):
        return f"{mathml(sp.latex(sp.Symbol(name)))} = {value(text)}"
    return (
        f"<details><summary>the value of <code>{escape(name)}</code></summary>"
        f"<code>{escape(text)}</code></details>"
    )


def _with_decimals(fraction: re.Match[str]) -> str:
    top, bottom = map(Decimal, fraction.groups())
    if len(fraction[0]) <= _SHORT_FRACTION or not bottom:
        return fraction[0]
    return f"{fraction[0]}&nbsp;<small>≈&nbsp;{_DECIMALS.divide(top, bottom)}</small>"
