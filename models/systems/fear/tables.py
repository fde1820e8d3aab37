"""The tables that the fear model reads, and what makes an experiment one that can be analysed."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from allee.data.errors import InputError
from allee.data.schema import Column, Layout
from allee.data.table import Table
from allee.data.text import label_key, listed
from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.shared.regression.engine import constants_of
from allee.models.systems.fear.design import Design, design_of, observed
from allee.models.systems.fear.settings import FearSettings

_CONTROLS = ("control", "controls", "ctrl", "temoin", "controle", "no predator", "no predators", "none", "safe")
_MOST_LEVELS = 8  # of density that are compared one by one
_LEVELS_IF_MORE = 5
_MOST_LABELS = 60

_TREATMENT = Column("treatment", "label", "The predator treatment, or the control.")
_DENSITY = Column("density", "number", "The number of adults in the vial or plot.", above=0)
_FECUNDITY = Column("fecundity", "number", "Offspring per female.", minimum=0)
_OFFSPRING = Column("offspring", "count", "All the offspring of the vial or plot.")
_FEMALES = Column("females", "number", "The number of females that bred there.", required=False, above=0)
_MASS = Column("offspring_mass", "number", "Their mean mass, in any unit.", required=False, keep_missing=True, above=0)
_BLOCK = Column(
    "block", "label", "The batch, day or site. It is used only if asked for.", required=False, keep_missing=True
)
_EXAMPLE: dict[str, list] = {
    "treatment": ["control"] * 12 + ["predator"] * 12,
    "density": [density for density in (4, 16, 80, 160) for _ in range(3)] * 2,
    "fecundity": [
        *(25.5, 22.0, 27.5, 21.9, 25.4, 23.1, 18.9, 15.2, 17.4, 7.1, 10.6, 9.0),
        *(15.0, 18.5, 14.0, 17.3, 13.6, 15.8, 11.0, 14.7, 12.5, 10.4, 7.3, 8.8),
    ],
    "offspring_mass": [
        *(0.34, 0.31, 0.33, 0.30, 0.33, 0.32, 0.27, 0.29, 0.26, 0.22, 0.20, 0.23),
        *(0.28, 0.30, 0.27, 0.29, 0.26, 0.28, 0.24, 0.26, 0.25, 0.20, 0.23, 0.21),
    ],
}


def layouts(counts: bool) -> tuple[Layout, ...]:
    """One row a vial, with its fecundity or its count of offspring.

    A table with both is read for its fecundity, unless the family is one of `counts`.
    """
    counted = Layout("offspring counts", (_TREATMENT, _DENSITY, _OFFSPRING, _FEMALES, _MASS, _BLOCK))
    if counts:
        return (counted,)
    spare = [replace(column, required=False, keep_missing=True, above=None) for column in (_OFFSPRING, _FEMALES)]
    return Layout("fecundity", (_TREATMENT, _DENSITY, _FECUNDITY, _MASS, *spare, _BLOCK), example=_EXAMPLE), counted


def prepare(model: FearSettings, table: Table) -> Dataset:
    """Check the experiment, and give one row a vial. Its last columns are the predictors, and `extras` has the design.

    A vial's `arm` and `block` are positions among the design's labels. Its `cell` is its arm and level of density.
    """
    frame = table.frame
    density = frame["density"].to_numpy()
    labels = _treatments(table, model.control)
    arm = pd.Index(labels).get_indexer(frame["treatment"])
    blocks = _blocks(table) if uses_blocks(model, table) else ()
    block = pd.Index(blocks).get_indexer(frame["block"]) if blocks else np.full(len(frame), -1)
    is_hump = model.shape == "hump"
    _require_densities(table, labels, arm, is_hump)
    design = Design(labels, _compared(model, density), blocks, is_hump, counts=model.family == "negative-binomial")
    matrix = design.matrix(arm, density, block)

    fecundity, females = _fecundity_and_females(model, table)
    _require_estimable(table, design, matrix, fecundity, arm)
    mass = frame["offspring_mass"].to_numpy() if "offspring_mass" in frame else np.full(len(frame), np.nan)
    design = replace(design, has_mass=leaves_error(matrix, mass), by_density=model.variance == "by-density")

    response = {"offspring": frame["offspring"]} if design.counts else {"fecundity": fecundity}
    columns = {
        **response,
        "offspring_mass": mass,
        "females": females,
        "log_density": np.log(density / design.centre),
        "arm": arm,
        "density": density,
        "block": block,
        "cell": arm * _MOST_LEVELS + nearest(density, levels(density)),
        **dict(zip(design.regressions["fecundity"].terms, matrix.T, strict=True)),
    }
    constants = constants_of(columns, *design.regressions.values())
    return Dataset.of(columns, constants, stratum="cell", extras={"design": design})


def _fecundity_and_females(model: FearSettings, table: Table) -> tuple[Floats, Floats]:
    """Each vial's offspring per female, and its females. Those are 1 where the table gives the fecundity itself."""
    frame = table.frame
    if not uses_offspring(table):
        return frame["fecundity"].to_numpy(), np.ones(len(frame))
    table.refuse(frame["offspring"].isna(), "offspring", "give the count, or remove the row")
    if "females" in frame:
        females = frame["females"].to_numpy()
        table.refuse(~(females > 0), "females", "give the number of females, above 0")
    else:
        females = model.female_share * frame["density"].to_numpy()
    return frame["offspring"].to_numpy() / females, females


