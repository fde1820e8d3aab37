"""Help for the search and the sampler."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from allee.data.notes import Note
from allee.models.description.core import Core, Values
from allee.models.description.dataset import Dataset
from allee.models.description.hierarchy import Hierarchy


class Fitting(Core):
    refit_starts: ClassVar[int] = 1
    """Starts for each bootstrap refit. Raise it for a likelihood with several maxima."""
    single_maximum: ClassVar[bool] = False
    """Whether the likelihood has only one, as a regression's has. The search then spreads no starts over the priors."""
    sampler: ClassVar[Literal["nuts", "metropolis"]] = "nuts"
    """Metropolis needs a kernel and no gradient. It suits a few parameters whose posterior has corners or ridges."""

    def starts(self, data: Dataset) -> Sequence[Values]:
        """Starts to try besides those spread over the default priors. Each may name only some parameters."""
        return ()

    def parts(self, data: Dataset) -> Sequence[Dataset]:
        """Groups of rows that share no parameter, and so can be fitted apart, each with the constants that it needs.

        `parameters(part)` names some of `parameters(data)`, and the parts' log-likelihoods add up to the whole's.
        """
        return ()

    def hierarchy(self, data: Dataset) -> Hierarchy | None:
        """For the Metropolis sampler: which parameters belong to one cluster alone, if there are many such."""
        return None

    def why_no_mle(self, data: Dataset) -> Note | str:
        """A note or a sentence, if these settings can be fitted by the posterior only."""
        return ""
