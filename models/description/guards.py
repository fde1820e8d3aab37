"""Turns a mistake in a user's own model into one message that names the method.

Every hook that a user overrides is wrapped. `_CHECKS`, at the end, has the check of each hook's result. A check takes
the result, the model and the hook's arguments, and returns the result or raises `_Wrong`.
"""

import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import wraps
from inspect import getattr_static, signature, unwrap
from numbers import Real
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from allee.data.errors import InputError, ModelError
from allee.data.notes import Note
from allee.data.schema import Layout
from allee.models.description.core import Core
from allee.models.description.dataset import Dataset
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity
from allee.models.description.findings import Findings, Misfit
from allee.models.description.forms import Form
from allee.models.description.hierarchy import Hierarchy
from allee.models.description.parameters import Parameter
from allee.models.description.raw_figures import RawCheck, RawFigure
from allee.models.description.settings import settings_of


class _Wrong(Exception):
    """What a method gave cannot be used. The text completes "Model.method() ..."."""


def is_own(thing: Any) -> bool:
    """Whether a class or a function is a user's, and not one of this package's."""
    return not str(getattr(thing, "__module__", "")).startswith("allee.")


def guard_methods(model: type, base: type) -> None:
    """Check every method of `base` that a user's class overrides, itself or by a mixin, each time it is called."""
    for name in dir(base):
        if name.startswith("_") or not isinstance(getattr_static(base, name), FunctionType):
            continue
        method = getattr_static(model, name)
        if isinstance(method, FunctionType) and is_own(method) and not hasattr(method, "is_guarded"):
            setattr(model, name, _guarded(method, name))


def guard_function(model: Any, name: str, function: Callable[..., Any], kind: Any, wanted: str) -> Callable[..., Any]:
    """Check each call of a function that is the user's method `name`, or that it gave. The result must be a `kind`."""

    def guarded(*arguments: Any) -> Any:
        return _called(model, name, lambda: _one(kind, wanted)(function(*arguments)))

    return guarded


def raised(model: Any, name: str, error: Exception, where: str = "") -> ModelError:
    """The message for an exception, with the last line of the user's own code that it passed through."""
    home = getattr(unwrap(getattr(type(model), name)), "__code__", None)
    lines = [line for line in traceback.extract_tb(error.__traceback__) if home and line.filename == home.co_filename]
    if lines:
        where += f" on line {lines[-1].lineno} of {Path(lines[-1].filename).name}"
    text = " ".join(str(error).split()).rstrip(".")
    return ModelError(
        f"{type(model).__name__}.{name}() raised {type(error).__name__}{where}: {text or 'no reason given'}. Correct "
        "that method."
    )


def _guarded(method: Callable[..., Any], name: str) -> Callable[..., Any]:
    """A user's hook `name`, wrapped so that its result is checked and its exceptions become a `ModelError`."""

    @wraps(method)
    def guarded(model: Any, *arguments: Any, **named: Any) -> Any:
        return _called(model, name, lambda: _checked_result(method, name, model, arguments, named))

    guarded.is_guarded = True  # type: ignore[attr-defined]
    return guarded


def _checked_result(method: Callable[..., Any], name: str, model: Any, arguments: Any, named: Any) -> Any:
    """Call a hook, and pass its result and its arguments to that hook's entry in `_CHECKS`, if it has one."""
    result = method(model, *arguments, **named)
    if name not in _CHECKS:
        return result
    if named:
        arguments = signature(method).bind(model, *arguments, **named).args[1:]
    return _CHECKS[name](result, model, *arguments)


def _called(model: Any, name: str, call: Callable[[], Any]) -> Any:
    """Run `call`, and turn a fault in it into a `ModelError` that names the model's method `name`.

    An `InputError` is the model's own refusal of a table or a setting, and passes as it is.
    """
    try:
        return call()
    except _Wrong as wrong:
        raise ModelError(f"{type(model).__name__}.{name}() {wrong}") from None
    except Exception as error:
        if isinstance(error, ModelError) or (isinstance(error, InputError) and name not in _DESCRIBING):
            raise
        raise raised(model, name, error) from error


def _must_give(wanted: str, result: Any) -> _Wrong:
    """The complaint that a method gave `result` in place of what was `wanted`."""
    shown = " ".join(repr(result).split())
    if result is None:
        return _Wrong(f"must give {wanted}, but gave None. Does it lack a `return`?")
    return _Wrong(f"must give {wanted}, but gave {shown if len(shown) <= 60 else 'a ' + type(result).__name__}.")


