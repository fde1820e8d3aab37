"""Carrying every draw through a forward model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from allee.data.errors import InputError, unknown_name
from allee.data.notes import Note, notes_json, sentences
from allee.inference.mle.bootstrap import Bootstrap
from allee.inference.summaries.estimates import (
    Estimate,
    Estimates,
    from_draws,
    from_refits,
    gap_notes,
    strict_json,
    summary_table,
)
from allee.models.arrays import Floats
from allee.models.description.draws import Draws, Quantity, Source, evenly, stream
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter, named
from allee.models.description.priors import parse_prior
from allee.models.description.settings import Uncertain, is_distribution

Derived = Mapping[Source, Mapping[str, Quantity]]

SIMULATED = "table.simulated"


class Summarised:
    """What fits and predictions share: estimates by method, and notes on how far to trust them."""

    estimates: Estimates
    notes: tuple[Note, ...]

    @property
    def method(self) -> str:
        """The method that the answer rests on: the posterior, unless it is absent or it alone has failed."""
        ranked = [name for name in ("posterior", "mle", "stated") if name in self.estimates]
        return next((name for name in ranked if self.is_reliable(name)), ranked[0])

    @property
    def reliable(self) -> bool:
        """False if an optimiser or the sampler failed."""
        return all(note.level != "failure" for note in self.notes)

    @property
    def doubts(self) -> list[Note]:
        """The failures and then the warnings, the gravest first."""
        doubts = [note for note in self.notes if note.level != "info"]
        return sorted(doubts, key=lambda note: (note.level != "failure", not note.leads, not self._bars(note)))

    @property
    def warnings(self) -> list[str]:
        """The doubts in plain words."""
        return sentences(self.doubts)

    @property
    def can_advise(self) -> bool:
        """False if the fit is unreliable, or its answer rests on refits that cannot measure the uncertainty."""
        return self.reliable and not any(map(self._bars, self.notes))

    def _bars(self, note: Note) -> bool:
        """Whether a note rules out advice: it says that refits are no guide, and the answer rests on them."""
        return note.no_advice and self.method == "mle"

    def is_reliable(self, method: str) -> bool:
        """Whether one `method`, "mle" or "posterior", passed its checks."""
        return not any(note.level == "failure" and note.about in (method, "") for note in self.notes)

    def summary(self) -> pd.DataFrame:
        """One row a quantity: the MLE with its bootstrap interval beside the posterior median with its own."""
        table = summary_table(self.estimates, {method: self.is_reliable(method) for method in self.estimates})
        if any(note.code == SIMULATED for note in self.notes):
            table["data"] = "simulated"
        table.attrs["warnings"] = self.warnings
        return table

    def _notes_json(self) -> dict[str, Any]:
        info = [note for note in self.notes if note.level == "info"]
        return notes_json(self.doubts, info)

    def _estimates_json(self, method: str) -> dict[str, Any]:
        return {name: found.to_dict() for name, found in self.estimates[method].items()}


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Summarised):
    """Derived quantities in one scenario: their summaries, and the draws behind them."""

    model: Model
    derived: Derived
    estimates: Estimates
    notes: tuple[Note, ...]
    interval: float
    seed: int

    def draws(self, source: Source | None = None) -> pd.DataFrame:
        """One row a draw, from the `source` "posterior" or "bootstrap". By default, those that the answer rests on.

        Where a slow quantity used only some draws, those are the rows. One answer for all draws fills its column.
        """
        source = source or main_source(self.method, self.derived)
        if source not in self.derived:
            raise unknown_name("source of draws", source, self.derived)
        columns = {name: quantity.values for name, quantity in self.derived[source].items()}
        rows = min((len(values) for values in columns.values() if len(values) > 1), default=1)
        return pd.DataFrame({name: values[evenly(len(values), rows)] for name, values in columns.items()})

    def to_dict(self) -> dict[str, Any]:
        """What `allee predict --json` prints."""
        result = {
            "model": self.model.name,
            "method": self.method,
            "reliable": self.reliable,
            "interval": self.interval,
            "estimates": self._estimates_json(self.method),
            **self._notes_json(),
        }
        for method in self.estimates:
            if method != "stated":
                result[method] = {"estimates": self._estimates_json(method)}
        return strict_json(result | {"settings": self.model.settings(), "seed": self.seed})

    def __repr__(self) -> str:
        return "\n".join([self.summary().to_string(), *self.warnings])


def summarise(
    derived: Derived, bootstrap: Bootstrap | None, mass: float
) -> tuple[dict[str, dict[str, Estimate]], list[Note]]:
    """Estimates of derived quantities by method, and notes on the values that do not exist."""
    estimates: dict[str, dict[str, Estimate]] = {}
    every_quantity: dict[str, Quantity] = {}
    refits = derived.get("bootstrap", {})
    for source, quantities in derived.items():
        every_quantity |= quantities
        for name, quantity in quantities.items():
            if not isinstance(quantity, Quantity):
                raise InputError(f"derive() must give {name!r} as allee.Quantity(values, unit, label).")
        if source == "bootstrap":  # it is no method, but gives the intervals of "mle"
            continue
        estimates[source] = {}
        for name, quantity in quantities.items():
            if source == "mle":
                fields = from_refits(name, quantity, refits.get(name), bootstrap, mass)
            else:
                fields = from_draws(name, quantity, mass)
            estimates[source][name] = Estimate(**fields)
    bca_asked = bootstrap is not None and bootstrap.interval_method == "bca"
    return estimates, gap_notes(estimates, every_quantity, bca_asked)


def predict_stated(model: Model, stated: Mapping[str, Uncertain], count: int, seed: int, mass: float) -> Prediction:
    """Predict from values of the parameters that the user states, as numbers or as independent distributions.

    There are `count` draws if anything is uncertain, and otherwise one. Intervals hold the probability `mass`.
    """
    parameters = tuple(model.stated_parameters(list(stated)))
    is_uncertain = _has_uncertainty(model, stated)
    size = count if is_uncertain else 1
    values = {parameter.name: np.full(size, parameter.fixed) for parameter in parameters if parameter.fixed is not None}
    values |= stated_values(parameters, stated, size, seed, central=not is_uncertain)
    _require_every_parameter(parameters, values)

    in_order = {parameter.name: values[parameter.name] for parameter in parameters}
    derived: Derived = {"stated": model.derive(Draws(in_order, "stated", seed, np.arange(size)), None)}
    estimates, notes = summarise(derived, None, mass)
    if not is_uncertain:
        notes.append(Note.of("fit.no_uncertainty_stated"))
    return Prediction(model, derived, estimates, (*model.cautions(None, None), *notes), mass, seed)


def _has_uncertainty(model: Model, stated: Mapping[str, Uncertain]) -> bool:
    """Whether the model is random in itself, or any stated value or setting is a distribution."""
    given = list(stated.values())
    for value in model.settings().values():
        given += value if isinstance(value, tuple) else [value]
    return model.is_uncertain() or any(map(is_distribution, given))


def _require_every_parameter(parameters: tuple[Parameter, ...], values: Mapping[str, Floats]) -> None:
    missing = [parameter for parameter in parameters if parameter.name not in values]
    if missing:
        needed = [f"{each.name} (in {each.unit})" if each.unit else each.name for each in missing]
        raise InputError(
            f"A prediction without a fit needs every parameter. State {', '.join(needed)}: as an argument in Python, "
            f"or on the command line as --set {missing[0].name}=VALUE."
        )


def stated_values(
    parameters: tuple[Parameter, ...], stated: Mapping[str, Uncertain], size: int, seed: int, central: bool
) -> dict[str, Floats]:
    """Draws of the parameters that are stated. With `central`, a distribution gives its median."""
    values = {}
    for name, value in stated.items():
        for parameter in (parameters[i] for i in named(parameters, name)):
            if "(" in str(value):
                levels = np.full(size, 0.5) if central else stream(seed, "stated", parameter.name).random(size)
                values[parameter.name] = parse_prior(str(value)).within(*parameter.bounds, name).quantile(levels)
            else:
                values[parameter.name] = np.full(size, parameter.checked(value))
    return values


def main_source(method: str, available: Any) -> Source:
    """The source of the draws behind a method."""
    return "bootstrap" if method == "mle" and "bootstrap" in available else method  # type: ignore[return-value]
