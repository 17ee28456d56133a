"""What every law offers."""

from verify.laws.registry import Law

__all__ = ["Law"]
