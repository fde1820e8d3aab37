"""One population as each draw sees it now: its form of growth, its inputs, its size and what its covariates will do."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from allee.data.errors import InputError
from allee.models.counts.conditions import Conditions
from allee.models.counts.dynamics import EFFECTS, PROCESS, WANDERING
from allee.models.counts.filtering import DOUBT, MEAN, VARIANCE, WANDER, histories
from allee.models.counts.forms import OWN_FORM, chosen_forms, structure_as
from allee.models.counts.rows import RELEASED, REMOVED, counts_in
from allee.models.counts.structure import Structure
from allee.models.draws import Draws, Source
from allee.models.priors import Floats


@dataclass(frozen=True)
class Plan:
    """The settings that a projection needs: see `Counts`. `futures` is how many a decision weighs."""

    quasi_extinction: float
    horizon: int
    risk_tolerance: float
    released: float
    release_years: int
    removed: float
    generation_time: float | None
    runs: int
    futures: int
    at: dict[str, str]
    assume: str


@dataclass(frozen=True, eq=False)
class Outlook:
    """Attributes:
    population: Its number in `structure`, and its `rows`, which stated values lack.
    forms: The code of each draw's form of growth.
    inputs: Shape (draws, inputs).
    beliefs: Shape (draws, 5): the filter's `Belief` at the last survey.
    moves: The numbers removed and released since that survey.
    levels: For each draw, a standard normal number that picks one size from that belief.
    """

    plan: Plan
    structure: Structure
    population: int
    rows: Floats | None
    forms: np.ndarray
    inputs: Floats
    beliefs: Floats
    conditions: Conditions
    moves: tuple[float, float]
    levels: Floats
    seed: int

    @classmethod
    def of(
        cls, plan: Plan, structure: Structure, draws: Draws, rows: Floats | None, n: int, size: Floats | None
    ) -> "Outlook":
        """`size` is the number now in each draw, where the user has stated it."""
        if rows is None and size is None:
            raise InputError("A prediction without a fit needs the number of animals now. Add --current-size N.")
        count, width = len(draws), EFFECTS + len(structure.terms)
        forms, inputs, beliefs = np.empty(count, np.int64), np.empty((count, width)), np.empty((count, DOUBT + 1))
        for name, chosen in chosen_forms(draws, n, plan.assume).items():
            if name == OWN_FORM:
                own, (_, first, places) = structure, np.unique(draws.index, return_index=True, return_inverse=True)
                distinct = own.inputs(draws.values, n)[first]
            else:
                own = structure_as(structure, name)
                distinct = own.inputs(draws.forms[name].values, n)
                places = draws.index % len(distinct)
            forms[chosen], inputs[chosen] = own.form, distinct[places[chosen]]
            beliefs[chosen] = _last_beliefs(own, for_tracking(distinct, draws.source), rows)[places[chosen]]

        moves = (0.0, 0.0)
        if size is not None:
            beliefs[:, MEAN], beliefs[:, VARIANCE:DOUBT] = np.log(size), 0.0
        elif rows is not None:
            moves = float(rows[-1, REMOVED]), float(rows[-1, RELEASED])
        conditions = Conditions.none(count)
        if rows is not None and structure.terms:
            centres = np.array(structure.populations[n].centres)
            conditions = Conditions.of(inputs[:, EFFECTS:], structure.terms, rows, centres, plan.at)
        levels = ndtri(draws.uniform(f"size now {structure.labels[n]}"))
        return cls(plan, structure, n, rows, forms, inputs, beliefs, conditions, moves, levels, draws.seed)

    def __len__(self) -> int:
        return len(self.forms)

    @property
    def label(self) -> str:
        return self.structure.labels[self.population]

    @property
    def sd(self) -> Floats:
        """Of ln N at the last survey."""
        return np.sqrt(self.beliefs[:, VARIANCE])

    def releasing(self, released: float) -> "Outlook":
        return replace(self, plan=replace(self.plan, released=released))


def for_tracking(inputs: Floats, source: Source) -> Floats:
    """The inputs with which to follow the real counts.

    A bootstrap refit describes other counts. One with little process variance would keep to its own path and ignore
    these, so every refit gets at least the variance that a tenth of them exceed.
    """
    if source != "bootstrap":
        return inputs
    raised = inputs.copy()
    raised[:, PROCESS] = np.maximum(inputs[:, PROCESS], np.quantile(inputs[:, PROCESS], 0.9))
    return raised


def _last_beliefs(structure: Structure, inputs: Floats, rows: Floats | None) -> Floats:
    if rows is None:
        beliefs = np.zeros((len(inputs), DOUBT + 1))
        beliefs[:, DOUBT] = inputs[:, WANDERING]
        return beliefs
    return _filtered(structure, inputs.tobytes(), rows.tobytes(), len(inputs), len(rows))


@lru_cache(maxsize=32)
def _filtered(structure: Structure, inputs: bytes, rows: bytes, draws: int, length: int) -> Floats:
    """Kept, since every scenario of a decision starts from the same beliefs."""
    table = np.frombuffer(rows).reshape(length, -1).copy()
    beliefs = histories(np.frombuffer(inputs).reshape(draws, -1).copy(), table, structure.constants, 1)[
        :, 0, : DOUBT + 1
    ]
    lost = ~np.isfinite(beliefs).all(axis=1)  # a refit or a stated value under which these counts are impossible
    beliefs[lost, MEAN], beliefs[lost, WANDER:] = math.log(max(counts_in(table)[-1], structure.floor)), 0.0
    beliefs[beliefs[:, VARIANCE] < 1e-12, VARIANCE:DOUBT] = 0.0
    return beliefs
