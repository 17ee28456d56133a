"""The paper's statements as runnable checks, and the template for your own (docs/theorems.md).

The names in `__all__` are public. `verify.theorems` runs the checks.
"""

from proofs_checks import strategies
from proofs_checks.comparisons import Comparison, compare
from proofs_checks.template import Property, Statement, check, for_all

__all__ = ["Comparison", "Property", "Statement", "check", "compare", "for_all", "strategies"]
