"""A fit to counts as the start of a projection: each draw's form of growth, inputs, size and covariates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from allee.data.errors import InputError
from allee.models.arrays import Flags, Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Source
from allee.models.systems.counts.conditions import conditions_ahead
from allee.models.systems.counts.dynamics import EFFECTS, PROCESS, WANDERING
from allee.models.systems.counts.filtering import (
    BELIEF,
    HISTORY,
    MEAN,
    SMOOTHED,
    SMOOTHED_VARIANCE,
    VARIANCE,
    WANDER,
    WANDER_VARIANCE,
    histories,
)
from allee.models.systems.counts.parameters import Sizes
from allee.models.systems.counts.projection import Conditions, Projection, starting_states
from allee.models.systems.counts.rows import FORM, RELEASED, REMOVED, counts_in
from allee.models.systems.counts.settings import WITH_EFFECT, WITHOUT_EFFECT, CountsSettings
from allee.models.systems.counts.structure import (
    NEXT_TO_NOTHING,
    OWN_FORM,
    Population,
    Structure,
    each_rows,
    structure_as,
    structure_of,
)

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook(Projection):
    """The projection of one `population` of a `structure`.

    Attributes:
        rows: Its own rows of the data, or None if its values were stated.
        levels: A standard normal number for each draw, which picks one size from its belief.
        is_point: Whether it rests on one set of values, such as the best estimates, and not on draws.
    """

    model: CountsSettings
    structure: Structure
    population: int
    rows: Floats | None
    levels: Floats
    is_point: bool

    @property
    def size_now(self) -> Floats:
        """The true number in each draw, after the removals and releases in the table."""
        return np.exp(starting_states(self, self.levels[:, None])[0, :, 0])


def outlook_of(
    model: CountsSettings, draws: Draws, data: Dataset | None, n: int = 0, assume: str | None = None
) -> Outlook:
    """Population `n` as each draw sees it, under the forms of growth that `assume` allows."""
    if data is None and model.current_size is None:
        raise InputError("A prediction without a fit needs the number of animals now. Add `--current-size N`.")
    structure = structure_for(model, data, list(draws.values))
    rows = None if data is None else each_rows(data)[n]
    forms, inputs, beliefs = _by_form(structure, n, rows, draws, assume or model.assume)

    moves = (0.0, 0.0)
    if model.current_size is not None:
        beliefs[:, MEAN] = np.log(draws.assumed(model, "current_size"))
        beliefs[:, VARIANCE:WANDER_VARIANCE] = 0.0
    elif rows is not None:
        moves = (float(rows[-1, REMOVED]), float(rows[-1, RELEASED]))
    conditions = Conditions(*np.zeros((4, len(draws))))
    if rows is not None and structure.terms:
        conditions = conditions_ahead(inputs[:, EFFECTS:], structure, n, rows, model.stated_covariates)
    return Outlook(
        forms=forms,
        inputs=inputs,
        beliefs=beliefs,
        conditions=conditions,
        horizon=model.horizon,
        quasi_extinction=model.quasi_extinction,
        seed=draws.seed,
        label=structure.labels[n],
        moves=moves,
        demographic=structure.demographic,
        floor=structure.floor,
        released=model.released,
        release_years=model.release_years,
        removed=model.removed,
        model=model,
        structure=structure,
        population=n,
        rows=rows,
        levels=ndtri(draws.uniform(f"size now {structure.labels[n]}")),
        is_point=draws.is_point and len(draws) == 1,
    )


def structure_for(model: CountsSettings, data: Dataset | None, names: Sequence[str] = ()) -> Structure:
    """The structure of the data or, with none, that of a prediction which states the parameters with these `names`."""
    if data is not None:
        return structure_of(data)
    if model.covariate or model.hindcast:
        raise InputError("Covariates and hindcasts need a table. Fit one, and predict from the saved fit.")
    size = model.current_size if isinstance(model.current_size, float) else 100.0
    is_index = model.measure == "index"
    return Structure(
        growth=model.variant_name(),
        error="estimated" if "observation_variance" in names else "none",
        start="diffuse",
        pooling="none",
        populations=(Population("", Sizes(size, size, size, is_index)),),
        floor=model.quasi_extinction * NEXT_TO_NOTHING if is_index else min(1.0, model.quasi_extinction) / 2,
        wandering="wandering_variance" in names if model.wandering is None else model.wandering,
        demographic=model.demographic_variance or 0.0,
        is_index=is_index,
    )


def largest_release(model: CountsSettings, structure: Structure, n: int) -> int:
    """The largest release worth considering: twice the most ever counted, or twenty times the level to avoid."""
    return math.ceil(max(2 * structure.populations[n].sizes.largest, 20 * model.quasi_extinction))


def weights_of(draws: Draws, population: int) -> dict[str, float]:
    """Each form's share of the support in one population."""
    if not draws.forms:
        return {OWN_FORM: 1.0}
    # Populations that share every parameter have one weight between them.
    weights = [form.weights[population % len(form.weights)] for form in draws.forms.values()]
    shares = np.maximum(weights, 1e-300)
    return dict(zip(draws.forms, (shares / shares.sum()).tolist(), strict=True))


