"""What a manager wants from the mating model, for each draw. `inputs` are as `success.inputs_of` gives them."""

from functools import partial
from typing import NamedTuple

from allee.models.arrays import Floats
from allee.models.description.draws import Quantity
from allee.models.runtime.tasks import over_rows
from allee.models.systems.mating.dynamics import FEMALES, MALES
from allee.models.systems.mating.success import MORE_MALES, MORE_OF_BOTH, MORE_OF_THEM_MALE, elasticities, factor_needed


class Threshold(NamedTuple):
    """One way to reach the target: the `way` of `factor_needed`, what is needed, its unit, and what infinity means."""

    way: int
    noun: str
    unit: str
    if_infinite: str


THRESHOLDS = {
    "males_needed": Threshold(MORE_MALES, "males", "males", "no number of males reaches the target"),
    "sex_ratio_needed": Threshold(
        MORE_OF_THEM_MALE, "sex ratio", "males per female", "no sex ratio reaches the target at this total density"
    ),
    "breeders_needed": Threshold(
        MORE_OF_BOTH, "breeders", "animals", "no number of breeders reaches the target at this sex ratio"
    ),
}
SENSITIVITIES = {
    "sensitivity_to_pair_formation_rate": "pair formation rate",
    "sensitivity_to_pair_duration": "pair duration",
    "sensitivity_to_male_mating_ability": "male mating ability",
    "sensitivity_to_season_days": "season length",
}
_PROGRESS = "Predicting mating success"


def below_target(success: Floats, target: float) -> Quantity:
    """The chance that `success` is below the target."""
    label = f"chance that success is below {100 * target:g}%"
    return Quantity((success < target).astype(float), label=label, probability=True)


def needed(name: str, inputs: Floats, area: float, days: float, target: float) -> Quantity:
    """The threshold of that `name` in `THRESHOLDS`: the number or ratio at which success equals the target."""
    threshold = THRESHOLDS[name]
    males = inputs[:, MALES]
    females = inputs[:, FEMALES]
    today = {MORE_MALES: males, MORE_OF_THEM_MALE: males / females, MORE_OF_BOTH: males + females}[threshold.way]
    task = partial(factor_needed, area=area, days=days, target=target, way=threshold.way)
    return Quantity(
        today * over_rows(task, [inputs], _PROGRESS),
        threshold.unit,
        f"{threshold.noun} needed for {100 * target:g}% success",
        if_infinite=threshold.if_infinite,
        whole=threshold.way != MORE_OF_THEM_MALE,
    )


def sensitivities(inputs: Floats, area: float, days: float) -> dict[str, Quantity]:
    """The per cent change in success for a 1% rise in each quantity of `SENSITIVITIES`."""
    columns = over_rows(partial(elasticities, area=area, days=days), [inputs], _PROGRESS).T
    return {
        name: Quantity(values, "% per %", f"sensitivity of success to {noun}", minor=True)
        for (name, noun), values in zip(SENSITIVITIES.items(), columns, strict=True)
    }
