"""The settings of a model: declared once, converted from loose input once, and offered as command-line options."""

import math
import re
import types
from collections.abc import Iterable
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from allee.data.errors import InputError, unknown_name
from allee.models.description.priors import Prior, parse_prior

Uncertain = float | str
"""A number, a number with its standard error as "0.95 ± 0.02", or a distribution written as a prior is."""


@dataclass(frozen=True)
class Setting:
    """What is known of one setting. `kind` is its type without `None`."""

    name: str
    kind: Any
    default: Any
    meaning: str = ""
    unit: str = ""
    source: str = ""
    structural: bool = False
    above: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    off: str = ""
    label: str = ""

    @property
    def title(self) -> str:
        """What a report calls it."""
        return self.label or self.name.replace("_", " ")

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and highest values, infinite where there is no limit."""
        lower = next((limit for limit in (self.above, self.minimum) if limit is not None), -math.inf)
        upper = math.inf if self.maximum is None else self.maximum
        return lower, upper


def setting(
    meaning: str,
    *,
    default: Any = MISSING,
    unit: str = "",
    source: str = "",
    structural: bool = False,
    above: float | None = None,
    minimum: float | None = None,
    maximum: float | None = None,
    off: str = "",
    label: str = "",
) -> Any:
    """Declare a setting of a model.

    Its annotation may be float, int, bool, str, `Uncertain`, a `Literal`, a `tuple[X, ...]`, or one of them `| None`.

    Args:
        meaning: A sentence for the help and the report.
        default: Without one, the setting must be given.
        unit: Such as "animals".
        source: Where the default comes from. Reports mark a default as assumed, and give this.
        structural: Whether it shapes the fit, so that a prediction may not change it.
        above: A number that the value must exceed.
        minimum: The least value allowed.
        maximum: The greatest value allowed.
        off: For a yes-or-no setting, the name of the command-line flag that says no.
        label: What a report calls it where a scenario changes it, as a noun phrase. By default, its name in words.
    """
    facts = {"meaning": meaning, "unit": unit, "source": source, "structural": structural, "off": off, "label": label}
    return field(default=default, metadata={**facts, "above": above, "minimum": minimum, "maximum": maximum})


def settings_of(owner: type) -> dict[str, Setting]:
    """The settings of a dataclass, by name."""
    return _settings_of(owner)


@cache
def _settings_of(owner: type) -> dict[str, Setting]:
    hints = get_type_hints(owner)
    return {f.name: Setting(f.name, _without_none(hints[f.name]), f.default, **f.metadata) for f in fields(owner)}


def given(instance: Any, names: Iterable[str]) -> list[str]:
    """Those of these settings that are not at their defaults."""
    known = settings_of(type(instance))
    return [name for name in names if getattr(instance, name) != known[name].default]


def build(owner: type, values: dict[str, Any]) -> Any:
    """Make an `owner` from names that a user typed, with a clear message for one that is unknown or missing."""
    known = settings_of(owner)
    for name in values.keys() - known.keys():
        raise unknown_name("setting", name, known)
    missing = [entry for entry in known.values() if entry.required and entry.name not in values]
    if missing:
        needed = "; ".join(f"{entry.name} (`{entry.flag}`): {entry.meaning.rstrip('.')}" for entry in missing)
        raise InputError(f"Please give {needed}.")
    return owner(**values)


def convert_settings(instance: Any) -> None:
    """Convert and check every setting of a frozen dataclass as it is made."""
    for entry in settings_of(type(instance)).values():
        value = getattr(instance, entry.name)
        if value is not None or entry.default is not None:
            object.__setattr__(instance, entry.name, _converted(value, entry.kind, entry))


def distribution(value: str | Prior, entry: Setting) -> Prior:
    """The distribution that an `Uncertain` setting is drawn from, cut to the setting's range."""
    mean_and_error = _with_error(value, entry)
    if mean_and_error:
        value = _by_moments(*mean_and_error, entry, str(value))
    return parse_prior(value).within(*entry.bounds, entry.name)


