from types import SimpleNamespace

import pytest
from pairing import LANCASTER
from support import EXAMPLES

import allee
from allee.inference import options


def pytest_addoption(parser):
    parser.addoption("--drawn-seed", type=int, default=1, help="the seed of every test that names none")


@pytest.fixture(scope="session", autouse=True)
def no_test_depends_on_luck(pytestconfig):
    """Where a user would get a fresh seed, tests get the same one on every run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(options, "secrets", SimpleNamespace(randbelow=lambda _: pytestconfig.getoption("drawn_seed")))
        yield


@pytest.fixture(scope="session")
def bears():
    return allee.Mating(**LANCASTER, litter_rate=0.954)


@pytest.fixture(scope="session")
def lancaster(bears):
    """The real counts, by both methods with the defaults."""
    return allee.fit(bears, EXAMPLES / "lancaster_sound.csv", seed=1)
