import json
from xml.etree import ElementTree

import pytest

import verify
from verify.classical import design
from verify.core.clock import OutOfTime
from verify.numerics.chains import IllConditioned


@pytest.mark.parametrize(
    ("shift", "arl", "sr_r", "head_start", "threshold", "srp", "srp_threshold"),
    [
        (0.05, 10, 8.863310, 50.756, 58.741, 8.8852961, 58.840491),
        (0.1, 10, 7.875010, 25.811, 33.508, 7.9211877, 33.664035),
        (0.5, 10, 3.943994, 4.215, 10.298, 3.9984722, 10.511297),
        (1, 10, 2.332692, 1.389, 5.931, 2.3520739, 6.048841),
        (0.5, 100, 12.683339, 10.307, 82.133, 12.8227586, 84.186022),
        (1, 1000, 9.645626, 4.660, 562.541, 9.6532226, 564.762761),
    ],
)
def test_best_classical_rules(shift, arl, sr_r, head_start, threshold, srp, srp_threshold):
    rules = {
        name: verify.evaluate("normal:0,1", f"normal:{shift},1", name, arl=arl)
        for name in ("cusum", "sr", "sr_r", "srp")
    }
    found = rules["sr_r"].risk, rules["srp"].risk, rules["srp"].threshold
    assert found == pytest.approx((sr_r, srp, srp_threshold), rel=1e-6)
    found = rules["sr_r"].head_start, rules["sr_r"].threshold
    assert found == pytest.approx((head_start, threshold), abs=5e-4)
    assert all(rule.arl == pytest.approx(arl, rel=1e-9) for rule in rules.values())
    assert arl < 1000 or rules["sr_r"].worst_change_time == 17


def test_sr_r_is_minimax_for_a_doubled_rate():
    result = verify.compare("exponential:1", "exponential:2", 2, rtol="1e-5")
    excess = result.excess_percent
    assert excess["sr_r"] < 1e-3
    assert excess["cusum"] == pytest.approx(100 * (4 / 3 / float(result.value.lower) - 1), abs=1e-2)
    assert "V_P is certified" in str(result) and "not certified" in str(result)


def test_command_and_figure(pollak, tmp_path):
    pytest.importorskip("matplotlib")
    model = "--pre", "normal:0,1", "--post", "normal:1,1", "--arl", 10, "--rtol", "1e-4"
    status, output, _ = pollak("compare", *model, "--plot", tmp_path / "delays.svg", "--json")
    found = json.loads(output)
    assert status == 0 and list(found["rules"]) == ["cusum", "sr", "sr_r", "srp"]
    assert float(found["value"]["lower"]) < 2.3304707 < float(found["value"]["upper"])
    rule = found["rules"]["srp"]
    assert abs(rule["excess_percent"] - 100 * (2.3520739 / 2.3304707 - 1)) < rule["excess_error"]
    assert "SR-r, risk 2.3327" in (tmp_path / "delays.svg").read_text()


def test_a_bad_figure_name_is_refused_before_any_work(tmp_path):
    steps = []
    with pytest.raises(verify.InputError, match="format"):
        verify.compare("normal:0,1", "normal:1,1", 10, plot=tmp_path / "a", progress=steps.append)
    assert not steps


def test_a_chart_sets_the_arl(pollak):
    model = "--pre", "normal:0,1", "--post", "normal:1,1"
    status, output, _ = pollak("compare", *model, "--k", 0.25, "--h", 8, "--rtol", 1e-4, "--json")
    found = json.loads(output)
    chart = found["rules"]["chart"]
    assert status == 0 and chart["control_chart"] == {"k": 0.25, "h": 8}
    assert float(found["value"]["arl"]) == pytest.approx(736.78774653, rel=1e-9)
    assert chart["risk"] == pytest.approx(11.3932082562, rel=1e-9)
    assert chart["excess_percent"] > found["rules"]["cusum"]["excess_percent"] > 0


def test_all_head_starts(pollak):
    model = "--pre", "normal:0,1", "--post", "normal:0.5,1", "--arl", 10
    found = json.loads(pollak("compare", *model, "--all-head-starts", "--json")[1])
    lower = float(found["sr_r_class"]["lower"])
    assert float(found["value"]["upper"]) < lower < found["rules"]["sr_r"]["risk"]


@pytest.mark.parametrize(
    ("failure", "reason"),
    [(OutOfTime, "time limit"), (IllConditioned, "ill-conditioned"), (RuntimeError, "ill-cond")],
)
def test_a_rule_that_is_not_finished_is_left_out_and_named(monkeypatch, failure, reason):
    def fail(*_):
        raise failure

    monkeypatch.setattr(design, "profile", fail)
    result = verify.compare("normal:0,1", "normal:1,1", 10, rtol="1e-3")
    assert list(result.rules) == ["cusum", "sr", "srp"] and result.value.certified
    (note,) = result.to_dict()["notes"]
    assert note.startswith("SR-r is left out") and reason in note


def test_a_notebook_gets_a_cell_for_each_figure():
    result = verify.compare("normal:0,1", "normal:1,1", 5, rtol="1e-3")
    rows = list(ElementTree.fromstring(f"<div>{result._repr_html_()}</div>").iter("tr"))
    assert [len(row) for row in rows] == [7] * 5
    assert [row[0].text for row in rows] == ["rule", "CuSum", "SR", "SR-r", "SRP"]
    assert float(rows[3][6].text) == result.rules["sr_r"].head_start
