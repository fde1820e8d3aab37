"""A model is the small `Core` with optional parts. Fitting, checking, saving and reporting all follow from it."""

from dataclasses import dataclass
from typing import dataclass_transform

from allee.models import catalogue
from allee.models.description.guards import RIVALS, guard_methods, is_own
from allee.models.description.optional.checks import Checks, also_as_bench
from allee.models.description.optional.management import Management
from allee.models.description.optional.planning import Planning
from allee.models.description.optional.prediction import Predicting
from allee.models.description.optional.resampling import Bootstrapping
from allee.models.description.optional.rivals import Rivals
from allee.models.description.settings import convert_settings, setting


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(setting,))
class Model(Bootstrapping, Checks, Rivals, Management, Predicting, Planning):
    """A mechanism, and the facts about one population that it needs. Every subclass is a frozen dataclass.

    A model must give `name`, `layouts`, `parameters`, `simulate`, and either `log_likelihood` or `kernel`. It
    will want `derive`. Everything else is a part with defaults. For its own narrative and figures, see `Narrative`.

    Arguments that its methods share:
        table: The user's table, read and checked.
        data: What `prepare` made of it, or a simulated or resampled copy. None in a prediction without a fit.
        values: One number for each parameter, by name.
        draws: An array of draws for each parameter, by name.
        rng: The only source of random numbers to use, so that a seed repeats the result.
    """

    def __init_subclass__(cls) -> None:
        """Make each model a dataclass of its settings, guard a user's methods, and list it under its name."""
        dataclass(frozen=True, kw_only=True)(cls)
        if is_own(cls):
            guard_methods(cls, Model)
        elif "examine" in vars(cls):
            cls.examine = also_as_bench(cls.examine)  # type: ignore[method-assign]
        _give_rivals_both_names(cls)
        if isinstance(vars(cls).get("name"), str):
            catalogue.register(cls)

    def __post_init__(self) -> None:
        convert_settings(self)


def _give_rivals_both_names(model: type) -> None:
    """Make `rival_models` and its first name, `companions`, one method: whichever the nearest class defines."""
    definitions = (vars(base).get(name) for base in model.__mro__ for name in RIVALS)
    nearest = next(filter(callable, definitions))
    for name in RIVALS:
        # A user's model may have a setting of that name, which must stay.
        if name not in model.__dataclass_fields__:  # type: ignore[attr-defined]
            setattr(model, name, nearest)
