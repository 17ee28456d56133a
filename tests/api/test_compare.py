import json

import pytest

import verify
from verify.api.compare import tuned_rules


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
    rules = tuned_rules("normal:0,1", f"normal:{shift},1", arl)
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
