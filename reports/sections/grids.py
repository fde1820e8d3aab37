"""The tables of a report, as text. The terminal prints some of the same ones."""

import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.inference.summaries.propagation import Prediction
from allee.models.description.findings import HypothesisTest
from allee.models.description.settings import settings_of
from allee.models.shared.formatting import chance, listed, number, sentence
from allee.reports.rendering.blocks import Grid
from allee.reports.wording.phrases import amount, best, cell, interval, stated, unit_of, value

METHOD_TITLES = {"mle": "maximum likelihood", "posterior": "posterior", "stated": "stated values"}
NOTABLE_GAP = 0.01
"""The share of draws without a value from which a manager is told of them."""
_MOST_ROWS = 60
_INTERVALS = {"percentile": "bootstrap percentile", "bca": "bootstrap BCa", "profile": "profile-likelihood"}
_HEADERS = {
    "aic": "AIC",
    "delta_aic": "AIC above the best",
    "aic_weight": "AIC weight",
    "loglik": "Log-likelihood",
    "elpd_diff": "LOO below the best",
    "elpd_diff_se": "Its standard error",
}


def estimates_grid(result: FitResult | Prediction, mass: float, minor: bool = False) -> Grid:
    """Each method's estimate and interval, side by side: of the main quantities, or else of the `minor` ones."""
    header = ["Quantity"]
    titles: dict[str, str] = {}
    for method, by_name in result.estimates.items():
        header.append(sentence(METHOD_TITLES[method]) + ("" if result.is_reliable(method) else " (UNRELIABLE)"))
        titles |= {name: titled(found) for name, found in by_name.items() if found.minor == minor}
    rows = []
    for name, title in titles.items():
        cells = [cell(by_name[name]) if name in by_name else "–" for by_name in result.estimates.values()]
        rows.append([title, *cells])
    return Grid(header, rows, _intervals_caption(result, mass))


def _intervals_caption(result: FitResult | Prediction, mass: float) -> str:
    """Which kind of interval each method gives, or "" if none gives any."""
    used = {found.interval_method for found in result.estimates.get("mle", {}).values()}
    named = [text for kind, text in _INTERVALS.items() if kind in used]
    kinds = []
    if named:
        kinds.append(f"{listed(named, 'or')} for maximum likelihood")
    if "posterior" in result.estimates:
        kinds.append("equal-tailed about the median for the posterior")
    if not kinds:
        return ""
    return f"{100 * mass:g}% intervals in brackets: {'; '.join(kinds)}."


def key_figures_grid(fit: FitResult, names: Sequence[str]) -> Grid:
    """A few estimates, by the method that the answer rests on, rounded for a manager."""
    found = [best(fit, name) for name in names]
    rows = [[titled(each), value(each), interval(each)] for each in found]
    gaps = [
        f"{sentence(each.label)} has no value in {chance(each.share_missing, each.draws)} of the cases that the data "
        "allow, and its figures describe the rest."
        for each in found
        if NOTABLE_GAP <= each.share_missing < 1
    ]
    return Grid(["Key figure", "Best estimate", f"{100 * fit.options.interval:g}% interval"], rows, " ".join(gaps))


def titled(found: Estimate) -> str:
    """An estimate's label as the head of a row, with its unit in brackets unless the label names it."""
    has_unit = unit_of(found.unit) and found.unit not in found.label
    return f"{sentence(found.label)} ({found.unit})" if has_unit else sentence(found.label)


def parameters_grid(fit: FitResult) -> Grid:
    """Every number that the answer rests on, marked as estimated, given or assumed."""
    rows = []
    for parameter in fit.parameters:
        if parameter.latent:
            continue
        title = sentence(parameter.title)
        unit = unit_of(parameter.unit)
        if parameter.fixed is not None:
            rows.append([title, unit, "assumed", stated(parameter.fixed, parameter.unit), parameter.reason])
        elif fit.posterior:
            rows.append([title, unit, "estimated", f"prior {parameter.prior}", parameter.reason])
        else:
            rows.append([title, unit, "estimated", "no prior", "Maximum likelihood uses none."])
    return Grid(["Name", "Unit", "Status", "Value or prior", "Source or reason"], [*rows, *settings_rows(fit.model)])


