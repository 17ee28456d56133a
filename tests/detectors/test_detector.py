"""The detector's interface: one stream gives one set of alarms, and bad values change nothing."""

import copy
import json
import math
import pickle
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import count

import numpy as np
import pytest

import verify
from tests.detectors.test_detector_rules import draws, saved
from verify import InputError

SHIFT = "normal:0,1", "normal:1,1"
MAKERS = {
    "automaton": lambda: verify.detector(saved("normal")),
    "ties": lambda: verify.detector(saved("bernoulli-ramps")),
    "beta": lambda: verify.detector(saved("beta-stationary")),
    "floor": lambda: verify.detector(saved("floor")),
    "closed form": lambda: verify.detector(saved("exponential")),
    "cusum": lambda: verify.detector(*SHIFT, 30, rule="cusum"),
    "sr-r": lambda: verify.detector(*SHIFT, rule="sr", threshold=20, head_start=2),
    "srp": lambda: verify.detector(*SHIFT, 30, rule="srp"),
    "poisson": lambda: verify.detector("poisson:3", "poisson:6", 50, rtol="1e-2"),
    "minimax": lambda: verify.detector(*SHIFT, 100),
    "weak": lambda: verify.detector(weak_bound()),
}


@cache
def weak_bound():
    """Its certified law gives no mass to the states that an outlier leads to."""
    return verify.bound("normal:0,1", "normal:0.2,1", 30, rtol="1e-3", method="grid")


@cache
def _made(name):
    return MAKERS[name]()


def made(name, seed=7):
    detector = copy.deepcopy(_made(name))
    detector.reset(seed)
    return detector


def stream(detector, size=3000):
    return draws(detector.to_dict()["model"]["pre"], size, 5)


@pytest.mark.parametrize("name", MAKERS)
def test_every_way_to_feed_a_stream_agrees(name):
    single = made(name)
    xs = stream(single)
    alarms = [row for row, x in enumerate(xs, 1) if single.update(x)]
    assert len(alarms) > 10
    for form in (xs, xs.tolist(), iter(xs.tolist()), map(Fraction, xs.tolist())):
        whole = made(name)
        assert whole.run(form, restart=True) == alarms
        assert (whole.to_json(), whole.statistic) == (single.to_json(), single.statistic)

    first, second = made(name), made(name, seed=8)
    early = first.run(xs[:1234], restart=True)
    second.restore(first.to_json())
    assert early + second.run(xs[1234:], restart=True) == alarms

    stepwise, rest = made(name), iter(xs.tolist())
    assert [stepwise.run(rest)[0] for _ in alarms] == alarms
    assert made(name).run(xs) == alarms[:1]

    resetting, found = made(name), []
    for row, x in enumerate(xs, 1):
        if resetting.update(x):
            found.append(row)
            resetting.reset()
    assert found == alarms


def test_the_seed_decides_the_coins():
    xs = stream(made("ties"))
    assert made("ties", 1).run(xs, restart=True) != made("ties", 2).run(xs, restart=True)
    assert verify.detector(saved("floor")).seed != verify.detector(saved("floor")).seed


def test_an_endless_iterator_ends_at_the_alarm():
    assert made("cusum").run(n / 10 for n in count()) == [12]


def test_a_detector_can_go_to_another_process():
    detector = made("automaton")
    xs = stream(detector)
    assert pickle.loads(pickle.dumps(detector)).run(xs, True) == detector.run(xs, True)


@pytest.mark.parametrize(
    "bad",
    [math.nan, math.inf, -math.inf, None, "", "3", 339.08, -1, 10**400, 1j, [1], np.ones(1)],
    ids=lambda value: repr(value)[:12],
)
def test_a_bad_value_names_its_row_and_changes_nothing(bad):
    detector = made("poisson")
    assert detector.run([2, 3]) == []
    before = detector.to_json(), detector.statistic
    with pytest.raises(InputError, match=r"^row 3: "):
        detector.update(bad)
    for restart in (False, True):
        with pytest.raises(InputError, match=r"^row 5: "):
            detector.run([1, 2, bad, 4], restart)
    assert (detector.to_json(), detector.statistic) == before


def test_a_bad_value_late_in_an_array_undoes_the_call():
    detector = made("automaton")
    xs, before = stream(detector), detector.to_json()
    xs[2500] = np.inf
    with pytest.raises(InputError, match=r"^row 2501: .*infinite"):
        detector.run(xs, restart=True)
    assert detector.to_json() == before
    assert detector.run([9, math.nan]) == [1]


@pytest.mark.parametrize("xs", [3.0, "123", {1: 2}, {1.0}, np.ones((3, 1)), np.float64(1), None])
def test_run_refuses_what_is_not_a_series(xs):
    with pytest.raises(InputError, match="run"):
        made("cusum").run(xs)


