"""The faults of the mutant benchmark still fit the source."""

import ast

import pytest

from tests.support.mutants import MUTANTS, ROOT, mutated


@pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: mutant.fault)
def test_mutant_applies_and_changes_the_code(mutant):
    path, text = mutated(mutant)
    original = (ROOT / path).read_text(encoding="utf-8")
    assert ast.dump(ast.parse(text)) != ast.dump(ast.parse(original))
