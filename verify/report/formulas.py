"""Prose with LaTeX between dollar signs, as terminal text or as HTML with MathML."""

from __future__ import annotations

import html
import re
from xml.etree.ElementTree import Element

_FORMULA = re.compile(r"\$([^$]+)\$")
_WORDS = {
    "le": "<=",
    "ge": ">=",
    "ne": "!=",
    "to": "->",
    "infty": "inf",
    "cdot": "*",
    "dots": "...",
    "lceil": "ceil(",
    "rceil": ")",
    "lfloor": "floor(",
    "rfloor": ")",
    "mathrm": "",
    "mathfrak": "",
}
# Layout only: a formula must not bring in a link, a style or a script.
_ATTRIBUTES = {
    "accent",
    "displaystyle",
    "form",
    "linethickness",
    "mathvariant",
    "stretchy",
    "width",
}


def plain(prose: str) -> str:
    """`prose` with its formulas spelled in ASCII."""
    return _FORMULA.sub(lambda match: _ascii(match[1]), prose)


def rich(prose: str) -> str:
    """`prose` as HTML. Everything but its formulas stays text."""
    parts = _FORMULA.split(prose)
    return "".join(mathml(part) if i % 2 else html.escape(part) for i, part in enumerate(parts))


def mathml(latex: str) -> str:
    """A formula that browsers draw with no script or download; its source if it is malformed."""
    from latex2mathml.converter import convert_to_element

    try:
        return _markup(convert_to_element(latex))
    except Exception:  # the converter's errors share no base class
        return f"<code>{html.escape(latex)}</code>"


def _ascii(latex: str) -> str:
    text = re.sub(r"\\([A-Za-z]+)", lambda match: _WORDS.get(match[1], match[1]), latex)
    text = re.sub(r"\{(\w+)\}", r"\1", text.replace(r"\,", " "))
    return text.replace("{", "(").replace("}", ")").replace("( ", "(").replace(" )", ")")


def _markup(element: Element) -> str:
    # The converter's own serialiser unescapes text, which would let \text{...} hold HTML.
    attributes = "".join(
        f' {name}="{html.escape(value)}"' for name, value in element.items() if name in _ATTRIBUTES
    )
    text = html.escape(html.unescape(element.text or ""))
    if element.tag == "mo" and text == "/":  # browsers would space it like a sum
        attributes += ' lspace="0" rspace="0"'
    return f"<{element.tag}{attributes}>{text}{''.join(map(_markup, element))}</{element.tag}>"
