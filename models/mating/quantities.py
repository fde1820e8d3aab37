"""What a manager wants from the mating model, for each draw."""

from functools import partial
from typing import TYPE_CHECKING, Any

from allee.models.draws import Quantity
from allee.models.mating.dynamics import FEMALES, MALES
from allee.models.mating.success import (
    MORE_MALES,
    MORE_OF_BOTH,
    MORE_OF_THEM_MALE,
    elasticities,
    factor_needed,
    mating_success,
)
from allee.models.priors import Floats
from allee.models.tasks import over_rows
from allee.models.wording import percent

if TYPE_CHECKING:
    from allee.models.mating.model import Mating

SENSITIVITIES = ("pair_formation_rate", "pair_duration", "male_mating_ability", "season_days")
_LABEL = "Predicting mating success"


def derive(model: "Mating", inputs: Floats, exact: bool) -> dict[str, Quantity]:
    """With `exact`, the inputs have no uncertainty, and so there is no probability to give."""
    season: dict[str, Any] = {"area": model.area, "days": model.season_days}
    males, females, target = inputs[:, MALES], inputs[:, FEMALES], percent(model.target).replace(".0%", "%")

    def needed(way: int) -> Floats:
        return over_rows(partial(factor_needed, **season, target=model.target, way=way), [inputs], _LABEL)

    found = {"mating_success": success(model, inputs)}
    if not exact:
        below = (found["mating_success"].values < model.target).astype(float)
        found["probability_below_target"] = Quantity(
            below, label=f"chance that success is below {target}", probability=True
        )
    found["males_needed"] = Quantity(
        males * needed(MORE_MALES),
        "males",
        f"males needed for {target} success",
        if_infinite="no number of males reaches the target",
    )
    found["sex_ratio_needed"] = Quantity(
        males / females * needed(MORE_OF_THEM_MALE),
        "males per female",
        f"sex ratio needed for {target} success",
        if_infinite="no sex ratio reaches the target at this total density",
    )
    found["breeders_needed"] = Quantity(
        (males + females) * needed(MORE_OF_BOTH),
        "animals",
        f"breeders needed for {target} success",
        if_infinite="no number of breeders reaches the target at this sex ratio",
    )
    for name, values in zip(SENSITIVITIES, over_rows(partial(elasticities, **season), [inputs], _LABEL).T, strict=True):
        label = f"sensitivity of success to {name.replace('_days', ' length').replace('_', ' ')}"
        found[f"sensitivity_to_{name}"] = Quantity(values, "% per %", label, minor=True)
    return found


def success(model: "Mating", inputs: Floats) -> Quantity:
    values = over_rows(partial(mating_success, area=model.area, days=model.season_days), [inputs], _LABEL, 2000)
    return Quantity(values, "proportion", "mating success")
