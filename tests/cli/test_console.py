"""Output on consoles that lack letters, on closed pipes and on full disks; and the help."""

import errno
import io
import shlex
import sys

import pytest

from tests.support.reference import DATA
from verify.cli import main as dispatch

GREEK_CHECK = """
from proofs_checks import check, compare

@check("mine", "The bound on \\N{GREEK SMALL LETTER GAMMA}")
def mine():
    yield compare("\\N{GREEK SMALL LETTER NU}", 1, "==", 1)
"""


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_no_output_fails_on_the_consoles_encoding(tmp_path, monkeypatch, encoding):
    (checks := tmp_path / "checks.py").write_text(GREEK_CHECK)
    streams = {name: io.TextIOWrapper(io.BytesIO(), encoding) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    assert dispatch.main(["theorems", "mine", "--load", str(checks)]) == 0
    assert dispatch.main(["check", "\N{GREEK SMALL LETTER GAMMA}.json"]) == 2
    for stream in streams.values():
        stream.flush()
        assert rb"\u03b3" in stream.buffer.getvalue()


@pytest.mark.parametrize(
    ("code", "status", "lines"),
    [(errno.EPIPE, 141, 0), (errno.EINVAL, 141, 0), (errno.ENOSPC, 2, 1)],
)
def test_output_that_cannot_be_written_gives_no_traceback(pollak, monkeypatch, code, status, lines):
    class Failing(io.StringIO):
        def write(self, text):
            raise OSError(code, "cannot write")

    monkeypatch.setattr(sys, "stdout", Failing())
    ended, _, errors = pollak("check", DATA / "certificates/v1-floor.json")
    assert (ended, errors.count("\n")) == (status, lines)


@pytest.mark.parametrize("command", dispatch._COMMANDS)
def test_each_help_ends_with_an_example_that_parses(capsys, command):
    with pytest.raises(SystemExit):
        dispatch.main([command, "--help"])
    words = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert words[:2] == ["pollak", command]
    assert dispatch._parser().parse_args(words[1:]).command == command
