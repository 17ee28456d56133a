"""Both checkers on certificates altered at random: `python -m tests.benchmarks.alterations`.

Trial i depends on the seed i alone, so parts can run apart. The exit status is 1 if a checker
accepts a false claim or crashes, or if a disagreement has no explanation.
"""

import argparse
import copy
import json
import random
import re
import sys
import time
from collections import Counter
from contextlib import contextmanager
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise
from unittest import mock

import verify
from proofs_checks import recheck
from tests.support.reference import DATA, Row, minimax_rows

EXAMPLES = DATA.parents[1] / "docs" / "examples"
LABEL = re.compile(r"\b([A-Z]\d):")
JUNK = [None, True, 0, -1, 1.5, 10**30, "", "0", "-1", "1e400", "1e-400", "1/0", "x", "0 0", [], {}]
SHAPE = ("kind", "size", "period")
# Only a few trials are of the two costly sorts.
EDGE_EVERY = 25
SEARCHED_EVERY = 49
SEARCHED = [
    ("normal:0,1", "normal:1,1", "10", "grid"),
    ("normal:0,1", "normal:0,2", "100", "grid"),
    ("exponential:1", "exponential:2", "2", "grid"),
    ("exponential:1", "exponential:2", "10", "two-grids"),
    ("poisson:1", "poisson:2", "100", "grid"),
    ("bernoulli:1/4", "bernoulli:1/2", "10", "grid"),
    ("bernoulli:1/4", "bernoulli:1/2", "10", "moving-nodes"),
    ("poisson:1", "poisson:2", "100", "moving-nodes"),
]


def first_outcome(certificate):
    """`valid`, `refused`, or the label of the condition that fails."""
    try:
        result = verify.check(certificate)
    except verify.InputError:
        return "refused"
    return "valid" if result.valid else LABEL.search(result.reason)[1]


def second_outcome(certificate):
    try:
        recheck.check(certificate)
    except recheck.Refused:
        return "refused"
    except recheck.Rejected as error:
        return LABEL.match(str(error))[1]
    return "valid"


def problem(laws, arl):
    return recheck.read_model(recheck.Fields(laws, "model")), Fraction(arl)


@cache
def true_values():
    """The reference rows that both checkers cover, and Theorem 7.3 for a Poisson rise."""
    with localcontext(prec=60):
        c = Fraction(Decimal("-0.2").exp())
    value, error = 5 / (c + (1 - c) * 5), Fraction(1, 10**50)
    rows = [row for row in minimax_rows() if not row.pre.startswith("beta")]
    rows.append(Row("poisson:0.1", "poisson:0.3", "5", value - error, value + error))
    return {problem({"pre": row.pre, "post": row.post}, row.arl): row for row in rows}


@cache
def small_certificates():
    paths = [EXAMPLES / "valid.json", *sorted((DATA / "small_certificates").glob("*.json"))]
    return [json.loads(path.read_text()) for path in paths]


@cache
def searched_certificate(pre, post, arl, method):
    return verify.bound(pre, post, arl, method=method, rtol="1e-3").certificate


def small_share(rng):
    return Fraction(rng.randint(1, 9), 10 ** rng.choice([1, 1, 2, 2, 3, 4, 6, 9, 12, 15, 18, 30]))


def altered_vector(entries, rng):
    i, j = sorted(rng.choices(range(len(entries)), k=2))
    span = rng.choice([range(i, i + 1), range(i, j + 1), range(len(entries))])
    factor, shift = 1 + rng.choice([-1, 1]) * small_share(rng), rng.randint(-4, 4)
    extreme = rng.choice([0, 0, 1, 2**31, 2**31 + 1, 2**40 - 1, 2**60 - 1, 2**61 - 1])
    change = rng.choice(
        [
            lambda k: int(entries[k] * factor),
            lambda k: int(entries[k] * factor),
            lambda k: max(0, entries[k] + shift),
            lambda k: extreme,
            lambda k: entries[k - 1],
        ]
    )
    return [change(k) if k in span else entry for k, entry in enumerate(entries)]


