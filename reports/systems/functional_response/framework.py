"""The three figures of Gascoigne & Lipcius 2004, with coefficients of 1 except where noted."""

import numpy as np
from matplotlib.figure import Figure

from allee.models.systems.functional_response.framework import (
    AGGREGATIVE,
    FUNCTIONAL,
    consumption,
    survival,
    survival_with_predators,
)
from allee.reports.plotting import BLUE, COLOURS, DASHES, ORANGE, as_percent, panels

_PREY = np.linspace(0, 8, 401)
_TYPE_I = (3.0, 0.6)  # its critical density and γ, chosen so that both parts of its curve show


def _responses() -> Figure:
    """For each type of functional response, the prey eaten by a predator beside the survival of the prey."""
    figure, grid = panels(3, 2, height=6.4, sharex=True)
    for (left, right), kind in zip(grid, FUNCTIONAL, strict=True):
        critical, gamma = _TYPE_I if kind == "I" else (1.0, 1.0)
        left.plot(_PREY, consumption(_PREY, kind, alpha=1 / critical, critical=critical), color=BLUE)
        right.plot(_PREY, survival(_PREY, kind, gamma=gamma, critical=critical), color=ORANGE)
        left.set(title=f"Type {kind}", ylabel="Eaten per predator", ylim=(0, 1.05))
        right.set(ylabel="Prey survival", ylim=(0, 1.05))
        as_percent(right)
    for axes in grid[-1]:
        axes.set_xlabel("Prey density")
    return figure


def _aggregation() -> Figure:
    """The survival of prey under type II predation, for each type of aggregative response."""
    figure, axes = panels()
    for kind, colour, dash in zip(AGGREGATIVE, COLOURS, DASHES, strict=False):
        label = "Constant predators" if kind == "constant" else f"Type {kind} aggregation"
        axes.plot(_PREY, survival(_PREY, "II", kind), color=colour, linestyle=dash, label=label)
    axes.set(title="With a type II functional response", xlabel="Prey density", ylabel="Prey survival")
    as_percent(axes)
    axes.legend(loc="lower right")
    return figure


def _contours() -> Figure:
    """Contours of the survival of prey, over the densities of prey and predators."""
    figure, axes = panels(height=4.6)
    surface = survival_with_predators(_PREY[None, :], _PREY[:, None])
    levels = [0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95]
    lines = axes.contour(_PREY, _PREY, surface, levels=levels, colors=BLUE)
    places = [(0.8 / (1 - level) - 1, 4.0) for level in levels[:-1]]  # where each line has 4 predators
    axes.clabel(lines, fmt=lambda level: f"{level:.0%}", fontsize=10, manual=[*places, (6.0, 0.54)])
    axes.set(title="Prey survival", xlabel="Prey density", ylabel="Predator density")
    return figure


FIGURES = {"responses": _responses, "aggregation": _aggregation, "predator_density": _contours}
