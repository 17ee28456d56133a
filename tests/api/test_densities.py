"""Every command on a written density."""

import json

import numpy as np
import pytest
import sympy as sp

import verify
from tests.support.reference import DATA

WRITTEN, NAMED = ("exponential:1", "density:0,inf:x*exp(-x)"), ("exponential:1", "gamma:2,1")
PREMISE = "density:0,inf:x*exp(-x) integrates to 1"
ROUGH = {"rtol": "1e-2"}


def overlap(first, second):
    return first.lower <= second.upper and second.lower <= first.upper


def test_bound_and_check_state_the_premise():
    x = sp.Symbol("x")
    result = verify.bound(WRITTEN[0], (x * sp.exp(-x), (x, 0, sp.oo)), 20)
    assert result.reached and result.relative_width <= 1e-4 and result.post == WRITTEN[1]
    assert overlap(result, verify.bound(*NAMED, 20, rtol="1e-4"))
    for shown in (result, verify.check(result)):
        assert shown and PREMISE in str(shown) and shown.to_dict()["premises"] == [PREMISE]


def test_a_tie_with_a_node_does_not_widen_the_bracket():
    laws = "density:-inf,inf:exp(-abs(x))/2", "density:-inf,inf:exp(-abs(x-1))/2"
    result = verify.bound(*laws, 100)
    assert result.reached and result.lower <= 6.5748463 and result.upper >= 6.5747724


def test_the_other_commands_agree_with_the_named_twin():
    assert overlap(*(verify.frontier(*laws, 3, **ROUGH) for laws in (WRITTEN, NAMED)))
    assert overlap(*(verify.crossing(*laws, 5, 12, **ROUGH) for laws in (WRITTEN, NAMED)))
    ours, theirs = (verify.evaluate(*laws, "cusum", arl=20) for laws in (WRITTEN, NAMED))
    assert ours.risk == pytest.approx(theirs.risk, rel=1e-7) and PREMISE in str(ours)
    data = np.random.default_rng(0).gamma(2, size=50)
    ours, theirs = (verify.detect(data, *laws, arl=20, rule="cusum") for laws in (WRITTEN, NAMED))
    assert [alarm.index for alarm in ours.alarms] == [alarm.index for alarm in theirs.alarms] != []


@pytest.mark.parametrize(
    ("forged", "words"),
    [
        ("density:-1,1:1-x^4", "upper bound is not proved"),
        ("density:-1,1:(1-x^2)^2", "lower bound is not proved"),
        ("density:-1,1:0.9-x^2", "negative"),
        ("density:-1,2:4-x^2", "different supports"),
        ("density:-1,1:1-x^2;1", "cannot have"),
    ],
)
def test_a_forged_text_is_not_accepted(forged, words):
    document = json.loads((DATA / "certificates" / "v1-density.json").read_text())
    assert verify.check(document) and "premises" not in verify.check(document).to_dict()
    document["model"]["post"] = forged
    with pytest.raises(verify.InputError, match=words):
        raise verify.InputError(verify.check(document).reason)
