"""The parameters of one stock, with their default priors, and the values that the bootstrap simulates from."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from allee.models.description.core import Values
from allee.models.description.parameters import Parameter
from allee.models.systems.stock_recruit.stocks import Stock

_STRONGEST_RUNS = 0.98  # at an autocorrelation of 1, a run could not be told from the level of the curve
_MOST_ADDED_VARIANCE = 10.0  # only keeps the numbers finite


def parameters_of(stock: Stock, sigmoid: bool, in_time: bool) -> list[Parameter]:
    """One stock's parameters under its own names, in the order that `columns.py` states."""
    shape = _sigmoid_shape(stock) if sigmoid else _saila_lorda_shape(stock)
    parameters = [_level(stock), *shape, _scatter(stock), _autocorrelation(in_time)]
    if stock.is_counted:
        parameters += [_extra_scatter(), _outside_recruits(stock)]
    return [replace(each, name=stock.named(each.name), label=stock.titled(each.title)) for each in parameters]


def bootstrap_values(
    estimate: Values, stock: Stock, pairs: int, held: Collection[str], rng: np.random.Generator
) -> Iterator[Values]:
    """Without end, the `estimate` with its scatter and its autocorrelation drawn afresh.

    A short series understates both, so each is drawn about its estimate corrected for that bias.
    """
    sd_name = stock.named("recruitment_sd")
    rho_name = stock.named("recruitment_autocorrelation")
    level_name = stock.named("typical_recruits")
    extra_name = stock.named("extra_scatter")
    rho = estimate[rho_name]
    corrected_rho = rho + (3 + 5 * rho) / pairs  # its bias, about a curve of three parameters
    rho_se = math.sqrt((1 - rho**2) / pairs)
    residual_df = max(pairs - len(estimate) + len(held) + 1, 2)
    while True:
        drawn_rho = rho
        if rho_name not in held:
            drawn_rho = np.clip(rng.normal(corrected_rho, rho_se), -_STRONGEST_RUNS, _STRONGEST_RUNS)
        variance_ratio = pairs / rng.chisquare(residual_df)
        # The data measure the fresh part of each year's error. Stronger runs make the same part a larger whole.
        whole_ratio = variance_ratio * (1 - rho**2) / (1 - drawn_rho**2)
        drawn = {sd_name: estimate[sd_name] * math.sqrt(whole_ratio), rho_name: drawn_rho}
        if stock.is_counted:
            drawn[extra_name] = estimate[extra_name] * variance_ratio
            # This curve is a mean, so a wider scatter would lower the usual year. That is kept where it was.
            added_variance = drawn[sd_name] ** 2 - estimate[sd_name] ** 2
            drawn[level_name] = estimate[level_name] * math.exp(min(added_variance, _MOST_ADDED_VARIANCE) / 2)
        yield {**estimate, **drawn}


def _level(stock: Stock) -> Parameter:
    return Parameter(
        "typical_recruits",
        unit="",
        support="positive",
        prior=f"LogNormal({math.log(stock.typical_recruits):.3f}, 2)",
        reason="Broad.",
        label="recruits at the typical stock",
    )


def _saila_lorda_shape(stock: Stock) -> list[Parameter]:
    return [
        Parameter("depensation", unit="", support="real", prior="Normal(1, 1.5)", reason="Centred on no depensation."),
        Parameter(
            "density_dependence",
            unit="per unit of stock",
            support="real",
            prior=f"Normal(0, {3 / stock.typical:.3g})",
            reason="Of either sign, and broad.",
        ),
    ]


def _sigmoid_shape(stock: Stock) -> list[Parameter]:
    """The search has limits, since many stocks show a step or no plateau, and an estimate then runs away."""
    return [
        Parameter(
            "depensation",
            unit="",
            support="positive",
            prior="LogNormal(0, 0.8)",
            reason="Centred on no depensation.",
            search=(0.02, 20),
        ),
        Parameter(
            "half_saturation",
            unit="",
            support="positive",
            prior=f"LogNormal({math.log(stock.typical):.3f}, 1.5)",
            reason="Within a factor of 20 of the typical stock.",
            label="stock at half of full recruitment",
            search=(stock.typical / 1e3, stock.typical * 1e3),
        ),
    ]


def _scatter(stock: Stock) -> Parameter:
    if stock.is_counted:
        # Chance in births may explain all the scatter of counts, so this SD can be 0.
        return Parameter(
            "recruitment_sd",
            unit="",
            support="nonnegative",
            prior="HalfNormal(0.7)",
            reason="Broad.",
            label="SD of good and poor years",
        )
    return Parameter(
        "recruitment_sd",
        unit="",
        support="positive",
        prior="LogNormal(-0.5, 1)",
        reason="Broad.",
        label="SD of log recruits",
    )


def _autocorrelation(in_time: bool) -> Parameter:
    parameter = Parameter(
        "recruitment_autocorrelation",
        unit="",
        support=(-_STRONGEST_RUNS, _STRONGEST_RUNS),
        prior="Normal(0.3, 0.5)",
        reason="Runs of years are likelier than not.",
    )
    if in_time:
        return parameter
    return replace(parameter, fixed=0.0, reason="Years are taken as independent.")


def _extra_scatter() -> Parameter:
    """The squared coefficient of variation that unlike parents give the recruits of the smallest stock."""
    return Parameter(
        "extra_scatter",
        unit="",
        support="nonnegative",
        prior="LogNormal(-1, 1.5)",
        reason="Broad: from nearly Poisson births to a few parents that leave all the young.",
        label="extra scatter among parents",
    )


def _outside_recruits(stock: Stock) -> Parameter:
    """Recruits that owe nothing to the spawners counted. Only a year with recruits and no spawners calls for any."""
    parameter = Parameter(
        "outside_recruits",
        unit="",
        support="nonnegative",
        prior=f"Exponential({1 / stock.typical_recruits:.3g})",
        reason="Likely to be fewer than the typical stock's own.",
        label="recruits from elsewhere",
    )
    if stock.unexplained:
        return parameter
    return replace(parameter, fixed=0.0, reason="No recruits were seen without spawners.")
