"""One population under several mechanisms, as users call it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Table
from allee.data.text import label_key
from allee.fitting import Reported
from allee.inference.checks.raw_numbers import DISAGREES, raw_notes
from allee.inference.decisions import scenarios as decisions
from allee.inference.joining import Joined, draw_count, shared_sources, shuffled, stand_in
from allee.inference.options import FitOptions, Overrides, seed_or_new
from allee.inference.result import FitResult
from allee.inference.summaries.propagation import SIMULATED, summarise
from allee.inference.versions import versions
from allee.models.description.decisions import Objective
from allee.models.description.draws import Draws, Source
from allee.models.description.raw_figures import RawCheck
from allee.models.description.settings import build, given
from allee.models.mechanisms.assembly import about, assemble
from allee.models.mechanisms.census import size_counted
from allee.models.mechanisms.options import KINDS, MODELS, OWN, Options, Stated, Study, check_model, kind_of
from allee.models.runtime.progress import ProgressCallback, progress as working, reporting_progress
from allee.models.runtime.tasks import Threads, local_cores, using
from allee.models.shared.population import findings
from allee.models.shared.population.model import PopulationModel, checked_costs
from allee.models.shared.population.parts import COUNTS, RATES, Parts, as_dataset, parts_in, study_label
from allee.models.shared.population.raw_figures import raw_figures
from allee.reports.wording.notes import stake

# Codes of the studies' notes: those that a population makes needless, those about the settings under which it uses a
# fit, and those about illustrative values.
_ANSWERED_HERE = (SIMULATED, "vital_rate.no_sizes", "vital_rate.one_size")
_OF_SETTINGS = ("group_size.other_response", "group_size.units", "mating.other_population")
_PLACEHOLDERS = ("group_size.illustrative", "group_size.illustrative_advice")


class Mechanism:
    """One way in which size affects a population, where a bare fit does not say enough.

    Args:
        source: A fit of `Mating`, `GroupSize`, `FunctionalResponse` or `Fear`. Or your own function, from an array of
            sizes to what the rate is multiplied by, with 1 for no effect. Or nothing, with `half_saturation`.
        name: What the report calls it, and the name in the brackets of its estimates.
        on: "survival" or "recruitment", for a mechanism of your own.
        included: Whether the measured rate already includes its effect, as any rate from the field does. It then adds
            only its change from the size at which the rate was measured. If False, its whole effect applies.
        settings: Changes to the fit's settings, as for `Fit.predict`, such as this population's predators.
        parameters: What your function gets as its second argument: by name, numbers, distributions or arrays of
            draws. Or any fit, for the joint draws of its parameters.
        half_saturation: With no function, the multiplier is floor + (1 - floor) N / (N + half_saturation).
        floor: See `half_saturation`. Either may be a distribution.
        predator: Which predator a fit is about. Two kinds of predation are joined only if they name different ones.
        time_unit: Of feeding trials, such as "hour". Not needed if the header of their duration names it.
        trial_area: The area that the densities of feeding or fear trials are per, such as "2 ha".
        predation_days: The days in a year on which the predators of feeding trials hunt this population.
    """

    def __init__(
        self,
        source: FitResult | Callable[..., ArrayLike] | None = None,
        *,
        name: str | None = None,
        on: Literal["survival", "recruitment"] | None = None,
        included: bool = True,
        settings: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | FitResult | None = None,
        half_saturation: float | str | None = None,
        floor: float | str = 0.0,
        predator: str | None = None,
        time_unit: str | None = None,
        trial_area: str | None = None,
        predation_days: float = 365.0,
    ) -> None:
        self.options = Options(
            name=name,
            on=on,
            included=included,
            half_saturation=half_saturation,
            floor=floor,
            predator=predator,
            time_unit=time_unit,
            trial_area=trial_area,
            predation_days=predation_days,
        )
        _check_kinds(source, settings, parameters)
        self.function = source if callable(source) else None
        self.kind = kind_of(source.model.name) if isinstance(source, FitResult) else OWN
        self.options.check_for(self.kind, has_function=self.function is not None)
        if settings and self.kind == OWN:
            raise InputError("settings change a fit. Give the values of your own function as parameters.")
        if parameters is not None and self.function is None:
            raise InputError("parameters are for a function of your own. Change a fit's values with settings.")
        fits = [each for each in (source, parameters) if isinstance(each, FitResult)]
        self.fit = fits[0] if fits else None
        self.settings = dict(settings or {})
        self.parameters = dict(parameters) if isinstance(parameters, Mapping) else {}

    def __repr__(self) -> str:
        words = ["your_function"] if self.function else []
        if self.fit:
            words.append(f"{'parameters=' if self.function else ''}{self.fit.model.name.replace('-', '_')}_fit")
        words += [f"{name}={getattr(self.options, name)!r}" for name in given(self.options, vars(self.options))]
        for name, values in (("settings", self.settings), ("parameters", self.parameters)):
            if values:
                shown = {key: "draws" if np.size(value) > 10 else value for key, value in values.items()}
                words.append(f"{name}={shown}")
        return f"allee.Mechanism({', '.join(words)})"


@dataclass(frozen=True, eq=False)
class _Use:
    """A fit, and the changes under which the population uses it."""

    fit: FitResult
    changes: Mapping[str, Any]


class Population(Joined, Reported):
    """A population with its survival, its recruitment, and the mechanisms that make them depend on its size.

    Start with `summary`, `warnings`, `decide` and `report`. `predict` takes changes to any setting that is not about
    the past, such as `predict(size=80)`, `predict(predators_removed=0.3)` or `predict(at={"cull": 0})`.

    Args:
        size: The number of animals now, as a number or a distribution. By default the last that `counts` estimate.
        survival: Yearly survival of adult females: a fit of `VitalRate` or `Recapture`, a number, or a
            distribution as text.
        recruitment: Likewise. A number is female recruits per surviving female; fitted calves per cow are halved.
        mechanisms: Fits of `Mating`, `GroupSize`, `FunctionalResponse` or `Fear`, or each an `allee.Mechanism`.
        counts: A fit of `Counts` to the same population, whose growth is set beside that which the rates imply.
        costs: For `decide`.
        interval: The probability that every interval holds.
        seed: One is drawn and recorded if none is given.
        progress: As for `allee.fit`.
        settings: Such as `ceiling`, `horizon`, `quasi_extinction`, `at` and `survival_measured_at`. The manual's page
            on populations lists them all.

    Raises:
        InputError: For parts that cannot be joined: units that differ, or an effect that would be counted twice. An
            unreliable part raises nothing, but the population then gives no advice.
    """

    costs: Mapping[str, float]

    def __init__(
        self,
        *,
        size: float | str | None = None,
        survival: FitResult | float | str,
        recruitment: FitResult | float | str,
        mechanisms: Sequence[FitResult | Mechanism] = (),
        counts: FitResult | None = None,
        costs: Mapping[str, float] | None = None,
        interval: float = 0.95,
        seed: int | None = None,
        progress: ProgressCallback | None = None,
        **settings: Any,
    ) -> None:
        options = FitOptions(interval=interval, seed=seed_or_new(seed))
        named = {"survival": survival, "recruitment": recruitment, COUNTS: counts}
        uses = {name: _Use(_of_model(name, fit), {}) for name, fit in named.items() if _is_for_a_fit(name, fit)}
        listed: Sequence[Any] = mechanisms if isinstance(mechanisms, list | tuple) else [mechanisms]
        wrapped = [each if isinstance(each, Mechanism) else Mechanism(each) for each in listed]
        stated = _stated(wrapped, uses)
        settings |= {name: named[name] for name in RATES if name not in uses}
        with reporting_progress(progress, "Joining the studies"), working("Projecting the population"):
            notes = []
            if size is not None:
                settings["size"] = size
            elif counts is not None:
                settings["size"] = _size_from(counts, settings.get("focal_population"))
                notes.append(Note.of("population.size_counted", "info"))
            joined = _joined(build(PopulationModel, settings), uses, stated, options, notes)
        super().__init__(**vars(joined) | {"recipe": ", ".join(map(repr, wrapped))})
        object.__setattr__(self, "costs", self._checked_costs(costs or {}))

    def growth(self, sizes: ArrayLike) -> pd.DataFrame:
        """The yearly growth factor at each of `sizes`, with its interval."""
        wanted = np.atleast_1d(np.asarray(sizes, dtype=float))
        if wanted.ndim > 1 or not np.all(np.isfinite(wanted) & (wanted > 0)):
            raise InputError("Give the sizes as a list of numbers above 0.")
        assert isinstance(self.model, PopulationModel)
        return findings.growth_table(self.model.herd(self.draws(), self.data), wanted, self.options.interval)

    def decide(
        self,
        scenarios: Mapping[str, Mapping[str, Any]] | None = None,
        *,
        objective: Objective | None = None,
        risk_tolerance: float | None = None,
        costs: Mapping[str, float] | None = None,
        progress: ProgressCallback | None = None,
    ) -> decisions.Decision:
        """Find the least of each action that meets an objective alone, and the least mix of them, in `Decision.mix`.

        Args:
            scenarios: By name, what each changes, as for `predict`.
            objective: By default, to stay at `quasi_extinction` or above until the horizon.
            risk_tolerance: The chance of missing the objective that you accept. By default the population's setting.
            costs: Of one animal `released`, and of one percentage point of `predators_removed`, `deaths_prevented` or
                `recruitment_raised` kept up until the horizon. The mix is then the cheapest of those that have a cost.
            progress: As for `allee.fit`.
        """
        assert isinstance(self.model, PopulationModel)
        prices = dict(self.costs if costs is None else self._checked_costs(costs))
        if "released" in prices:
            # The lever is the number released each year, so one more of it costs an animal in each of those years.
            prices["released"] *= min(self.model.release_years, self.model.horizon)
        for name in {decisions.CHEAPEST, decisions.TOGETHER} & set(scenarios or ()):
            raise InputError(f"The scenario {name!r} is added where it is needed. Give yours another name.")
        with reporting_progress(progress, "Weighing the options"), using(Threads(local_cores())):  # never a cluster
            return decisions.decide(self, objective, risk_tolerance, scenarios or {}, costs=prices)

    def _checked_costs(self, costs: Mapping[str, float]) -> dict[str, float]:
        """The `costs`, once it is known that each is of an action that can be taken."""
        movable = [lever.setting for lever in self.model.levers(self.data) if lever.furthest != lever.now]
        for name in checked_costs(costs).keys() - movable:
            if name == "predators_removed" and not parts_in(self.data).has_predators:
                raise InputError("A cost for predators_removed needs a mechanism of predation. Leave it out.")
            raise InputError(f"{name} has a cost, but no room to move. Raise most_{name}, or leave the cost out.")
        return checked_costs(costs)

    def __repr__(self) -> str:
        names = ", ".join(effect.name for effect in parts_in(self.data).effects) or "no mechanism"
        return f"<Population of {self.model.settings()['size']} with {names}{'' if self.reliable else ', UNRELIABLE'}>"


def _check_kinds(source: object, settings: object, parameters: object) -> None:
    """Refuse arguments of a `Mechanism` that are the wrong kind of thing."""
    if not (source is None or isinstance(source, FitResult) or callable(source)):
        raise InputError(f"A mechanism is a fit or a function, not {source!r}. Open a saved fit with allee.load.")
    if not isinstance(settings, Mapping | None) or not isinstance(parameters, Mapping | FitResult | None):
        raise InputError("Give a mechanism's settings and parameters each as a dictionary of names and values.")


def _is_for_a_fit(part: str, value: Any) -> bool:
    """Whether the `value` given for a part is meant as a fit, and not as a stated rate or as no counts."""
    if value is None and part in RATES:
        raise InputError(f'Give {part} as a fit, a number, or a distribution such as "0.85 ± 0.02".')
    return isinstance(value, FitResult) or (part == COUNTS and value is not None)


def _of_model(part: str, fit: Any) -> FitResult:
    """The `fit`, once it is known to be of the model that this `part` takes."""
    if not isinstance(fit, FitResult):
        raise InputError(f"{part} takes a fit, such as allee.fit(allee.Counts(), table), not {fit!r}.")
    check_model(part, fit.model.name)
    return fit


def _size_from(counts: FitResult, focal_population: str | None) -> str:
    study = Study(COUNTS, counts.model, counts.draws(), counts.data, counts.table)
    with about(COUNTS):
        return size_counted(study, focal_population)


def _stated(mechanisms: Sequence[Mechanism], uses: dict[str, _Use]) -> list[Stated]:
    """The mechanisms with their names and rates settled. Their fits are added to `uses`."""
    found: list[Stated] = []
    for each in mechanisms:
        name = each.options.name or _usual_name(each)
        # Two fits of one kind share their usual name, and are refused later with a better reason.
        is_taken = name in MODELS or any(other.name == name for other in found)
        if is_taken and (each.options.name or each.kind == OWN):
            raise InputError(f"Two parts of the population are called {name!r}. Give each mechanism a name of its own.")
        study = ""
        if each.fit is not None:
            # One fit behind several functions is one study, so that its draws stay joint.
            same = (key for key, use in uses.items() if use.fit is each.fit and use.changes == each.settings)
            study = next(same, name)
            uses.setdefault(study, _Use(each.fit, each.settings))
        on = each.options.on if each.kind == OWN else KINDS[each.kind].on
        assert on is not None
        found.append(Stated(name, each.kind, on, each.options, each.function, each.parameters, study))
    return found


def _usual_name(mechanism: Mechanism) -> str:
    if mechanism.options.predator:
        return f"predation by {mechanism.options.predator}"
    if mechanism.kind == OWN:
        return f"your mechanism on {mechanism.options.on}"
    return KINDS[mechanism.kind].name


def _joined(
    model: PopulationModel, uses: Mapping[str, _Use], stated: Sequence[Stated], options: FitOptions, notes: list[Note]
) -> Joined:
    """Join the studies' draws, derive the population's quantities from them, and gather every caution."""
    fits = {name: use.fit for name, use in uses.items()}
    joint, parts, on_joining = _assembled(model, uses, stated, options.seed)
    source = list(joint)[-1]  # which the answer rests on
    data = as_dataset(parts, options.seed)
    herd = model.herd(joint[source], data)
    findings.require_possible_deaths(herd)
    derived = {each: model.derive(draws, data) for each, draws in joint.items()}
    estimates, gaps = summarise(derived, None, options.interval)

    raw_checks = (*map(RawCheck.of, raw_figures(herd, derived[source])), *_failed_checks(fits, model.focal_population))
    notes = [*raw_notes(raw_checks), *_inherited(uses, source), *notes, *on_joining]
    if not fits and not np.ptp(derived[source]["growth_factor"].values):
        notes.append(Note.of("population.exact_values"))
    can_advise = not any(note.level == "failure" or note.no_advice for note in notes)
    found = findings.examine(herd, derived[source], options.interval, can_advise)
    notes = list(dict.fromkeys([*notes, *found.notes]))
    simulated = any(fit.table.simulated for fit in fits.values())
    return Joined(
        model=model,
        table=Table(pd.DataFrame(), "", "the population's studies", simulated=simulated),
        options=options,
        overrides=Overrides(),
        parameters=(),
        derived=derived,
        estimates=estimates,
        findings=found,
        raw_checks=raw_checks,
        notes=(*notes, *findings.cautions(herd), *gaps),
        fit_notes=len(notes),
        versions=versions(PopulationModel),
        studies=fits,
        joint=joint,
        joined_data=data,
    )


def _assembled(
    model: PopulationModel, uses: Mapping[str, _Use], stated: Sequence[Stated], seed: int
) -> tuple[dict[Source, Draws], dict[Source, Parts], list[Note]]:
    """By source, the joint draws and the parts that are made of them; and notes on how those were put together."""
    fits = [use.fit for use in uses.values()]
    sources = shared_sources(fits)
    joint = {}
    parts = {}
    for source in reversed(sources):  # a mismatch is judged by the draws that the answer rests on, which come last
        count = draw_count(fits, source)
        studies = {name: _study(name, uses, source, count, seed) for name in uses}
        values = {f"{name}.{key}": each for name, one in studies.items() for key, each in one.draws.values.items()}
        joint[source] = Draws(values, source, seed, np.arange(count))
        parts[source], notes = assemble(model, studies, stated, joint[source])
    return {source: joint[source] for source in sources}, {source: parts[source] for source in sources}, notes


def _study(name: str, uses: Mapping[str, _Use], source: Source, count: int, seed: int) -> Study:
    """One fit as the population uses it, with `count` of its draws from a `source`."""
    fit = uses[name].fit
    changes = uses[name].changes
    # The population decides what is done, so any action in a mechanism's own settings is taken out.
    actions = () if name in MODELS else ("released", "predators_removed")
    with about(name):
        for action in actions:
            if action in changes:
                raise InputError(f"Give {action} to the population, and not to one mechanism.")
        undone = {action: 0 for action in actions if getattr(fit.model, action, 0)}
        model, draws_from = fit.under({**undone, **changes})
    first_use = next(key for key, use in uses.items() if use.fit is fit)  # every use of one fit has the same order
    draws = shuffled(draws_from(stand_in(fit, source)), count, seed, first_use)
    return Study(name, model, draws, fit.data, fit.table)


def _failed_checks(fits: Mapping[str, FitResult], focal_population: str | None) -> list[RawCheck]:
    """The figures in which a study disagrees with its own table, other than those of populations that are not used."""
    return [
        replace(check, label=f"{check.label} in {study_label(name)}")
        for name, fit in fits.items()
        for check in fit.raw_checks
        if check.agrees is False and _concerns(check.population, focal_population)
    ]


def _concerns(population: str, focal_population: str | None) -> bool:
    return not population or not focal_population or label_key(population) == label_key(focal_population)


def _inherited(uses: Mapping[str, _Use], source: Source) -> list[Note]:
    """What each study's faults and cautions mean for the whole."""
    notes = [Note.of(SIMULATED)] if any(use.fit.table.simulated for use in uses.values()) else []
    for name, use in uses.items():
        notes += _on_reliability(name, use.fit, source)
        # A table that may be misread matters whatever part it plays. Disagreements come through `_failed_checks`.
        leading = [note for note in use.fit.notes if note.leads and note.code != DISAGREES]
        notes += [Note.of("population.study_leading", leads=True, study=name, note=_quoted(note)) for note in leading]
        if name != COUNTS:  # counts only check the rates, so they keep their lesser cautions
            notes += _lesser_cautions(name, use, source)
    return notes


