"""Several fits as one result. Their draws stand side by side, so predictions and decisions treat it as any other."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from allee.data.errors import unknown_name
from allee.data.notes import Note
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import strict_json
from allee.inference.summaries.propagation import main_source
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Source, stream

MOST_DRAWS = 4000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Joined(FitResult):
    """A result that is made of other fits, and has no table or parameters of its own.

    Attributes:
        studies: The fits that it rests on, by the part that each plays.
        joint: By source, the draws of all their parameters, named as "survival.intercept".
        joined_data: What the model has made of them.
        recipe: Its mechanisms, as they would be written in Python.
    """

    studies: Mapping[str, FitResult]
    joint: Mapping[Source, Draws]
    joined_data: Dataset
    recipe: str = ""

    @cached_property
    def data(self) -> Dataset:
        return self.joined_data

    @property
    def sources(self) -> list[Source]:
        return list(self.joint)

    def draws(self, source: Source | None = None) -> Draws:
        """Joint draws of every study's parameters from one `source`. By default, those that the answer rests on."""
        source = source or main_source(self.method, self.sources)
        if source not in self.joint:
            raise unknown_name("source of draws", source, self.sources)
        return self.joint[source].taken(self.joint[source].index)

    def _bars(self, note: Note) -> bool:
        """Whether a note bars advice. One study with no measure of its uncertainty does, whatever the method."""
        return note.no_advice

    def to_dict(self) -> dict[str, Any]:
        """The estimates by method, the tables and the notes, with the keys that a fit has."""
        studies = {
            name: {"model": fit.model.name, "source": fit.table.source, "sha256": fit.table.digest()}
            for name, fit in self.studies.items()
        }
        facts = {
            "model": self.model.name,
            "reliable": self.reliable,
            "can_advise": self.can_advise,
            "simulated": self.table.simulated,
            "method": self.method,
            **self._notes_json(),
            **{method: {"estimates": self._estimates_json(method)} for method in self.estimates},
            "verdicts": self.findings.verdicts,
            "tables": {title: frame.to_dict("records") for title, frame in self.findings.tables.items()},
            "raw_checks": [asdict(check) | {"agrees": check.agrees} for check in self.raw_checks],
            "studies": studies,
            "settings": self.model.settings(),
            "interval": self.options.interval,
            "seed": self.options.seed,
        }
        return strict_json(facts)


def shared_sources(fits: Collection[FitResult]) -> list[Source]:
    """The sources of joint draws: maximum likelihood if every fit has it, and the posterior if any has.

    The last is the one to answer from.
    """
    if not fits:
        return ["stated"]
    of_all: list[Source] = [name for name in ("mle", "bootstrap") if all(name in fit.sources for fit in fits)]
    return [*of_all, "posterior"] if any(fit.posterior for fit in fits) else of_all


def stand_in(fit: FitResult, source: Source) -> Source:
    """The source with which a fit takes part. Among the posteriors of others, one that has none uses its bootstrap."""
    return source if source in fit.sources else fit.sources[-1]


def draw_count(fits: Collection[FitResult], source: Source) -> int:
    """The number of joint draws: as many as the fit with the fewest has, so that no chance is given false digits."""
    if source == "mle":
        return 1
    counts = [len(fit.draws(stand_in(fit, source))) for fit in fits]
    return min([MOST_DRAWS, *(count for count in counts if count > 1)])


def shuffled(draws: Draws, count: int, seed: int, name: str) -> Draws:
    """`count` of one study's draws, each kept whole, in an order of the study's own.

    Two fits with one seed use the same random numbers for the same draw, and would otherwise move together.
    """
    return draws.taken(np.resize(stream(seed, "study", name).permutation(len(draws)), count))
