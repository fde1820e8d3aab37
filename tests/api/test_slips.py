"""Mistakes in Python calls get a message, and not an error from deep inside."""

import pytest
from toys import Line, points

import allee


def fitted(model=None, **options):
    return allee.fit(model or Line(), points(), method="mle", bootstrap=60, **options)


class Misspelt(Line):
    def simulate(self, values, data, rng):
        return {"why": data["y"]}


class Bare(Line):
    def derive(self, draws, data):
        return {"height": draws["intercept"]}


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: fitted().decide(objective="height"), "allee.Objective"),
        (lambda: fitted().decide({"at": 5}), "a name and its changes"),
        (lambda: allee.compare(["line.nc"]), "allee.load"),
        (lambda: allee.compare(fitted()), "list or a dictionary of fits"),
        (lambda: fitted(where="x=5"), "where must be a dictionary"),
        (lambda: fitted(Misspelt()), "simulate.*'why'"),
        (lambda: fitted(Bare()), "'height' as allee.Quantity"),
    ],
)
def test_a_slip_is_named(slip, message):
    with pytest.raises(allee.InputError, match=message):
        slip()
