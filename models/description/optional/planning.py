"""What calibration and survey planning follow and vary."""

from collections.abc import Mapping, Sequence

from allee.models.description.core import Core
from allee.models.description.dataset import Dataset


class Planning(Core):
    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        """The quantities or parameters that calibration and survey planning follow, the chief one first.

        Each has the value that a survey sets out to exclude, such as 1 for a ratio, or None. Power is the chance
        that an interval does exclude it. By default they follow every derived quantity.
        """
        return {}

    def weighed_headlines(self, data: Dataset) -> Sequence[str]:
        """The derived quantities that rest on all of the model's `forms` together, as its forecast does.

        Calibration follows them in surveys of their own, each simulated from a form that is drawn by its prior weight.
        """
        return ()

    def effort(self, data: Dataset) -> tuple[int, str]:
        """How much field work the data are, and a plural noun for it."""
        return len(data.unit_starts), "rows" if data.cluster is None else "groups of rows"

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        """Ways to spend `effort`, by name, that of `data` first. `simulate` replaces their responses."""
        return {"As now": data.resized(effort)}
