"""`pollak detect` and `verify.detect`."""

import json
import pickle
import signal
import subprocess
import sys
from importlib import resources

import numpy as np
import pytest

import verify
from tests.support.reference import DATA

CERTIFICATE = DATA / "certificates" / "v1-normal.json"
NILE = "--pre", "normal:1100,130", "--post", "normal:850,130", "--arl", 100
CHART = "--pre", "normal:0,1", "--post", "normal:1,1", "--k", 0.5, "--h", 4


@pytest.fixture
def detect(pollak, tmp_path):
    def run(content, *options):
        (tmp_path / "data.csv").write_text(content)
        return pollak("detect", tmp_path / "data.csv", "--certificate", CERTIFICATE, *options)

    return run


def test_the_nile(pollak):
    status, output, errors = pollak("detect", "example:nile", "--column", "Flow", *NILE)
    assert (status, errors) == (0, "")
    assert output.startswith("alarm at row 30 (1900): value 840,")
    assert "independent observations from the stated laws" in output
    assert "ARL >= 100" in output


@pytest.mark.parametrize(
    ("name", "laws", "arl", "rows"),
    [
        ("nile", ("normal:1100,130", "normal:850,130"), 100, {30}),
        ("coal_disasters", ("exponential:1/115", "exponential:1/400"), 2000, range(129, 135)),
    ],
)
def test_the_examples_alarm_for_every_seed(name, laws, arl, rows):
    result = verify.detect(f"example:{name}", *laws, arl, column=2)
    assert result.alarms[0].index == result.observations and result.observations in rows
    with resources.as_file(resources.files("verify.data.examples") / f"{name}.csv") as path:
        xs = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
    for seed in range(200):
        result.detector.reset(seed)
        assert result.detector.run(xs)[0] in rows


@pytest.mark.parametrize(
    ("content", "options", "alarms", "observations"),
    [
        ("9\n0\n0\n0\n", ["--restart"], [1], 4),
        ("-3\n9\n9\noops\n", [], [2], 2),
        ("-3\n-3\n", [], [], 2),
        ("t,x\na,9\nb,\nc,NA\nd,9\n", ["--restart", "--skip-missing"], [1, 4], 2),
    ],
)
def test_json(detect, content, options, alarms, observations):
    status, output, _ = detect(content, "--json", *options)
    result = json.loads(output)
    assert (status, result["observations"]) == (0, observations)
    assert [alarm["index"] for alarm in result["alarms"]] == alarms
    assert result["skipped"] == 2 * ("--skip-missing" in options)
    assert (result["arl"], result["risk"], result["certified"]) == ("10", "2.330971", True)


def test_the_function_gives_what_the_command_prints(detect):
    xs = np.random.default_rng(1).normal(size=300)
    output = detect("\n".join(map(str, xs)), "--json", "--restart", "--seed", 4)[1]
    result = verify.detect(xs, certificate=CERTIFICATE, restart=True, seed=4)
    assert json.loads(output) == result.to_dict()
    rows = verify.detector(CERTIFICATE, seed=4).run(xs, restart=True)
    assert [alarm.index for alarm in result.alarms] == rows
    assert f"{len(rows)} alarms in 300 observations" in str(result)


@pytest.mark.parametrize("cell", ["nan", "inf", "", "1e999", "low"])
def test_a_bad_cell_names_its_row(detect, cell):
    status, output, errors = detect(f"t,x\na,-3\nb,{cell}\n", "--json")
    assert (status, output) == (2, "")
    assert "row 2 ('b', line 3 of" in errors and errors.count("\n") == 1


def test_alarms_before_an_error_are_kept(detect):
    status, output, _ = detect("9\nnan\n", "--json", "--restart")
    result = json.loads(output)
    assert (status, len(result["alarms"])) == (2, 1) and "row 2" in result["error"]


def test_a_rejected_certificate_is_not_run(pollak, tmp_path):
    document = json.loads(CERTIFICATE.read_text())
    document["claim"]["upper"] = "2.3303"
    (tmp_path / "c.json").write_text(json.dumps(document))
    status, output, errors = pollak(
        "detect", "example:nile", "--column", 2, "--certificate", tmp_path / "c.json"
    )
    assert (status, output) == (1, "") and "REJECTED" in errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("example:nile", *NILE, "--column", "level"), "no column"),
        (("example:nil", *NILE), "example:nile"),
        (("absent.csv", *NILE), "cannot read"),
        ((".", *NILE), "cannot read"),
        (("example:nile",), "give --certificate"),
        (("example:nile", *NILE, "--plot", "a.gif"), "format"),
        (("example:nile", *NILE, "--decimal", "x"), "decimal mark"),
        (("example:nile", *NILE, "--encoding", "hex"), "unknown encoding"),
    ],
)
def test_bad_input(pollak, arguments, message):
    status, output, errors = pollak("detect", *arguments)
    assert (status, output) == (2, "") and message in errors


def test_a_classical_rule_is_labelled_an_estimate(pollak):
    output = pollak("detect", "example:nile", "--column", 2, *NILE, "--rule", "cusum")[1]
    assert "row 30 (1900)" in output and "not certified" in output


