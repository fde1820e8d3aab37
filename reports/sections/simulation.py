"""The pages and figures of a calibration and of a survey plan."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from allee.data.notes import sentences
from allee.inference.simulation.calibration import WEIGHED, Calibration
from allee.inference.simulation.planning import SurveyPlan
from allee.models.shared.formatting import number, sentence
from allee.reports.rendering.blocks import Block, Callout, Chart, Grid, Heading, Paragraph, Picture
from allee.reports.sections.grids import p_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STAMP = "SIMULATED SURVEYS"


def calibration_blocks(result: Calibration, conclusion: str) -> list[Block]:
    rows = [
        [
            sentence(row["method"]),
            sentence(row["label"]),
            f"{round(row['coverage'] * row['datasets'])} of {row['datasets']}" if row["datasets"] else "none",
            f"{100 * row['coverage']:.1f} ({100 * row['coverage_lower']:.1f} to {100 * row['coverage_upper']:.1f})"
            if row["datasets"]
            else "–",
            "" if math.isnan(row["rank_p"]) else p_value(row["rank_p"]),
            row["verdict"],
        ]
        for row in result.table.to_dict("records")
    ]
    caption = (
        "Brackets give the Monte Carlo error, as a 95% interval. The bootstrap's data sets were simulated from "
        f"{_values(result.truth)}; the posterior's from the priors. Rank P tests whether the true values fall evenly "
        f"among the posterior draws, allowing for the number of quantities. Seed: {result.seed}."
    )
    chart = Chart("coverage", conclusion, "The coverage of each interval.", partial(_coverage, result))
    return [
        Heading(f"Do the intervals of the {result.model} model hold?", 1),
        Paragraph(conclusion, "lead"),
        *_cautions(sentences(result.notes)),
        Grid(["Method", "Quantity", "Held the truth", "Coverage (%)", "Rank P", "Verdict"], rows, caption),
        Picture(chart, STAMP),
    ]


def plan_blocks(result: SurveyPlan, conclusion: str) -> list[Block]:
    blocks: list[Block] = [Heading(f"How many {result.unit} are needed?", 1), Paragraph(conclusion, "lead")]
    caption = "The width of the interval, and the chance of a clear result, against effort in each design."
    blocks += [
        *_cautions(sentences(result.notes)),
        Picture(Chart("plan", caption, caption, partial(_plan, result)), STAMP),
    ]
    for label, table in result.table.groupby("label", sort=False):
        heading = Heading(f"{sentence(str(label))}, truly {number(table['truth'].median())}", 3)
        blocks += [heading, _designs(table, result.unit)]
    return [*blocks, Paragraph(f"Surveys were simulated from {_values(result.truth)}. Seed: {result.seed}.", "small")]


def _designs(table: pd.DataFrame, unit: str) -> Grid:
    is_tested = table["power"].notna().any()
    header = ["Design", sentence(unit), "Typical width", *(["Clear results"] if is_tested else []), "Held the truth"]
    rows = []
    for row in table.sort_values("design", key=lambda names: names.factorize()[0], kind="stable").to_dict("records"):
        cells = [
            row["design"],
            f"{row['effort']:,}",
            "no limit" if math.isinf(row["width"]) else number(row["width"], 2),
        ]
        if is_tested:
            cells.append(f"{row['power'] * row['requested']:.0f} of {row['requested']}")
        held = f"{np.nan_to_num(row['coverage']) * row['datasets']:.0f} of {row['datasets']}"
        rows.append([*cells, f"{held} (too few)" if row["too_narrow"] else held])
    return Grid(header, rows)


def _values(truth: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in truth.items())


def _cautions(warnings: list[str]) -> list[Block]:
    return [Callout("Bear in mind:", warnings, "caution")] if warnings else []


def _coverage(result: Calibration) -> "Figure":
    from allee.reports.plotting import BLUE, GREEN, GREY, ORANGE, as_percent, panels

    table = result.table
    labels = list(dict.fromkeys(table["label"]))
    figure, axes = panels(height=1.5 + 0.4 * len(labels))
    axes.axvspan(result.interval - 0.02, result.interval + 0.02, color=GREY, alpha=0.15, label="Acceptable")
    looks = (("bootstrap", ORANGE, "s", -0.15), ("posterior", BLUE, "o", 0.15), (WEIGHED, GREEN, "D", 0.0))
    for method, colour, marker, shift in looks:
        if len(rows := table[table["method"] == method]):
            errors = np.abs([rows["coverage"] - rows["coverage_lower"], rows["coverage_upper"] - rows["coverage"]])
            heights = [labels.index(label) + shift for label in rows["label"]]
            axes.errorbar(rows["coverage"], heights, xerr=errors, fmt=marker, color=colour, label=sentence(method))
    axes.set_yticks(range(len(labels)), [sentence(label) for label in labels], fontsize=9)
    axes.set_xlabel("Intervals that held the truth")
    axes.invert_yaxis()
    as_percent(axes, "x")
    figure.legend(loc="outside lower center", ncols=4, fontsize=9)
    return figure


def _plan(result: SurveyPlan) -> "Figure":
    from allee.reports.plotting import COLOURS, DASHES, GREY, as_percent, log_scale, panels

    table = result.table[result.table["quantity"] == result.table["quantity"].iloc[0]]
    tested = table["power"].notna().any()
    figure, grid = panels(2 if tested else 1, height=5.8 if tested else 3.6, sharex=True, squeeze=False)
    width = grid[0, 0]
    power = grid[-1, 0]
    for i, (design, rows) in enumerate(table.groupby("design", sort=False)):
        look = {"color": COLOURS[i % 6], "linestyle": DASHES[i % 6], "marker": "os^Dv<"[i % 6]}
        width.plot(rows["effort"], rows["width"], label=str(design), **look)
        if tested:
            power.plot(rows["effort"], rows["power"], **look)
            power.fill_between(rows["effort"], rows["power_lower"], rows["power_upper"], color=look["color"], alpha=0.1)
    width.set(title=sentence(table["label"].iloc[0]), ylabel="Typical width of the interval", ylim=(0, None))
    if tested:
        power.axhline(result.power, color=GREY, linewidth=1)
        power.set(ylabel="Chance of a clear result", ylim=(0, 1.03))
        as_percent(power)
    log_scale(power)
    efforts = table["effort"].unique()
    power.set_xticks(efforts, [f"{effort:,}" for effort in efforts])
    power.set_xlabel(sentence(result.unit))
    figure.legend(loc="outside lower center", ncols=2)
    return figure