def _on_reliability(name: str, fit: FitResult, source: Source) -> list[Note]:
    """Notes on a study that failed, whose uncertainty is not known, or that takes part by another method."""
    used = stand_in(fit, source)
    notes = []
    if not fit.reliable:
        notes.append(Note.of("population.study_unreliable", "failure", study=name))
    elif fit.sources == ["mle"] or (used == "bootstrap" and any(note.no_advice for note in fit.notes)):
        notes.append(Note.of("population.study_unmeasured", no_advice=True, study=name))
    if used != source:
        notes.append(Note.of("population.mixed_methods", "info", study=name))
    return notes


def _lesser_cautions(name: str, use: _Use, source: Source) -> list[Note]:
    """A study's cautions that do not lead, where they bear on the method and the settings that the population uses."""
    fit = use.fit
    own = [note for note in fit.notes[: fit.fit_notes] if note.code not in _ANSWERED_HERE and not note.leads]
    notes = []
    model, _ = fit.under(use.changes)
    for note in model.cautions(fit.model, fit.data):
        if note.code in _PLACEHOLDERS:
            notes.append(Note.of("population.placeholders", study=name, names=note.values["names"]))
        elif note.code in _OF_SETTINGS:
            own.append(note)
    method = "posterior" if stand_in(fit, source) == "posterior" else "mle"
    for note in own:
        if note.level == "warning" and note.about in ("", method) and stake(note) != "method":
            code = "population.study_doubt" if stake(note) == "decision" else "population.study_caution"
            notes.append(Note.of(code, study=name, note=_quoted(note)))
    return notes


def _quoted(note: Note) -> dict[str, Any]:
    """A study's note as a value of the population's own."""
    return {"code": note.code, "values": note.values, "text": note.text}
