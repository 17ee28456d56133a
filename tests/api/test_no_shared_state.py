"""No result depends on what the process did before, or on what its other threads do."""

import ast
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import mpmath
import pytest
from flint import arb, ctx

import verify
from tests.support.reference import DATA
from verify import symbolic, truncated

NORMAL = "normal:0,1", "normal:1,1"


def changing_model(state):
    """exponential:1 -> exponential:rate, for the rate that `state` holds at the moment."""

    def cdf(power, t):
        return min(t / state["rate"], 1) ** (power(state["rate"]) / (state["rate"] - 1))

    def enclosure(power, t):
        return (t / state["rate"]).min(1) ** (arb(power(state["rate"])) / (state["rate"] - 1))

    powers = (lambda rate: 1), (lambda rate: rate)
    functions = (partial(function, power) for function in (cdf, enclosure) for power in powers)
    return verify.CustomModel("changing rate", *functions)


@pytest.mark.parametrize("options", [{"arl": 10}, {"arl": 2, "method": "truncated"}], ids=str)
def test_a_claim_about_a_model_is_rejected_once_the_model_has_changed(options):
    state = {"rate": 2}
    model = changing_model(state)
    first = verify.bound(model=model, rtol="1e-2", **options)
    assert verify.check(first, model=model)
    state["rate"] = 3
    assert (
        first.lower
        > verify.bound("exponential:1", "exponential:3", options["arl"], rtol=0.01).upper
    )
    assert not verify.check(first, model=model)
    with pytest.raises(verify.InputError, match="REJECTED"):
        verify.detector(first, model=model, log_ratio=abs)


@pytest.mark.parametrize(
    "figure",
    [
        lambda model: verify.bound(model=model, arl=10, rtol="1e-2").lower,
        lambda model: verify.evaluate(model=model, rule="sr", threshold=5).arl,
        lambda model: verify.crossing(model=model, arl=3, order=6, rtol="1e-2").lower,
        lambda model: verify.frontier(model=model, risk=1.5, order=6, rtol="1e-2").to_dict(),
    ],
    ids=["bound", "evaluate", "crossing", "frontier"],
)
def test_a_changed_model_gives_what_a_new_one_does(figure):
    state = {"rate": 2}
    model = changing_model(state)
    before = figure(model)
    state["rate"] = 3
    assert before != figure(model) == figure(changing_model({"rate": 3}))


def test_threads_get_what_one_thread_does_and_leave_the_precision_alone():
    saved = [DATA / f"certificates/v1-{name}.json" for name in ("normal", "quadrature", "floor")]
    calls = [
        *(lambda path=path: verify.check(path).to_dict() for path in saved),
        lambda: verify.bound(*NORMAL, 5, digits=12).certificate,
        lambda: verify.bound("poisson:1", "poisson:3", 20, rtol="1e-2").certificate,
        lambda: verify.bound("exponential:1", "exponential:2", 2).certificate,
        lambda: verify.evaluate(*NORMAL, "cusum", threshold=9, digits=12).to_dict(),
        lambda: verify.crossing("poisson:1", "poisson:2", 3, 5, rtol="1e-2").lower,
        lambda: verify.detect([0.3, 2, 3, 4], certificate=saved[0]).to_dict(),
        lambda: symbolic.exponential_optimum(2)["value"].evaluate(60),
        lambda: symbolic.exponential_optimum("3/2")["value"].evaluate(15),
        lambda: str(truncated.truncation_error(*NORMAL, 2, 30)),
    ]
    expected, precisions = [call() for call in calls], (ctx.prec, mpmath.mp.prec)
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(6) as pool:
            assert list(pool.map(lambda call: call(), calls * 2)) == expected * 2
    finally:
        sys.setswitchinterval(usual)
    assert (ctx.prec, mpmath.mp.prec) == precisions


@pytest.mark.parametrize("bits", [2, 700])
def test_the_callers_precision_changes_no_verdict(bits):
    with ctx.workprec(bits):
        assert all(map(verify.check, DATA.glob("certificates/v1-*.json")))
        assert ctx.prec == bits


def test_only_one_module_sets_the_precision():
    def sets_precision(path):
        text = path.read_text(encoding="utf-8")
        calls = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Attribute))
        return "from flint import" in text and any(
            getattr(node.value, "id", "") == "ctx"
            and (
                node.attr.startswith("work")
                or (node.attr != "cap" and isinstance(node.ctx, ast.Store))
            )
            for node in calls
        )

    setters = filter(sets_precision, Path(verify.__file__).parent.rglob("*.py"))
    assert [path.name for path in setters] == ["precision.py"]
