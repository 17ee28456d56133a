"""The verdict rests on no code of the search, and on no floating-point library."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import verify
from tests.support.reference import DATA

PACKAGE = Path(verify.__file__).parent
BASICS = {"verify.core", "verify.laws", "verify.models"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield node.module


@pytest.mark.parametrize(
    ("pattern", "allowed"),
    [
        ("certify/**/*.py", BASICS | {"verify.certify", "numpy", "flint"}),
        ("models/*.py", BASICS | {"numpy", "flint", "scipy", "mpmath"}),
        ("core/*.py", {"verify.core", "numpy", "flint"}),
    ],
)
def test_the_trusted_core_imports_only_itself(pattern, allowed):
    used = {
        ".".join(name.split(".")[: 2 if name.startswith("verify") else 1])
        for path in PACKAGE.glob(pattern)
        for name in imports(path)
    }
    assert "verify.core" in used
    assert used - sys.stdlib_module_names <= allowed


def test_the_checker_holds_no_float():
    for path in PACKAGE.glob("certify/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            assert not isinstance(getattr(node, "value", None), float), path
            assert getattr(node, "id", None) != "float", path


@pytest.mark.parametrize(
    "path", sorted(DATA.glob("certificates/*.json")), ids=lambda path: path.name
)
def test_saved_certificates_check_without_the_search(path):
    """These files are never regenerated: what a release saved, every later release accepts."""
    program = (
        "import sys; sys.modules.update({'verify.search': None, 'scipy': None, 'mpmath': None});"
        "from verify.cli.main import main; sys.exit(main(['check', sys.argv[1]]))"
    )
    done = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("valid")
