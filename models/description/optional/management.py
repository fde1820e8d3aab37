"""What a manager aims at, and can change."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from allee.data.errors import unknown_name
from allee.models.description.core import Core
from allee.models.description.dataset import Dataset
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity


class Management(Core):
    decision_draws: ClassVar[int] = 4000
    """The most draws that decisions use. Lower it where `outcome` is slow, since they call it some 200 times."""
    outcome_is_luck: ClassVar[bool] = False
    """Whether `outcome` gives one random future a draw. Decisions then repeat few draws up to `decision_draws`."""

    def objective(self, data: Dataset | None) -> Objective | None:
        """The usual aim of management, if the settings allow one."""
        return None

    def check_objective(self, objective: Objective) -> None:
        """Raise an `InputError` for an `objective` that `outcome` cannot judge."""

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        return ()

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        """The quantity `name` of `derive`. Override it where that can be had faster, since decisions ask often."""
        found = self.derive(draws, data)
        if name not in found:
            raise unknown_name(f"quantity of {type(self).__name__}.derive()", name, found)
        return found[name]

    def variations(self, draws: Draws) -> Mapping[str, Mapping[str, Any]]:
        """Changes of setting under which a decision is checked, by name, in place of weaker and stronger priors."""
        return {}

    def draws_to_weigh(self, draws: Draws) -> Draws:
        """The draws that a decision rests on."""
        return draws.as_futures(self.decision_draws) if self.outcome_is_luck else draws.thinned(self.decision_draws)
