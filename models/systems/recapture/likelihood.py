"""The Cormack-Jolly-Seber likelihood (Lebreton et al. 1992), with its first and second derivatives.

A *step* is one interval between two searches, for a class of animals that share their survival φ and detection p. The
histories enter only through three counts for each step, so the work does not grow with the number of animals:

    log-likelihood = Σ survived × ln φ + seen × ln p + (survived - seen) × ln(1 - p) + lost × ln χ
    χ = 1 - φ + φ (1 - p) × the χ of the next step

χ is the chance that an animal alive at the start of a step is never seen again, and is 1 after the last search. As in
program MARK, this is the probability of the histories themselves, with no multinomial coefficient.

`steps` has shape (steps, columns), and `links` has the logits of φ and p, of shape (steps, 2).
"""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined

COLUMNS = ("population", "if_missed", "if_seen", "searched", "marked", "released", "survived", "seen", "lost")
"""The first columns of `steps`.

| column | holds |
|---|---|
| population | its number, from 0 |
| if_missed, if_seen | how many rows ahead is the step that a survivor takes next; 0 after the last search |
| searched | 1 if there was a search at the end of the step, and otherwise 0 |
| marked | the animals that were marked at its start, less any that were then caught and not let go |
| released | those that were marked or seen at its start, and let go |
| survived | those known to have lived through it, because they were seen at its end or later |
| seen | those that were seen at its end |
| lost | those of the released that were never seen again |
"""
POPULATION, IF_MISSED, IF_SEEN, SEARCHED, MARKED, RELEASED, SURVIVED, SEEN, LOST = range(len(COLUMNS))
RESPONSES = COLUMNS[RELEASED:]

SURVIVAL, DETECTION = range(2)
"""The columns of `links`, and of derivatives by them."""

CHANCES = 6
LIVES, DIES, IS_SEEN, IS_MISSED, NEVER_SEEN, NEVER_SEEN_LATER = range(CHANCES)
"""The columns of `chances`: φ, 1 - φ, p, 1 - p, χ and the χ of the next step."""


@compiled
def fill_chances(steps: Floats, links: Floats, chances: Floats) -> None:
    """Work out each step's `chances` from its `links`. χ depends on the later steps, so the last come first."""
    for i in range(len(steps) - 1, -1, -1):
        lives, dies = _chance_and_complement(links[i, SURVIVAL])
        is_seen = 0.0
        is_missed = 1.0
        if steps[i, SEARCHED]:
            is_seen, is_missed = _chance_and_complement(links[i, DETECTION])
        later = 1.0
        if steps[i, IF_MISSED]:
            later = chances[i + int(steps[i, IF_MISSED]), NEVER_SEEN]
        chances[i, LIVES] = lives
        chances[i, DIES] = dies
        chances[i, IS_SEEN] = is_seen
        chances[i, IS_MISSED] = is_missed
        chances[i, NEVER_SEEN] = dies + lives * is_missed * later
        chances[i, NEVER_SEEN_LATER] = later


@compiled
def log_likelihood(steps: Floats, chances: Floats, by_step: Floats) -> float:
    """The log-likelihood of all the histories. Each step's part of it is put in `by_step`."""
    total = 0.0
    for i in range(len(steps)):
        by_step[i] = (
            _count_times_log(steps[i, SURVIVED], chances[i, LIVES])
            + _count_times_log(steps[i, SEEN], chances[i, IS_SEEN])
            + _count_times_log(steps[i, SURVIVED] - steps[i, SEEN], chances[i, IS_MISSED])
            + _count_times_log(steps[i, LOST], chances[i, NEVER_SEEN])
        )
        total += by_step[i]
    return total


@compiled
def fill_score(steps: Floats, chances: Floats, score: Floats, by_never_seen: Floats) -> None:
    """Fill `score`, of shape (steps, 2), with the derivatives of the log-likelihood by the links.

    `by_never_seen` gets its derivative by each step's χ, which acts through the χ of every earlier step too.
    """
    by_never_seen.fill(0.0)
    for i in range(len(steps)):
        weight = by_never_seen[i] + steps[i, LOST] / chances[i, NEVER_SEEN]
        by_never_seen[i] = weight
        if steps[i, IF_MISSED]:
            by_never_seen[i + int(steps[i, IF_MISSED])] += weight * chances[i, LIVES] * chances[i, IS_MISSED]
        by_survival, by_detection = never_seen_slopes(chances, i)
        missed = steps[i, SURVIVED] - steps[i, SEEN]
        score[i, SURVIVAL] = steps[i, SURVIVED] * chances[i, DIES] + weight * by_survival
        score[i, DETECTION] = steps[i, SEEN] * chances[i, IS_MISSED] - missed * chances[i, IS_SEEN]
        score[i, DETECTION] += weight * by_detection


@compiled
def fill_curvature(steps: Floats, chances: Floats, by_never_seen: Floats, within: Floats, onward: Floats) -> None:
    """Fill in the second derivatives of the log-likelihood. `by_never_seen` is as `fill_score` left it.

    Args:
        within: Shape (steps, 2, 2): those by two links of the same step.
        onward: Shape (steps, 2): those by a link of the step and by the χ of the next. Later links act through that.
    """
    bends = np.zeros(len(steps))  # minus the second derivative by each step's χ
    for i in range(len(steps)):
        lives = chances[i, LIVES]
        dies = chances[i, DIES]
        is_seen = chances[i, IS_SEEN]
        is_missed = chances[i, IS_MISSED]
        carried = lives * is_missed
        weight = by_never_seen[i]
        bend = bends[i] + steps[i, LOST] / chances[i, NEVER_SEEN] ** 2
        if steps[i, IF_MISSED]:
            bends[i + int(steps[i, IF_MISSED])] += bend * carried**2

        by_survival, by_detection = never_seen_slopes(chances, i)
        of_survival = by_survival * (weight * (dies - lives) - bend * by_survival)
        of_detection = by_detection * (weight * (is_missed - is_seen) - bend * by_detection)
        of_both = by_detection * (weight * dies - bend * by_survival)
        within[i, SURVIVAL, SURVIVAL] = of_survival - steps[i, SURVIVED] * lives * dies
        within[i, DETECTION, DETECTION] = of_detection - steps[i, SURVIVED] * is_seen * is_missed
        within[i, SURVIVAL, DETECTION] = of_both
        within[i, DETECTION, SURVIVAL] = of_both
        onward[i, SURVIVAL] = carried * (weight * dies - bend * by_survival)
        onward[i, DETECTION] = carried * (-weight * is_seen - bend * by_detection)


@inlined
def never_seen_slopes(chances: Floats, i: int) -> tuple[float, float]:
    """The derivatives of the χ of step `i` by its own two links."""
    stays_unseen = chances[i, IS_MISSED] * chances[i, NEVER_SEEN_LATER]
    by_survival = chances[i, LIVES] * chances[i, DIES] * (stays_unseen - 1)
    by_detection = -chances[i, LIVES] * chances[i, IS_SEEN] * stays_unseen
    return by_survival, by_detection


@inlined
def _chance_and_complement(link: float) -> tuple[float, float]:
    """The chance that has this logit, and 1 less that chance. Neither loses digits when it is tiny."""
    odds_against = math.exp(-link)
    chance = 1 / (1 + odds_against)
    return chance, odds_against * chance


@inlined
def _count_times_log(count: float, chance: float) -> float:
    """What never happened adds nothing, even if it was impossible."""
    return count * np.log(chance) if count else 0.0