def _by_moments(mean: float, error: float, entry: Setting, typed: str) -> Prior:
    """The distribution with this mean and SD: a beta for a proportion, a gamma for an amount, or else a normal."""
    if entry.bounds == (0, 1):
        sample_size = mean * (1 - mean) / error**2 - 1
        if sample_size <= 0:
            raise InputError(f"{entry.name} cannot be {typed}: no proportion with that mean varies so much.")
        return Prior("Beta", (mean * sample_size, (1 - mean) * sample_size))
    if entry.bounds == (0, math.inf) and mean > 0:
        return Prior("Gamma", ((mean / error) ** 2, mean / error**2))
    return Prior("Normal", (mean, error))


def typical(instance: Any, name: str) -> float:
    """The value of an `Uncertain` setting, or its median if it is a distribution."""
    value = getattr(instance, name)
    if isinstance(value, str):
        return float(distribution(value, settings_of(type(instance))[name]).quantile(0.5))
    return value


def is_distribution(value: Any) -> bool:
    """Whether the value of a converted setting is a distribution, and not one number."""
    return isinstance(value, str) and ("(" in value or "±" in value)


def _with_error(value: Any, entry: Setting) -> tuple[float, float] | None:
    """The mean and the standard error in a text such as "0.95 ± 0.02" or "0.95 +/- 0.02", or None for any other."""
    parts = re.split(r"±|\+/?-", value) if isinstance(value, str) else []
    if len(parts) != 2:
        return None
    spread = replace(entry, above=None, minimum=0, maximum=None, meaning="That is its standard error.")
    return _number(parts[0].strip(), False, entry), _number(parts[1].strip(), False, spread)


def _without_none(hint: Any) -> Any:
    """The type of a setting that may be None. The only union of several other types is `Uncertain`."""
    if get_origin(hint) not in (Union, types.UnionType):
        return hint
    kinds = [kind for kind in get_args(hint) if kind is not type(None)]
    return kinds[0] if len(kinds) == 1 else Uncertain


def _converted(value: Any, kind: Any, entry: Setting) -> Any:
    """Loose input as a value of the annotated `kind`, or an error that names the setting."""
    if get_origin(kind) is tuple:
        items = value if isinstance(value, list | tuple | np.ndarray) else [value]
        return tuple(_converted(item, get_args(kind)[0], entry) for item in items)
    if get_origin(kind) is Literal:
        if value not in get_args(kind):
            raise unknown_name(entry.name.replace("_", " "), str(value), map(str, get_args(kind)))
        return value
    if kind is bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{entry.name} must be true or false, not {value!r}.")
        return bool(value)
    if kind is str:
        return str(value)
    if kind == Uncertain:
        return _uncertain(value, entry)
    return _number(value, kind is int, entry)


def _uncertain(value: Any, entry: Setting) -> Uncertain:
    """A plain number, or a distribution as text in its standard form, which can be saved and compared."""
    if isinstance(value, Prior) or "(" in str(value):
        return str(distribution(value, entry))
    mean_and_error = _with_error(value, entry)
    if mean_and_error is None:
        return _number(value, False, entry)
    mean, error = mean_and_error
    if error == 0:
        return mean
    distribution(value, entry)  # refuses an error that is impossible for this mean
    return f"{mean:.12g} ± {error:.12g}"


def _number(value: Any, whole: bool, entry: Setting) -> float | int:
    """The value as a finite number within the setting's limits, and as an int if it must be `whole`."""
    called = f"{entry.name} (`{entry.flag}`)"
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or (whole and not number.is_integer()):
        raise InputError(f"{called} must be a {'whole' if whole else 'plain'} number, not {value!r}. {entry.meaning}")
    limit = _broken_limit(number, entry)
    if limit:
        raise InputError(f"{called} is {number:g} but must be {limit}. {entry.meaning}")
    return int(number) if whole else number


def _broken_limit(number: float, entry: Setting) -> str:
    """The limit that a number breaks, such as "at least 0", or "" if it breaks none."""
    if entry.above is not None and number <= entry.above:
        return f"above {entry.above}"
    if entry.minimum is not None and number < entry.minimum:
        return f"at least {entry.minimum}"
    if entry.maximum is not None and number > entry.maximum:
        return f"at most {entry.maximum}"
    return ""
