"""The parameters of the fear model. Their priors take only their units from the data: the size of the response."""

import math

from allee.models.description.parameters import Parameter
from allee.models.description.priors import Prior
from allee.models.systems.fear.design import PREFIX, TITLE, Design, Response

_UNIT = {"fecundity": "per female", "mass": ""}
# For each term, the labels of the control's coefficient and of a treatment's.
_MEANING = (
    ("control {} at zero density", "{} effect on {}"),
    ("control slope of {}", "{} effect on slope of {}"),
    ("control bend of {}", "{} effect on bend of {}"),
)


def coefficients(design: Design, response: Response, size: float) -> list[Parameter]:
    """The coefficients of one response, in the design's order. `size` is a typical value of that response."""
    if design.is_logged(response):
        title = f"log {TITLE[response]}"
        unit = ""
        level = math.log(size)
        sd = 3.0
        reason = "Centred on no effect. One SD is a 20-fold change."
    else:
        title = TITLE[response]
        unit = _UNIT[response]
        level = size
        sd = 5 * size
        reason = "Centred on no effect. One SD is five times the mean."
    # A slope or a bend may change the response as much, from the lowest density to the highest, as a level may.
    low, high = design.ends
    sds = (sd, sd / (high - low), sd / math.log(high / low))
    units = (unit, f"{unit} per adult".strip(), f"{unit} per e-fold of density".strip())

    names = iter(design.coefficients[response])
    found = []
    for term in range(len(design.terms)):
        for label in _labels(design, term, title):
            found.append(Parameter(next(names), units[term], "real", _normal(0, sds[term]), reason, label))
    for block in design.blocks[:-1]:
        label = f"block {block} effect on {title}"
        found.append(Parameter(next(names), unit, "real", _normal(0, sd), f"{reason} The blocks sum to zero.", label))
    # Only the control's level is not centred on 0.
    reason = "Centred on the mean of the table, and far wider than its values."
    found[0] = Parameter(found[0].name, unit, "real", _normal(level, sd), reason, found[0].label)
    return found


def _labels(design: Design, term: int, title: str) -> list[str]:
    """The labels of one term's coefficients for the response `title`: the control's, then each treatment's."""
    of_control, of_treatment = _MEANING[term]
    if design.hump and term == 0:  # a hump has no value at zero density
        of_control = "control {}: constant"
    return [of_control.format(title), *(of_treatment.format(label, title) for label in design.labels[1:])]


def scatter(design: Design, response: Response, size: float) -> list[Parameter]:
    """The parameters of one response's scatter about its curves. `size` is a typical value of that response."""
    prefix = PREFIX[response]
    title = TITLE[response]
    if design.is_logged(response):
        reason = "The squared coefficient of variation between vials, beyond chance. 95% of the weight is below 3."
        return [Parameter("dispersion", "", "nonnegative", "Exponential(1)", reason, "dispersion of the counts")]
    sd = Parameter(
        f"{prefix}residual_sd",
        _UNIT[response],
        "positive",
        f"LogNormal({math.log(size / 4):.2f}, 1.5)",
        "95% of the weight lies from about 1% of the mean to five times the mean.",
        f"residual SD of {title}",
    )
    power = Parameter(
        f"{prefix}variance_power",
        "",
        "real",
        "Normal(0, 2)",
        "0 is a constant variance, and -1 that of a mean over females who vary independently.",
        f"power of density in the variance of {title}",
    )
    return [sd, power] if design.by_density else [sd]


def _normal(mean: float, sd: float) -> str:
    """A normal prior, with its arguments rounded to two digits."""
    return str(Prior("Normal", (float(f"{mean:.2g}"), float(f"{sd:.2g}"))))
