"""The parameters of the fear model. Their priors take only their units from the data: the size of the response."""

import math

from allee.models.description.parameters import Parameter
from allee.models.description.priors import Prior
from allee.models.systems.fear.design import PREFIX, TITLE, Design, Response

_UNIT = {"fecundity": "per female", "mass": ""}
_MEANING = (
    ("control {} at zero density", "{} effect on {}"),
    ("control slope of {}", "{} effect on slope of {}"),
    ("control bend of {}", "{} effect on bend of {}"),
)


def coefficients(design: Design, response: Response, size: float) -> list[Parameter]:
    """`size` is a typical value of the response."""
    logged, title = design.is_logged(response), TITLE[response]
    title = f"log {title}" if logged else title
    low, high = design.ends
    reach = 3.0 if logged else 5 * size
    scales = (reach, reach / (high - low), reach / math.log(high / low))
    reason = f"Centred on no effect. One SD is {'a 20-fold change' if logged else 'five times the mean'}."
    unit = "" if logged else _UNIT[response]
    units = (unit, f"{unit} per adult".strip(), f"{unit} per e-fold of density".strip())
    facts = []
    for term in range(len(design.terms)):
        own, other = _MEANING[term]
        own = "control {}: constant" if design.hump and term == 0 else own
        labels = [own.format(title), *(other.format(label, title) for label in design.labels[1:])]
        facts += [(label, units[term], _normal(0, scales[term]), reason) for label in labels]
    facts += [
        (f"block {label} effect on {title}", unit, _normal(0, reach), f"{reason} The blocks sum to zero.")
        for label in design.blocks[:-1]
    ]
    centre = _normal(math.log(size) if logged else size, reach)
    facts[0] = (facts[0][0], unit, centre, "Centred on the mean of the table, and far wider than its values.")
    return [
        Parameter(name, unit, "real", prior, reason, label)
        for name, (label, unit, prior, reason) in zip(design.coefficients[response], facts, strict=True)
    ]


def scatter(design: Design, response: Response, size: float) -> list[Parameter]:
    prefix, title = PREFIX[response], TITLE[response]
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
    return str(Prior("Normal", (float(f"{mean:.2g}"), float(f"{sd:.2g}"))))
