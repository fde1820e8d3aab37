import pytest
from pairing import LANCASTER
from support import EXAMPLES

import allee


@pytest.fixture(scope="session")
def bears():
    return allee.Mating(**LANCASTER, litter_rate=0.954)


@pytest.fixture(scope="session")
def lancaster(bears):
    """The real counts, by both methods with the defaults."""
    return allee.fit(bears, EXAMPLES / "lancaster_sound.csv", seed=1)
