"""The former home of `verify.laws.registry`."""

from verify.laws.registry import FAMILIES, parse_law, spelling

__all__ = ["FAMILIES", "parse_law", "spelling"]
