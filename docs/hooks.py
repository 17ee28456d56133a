"""For MkDocs: the README as the home page, the API page from docstrings, and LaTeX as MathML."""

from __future__ import annotations

import html
import inspect
import re
import textwrap
from importlib import import_module
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

PUBLIC = (
    "verify",
    "verify.rules",
    "verify.truncated",
    "verify.symbolic",
    "proofs_checks",
    "proofs_checks.strategies",
)
_CODE_WIDTH = 76
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# Corrections that bring the spacing of the converter's output close to TeX's.
_SPACING = (
    # Bars and slashes are not binary operators.
    (r"<mo>(&#x0007C;|&#x0002F;)</mo>", r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>'),
    # Nor is a sign after a relation, a comma or an opening bracket.
    (r"((?:&#x0(?:003[CDE]|226[45]|002[8C]);|\[)</mo>)<mo>(?=&#x02212;)", r'\1<mo form="prefix">'),
    # Infinity and a full stop are no operators at all, and a semicolon is one.
    (r"<mo>(&#x0221E;|&#x0002E;)</mo>", r'<mi mathvariant="normal">\1</mi>'),
    (r"<mi>;</mi>", "<mo>;</mo>"),
    # A function's name stands apart from its neighbours.
    (r"<m[io]>(log|exp|sinh?|cos|max|min|sup)</m[io]>", r'<mo lspace=".1em" rspace=".1em">\1</mo>'),
)


def on_files(files: Files, config: Any) -> Files:
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.src_uri != "api.md":
        return markdown
    return "\n\n".join([markdown, *map(_module_section, PUBLIC)])


def on_page_content(content: str, **_: Any) -> str:
    """Browsers draw MathML themselves, so the site needs no script from elsewhere."""

    def mathml(formula: re.Match[str]) -> str:
        display = "block" if formula[1] == "div" else "inline"
        # GitHub needs `aligned`, and the converter knows only `align*`.
        latex = html.unescape(formula[2]).replace("{aligned}", "{align*}")
        markup: str = convert(latex, display=display)
        for pattern, replacement in _SPACING:
            markup = re.sub(pattern, replacement, markup)
        return markup

    return _FORMULA.sub(mathml, content)


def _module_section(name: str) -> str:
    module = import_module(name)
    members = [(member, getattr(module, member)) for member in module.__all__]
    members.sort(key=lambda member: not inspect.isfunction(member[1]))
    entries = (_entry(f"{name}.{member}", value) for member, value in members if callable(value))
    return "\n\n".join([f"## {name}", *entries])


def _entry(path: str, value: Any) -> str:
    parts = [f"### {path.rpartition('.')[2]}"]
    if inspect.isfunction(value):
        call = textwrap.fill(path + _signature(value), _CODE_WIDTH, subsequent_indent="    ")
        parts.append(f"```python\n{call}\n```")
    parts += map(_paragraph, (inspect.getdoc(value) or "").split("\n\n"))
    if inspect.isclass(value):
        for name, method in vars(value).items():
            if inspect.isfunction(method) and method.__doc__ and not name.startswith("_"):
                summary = " ".join(inspect.cleandoc(method.__doc__).split("\n\n")[0].split())
                call = name + re.sub(r"^\(self(, )?", "(", _signature(method))
                parts.append(f"- `{call}`: {_paragraph(summary)}")
    return "\n\n".join(parts)


def _signature(function: Any) -> str:
    """Without annotations, which name types that are not public."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def _paragraph(text: str) -> str:
    if text.lstrip().startswith(">>>"):
        return f"```pycon\n{text}\n```"
    if text.startswith("    "):
        return text
    pieces = text.split("`")  # the even ones are prose, where these signs are not Markdown
    pieces[::2] = (re.sub(r"([*_\[\]])", r"\\\1", html.escape(p, False)) for p in pieces[::2])
    return "`".join(pieces)
