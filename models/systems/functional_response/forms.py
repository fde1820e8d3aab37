"""The forms of the functional response.

One predator among P eats prey of kind i at the rate

    f_i = A_i(N_i) N_i / (I + H),    H = Σ_j h_j A_j(N_j) N_j,    I = 1 + c (P - 1),

where h is the handling time, c the strength of interference, and the attack rate A depends on the form:

| form | A(N) | |
|---|---|---|
| linear | a | with h = 0 |
| holling1 | a | with max(I, H) for I + H, so that f = min(a N, 1/h) for a lone predator |
| holling2 | a | |
| holling3 | a N | |
| flexible | a N^q | q is `exponent` |
| hassell | a N / (1 + k N) | k is `attack_saturation` |
"""

from dataclasses import dataclass
from typing import Literal

from allee.models.kernels import compiled

Response = Literal["linear", "holling1", "holling2", "holling3", "hassell", "flexible"]
ANCHORABLE: tuple[Response, ...] = ("holling2", "holling3", "flexible")
"""The forms that can be fitted by their feeding rate and share of time spent handling, as `trial` describes."""
POWER, SATURATING, PLATEAU = range(3)
"""The families of forms: those with A = a N^q, Hassell's, and type I."""


@dataclass(frozen=True)
class Form:
    """One form of the functional response.

    Attributes:
        family: How the compiled functions know it.
        power: The q of a N^q, where that is not estimated.
        shape: The name of its third parameter, if it has one.
    """

    family: int
    power: float = 0.0
    shape: str = ""


FORMS = {
    "linear": Form(POWER),
    "holling1": Form(PLATEAU),
    "holling2": Form(POWER),
    "holling3": Form(POWER, power=1.0),
    "hassell": Form(SATURATING, shape="attack_saturation"),
    "flexible": Form(POWER, shape="exponent"),
}


@compiled
def attack(family: int, rate: float, shape: float, prey: float) -> float:
    """The attack rate A(N) at a density of `prey` above 0. `rate` is a, and `shape` is q or k."""
    if family == SATURATING:
        return rate * prey / (1 + shape * prey)
    # Types II and III avoid the power, which is slow.
    if shape == 0:
        return rate
    if shape == 1:
        return rate * prey
    return rate * prey**shape


@compiled
def crowding(strength: float, predators: float) -> float:
    """The factor I by which interference slows the search. A predator with no neighbours meets none."""
    return 1 + strength * max(predators - 1, 0.0)


@compiled
def delay(family: int, crowded: float, handling: float) -> float:
    """The time that passes for each unit of time spent searching: I + H, or max(I, H) in type I."""
    return max(crowded, handling) if family == PLATEAU else crowded + handling
