"""From a sympy expression and its range to the text of a `density:` law, by walking its tree."""

from __future__ import annotations

from typing import Any

from verify.core.errors import InputError, quoted
from verify.core.exact import parse_number
from verify.laws.density.expression import FUNCTIONS, MAX_BITS, MAX_DEPTH, MAX_LENGTH
from verify.laws.parameters import parameter_text

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a text holds together
_FORM = "write (expression, (x, low, high)), such as (x * exp(-x), (x, 0, oo))"


def is_sympy(value: object) -> bool:
    """Whether it is a sympy object, or a tuple that holds one and may mean a law."""
    if isinstance(value, tuple):
        parts = (p for part in value[:4] for p in (part if isinstance(part, tuple) else [part]))
        return any(map(_of_sympy, parts))
    return _of_sympy(value)


def _of_sympy(value: object) -> bool:
    return any(str(kind.__module__).startswith("sympy.") for kind in type(value).__mro__)


def sympy_text(law: Any) -> str:
    """Of (expression, (x, low, high)). The x may be left out, and a sympy Interval serves too."""
    import sympy

    expression, *limits = law if isinstance(law, tuple) else (law,)
    if len(limits) == 1 and isinstance(limits[0], tuple | list | sympy.Tuple):
        limits = list(limits[0])
    if limits and isinstance(limits[-1], sympy.Interval):
        limits[-1:] = limits[-1].start, limits[-1].end
    symbols = {limits.pop(0)} if len(limits) == 3 and isinstance(limits[0], sympy.Symbol) else set()
    if len(limits) != 2:
        raise InputError(f"a sympy expression needs its range to be a law: {_FORM}")
    writer = _Writer(symbols)
    low, high = (writer.end(end) for end in limits)
    return f"density:{low},{high}:{writer.text(expression, _SUM, 0)}"


class _Writer:
    def __init__(self, symbols: set[Any]) -> None:
        self._symbols, self._nodes = symbols, 0

    def end(self, value: Any) -> str:
        if value in (float("inf"), float("-inf")):
            return "inf" if value > 0 else "-inf"
        return self.text(value, _SUM, 0)

    def text(self, node: Any, at_least: int, depth: int) -> str:
        self._nodes += 1
        if depth > MAX_DEPTH or self._nodes > MAX_LENGTH:
            raise InputError(
                f"the sympy expression is past the limits of {MAX_LENGTH:,} characters and "
                f"{MAX_DEPTH} levels; simplify it"
            )
        text, tightness = self._written(node, depth + 1)
        return text if tightness >= at_least else f"({text})"

    def _written(self, node: Any, depth: int) -> tuple[str, int]:
        import sympy

        if not _of_sympy(node) or isinstance(node, sympy.Rational | sympy.Float):
            text = _number_text(node)
            return text, _SUM if text[0] == "-" else _PRODUCT if "/" in text else _ATOM
        if isinstance(node, sympy.Symbol):
            self._symbols.add(node)
            if len(self._symbols) > 1:
                names = quoted(", ".join(sorted(symbol.name for symbol in self._symbols)))
                raise InputError(f"a density has one symbol, not {names}; give the others values")
            return "x", _ATOM
        if node is sympy.pi or node is sympy.E:
            return "pi" if node is sympy.pi else "exp(1)", _ATOM
        if isinstance(node, sympy.Add):
            terms = [self.text(term, _SUM, depth) for term in node.args]
            return "+".join(terms).replace("+-", "-"), _SUM
        if isinstance(node, sympy.Mul):
            negative = node.args[0].is_Number and node.args[0].is_negative
            factors = [-node.args[0], *node.args[1:]] if negative else node.args
            text = "*".join(self.text(f, _PRODUCT, depth) for f in factors).removeprefix("1*")
            return (f"-{text}", _SUM) if negative else (text, _PRODUCT)
        if isinstance(node, sympy.Pow):
            if node.exp is sympy.S.Half:
                return f"sqrt({self.text(node.base, _SUM, depth)})", _ATOM
            return "^".join(self.text(part, _ATOM, depth) for part in node.args), _POWER
        kinds = (sympy.exp, sympy.log, sympy.Abs, sympy.sin, sympy.cos)
        if type(node) in kinds and len(node.args) == 1:
            return f"{type(node).__name__.lower()}({self.text(node.args[0], _SUM, depth)})", _ATOM
        raise InputError(
            f"a density cannot hold sympy's {quoted(type(node).__name__)}; rewrite it with real "
            f"numbers, pi, + - * / ** and {', '.join(FUNCTIONS)}"
        )


def _number_text(number: Any) -> str:
    """A float counts as its shortest decimal, and a longer sympy Float as the digits it prints."""
    if getattr(number, "is_Float", False):
        if abs(number._mpf_[2]) > MAX_BITS:
            raise InputError("a Float in the sympy expression is too long or too large; rescale it")
        if number._prec <= 53 and 1e-300 < abs(number) < 1e300:
            number = float(number)
    return parameter_text(parse_number(number, "a number in the sympy expression"))