def test_any_real_number_is_an_observation():
    for one in (True, np.True_, np.uint8(1), np.float32(1), Decimal(1), np.array(1.0)):
        detector, plain = made("ties"), made("ties")
        assert detector.update(one) == plain.update(1.0)
        assert detector.to_json() == plain.to_json()


def test_missing_values_are_skipped_and_counted_on_request():
    clean = made("automaton")
    xs = stream(clean)
    gaps = xs > 1.5
    xs[0], gaps[0] = 0, True
    rows = np.flatnonzero(~gaps) + 1
    expected = [rows[n - 1] for n in clean.run(xs[~gaps], restart=True)]
    with_none = [None if gap else x for x, gap in zip(xs, gaps, strict=True)]
    for form in (np.where(gaps, np.nan, xs), np.ma.array(xs, mask=gaps), with_none):
        detector = verify.detector(saved("normal"), seed=7, skip_missing=True)
        assert detector.run(form) == expected[:1]
        assert detector.run(form[expected[0] :], restart=True) == expected[1:]
        assert (detector.observations, detector.skipped) == (len(rows), gaps.sum())
    with pytest.raises(InputError, match="infinite"):
        detector.update(math.inf)


@pytest.mark.parametrize("name", ["automaton", "minimax", "weak", "cusum", "sr-r", "srp"])
def test_extreme_values_get_the_right_decision(name):
    xs = [40, -800, 800, -1e200, -1e200, 1e200, -1.7e308, 1.7e308, 5e-324, -40]
    weak_bound()
    with np.errstate(all="raise"):
        detector = MAKERS[name]()
        detector.reset(seed=1)
        assert detector.run(np.array(xs), restart=True) == [1, 3, 6, 8]
        for x in xs:
            assert detector.update(np.float64(x)) == (x > 1)
            assert math.isfinite(detector.statistic)


def test_a_fall_is_detected():
    detector = verify.detector("normal:0,1", "normal:-1,1", 100, seed=1)
    assert detector.run([9, 800, -9], restart=True) == [3]


@pytest.mark.parametrize("name", ["minimax", "cusum", "sr-r", "srp"])
def test_a_restart_forgets_the_alarm(name):
    assert made(name).run([9, 0, 0, 0], restart=True) == [1]


def test_a_state_fits_only_its_own_rule():
    detector = made("automaton")
    detector.run([0.1, 0.2])
    state = detector.to_json()
    with pytest.raises(InputError, match="another rule"):
        made("minimax").restore(state)
    changes = {"position": 10**6}, {"time": 99}, {"time": -1}, {"coins": [1]}, {"rows": "2"}
    damaged = [json.dumps(json.loads(state) | change) for change in changes]
    for text in (*damaged, state[:-9], "[]", "{}", None):
        with pytest.raises(InputError, match="damaged"):
            detector.restore(text)
    assert detector.to_json() == state
    respelled = saved("normal") | {"arl": "1e1", "comment": "the same rule"}
    verify.detector(respelled).restore(state)


def test_a_custom_model_supplies_its_log_ratio():
    model = verify.CustomModel(
        "doubled rate",
        lambda t: min(t / 2, 1),
        lambda t: min(t / 2, 1) ** 2,
        lambda t: (t / 2).min(1),
        lambda t: (t * t / 4).min(1),
    )
    with pytest.raises(InputError, match="log_ratio"):
        verify.detector(model=model, arl=5)
    detector = verify.detector(
        model=model, arl=5, rtol="1e-3", seed=1, log_ratio=lambda u: math.log(2 * u)
    )
    uniforms = np.random.default_rng(1).random(100_000)
    assert len(uniforms) / len(detector.run(uniforms, restart=True)) == pytest.approx(5, rel=0.03)
    with pytest.raises(InputError, match=r"row 100002: .*log_ratio fail"):
        detector.run([1e-9, -1], restart=True)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((), {}, "give a certificate, or the laws"),
        (SHIFT, {}, "give arl"),
        ((*SHIFT, 10), {"certificate": "c.json"}, "not both"),
        (("c.json",), {"rule": "sr"}, "not both"),
        ((*SHIFT, 10), {"threshold": 3}, "needs a classical rule"),
        ((*SHIFT, 10), {"rule": "ewma"}, "the rule is one of"),
        ((*SHIFT, 10), {"rule": "sr", "rtol": 0.1}, "rtol is for"),
        ((*SHIFT, 10), {"log_ratio": abs}, "for a CustomModel"),
        ((*SHIFT, 10), {"seed": -1}, "the seed"),
        ((*SHIFT, 10), {"seed": 1.5}, "the seed"),
        ((verify.check(saved("floor")),), {}, "not one rule"),
        ((saved("normal") | {"arl": "11"},), {}, "REJECTED"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises(InputError, match=message):
        verify.detector(*arguments, **options)
