"""Clean tables whose meaning is changed as people change it.

Whatever is done to one, the model gets the clean numbers, or the user gets a question or a leading caution that names
the cause. Anything else is a silent misread.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from forms import text

import allee
from allee.checking import check_table, usual_model
from allee.data.reader import read_table
from allee.data.table import ReadOptions
from allee.models.catalogue import BUNDLED

TRIES = 2
DESIGN = ("prey", "density", "population_size", "duration", "area", "trials", "stock", "mass")
WORDS = ("juveniles", "females", "moose", "collared only", "north side", "sqrt", "zorbs", "last year", "÷ 2", "net")
CLASSES = (("cow", "bull"), ("M", "F"), ("adult", "juvenile", "calf"))


class Nests(allee.Model):
    """A user's own model, which only states its table."""

    name = "changed-nests"

    def layouts(self):
        columns = (
            allee.Column("year", "year"),
            allee.Column("hatched", "count"),
            allee.Column("mass", "number", unit="g"),
        )
        return [allee.Layout("nests", columns, rows_repeat=False)]


@dataclass
class Change:
    """A sheet as rows of cells, and words of which a question or a caution about it must have one."""

    rows: list
    causes: tuple


def clean_tables():
    """By name, a model and a table that it reads with no caution."""
    rng = np.random.default_rng(24)
    years = np.arange(2001, 2013)
    sizes = rng.integers(40, 400, 12)
    tables = {name: (usual_model(name), pd.DataFrame(usual_model(name).layouts()[0].example)) for name in BUNDLED}
    few = np.array([0, 2, 1, 0, 3, 1, 0, 4, 2, 1, 0, 2])
    herd = {"year": years, "population_size": sizes}
    survival = rng.uniform(0.6, 0.95, 12).round(2)
    more = {
        "counts with errors": ("counts", {"year": years, "count": 10 * sizes, "se": sizes, "removed": few}),
        "deaths": ("vital-rate", {**herd, "deaths": few, "trials": 30}),
        "months": ("vital-rate", {"year": 2001, "month": years - 2000, "deaths": few, "trials": 30}),
        "calves": ("vital-rate", {**herd, "calves": 3 * few, "cows": sizes // 10 + 15}),
        "estimates": ("vital-rate", {**herd, "estimate": survival, "se": rng.uniform(0.02, 0.06, 12).round(3)}),
        "offspring": ("vital-rate", {**herd, "offspring": few, "exposure": few + 4}),
        "timed trials": ("functional-response", {"prey": np.repeat([4, 8, 16], 4), "eaten": few, "duration (h)": 6}),
    }
    tables |= {name: (usual_model(model), pd.DataFrame(columns)) for name, (model, columns) in more.items()}
    tables["own model"] = (Nests(), pd.DataFrame({"year": years, "hatched": few, "mass": sizes / 10}))
    return tables


TABLES = clean_tables()


def rows_of(frame):
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


def amounts(frame):
    return [name for name in frame.select_dtypes("number") if name not in ("year", "month", "duration (h)")]


def results(frame):
    return [name for name in amounts(frame) if name not in (*DESIGN, "se")]


def with_words(frame, name, values, words, rng):
    """The rows with new values in one column, and words for it in its header, below that or above it."""
    rows = rows_of(frame.assign(**{name: values}))
    place = rows[0].index(name)
    extra = [""] * len(rows[0])
    where = rng.choice(["brackets", "square", "after", "below", "above"] if place else ["brackets", "below"])
    if where in ("below", "above"):
        extra[place] = f"({words})" if where == "below" else words
        rows.insert(1 if where == "below" else 0, extra)
    else:
        rows[0][place] = {"brackets": f"{name} ({words})", "square": f"{name} [{words}]", "after": f"{name} {words}"}[
            where
        ]
    return Change(rows, (name, words))


def rescale(frame, rng):
    name = rng.choice(amounts(frame))
    words, factor = [("thousands", 1e-3), ("x1000", 1e-3), ("hundreds", 1e-2), ("dozens", 1 / 12), ("%", 100)][
        rng.integers(5)
    ]
    return with_words(frame, name, (frame[name] * factor).round(9), words, rng)


def divide(frame, rng):
    name = rng.choice(results(frame))
    others = [other for other in amounts(frame) if other != name and frame[other].min() > 0]
    if "duration (h)" in frame:
        words, divisor = [("per hour", 6), ("per day", 0.25), ("per min", 360)][rng.integers(3)]
    elif others:
        other = rng.choice(others)
        amount = rng.choice([1, 100])
        words, divisor = f"per {amount if amount > 1 else ''} {other}", frame[other] / amount
    else:
        words, divisor = "per observer", 2
    return with_words(frame, name, (frame[name] / divisor).round(9), words, rng)


def accumulate(frame, rng):
    name = rng.choice(results(frame))
    return with_words(frame, name, frame[name].cumsum(), rng.choice(["cumulative", "running total", "so far"]), rng)


def add_word(frame, rng):
    """The values change too, since the word says that they are of something else."""
    name = rng.choice(amounts(frame))
    values = frame[name] // 2 + 1 if frame[name].dtype.kind == "i" else frame[name] / 2
    return with_words(frame, name, values, rng.choice([word for word in WORDS if word not in name]), rng)


def split_by_class(frame, rng):
    labels = CLASSES[rng.integers(len(CLASSES))]
    header = rng.choice(["Class", "Sex", "Kind", "Who"])
    part = frame.assign(**{name: frame[name] // len(labels) + 1 for name in results(frame) if name != "estimate"})
    parts = pd.concat([part.assign(**{header: label}) for label in labels])
    return Change(rows_of(parts.sort_index(kind="stable") if rng.integers(2) else parts), (header, "stands twice"))


def blank_zeros(frame, rng):
    blank = rng.choice(["", "-"])
    return Change(
        rows_of(frame.astype(object).replace(0, blank)), tuple(name for name in frame if (frame[name] == 0).any())
    )


def lose_values(frame, rng):
    """A third of the rows lack a value that the model needs. A year with no count is no loss."""
    name = rng.choice([name for name in frame if name in (*DESIGN, "year", "date", "history")])
    lacking = frame.astype(object)
    lacking.loc[rng.choice(len(frame), len(frame) // 3 + 1, replace=False), name] = "NA"
    return Change(rows_of(lacking), (name,))


def add_column(frame, rng):
    numbers = rng.integers(200, 900, len(frame))
    added = [
        {"Snow depth": numbers},
        {"Notes": "windy"},
        {"Rainfall": numbers * 100, "SE": numbers * 10},
        {"Rainfall": numbers * 100, "Lower": numbers * 90, "Upper": numbers * 110},
    ][rng.integers(4)]
    both = [frame, pd.DataFrame(added, frame.index)]
    return Change(rows_of(pd.concat(both[:: rng.choice([1, -1])], axis=1)), tuple(added))


def add_table(frame, rng):
    """A summary under the usual headers, beside or below a table whose own headers may not be known."""
    main = rows_of(frame)
    summary = rows_of(
        frame.iloc[::2].assign(**{name: frame[name] + 1 for name in results(frame) if name != "estimate"})
    )
    if rng.integers(2):
        main[0] = [f"Field {letter}" for letter in "abcdefgh"[: len(main[0])]]
    blank = [""] * len(main[0])
    if rng.integers(3) == 0:
        rows = [*main, blank, *summary]
    else:
        summary = [blank] * rng.integers(4) + summary
        summary += [blank] * (len(main) - len(summary))
        gap = [""] * rng.integers(1, 3)
        rows = [[*left, *gap, *right] for left, right in zip(main, summary, strict=True)]
    return Change(rows, ("two tables", "second table", "another table", "share a header", "stands twice"))


def prepared(model, table):
    return model.prepare(table).rows


@pytest.mark.parametrize("name", TABLES)
def test_a_clean_table_has_no_leading_caution(name):
    model, frame = TABLES[name]
    checked = check_table(model, frame, ReadOptions())
    assert (checked.error, [note for note in checked.notes if note.leads]) == (None, [])


CHANGES = [rescale, divide, accumulate, add_word, split_by_class, blank_zeros, lose_values, add_column, add_table]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", TABLES)
def test_a_changed_meaning_is_undone_asked_about_or_named(name, change, tmp_path):
    if (name, change) == ("recapture", split_by_class):
        pytest.skip("the histories of each class are of other animals, and are rightly added up")
    model, frame = TABLES[name]
    clean = prepared(model, read_table(frame, model.layouts()))
    rng = np.random.default_rng([list(TABLES).index(name), CHANGES.index(change)])
    for _ in range(TRIES):
        changed = change(frame, rng)
        sheet = text(changed.rows)
        (tmp_path / "sheet.csv").write_text(sheet, encoding="utf-8")
        checked = check_table(model, tmp_path / "sheet.csv", ReadOptions())
        if checked.error:
            continue
        rows = prepared(model, checked.table)
        if rows.shape == clean.shape and np.allclose(rows, clean, rtol=1e-4, equal_nan=True):
            continue
        cautions = " ".join(note.text for note in checked.notes if note.leads)
        assert any(cause in cautions for cause in changed.causes), f"{sheet[:300]}\n{checked.table.warnings}"