def uses_blocks(model: FearSettings, table: Table) -> bool:
    """Whether blocks are fitted. They change every test, so the setting or `--column` must ask for them."""
    if model.block_effect is None:
        return bool(table.options.columns.get("block"))
    return model.block_effect


def uses_offspring(table: Table) -> bool:
    """Whether fecundity is worked out from counts of offspring: if the table has no other, or they alone were named."""
    named = [role for role, header in table.options.columns.items() if header]
    return "fecundity" not in table.frame or ("offspring" in named and "fecundity" not in named)


def levels(density: Floats) -> Floats:
    """The densities tried or, where there are many, five of them from the lowest to the highest."""
    tried = np.unique(density)
    if len(tried) <= _MOST_LEVELS:
        return tried
    return tried[np.linspace(0, len(tried) - 1, _LEVELS_IF_MORE).round().astype(int)]


def nearest(density: Floats, choices: ArrayLike) -> Integers:
    """For each density, the position of the choice that is nearest to it by ratio."""
    return np.abs(np.log(density[:, None] / np.asarray(choices))).argmin(axis=1)


def find_label(label: str, labels: tuple[str, ...], option: str) -> int:
    """The position of `label` among `labels`, whatever its case or spacing. An error names the `option`."""
    keys = [label_key(known) for known in labels]
    if label_key(label) not in keys:
        raise InputError(f"{option} is {label!r}, but no treatment has that label. Labels found: {listed(labels)}.")
    return keys.index(label_key(label))


def leaves_error(matrix: Floats, values: Floats) -> bool:
    """Whether the known `values` settle the coefficient of every column of `matrix`, and scatter about the fit."""
    known = ~np.isnan(values)
    if known.sum() < matrix.shape[1] + 2:
        return False
    beta, _, rank, _ = np.linalg.lstsq(matrix[known], values[known], rcond=None)
    scatter = np.std(values[known] - matrix[known] @ beta)
    return bool(rank == matrix.shape[1] and scatter > 1e-9 * np.max(values[known]))


def can_bend(data: Dataset) -> bool:
    """Whether these data would settle a hump in every response."""
    design = design_of(data)
    matrix = replace(design, hump=True).matrix(data["arm"], data["density"], data["block"])
    return all(leaves_error(matrix, observed(data, response)) for response in design.responses)


def _treatments(table: Table, control: str | None) -> tuple[str, ...]:
    """The labels of the treatments, the control first. If that is not named, it must have one of the usual names."""
    labels = _labels(table, "treatment")
    header = table.headers.get("treatment", "treatment")
    if len(labels) < 2:
        raise InputError(
            f"{table.source}: column {header!r} holds only {listed(labels)}. The cost of fear is a comparison, so it "
            "needs a control and at least one other treatment."
        )
    if control is None:
        likely = [label for label in labels if label_key(label) in _CONTROLS]
        if len(likely) != 1:
            raise InputError(
                f"{table.source}: say which treatment is the control, with `--control LABEL`. Labels found in column "
                f"{header!r}: {listed(labels)}."
            )
        control = likely[0]
    first = labels[find_label(control, labels, f"{table.source}, column {header!r}: `--control`")]
    return first, *(label for label in labels if label != first)


