"""From text to an expression's tree. The text is parsed here, and never run.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = ("+" | "-") signed | atom ["^" signed]
    atom    = number | "x" | "pi" | [function] "(" sum ")"

So -x^2 is -(x^2), 2^3^2 is 2^9, and 2^-x is 2^(-x).
"""

from __future__ import annotations

import math
import re
from fractions import Fraction

from flint import arb

from verify.core.errors import InputError, quoted
from verify.core.exact import parse_number
from verify.core.precision import working_precision
from verify.laws.density.expression import (
    FUNCTIONS,
    MAX_BITS,
    MAX_DEPTH,
    MAX_LENGTH,
    Node,
    Undefined,
    bits_of,
    exact_power,
)
from verify.laws.density.ranges import RANGES, WHOLE_LINE

MAX_EXPONENT = 10**4

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[A-Za-z_]\w*|\*\*|\S", re.ASCII)
_CONSTANT_PRECISION = 256  # bits
_LARGEST_BITS = 4000  # a constant's size is between 2^-this and 2^this, or is 0
_HINTS = {
    "**": "write a power with ^",
    "e": "write exp(1), or exp(x) for e^x",
    "ln": "write log",
    "|": "write abs(...)",
    ",": "write a decimal with a point",
    ")": "check the brackets",
}
_GRAMMAR = f"use numbers, x, pi, + - * / ^, round brackets and {', '.join(FUNCTIONS)}"


def parse(text: str) -> tuple[Node, str]:
    """The tree, and the text without its spaces; or `InputError`."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the expression {quoted(text)} is past the limit of {MAX_LENGTH:,} characters; "
            "shorten it"
        )
    parser = _Parser(text)
    return parser.whole(), "".join(parser.tokens)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = _TOKEN.findall(text.replace("\N{MINUS SIGN}", "-"))
        self._text, self._place, self._depth = text.strip(), 0, 0

    def whole(self) -> Node:
        tree = self._sum()
        if self._next:
            raise self._unexpected(after_operand=True)
        return tree

    def _sum(self) -> Node:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._with_sign(sign, self._product()))
        return self._joined("add", terms)

    def _product(self) -> Node:
        factors = [self._signed()]
        while operator := self._take("*", "/"):
            factor = self._signed()
            factors.append(factor if operator == "*" else self._power(factor, _number(-1)))
        return self._joined("multiply", factors)

    def _signed(self) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._fault(f"is nested past the limit of {MAX_DEPTH} levels", "simplify it")
        if sign := self._take("+", "-"):
            tree = self._with_sign(sign, self._signed())
        else:
            tree = self._atom()
            if self._take("^"):
                tree = self._power(tree, self._signed())
        self._depth -= 1
        return tree

    def _atom(self) -> Node:
        if name := self._take("x", "pi"):
            return Node(name)
        if re.match(r"\.?[0-9]", token := self._next):
            self._take(token)
            return _number(parse_number(token, f"a number in {quoted(self._text)}"))
        function = self._take(*FUNCTIONS)
        if not self._take("("):
            if function:
                raise self._fault(f"has no bracket after {function}", f"write {function}(...)")
            raise self._unexpected(after_operand=False)
        inner = self._sum()
        if not self._take(")"):
            raise self._unexpected(after_operand=True)
        if function == "sqrt":
            return self._power(inner, _number(Fraction(1, 2)))
        return self._checked(Node(function, (inner,))) if function else inner

    def _with_sign(self, sign: str, tree: Node) -> Node:
        return tree if sign == "+" else self._joined("multiply", [_number(-1), tree])

    def _joined(self, operation: str, operands: list[Node]) -> Node:
        if len(operands) == 1:
            return operands[0]
        if any(operand.operation != "number" for operand in operands):
            return self._checked(Node(operation, tuple(operands)))
        values = [operand.rational for operand in operands]
        if sum(map(bits_of, values)) > 4 * MAX_BITS:
            raise self._huge()
        return self._checked(_number(sum(values) if operation == "add" else math.prod(values)))

    def _power(self, base: Node, exponent: Node) -> Node:
        if exponent.operation != "number":
            product = self._joined("multiply", [exponent, self._checked(Node("log", (base,)))])
            return self._checked(Node("exp", (product,)))
        if abs(exponent.rational) > MAX_EXPONENT:
            raise self._fault(f"has an exponent past the limit of {MAX_EXPONENT:,}", "rescale x")
        if base.operation == "number" and (value := exact_power(base.rational, exponent.rational)):
            return self._checked(_number(value))
        return self._checked(Node("power", (base,), exponent.rational))

    def _checked(self, tree: Node) -> Node:
        """A constant must be defined, and of a moderate size."""
        if not tree.constant:
            return tree
        with working_precision(_CONSTANT_PRECISION):
            try:
                size = RANGES.abs(RANGES.value(tree, WHOLE_LINE)).high
            except Undefined as fault:
                raise self._fault(f"is undefined at every x: it {fault}", "correct it") from None
            largest = arb(2) ** _LARGEST_BITS
            moderate = size.is_zero() or 1 / largest < size < largest
        if not moderate or bits_of(tree.rational) > MAX_BITS:
            raise self._huge()
        return tree

    @property
    def _next(self) -> str:
        return self.tokens[self._place] if self._place < len(self.tokens) else ""

    def _take(self, *wanted: str) -> str:
        token = self._next if self._next in wanted else ""
        self._place += bool(token)
        return token

    def _unexpected(self, after_operand: bool) -> InputError:
        token = self._next
        if not token:
            return self._fault("ends too soon", "close each bracket" if after_operand else _GRAMMAR)
        starts_operand = token in ("x", "pi", "(", *FUNCTIONS) or re.match(r"\.?[0-9]", token)
        cure = "write * between factors" if starts_operand else _HINTS.get(token, _GRAMMAR)
        before = "".join(self.tokens[: self._place])[-12:]
        where = f"after {quoted(before)}" if before else "at its start"
        return self._fault(f"cannot have {quoted(token)} {where}", cure)

    def _huge(self) -> InputError:
        return self._fault(
            "has a constant that is infinite, too long, or past the limits of 1e-1200 to 1e1200",
            "rescale it",
        )

    def _fault(self, cause: str, cure: str) -> InputError:
        return InputError(f"the expression {quoted(self._text)} {cause}; {cure}")


def _number(value: Fraction | int) -> Node:
    return Node("number", (), Fraction(value))
