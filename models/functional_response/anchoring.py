"""The same curves, stated by what happens amid the trials.

Attack rate and handling time describe the two ends of a curve, while trials pin down its middle. That leaves a thin,
curved ridge, which the sampler follows slowly. An anchored model estimates instead the feeding rate F and the share
of time s spent handling, for one kind of prey alone at its median density N₀, among the median number of predators:

    a = F I / ((1 - s) N₀^(1 + q)),    h = s / F.

F and s take the places of a and h among the inputs of `trial`.
"""

import math

from allee.models.functional_response.forms import crowding
from allee.models.functional_response.trial import INTERFERENCE, RATES, SHAPE
from allee.models.kernels import compiled
from allee.models.priors import Floats


@compiled
def release(inputs: Floats, anchors: Floats, predators: float) -> None:
    """Turn each F and s among `inputs` into a and h."""
    kinds, crowded = len(anchors), crowding(inputs[INTERFERENCE], predators)
    for j in range(kinds):
        feeding, share = inputs[RATES + j], inputs[RATES + kinds + j]
        inputs[RATES + j] = feeding * crowded / ((1 - share) * anchors[j] ** (1 + inputs[SHAPE]))
        inputs[RATES + kinds + j] = share / feeding


@compiled
def release_each(rows: Floats, anchors: Floats, predators: float) -> None:
    for i in range(len(rows)):
        release(rows[i], anchors, predators)


@compiled
def chain(out: Floats, released: Floats, anchors: Floats, predators: float) -> None:
    """Turn the derivatives in `out` by each a and h into those by F and s."""
    kinds, crowded = len(anchors), crowding(released[INTERFERENCE], predators)
    for j in range(kinds):
        rate, handling = released[RATES + j], released[RATES + kinds + j]
        found = rate * anchors[j] ** (1 + released[SHAPE]) / crowded
        stretch = 1 + handling * found  # 1/(1 - s)
        feeding = found / stretch
        for i in range(kinds):
            by_log_rate, by_handling = out[i, 1 + RATES + j] * rate, out[i, 1 + RATES + kinds + j]
            out[i, 1 + SHAPE] -= by_log_rate * math.log(anchors[j])
            out[i, 1 + INTERFERENCE] += by_log_rate * max(predators - 1, 0.0) / crowded
            out[i, 1 + RATES + j] = (by_log_rate - by_handling * handling) / feeding
            out[i, 1 + RATES + kinds + j] = by_log_rate * stretch + by_handling / feeding
