"""A fit to counts as the start of a projection: each draw's form of growth, inputs, size and covariates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from allee.data.errors import InputError
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Source
from allee.models.systems.counts.conditions import conditions_ahead
from allee.models.systems.counts.dynamics import EFFECTS, PROCESS, WANDERING
from allee.models.systems.counts.filtering import DOUBT, MEAN, SMOOTHED, SMOOTHED_VARIANCE, VARIANCE, WANDER, histories
from allee.models.systems.counts.parameters import Sizes
from allee.models.systems.counts.projection import Conditions, Projection, starting_states
from allee.models.systems.counts.rows import FORM, RELEASED, REMOVED, counts_in
from allee.models.systems.counts.settings import WITH_EFFECT, WITHOUT_EFFECT, CountsSettings
from allee.models.systems.counts.structure import OWN_FORM, Population, Structure, each_rows, structure_as, structure_of

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook(Projection):
    """The projection of one `population` of a `structure`. It has no `rows` if its values were stated.

    `levels` has a standard normal number for each draw, which picks one size from its belief.
    """

    model: CountsSettings
    structure: Structure
    population: int
    rows: Floats | None
    levels: Floats

    @property
    def size_now(self) -> Floats:
        """One value for each draw, after the removals and releases in the table."""
        return np.exp(starting_states(self, self.levels[:, None])[0, :, 0])


def outlook_of(
    model: CountsSettings, draws: Draws, data: Dataset | None, n: int = 0, assume: str | None = None
) -> Outlook:
    """Population `n` as each draw sees it, under the forms of growth that `assume` allows."""
    if data is None and model.current_size is None:
        raise InputError("A prediction without a fit needs the number of animals now. Add `--current-size N`.")
    structure = structure_for(model, data, list(draws.values))
    rows, count, width = None if data is None else each_rows(data)[n], len(draws), EFFECTS + len(structure.terms)
    forms, inputs, beliefs = np.empty(count, np.int64), np.empty((count, width)), np.empty((count, DOUBT + 1))
    for name, chosen in _chosen_forms(draws, n, assume or model.assume).items():
        if name == OWN_FORM:
            own, (_, first, places) = structure, np.unique(draws.index, return_index=True, return_inverse=True)
            distinct = own.inputs(draws.values, n)[first]
        else:
            own = structure_as(structure, name)
            distinct = own.inputs(draws.forms[name].values, n)
            places = draws.index % len(distinct)
        forms[chosen], inputs[chosen] = own.form, distinct[places[chosen]]
        beliefs[chosen] = _last_beliefs(own, for_tracking(distinct, draws.source), rows)[places[chosen]]

    moves, conditions = (0.0, 0.0), Conditions(*np.zeros((4, count)))
    if model.current_size is not None:
        beliefs[:, MEAN], beliefs[:, VARIANCE:DOUBT] = np.log(draws.assumed(model, "current_size")), 0.0
    elif rows is not None:
        moves = float(rows[-1, REMOVED]), float(rows[-1, RELEASED])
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
    )


def structure_for(model: CountsSettings, data: Dataset | None, names: Sequence[str] = ()) -> Structure:
    """That of the data, or with none, that of a prediction which states the parameters with these `names`."""
    if data is not None:
        return structure_of(data)
    if model.covariate or model.hindcast:
        raise InputError("Covariates and hindcasts need a table. Fit one, and predict from the saved fit.")
    size = model.current_size if isinstance(model.current_size, float) else 100.0
    return Structure(
        model.variant_name(),
        "estimated" if "observation_variance" in names else "none",
        "diffuse",
        "none",
        (Population("", Sizes(size, size, size)),),
        floor=min(1.0, model.quasi_extinction) / 2,
        wandering="wandering_variance" in names if model.wandering is None else model.wandering,
        demographic=model.demographic_variance or 0.0,
    )


def largest_release(model: CountsSettings, structure: Structure, n: int) -> int:
    """The largest release worth considering: twice the most ever counted, or twenty times the level to avoid."""
    return math.ceil(max(2 * structure.populations[n].sizes.largest, 20 * model.quasi_extinction))


def weights_of(draws: Draws, population: int) -> dict[str, float]:
    """Each form's share of the support in one population."""
    found = {name: form.weights[population % len(form.weights)] for name, form in draws.forms.items()}
    shares = np.maximum(list(found.values()), 1e-300)
    return dict(zip(found, (shares / shares.sum()).tolist(), strict=True)) or {OWN_FORM: 1.0}


def _chosen_forms(draws: Draws, population: int, assume: str) -> dict[str, np.ndarray]:
    """By form, which draws follow it. They are spread evenly, in proportion to the weights. One draw takes the best."""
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
    places = np.searchsorted(np.cumsum(shares) / shares.sum(), (0.5 + _GOLDEN * np.arange(len(draws))) % 1)
    if draws.is_point:
        places[:] = shares.argmax()
    return {name: places == k for k, name in enumerate(weights) if (places == k).any()}


def past_log_sizes(outlook: Outlook, source: Source, step: int = 1) -> tuple[Floats, Floats]:
    """The mean and SD of ln N in each row given all the counts, of shape (draws, rows), for every `step`-th draw."""
    assert outlook.rows is not None
    inputs, forms = for_tracking(outlook.inputs, source)[::step], outlook.forms[::step]
    constants, found = outlook.structure.constants.copy(), np.empty((2, len(inputs), len(outlook.rows)))
    for form in np.unique(forms):
        constants[FORM] = form
        history = histories(inputs[forms == form], outlook.rows, constants, len(outlook.rows))
        found[:, forms == form] = history[..., SMOOTHED], history[..., SMOOTHED_VARIANCE]
    with np.errstate(invalid="ignore"):
        return found[0], np.sqrt(found[1])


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
    history = histories(np.frombuffer(inputs).reshape(draws, -1).copy(), table, structure.constants, 1)
    beliefs = history[:, 0, : DOUBT + 1]
    lost = ~np.isfinite(beliefs).all(axis=1)  # a refit or a stated value under which these counts are impossible
    beliefs[lost, MEAN], beliefs[lost, WANDER:] = math.log(max(counts_in(table)[-1], structure.floor)), 0.0
    beliefs[beliefs[:, VARIANCE] < 1e-12, VARIANCE:DOUBT] = 0.0
    return beliefs
