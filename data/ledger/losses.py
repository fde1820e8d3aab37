"""Rates of death, failure or predation, where the model takes a higher rate to be better."""

import numpy as np

from allee.data.cells.parsed import is_missing_label
from allee.data.cells.units import says_percent
from allee.data.grid import shown
from allee.data.guesses import guess, question
from allee.data.headers import vocabulary
from allee.data.headers.names import words
from allee.data.headers.quantities import says_gains, says_losses
from allee.data.ledger.columns import unused_places
from allee.data.ledger.worksheet import Worksheet
from allee.data.notes import Note
from allee.data.spelling import option
from allee.data.text import listed

_GIVE_THE_OPPOSITE = "Give the share that survived or succeeded, under a header that says so."


def account_for_losses(sheet: Worksheet) -> None:
    """Turn a share lost into the share not lost, if its header or a column of labels says that it is one."""
    for role in sheet.parsed:
        header = sheet.header(role)
        if role in ("successes", "offspring") and says_losses(header):
            sheet.note(guess("table.losses_as_gains", header=header, role=role))
        if not sheet.match.column(role).higher_is_better or says_gains(header):
            continue
        if says_losses(header):
            _take_complement(sheet, role, header)
        elif label := _label_of_losses(sheet, role):
            _take_complement(sheet, role, label)


def _label_of_losses(sheet: Worksheet, role: str) -> str:
    """What an unused column, such as "Measure", calls the rate on every row, if that is a loss. Otherwise ""."""
    for place in unused_places(sheet):
        header = sheet.match.headers[place]
        cells = sheet.cells(place)
        of_losses = cells.where(lambda cell: isinstance(cell, str) and says_losses(cell))
        if place in sheet.of_other_tables or not of_losses.any():
            continue
        texts = (shown(cells.values[code]) for code in np.unique(cells.codes))
        labels = [text for text in texts if not is_missing_label(text)]
        losses = list(filter(says_losses, labels))
        if vocabulary.OF_MEASURE_COLUMNS.isdisjoint(words(header)):
            # Under "Treatment" or "Notes", predation may be a circumstance and not what was measured.
            if of_losses.mean() > 0.5 or any(map(says_gains, labels)):
                sheet.note(guess("table.may_be_losses", header=sheet.match.header(role), other=header, label=losses[0]))
        elif len(losses) == len(labels):
            return " ".join(losses)
        else:
            raise question(
                f"{header!r} says that the rows hold different rates ({listed(labels, 6)}), and more is worse in some.",
                f"Choose one, as with {option('where', f'{header}={labels[0]}')}.",
            )
    return ""


def _take_complement(sheet: Worksheet, role: str, name: str) -> None:
    """Take the rate and its limits from 1, or from 100. `name` is what the sheet calls it."""
    header = sheet.header(role)
    whole = 100 if says_percent(header) else 1
    values = sheet.parsed[role].values
    matter = f"{name!r} reads like a rate of loss, and the model needs one in which higher is better."
    if not (vocabulary.OF_HAZARDS | vocabulary.NEGATIONS).isdisjoint(words(name)) or sheet.meanings[role].divisors:
        raise question(matter, _GIVE_THE_OPPOSITE)
    if np.any((values < 0) | (values > whole)):
        raise question(matter, _GIVE_THE_OPPOSITE, f"Or, if {header!r} is in percent, put (%) in its header.")
    sheet.parsed[role].values = whole - values
    _turn_limits(sheet, whole)
    sheet.taken_from[role] = whole
    sheet.say(f"{header!r} is a share lost ({name!r}), so each value is taken from {whole}, and higher is better.")
    sheet.note(Note.of("table.losses_converted", header=header, whole=whole))


def _turn_limits(sheet: Worksheet, whole: int) -> None:
    """The upper limit of a loss gives the lower limit of what is left."""
    limits = [sheet.parsed[role] for role in ("lower", "upper") if role in sheet.parsed]
    turned = [whole - each.values for each in reversed(limits)]
    for each, values in zip(limits, turned, strict=True):
        each.values = values
