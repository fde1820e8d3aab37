"""What a manager wants from the mating model, for each draw. `inputs` are as `success.inputs_of` gives them."""

from functools import partial

from allee.models.arrays import Floats
from allee.models.description.draws import Quantity
from allee.models.runtime.tasks import over_rows
from allee.models.systems.mating.dynamics import FEMALES, MALES
from allee.models.systems.mating.success import MORE_MALES, MORE_OF_BOTH, MORE_OF_THEM_MALE, elasticities, factor_needed

THRESHOLDS = {
    "males_needed": (MORE_MALES, "males", "males", "no number of males reaches the target"),
    "sex_ratio_needed": (
        MORE_OF_THEM_MALE,
        "sex ratio",
        "males per female",
        "no sex ratio reaches the target at this total density",
    ),
    "breeders_needed": (
        MORE_OF_BOTH,
        "breeders",
        "animals",
        "no number of breeders reaches the target at this sex ratio",
    ),
}
"""The way to reach the target, what is then needed, its unit, and what an infinite value means."""
SENSITIVITIES = {
    "sensitivity_to_pair_formation_rate": "pair formation rate",
    "sensitivity_to_pair_duration": "pair duration",
    "sensitivity_to_male_mating_ability": "male mating ability",
    "sensitivity_to_season_days": "season length",
}
_PROGRESS = "Predicting mating success"


def below_target(success: Floats, target: float) -> Quantity:
    label = f"chance that success is below {100 * target:g}%"
    return Quantity((success < target).astype(float), label=label, probability=True)


def needed(name: str, inputs: Floats, area: float, days: float, target: float) -> Quantity:
    """One of `THRESHOLDS`."""
    way, noun, unit, never = THRESHOLDS[name]
    males, females = inputs[:, MALES], inputs[:, FEMALES]
    today = {MORE_MALES: males, MORE_OF_THEM_MALE: males / females, MORE_OF_BOTH: males + females}[way]
    factors = over_rows(partial(factor_needed, area=area, days=days, target=target, way=way), [inputs], _PROGRESS)
    return Quantity(today * factors, unit, f"{noun} needed for {100 * target:g}% success", if_infinite=never)


def sensitivities(inputs: Floats, area: float, days: float) -> dict[str, Quantity]:
    columns = over_rows(partial(elasticities, area=area, days=days), [inputs], _PROGRESS).T
    return {
        name: Quantity(values, "% per %", f"sensitivity of success to {noun}", minor=True)
        for (name, noun), values in zip(SENSITIVITIES.items(), columns, strict=True)
    }
