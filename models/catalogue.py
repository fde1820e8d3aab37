"""Models by name. Those that ship with the package are imported only when asked for."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from allee.data.errors import unknown_name


@dataclass(frozen=True)
class Entry:
    """Attributes:
    asks: The model's question in plain words, by which the app offers it.
    needs: The data that it takes, likewise.
    is_general: Whether it suits any species and mechanism. The app offers these first.
    example_table: The bundled table of a model that has no demo.
    """

    module: str
    class_name: str
    summary: str
    asks: str
    needs: str
    is_general: bool = False
    has_demo: bool = True
    example_table: str = ""
    own_story: str = "story"

    @property
    def story(self) -> str:
        """The module with its wording, in the folder of `reports/systems` that is named as its own is."""
        return f"allee.reports.systems.{self.module.split('.')[3]}.{self.own_story}"


BUNDLED = {
    "mating": Entry(
        "allee.models.systems.mating.model",
        "Mating",
        "mate finding, from counts of solitary animals and pairs",
        asks="Are females failing to breed for lack of a mate?",
        needs="Solitary males, solitary females and pairs, seen through a mating season.",
    ),
    "harvest": Entry(
        "allee.models.systems.harvest.model",
        "Harvest",
        "the quota that mate finding allows, from the same counts",
        asks="What quota is safe when hunters take mostly males?",
        needs="Solitary animals and pairs through a season, and survival and litter rates.",
    ),
    "group-size": Entry(
        "allee.models.systems.group_size.model",
        "GroupSize",
        "shrinking groups under a shared predator, from group sizes",
        asks="Do smaller herds form smaller groups, and lose more to predators?",
        needs="Group sizes at several sizes of population.",
    ),
    "functional-response": Entry(
        "allee.models.systems.functional_response.model",
        "FunctionalResponse",
        "predation at low prey density, from feeding trials",
        asks="Does a predator make scarce prey worse off?",
        needs="Feeding trials: the prey offered and the prey eaten.",
    ),
    "aggregative-response": Entry(
        "allee.models.systems.functional_response.aggregation",
        "AggregativeResponse",
        "how predators gather where prey are dense, from predator counts",
        asks="Do predators leave where prey are scarce?",
        needs="Predators counted in patches with different densities of prey.",
        example_table="crab_counts_simulated.csv",
        has_demo=False,
        own_story="aggregative_response",
    ),
    "fear": Entry(
        "allee.models.systems.fear.model",
        "Fear",
        "the cost of fear at low density, from fecundity experiments",
        asks="Does fear of predators cost more when numbers are low?",
        needs="An experiment: offspring at several densities, with and without signs of a predator.",
    ),
    "counts": Entry(
        "allee.models.systems.counts.model",
        "Counts",
        "the demographic threshold and extinction risk, from yearly counts",
        asks="Can the population recover, and how great is the risk of losing it?",
        needs="A count or an estimate for each year, of one population or several.",
        is_general=True,
    ),
    "vital-rate": Entry(
        "allee.models.systems.vital_rate.model",
        "VitalRate",
        "survival, breeding or establishment against population size",
        asks="Do animals survive or breed worse when there are few of them?",
        needs="Survival, offspring or the fate of releases, at several sizes of population.",
        is_general=True,
    ),
    "recapture": Entry(
        "allee.models.systems.recapture.model",
        "Recapture",
        "survival from resightings of marked animals, and against population size",
        asks="How well do marked animals survive, allowing for those that were missed?",
        needs="The years in which each marked animal was seen.",
        is_general=True,
    ),
    "stock-recruit": Entry(
        "allee.models.systems.stock_recruit.model",
        "StockRecruit",
        "depensation, from spawners and their recruits",
        asks="Does a small stock produce fewer recruits per spawner?",
        needs="Spawners and their recruits, year by year.",
        is_general=True,
    ),
}
DEMOS = tuple(name for name, entry in BUNDLED.items() if entry.has_demo)
STUDIES = ("population", *DEMOS)
"""The bundled study files in the order of the demo. The first joins several models, and is none itself."""
_defined: dict[str, type[Any]] = {}


def find_model(name: str) -> type[Any]:
    """A bundled model, or a user's own whose class has been defined."""
    if name in BUNDLED:
        return getattr(import_module(BUNDLED[name].module), BUNDLED[name].class_name)
    if name not in _defined:
        raise unknown_name("model", name, [*BUNDLED, *_defined])
    return _defined[name]


def register(model: type[Any]) -> None:
    if model.name not in BUNDLED:
        _defined[model.name] = model
    elif model.__module__ != BUNDLED[model.name].module:
        raise TypeError(f"The name {model.name!r} belongs to a bundled model. Give {model.__name__} another.")
