import io
import json
import os
import subprocess
import sys
from fractions import Fraction

import pytest

from tests.certify.test_soundness import altered
from verify.certify.limits import MAX_BYTES

DEFAULTS = {"--pre": "normal:0,1", "--post": "normal:1,1", "--arl": "10", "--rtol": "1e-3"}


def bound_arguments(**changes):
    options = DEFAULTS | {f"--{key.replace('_', '-')}": value for key, value in changes.items()}
    return ["bound", *(f"{key}={value}" for key, value in options.items())]


def assert_refused(outcome, cause):
    status, output, errors = outcome
    assert (status, output) == (2, "")
    assert errors.count("\n") == 1
    assert cause in errors


def test_the_main_job(pollak, tmp_path):
    path = tmp_path / "cert.json"
    status, output, errors = pollak(*bound_arguments(arl=1000, rtol="1e-6", save=path), "--json")
    made = json.loads(output)
    assert (status, errors, made["certified"], made["reached"]) == (0, "", True, True)
    assert Fraction(made["lower"]) < Fraction("9.644489769") < Fraction(made["upper"])
    done = subprocess.run(
        [sys.executable, "-m", "verify", "check", path, "--json"], capture_output=True
    )
    checked = json.loads(done.stdout)
    assert (done.returncode, checked["valid"], checked["reason"]) == (0, True, None)
    assert (checked["lower"], checked["upper"]) == (made["lower"], made["upper"])


def test_a_false_certificate_exits_with_1(pollak, document, tmp_path):
    path = tmp_path / "cert.json"
    path.write_text(json.dumps(altered(document, {"claim.upper": "2.3"})))
    status, output, _ = pollak("check", path)
    assert status == 1
    assert output.startswith("REJECTED: the upper bound")


def test_a_missed_width_is_a_warning(pollak):
    status, output, errors = pollak(*bound_arguments(rtol="1e-8", time_limit="1e-6", method="grid"))
    assert status == 0
    assert "NOT reached" in output
    assert "time limit" in errors


def test_progress_shows_on_a_terminal(pollak, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    assert "proving" not in pollak(*bound_arguments())[1]
    assert "\rproving the lower bound" in terminal.getvalue()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"post": "normal:0.0,1/1"}, "identical"),
        ({"pre": "exponential:2", "post": "gamma:1,2"}, "identical"),
        ({"arl": "1"}, "greater than 1"),
        ({"arl": "-5"}, "greater than 1"),
        ({"arl": "nan"}, "finite number"),
        ({"arl": "1e9"}, "limit"),
        ({"post": "normal:inf,1"}, "finite number"),
        ({"post": "normal:1,0"}, "standard deviation"),
        ({"post": "normal:1"}, "normal:MEAN,SD"),
        ({"post": "normel:1,1"}, "did you mean normal"),
        ({"post": "gaussian:1,1"}, "did you mean normal"),
        ({"post": "zipf:1,1"}, "use one of"),
        ({"post": "poisson:1"}, "different supports"),
        ({"post": "normal:0.001,1"}, "too close"),
        ({"post": "normal:1e-400,1"}, "too close"),
        ({"post": "normal:0,1." + "0" * 350 + "1"}, "too close"),
        ({"post": "normal:1e300,1"}, "limit"),
        ({"post": "normal:0,1e-300"}, "limit"),
        ({"pre": "gamma:1e9,1", "post": "gamma:2,1"}, "limits"),
        ({"rtol": "0"}, "between 0 and 1"),
        ({"time_limit": "-1"}, "positive"),
        ({"save": "no/such/folder/cert.json"}, "cannot write"),
        ({"save": "."}, "not a regular file"),
        ({"colour": "red"}, "unrecognized"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_arguments_get_one_message(pollak, changes, cause):
    assert_refused(pollak(*bound_arguments(**changes)), cause)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "truncated"),
        (b'{"format_version": 1, "mod', "truncated"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a certificate"),
        (b'{"name": "something else"}', "no format_version"),
        (b"[1, 2]", "no format_version"),
        (b"[" * 100_000, "not a certificate"),
        (b"[" + b"[]," * 600_000 + b"0]", "limit"),
        (b'{"format_version": 1, "format_version": 1}', "repeats a key"),
        (b'{"format_version": ' + b"9" * 5000 + b"}", "huge number"),
        (b'{"format_version": 99}', "upgrade"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_foreign_files_get_one_message(pollak, tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content)
    assert_refused(pollak("check", tmp_path / "file"), cause)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": True}, "must be an integer"),
        ({"claim": {"lower": "1"}}, "claim.upper is missing"),
        ({"claim.lower": 2.3}, "must be a string"),
        ({"claim.lower": "1e99999999"}, "too long"),
        ({"arl": "1"}, "greater than 1"),
        ({"witnesses.lower.kind": "magic"}, "kind"),
        ({"witnesses.lower.grid.size": 10**12}, "limits"),
        ({"witnesses.lower.grid.step": "0"}, "positive"),
        ({"witnesses.lower.grid.step": "1e300"}, "limit"),
        ({"witnesses.lower.grid.scale": 10**9}, "limits"),
        ({"witnesses.lower.weights": []}, "limits"),
        ({"witnesses.lower.weights": ["1"] * 100_001}, "limits"),
        ({"witnesses.lower.weights": [1]}, "strings"),
        ({"witnesses.lower.tail_value": "1 2 3"}, "entries"),
        ({"witnesses.lower.tail_value": lambda text: "-" + text}, "integers from 0"),
        ({"witnesses.lower.tail_value": lambda text: f"{2**61} " + text.split(" ", 1)[1]}, "2^61"),
        ({"witnesses.upper.boundaries": []}, "entries"),
        ({"witnesses.upper.tail.settling_steps": 0}, "limits"),
        ({"witnesses.upper.tail.settling_steps": 10**9}, "limits"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_malformed_certificates_get_one_message(pollak, document, tmp_path, changes, cause):
    (tmp_path / "cert.json").write_text(json.dumps(altered(document, changes)))
    assert_refused(pollak("check", tmp_path / "cert.json"), cause)


def test_missing_and_oversized_files(pollak, tmp_path):
    assert_refused(pollak("check", tmp_path / "absent"), "cannot read")
    with open(tmp_path / "big", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    assert_refused(pollak("check", tmp_path / "big"), "larger than the limit")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_resaved_certificate_checks(pollak, document, tmp_path, encoding):
    text = json.dumps(document | {"comment": "déjà vu"}, indent=4, ensure_ascii=False)
    (tmp_path / "cert.json").write_text(text, encoding=encoding, newline="\r\n")
    assert pollak("check", tmp_path / "cert.json")[0] == 0


@pytest.mark.parametrize(
    ("target", "failure", "status"),
    [
        ("verify.search.proving.prove_upper", KeyboardInterrupt, 130),
        ("os.fsync", KeyboardInterrupt, 130),
        ("os.fsync", OSError(28, "No space left on device"), 2),
    ],
)
def test_a_failed_run_leaves_the_old_file(pollak, tmp_path, monkeypatch, target, failure, status):
    def fail(*_):
        raise failure

    path = tmp_path / "cert.json"
    path.write_text("precious")
    monkeypatch.setattr(target, fail)
    assert pollak(*bound_arguments(save=path))[0] == status
    assert path.read_text() == "precious"
    assert os.listdir(tmp_path) == ["cert.json"]