def _one(kind: Any, wanted: str) -> Callable[..., Any]:
    """A check that a result is a `kind`, which an error calls `wanted`."""

    def check(result: Any, *_: Any) -> Any:
        if not isinstance(result, kind):
            raise _must_give(wanted, result)
        return result

    return check


def _list(kind: Any, wanted: str, may_be_empty: bool = True) -> Callable[..., Any]:
    """A check that a result is a list of `kind`, which an error calls `wanted`. A generator is made a list."""

    def check(result: Any, *_: Any) -> Any:
        if not isinstance(result, Iterable) or isinstance(result, str | Mapping):
            raise _must_give(f"a list of {wanted}", result)
        items = list(result)
        is_of_kind = all(isinstance(item, kind) for item in items)
        if not is_of_kind or not (items or may_be_empty):
            raise _must_give(f"a list of {wanted}", result)
        return result if isinstance(result, Sequence) else items

    return check


def _dictionary(kind: Any, wanted: str) -> Callable[..., Any]:
    """A check that a result is a dictionary whose values are each a `kind`, which an error calls `wanted`."""

    def check(result: Any, *_: Any) -> Any:
        if not isinstance(result, Mapping):
            raise _must_give(f"a dictionary of names and {wanted}", result)
        for name, item in result.items():
            if not isinstance(item, kind):
                raise _must_give(f"{name!r} as {wanted}", item)
        return result

    return check


def _parameters(result: Any, *_: Any) -> Any:
    """Check a model's parameters: different names, known supports, and priors that can be read."""
    found = _list(Parameter, "allee.Parameter")(result)
    for name, count in Counter(parameter.name for parameter in found).items():
        if count > 1:
            raise _Wrong(f"names {name!r} {count} times. Give each parameter a name of its own.")
    for parameter in found:
        if isinstance(parameter.support, str) and parameter.support not in _SUPPORTS:
            raise _Wrong(
                f"gives {parameter.name} the support {parameter.support!r}. Choose from: {', '.join(_SUPPORTS)}, or "
                "a pair of limits."
            )
        try:
            _ = parameter.distribution
        except InputError as error:
            raise _Wrong(f"gives {parameter.name} a prior that cannot be used. {error}") from None
    return found


def _log_likelihood(result: Any, model: Any, values: Any = None, data: Any = None, *_: Any) -> Any:
    """Check that there is one value a row. A total would be taken for each row's, and make intervals far too narrow."""
    if result is None:
        raise _must_give("an array", result)
    shape = np.shape(result)
    if isinstance(data, Dataset) and shape != (len(data),) and not (shape == () and len(data) == 1):
        gave = f"an array of shape {shape}" if shape else "one number. Leave out the sum"
        raise _Wrong(f"must give one value for each of the {len(data):,} rows, but gave {gave}.")
    return np.asarray(result, dtype=float)


def _simulate(result: Any, model: Any, values: Any = None, data: Any = None, *_: Any) -> Any:
    """Check that simulated columns are the data's and have a value a row, and turn their labels into numbers."""
    if not isinstance(result, Mapping) or not result:
        raise _must_give("a dictionary of the response columns and their new values", result)
    if not isinstance(data, Dataset):
        return result
    for name, column in result.items():
        if name not in data.names:
            raise _Wrong(f"gives the column {name!r}, which the data do not have. They have: {', '.join(data.names)}.")
        if np.shape(column) != (len(data),) and (np.shape(column) != () or len(data) > 1):
            gave = f"an array of shape {np.shape(column)}" if np.shape(column) else "one value"
            raise _Wrong(f"must give {name!r} one value for each of the {len(data):,} rows, but gave {gave}.")
    return {name: data.numbered(name, column) for name, column in result.items()}


def _derive(result: Any, model: Any, draws: Any = None, *_: Any) -> Any:
    """Check that every derived quantity is a `Quantity` with one dimension."""
    _dictionary(Quantity, "allee.Quantity(values, unit, label)")(result)
    for name, quantity in result.items():
        if quantity.values.ndim != 1 or not len(quantity.values):
            raise _Wrong(f"must give {name!r} one value for each draw, but its shape is {quantity.values.shape}.")
    return result