def altered_value(key, value, rng):
    """A value of the same type, most often a near one."""
    if isinstance(value, list) and value:
        return rng.choice([value[:-1], value[::-1], value + value[-1:], value[:1] * len(value)])
    if type(value) is int:
        return value + rng.choice([-20, -2, -1, -1, 1, 1, 2, 20])
    if not isinstance(value, str):
        return value if isinstance(value, list) else None
    if re.fullmatch(r"[\d ]+", value) and value.strip() and (" " in value or key == "ramp"):
        return " ".join(map(str, altered_vector([int(word) for word in value.split()], rng)))
    if re.fullmatch(r"-?[\d.]+(/[1-9]\d*)?", value):
        near = 1 + rng.choice([-1, 1]) * small_share(rng)
        return str(Fraction(value) * rng.choice([near] * 8 + [0, -1, 2, 10**9]))
    return rng.choice([kind for _, kind in recheck.KINDS])


def places(node):
    """Every (container, key) below a JSON value."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key])


def alter(witness, rng):
    # Fields are drawn evenly, so that a long list does not take all the alterations.
    fields = [(node, key) for node, key in places(witness) if isinstance(node, dict)]
    if rng.random() < 0.95:  # a change of shape is nearly always malformed, and tests little
        fields = [(n, k) for n, k in fields if k not in SHAPE and not isinstance(n[k], dict)]
    if not fields:
        return
    node, key = rng.choice(fields)
    if isinstance(node[key], list) and node[key] and rng.random() < 0.9:
        node, key = node[key], rng.randrange(len(node[key]))
    node[key] = altered_value(key, node[key], rng)


def damage(certificate, rng):
    node, key = rng.choice(list(places(certificate)))
    if rng.random() < 0.2:
        del node[key]
    else:
        node[key] = copy.deepcopy(rng.choice(JUNK))


def edge(certificate, side, past):
    """Two claims within 2^-64 of where the second checker's verdict turns, one on each side.

    One unit of rounding decides the verdict there, so the two checkers are compared to the unit.
    """
    accepted, rejected = Fraction(certificate["claim"][side]), past
    for _ in range(64):
        middle = (accepted + rejected) / 2
        claim = certificate["claim"] | {side: str(middle)}
        if second_outcome(certificate | {"claim": claim}) == "valid":
            accepted = middle
        else:
            rejected = middle
    return accepted, rejected


def trial(seed, searched):
    """An altered certificate with one side that is not trivial, and whether its claim is false."""
    rng = random.Random(seed)
    if searched and seed % SEARCHED_EVERY == 0:
        certificate = copy.deepcopy(searched_certificate(*rng.choice(SEARCHED)))
    else:
        certificate = copy.deepcopy(rng.choice(small_certificates()))
    claim, witnesses = certificate["claim"], certificate["witnesses"]
    row = true_values()[problem(certificate["model"], certificate["arl"])]
    if rng.random() < 0.05:
        row = rng.choice(list(true_values().values()))
        certificate.update(model={"pre": row.pre, "post": row.post}, arl=row.arl)
    side = rng.choice([side for side in ("lower", "upper") if witnesses[side]])
    other, trivial = ("upper", row.arl) if side == "lower" else ("lower", "1")
    claim[other], witnesses[other] = trivial, None
    past = (
        row.high * (1 + small_share(rng)) if side == "lower" else row.low * (1 - small_share(rng))
    )
    near = Fraction(claim[side]) * (1 + rng.choice([-1, 1]) * small_share(rng))
    value = rng.choice([past, past, near, Fraction(claim[side])])
    for _ in range(rng.choice([0, 1, 1, 1, 2, 3])):
        alter(witnesses[side], rng)
    if seed % EDGE_EVERY == 1 and second_outcome(certificate) == "valid":
        value = rng.choice(edge(certificate, side, past))
    claim[side] = str(value)
    stated = copy.deepcopy([certificate[key] for key in ("model", "arl", "claim")])
    if rng.random() < 0.05:
        damage(certificate, rng)
    unchanged = stated == [certificate.get(key) for key in ("model", "arl", "claim")]
    return certificate, unchanged and (value > row.high if side == "lower" else value < row.low)


@contextmanager
def tables_moved(units):
    """The second checker with every rounded probability moved outward by some units."""
    down, up = recheck.Interval.down, recheck.Interval.up
    with (
        mock.patch.object(recheck, "tabulate", recheck.tabulate.__wrapped__),
        mock.patch.object(recheck.Interval, "down", lambda p: max(0, down(p) - units)),
        mock.patch.object(recheck.Interval, "up", lambda p: min(recheck.M, up(p) + units)),
    ):
        yield


def cuts_rounded_further():
    """The second checker with H_i one unit higher at each cut. H_0 and H_k are not enclosures."""
    plain = recheck.MovingChords.bellman

    def raised(self, *arguments):
        moved = copy.copy(self)
        inner = (min(h + 1, recheck.M) for h in accumulate(self.chances))
        moved.chances = [b - a for a, b in pairwise([0, *inner])]
        return plain(moved, *arguments)

    return mock.patch.object(recheck.MovingChords, "bellman", raised)


def unreached_delays_filled():
    """The second checker with the largest delay, in place of 0, at nodes that never hand over."""
    plain = recheck.Handover.delay_at_handover

    def filled(self, mass):
        return [
            e if m else max(self.tail.delay) for e, m in zip(plain(self, mass), mass, strict=True)
        ]

    return mock.patch.object(recheck.Handover, "delay_at_handover", filled)


def explanation(certificate, first):
    """The freedom in the specification which, used otherwise, gives the first checker's outcome."""
    freedoms = {
        "a probability's enclosure is rounded one unit further": tables_moved(1),
        "the enclosure at each cut is rounded one unit further": cuts_rounded_further(),
        "the delay of a node that never hands over is not 0": unreached_delays_filled(),
    }
    for name, changed in freedoms.items():
        with changed:
            if second_outcome(certificate) == first:
                return name
    return None


