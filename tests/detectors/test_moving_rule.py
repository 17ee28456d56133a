"""The detector of a rule on moving nodes has the certified ARL and delays."""

import numpy as np
import pytest

import verify
from tests.certify.test_soundness import altered
from tests.detectors.test_detector_rules import agrees, draws, saved
from verify.api.check import load


def times_to_alarm(detector, law, mean):
    detector.reset()
    xs = draws(law, min(int(5000 * mean), 150_000), 1)
    return np.diff(detector.run(xs, restart=True), prepend=0)


def exact_figures(detector, certificate, times):
    """The ARL and some delays, from the probabilities that the detector's own steps use."""
    rule, (_, pre, post) = detector._rule, certificate.model.rough_atoms
    classes = [rule.score(outcome, 0) for outcome in range(len(pre) - 1)]
    if classes[0] > classes[-1]:  # the atoms go by rising L
        classes.reverse()
    chances = [np.bincount(classes, side[1:]) for side in (pre, post)]
    steps, size = len(rule._thinning), rule._nodes.size
    kernels = np.zeros((2, steps + 1, size, size + 1))
    kernels[:, steps, :, 0] = rule._late_go_on
    for time, node, score in np.ndindex(steps, size, len(chances[0])):
        below, higher, go_on = rule._step(time, node, score)
        for kernel, chance in zip(kernels, chances, strict=True):
            kernel[time, node, below : below + 2] += chance[score] * np.array(
                [go_on - higher, higher]
            )

    def walk(law, time, kernel, count):
        for _ in range(count):
            yield law, time
            law, time = law @ kernel[time, :, :-1], time + 1 if time + 1 < steps else rule._again

    before = list(walk(np.eye(size)[0], 0, kernels[0], 30 * int(detector.arl)))
    return sum(law.sum() for law, _ in before), [
        sum(law.sum() for law, _ in walk(*before[time], kernels[1], 1500)) / before[time][0].sum()
        for time in times
    ]


@pytest.mark.parametrize("name", ["moving-rise", "moving-fall"])
def test_the_steps_give_exactly_the_arl_and_no_delay_above_the_claim(name):
    detector, certificate = verify.detector(saved(name), seed=1), load(saved(name))
    times = [0, 1, 7, 43, 44, 60, 3 * int(detector.arl), 3 * int(detector.arl) + 1]
    arl, found = exact_figures(detector, certificate, times)
    assert arl == pytest.approx(float(certificate.arl), rel=1e-9)
    assert certificate.lower < max(found) <= certificate.upper * (1 + 1e-12)
    assert agrees(times_to_alarm(detector, certificate.model.pre, arl), arl)
    assert agrees(times_to_alarm(detector, certificate.model.post, found[0]), found[0])


def test_a_rule_with_arl_to_spare_is_calibrated():
    detector = verify.detector(
        altered(saved("moving-fall"), {"arl": "4.5", "claim.lower": "1"}), seed=1
    )
    assert agrees(times_to_alarm(detector, "poisson:0.1", 4.5), 4.5)


def test_one_at_a_time_and_all_at_once_agree_through_the_tail():
    xs = draws("bernoulli:0.02", 5000, 4)
    whole, single = (verify.detector(saved("moving-rise"), seed=3) for _ in range(2))
    alarms = []
    for place, x in enumerate(xs.tolist(), 1):
        if single.update(x):
            alarms.append(place)
            single.reset()
    assert list(whole.run(xs, restart=True)) == alarms
    assert max(np.diff(alarms)) > load(saved("moving-rise")).upper_witness.settled
