"""`allee predict MODEL|FIT.nc`."""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from allee.cli.arguments import Parser, given, model_parser, names_a_file, own_settings, pairs
from allee.cli.output import print_json, status
from allee.data.errors import InputError, unknown_name
from allee.models.description.settings import build, settings_of

if TYPE_CHECKING:
    from allee.inference.summaries.propagation import Prediction


def command(words: Sequence[str]) -> int:
    """Print a prediction, from a saved fit or from stated values."""
    prediction, parsed = _from_fit(words) if names_a_file("predict", words) else _from_values(words)
    if parsed.json:
        print_json(prediction.to_dict())
    else:
        from allee.reports.brief import brief_prediction
        from allee.reports.rendering.terminal import show

        show(brief_prediction(prediction, parsed.verbose))
    return status([prediction])


def _from_fit(words: Sequence[str]) -> tuple["Prediction", Namespace]:
    """Predict from the saved fit that the first word names. Returns the prediction and the parsed options."""
    from allee.fitting import load
    from allee.inference.cluster import spread

    fit = load(words[0])
    parser = Parser("predict", words[0])
    parser.add_settings(type(fit.model), "settings to change")
    parser.add_argument("--using", metavar="OTHER.nc", help="Take settings from the like-named parameters of this fit.")
    _add_shared(parser)
    parsed = parser.parse(words[1:])
    with spread(parsed.cores, parsed.scheduler):
        changes = own_settings(parsed) | pairs("--set", parsed.set)
        using = load(parsed.using) if parsed.using else None
        return fit.predict(using=using, **{name: _linked(value) for name, value in changes.items()}), parsed


def _linked(value: Any) -> Any:
    """A value as it was given or, for OTHER.nc:NAME, the draws of that parameter in another saved fit."""
    if isinstance(value, list):
        return [_linked(item) for item in value]
    path, marker, name = str(value).rpartition(".nc:")
    if not marker:
        return value
    from allee.fitting import load

    other = load(f"{path}.nc")
    if not other.reliable:
        raise InputError(
            f"{path}.nc is an unreliable fit, so its draws cannot feed another model. Mend that fit first."
        )
    draws = other.draws()
    if name not in draws:
        raise unknown_name(f"parameter of {path}.nc", name, draws.values)
    return draws[name] if len(draws) > 1 else draws[name][0]


def _from_values(words: Sequence[str]) -> tuple["Prediction", Namespace]:
    """Predict from stated values, by the model that the first word names. Returns the prediction and the options."""
    kind, parser = model_parser("predict", words)
    from allee.fitting import predict
    from allee.inference.cluster import spread
    from allee.inference.options import FitOptions

    parser.add_argument("--draws", metavar="N", help="Draws of the values that are distributions. Default: 4000.")
    parser.add_settings(FitOptions, "options of the prediction", ("seed", "interval"), own=False)
    _add_shared(parser)
    parsed = parser.parse(words[1:])
    stated = pairs("--set", parsed.set)  # which may name settings as well as parameters
    settings = {name: value for name, value in stated.items() if name in settings_of(kind)}
    values = {name: value for name, value in stated.items() if name not in settings}
    model = build(kind, own_settings(parsed) | settings)
    with spread(parsed.cores, parsed.scheduler):
        return predict(model, **values | given(parsed, ("draws", "seed", "interval"))), parsed


def _add_shared(parser: Parser) -> None:
    """Add the options that both kinds of prediction take."""
    parser.add_pairs(
        "--set", "NAME=VALUE", 'State a parameter, as a number or as a distribution such as "Normal(17, 2)".'
    )
    parser.add_json()
    parser.add_verbose()
    parser.add_spreading()
