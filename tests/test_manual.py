"""The examples in the README, the manual and the docstrings run, and print what they show.

In a console block, `$ cat FILE` makes the file from the lines that follow. A line `...` stands for
any lines. `make docs` runs these tests; the default run leaves them out.
"""

import doctest
import inspect
import re
import runpy
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

pytestmark = pytest.mark.manual

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
OPTIONS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
EXPORTS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(import_module, runpy.run_path(str(ROOT / "docs/hooks.py"))["PUBLIC"])
    for name in module.__all__
}


def commands(block):
    """Each command of a console block, with the output shown."""
    for example in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, shown = example.partition("\n")
        yield command, shown


def printed_by(command):
    program, *arguments = shlex.split(command)
    start = {"pollak": ["-m", "verify"], "python": []}[program]
    located = [
        ROOT / word if "/" in word and (ROOT / word).exists() else word for word in arguments
    ]
    done = subprocess.run(
        [sys.executable, *start, *located], capture_output=True, text=True, encoding="utf-8"
    )
    return done.stdout + done.stderr


def assert_doctest(text, names, where):
    test = doctest.DocTestParser().get_doctest(text, {}, where, None, 0)
    test.globs = names
    assert not doctest.DocTestRunner(optionflags=OPTIONS).run(test, clear_globs=False).failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_shows_what_its_examples_print(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if block.startswith(">>>"):
            assert_doctest(block, names, page.name)
        elif language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "console":
            for command, shown in commands(block):
                if command.startswith("cat "):
                    Path(command.removeprefix("cat ")).write_text(shown, encoding="utf-8")
                else:
                    printed = printed_by(command)
                    assert doctest.OutputChecker().check_output(shown, printed, OPTIONS), printed


@pytest.mark.parametrize("path", [path for path in EXPORTS if inspect.isfunction(EXPORTS[path])])
def test_a_public_function_has_an_example_that_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(EXPORTS[path])
    assert ">>>" in text
    assert_doctest(text, dict(vars(inspect.getmodule(EXPORTS[path]))), path)


def test_the_citation_names_this_release():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {import_module('verify').__version__}\n" in citation