def _blocks(table: Table) -> tuple[str, ...]:
    """The labels of the blocks, or none if there is only one."""
    if "block" not in table.frame:
        raise InputError(f"{table.source} has no block column to fit. Name it with `--column block=HEADER`.")
    table.refuse(table.frame["block"] == "", "block", "give the block, or fit with `--no-block-effect`")
    blocks = _labels(table, "block")
    return blocks if len(blocks) > 1 else ()


def _labels(table: Table, role: str) -> tuple[str, ...]:
    """The different labels in the column of this `role`, in order."""
    labels = tuple(sorted(table.frame[role].unique(), key=label_key))
    if len(labels) > _MOST_LABELS:
        raise InputError(
            f"{table.source}: column {table.headers.get(role, role)!r} has {len(labels):,} different labels, where the "
            f"limit is {_MOST_LABELS}. If it numbers the vials, name the right one with `--column {role}=HEADER`."
        )
    return labels


def _require_densities(table: Table, labels: tuple[str, ...], arm: Integers, hump: bool) -> None:
    """Refuse a treatment with too few densities for its curve: two for a line, and three for a hump."""
    tried = table.frame["density"].groupby(arm).nunique().to_numpy()
    if (tried == 1).any():
        is_first_of_arm = ~pd.Series(arm).duplicated().to_numpy()
        table.refuse(
            (tried == 1)[arm] & is_first_of_arm,
            "treatment",
            "this treatment was seen at one density only, so nothing shows how its effect changes with density. "
            "Check its spelling, add vials at another density, or remove its rows",
        )
    if hump and (tried < 3).any():
        few = [label for label, count in zip(labels, tried, strict=True) if count < 3]
        raise InputError(
            f"{table.source}: a hump needs three densities in every treatment, and there are two in {listed(few)}. "
            "Use `--shape linear`."
        )


def _compared(model: FearSettings, density: Floats) -> tuple[float, ...]:
    """The densities at which treatments are compared: those stated, or else the levels of those tried."""
    if model.densities and not density.min() <= model.densities[0] <= model.densities[-1] <= density.max():
        raise InputError(
            f"`--densities` must lie within those tried, {density.min():g} to {density.max():g}: the experiment says "
            "nothing of others."
        )
    return model.densities or tuple(levels(density).tolist())


def _require_estimable(table: Table, design: Design, matrix: Floats, fecundity: Floats, arm: Integers) -> None:
    """Refuse an experiment that cannot settle every coefficient of fecundity and the scatter about them."""
    if not fecundity[arm == 0].any():
        raise InputError(
            f"{table.source}: the control, {design.labels[0]!r}, had no offspring at all, so there is nothing to "
            "compare with. Check the column and the `--control` label."
        )
    densities_with_offspring = table.frame["density"].where(fecundity > 0).groupby(arm).nunique()
    barren = [design.labels[i] for i, count in densities_with_offspring.items() if count < len(design.terms)]
    if design.counts and barren:
        raise InputError(
            f"{table.source}: {listed(barren)} had offspring at fewer than {len(design.terms)} densities, too few to "
            "fit the logarithm of fecundity. Use `--family gaussian`."
        )
    if leaves_error(matrix, fecundity):
        return
    rows, coefficients = matrix.shape
    if rows < coefficients + 2:
        raise InputError(
            f"{table.source}: {rows} rows are too few for {coefficients} coefficients and the scatter about them. Give "
            f"one row for each vial, not the means; at least {coefficients + 2} are needed."
        )
    if design.blocks and np.linalg.matrix_rank(matrix) < coefficients:
        raise InputError(
            f"{table.source}: the blocks cannot be told apart from the treatments or densities, since they do not "
            "share them. Fit with `--no-block-effect`, and bear in mind that a difference between blocks will pass for "
            "an effect."
        )
    raise InputError(
        f"{table.source}: fecundity lies exactly on the fitted lines, so there is no scatter to judge an effect "
        "against. Give the measured value of each vial."
    )
