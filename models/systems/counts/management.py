"""What a manager can change for a counted population, and which population a decision is about."""

import math

from allee.models.description.dataset import Dataset
from allee.models.description.decisions import Lever
from allee.models.systems.counts.conditions import covariate_levers
from allee.models.systems.counts.outlook import largest_release, structure_for
from allee.models.systems.counts.rows import counts_in
from allee.models.systems.counts.settings import CountsSettings
from allee.models.systems.counts.structure import each_rows


def smallest_population(data: Dataset | None) -> int:
    """The number of the population with the lowest last count, among those not yet lost if there are any."""
    if data is None:
        return 0
    last = [counts_in(rows)[-1] for rows in each_rows(data)]
    return min(range(len(last)), key=lambda n: (last[n] == 0, last[n]))


def levers(model: CountsSettings, data: Dataset | None) -> list[Lever]:
    """Releases, removals and each covariate that can be moved, on the scale of the smallest population."""
    structure = structure_for(model, data)
    n = smallest_population(data)
    size = structure.populations[n].sizes.typical if data is None else counts_in(each_rows(data)[n])[-1]
    found = []
    if not structure.is_index:
        found += [_release(model, size, largest_release(model, structure, n)), _removal(model, size)]
    elif model.removed:  # nothing is released into an index, but a planned harvest of it can be cut
        found.append(Lever("removed", "amount removed each year", model.removed, 0.0, (0.0, 2 * model.removed)))
    if data is not None:
        found += covariate_levers(structure, n, each_rows(data)[n], model.stated_covariates)
    return found


def _release(model: CountsSettings, size: float, largest: int) -> Lever:
    furthest = max(largest, model.released)
    most_shown = max(math.ceil(min(furthest, 3 * max(size, model.quasi_extinction))), model.released)
    label = "number released each year" if model.release_years > 1 else "number released"
    return Lever("released", label, model.released, furthest, (0.0, most_shown), whole=True)


def _removal(model: CountsSettings, size: float) -> Lever:
    most_shown = max(math.ceil(size / 5), 2 * model.removed, 5)
    return Lever("removed", "number removed each year", model.removed, 0.0, (0.0, most_shown), whole=True)
