"""The notes of the harvest model, which has those of the mating model too."""

from collections.abc import Sequence

from allee.models.shared.formatting import listed
from allee.reports.wording.notes import Wording


def _exact_rates(names: Sequence[str]) -> str:
    rates = listed([name.replace("_", " ") for name in names])
    return f"No standard error was given for {rates}, so the intervals are too narrow and the risk may be higher."


NOTES = {
    "harvest.borrowed_rates": Wording(
        "This is an illustration, not advice: the vital rates are borrowed from {source}.", stake="decision"
    ),
    "harvest.male_survival_assumed": Wording(
        "No survival was given for {ages:and} males, so that of females is assumed. If males die sooner, they run "
        "short sooner.",
        stake="decision",
    ),
    "harvest.exact_rates": Wording(_exact_rates),
    "harvest.litter_rate_unused": Wording(
        "The observed litter rate only checks the fit.",
        "The projection takes litters from `--litter-production`, and not from `--litter-rate`.",
        stake="method",
    ),
}
