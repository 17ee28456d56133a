"""The certified rule, run on random data, has the ARL and the delays that the checker says."""

from fractions import Fraction

import numpy as np
import pytest

import verify
from tests.support.densities import scipy_law
from verify.certify.certificate import read_certificate
from verify.certify.fixed import SURE
from verify.certify.upper import Automaton, evaluate_rule

RUNS = 60_000


def log_density(law, x):
    return law.logpmf(x) if hasattr(law.dist, "pmf") else law.logpdf(x)


def stopping_times(certificate, change_time, rng):
    """Thinning is left out, and so is the completion: both are far below the sampling error."""
    rule, model = certificate.upper_witness, certificate.model
    pre, post = scipy_law(model.pre), scipy_law(model.post)
    automaton = Automaton(model, rule.grid, rule.offset)
    nodes = np.exp((rule.grid.first + np.arange(rule.grid.size)) * float(rule.grid.step))
    steps = [rule.step(automaton, n) for n in range(1, len(rule.weights))]
    later = rule.step(automaton, len(steps) + 1) if rule.tail else automaton.step(1, Fraction(0))
    start = automaton.start(rule.weights[0]) if rule.weights else rule.tail.mass
    state, times, n = rng.choice(len(nodes), RUNS, p=start / start.sum()), [], 0
    while len(state):
        step, n = steps[n] if n < len(steps) else later, n + 1
        x = (pre if n <= change_time else post).rvs(len(state), random_state=rng)
        cell = np.searchsorted(
            nodes, nodes[state] * np.exp(log_density(post, x) - log_density(pre, x))
        )
        cell = cell[rng.integers(SURE, size=len(cell)) < np.append(step.go_on, 0)[cell]]
        times += [n] * (len(state) - len(cell))
        state = step.node[cell] + (rng.integers(SURE, size=len(cell)) < step.go_higher[cell])
    return np.array(times)


def agrees(sample, value):
    return abs(sample.mean() - value) < 4 * sample.std() / np.sqrt(len(sample))


@pytest.mark.parametrize(
    ("pre", "post", "arl"),
    [
        ("normal:10,2", "normal:8,2", 30),
        ("normal:0,1", "normal:0.2,1", 10),
        ("gamma:2,1", "gamma:5,2", 20),
        ("exponential:2", "exponential:1", 3),
        ("poisson:2", "poisson:1", 12),
    ],
)
def test_simulation_reproduces_the_certified_figures(pre, post, arl):
    result = verify.bound(pre, post, arl, rtol="1e-4", method="grid")
    certificate, rng = read_certificate(result.certificate), np.random.default_rng(2026)
    proved_arl, delays = evaluate_rule(certificate.model, certificate.upper_witness)
    assert arl <= proved_arl < arl * 1.001
    assert agrees(stopping_times(certificate, np.inf, rng), float(proved_arl))
    for change_time in (0, 1, 5):
        times = stopping_times(certificate, change_time, rng)
        delay = delays[min(change_time, len(delays) - 1)]
        assert delay <= result.upper
        assert agrees(times[times > change_time] - change_time, float(delay))
