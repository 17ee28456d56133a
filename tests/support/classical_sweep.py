"""Seeded random classical rules, with second opinions from a finer chain and simulation."""

import math
import random
from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np

import verify
from tests.support.random_models import random_case
from verify.classical import atoms, collocation, normal, orbits
from verify.classical.rules import RULES
from verify.classical.schemes import scheme_for
from verify.core.memo import fresh_memory
from verify.laws.registry import parse_law
from verify.models.pairs import parse_model

TIMES = (0, 1, 3, 10, 100)


class Case(NamedTuple):
    pre: str
    post: str
    rule: str
    threshold: float
    head_start: float | None

    def evaluate(self):
        return verify.evaluate(**self._asdict(), change_times=TIMES)


def random_rule(seed, discrete):
    rng = random.Random(seed)
    laws = _discrete_laws(rng) if discrete else random_case(seed).laws
    rule = rng.choice(["cusum", "sr", "sr", "srp"])
    threshold = float(f"{math.exp(rng.uniform(0.3, 5 if rule == 'cusum' else 9)):.4g}")
    ahead = rule != "srp" and rng.random() < 0.6
    return Case(*laws, rule, threshold, round(threshold ** rng.random() - 1, 3) if ahead else None)


def _discrete_laws(rng):
    family = rng.choice(["bernoulli", "binomial", "poisson", "categorical"])
    if family == "poisson":
        rate = math.exp(rng.uniform(-2, 4))
        factor = math.exp(rng.choice([-1, 1]) * rng.uniform(0.2, 1.2) / math.sqrt(max(rate, 0.5)))
        return f"poisson:{rate:.3g}", f"poisson:{rate * factor:.3g}"
    if family == "categorical":
        counts = [[rng.randint(1, 9) for _ in range(4)] for _ in range(2)]
        return ["categorical:" + ",".join(f"{k}/{sum(row)}" for k in row) for row in counts]
    trials = f"{rng.randint(2, 12)}," if family == "binomial" else ""
    return [f"{family}:{trials}{k}/20" for k in rng.sample(range(1, 20), 2)]


def figures(result):
    """Each figure that exists, with its error estimate."""
    found = {name: getattr(result, name) for name in ("arl", "risk", "steady_state_delay")}
    errors = result.errors | result.errors["delays"]
    return {k: (v, errors[k]) for k, v in (found | result.delays).items() if v is not None}


def finer_figures(case):
    """The same figures at a resolution beyond any that `evaluate` uses."""
    rule = RULES[case.rule](case.head_start or 0.0)
    with (
        fresh_memory(),
        mock.patch.object(collocation, "LEVELS", [*collocation.LEVELS[:3], (13, 1e-10)]),
        mock.patch.object(collocation, "_MAX_STATES", 2400),
        mock.patch.object(normal, "NODES_PER_SD", [1.6, 4, 4, 4]),
        mock.patch.object(atoms, "_MAX_STATES", 150_000),
        mock.patch.object(atoms, "_MAX_ENTRIES", 10**7),
        mock.patch.object(orbits, "_SLOW", 0),
    ):
        scheme = scheme_for(parse_model(case.pre, case.post))
        rule = rule.stopped_at(case.threshold)
        scheme = scheme.suited(rule)
        scheme = replace(scheme, rtol=scheme.rtol / 100)
        found, arl = scheme.profile(rule, 3, TIMES), scheme.mean_time(rule, 3, False)
    return dict(zip(TIMES, found.delays, strict=True)) | {
        "arl": arl,
        "risk": found.risk,
        "steady_state_delay": found.limit,
    }


def simulate(case, change_time, starts, seed=0):
    """The mean and standard error of T - nu given T > nu, from data; of T if nu is None."""
    rng = np.random.default_rng(seed)
    pre, post = parse_law(case.pre).floats, parse_law(case.post).floats
    density = "logpmf" if parse_law(case.pre).counts else "logpdf"
    statistic, time, alarms = np.array(starts, dtype=float), 0, []
    while len(statistic):
        law = pre if change_time is None or time < change_time else post
        data = law.rvs(size=len(statistic), random_state=rng)
        ratio = np.exp(getattr(post, density)(data) - getattr(pre, density)(data))
        statistic = ratio * (np.maximum(statistic, 1) if case.rule == "cusum" else 1 + statistic)
        time, stops = time + 1, statistic >= case.threshold * (1 - 1e-11)
        alarms.append(np.full(stops.sum(), time - (change_time or 0)))
        statistic = statistic[~stops]
    delays = np.concatenate(alarms)
    delays = delays[delays > 0]
    return delays.mean(), delays.std() / math.sqrt(len(delays))