def settings_rows(owner: Any) -> list[list[str]]:
    """A row of `parameters_grid` for each setting of a model that has a value, marked as a default or as given."""
    rows = []
    for name, entry in settings_of(type(owner)).items():
        given = getattr(owner, name)
        is_unused = given is None or given == () or (given is False and entry.default is False)
        if is_unused:
            continue
        if given != entry.default:
            source = "Given by the user."
        elif entry.source:
            source = f"Default ({entry.source})."
        else:
            source = "Default."
        title = sentence(re.sub(r"_se$", " standard error", name).replace("_", " "))
        rows.append([title, unit_of(entry.unit), "assumed", stated(given, entry.unit), f"{entry.meaning} {source}"])
    return rows


def diagnostics_grid(fit: FitResult) -> Grid:
    """The numbers behind the checks, for a reviewer: a row for each quantity that has any."""
    by_mle = fit.estimates.get("mle", {})
    by_posterior = fit.estimates.get("posterior", {})
    header = ["Quantity"]
    if by_mle:
        header += ["Standard error", "Profile interval"]
    if by_posterior:
        header += ["R-hat", "Effective draws (bulk, tail)", "Prior sensitivity"]
    rows = []
    for name, found in {**by_mle, **by_posterior}.items():
        cells = []
        if by_mle:
            cells += _mle_diagnostics(by_mle.get(name))
        if by_posterior:
            cells += _posterior_diagnostics(by_posterior.get(name))
        if any(cells):
            rows.append([sentence(found.label), *cells])
    return Grid(header, rows)


def _mle_diagnostics(found: Estimate | None) -> list[str]:
    """The cells for the standard error and the profile interval, which are empty for a derived quantity."""
    if found is None or found.se is None:
        return ["", ""]
    ends = [amount(math.nan if end is None else end, "") for end in (found.profile_lower, found.profile_upper)]
    return [number(found.se), " to ".join(ends)]


def _posterior_diagnostics(found: Estimate | None) -> list[str]:
    """The cells for R-hat, the effective draws and the prior sensitivity, which are empty if it was not checked."""
    if found is None or found.r_hat is None:
        return ["", "", ""]
    return [f"{found.r_hat:.3f}", f"{found.ess_bulk:.0f}, {found.ess_tail:.0f}", f"{found.prior_sensitivity:.2f}"]


def tests_grid(tests: dict[str, HypothesisTest]) -> Grid:
    """A model's hypothesis tests, a row each."""
    rows = [
        [
            sentence(name.replace("_", " ")),
            number(test.statistic),
            ", ".join(map(number, test.df)),
            p_value(test.p),
            test.method,
        ]
        for name, test in tests.items()
    ]
    return Grid(["Test", "Statistic", "Degrees of freedom", "P", "Method"], rows)


def comparison_grid(table: pd.DataFrame) -> Grid:
    """The ranking of models, from the `table` of a `Comparison`."""
    shown = table[
        [name for name in ("model", "parameters", "loglik", "delta_aic", "elpd_diff", "elpd_diff_se") if name in table]
    ]
    shown = shown.assign(model=shown["model"].where(table["reliable"], shown["model"] + " (UNRELIABLE)"))
    return frame_grid(shown.map(lambda item: f"{item:.2f}" if isinstance(item, float) else item))


def frame_grid(frame: pd.DataFrame, caption: str = "") -> Grid:
    """Any table of numbers, cut to its first rows. A column named "p", or ending in "_p", holds P values."""
    shown = frame.head(_MOST_ROWS)
    p_columns = [name for name in shown if re.fullmatch(r"(.*_)?[pP]", str(name))]
    shown = shown.assign(**{name: shown[name].map(p_value) for name in p_columns})
    rows = [[_shown(item) for item in row] for row in shown.itertuples(index=False)]
    if len(frame) > _MOST_ROWS:
        caption += f" The first {_MOST_ROWS} of {len(frame):,} rows; the exported tables have all."
    return Grid([_HEADERS.get(name, sentence(str(name).replace("_", " "))) for name in frame], rows, caption.strip())


def p_value(p: float) -> str:
    """A P value to two digits, or as a bound near 0 or 1."""
    if p < 0.001:
        return "<0.001"
    if p > 0.99:
        return ">0.99"
    return number(p, 2)


def _shown(item: Any) -> str:
    if isinstance(item, bool):
        return "yes" if item else "no"
    if isinstance(item, float):
        return f"{item:.0f}" if item.is_integer() and abs(item) < 1e4 else number(item)  # years have no comma
    return "" if item is None else str(item)
