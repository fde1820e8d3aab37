"""A finished fit: what it holds, and predictions from it."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from allee.data.errors import InputError, unknown_name
from allee.data.notes import Note
from allee.data.table import Exclusion, Table
from allee.inference.changes import split_changes
from allee.inference.comparing.comparison import Comparison
from allee.inference.comparing.weighing import Forms, left_out, with_stated
from allee.inference.earlier_keywords import earlier_keywords
from allee.inference.likelihood import Likelihood
from allee.inference.mle.bootstrap import Bootstrap
from allee.inference.mle.maximum import Mle
from allee.inference.options import FitOptions, Overrides
from allee.inference.posterior.sampling import Posterior
from allee.inference.summaries.estimates import Estimates, strict_json
from allee.inference.summaries.propagation import (
    SIMULATED,
    Derived,
    Prediction,
    Summarised,
    main_source,
    stated_values,
    summarise,
)
from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity, Rival, Source
from allee.models.description.findings import Findings
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter, split_name
from allee.models.description.raw_figures import RawCheck
from allee.models.description.settings import Uncertain, settings_of


@earlier_keywords(companions="rivals")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitResult(Summarised):
    """Everything that a fit found. All of it is saved, so nothing is recomputed when it is opened again.

    Attributes:
        parameters: With the priors and held values that were used.
        predictive: For each feature of the data, the share of `predictive_replicates` simulations that exceeded it.
        misfits: Those features in which the data are extreme.
        rivals: Rival models fitted to the same table, which `comparison` ranks with this one.
        forms: By source of draws, the forms of the model that its forecasts weigh.
        raw_checks: Its main figures beside those of plain arithmetic on the table.
        notes: On the fit itself and, after the first `fit_notes`, on the quantities derived from it.
    """

    model: Model
    table: Table
    options: FitOptions
    overrides: Overrides
    parameters: tuple[Parameter, ...]
    mle: Mle | None = None
    bootstrap: Bootstrap | None = None
    posterior: Posterior | None = None
    derived: Derived = field(default_factory=dict)
    estimates: Estimates = field(default_factory=dict)
    predictive: Mapping[str, float] = field(default_factory=dict)
    predictive_replicates: int = 0
    misfits: tuple[str, ...] = ()
    findings: Findings = field(default_factory=Findings)
    rivals: Mapping[str, "FitResult"] = field(default_factory=dict)
    comparison: Comparison | None = None
    notes: tuple[Note, ...] = ()
    fit_notes: int = 0
    versions: Mapping[str, str] = field(default_factory=dict)
    forms: Forms = field(default_factory=dict)
    raw_checks: tuple[RawCheck, ...] = ()

    @property
    def companions(self) -> Mapping[str, "FitResult"]:
        """The first name of `rivals`."""
        return self.rivals

    @cached_property
    def data(self) -> Dataset:
        return self.model.prepare(self.table)

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.model, self.data, self.parameters, tuple(self.model.parameters(self.data)))

    @property
    def excluded(self) -> tuple[Exclusion, ...]:
        """Rows left out, by the reader or by the model."""
        return (*self.table.excluded, *self.data.excluded)

    @property
    def rows(self) -> int:
        """How many rows of the table were used."""
        return len(self.table.frame) - sum(len(exclusion.rows) for exclusion in self.data.excluded)

    @property
    def sources(self) -> list[Source]:
        """Which of "mle", "bootstrap" and "posterior" it has draws from."""
        refitted = self.bootstrap is not None and len(self.bootstrap.index) > 1
        present: dict[Source, Any] = {"mle": self.mle, "bootstrap": refitted, "posterior": self.posterior}
        return [source for source, result in present.items() if result]

    def draws(self, source: Source | None = None) -> Draws:
        """Joint draws of the parameters.

        Args:
            source: "posterior", "bootstrap", or "mle" for its one point. By default, those that the answer rests on.
        """
        source = source or main_source(self.method, self.sources)
        values, index, loglik = self._drawn(source)
        by_name = {parameter.name: np.array(values[:, i]) for i, parameter in enumerate(self.parameters)}
        forms = self.forms.get(source, {})
        return Draws(
            by_name, source, self.options.seed, index, loglik, self._rivals_in(source), self.findings, forms=forms
        )

    def _drawn(self, source: Source) -> tuple[Floats, Integers, Floats | None]:
        """A source's values, of shape (draws, parameters), each draw's number, and any maximised log-likelihoods."""
        if source == "posterior" and self.posterior:
            return self.posterior.flat, np.arange(len(self.posterior.flat)), None
        if source == "bootstrap" and self.bootstrap:
            return self.bootstrap.values, self.bootstrap.index, self.bootstrap.loglik
        if source == "mle" and self.mle:
            return self.mle.values[None], np.arange(1), np.array([self.mle.loglik])
        raise unknown_name("source of draws", source, self.sources)

    def _rivals_in(self, source: Source) -> dict[str, Rival]:
        """The rivals that have draws from this source, each with its weight and whether it can be relied on."""
        if not self.comparison:
            return {}
        is_posterior = source == "posterior"
        return {
            label: Rival(
                model=fit.model,
                data=fit.data,
                draws=fit.draws(source),
                weight=self.comparison.weight(label, is_posterior),
                reliable=fit.is_reliable("posterior" if is_posterior else "mle"),
                settled=not any(note.no_advice for note in fit.notes),
            )
            for label, fit in self.rivals.items()
            if source in fit.sources
        }

    def predict(self, *, using: "FitResult | None" = None, **changes: Any) -> Prediction:
        """The derived quantities, over every draw, with some settings changed or some parameters stated.

        Args:
            using: Another fit. Each of its parameters feeds the setting of that name, if that may be a distribution.
            **changes: Settings and parameters by name. A setting that may be a distribution also takes an array of
                draws, such as `other.draws()["attack_rate"]`. Arrays from one fit keep their correlation.
        """
        model, draws_from = self.under((using.settings_for(self.model) if using else {}) | changes)
        derived = {source: model.derive(draws_from(source), self.data) for source in self.sources}
        stated = [name for name in changes if split_name(name)[0] not in settings_of(type(model))]
        notes = [Note.of("fit.value_stated", name=name, value=str(changes[name])) for name in stated]
        notes += self.rivals_left_out(changes)
        if using and using.table.simulated:
            notes.append(Note.of(SIMULATED))
        return self._prediction(model, derived, [*model.cautions(self.model, self.data), *notes])

    def settings_for(self, model: Model) -> dict[str, Any]:
        """The draws of this fit's parameters, for each setting of that name in `model` which may be a distribution."""
        if not self.reliable:
            raise InputError("The other fit is unreliable, so its draws cannot feed this model. Mend that fit first.")
        draws = self.draws()
        uncertain = [name for name, entry in settings_of(type(model)).items() if entry.kind == Uncertain]
        linked = {name: draws[name] if len(draws) > 1 else float(draws[name][0]) for name in uncertain if name in draws}
        if not linked:
            raise InputError(
                f"No parameter of the {self.model.name} fit ({', '.join(draws.values)}) has the name of a setting of "
                f"{model.name}. Link each by name, as "
                "SETTING=other.draws()[PARAMETER] in Python, or --SETTING OTHER.nc:PARAMETER on the command line."
            )
        return linked

    def rivals_left_out(self, changes: Mapping[str, Any]) -> list[Note]:
        """Notes on the rivals and forms that a prediction with these `changes` leaves out.

        A stated parameter cannot bind the draws of a rival, so every rival goes. It does bind the weighed forms, so
        only those that lack it go.
        """
        stated = [name for name in changes if split_name(name)[0] not in settings_of(type(self.model))]
        if stated and self.forms:
            source = self.sources[-1]
            kept = self.under(changes)[1](source).forms
            return [left_out(form, stated) for form in self.forms.get(source, {}) if form not in kept]
        if not stated or not self.rivals:
            return []
        model = self.model.variant_name()
        rivals = list(self.rivals)
        return [Note.of("fit.rivals_left_out_of_prediction", stated=stated, model=model, rivals=rivals)]

    def propagate(self, function: Callable[[Draws], Any], name: str = "quantity", unit: str = "") -> Prediction:
        """Any function of the parameters, over every draw.

        Args:
            function: Takes the draws, in which `draws["name"]` is an array, and gives an array as long.
            name: What to call the result.
            unit: Its unit.
        """
        derived = {source: {name: Quantity(function(self.draws(source)), unit)} for source in self.sources}
        return self._prediction(self.model, derived, [])

    def under(self, changes: Mapping[str, Any]) -> tuple[Model, Callable[[Source], Draws]]:
        """The `changes` of a scenario, as the changed model and a function that gives its draws from a source."""
        model, stated, supplied = split_changes(self.model, self.parameters, changes)

        def draws_from(source: Source) -> Draws:
            draws = self.draws(source)
            values = stated_values(self.parameters, stated, len(draws), draws.seed, central=draws.is_point)
            return replace(
                draws,
                values={**draws.values, **values},
                supplied=supplied,
                rivals={} if stated else draws.rivals,
                forms=with_stated(draws.forms, values),
            )

        return model, draws_from

    def to_dict(self) -> dict[str, Any]:
        """What `allee fit --json` prints."""
        table = self.table
        findings = self.findings
        result: dict[str, Any] = {
            "model": self.model.name,
            "rows": self.rows,
            "reliable": self.reliable,
            "can_advise": self.can_advise,
            "simulated": table.simulated,
            **self._notes_json(),
            "verdicts": findings.verdicts,
            "mle": None,
            "posterior": None,
            "tests": {name: asdict(test) for name, test in findings.tests.items()},
            "tables": {title: frame.to_dict("records") for title, frame in findings.tables.items()},
            "predictive_check": self.predictive,
            "raw_checks": [asdict(check) | {"agrees": check.agrees} for check in self.raw_checks],
            "settings": self.model.settings(),
            "interval": self.options.interval,
            "seed": self.options.seed,
            "data": {
                "source": table.source,
                "sha256": table.digest(),
                "columns": table.headers,
                "reading": table.reading,
                "ledger": asdict(table.ledger),
                "excluded": [
                    {"reason": entry.reason, "rows": entry.rows, "cells": entry.cells} for entry in self.excluded
                ],
            },
        }
        if self.mle:
            result["mle"] = self._mle_json()
        if self.posterior:
            result["posterior"] = {"reliable": self.is_reliable("posterior"), "divergences": self.posterior.divergences}
        for method in self.estimates:
            result[method]["estimates"] = self._estimates_json(method)
        if self.comparison:
            result["comparison"] = {
                "models": self.comparison.table.to_dict("records"),
                "conclusion": self.comparison.conclusion,
            }
        return strict_json(result)

    def _mle_json(self) -> dict[str, Any]:
        """How the search and the bootstrap went."""
        facts = {name: getattr(self.mle, name) for name in ("converged", "loglik", "aic", "at_boundary", "singular")}
        refits = {"requested": 0, "failed": 0}
        if self.bootstrap:
            refits = {name: getattr(self.bootstrap, name) for name in ("requested", "failed", "resampling")}
        return facts | {"reliable": self.is_reliable("mle"), "bootstrap": refits}

    def _prediction(self, model: Model, derived: Derived, notes: list[Note]) -> Prediction:
        """A prediction from derived quantities, which inherits the notes on the fit itself and every failure."""
        estimates, gaps = summarise(derived, self.bootstrap, self.options.interval)
        inherited = [note for i, note in enumerate(self.notes) if i < self.fit_notes or note.level == "failure"]
        notes = list(dict.fromkeys([*notes, *gaps, *inherited]))
        return Prediction(model, derived, estimates, tuple(notes), self.options.interval, self.options.seed)

    def __repr__(self) -> str:
        state = "" if self.reliable else ", UNRELIABLE"
        return f"<Fit of {self.model.name} to {self.rows} rows of {self.table.source}{state}>"
