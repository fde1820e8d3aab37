"""A fit to counts, as the past sizes of one population and its size today."""

import numpy as np

from allee.data.errors import InputError, unknown_name
from allee.data.text import label_key
from allee.models.mechanisms.options import Study
from allee.models.shared.population.parts import Census
from allee.models.shared.population.settings import PopulationSettings
from allee.models.systems.counts.outlook import Outlook, outlook_of, past_log_sizes
from allee.models.systems.counts.rows import RELEASED, REMOVED, YEAR
from allee.models.systems.counts.sheet import sheets_of
from allee.models.systems.counts.structure import structure_of

_LEAST_SIZE = 0.5
_LARGEST_SIZE = 1e12


def census_of(study: Study, settings: PopulationSettings) -> Census:
    """One true number for each year of the table, given all the counts. Its error is drawn anew for each year.

    An index is turned into animals by taking its last value to be the population's size.
    """
    outlook = _outlook(study, settings.focal_population)
    assert outlook.rows is not None
    years, first_rows, year_of_row = np.unique(outlook.rows[:, YEAR], return_index=True, return_inverse=True)
    means, sds = (each.T[first_rows] for each in past_log_sizes(outlook, study.draws.source))
    noise = 0.0 if study.draws.is_point else study.draws.rng("past sizes").standard_normal(means.shape)
    to_animals = settings.typical_size / np.median(outlook.size_now) if outlook.structure.is_index else 1.0
    sizes = np.clip(to_animals * np.exp(np.nan_to_num(means + sds * noise)), _LEAST_SIZE, _LARGEST_SIZE)
    added = to_animals * np.bincount(year_of_row, outlook.rows[:, RELEASED] - outlook.rows[:, REMOVED])

    sheet = sheets_of(study.table, study.model)[outlook.label]
    counts = dict(zip(sheet.years.tolist(), sheet.counts.tolist(), strict=True))
    return Census(
        years=years,
        sizes=sizes,
        left=np.maximum(sizes + added[:, None], _LEAST_SIZE),
        raw_counts=to_animals * np.array([counts.get(year, np.nan) for year in years.tolist()]),
        raw_changes=sheet.changes(outlook.floor).scaled(float(to_animals)),
        population=outlook.label,
    )


def size_counted(study: Study, focal: str | None) -> str:
    """The number at the last count, with its standard error, as the setting `size` takes it."""
    outlook = _outlook(study, focal)
    if outlook.structure.is_index:
        raise InputError("They are an index, and not a number of animals. Give the size to start from.")
    lower, middle, upper = np.quantile(outlook.size_now, [0.16, 0.5, 0.84])
    if not middle >= 1:
        raise InputError("The counts end with no animals. Give the size to start from.")
    return f"{middle:.0f} ± {(upper - lower) / 2:.2g}"


def _outlook(study: Study, focal: str | None) -> Outlook:
    """That of the only population in the counts, or else of the `focal` one."""
    labels = structure_of(study.data).labels
    if len(labels) == 1:
        return outlook_of(study.model, study.draws, study.data, 0)
    if focal is None:
        raise InputError(f"It holds {len(labels)} populations. Name this one with focal_population.")
    keys = [label_key(label) for label in labels]
    if label_key(focal) not in keys:
        raise unknown_name("population", focal, labels)
    return outlook_of(study.model, study.draws, study.data, keys.index(label_key(focal)))