def test_the_plot_shows_data_statistic_and_boundary(detect, tmp_path):
    pytest.importorskip("matplotlib")
    rows = ["$t_$,$x^$", "1,1e300", "2,", "3,-1e300", *(f"{n},0" for n in range(4, 9000))]
    options = "--column", 2, "--restart", "--skip-missing", "--plot", tmp_path / "a.svg"
    assert detect("\n".join(rows), *options)[0] == 0
    figure = (tmp_path / "a.svg").read_text()
    assert all(text in figure for text in ("$x^$", "$t_$", "statistic", "boundary", "alarm"))


def test_an_alarm_on_standard_input_is_printed_at_once():
    command = [sys.executable, "-m", "verify", "detect", "-", "--certificate", CERTIFICATE]
    with subprocess.Popen(
        [*command, "--restart"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as process:
        for row in (1, 2):
            process.stdin.write(b"9\n")
            assert process.stdout.readline().startswith(b"alarm at row %d" % row)
        assert process.communicate()[0].startswith(b"2 alarms in 2 observations")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
@pytest.mark.parametrize(
    ("name", "value", "alarms", "status"), [("SIGINT", b"50", 1, 130), ("SIGTERM", b"-50", 0, 143)]
)
def test_json_and_trace_are_whole_after_a_signal(tmp_path, name, value, alarms, status):
    command = [sys.executable, "-m", "verify", "detect", "-", "--restart", "--json"]
    command += [*map(str, CHART), "--trace", tmp_path / "trace.csv"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        command, **pipes, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        process.stdin.write(value + b"\n")
        process.stdin.flush()
        assert b"fits neither law" in process.stderr.readline()
        process.send_signal(getattr(signal, name))
        result = json.loads(process.stdout.read())
    assert (process.returncode, result["error"]) == (status, "interrupted")
    assert (len(result["alarms"]), result["observations"], len(result["warnings"])) == (
        alarms,
        1,
        1,
    )
    assert len((tmp_path / "trace.csv").read_text().splitlines()) == 2


def test_a_chart_with_its_trace_and_the_estimated_change(pollak, tmp_path):
    data, trace = tmp_path / "data.csv", tmp_path / "trace.csv"
    data.write_text('name,x\n=1+1,0\n"b,c",2.5\nd,\ne,1.5\nf,2.5\ng,0\n')
    status, output, errors = pollak("detect", data, *CHART, "--skip-missing", "--trace", trace)
    assert (status, errors) == (0, "")
    assert (
        "row 5 (f): value 2.5, statistic 5, boundary 4; change estimated at row 2 (b,c)" in output
    )
    assert trace.read_text().splitlines() == [
        "index,label,value,statistic,boundary,alarm",
        "1,'=1+1,0.0,0.0,4.0,0",
        '2,"b,c",2.5,2.0,4.0,0',
        "3,d,,,,0",
        "4,e,1.5,3.0,4.0,0",
        "5,f,2.5,5.0,4.0,1",
    ]
    before = trace.read_text(), data.read_text()
    assert pollak("detect", data, *CHART, "--trace", trace)[0] == 2
    assert "another file of this run" in pollak("detect", data, *CHART, "--trace", data)[2]
    assert (trace.read_text(), data.read_text()) == before and len(list(tmp_path.iterdir())) == 2


def test_the_estimated_change_is_the_likeliest_since_the_last_alarm():
    xs = np.random.default_rng(3).normal(0.3, size=400)
    alarms = verify.detect(xs, certificate=CERTIFICATE, restart=True).alarms
    assert len(alarms) > 20
    for start, alarm in zip([0, *(a.index for a in alarms)], alarms, strict=False):
        sums = np.cumsum((xs[start : alarm.index] - 0.5)[::-1])
        assert alarm.change_index == alarm.index - sums.argmax()
    index, label, value, statistic, boundary = alarm
    assert alarm == verify.Alarm(index, label, value, statistic, boundary)
    assert pickle.loads(pickle.dumps(alarm)).change_index == alarm.change_index


def test_warnings_go_to_standard_error_and_into_the_json(pollak):
    status, output, errors = pollak("detect", "example:nile", *CHART, "--json")
    result = json.loads(output)
    assert (status, result["column"], result["alarms"][0]["change_label"]) == (0, "flow", "1871")
    assert errors == f"pollak: warning: {result['warnings'][0]}\n"
    assert "1120 at row 1 fits neither law" in errors


@pytest.mark.parametrize("form", ["2025-03-{:02}", "{:02}/03/2025"])
def test_the_plot_shows_dates_means_and_the_change(detect, tmp_path, form):
    pytest.importorskip("matplotlib")
    rows = "".join(f"{form.format(day)},{4 * (day == 9) - 1}\n" for day in range(1, 10))
    assert detect(rows, "--plot", tmp_path / "a.svg")[0] == 0
    figure = (tmp_path / "a.svg").read_text()
    texts = form.format(5), "mean before", "mean after", "estimated change"
    assert all(text in figure for text in texts)
