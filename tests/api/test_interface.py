"""The public names: each loads, and so does the type of whatever a public function returns."""

import inspect
import re
from importlib import import_module

import pytest

PUBLIC = ["verify", "verify.rules", "verify.truncated", "verify.symbolic", "proofs_checks"]
EXPORTS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(import_module, PUBLIC)
    for name in module.__all__
}
FUNCTIONS = {path: value for path, value in EXPORTS.items() if inspect.isfunction(value)}
FROM_PYTHON = {"Callable", "Fraction", "None"}


@pytest.mark.parametrize("path", FUNCTIONS)
def test_what_a_function_returns_can_be_imported(path):
    annotation = FUNCTIONS[path].__annotations__["return"]
    named = set(re.findall(r"\b[A-Z]\w+", re.sub(r"\[\[.*\],", "", annotation)))
    assert named - FROM_PYTHON <= {export.rpartition(".")[2] for export in EXPORTS}


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(import_module("verify"), "bounding")
