import copy
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

import verify
from verify.cli.main import main

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def known_bound():
    """A coarse bracket for exponential:1 -> exponential:2 at ARL 2, whose value is known."""
    return verify.bound("exponential:1", "exponential:2", 2, rtol="1e-4", method="grid")


@pytest.fixture(scope="session")
def normal_bound():
    return verify.bound("normal:0,1", "normal:1,1", 10, rtol="1e-4", method="grid")


@pytest.fixture
def document(normal_bound):
    """A valid certificate that a test may alter."""
    return copy.deepcopy(normal_bound.certificate)


@pytest.fixture
def pollak(capsys):
    """Run the command in this process; gives its exit status, output and error output."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
