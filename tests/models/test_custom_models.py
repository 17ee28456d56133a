import math

import pytest
from flint import arb
from scipy.special import expn

import verify
from tests.certify.test_soundness import KNOWN
from verify import CustomModel, InputError

# exponential:1 -> exponential:2 has L = 2 exp(-x), which is uniform on (0, 2) before the change.
FLOATS = (lambda t: min(t / 2, 1), lambda t: min(t / 2, 1) ** 2)
BALLS = (lambda t: (t / 2).min(1), lambda t: (t * t / 4).min(1))


def test_enclosures_give_a_certificate_that_needs_its_model(tmp_path):
    model, path = CustomModel("<uniform>", *FLOATS, *BALLS), tmp_path / "cert.json"
    result = verify.bound(model=model, arl=2, rtol="1e-5", save=path)
    assert result.certified
    assert result.reached
    assert KNOWN.overlaps(result.lower, result.upper)
    assert "<uniform>" not in result._repr_html_()
    assert verify.check(path, model=model).valid
    with pytest.raises(InputError, match="model=your_model"):
        verify.check(path)
    with pytest.raises(InputError, match="made with"):
        verify.check(path, model=CustomModel("another", *FLOATS, *BALLS))


def test_floats_alone_give_a_labelled_estimate(tmp_path):
    model = CustomModel("uniform", *FLOATS)
    result = verify.bound(model=model, arl=2, rtol="1e-5")
    assert not result.certified
    assert str(result).startswith("estimate")
    assert result.reached
    assert KNOWN.overlaps(result.lower, result.upper)
    for refused in (lambda: result.save(tmp_path / "a"), lambda: verify.check(result)):
        with pytest.raises(InputError, match="estimate has no certificate"):
            refused()


@pytest.mark.parametrize("vague", [arb.nan(), arb(0.5, 0.5)], ids=["nan", "all of [0, 1]"])
def test_an_enclosure_that_says_nothing_proves_nothing(vague):
    model = CustomModel("vague", *FLOATS, lambda t: vague, lambda t: vague)
    result = verify.bound(model=model, arl=2, rtol="1e-2")
    assert (result.lower, result.upper, result.reached) == (1, 2, False)


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        (FLOATS[::-1], "swapped"),
        ((lambda t: t / 2, FLOATS[1]), "return a probability"),
        ((lambda t: math.sqrt(1 - t), FLOATS[1]), "fails at"),
        ((lambda t: min(t, 1), lambda t: min(t, 1) ** 2 / 2), "rises only to 0.5"),
        ((lambda t: min(t / 1.9999, 1), lambda t: min(t, 1.9999) ** 2 / 3.9998), "only to 0.99995"),
        ((lambda t: min(t / 4, 0.5), lambda t: min(t, 2) ** 2 / 8), "must rise to 1"),
        ((lambda t: min(t, 2) / 2.2, FLOATS[1]), "must rise to 1"),
        ((lambda t: 1.0, lambda t: 0.0), "rises only to 0"),
        ((lambda t: 1.0, lambda t: 1.0), "must rise to 1"),
        ((*FLOATS, BALLS[0]), "or neither"),
        ((*FLOATS, float, float), "return a flint.arb"),
        ((*FLOATS, *BALLS[::-1]), "disagrees"),
    ],
)
def test_a_faulty_model_is_refused(functions, message):
    with pytest.raises(InputError, match=message):
        CustomModel("faulty", *functions)


def test_a_tail_that_outlasts_the_floats_is_accepted():
    """After the change, u = 1 + log L has the density 1 / u^2 above 1."""

    def u(t):
        return 1 + max(math.log(t), 0)

    model = CustomModel(
        "heavy", lambda t: 1 - math.e * expn(2, u(t)) / u(t), lambda t: 1 - 1 / u(t)
    )
    assert model.post_cdf(1e300) < 0.999
