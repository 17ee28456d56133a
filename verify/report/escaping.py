"""One line of a user's text, written so that CSV, Markdown and LaTeX take it as text."""

from __future__ import annotations

import html
import re

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_SYMBOLS = {
    **{chr(0x3B1 + i): name for i, name in enumerate(_GREEK.split()) if name != "-"},
    **dict(zip("ΓΔΘΛΞΠ", ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi"), strict=True)),
    **dict(zip("ΣΦΨΩ", ("Sigma", "Phi", "Psi", "Omega"), strict=True)),
    **dict(zip("→≤≥≈≠∞", ("to", "leq", "geq", "approx", "neq", "infty"), strict=True)),
}
_LATEX = str.maketrans(
    {
        **{character: rf"\{character}" for character in "#$%&_{}"},
        # After the \\ that ends a row, a bare [ or * would be read as its option.
        **{character: f"{{{character}}}" for character in "[]*"},
        # pdfLaTeX stops at these characters.
        **{character: rf"\ensuremath{{\{name}}}" for character, name in _SYMBOLS.items()},
        "\N{MINUS SIGN}": r"\ensuremath{-}",
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
    }
)


def csv_text(text: str) -> str:
    """A spreadsheet would run a field that starts like a formula; an apostrophe prevents that."""
    is_formula = text.startswith(("=", "+", "-", "@")) and not re.fullmatch(r"[+-][\d.]+", text)
    return "'" + text if is_formula else text


def markdown_text(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]{}|~^$#]", r"\\\g<0>", text)
    return html.escape(escaped, quote=False)


def latex_text(text: str) -> str:
    return re.sub("-(?=-)", "-{}", text.translate(_LATEX))  # two hyphens would print as a dash