def _raw_figures(result: Any, *_: Any) -> Any:
    """Check that every raw figure is a `RawFigure` made of numbers."""
    figures = _list(RawFigure, "allee.RawFigure")(result)
    for figure in figures:
        try:
            RawCheck.of(figure)
        except (TypeError, ValueError):
            raise _Wrong(
                f"must give {figure.label!r} one number as `raw`, numbers as `fitted`, and a pair or None as "
                "`agrees_within`."
            ) from None
    return figures


def _levers(result: Any, model: Any, *_: Any) -> Any:
    """Check that every lever moves a setting of the model."""
    found = _list(Lever, "allee.Lever")(result)
    for lever in found:
        if lever.setting not in (known := settings_of(type(model))):
            raise _Wrong(f"moves {lever.setting!r}, which is no setting. It has: {', '.join(known) or '(none)'}.")
    return found


def _bootstrap_defaults(result: Any, *_: Any) -> Any:
    pairs = [(kind, interval) for kind in ("parametric", "resample") for interval in ("percentile", "bca")]
    if not isinstance(result, tuple | list) or tuple(result) not in pairs:
        raise _must_give('a pair: "parametric" or "resample", then "percentile" or "bca"', result)
    return result


def _bootstrap_values(result: Any, model: Any, values: Any = (), *_: Any) -> Iterator[Any]:
    """Check each set of values as it is yielded, since a generator runs only as it is read."""
    try:
        for each in result:
            if not isinstance(each, Mapping) or set(values) - set(each):
                break
            yield each
    except Exception as error:
        raise raised(model, "bootstrap_values", error) from error
    raise ModelError(f"{type(model).__name__}.bootstrap_values() must yield, without end, a value for every parameter.")


def _discrepancies(result: Any, *_: Any) -> Any:
    """Check that the features are numbers, and make a `Misfit` of any with "misfit" in its name."""
    found = _dictionary(Real | np.bool_ | np.ndarray, "a number")(result)
    return {name: Misfit(np.ravel(value)[0]) if "misfit" in name else value for name, value in found.items()}


def _effort(result: Any, *_: Any) -> Any:
    if not (isinstance(result, tuple | list) and len(result) == 2 and isinstance(result[0], Real)):
        raise _must_give("a number and a plural noun", result)
    return result


RIVALS = ("rival_models", "companions")
_SUPPORTS = ("real", "positive", "nonnegative", "proportion")
_DESCRIBING = ("layouts", "log_likelihood", "simulate", "resample", "objective", "levers", "discrepancies", "story")
"""Methods that have nothing of the user's to refuse, so that any error in them is a mistake."""
_CHECKS: dict[str, Callable[..., Any]] = {
    "layouts": _list(Layout, "allee.Layout", may_be_empty=False),
    "prepare": _one(Dataset, "an allee.Dataset"),
    "parameters": _parameters,
    "stated_parameters": _parameters,
    "kernel": _one(Callable | None, "a compiled function, and not call it"),
    "log_likelihood": _log_likelihood,
    "simulate": _simulate,
    "starts": _list(Mapping, "dictionaries of parameters and values"),
    "parts": _list(Dataset, "allee.Dataset"),
    "hierarchy": _one(Hierarchy | None, "an allee.Hierarchy"),
    "why_no_mle": _one(Note | str | None, "text"),
    "bootstrap_defaults": _bootstrap_defaults,
    "bootstrap_values": _bootstrap_values,
    "resample": _one(Dataset, "an allee.Dataset"),
    "discrepancies": _discrepancies,
    **dict.fromkeys(RIVALS, _dictionary(Core, "a model")),
    "restated_like": _one(Core, "a model"),
    "why_unbound": _one(str | None, "text"),
    "forms": _dictionary(Form, "an allee.Form"),
    "weighed_apart": _list(Dataset, "allee.Dataset"),
    "observed": _one(str, "text"),
    "variant_name": _one(str, "text"),
    "examine": _one(Findings, "an allee.Findings"),
    "derive": _derive,
    "outcome": _one(Quantity, "an allee.Quantity"),
    "raw_figures": _raw_figures,
    "cautions": _list(Note, "allee.Note"),
    "objective": _one(Objective | None, "an allee.Objective"),
    "levers": _levers,
    "variations": _dictionary(Mapping, "a dictionary of settings"),
    "draws_to_weigh": _one(Draws, "an allee.Draws"),
    "headlines": _dictionary(Real | None, "a number or None"),
    "effort": _effort,
    "designs": _dictionary(Dataset, "an allee.Dataset"),
}
