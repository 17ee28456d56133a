"""Where a statement holds: a range for each variable, with ends that depend on earlier ones."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from verify.core.errors import InputError, quoted
from verify.symbolic.numbers import Value, exact, sign_of_number


@dataclass(frozen=True)
class Range:
    """low < variable < high. `ends` is "()", "[)", "(]" or "[]"; a bracket includes that end."""

    variable: sp.Expr
    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    ends: str = "()"
    integer: bool = False

    def __post_init__(self) -> None:
        if self.ends not in ("()", "[)", "(]", "[]"):
            raise InputError(f"ends is one of (), [), (] and [], not {quoted(self.ends)}")
        for name in ("variable", "low", "high"):
            value = getattr(self, name)
            if isinstance(value, float) and math.isinf(value):
                value = sp.oo if value > 0 else -sp.oo
            object.__setattr__(self, name, exact(value, f"a range's {name}"))
        if self.low == sp.oo or self.high == -sp.oo or self._is_empty():
            raise InputError(f"the range {self} is empty; give the lower end first")

    def _is_empty(self) -> bool:
        if not self.variable.is_Symbol:
            return False
        width = sign_of_number(self.high - self.low)
        return width == -1 or (width == 0 and self.ends != "[]")

    @property
    def closed_ends(self) -> list[sp.Expr]:
        ends = zip((self.low, self.high), self.ends, strict=True)
        return [end for end, mark in ends if mark in "[]" and not end.is_infinite]

    def conditions(self) -> Iterator[sp.Rel]:
        """One inequality, smaller side first, for each finite end."""
        sides = (self.low, self.variable), (self.variable, self.high)
        for (small, large), mark in zip(sides, self.ends, strict=True):
            if small != -sp.oo and large != sp.oo:
                yield (sp.Le if mark in "[]" else sp.Lt)(small, large, evaluate=False)

    def __str__(self) -> str:
        low, high = ("<=" if mark in "[]" else "<" for mark in self.ends)
        before = "" if self.low == -sp.oo else f"{self.low} {low} "
        after = "" if self.high == sp.oo else f" {high} {self.high}"
        kind = " whole" if self.integer else "" if before or after else " real"
        return f"{before}{self.variable}{after}{kind}"

    @property
    def latex(self) -> str:
        low, high = (r"\le" if mark in "[]" else "<" for mark in self.ends)
        before = "" if self.low == -sp.oo else f"{sp.latex(self.low)} {low} "
        after = "" if self.high == sp.oo else f" {high} {sp.latex(self.high)}"
        kind = "whole" if self.integer else "" if before or after else "real"
        return f"{before}{sp.latex(self.variable)}{after}" + (rf"\;\text{{{kind}}}" if kind else "")


def _assumed_range(symbol: sp.Symbol) -> Range:
    """What sympy's assumptions say of a real symbol."""
    low = 0 if symbol.is_nonnegative else -sp.oo
    high = 0 if symbol.is_nonpositive else sp.oo
    ends = "()" if symbol.is_zero is False else "[]"
    return Range(symbol, low, high, ends, bool(symbol.is_integer))


@dataclass(frozen=True, init=False)
class Domain:
    """The points that lie in every range. A symbol with no range is any real that it may be."""

    ranges: tuple[Range, ...]

    def __init__(self, *ranges: Range) -> None:
        if not all(isinstance(one, Range) for one in ranges):
            raise InputError("a domain is made of ranges, as in Domain(Range(p, 0, 1))")
        object.__setattr__(self, "ranges", ranges)

    def where(self, variable: sp.Symbol, low: Value, high: Value, ends: str = "()") -> Domain:
        """The domain with this variable's range replaced, or added last."""
        new = Range(variable, low, high, ends)
        if all(old.variable != variable for old in self.ranges):
            return Domain(*self.ranges, new)
        return Domain(
            *(
                replace(new, integer=old.integer) if old.variable == variable else old
                for old in self.ranges
            )
        )

    @property
    def conditions(self) -> tuple[sp.Rel, ...]:
        return tuple(condition for one in self.ranges for condition in one.conditions())

    @property
    def symbols(self) -> set[sp.Symbol]:
        return set().union(*(sp.Tuple(r.variable, r.low, r.high).free_symbols for r in self.ranges))

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Domain:
        """The domain at these values, or `InputError` if they certainly lie outside it."""
        ranges = []
        for one in self.ranges:
            variable, low, high = (x.xreplace(values) for x in (one.variable, one.low, one.high))
            if self._fails(one, values):
                given = sp.Tuple(one.variable, one.low, one.high).free_symbols & values.keys()
                shown = ", ".join(f"{x} = {quoted(values[x])}" for x in sorted(given, key=str))
                raise InputError(f"this holds for {one}, not at {shown}; choose values in range")
            if sp.Tuple(variable, low, high).free_symbols:
                ranges.append(replace(one, variable=variable, low=low, high=high))
        return Domain(*ranges)

    @staticmethod
    def _fails(one: Range, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
        value = one.variable.xreplace(values)
        if value.is_real is False or value is sp.nan or (one.integer and value.is_integer is False):
            return True
        for condition in one.conditions():
            room = (condition.rhs - condition.lhs).xreplace(values)
            sign = -1 if room.free_symbols and room.is_negative else sign_of_number(room)
            if sign == -1 or (sign == 0 and condition.rel_op == "<"):
                return True
        return False

    def contains(self, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
        """Whether the point certainly lies in the domain, and agrees with sympy's assumptions."""
        for one in (*self.ranges, *map(_assumed_range, point)):
            if one.integer and not one.variable.xreplace(point).is_integer:
                return False
            for condition in one.conditions():
                sign = sign_of_number((condition.rhs - condition.lhs).xreplace(point))
                if not (sign == 1 or (sign == 0 and condition.rel_op == "<=")):
                    return False
        return True

    def coordinates(self, symbols: Iterable[sp.Symbol]) -> list[Range]:
        """One range for each of `symbols` and for those it depends on, in an order of choosing.

        Ranges that cannot serve as coordinates are left out, so this covers the domain or more.
        """
        chosen: dict[sp.Symbol, Range] = {}

        def assume(unknown: Iterable[sp.Symbol]) -> None:
            for symbol in sorted(unknown, key=sp.default_sort_key):
                chosen.setdefault(symbol, _assumed_range(symbol))

        for one in self.ranges:
            needs = sp.Tuple(one.low, one.high).free_symbols
            if one.variable.is_Symbol and one.variable not in needs | chosen.keys():
                assume(needs)
                chosen[one.variable] = one
        wanted = set(symbols)
        assume(wanted)
        for one in reversed(chosen.values()):
            if one.variable in wanted:
                wanted |= sp.Tuple(one.low, one.high).free_symbols
        return [one for one in chosen.values() if one.variable in wanted]

    def __str__(self) -> str:
        return ", ".join(map(str, self.ranges))

    @property
    def latex(self) -> str:
        return r",\; ".join(map(sp.latex, self.conditions))