def run(seeds, searched=True):
    """How often each outcome came, and a line for each fault."""
    outcomes, faults = Counter(), []
    for seed in seeds:
        certificate, false = trial(seed, searched)
        try:
            first, second = first_outcome(certificate), second_outcome(certificate)
        except Exception as error:
            faults.append(f"seed {seed}: a checker raised {error!r}")
            continue
        if false and "valid" in (first, second):
            faults.append(f"seed {seed}: a false claim is accepted ({first}, {second})")
        if first == second:
            outcome = f"both: {first}"
        elif reason := explanation(certificate, first):
            outcome = f"first: {first}; second: {second}, but {first} if {reason}"
        else:
            outcome = f"first: {first}; second: {second}; unexplained"
            faults.append(f"seed {seed}: {outcome}")
        outcomes[outcome, false] += 1
    return outcomes, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0, help="that of the first trial")
    arguments = parser.parse_args()
    started = time.process_time()
    outcomes, faults = run(range(arguments.seed, arguments.seed + arguments.count))
    print("| Outcome | False claims | Other claims |\n|---|---|---|")
    for outcome in sorted({outcome for outcome, _ in outcomes}):
        print(f"| {outcome} | {outcomes[outcome, True]} | {outcomes[outcome, False]} |")
    false = sum(count for (_, is_false), count in outcomes.items() if is_false)
    print(
        f"\n{arguments.count} trials, {false} with a false claim; {len(faults)} faults; "
        f"{time.process_time() - started:.0f} s of CPU",
        *faults,
        sep="\n",
    )
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