def histories_of(outlook: Outlook, source: Source, step: int = 1) -> Floats:
    """The filter's `HISTORY` of the real counts under every `step`-th draw, of shape (draws, rows, HISTORY)."""
    assert outlook.rows is not None
    inputs = for_tracking(outlook.inputs, source)[::step]
    forms = outlook.forms[::step]
    constants = outlook.structure.constants.copy()
    found = np.empty((len(inputs), len(outlook.rows), HISTORY))
    for form in np.unique(forms):
        constants[FORM] = form
        found[forms == form] = histories(inputs[forms == form], outlook.rows, constants, len(outlook.rows))
    return found


def past_log_sizes(outlook: Outlook, source: Source, step: int = 1) -> tuple[Floats, Floats]:
    """The mean and SD of ln N in each row given all the counts, of shape (draws, rows), for every `step`-th draw."""
    history = histories_of(outlook, source, step)
    with np.errstate(invalid="ignore"):
        return history[..., SMOOTHED], np.sqrt(history[..., SMOOTHED_VARIANCE])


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


def _by_form(
    structure: Structure, n: int, rows: Floats | None, draws: Draws, assume: str
) -> tuple[Integers, Floats, Floats]:
    """Each draw's form of growth, with its inputs and its belief at the last survey under that form."""
    forms = np.empty(len(draws), np.int64)
    inputs = np.empty((len(draws), EFFECTS + len(structure.terms)))
    beliefs = np.empty((len(draws), BELIEF))
    for name, chosen in _chosen_forms(draws, n, assume).items():
        # Draws are often repeated, so the filter runs once for each distinct one, and `places` spreads the results.
        if name == OWN_FORM:
            own = structure
            _, firsts, places = np.unique(draws.index, return_index=True, return_inverse=True)
            distinct = own.inputs(draws.values, n)[firsts]
        else:
            own = structure_as(structure, name)
            distinct = own.inputs(draws.forms[name].values, n)
            places = draws.index % len(distinct)
        forms[chosen] = own.form
        inputs[chosen] = distinct[places[chosen]]
        beliefs[chosen] = _last_beliefs(own, for_tracking(distinct, draws.source), rows)[places[chosen]]
    return forms, inputs, beliefs


def _chosen_forms(draws: Draws, population: int, assume: str) -> dict[str, Flags]:
    """By form, which draws follow it, in proportion to the weights. One set of values takes the best form."""
    weights = weights_of(draws, population)
    if assume == WITH_EFFECT:
        weights = {OWN_FORM: 1.0}
    elif assume == WITHOUT_EFFECT:
        del weights[OWN_FORM]
        if not weights:
            raise InputError(
                "No form of growth without an Allee effect was fitted, or has the parameters that are stated, so "
                "none can be assumed. Fit with `--growth ricker`."
            )
    shares: Floats = np.array(list(weights.values()))
    # Steps of the golden ratio fill 0 to 1 evenly, so every stretch of the draws has the forms in due proportion.
    positions = (0.5 + _GOLDEN * np.arange(len(draws))) % 1
    places = np.searchsorted(np.cumsum(shares) / shares.sum(), positions)
    if draws.is_point:
        places[:] = shares.argmax()
    return {name: places == k for k, name in enumerate(weights) if (places == k).any()}


def _last_beliefs(structure: Structure, inputs: Floats, rows: Floats | None) -> Floats:
    """The belief after the last row, of shape (draws, BELIEF). With no rows, nothing is known of the present spell."""
    if rows is None:
        beliefs = np.zeros((len(inputs), BELIEF))
        beliefs[:, WANDER_VARIANCE] = inputs[:, WANDERING]
        return beliefs
    return _filtered(structure, inputs.tobytes(), rows.tobytes(), len(inputs), len(rows))


@lru_cache(maxsize=32)  # every scenario of a decision starts from the same beliefs
def _filtered(structure: Structure, input_bytes: bytes, row_bytes: bytes, draws: int, length: int) -> Floats:
    """`_last_beliefs` for arrays that are given as bytes, which a cache can compare."""
    rows = np.frombuffer(row_bytes).reshape(length, -1).copy()
    inputs = np.frombuffer(input_bytes).reshape(draws, -1).copy()
    beliefs = histories(inputs, rows, structure.constants, 1)[:, 0, :BELIEF]
    # Under a refit or a stated value by which these counts are impossible, the last count is taken as it stands.
    is_impossible = ~np.isfinite(beliefs).all(axis=1)
    beliefs[is_impossible, MEAN] = math.log(max(counts_in(rows)[-1], structure.floor))
    beliefs[is_impossible, WANDER:] = 0.0
    is_exact = beliefs[:, VARIANCE] < 1e-12
    beliefs[is_exact, VARIANCE:WANDER_VARIANCE] = 0.0
    return beliefs
